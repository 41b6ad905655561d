"""The valuation at every point of `[grid]`: steps 1 to 4 of the Interpolation Method (practice note Q7.22(a))."""

import math
import os
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from ..engine.annuity.block import Block
from ..engine.core.distribution import Tail
from ..engine.core.errors import InputError
from ..engine.core.lanes import VECTOR
from ..engine.interpolation_method import least_accurate, single_scenarios
from ..engine.shock import Shock
from ..files import grid_estimator
from ..files.results import Results
from ..files.run_files.variants import Grid, key_of
from ..files.storage import absolute
from .annuity.valuation import Annuities
from .figures import Figures, horizon_warnings
from .grids.elements import Elements, elements_of, risk_basis, valuation_block
from .grids.points import check_axes, screening_of, shocked_chunks, tails_in_market
from .grids.sheet import (
    GridSheet,
    Point,
    Valued,
    beside_cte,
    each_accuracy,
    single_scenario_table,
    table_of,
    without_ratio,
)
from .grids.window import finish_each
from .plan import stage_chunks
from .recording import open_record
from .scenario_sets.loading import ScenarioSet
from .steps.execution import Execution, Progress
from .steps.jobs import Job, works_under
from .steps.work import Session, Shared
from .valuation import Inputs, Run, Table


def grid(
    run: Run,
    out: str | os.PathLike[str],
    *,
    inforce: Table | None = None,
    scenarios: Table | None = None,
    workers: int | None = None,
    address: str | None = None,
    deadline: datetime | None = None,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Results:
    """Value every point of the run file's `[grid]`, and write the results folder `out`. The arguments are `run`'s.

    After points are added to the run file, the same folder takes them, and only they are computed.
    """
    execution = Execution(workers, address, deadline, overwrite, progress)
    with open_record("grid", run, absolute(out), execution, inforce, scenarios, check=check_grid) as record:
        return record.write(value_grid(record.inputs, record.session, record.scenarios))


def check_grid(inputs: Inputs) -> Block | None:
    """Notes the faults of `[grid]`. For annuities, gives the block that their Risk Elements are projected on."""
    valuation, name = inputs.valuation, inputs.text.name
    if valuation.run.grid is None:
        raise InputError(f"{name}: has no [grid]. Add one, with shocks = [-0.15, -0.10, 0.0, 0.10, 0.15] for example")
    check_axes(valuation, name, inputs.faults)
    return valuation_block(valuation, name, inputs.faults) if isinstance(valuation, Annuities) else None


def value_grid(inputs: Inputs, session: Session, scenarios: ScenarioSet) -> Figures:
    valuing = _Valuing(inputs, session, scenarios)
    sheet, settings = valuing.sheet, valuing.settings
    valuing.value_new_points()
    while settings.tolerance and valuing.refine(settings.tolerance):
        valuing.value_new_points()

    surfaces, valuation = sheet.surfaces(), inputs.valuation
    summary = {
        "points": len(sheet.points),
        "axes": {axis: list(values) for axis, values in sheet.axes.items()},
        "ratio_of": settings.ratio_of,
    }
    figures = Figures({"grid": summary}, tables=sheet.tables(), warnings=valuing.warnings)
    if valuing.screened:
        figures.tables["grid_screening"] = table_of([row for point in sheet.points for row in valuing.screened[point]])
        figures.warnings.append(
            "Tail screening was used at every point. "
            "Review the evidence in the table grid_screening, or remove [screening]"
        )
    if valuing.risk and isinstance(valuation, Annuities):
        risk = valuing.risk.value
        estimator = grid_estimator.Estimator(sheet.axes, surfaces, risk, valuation.run.inforce)
        figures.files[grid_estimator.NAME] = grid_estimator.estimator_bytes(estimator)
        figures.tables["single_scenarios"] = single_scenario_table(risk.singles, surfaces)
        figures.warnings += without_ratio(surfaces)
        summary["valuation_rate"] = risk.rate
    return figures


class _Valuing:
    """Keeps a few numbers of each point, and nothing by scenario."""

    def __init__(self, inputs: Inputs, session: Session, scenarios: ScenarioSet) -> None:
        self._block = check_grid(inputs)
        self._valuation, self._session, self._scenarios = inputs.valuation, session, scenarios
        self._chunks = stage_chunks(session, self._valuation.contracts, self._valuation.months)
        assert inputs.valuation.run.grid
        self.settings: Grid = inputs.valuation.run.grid
        self.sheet = GridSheet(self.settings.axes, self.settings.ratio_of)
        self.warnings: list[str] = []
        self.screened: dict[Point, list[dict[str, Any]]] = {}
        self.risk: Shared | None = None
        # One point picks the single scenarios for all, or f(P) would jump wherever the choice changed.
        self._centre = tuple(min(values, key=abs) for values in self.sheet.axes.values())
        if any(self._centre) and self._block:
            nearest = ", ".join(f"{axis} {value:g}" for axis, value in self.sheet.named(self._centre).items())
            self.warnings.append(
                f"The grid has no unshocked point, so the single scenario is chosen at {nearest}. "
                "Add 0 to each axis to choose it at today's market"
            )

    def value_new_points(self) -> None:
        points = [point for point in self.sheet.points if point not in self.sheet.valued]
        valued: dict[Point, dict[str, Valued]] = {}
        elements: dict[Point, Elements] = {}
        unmeasured: list[Point] = []

        def value(point: Point) -> Job[None]:
            valued[point] = yield from self._value(point)

        def measure(risk: Shared, point: Point) -> Job[None]:
            shock = Shock.at(self.sheet.named(point))
            chunks = shocked_chunks(self._valuation, self._chunks, shock)
            elements[point] = yield from elements_of(risk, chunks, shock.rate_shift)

        def measures() -> Iterator[Job[None]]:
            while self.risk and unmeasured:
                yield measure(self.risk, unmeasured.pop())

        def jobs() -> Iterator[Job[None]]:
            """Risk Elements wait for the centre. They are short steps, which would leave cores idle if done last."""
            for point in sorted(points, key=lambda point: point != self._centre):
                yield value(point)
                unmeasured.append(point)
                yield from measures()

        months = sum(chunk.months for chunk in self._chunks)
        first_round = sum(work.cost for work in works_under(next(self._value(points[0]))))
        to_value, to_measure = max(first_round, months * len(self._scenarios.numbers)), months * VECTOR
        finish_each(self._session, jobs(), len(points) * (to_value + to_measure * bool(self._block)))
        if self.risk:
            finish_each(self._session, measures(), len(unmeasured) * to_measure)
        for point in points:
            self.sheet.valued[point] = valued[point]
            for basis, of_basis in valued[point].items() if self.risk else ():
                for group, amounts in of_basis.groups.items():
                    amounts |= elements[point][group][basis]

    def refine(self, tolerance: float) -> bool:
        """Adds a value to the axis that is least accurate. False when the tolerance holds, or no more may be added."""
        axes = self.sheet.axes
        worst = least_accurate((axis, found) for _, axis, found in each_accuracy(axes, self.sheet.surfaces()))
        if worst is None or (worst[1].share is not None and worst[1].share <= tolerance):
            return False
        axis, found = worst
        wider = axes | {axis: tuple(sorted({*axes[axis], found.next_point}))}
        if wider != axes and math.prod(map(len, wider.values())) <= self.settings.most_points:
            self.sheet.axes = wider
            return True
        error = "not known" if found.share is None else f"{found.share:.2%} of the excess"
        self.warnings.append(
            f"grid.tolerance does not hold: with {len(self.sheet.points):,} points the leave-one-out error along "
            f"{key_of(axis)} is {error}. Raise grid.most_points or grid.tolerance"
        )
        return False

    def _value(self, point: Point) -> Job[dict[str, Valued]]:
        shock = Shock.at(self.sheet.named(point))
        chunks = shocked_chunks(self._valuation, self._chunks, shock)
        tails = yield from tails_in_market(self._valuation, chunks, self._scenarios, shock)
        if point == self._centre:
            if self._block:
                singles, rate = single_scenarios(tails, self.settings.reserve_held), self.settings.valuation_rate
                self.risk = Shared(risk_basis(self._block, rate, singles, self._scenarios, self._session))
            self.warnings += horizon_warnings(tails, self._valuation.run.projection.years)
        if evidence := screening_of(self._valuation, tails).tables.get("screening"):
            self.screened[point] = [self.sheet.named(point) | row for row in evidence.to_pylist()]
        return {basis: _valued(tail) for basis, tail in tails.items()}


def _valued(tail: Tail) -> Valued:
    groups = {
        group: {
            "cte_amount": tail.of(group),
            "standard_error": tail.standard_error(group),
            "cash_surrender_value": tail.distribution.cash_values[group],
            "payout_reserves": 0.0,
            "risk_elements": None,
        }
        for group in tail.groups
    }
    in_aggregate = tail.amount if tail.counted != tail.groups else None
    return Valued(groups, tail.standard_error(), beside_cte(tail), in_aggregate)
