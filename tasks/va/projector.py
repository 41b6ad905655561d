"""From a model and a view of its ledgers to the value of every scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.arrays import Arrays
from ...engine.distribution import Distribution
from ...engine.funding.economics import Economics
from ...engine.funding.fund import View, fund
from ...engine.ledger import WHOLE_BLOCK, Ledger, Model
from ...engine.scenarios.block import Scenarios
from ...engine.screening import Screening
from ...engine.va.assumptions import BasisAssumptions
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
    _ledgers: dict[str, list[dict[str, list[Work]]]] = field(default_factory=dict, init=False, repr=False)

    def distribution(self, model: Model, view: View, level: float = 0.0) -> Job[Distribution]:
        """`level` is the lowest at which a CTE will be taken, which is all that tail screening keeps exact."""
        if self.screening and level:
            return (yield from screened(self, self.screening, model, view, level))
        ledgers, economics = self._ledgers_of(Shared(model)), Shared(self.economics)
        blocks = zip(ledgers, self.scenarios.blocks, self.scenarios.sizes, block_labels(self.scenarios), strict=True)
        pieces = yield [
            Work(
                fund,
                *(view, economics, self.run.projection.years, groups, block),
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
            left_at_horizon=found["left_at_horizon"],
        )

    def _ledgers_of(self, model: Shared) -> list[dict[str, list[Work]]]:
        def arguments(chunk: Chunk) -> tuple[Any, ...]:
            return model, Derived(_prepare, model, chunk.contracts)

        if model.key not in self._ledgers:
            self._ledgers[model.key] = tile_ledgers(_project, arguments, self.chunks, self.scenarios, self.keep)
        return self._ledgers[model.key]


def _prepare(model: Any, contracts: pa.Table) -> Any:
    """A model with `slices` does its scenario-free work once a chunk, and workers keep that between tiles."""
    return model.slices(contracts) if hasattr(model, "project_slices") else contracts


def _project(model: Any, prepared: Any, block: Arrays) -> Ledger:
    project = model.project_slices if hasattr(model, "project_slices") else model.project
    ledger: Ledger = project(prepared, Scenarios.from_arrays(block))
    return ledger
