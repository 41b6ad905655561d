"""The contracts of a block on VM-21's prescribed assumptions, for the kernel that projects them on the company's."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...annuity.assumptions import Lapse
from ...annuity.block import Block
from ...annuity.contract import NEVER, Terms
from ...annuity.model import VariableAnnuities
from ...annuity.prepare import Cohort, Prepared, by_generation, monthly
from ...annuity.products import rate_at
from ...annuity.tables import AGES
from ...core.arrays import Bools, Floats, Ints
from ...core.mortality import Mortality
from . import cohorts
from .edition import MORTALITY_CLASSES, Edition, commutation


@dataclass(frozen=True)
class Prescription:
    """An edition's assumptions, with what the company must add to them."""

    edition: Edition
    mortality: Mortality
    """The table that the edition names, loaded."""
    interest: float
    """Of the GAPVs, annual effective."""
    thinning: cohorts.Thinning
    rmd_age: int
    tax_status: str | None
    """Of a contract that states none."""
    hybrid_rate: float | None
    """None stands for each GMIB's roll-up rate."""


def prescribed_block(
    block: Block, edition: Edition, mortality: Mortality, not_administered: tuple[str, ...] | None
) -> Block:
    """With the prescribed expenses (6.C.2), and no hedging strategy (6.B.5).

    An elected GMIB stays on the prescribed mortality, unless the table of a payout reserve is stated (4.E.2.a).
    """
    if not_administered is None:
        assumed = [cover for cover in block.covers.values() if cover.riders and cover.direction == "assumed"]
        not_administered = tuple(
            name
            for name, product in block.products.items()
            if product.standalone or any(cover.covers(name) for cover in assumed)
        )
    assumptions, decrements = {}, dict(block.decrements)
    for name, own in block.assumptions.items():
        expenses = edition.expenses.expenses(name not in not_administered, block.valuation_date.year)
        unused = {"lapse": Lapse(rates=(0.0,)), "withdrawal_rate": 0.0, "gmwb_utilization": 1.0}
        assumptions[name] = own.model_copy(update={"expenses": expenses, **unused})
        if block.products[name].gmib and own.gmib_election and own.gmib_election.mortality is None:
            decrements[name] = replace(decrements[name], annuitant=edition.mortality.of_class(mortality, "living"))
    return replace(block, assumptions=assumptions, decrements=decrements, delta=None)


def is_hybrid(terms: Terms) -> Bools:
    """A GMIB with guaranteed growth that withdrawals reduce dollar for dollar, unless a GMWB sets the withdrawals."""
    return np.asarray(terms["gmib"] & (terms["gmib_rollup"] > 0) & terms["gmib_dollar"] & ~terms["gmwb"])


def is_deferring(terms: Terms) -> Bools:
    """Whether a contract is split into cohorts."""
    spent = ~terms["gmwb_lifetime"] & (terms["gmwb_balance"] == 0)
    return np.asarray(((terms["gmwb"] & ~spent) | is_hybrid(terms)) & ~terms["withdrawals_started"])


def tax_statuses(table: pa.Table, default: str | None) -> pa.ChunkedArray:
    stated = table["tax_status"] if "tax_status" in table.column_names else pa.nulls(len(table), pa.string())
    return pc.coalesce(stated, pa.scalar(default, pa.string()))


def has_living_benefit(terms: Terms) -> Bools:
    gmwb = terms["gmwb"] & (terms["gmwb_lifetime"] | (terms["gmwb_balance"] > 0))
    return np.asarray(gmwb | terms["gmab"] | terms["gmib"] | (terms["payout_floor"] > 0))


def mortality_classes(terms: Terms) -> Ints:
    """Positions in MORTALITY_CLASSES, by the benefits in force on the valuation date."""
    return np.select([has_living_benefit(terms), terms["gmdb"] & (terms["gmdb_rollup"] > 0)], [0, 1], 2)


@dataclass(frozen=True, kw_only=True)
class PrescribedAnnuities(VariableAnnuities):
    """`block` comes from `prescribed_block`."""

    prescription: Prescription

    def prepare(self, table: pa.Table) -> Prepared:
        prepared, given = super().prepare(table), self.prescription
        terms, rates = prepared.terms, prepared.rates
        deferring = is_deferring(terms)
        self._set_behaviour(table, terms, rates)
        self._set_withdrawals(terms, rates, deferring)
        tables = prepared.tables._replace(
            mortality=self._mortality(terms, rates),
            purchase_rates=_extended_down(prepared.tables.purchase_rates),
            prescribed=given.edition.for_kernel(given.mortality, given.interest),
            prescribed_gmwb_rates=self._gmwb_rates() / 12,
        )
        split = np.flatnonzero(deferring)
        weights = self._weights(table.take(split), terms[split], rates[split])
        return replace(prepared, tables=tables, cohorts=_cohorts(terms, rates, split, weights))

    def _set_behaviour(self, table: pa.Table, terms: Terms, rates: Terms) -> None:
        products = self.block.products.values()
        rates["prescribed"] = True
        in_403b = pc.equal(tax_statuses(table, self.prescription.tax_status), "403b").fill_null(False)
        rates["simple_403b"] = np.asarray(in_403b) & ~has_living_benefit(terms)
        rates["premiums_until"] *= rates["simple_403b"]
        charge_years = [len(np.trim_zeros(product.surrender_charges, "b")) for product in products]
        rates["charge_years"] = np.array(charge_years)[terms["product"]]
        gmab_ends = (terms["gmab_term_years"] < NEVER) & ~terms["gmab_renew"]
        alone = ~terms["gmwb"] & (rates["gmib_ends"] <= 12 * terms["gmab_term_years"])
        rates["year_after_gmab"] = np.where(gmab_ends & alone, terms["gmab_term_years"], NEVER)

    def _set_withdrawals(self, terms: Terms, rates: Terms, deferring: Bools) -> None:
        given, elapsed, issue_age = self.prescription, terms["months_elapsed"], terms["issue_age"]
        rules = given.edition.withdrawals
        rates["gmwb_utilization"] = np.where(terms["gmwb_lifetime"], rules.lifetime, rules.non_lifetime)
        rates["hybrid_rate"] = is_hybrid(terms) * (given.hybrid_rate or terms["gmib_rollup"]) / 12
        rates["gmwb_starts"] = np.where(deferring, 12 * NEVER, elapsed)
        rates["gmwb_rolls_until"] = (terms["gmwb_rollup"] > 0) * 12 * (terms["gmwb_until_age"] - issue_age)

        opens = 12 * np.maximum(terms["gmwb_earliest_age"] - issue_age, 0)
        rates["gmwb_opens"] = np.where(deferring, opens, 0)
        offered = self._gmwb_rates()[terms["product"]]
        age = issue_age + elapsed // 12
        least_rate = np.where(terms["gmwb_own_rate"], terms["gmwb_rate"], np.where(offered > 0, offered, 1).min(axis=1))
        balance = np.maximum(
            terms["gmwb_balance"] / np.maximum(terms["gmwb_base"], 0.01), terms["gmwb_ratchet_balance"]
        )
        rates["gmwb_most_years"] = np.ceil(np.minimum(balance / np.maximum(least_rate, 1e-9), AGES - age))

    def _gmwb_rates(self) -> Floats:
        """Yearly, product × age at the first withdrawal."""
        ages = np.arange(AGES)
        products = self.block.products.values()
        return _extended_down(np.array([rate_at(each.gmwb.rate if each.gmwb else 0.0, ages) for each in products]))

    def _mortality(self, terms: Terms, rates: Terms) -> Floats:
        given, classes, deaths = self.prescription, mortality_classes(terms), [np.zeros(0)]
        for position, name in enumerate(MORTALITY_CLASSES):
            if len(chosen := np.flatnonzero(classes == position)):
                table = given.edition.mortality.of_class(given.mortality, name)
                annual, rows = by_generation(table, terms[chosen], self.block.years + 1)
                rates["mortality_row"][chosen] = rows + sum(map(len, deaths))
                deaths.append(monthly(annual))
        return np.concatenate(deaths)

    def _weights(self, table: pa.Table, terms: Terms, rates: Terms) -> Floats:
        """Of contracts that are all deferring."""
        given, rules, hybrid = self.prescription, self.prescription.edition.cohorts, is_hybrid(terms)
        statuses = tax_statuses(table, given.tax_status)
        assert not statuses.null_count
        designs = np.zeros(len(terms), cohorts.DESIGN)
        for name in ("product", "issue_age", "female"):
            designs[name] = terms[name]
        for name in ("rollup", "until_age"):
            designs[name] = np.where(hybrid, terms[f"gmib_{name}"], terms[f"gmwb_{name}"])
        designs["first_age"] = terms["issue_age"] + rates["gmwb_opens"] // 12
        designs["last_age"] = np.where(hybrid, terms["gmib_last_age"] - 1, NEVER)
        designs["cap"] = hybrid * terms["gmib_rollup_cap"]
        designs["own_rate"] = np.where(hybrid, 12 * rates["hybrid_rate"], terms["gmwb_own_rate"] * terms["gmwb_rate"])
        designs["lifetime"], designs["hybrid"] = terms["gmwb_lifetime"] | hybrid, hybrid
        designs["qualified"] = np.asarray(pc.not_equal(statuses, "non_qualified"))

        distinct, which = np.unique(designs, return_inverse=True)
        columns = commutation(given.edition.mortality.survival(given.mortality), rules.interest)
        weights = cohorts.weights_at_issue(distinct, rules, columns, self._gmwb_rates(), given.rmd_age)
        weights = cohorts.thinned(weights, distinct["issue_age"], given.thinning.every)[which]
        last_month = terms["months_elapsed"] + np.minimum(terms["months_left"], self.block.months)
        attained, last = (terms["issue_age"] + month // 12 for month in (terms["months_elapsed"], last_month - 1))
        weights = cohorts.remaining(weights, attained, np.minimum(last, designs["last_age"]))
        if given.thinning.sample:
            ids = table["contract_id"].to_pylist()
            return cohorts.sampled(weights, ids, given.thinning.sample, given.thinning.seed)
        return weights


def _cohorts(terms: Terms, rates: Terms, split: Ints, weights: Floats) -> tuple[Cohort, ...]:
    """The contracts that stay whole, then each split contract's first cohort, its second, and so on."""
    whole = np.setdiff1d(np.arange(len(terms)), split)
    found = [Cohort(whole, np.ones(len(whole)), rates["gmwb_starts"][whole])]
    row, age = np.nonzero(weights)
    contracts, place = split[row], np.arange(len(row)) - np.searchsorted(row, row)
    starts = np.maximum(12 * (age - terms["issue_age"][contracts]), terms["months_elapsed"][contracts]) + 1
    starts[age == weights.shape[1] - 1] = 12 * NEVER
    for chosen in (place == each for each in range(place.max(initial=-1) + 1)):
        found.append(Cohort(contracts[chosen], weights[row[chosen], age[chosen]], starts[chosen]))
    return tuple(cohort for cohort in found if len(cohort.contracts))


def _extended_down(by_age: Floats) -> Floats:
    """An age below a table's first takes that first rate."""
    first = np.take_along_axis(by_age, np.isnan(by_age).argmin(axis=-1)[..., None], axis=-1)
    return np.where(np.isnan(by_age), first, by_age)
