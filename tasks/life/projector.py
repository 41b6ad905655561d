"""The graph of work that values a life block on one set of assumptions.

For each Model Segment and scenario batch, the grouped model first finds the earned rates that crediting follows.
The policies that need scenarios are then projected on them, tile by tile, while the rest are projected once for all
scenarios. Their sum is set against the assets.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from ...engine.bases.life2007 import deterministic, scenario
from ...engine.bases.life2007.basis import LifeBasis
from ...engine.bases.life2007.segment import FundedSegment, Segment, credited, crediting_rates, fund_segment
from ...engine.bases.life2007.stochastic import scenario_reserves
from ...engine.core.arrays import Arrays, Ints
from ...engine.core.ledger import Ledger
from ...engine.core.paths import Scenarios
from ...engine.funding.general_account import GeneralAccount, open_account
from ...engine.life.block import LifeBlock, among
from ...engine.life.grouping import group_policies
from ...engine.life.model import LifeInsurance
from ..plan import Chunk, ledger_cost, tile_ledgers
from ..projector import about_funding, project
from ..scenario_sets.loading import ScenarioBatch, ScenarioSet
from ..steps.work import About, Derived, Shared, Work

ONE_SCENARIO = 8  # a scenario alone costs about as much as this many in a vector
ASSET_RUN = 100  # a projection of the assets costs about as much as this many policies


@dataclass(frozen=True)
class Part(Chunk):
    """The policies of one chunk that need scenarios, or those that do not. Its group is their segment."""

    months_left: Ints
    """How long each policy lasts, whatever the horizon."""
    needs_scenarios: bool
    follows_earned_rate: bool


def split_chunks(block: LifeBlock, table: pa.Table, chunks: Sequence[Chunk]) -> list[Part]:
    parts = []
    months_left = block.months_left(table)
    for chunk in chunks:
        policies = table.select(["segment", "product"]).take(chunk.rows)
        for segment in sorted(policies["segment"].unique().to_pylist()):
            inside = among(policies, "segment", [segment])
            held = sorted(policies["product"].filter(inside).unique().to_pylist())
            for needed in (False, True):
                if products := [name for name in held if block.needs_scenarios(name) == needed]:
                    rows = chunk.rows[inside & among(policies, "product", products)]
                    contracts = Derived(_select, chunk.contracts, segment, products)
                    months = int(np.minimum(months_left[rows], block.months).sum())
                    label = f"{chunk.label}, segment {segment}"
                    follows = any(map(block.follows_earned_rate, products))
                    parts.append(Part(segment, contracts, rows, months, label, months_left[rows], needed, follows))
    return parts


@dataclass(frozen=True)
class LifeProjector:
    basis: LifeBasis
    parts: list[Part]
    scenarios: ScenarioSet
    detail: bool = False

    @cached_property
    def batches(self) -> list[ScenarioBatch]:
        """Scenarios that end before the projection does are carried on."""
        if self.basis.block.months <= self.scenarios.months:
            return self.scenarios.batches
        terms = self.basis.series, self.basis.block.months, self.basis.life.equity_spread or 0.0
        return [
            replace(batch, paths=Derived(scenario.continued, batch.paths, *terms)) for batch in self.scenarios.batches
        ]

    @cached_property
    def deterministic(self) -> ScenarioBatch:
        terms = self.basis.series, self.basis.life.ultimate_curve, self.basis.life.equity_spread or 0.0
        about = About(kind="scenarios", label="the deterministic scenario", cost=ledger_cost(1, 64))
        return ScenarioBatch(Work(scenario.deterministic, self.batches[0].paths, *terms, **about), 1, about["label"])

    def on(self, numbers: Sequence[int] | Ints) -> Self:
        return replace(self, scenarios=self.scenarios.subset(numbers))

    def to_run_off(self) -> Self | None:
        """Project to the end of the year in which the last policy ends, unless the horizon already lies there."""
        months = -(-max(int(part.months_left.max()) for part in self.parts) // 12) * 12
        if months <= self.basis.block.months:
            return None
        parts = [replace(part, months=int(part.months_left.sum())) for part in self.parts]
        return replace(self, basis=replace(self.basis, block=replace(self.basis.block, months=months)), parts=parts)

    def rows(self, segment: str) -> Ints:
        """Give the positions in the in-force table of a segment's policies, in the order of its `reserves`."""
        return np.concatenate([part.rows for part in self._parts_of(segment)])

    def reserves(self, segment: str, start: float, by_policy: bool = False) -> Work:
        """Ask for the `PolicyReserves` of a segment's Deterministic Reserve, in total or by policy."""
        batch = self.credited(segment, start, self.deterministic)
        (values,) = self.values(segment, start, [self.deterministic])
        policies = [
            Work(
                deterministic.policy_values,
                *(self._model, part.contracts, batch.paths, values),
                kind="policy values",
                label=f"{part.label}, {self.deterministic.label}",
                cost=part.months * ONE_SCENARIO,
                keep=False,
            )
            for part in self._parts_of(segment)
        ]
        step = deterministic.reserves_by_policy if by_policy else deterministic.reserve_totals
        cost = 100.0 * len(self.rows(segment))
        return Work(step, self._segments[segment], policies, values, kind="reserves", label=values.label, cost=cost)

    def scenario_reserves(self, starts: Mapping[str, float]) -> list[Work]:
        """Ask for the `ScenarioReserves` of each batch."""
        groups = self.basis.projected_groups
        segments = sorted(segment for members in groups.values() for segment in members)
        values = {segment: self.values(segment, starts[segment], self.batches) for segment in segments}
        return [
            Work(
                scenario_reserves,
                *({segment: values[segment][position] for segment in segments}, groups, batch.size),
                kind="scenario reserves",
                label=batch.label,
                cost=1000.0 * batch.size,
            )
            for position, batch in enumerate(self.batches)
        ]

    def values(self, segment: str, start: float, batches: list[ScenarioBatch]) -> list[Work]:
        """Ask for the `SegmentValues` of each batch."""
        return [Work(FundedSegment.values, funded, **about) for funded, about in self.funded(segment, start, batches)]

    def funded(self, segment: str, start: float, batches: list[ScenarioBatch]) -> list[tuple[Derived, About]]:
        """Give each batch's `FundedSegment`. Tiles depend on the starting assets, so only one scenario's are kept."""
        start = self._modeled_start(segment, start)
        chunks = [part for part in self._parts_of(segment) if part.needs_scenarios]
        with_rates = [self.credited(segment, start, batch) for batch in batches]
        costed = [replace(batch, size=max(batch.size, ONE_SCENARIO)) for batch in with_rates]
        ledgers = project(self._model, chunks, costed, keep=batches[0].size == 1)
        once = self._once.get(segment, [])
        funded = []
        for batch, credited_batch, tiles in zip(batches, with_rates, ledgers, strict=True):
            terms = self._model, self._segments[segment], self._account(segment, batch), credited_batch.paths
            about = about_funding({"once": once, **tiles}, replace(batch, label=f"segment {segment}, {batch.label}"))
            funded.append((Derived(fund_segment, *terms, once, tiles.get(segment, []), start), about))
        return funded

    def credited(self, segment: str, start: float, batch: ScenarioBatch) -> ScenarioBatch:
        """Give the batch with the earned rates that the segment's crediting follows, if it follows any."""
        rates = self.first_pass(segment, start, batch)
        return replace(batch, paths=Derived(credited, batch.paths, rates)) if rates else batch

    def first_pass(self, segment: str, start: float, batch: ScenarioBatch) -> Work | None:
        if not any(part.follows_earned_rate for part in self._parts_of(segment)):
            return None
        life = self.basis.life
        terms = self._model, self._segments[segment], self._account(segment, batch), batch.paths
        policies = self._once.get(segment, []), self._cells[segment], start, life.grouped_passes
        size = (life.grouped_cells + ASSET_RUN) * life.grouped_passes
        if not self.basis.segments[segment].portfolio:
            # A stated earned rate depends on neither the liabilities nor the starting assets.
            policies, size = ([], None, 0.0, 0), 1
        label = f"the grouped model of segment {segment}, {batch.label}"
        cost = size * self.basis.block.months * max(batch.size, ONE_SCENARIO)
        return Work(crediting_rates, *terms, *policies, kind="crediting", label=label, cost=cost, keep=batch.size == 1)

    def _modeled_start(self, segment: str, start: float) -> float:
        """At a stated earned rate one projection from 0 serves any amount. An explanation shows the amount itself."""
        return start if self.basis.segments[segment].portfolio or self.detail else 0.0

    def _parts_of(self, segment: str) -> list[Part]:
        return [part for part in self.parts if part.group == segment]

    def _account(self, segment: str, batch: ScenarioBatch) -> Derived:
        return Derived(_open_account, self._segments[segment], batch.paths, self.basis.block.months)

    @cached_property
    def _model(self) -> Shared:
        return Shared(LifeInsurance(self.basis.block, self.detail))

    @cached_property
    def _segments(self) -> dict[str, Shared]:
        return {name: Shared(segment) for name, segment in self.basis.segments.items()}

    @cached_property
    def _once(self) -> dict[str, list[Work]]:
        """Give each segment's ledgers that no scenario affects."""
        chunks = [part for part in self.parts if not part.needs_scenarios]
        no_paths = ScenarioBatch(Shared(None), ONE_SCENARIO, "all scenarios at once")
        return tile_ledgers(_project_once, lambda chunk: (self._model, chunk.contracts), chunks, [no_paths])[0]

    @cached_property
    def _cells(self) -> dict[str, Work | None]:
        """Each chunk is grouped where it lies, and its cells then with those of the others."""
        most = self.basis.life.grouped_cells

        def grouped(tables: Sequence[object], rows: int, label: str) -> Work:
            return Work(_grouped, self._model, tables, most, kind="grouping", label=label, cost=100.0 * rows)

        cells: dict[str, Work | None] = {}
        for segment in self.basis.segments:
            parts = [part for part in self._parts_of(segment) if part.needs_scenarios]
            by_part = [grouped([part.contracts], len(part.rows), part.label) for part in parts]
            label = f"segment {segment}"
            cells[segment] = grouped(by_part, len(parts) * most, label) if len(parts) > 1 else next(iter(by_part), None)
        return cells


def _select(contracts: pa.Table, segment: str, products: list[str]) -> pa.Table:
    return contracts.filter(among(contracts, "segment", [segment]) & among(contracts, "product", products))


def _open_account(segment: Segment, paths: Arrays, months: int) -> GeneralAccount:
    return open_account(segment.economics, Scenarios.from_arrays(paths), months)


def _project_once(model: LifeInsurance, contracts: pa.Table, no_paths: None) -> Ledger:
    return model.project_once(contracts)


def _grouped(model: LifeInsurance, tables: list[pa.Table], cells: int) -> pa.Table:
    return group_policies(model.block, pa.concat_tables(tables, promote_options="default"), cells)
