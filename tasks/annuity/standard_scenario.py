"""A Standard Scenario over a run's contracts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...engine.bases.basis import Basis
from ...engine.bases.standard_scenario.credits import Credit, CreditRates, credits_of
from ...engine.bases.standard_scenario.projection import BasicReserveRules, StandardScenario
from ...engine.bases.standard_scenario.results import StandardResults
from ...engine.bases.standard_scenario.rules import MGDB_1994, StandardRules, class_of, graded
from ...engine.bases.standard_scenario.settings import StandardSettings
from ...engine.core.arrays import Arrays, Ints
from ...engine.core.mortality import MortalityAssumption
from ...engine.funding.hedging import Held
from ...files.faults import Faults, did_you_mean
from ...files.inforce.withdrawals import warn_of_guessed_withdrawals
from ...files.run_files.annuities import AnnuityRunFile, BasesRunFile
from ..plan import Chunk
from ..steps.jobs import Job
from ..steps.work import Shared, Work
from .inputs import AnnuityInputs

COST_OF_A_CONTRACT = 6_000  # in contract-scenario-months


def approved_hedges(run: BasesRunFile) -> dict[str, Held]:
    return {name: held for name, held in run.hedging.held.items() if held.approved} if run.hedging else {}


def _death_table(run: AnnuityRunFile, settings: StandardSettings) -> MortalityAssumption:
    return settings.mortality or MGDB_1994[run.inforce.age_basis or "last"]


def check_settings(annuities: AnnuityInputs, basis: str, settings: StandardSettings, faults: Faults) -> None:
    run = annuities.run
    where = f"{annuities.text.name}, {basis}.standard_scenario"
    for table in (_death_table(run, settings), settings.annuity_mortality):
        with faults.gather():
            annuities.liabilities.mortality(table)
    warn_of_guessed_withdrawals(annuities.inforce.sheet, annuities.contracts, annuities.liabilities.block())
    with_gmib = [name for name, product in run.products.items() if product.gmib]
    for name in settings.settlement_rates.keys() - with_gmib:
        mend = did_you_mean(name, with_gmib, "Remove it")
        faults.add(f'{where}.settlement_rates: there is no product "{name}" with a GMIB. {mend}')
    hedged = [held.underlying(run.funds) for held in approved_hedges(run).values() if held.index]
    mixes = [fund.mix for fund in (*run.funds.values(), *hedged) if not fund.asset_class]
    if unknown := sorted({index for mix in mixes for index in mix if not class_of(index)}):
        faults.warn(
            f"The Standard Scenarios do not know the class of {', '.join(unknown)}, and take it to be equity. "
            "State asset_class in the funds that hold it"
        )


def standard_scenario(
    annuities: AnnuityInputs,
    basis: Basis,
    net: bool,
    settings: StandardSettings,
    rules: StandardRules,
    basic_reserve: BasicReserveRules | None,
    discount_rate: float | dict[int, float],
) -> StandardScenario:
    block = annuities.bare_block(basis.assumptions, net)
    mortality = annuities.liabilities.mortality(_death_table(annuities.run, settings))
    if settings.mortality is None:
        mortality = graded(mortality, rules.mortality_share)
    annuitants = annuities.liabilities.mortality(settings.annuity_mortality)
    aggregate = tuple(name for name in block.covers if annuities.run.reinsurance[name].is_aggregate)
    return StandardScenario(block, settings, rules, basic_reserve, discount_rate, mortality, annuitants, aggregate)


@dataclass(frozen=True)
class StandardOutcome:
    results: StandardResults
    """Its contracts are in the order of the in-force file."""
    members: dict[str, Ints]
    """Where each sub-grouping's contracts are among them."""
    credits: list[Credit]


def project(
    annuities: AnnuityInputs, scenario: StandardScenario, chunks: Sequence[Chunk], rates: CreditRates
) -> Job[StandardOutcome]:
    shared = Shared(scenario)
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
    results = StandardResults.joined(pieces, in_file_order)
    groups = list(dict.fromkeys(chunk.group for chunk in chunks))
    group_of = np.concatenate([np.full(len(chunk.rows), groups.index(chunk.group)) for chunk in chunks])[in_file_order]
    members = {name: np.flatnonzero(group_of == position) for position, name in enumerate(groups)}
    credits = credits_of(scenario, results, members, approved_hedges(annuities.run), annuities.run.reinsurance, rates)
    return StandardOutcome(results, members, credits)


def _project(scenario: StandardScenario, contracts: pa.Table) -> Arrays:
    return scenario.run(contracts).results.to_arrays()
