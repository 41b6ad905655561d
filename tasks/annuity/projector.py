"""From a model and a view of its ledgers to the value of every scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...engine.annuity.assumptions import BasisAssumptions
from ...engine.core.arrays import Arrays
from ...engine.core.distribution import Distribution
from ...engine.core.ledger import WHOLE_BLOCK, Ledger, Model, add_ledgers
from ...engine.funding.economics import Economics
from ...engine.funding.fund import View, fund
from ...engine.funding.replacement import OptionCost, expected_claims, option_cost
from ...engine.scenarios.block import Scenarios
from ...engine.screening import Screening
from ...files.run_files.annuities import BasesRunFile
from ..plan import Chunk, block_labels, ledger_cost, tile_ledgers
from ..scenario_sets.loading import ScenarioSet
from ..steps.jobs import Job
from ..steps.work import Derived, Shared, Work
from .screening import screened


@dataclass(frozen=True)
class Projector:
    """Bases that ask for the same model share its tiles, so each set of assumptions is projected once."""

    run: BasesRunFile
    economics: Economics
    model_for: Callable[[BasisAssumptions | None], Model]
    """The model on a basis's own assumptions."""
    chunks: Sequence[Chunk]
    scenarios: ScenarioSet
    keep: bool = True
    screening: Screening | None = None
    reserves: dict[bool, dict[str, float]] = field(default_factory=dict)
    """Net of reinsurance ceded (True) and gross, by sub-grouping: what starting assets were solved to equal."""
    _ledgers: dict[str, list[dict[str, list[Work]]]] = field(default_factory=dict, init=False, repr=False)

    @property
    def on_all_scenarios(self) -> Self:
        """For what is settled on all scenarios together, even when only a few are being valued."""
        return replace(self, scenarios=self.scenarios.whole) if self.scenarios.is_subset else self

    def funded(self, view: View) -> View:
        """The view with the starting assets that were solved for, if any."""
        return replace(view, reserves=self.reserves.get(view.net))

    def distribution(self, model: Model, view: View, level: float = 0.0) -> Job[Distribution]:
        """`level` is the lowest at which a CTE will be taken, which is all that tail screening keeps exact."""
        if self.screening and level:
            return (yield from screened(self, self.screening, model, view, level))
        ledgers, economics = self._ledgers_of(Shared(model)), Shared(self.economics)
        blocks = zip(ledgers, self.scenarios.blocks, self.scenarios.sizes, block_labels(self.scenarios), strict=True)
        pieces = yield [
            Work(
                fund,
                *(self.funded(view), economics, self.run.projection.years, groups, block),
                kind="fund",
                label=label,
                cost=ledger_cost(sum(map(len, groups.values())), size),
            )
            for groups, block, size, label in blocks
        ]
        found = {name: np.concatenate([piece[name] for piece in pieces], axis=-1) for name in pieces[0]}
        groups = list(dict.fromkeys([*ledgers[0], WHOLE_BLOCK]))

        def by_group(values: Any) -> dict[str, Any]:
            return dict(zip(groups, values, strict=True))

        return Distribution(
            self.scenarios.numbers,
            self.scenarios.weights,
            values=by_group(found["value"]),
            worst_years=by_group(found["worst_year"]),
            cash_values=by_group(found["cash_value"][:, 0].tolist()),
            by_year=by_group(found["by_year"]) if view.by_year else {},
            in_force=by_group(found["in_force"]),
            deficiencies=found["deficiencies"],
            present_values={name[3:]: values for name, values in found.items() if name.startswith("pv:")},
            values_run_off=by_group(found["value_run_off"]),
            reserves_backed=by_group(found["reserve_backed"][:, 0].tolist()),
            general_account=float(found["general_account"][0]),
        )

    def option_cost(self, model: Model) -> Job[OptionCost]:
        """The cost of the claims that a replacement hedges, from their mean over this projector's scenarios."""
        scenarios, replacement = self.scenarios, self.economics.hedging.replacement
        assert replacement
        count = len(scenarios.numbers)
        chances = np.full(count, 1 / count) if scenarios.weights is None else scenarios.weights
        by_block = np.split(chances, np.cumsum(scenarios.sizes)[:-1])
        ledgers, economics = self._ledgers_of(Shared(model)), Shared(self.economics)
        pieces = yield [
            Work(
                expected_claims,
                *(economics, self.run.projection.years, groups, block, weights),
                kind="fund",
                label=label,
                cost=ledger_cost(sum(map(len, groups.values())), len(weights)),
            )
            for groups, block, weights, label in zip(
                ledgers, scenarios.blocks, by_block, block_labels(scenarios), strict=True
            )
        ]
        expected = np.sum([piece["claims"] for piece in pieces], axis=0)
        return option_cost(dict(zip(ledgers[0], expected, strict=True)), replacement.risk_neutral_value)

    def _ledgers_of(self, model: Shared) -> list[dict[str, list[Work]]]:
        def arguments(chunk: Chunk) -> tuple[Any, ...]:
            return model, Derived(_prepare, model, chunk.contracts)

        if model.key not in self._ledgers:
            blocks = tile_ledgers(_project, arguments, self.chunks, self.scenarios, self.keep)
            if self.economics.ties_scenarios and not self.keep:
                blocks = list(map(_stored_sums, blocks, self.scenarios.sizes))
            self._ledgers[model.key] = blocks
        return self._ledgers[model.key]


def _stored_sums(groups: dict[str, list[Work]], scenarios: int) -> dict[str, list[Work]]:
    """Where tiles are not stored, a job of several rounds would otherwise project them again in each."""
    return {
        group: [Work(add_ledgers, parts, kind="sum", label=parts[0].label, cost=ledger_cost(len(parts), scenarios))]
        for group, parts in groups.items()
    }


def _prepare(model: Any, contracts: pa.Table) -> Any:
    """A model with `slices` does its scenario-free work once a chunk, and workers keep that between tiles."""
    return model.slices(contracts) if hasattr(model, "project_slices") else contracts


def _project(model: Any, prepared: Any, block: Arrays) -> Ledger:
    project = model.project_slices if hasattr(model, "project_slices") else model.project
    ledger: Ledger = project(prepared, Scenarios.from_arrays(block))
    return ledger
