"""The valuation at every point of `[grid]`: steps 1 to 4 of the Interpolation Method (practice note Q7.22(a))."""

import os
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from ..engine.annuity.block import Block
from ..engine.core.errors import InputError
from ..engine.core.lanes import VECTOR
from ..engine.grid import Point, PointValue, ValuedGrid
from ..engine.interpolation_method import Exposure, least_accurate, single_scenarios
from ..engine.shock import Shock
from ..files import grid_estimator
from ..files.results import Results
from ..files.run_files.variants import Grid, key_of
from ..files.storage import absolute
from .figures import Figures, horizon_warnings
from .grids.elements import exposures_of, risk_basis, valuation_block
from .grids.points import check_axes, screening_of, shocked_chunks, tails_in_market
from .grids.sheet import grid_tables, single_scenario_table, without_ratio
from .grids.window import finish_each
from .inputs import Inputs, Table
from .plan import stage_chunks
from .recording import open_record
from .result_tables import table_of
from .scenario_sets.loading import ScenarioSet
from .steps.execution import Execution, Progress
from .steps.jobs import Job, works_under
from .steps.work import Session, Shared
from .valuation import Run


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
    with open_record("grid", run, absolute(out), execution, inforce, scenarios, check=_check_grid) as record:
        return record.write(value_grid(record.inputs, record.session, record.scenarios))


def _check_grid(inputs: Inputs) -> tuple[Grid, Block | None]:
    """Note the faults of `[grid]`. Give it, and for annuities the block that their Risk Elements are projected on."""
    valuation, name, faults = inputs.valuation, inputs.text.name, inputs.faults
    if (settings := valuation.run.grid) is None:
        raise InputError(f"{name}: has no [grid]. Add one, with shocks = [-0.15, -0.10, 0.0, 0.10, 0.15] for example")
    check_axes(valuation, settings, name, faults)
    if valuation.liabilities is None:
        return settings, None
    return settings, valuation_block(valuation.liabilities, valuation.contracts, settings, name, faults)


def value_grid(inputs: Inputs, session: Session, scenarios: ScenarioSet) -> Figures:
    valuer = _GridValuer(inputs, session, scenarios)
    valuer.value_new_points()
    while valuer.refine():
        valuer.value_new_points()

    valued = valuer.grid
    summary = {
        "points": len(valued.points),
        "axes": {axis: list(moves) for axis, moves in valued.axes.items()},
        "ratio_of": valued.ratio_of,
    }
    figures = Figures({"grid": summary}, tables=grid_tables(valued), warnings=valuer.warnings)
    if valuer.screened:
        figures.tables["grid_screening"] = table_of([row for point in valued.points for row in valuer.screened[point]])
        figures.warnings.append(
            "Tail screening was used at every point. "
            "Review the evidence in the table grid_screening, or remove [screening]"
        )
    if valuer.risk and (liabilities := inputs.valuation.liabilities):
        estimator = grid_estimator.Estimator(valued.axes, valued.surfaces(), valuer.risk.value, liabilities.run.inforce)
        figures.files[grid_estimator.NAME] = grid_estimator.estimator_bytes(estimator)
        figures.tables["single_scenarios"] = single_scenario_table(estimator.risk.singles, estimator.surfaces)
        figures.warnings += without_ratio(estimator.surfaces)
        summary["valuation_rate"] = estimator.risk.rate
    return figures


class _GridValuer:
    """It streams the points' work through the session, and fills `grid` with what comes back."""

    def __init__(self, inputs: Inputs, session: Session, scenarios: ScenarioSet) -> None:
        self._settings, self._block = _check_grid(inputs)
        self._valuation = inputs.valuation
        self._session = session
        self._scenarios = scenarios
        self._chunks = stage_chunks(session, self._valuation.contracts, self._valuation.months)
        self.grid = ValuedGrid(self._settings.axes, self._settings.ratio_of)
        self.warnings: list[str] = []
        self.screened: dict[Point, list[dict[str, Any]]] = {}
        self.risk: Shared | None = None
        # It is fixed here, since a point that is added later may be nearer to today's market.
        self._centre = self.grid.centre
        if any(self._centre) and self._block:
            nearest = ", ".join(f"{axis} {move:g}" for axis, move in self.grid.named(self._centre).items())
            self.warnings.append(
                f"The grid has no unshocked point, so the single scenario is chosen at {nearest}. "
                "Add 0 to each axis to choose it at today's market"
            )

    def value_new_points(self) -> None:
        points = [point for point in self.grid.points if point not in self.grid.values]
        exposures: dict[Point, dict[str, dict[str, Exposure]]] = {}
        unmeasured: list[Point] = []

        def measure(risk: Shared, point: Point) -> Job[None]:
            shock = Shock.at(self.grid.named(point))
            chunks = shocked_chunks(self._valuation, self._chunks, shock)
            exposures[point] = yield from exposures_of(risk, chunks, shock.rate_shift)

        def measures() -> Iterator[Job[None]]:
            while self.risk and unmeasured:
                yield measure(self.risk, unmeasured.pop())

        def jobs() -> Iterator[Job[None]]:
            """Risk Elements wait for the centre. They are short steps, which would leave cores idle if done last."""
            for point in sorted(points, key=lambda point: point != self._centre):
                yield self._value(point)
                unmeasured.append(point)
                yield from measures()

        months = sum(chunk.months for chunk in self._chunks)
        first_round = sum(work.cost for work in works_under(next(self._value(points[0]))))
        value_cost = max(first_round, months * len(self._scenarios.numbers))
        measure_cost = months * VECTOR if self._block else 0
        finish_each(self._session, jobs(), len(points) * (value_cost + measure_cost))
        if self.risk:
            finish_each(self._session, measures(), len(unmeasured) * measure_cost)
        for point, by_basis in exposures.items():
            values = self.grid.values[point]
            values |= {basis: value.with_exposures(by_basis[basis]) for basis, value in values.items()}

    def refine(self) -> bool:
        """Add a move to the axis that is least accurate, unless the tolerance holds or no more may be added."""
        tolerance = self._settings.tolerance
        worst = least_accurate(accuracy for _, accuracy in self.grid.accuracies()) if tolerance else None
        if not tolerance or worst is None or (worst.share is not None and worst.share <= tolerance):
            return False
        if self.grid.widen(worst, self._settings.most_points):
            return True
        error = "not known" if worst.share is None else f"{worst.share:.2%} of the excess"
        self.warnings.append(
            f"grid.tolerance does not hold: with {len(self.grid.points):,} points the leave-one-out error along "
            f"{key_of(worst.axis)} is {error}. Raise grid.most_points or grid.tolerance"
        )
        return False

    def _value(self, point: Point) -> Job[None]:
        shock = Shock.at(self.grid.named(point))
        chunks = shocked_chunks(self._valuation, self._chunks, shock)
        tails = yield from tails_in_market(self._valuation, chunks, self._scenarios, shock)
        if point == self._centre:
            if self._block:
                singles = single_scenarios(tails, self._settings.reserve_held)
                self.risk = Shared(risk_basis(self._block, self._settings, singles, self._scenarios, self._session))
            self.warnings += horizon_warnings(tails, self._valuation.run.projection.years)
        if evidence := screening_of(self._valuation, tails).tables.get("screening"):
            self.screened[point] = [self.grid.named(point) | row for row in evidence.to_pylist()]
        self.grid.values[point] = {basis: PointValue.of(tail) for basis, tail in tails.items()}
