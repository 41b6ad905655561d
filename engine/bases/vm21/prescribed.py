"""The contracts of a block on VM-21's prescribed assumptions, in the month that projects them on the company's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...annuity.assumptions import Lapse
from ...annuity.block import Block
from ...annuity.contract import Contracts, Terms, attained_age, has_living_benefit
from ...annuity.delta import DeltaHedge
from ...annuity.lives import NEVER, NO_MONTH, age_in, month_at_age
from ...annuity.model import VariableAnnuities
from ...annuity.posting import ScenarioVector
from ...annuity.prepare import Prepared, death_rates, prepare
from ...annuity.riders import gmwb
from ...annuity.tables import Tables
from ...core import lanes
from ...core.arrays import Bools, Floats, Ints
from ...core.mortality import Mortality
from ...core.records import blank, take
from ...core.state import slots_of
from . import cohorts
from .behaviour import HolderRecord, Holders, PrescribedRates, YearState, project_on_prescribed_rates
from .edition import MORTALITY_CLASSES, Edition


@dataclass(frozen=True)
class Prescription:
    """An edition's assumptions, with what the company must add to them."""

    edition: Edition
    mortality: Mortality
    """This is the table that the edition names, loaded."""
    interest: float
    """This is the annual effective rate of the GAPVs."""
    thinning: cohorts.Thinning
    rmd_age: int
    tax_status: str | None
    """This is taken for a contract that states none."""
    hybrid_rate: float | None
    """None stands for each GMIB's roll-up rate."""


def prescribed_block(
    block: Block, edition: Edition, mortality: Mortality, not_administered: tuple[str, ...] | None
) -> Block:
    """Give the block the prescribed expenses (6.C.2), and no hedging strategy (6.B.5).

    An elected GMIB stays on the prescribed mortality, unless the table of a payout reserve is stated (4.E.2.a).
    """
    assumptions, decrements = {}, dict(block.decrements)
    for name, product in block.products.items():
        assumed, covers = block.assumptions[name], block.covers_of(name).values()
        riders_only = product.standalone or any(cover.riders and cover.direction == "assumed" for cover in covers)
        administered = not riders_only if not_administered is None else name not in not_administered
        expenses = edition.expenses.expenses(administered, block.valuation_date.year)
        # The company's rates are blanked so that a change to them repeats none of this projection's work.
        unused = {"lapse": Lapse(rates=(0.0,)), "withdrawal_rate": 0.0, "gmwb_utilization": 1.0}
        assumptions[name] = assumed.model_copy(update={"expenses": expenses, **unused})
        if product.gmib and assumed.gmib_election and assumed.gmib_election.mortality is None:
            decrements[name] = replace(decrements[name], annuitant=edition.mortality.of_class(mortality, "living"))
    return replace(block, assumptions=assumptions, decrements=decrements, delta=None)


def is_hybrid(terms: Terms) -> Bools:
    """Find the GMIBs with guaranteed growth that withdrawals reduce dollar for dollar, where no GMWB sets those."""
    return (terms.gmib.rollup > 0) & terms.gmib.dollar_for_dollar & ~terms.gmwb.elected


def is_deferring(terms: Terms) -> Bools:
    """Find the contracts that are split into cohorts."""
    return (terms.gmwb.in_force_today & ~terms.gmwb.has_started) | (is_hybrid(terms) & ~terms.withdrawals_started)


def tax_statuses(table: pa.Table, default: str | None) -> pa.ChunkedArray:
    stated = table["tax_status"] if "tax_status" in table.column_names else pa.nulls(len(table), pa.string())
    return pc.coalesce(stated, pa.scalar(default, pa.string()))


def mortality_classes(terms: Terms) -> Ints:
    """Give positions in MORTALITY_CLASSES, by the benefits in force on the valuation date."""
    return np.select([has_living_benefit(terms), terms.gmdb.rollup > 0], [0, 1], 2)


@dataclass(frozen=True)
class Cohort:
    """A part of each of some contracts, projected as a contract of its own (Section 6.C.5)."""

    rows: Ints
    weights: Floats
    first_withdrawals: Ints | None
    """These are policy months. None stands for contracts that are not split."""


@dataclass(frozen=True)
class PrescribedKernel:
    rates: PrescribedRates
    holders: Holders
    cohorts: tuple[Cohort, ...]
    """Each contract's weights add up to 1."""

    def project(
        self, terms: Terms, tables: Tables, vectors: Sequence[ScenarioVector], hedges: Sequence[DeltaHedge | None]
    ) -> None:
        """Project a cohort at a time, so that memory does not grow with their number."""
        year_space = lanes.zeros(slots_of(YearState))
        for cohort in self.cohorts:
            part, holders = take(terms, cohort.rows), take(self.holders, cohort.rows)
            part.count *= cohort.weights
            if cohort.first_withdrawals is not None:
                holders.first_withdrawal = cohort.first_withdrawals
                gmwb.schedule(part.gmwb, part.life, cohort.first_withdrawals, tables.withdrawal_rates)
            for vector in vectors:
                project_on_prescribed_rates(part, holders, self.rates, tables, vector, year_space)


@dataclass(frozen=True, kw_only=True)
class PrescribedAnnuities(VariableAnnuities):
    """`block` comes from `prescribed_block`."""

    prescription: Prescription

    def prepare(self, table: pa.Table, contracts: Contracts) -> tuple[Prepared, PrescribedKernel]:
        edition, mortality = self.prescription.edition, self.prescription.mortality
        prepared, terms = prepare(self.block, contracts, self.detail), contracts.terms
        classes = mortality_classes(terms)
        by_class = [
            (edition.mortality.of_class(mortality, name), np.flatnonzero(classes == position))
            for position, name in enumerate(MORTALITY_CLASSES)
        ]
        tables = prepared.tables._replace(mortality=death_rates(terms, self.block.years, by_class))

        holders, deferring = self._holders(table, terms), is_deferring(terms)
        whole, split = np.flatnonzero(~deferring), np.flatnonzero(deferring)
        terms.gmwb.starts[whole] = np.minimum(terms.gmwb.starts, terms.months_elapsed)[whole]
        parts = [Cohort(whole, np.ones(len(whole)), None)] if len(whole) else []
        if len(split):
            weights = self._weights(table.take(split), take(terms, split), take(holders, split), tables)
            parts += _cohorts(terms, split, weights)
        rates = edition.for_kernel(mortality, self.prescription.interest)
        return replace(prepared, tables=tables), PrescribedKernel(rates, holders, tuple(parts))

    def _holders(self, table: pa.Table, terms: Terms) -> Holders:
        holders: Holders = blank(HolderRecord, len(terms))
        in_403b = pc.equal(tax_statuses(table, self.prescription.tax_status), "403b").fill_null(False)
        holders.simple_403b = np.asarray(in_403b) & ~has_living_benefit(terms)
        holders.hybrid_rate = np.where(is_hybrid(terms), self.prescription.hybrid_rate or terms.gmib.rollup, 0.0)
        holders.first_withdrawal = terms.months_elapsed
        charge_years = np.array([product.surrender_charge_years for product in self.block.products.values()])
        holders.charge_years = charge_years[terms.product]
        gmab_ends = terms.gmab.ends
        ends_last = (gmab_ends > 0) & (terms.gmib.ends <= gmab_ends)
        holders.year_after_gmab = np.where(ends_last, gmab_ends // 12, NEVER)
        return holders

    def _weights(self, table: pa.Table, terms: Terms, holders: Holders, tables: Tables) -> Floats:
        """Give the weights of contracts that are all deferring, by age at the first withdrawal."""
        prescription, edition = self.prescription, self.prescription.edition
        statuses = tax_statuses(table, prescription.tax_status)
        assert not statuses.null_count
        qualified = np.asarray(pc.not_equal(statuses, "non_qualified"))
        at_issue = edition.mortality.commutation(prescription.mortality, edition.cohorts.interest)
        weights = cohorts.weights_at_issue(
            terms, holders.hybrid_rate, qualified, tables, at_issue, edition.cohorts, prescription.rmd_age
        )
        weights = cohorts.thinned(weights, terms.life.issue_age, prescription.thinning.every)
        last_month = terms.months_elapsed + np.minimum(terms.months_left, self.block.months)
        last_month = np.where(holders.hybrid_rate > 0, np.minimum(last_month, terms.gmib.ends), last_month)
        weights = cohorts.remaining(weights, attained_age(terms), age_in(terms.life, last_month))
        if prescription.thinning.sample:
            ids = table["contract_id"].to_pylist()
            return cohorts.sampled(weights, ids, prescription.thinning.sample, prescription.thinning.seed)
        return weights


def _cohorts(terms: Terms, split: Ints, weights: Floats) -> list[Cohort]:
    """Gather each split contract's first cohort, then its second, and so on."""
    position, age = np.nonzero(weights)
    rows, place = split[position], np.arange(len(position)) - np.searchsorted(position, position)
    starts = np.maximum(month_at_age(terms.life[rows], age), terms.months_elapsed[rows]) + 1
    starts[age == weights.shape[1] - 1] = NO_MONTH
    places = (place == number for number in range(place.max() + 1))
    return [Cohort(rows[chosen], weights[position[chosen], age[chosen]], starts[chosen]) for chosen in places]
