"""The Risk Elements of a block of annuities, chunk by chunk. A grid and an estimate add them in the same order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.annuity.block import Block
from ...engine.annuity.contract import attained_age
from ...engine.annuity.risk_elements import ELEMENTS, RiskBasis, on_valuation_basis, risk_elements
from ...engine.core.arrays import Arrays
from ...engine.core.columns import numbers
from ...engine.core.lanes import VECTOR
from ...engine.core.ledger import add_ledgers
from ...engine.core.mortality import Mortality, MortalityAssumption
from ...engine.interpolation_method import SingleScenario
from ...engine.scenarios.block import Scenarios
from ...files.faults import Faults
from ..plan import Chunk
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job
from ..steps.work import Session, Shared, Work

if TYPE_CHECKING:
    from ..annuity.valuation import Annuities

# AG 34's table, by age last birthday. The rate is only a round figure: the ratio f(P) takes up most of a difference.
DEFAULT_MORTALITY = MortalityAssumption(male="soa:883", female="soa:882")
DEFAULT_RATE = 0.04

# By sub-grouping and basis: each Risk Element, their sum as "risk_elements", and the opening values.
Elements = dict[str, dict[str, dict[str, float]]]


def valuation_block(annuities: "Annuities", name: str, faults: Faults) -> Block:
    """The block on valuation mortality. Messages call the run file `name`."""
    grid = annuities.run.grid
    assert grid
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
    mortality = annuities.liabilities.mortality(assumption)
    block = on_valuation_basis(annuities.liabilities.block(), assumption, mortality)
    if too_young := _too_young(annuities, block, mortality):
        faults.add(f"{name}, grid.valuation_mortality: {too_young}. State a table that has that age")
    return block


def _too_young(annuities: "Annuities", block: Block, mortality: Mortality) -> str | None:
    table, first = annuities.contracts, max(map(mortality.youngest_age, (False, True)))
    suspects = table.filter(numbers(table, "issue_age") < first)
    terms = block.join(suspects).terms
    ages = attained_age(terms)
    below = np.flatnonzero(
        ages < np.where(terms.life.female, mortality.youngest_age(True), mortality.youngest_age(False))
    )
    if not below.size:
        return None
    return f"contract {suspects['contract_id'][below[0]]} is aged {ages[below[0]]}, below the table's first age"


def risk_basis(
    block: Block,
    rate: float | None,
    singles: dict[str, dict[str, SingleScenario]],
    scenarios: ScenarioSet,
    session: Session,
) -> RiskBasis:
    """It keeps only the series and the years that are read."""
    every = [single for by_basis in singles.values() for single in by_basis.values()]
    block = replace(block, years=max(1, *(single.worst_year for single in every)))
    paths = scenarios.fetch(sorted({single.scenario for single in every}), session).to_arrays()
    kept = {name: paths[name][: block.months + 1] for name in block.series_needed()}
    rate = DEFAULT_RATE if rate is None else rate
    return RiskBasis(block, rate, singles, Scenarios.from_arrays({"scenario": paths["scenario"], **kept}))


def elements_of(basis: Shared, chunks: Sequence[Chunk], rate_shift: float) -> Job[Elements]:
    pieces = yield [
        Work(
            risk_elements,
            *(basis, chunk.group, chunk.contracts, rate_shift),
            kind="risk elements",
            label=chunk.label,
            cost=chunk.months * VECTOR,
        )
        for chunk in chunks
    ]
    found: Elements = {}
    for group in dict.fromkeys(chunk.group for chunk in chunks):
        total = add_ledgers(piece for chunk, piece in zip(chunks, pieces, strict=True) if chunk.group == group)
        found[group] = {name: _lane(total, lane) for lane, name in enumerate(basis.value.singles[group])}
    return found


def _lane(total: Arrays, lane: int) -> dict[str, Any]:
    amounts = {name: float(values[lane if name in ELEMENTS else 0]) for name, values in total.items()}
    return amounts | {"risk_elements": sum(amounts[name] for name in ELEMENTS)}
