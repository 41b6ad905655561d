"""The graph of work that values a life block on one set of assumptions.

For each Model Segment and block of scenarios, the grouped model first finds the earned rates that crediting follows.
The policies that need scenarios are then projected on them, tile by tile, while the rest are projected once for all
scenarios. Their sum is set against the assets.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...engine.assets.model import AssetModel
from ...engine.bases.life2007.reserve import Life
from ...engine.core.arrays import Ints
from ...engine.life.block import LifeBlock, among
from ...engine.life.deterministic import EQUITY_YIELD
from ...engine.life.model import LifeInsurance
from ...engine.life.segment import Segment
from ...engine.scenarios.names import is_yield
from ..plan import Chunk, block_labels, few_ledgers, ledger_cost
from ..scenario_sets.loading import ScenarioSet
from ..steps.work import Derived, Node, Shared, Work
from . import steps

ONE_SCENARIO = 8  # a scenario alone costs about as much as this many in a vector
ASSET_RUN = 100  # a projection of the assets costs about as much as this many policies


@dataclass(frozen=True)
class Basis:
    """All that a reserve depends on, besides the policies, the scenarios and the starting assets."""

    block: LifeBlock
    segments: dict[str, Segment]
    life: Life

    @property
    def ceded(self) -> bool:
        """True when the cash flows of some treaty count."""
        return any(segment.treaties for segment in self.segments.values())

    @property
    def series(self) -> list[str]:
        """The scenario series that are read."""
        needs = set(LifeInsurance(self.block).needs)
        for segment in self.segments.values():
            if isinstance(segment.assets, AssetModel):
                needs |= segment.assets.needs
            elif isinstance(segment.assets.earned_rate, str):
                needs.add(segment.assets.earned_rate)
        return sorted(needs if all(map(is_yield, needs)) else {*needs, EQUITY_YIELD})


@dataclass(frozen=True)
class Part:
    """The policies of one chunk and segment that need scenarios, or those that do not."""

    contracts: Node
    rows: Ints
    months_left: Ints
    """Until each policy ends, whatever the horizon."""
    needs_scenarios: bool
    follows_earned_rate: bool
    label: str

    def months(self, horizon: int) -> int:
        """The policy-months of one projection."""
        return int(np.minimum(self.months_left, horizon).sum())


def split_chunks(block: LifeBlock, table: pa.Table, chunks: Sequence[Chunk]) -> dict[str, list[Part]]:
    """By segment."""
    parts: dict[str, list[Part]] = {}
    months_left = block.months_left(table)
    for chunk in chunks:
        own = table.select(["segment", "product"]).take(chunk.rows)
        for segment in sorted(own["segment"].unique().to_pylist()):
            inside = among(own, "segment", [segment])
            held = sorted(own["product"].filter(inside).unique().to_pylist())
            for needed in (False, True):
                if products := [name for name in held if block.needs_scenarios(name) == needed]:
                    rows = chunk.rows[inside & among(own, "product", products)]
                    contracts = Derived(steps.select, chunk.contracts, segment, products)
                    follows, label = any(map(block.follows_earned_rate, products)), f"{chunk.label}, segment {segment}"
                    part = Part(contracts, rows, months_left[rows], needed, follows, label)
                    parts.setdefault(segment, []).append(part)
    return parts


@dataclass(frozen=True)
class Paths:
    """A block of scenarios."""

    node: Node
    size: int
    label: str


@dataclass(frozen=True)
class Projector:
    basis: Basis
    parts: dict[str, list[Part]]
    scenarios: ScenarioSet
    detail: bool = False

    @cached_property
    def blocks(self) -> list[Paths]:
        found = zip(self.scenarios.blocks, self.scenarios.sizes, block_labels(self.scenarios), strict=True)
        blocks, months = [Paths(*block) for block in found], self.basis.block.months
        if months <= self.scenarios.months:
            return blocks
        terms = self.basis.series, months, self.basis.life.equity_spread or 0.0
        return [replace(paths, node=Derived(steps.continued_paths, paths.node, *terms)) for paths in blocks]

    @cached_property
    def months_to_run_off(self) -> int:
        """To the end of the projection year in which the last policy ends."""
        return -(-max(int(part.months_left.max()) for parts in self.parts.values() for part in parts) // 12) * 12

    def to_run_off(self) -> Self:
        """With no horizon, on scenarios that are carried on past their last month."""
        return replace(self, basis=replace(self.basis, block=replace(self.basis.block, months=self.months_to_run_off)))

    @cached_property
    def prescribed(self) -> Paths:
        life, label = self.basis.life, "the deterministic scenario"
        given = self.blocks[0].node, self.basis.series, life.ultimate_curve, life.equity_spread or 0.0
        return Paths(Work(steps.prescribed, *given, kind="scenarios", label=label, cost=ledger_cost(1, 64)), 1, label)

    def reserves(self, segment: str, start: float, step: Callable[..., Any] = steps.reserve_totals) -> Work:
        """The Deterministic Reserve of a segment: the totals, or with `steps.reserves` each policy's."""
        paths = self.prescribed
        first_pass, funded = self.first_pass(segment, start, paths), self.funded(segment, start, paths)
        values = [
            self._work(steps.present_values, "policy values", part, paths, paths.node, first_pass, funded)
            for part in self.parts[segment]
        ]
        cost = 100.0 * sum(len(part.rows) for part in self.parts[segment])
        label = f"segment {segment}, {paths.label}"
        return Work(step, self._segments[segment], values, funded, kind="reserves", label=label, cost=cost)

    def scenario_reserves(
        self, starts: Mapping[str, float], subsets: Mapping[str, Sequence[str]], traced: list[str]
    ) -> list[Work]:
        """One for each block of scenarios."""
        segments = sorted({segment for members in subsets.values() for segment in members})
        return [
            Work(
                steps.scenario_reserves,
                {segment: self.funded(segment, starts[segment], paths) for segment in segments},
                dict(subsets),
                traced,
                kind="scenario reserves",
                label=paths.label,
                cost=1000.0 * paths.size,
            )
            for paths in self.blocks
        ]

    def funded(self, segment: str, start: float, paths: Paths, step: Callable[..., Any] = steps.fund) -> Work:
        first_pass, label = self.first_pass(segment, start, paths), f"segment {segment}, {paths.label}"
        needing = (part for part in self.parts[segment] if part.needs_scenarios)
        tiles = few_ledgers(
            [self._work(steps.project, "tile", part, paths, paths.node, first_pass) for part in needing],
            label,
            paths.size,
        )
        given = self._model, self._funding(segment, paths), self._once[segment], tiles, first_pass, start
        funded = Derived(steps.set_against_assets, *given)
        return Work(step, funded, kind="fund", label=label, cost=ledger_cost(len(tiles) + 2, paths.size))

    def first_pass(self, segment: str, start: float, paths: Paths) -> Work | None:
        if not any(part.follows_earned_rate for part in self.parts[segment]):
            return None
        life, portfolio = self.basis.life, isinstance(self.basis.segments[segment].assets, AssetModel)
        # A stated earned rate depends on neither the liabilities nor the starting assets.
        given = (self._once[segment], self._cells[segment], start) if portfolio else ([], None, 0.0)
        policies = (life.grouped_cells + ASSET_RUN) * life.grouped_passes if portfolio else 1
        return Work(
            steps.crediting,
            self._model,
            self._funding(segment, paths),
            *given,
            life.grouped_passes,
            kind="crediting",
            label=f"the grouped model of segment {segment}, {paths.label}",
            cost=policies * self.basis.block.months * max(paths.size, ONE_SCENARIO),
            keep=paths.size == 1,
        )

    def _work(self, step: Callable[..., Any], kind: str, part: Part, paths: Paths, *given: Any) -> Work:
        """Its piece is large and depends on the starting assets, so it is not kept unless it is a single scenario's."""
        cost = part.months(self.basis.block.months) * max(paths.size, ONE_SCENARIO)
        keep = kind == "tile" and paths.size == 1
        label = f"{part.label}, {paths.label}"
        return Work(step, self._model, part.contracts, *given, kind=kind, label=label, cost=cost, keep=keep)

    def _funding(self, segment: str, paths: Paths) -> Node:
        return Derived(steps.funding_on, self._segments[segment], paths.node, self.basis.block.months)

    @cached_property
    def _model(self) -> Shared:
        return Shared(LifeInsurance(self.basis.block, self.detail))

    @cached_property
    def _segments(self) -> dict[str, Shared]:
        return {name: Shared(segment) for name, segment in self.basis.segments.items()}

    @cached_property
    def _once(self) -> dict[str, list[Work]]:
        """The ledgers that no scenario affects."""
        ledgers = {}
        for segment, parts in self.parts.items():
            works = [
                Work(
                    steps.project_once,
                    self._model,
                    p.contracts,
                    kind="tile",
                    label=p.label,
                    cost=p.months(self.basis.block.months) * ONE_SCENARIO,
                )
                for p in parts
                if not p.needs_scenarios
            ]
            ledgers[segment] = few_ledgers(works, f"segment {segment}", 1)
        return ledgers

    @cached_property
    def _cells(self) -> dict[str, Work | None]:
        """Each chunk is grouped where it lies, and its cells then with those of the others."""

        def grouped(tables: list[Any], rows: int, label: str) -> Work:
            cells = self.basis.life.grouped_cells
            return Work(steps.grouped, self._model, tables, cells, kind="grouping", label=label, cost=100.0 * rows)

        found: dict[str, Work | None] = {}
        for segment, parts in self.parts.items():
            each = [grouped([part.contracts], len(part.rows), part.label) for part in parts if part.needs_scenarios]
            rows = len(each) * self.basis.life.grouped_cells
            found[segment] = grouped(each, rows, f"segment {segment}") if len(each) > 1 else next(iter(each), None)
        return found

    def rows(self, segment: str) -> Ints:
        """The positions in the in-force table of a segment's policies, in the order of its `reserves`."""
        return np.concatenate([part.rows for part in self.parts[segment]])
