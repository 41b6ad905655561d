"""The Risk Elements of a block of annuities, chunk by chunk. A grid and an estimate add them in the same order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...engine.annuity.block import Block
from ...engine.annuity.contract import attained_age
from ...engine.core.columns import numbers
from ...engine.core.lanes import VECTOR
from ...engine.core.ledger import add_ledgers
from ...engine.core.mortality import Mortality, MortalityAssumption
from ...engine.core.paths import Scenarios
from ...engine.grid import exposure_in_lane
from ...engine.interpolation_method import Exposure, SingleScenario
from ...engine.risk_elements import RiskBasis, on_valuation_basis, risk_elements
from ...files.faults import Faults
from ...files.run_files.variants import Grid
from ..liabilities import Liabilities
from ..plan import Chunk
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job
from ..steps.work import Session, Shared, Work

# AG 34's table, by age last birthday. The rate is only a round figure: the ratio f(P) takes up most of a difference.
DEFAULT_MORTALITY = MortalityAssumption(male="soa:883", female="soa:882")
DEFAULT_RATE = 0.04


def valuation_block(liabilities: Liabilities, contracts: pa.Table, grid: Grid, name: str, faults: Faults) -> Block:
    """Put the block on valuation mortality. Messages call the run file `name`."""
    if grid.valuation_mortality is None:
        faults.warn(
            f"{name}, grid.valuation_mortality is not stated, so the Risk Elements are on the 1994 Variable Annuity "
            "MGDB table, age last birthday (soa:883 and soa:882). No CTE Amount depends on it. State your own"
        )
    if grid.valuation_rate is None:
        faults.warn(
            f"{name}, grid.valuation_rate is not stated, so the Risk Elements are discounted at {DEFAULT_RATE:.0%}, "
            "which is no statutory rate. No CTE Amount depends on it. State your own"
        )
    assumption = grid.valuation_mortality or DEFAULT_MORTALITY
    mortality = liabilities.mortality(assumption)
    block = on_valuation_basis(liabilities.block(), assumption, mortality)
    if too_young := _too_young(contracts, block, mortality):
        faults.add(f"{name}, grid.valuation_mortality: {too_young}. State a table that has that age")
    return block


def _too_young(contracts: pa.Table, block: Block, mortality: Mortality) -> str | None:
    male, female = map(mortality.youngest_age, (False, True))
    suspects = contracts.filter(numbers(contracts, "issue_age") < max(male, female))
    terms = block.join(suspects).terms
    ages = attained_age(terms)
    for row in np.flatnonzero(ages < np.where(terms.life.female, female, male)):
        return f"contract {suspects['contract_id'][row]} is aged {ages[row]}, below the table's first age"
    return None


def risk_basis(
    block: Block, grid: Grid, singles: dict[str, dict[str, SingleScenario]], scenarios: ScenarioSet, session: Session
) -> RiskBasis:
    """Fetch the single scenarios, and keep only the series and the years that are read."""
    chosen = [single for by_basis in singles.values() for single in by_basis.values()]
    block = replace(block, years=max(1, *(single.worst_year for single in chosen)))
    paths = scenarios.fetch(sorted({single.scenario for single in chosen}), session).to_arrays()
    kept = {name: paths[name][: block.months + 1] for name in block.series_needed()}
    rate = DEFAULT_RATE if grid.valuation_rate is None else grid.valuation_rate
    return RiskBasis(block, rate, singles, Scenarios.from_arrays({"scenario": paths["scenario"], **kept}))


def exposures_of(risk: Shared, chunks: Sequence[Chunk], rate_shift: float) -> Job[dict[str, dict[str, Exposure]]]:
    """Measure the contracts by basis and sub-grouping. `risk` holds the `RiskBasis`."""
    pieces = yield [
        Work(
            risk_elements,
            *(risk, chunk.group, chunk.contracts, rate_shift),
            kind="risk elements",
            label=chunk.label,
            cost=chunk.months * VECTOR,
        )
        for chunk in chunks
    ]
    exposures: dict[str, dict[str, Exposure]] = {}
    for group in dict.fromkeys(chunk.group for chunk in chunks):
        total = add_ledgers(piece for chunk, piece in zip(chunks, pieces, strict=True) if chunk.group == group)
        for lane, basis in enumerate(risk.value.singles[group]):
            exposures.setdefault(basis, {})[group] = exposure_in_lane(total, lane)
    return exposures
