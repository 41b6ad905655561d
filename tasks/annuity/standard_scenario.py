"""A Standard Scenario over a run's contracts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ...engine.annuity.assumptions import BasisAssumptions
from ...engine.annuity.block import Block
from ...engine.annuity.lines import treaty_line
from ...engine.annuity.model import VariableAnnuities
from ...engine.bases.ag43.reserve import Credit
from ...engine.bases.standard_scenario.books import without_assumptions
from ...engine.bases.standard_scenario.credits import hedge_value, treaty_value
from ...engine.bases.standard_scenario.prescribed import MGDB_1994, Prescribed, class_of, graded
from ...engine.bases.standard_scenario.projection import Projection
from ...engine.bases.standard_scenario.settings import StandardScenario
from ...engine.core.arrays import Arrays, Ints
from ...engine.core.mortality import MortalityAssumption
from ...engine.funding.hedging import Held
from ...files.faults import Faults, nearest
from ...files.inforce.withdrawals import warn_of_guessed_withdrawals
from ...files.mortality import load_mortality
from ...files.run_files.annuities import AnnuityRunFile, BasesRunFile
from ..plan import Chunk
from ..steps.jobs import Job
from ..steps.work import Shared, Work
from .projector import Projector

if TYPE_CHECKING:
    from .valuation import Annuities

COST_OF_A_CONTRACT = 6_000  # in contract-scenario-months


def views_of(run: BasesRunFile) -> tuple[bool, ...]:
    """Whether each set of figures is net: gross ones follow when a treaty is ceded."""
    treaties = run.reinsurance.values() if isinstance(run, AnnuityRunFile) else ()
    return (True, False) if any(treaty.direction == "ceded" for treaty in treaties) else (True,)


def approved_hedges(run: BasesRunFile) -> dict[str, Held]:
    return {name: held for name, held in run.hedging.held.items() if held.approved} if run.hedging else {}


def block_of(projector: Projector, assumptions: BasisAssumptions | None, net: bool) -> Block | None:
    """None for a user's own model, whose products are not known."""
    model = projector.model_for(assumptions)
    return without_assumptions(model.block, net) if isinstance(model, VariableAnnuities) else None


def _death_table(run: AnnuityRunFile, settings: StandardScenario) -> MortalityAssumption:
    return settings.mortality or MGDB_1994[run.inforce.age_basis or "last"]


def check_settings(annuities: "Annuities", basis: str, settings: StandardScenario, faults: Faults) -> None:
    run, where = annuities.run, f"{annuities.text.name}, {basis}.standard_scenario"
    for table in (_death_table(run, settings), settings.annuity_mortality):
        with faults.gather():
            annuities.liabilities.mortality(table)
    warn_of_guessed_withdrawals(annuities.inforce.sheet, annuities.contracts, annuities.liabilities.block())
    with_gmib = [name for name, product in run.products.items() if product.gmib]
    for name in settings.settlement_rates.keys() - with_gmib:
        mend = f'Did you mean "{close}"?' if (close := nearest(name, with_gmib)) else "Remove it"
        faults.add(f'{where}.settlement_rates: there is no product "{name}" with a GMIB. {mend}')
    hedged = [held.underlying(run.funds) for held in approved_hedges(run).values() if held.index]
    mixes = [fund.mix for fund in (*run.funds.values(), *hedged) if not fund.asset_class]
    if unknown := sorted({index for mix in mixes for index in mix if not class_of(index)}):
        faults.warn(
            f"The Standard Scenarios do not know the class of {', '.join(unknown)}, and take it to be equity. "
            "State asset_class in the funds that hold it"
        )


def projection_of(
    run: BasesRunFile,
    block: Block,
    settings: StandardScenario,
    rules: Prescribed,
    discount_rate: float | dict[int, float],
) -> Projection:
    assert isinstance(run, AnnuityRunFile)
    mortality = load_mortality(_death_table(run, settings))
    if settings.mortality is None:
        mortality = graded(mortality, rules.mortality_share)
    aggregate = tuple(name for name in block.covers if run.reinsurance[name].is_aggregate)
    annuity = load_mortality(settings.annuity_mortality)
    return Projection(block, settings, rules, discount_rate, mortality, annuity, aggregate)


@dataclass(frozen=True)
class Projected:
    run: AnnuityRunFile
    projection: Projection
    found: Arrays
    """By contract in the order of the in-force file, and the block's sums by year."""
    members: dict[str, Ints]
    """Each sub-grouping's rows."""

    def hedges(self, risk_free: float, discount_rate: float) -> list[Credit]:
        credits = []
        for name, held in approved_hedges(self.run).items():
            supports = np.zeros(len(self.found["product"]), dtype=bool)
            supports[self.members.get(held.group or "", slice(None))] = True
            value = hedge_value(held, self.run.funds, self.projection.rules, risk_free, discount_rate)
            credits.append(Credit(f"Value of hedge {name}", value, supports))
        return credits

    def treaties(self, discount_rate: float) -> list[Credit]:
        credits = []
        for name in self.projection.aggregate_treaties:
            treaty = self.run.reinsurance[name]
            covered = [
                treaty.covers(product) and not set(terms.riders).isdisjoint(treaty.riders or ())
                for product, terms in self.run.products.items()
            ]
            premiums, claims = (self.found[f"yearly:{treaty_line(name, line)}"] for line in ("premiums", "claims"))
            value = treaty_value(treaty, premiums, claims, discount_rate)
            credits.append(Credit(f"Value of treaty {name}", value, np.array(covered)[self.found["product"]]))
        return credits


def project(projector: Projector, projection: Projection, chunks: Sequence[Chunk]) -> Job[Projected]:
    assert isinstance(projector.run, AnnuityRunFile)
    shared = Shared(projection)
    pieces = yield [
        Work(
            _project,
            *(shared, chunk.contracts),
            kind="standard_scenario",
            label=f"{chunk.label}, in the Standard Scenario",
            cost=COST_OF_A_CONTRACT * len(chunk.rows),
        )
        for chunk in chunks
    ]
    in_file_order = np.argsort(np.concatenate([chunk.rows for chunk in chunks]), kind="stable")
    found = {}
    for name in pieces[0]:
        parts = [piece[name] for piece in pieces]
        found[name] = np.sum(parts, axis=0) if name.startswith("yearly:") else np.concatenate(parts)[in_file_order]
    groups = list(dict.fromkeys(chunk.group for chunk in chunks))
    which = np.concatenate([np.full(len(chunk.rows), groups.index(chunk.group)) for chunk in chunks])[in_file_order]
    members = {name: np.flatnonzero(which == position) for position, name in enumerate(groups)}
    return Projected(projector.run, projection, found, members)


def _project(projection: Projection, contracts: pa.Table) -> Arrays:
    return projection.run(contracts)
