"""What a run and its grid would take: tiles, core-hours, bytes and dollars.

The steps are counted in the job's own graph. One of each sort is timed here on a sample of the contracts, which
allows for the processor, the products, cohorts, hedges, assets and a user's own model alike.
"""

import contextlib
import math
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from ..engine.core.errors import InputError
from ..engine.core.lanes import WIDTH
from ..engine.scenarios.calibration import CRITERIA
from .inputs import Inputs, Valuation
from .plan import CHUNK_CONTRACTS, FAN_IN, SUMS_IN_A_STRIP, stage_chunks
from .scenario_sets.calibration import MONTHS_READ
from .scenario_sets.loading import ScenarioSet
from .sensitivities import Variant, variants_of
from .steps.grain import Grain
from .steps.jobs import works_under
from .steps.tally import COST_A_SECOND, Tally
from .steps.trial import Trial, Use
from .steps.work import InProcess, Piece, Staged, Work

# Round figures, for jobs that are over before timing them would pay.
_SECONDS_WORTH_TIMING = {"run": 10.0, "grid": 60.0}
_TILE_SECONDS = 0.015  # beyond its contracts'
_LEDGER_BYTES_A_MONTH = 12 * 8  # in one scenario
_SLOWER_WITH_DELTA_OR_CREDITING = 4
_COST_WORTH_A_PILOT = 1e9
_PROCESS_BYTES = 400e6
_SHARE_WORTH_TIMING = 0.002


class Sampling(InProcess):
    """A session that keeps samples of all that is staged, and of a scenario file no more than calibration reads."""

    def __init__(self) -> None:
        super().__init__()
        self.trial = Trial()

    def stage(self, piece: Piece) -> Staged:
        if isinstance(piece, pa.Table):
            return self.trial.stage(piece)
        index = CRITERIA["final"].index
        kept = {index: piece[index][: MONTHS_READ + 1].copy()} if index in piece else {}
        staged = super().stage({"scenario": piece["scenario"], **kept})
        self.trial.note(staged, piece)
        return staged


@dataclass
class _Sort:
    """A sort of work is all those that differ only in which scenarios they take."""

    first: Work
    times: float = 0.0


def size_work(
    inputs: Inputs, session: Sampling, scenarios: ScenarioSet, cores: int, price: float | None
) -> dict[str, Any]:
    """Give the run's size, and under `grid` that of any grid. The inputs must have been staged in `session`."""
    valuation = inputs.valuation
    months = int(valuation.months.sum())
    cost = months * len(scenarios.numbers)
    points = math.prod(map(len, valuation.run.grid.axes.values())) if valuation.run.grid else 0
    if cost * max(points, 1) > _COST_WORTH_A_PILOT:
        with contextlib.suppress(InputError):  # a sample that is refused says nothing of the block
            valuation = valuation.after_pilot(session.trial, scenarios)
    chunks = stage_chunks(session, valuation.contracts, valuation.months)
    sizer = _Sizer(valuation, session.trial, scenarios, len(chunks), cores, price)
    size: dict[str, Any] = {"contract_scenario_months": cost}
    base = Variant(valuation, chunks, scenarios)
    size |= sizer.size("run", _works_of_run(base, variants_of(inputs, session, base)))
    size |= _memory(valuation.contracts, sizer.ledger_bytes)
    if points:
        works = [(work, points * times) for work, times in valuation.planned_tails(chunks, scenarios, keep=False)]
        risk_elements = points * months * WIDTH if valuation.liabilities else 0
        size["grid"] = {"points": points, **sizer.size("grid", works, risk_elements)}
    return size


def _works_of_run(base: Variant, variants: list[Variant]) -> list[tuple[Work, float]]:
    """Give each work of the run and its sensitivities, with how often its like is done."""
    valuation, chunks, scenarios = base
    works = {work.key: (work, 1.0) for work in works_under(valuation.planned_work(chunks, scenarios))}
    if valuation.tiles_depend_on_assets:
        return list(works.values())  # its plan has every round and sensitivity
    tails = valuation.planned_tails(chunks, scenarios, keep=True)
    works |= {work.key: (work, times) for work, times in tails}
    share = valuation.run.sensitivities.worst or 1.0 if valuation.run.sensitivities else 1.0
    for variant in variants:
        for work, times in variant.valuation.planned_tails(variant.chunks, variant.scenarios, keep=False):
            works.setdefault(work.key, (work, times * share))
    # On the worst scenarios alone, the base is projected once more.
    return [*works.values(), *((work, times * share) for work, times in tails if share < 1)]


class _Sizer:
    def __init__(
        self, valuation: Valuation, trial: Trial, scenarios: ScenarioSet, chunks: int, cores: int, price: float | None
    ) -> None:
        self._trial, self._chunks, self._cores, self._price = trial, chunks, cores, price
        self.ledger_bytes = scenarios.batches[0].size * scenarios.months * _LEDGER_BYTES_A_MONTH
        self._depends_on_assets = valuation.tiles_depend_on_assets
        hedging = valuation.liabilities.run.hedging if valuation.liabilities else None
        is_slow = self._depends_on_assets or (hedging and hedging.delta)
        self._cost_a_second = COST_A_SECOND / (_SLOWER_WITH_DELTA_OR_CREDITING if is_slow else 1)
        self._timed: dict[str, Use] = {}

    def size(self, job: str, works: list[tuple[Work, float]], further_cost: float = 0.0) -> dict[str, Any]:
        """`further_cost` is that of steps which cannot be planned yet, and take about as long as plain tiles."""
        sorts = self._sorted(works)
        uses = {likeness: self._round_figure(sort.first) for likeness, sort in sorts.items()}
        seconds = sum(uses[likeness].seconds * sort.times for likeness, sort in sorts.items())
        is_timed = bool(self._timed) or seconds > _SECONDS_WORTH_TIMING[job]
        if is_timed:
            least = _SHARE_WORTH_TIMING * seconds
            # A fund step's cost says nothing of its assets and hedges.
            chosen = [
                likeness
                for likeness, sort in sorts.items()
                if sort.first.needs or uses[likeness].seconds * sort.times > least or sort.first.kind == "tile"
            ]
            try:
                uses |= {likeness: self._timed_use(likeness, sorts[likeness].first) for likeness in chosen}
            except InputError:
                is_timed = False  # the sample was refused, which says nothing of the block

        grain, whole_cost = Grain(Tally(), lambda: self._cores), sum(work.cost * times for work, times in works)
        totals = {"seconds": further_cost / COST_A_SECOND, "written": 0.0, "stored": 0.0}
        for likeness, sort in sorts.items():
            use = uses[likeness]
            totals["seconds"] += use.seconds * sort.times
            totals["written"] += use.stored_bytes * sort.times * _pieces(sort.first, grain, whole_cost)
            totals["stored"] += use.stored_bytes * sort.times * sort.first.keep
        core_hours = totals["seconds"] / 3600
        return {
            "tiles": round(sum(work.count * times for work, times in works if work.kind == "tile")),
            "core_hours": core_hours,
            "is_timed": is_timed,
            "dollars": None if self._price is None else core_hours * self._price,
            "written_bytes": int(self._trial.staged_bytes + totals["written"]),
            "stored_bytes": int(self._trial.staged_bytes + totals["stored"]),
        }

    def _sorted(self, works: list[tuple[Work, float]]) -> dict[str, _Sort]:
        sorts: dict[str, _Sort] = {}
        for work, times in works:
            sorts.setdefault(self._trial.likeness(work), _Sort(work)).times += times
        return sorts

    def _round_figure(self, work: Work) -> Use:
        if work.kind != "tile":
            return Use(work.cost / COST_A_SECOND, 0)
        is_of_one_scenario = self._depends_on_assets and work.keep
        seconds = work.cost / self._cost_a_second + work.count * _TILE_SECONDS
        return Use(seconds, 0 if is_of_one_scenario else self.ledger_bytes)

    def _timed_use(self, likeness: str, work: Work) -> Use:
        if likeness not in self._timed:
            self._timed[likeness] = self._trial.use_of(work, self._chunks)
        return self._timed[likeness]


def _pieces(work: Work, grain: Grain, whole_cost: float) -> int:
    """Count the pieces of its size that are stored in making a work."""
    step = grain.divided(work, whole_cost)
    return 1 + sum(_pieces(share, grain, whole_cost) for share in step.needs.values() if step is not work)


def _memory(contracts: pa.Table, ledger_bytes: int) -> dict[str, int]:
    held = min(len(contracts), SUMS_IN_A_STRIP * FAN_IN * CHUNK_CONTRACTS) * contracts.nbytes / len(contracts)
    return {
        "driver_bytes": int(_PROCESS_BYTES + 5 * contracts.nbytes),
        "worker_bytes": int(_PROCESS_BYTES + 16_000 * min(len(contracts), CHUNK_CONTRACTS) + held + 30 * ledger_bytes),
    }
