"""From a model to the value of every scenario: tiles are projected and summed, and each scenario batch is funded."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ..engine.core.arrays import Arrays, Ints
from ..engine.core.distribution import Distribution
from ..engine.core.ledger import Ledger, Model, add_ledgers
from ..engine.core.paths import Scenarios
from ..engine.funding.economics import Economics
from ..engine.funding.replacement import OptionCost, expected_claims, option_cost
from ..engine.funding.rules import FundingRules
from ..engine.funding.step import FundingResult, funding_step
from ..engine.screening import Screening
from .plan import Chunk, ledger_cost, tile_ledgers
from .scenario_sets.loading import ScenarioBatch, ScenarioSet
from .screening import screened
from .steps.jobs import Job
from .steps.work import About, Derived, Shared, Work

Ledgers = dict[str, list[Work]]
"""Each group's ledger on one scenario batch, as a few ledgers to be added in order."""


def project(model: Shared, chunks: Sequence[Chunk], batches: Sequence[ScenarioBatch], keep: bool) -> list[Ledgers]:
    """Give the work of projecting any model on each batch. A worker keeps a chunk's slices between its tiles."""
    return tile_ledgers(_tile, lambda chunk: (model, Derived(_slices, model, chunk.contracts)), chunks, batches, keep)


def _slices(model: Model, contracts: pa.Table) -> Any:
    return model.slices(contracts)


def _tile(model: Model, slices: Any, paths: Arrays) -> Ledger:
    return model.project_slices(slices, Scenarios.from_arrays(paths))


def about_funding(ledgers: Ledgers, batch: ScenarioBatch) -> About:
    return About(kind="fund", label=batch.label, cost=ledger_cost(sum(map(len, ledgers.values())), batch.size))


@dataclass(frozen=True)
class Projector:
    """Bases that ask for the same model share its tiles, so each set of assumptions is projected once."""

    economics: Economics
    years: int
    chunks: Sequence[Chunk]
    scenarios: ScenarioSet
    keep: bool = True
    """True when tiles are stored for later runs."""
    screening: Screening | None = None
    reserves: dict[bool, dict[str, float]] = field(default_factory=dict)
    """What each sub-grouping's starting assets were solved to equal, net of reinsurance ceded (True) and gross."""
    _ledgers: dict[str, list[Ledgers]] = field(default_factory=dict, init=False, repr=False)

    @property
    def on_all_scenarios(self) -> Self:
        """Some amounts are settled on all scenarios together, even when only a few are being valued."""
        return replace(self, scenarios=self.scenarios.whole) if self.scenarios.is_subset else self

    def funded(self, rules: FundingRules) -> FundingRules:
        """Give the rules the starting assets that were solved for, if any."""
        return replace(rules, reserves=self.reserves.get(rules.net))

    def distribution(self, model: Model, rules: FundingRules, level: float = 0.0) -> Job[Distribution]:
        """`level` is the lowest at which a CTE will be taken, which is all that tail screening keeps exact."""
        scenarios = self.scenarios

        def value_part(chunks: Sequence[Chunk], positions: Ints | None, rules: FundingRules) -> Job[FundingResult]:
            subset = scenarios if positions is None else scenarios.subset(scenarios.numbers[positions])
            return replace(self, chunks=chunks, scenarios=subset)._result(model, rules)

        if self.screening and level:
            return (yield from screened(value_part, self.chunks, scenarios, self.screening, rules, level))
        return (yield from self._result(model, rules)).distribution(scenarios.numbers, scenarios.weights)

    def _result(self, model: Model, rules: FundingRules) -> Job[FundingResult]:
        rules = self.funded(rules)
        economics = Shared(self.economics)
        pieces = yield [
            Work(funding_step, rules, economics, self.years, ledgers, batch.paths, **about_funding(ledgers, batch))
            for ledgers, batch in zip(self.ledgers(Shared(model)), self.scenarios.batches, strict=True)
        ]
        return FundingResult.joined(pieces)

    def option_cost(self, model: Model) -> Job[OptionCost]:
        """Find the cost of the claims that a replacement hedges, from their mean over this projector's scenarios."""
        assert self.economics.hedging.replacement
        batches = self.scenarios.batches
        ends = np.cumsum([batch.size for batch in batches])
        chances = np.full(ends[-1], 1 / ends[-1]) if self.scenarios.weights is None else self.scenarios.weights
        by_batch = np.split(chances, ends[:-1])
        economics = Shared(self.economics)
        pieces = yield [
            Work(expected_claims, economics, self.years, ledgers, batch.paths, weights, **about_funding(ledgers, batch))
            for ledgers, batch, weights in zip(self.ledgers(Shared(model)), batches, by_batch, strict=True)
        ]
        return option_cost(add_ledgers(pieces), self.economics.hedging.replacement.risk_neutral_value)

    def ledgers(self, model: Shared) -> list[Ledgers]:
        if model.key not in self._ledgers:
            ledgers = project(model, self.chunks, self.scenarios.batches, self.keep)
            if self.economics.ties_scenarios and not self.keep:
                ledgers = list(map(_stored_sums, ledgers, self.scenarios.batches))
            self._ledgers[model.key] = ledgers
        return self._ledgers[model.key]


def _stored_sums(ledgers: Ledgers, batch: ScenarioBatch) -> Ledgers:
    """Where tiles are not stored, a job of several rounds would otherwise project them again in each."""
    return {
        group: [Work(add_ledgers, parts, kind="sum", label=parts[0].label, cost=ledger_cost(len(parts), batch.size))]
        for group, parts in ledgers.items()
    }
