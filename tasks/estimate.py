"""A finished grid applied to the actual in-force file: steps 5 and 6 of the Interpolation Method (Q7.22(a))."""

import datetime
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..engine.core.errors import InputError
from ..engine.core.ledger import WHOLE_BLOCK
from ..engine.interpolation_method import Axes, Surface, accuracies, counted, least_accurate, value_at
from ..engine.shock import RATE_SHIFT, SHOCK, Shock
from ..files import storage
from ..files.faults import Faults, nearest
from ..files.grid_estimator import Estimator, load_estimator
from ..files.inforce.annuities import read_inforce
from ..files.results import load_results, replace_tables
from ..files.run_files.common import RunText
from ..files.run_files.variants import key_of
from ..files.stored.folder_lock import FolderLock
from ..files.tables.source import located
from .grids.elements import Elements, elements_of
from .grids.points import screening_of, tails_in_market
from .grids.sheet import added, interpolated, table_of, with_ratio, without_ratio
from .plan import stage_chunks
from .steps.execution import Execution, Progress
from .steps.jobs import finish
from .steps.work import InProcess, Shared, Work
from .valuation import Table, read_inputs

# Business seldom changes by this share between a grid and its estimate, so more suggests a wrong shock or file.
SURPRISING_CHANGE = 0.1
_MOST_THREADS = 8
_SUMMED = ("estimate", "cash_surrender_value", "payout_reserves", "risk_elements")
_RECORDED = (*_SUMMED, "ratio", "leave_one_out_error", "full_valuation", "error")


def estimate(
    grid: str | os.PathLike[str],
    inforce: Table,
    shock: float,
    *,
    at: Mapping[str, float] | None = None,
    valuation_date: datetime.date | None = None,
    verify: bool = False,
    scenarios: Table | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> dict[str, dict[str, Any]]:
    """By basis, the CTE Amount of `inforce`, a path or a table, estimated from the finished grid in the folder `grid`.

    `shock` is how far the variable funds have moved since the grid's date, and `at` gives its further axes by their
    columns. `verify` also values the file in full; `scenarios` is then the table that the grid was given, if any.
    """
    folder, execution = storage.absolute(grid).rstrip("/"), Execution(workers, address, progress=progress)
    estimator, faults = load_estimator(folder), Faults()
    point = _point(estimator.axes, shock, at or {}, faults)
    date = valuation_date or estimator.risk.block.valuation_date
    if date < estimator.risk.block.valuation_date:
        faults.add(f"--valuation-date: {date} is before the grid's, {estimator.risk.block.valuation_date}. Mend it")
    faults.raise_any()
    contracts = _read(estimator, inforce, valuation_date, faults)

    risk = replace(estimator.risk, block=replace(estimator.risk.block, valuation_date=date))
    session = _Threads(workers)
    chunks = stage_chunks(session, contracts, np.ones(len(contracts), np.int64))
    elements = finish(session, elements_of(Shared(risk), chunks, point.get(RATE_SHIFT, 0.0)))
    found = {basis: _estimate(estimator, basis, point, elements, faults) for basis in estimator.surfaces}
    full = _in_full(folder, inforce, scenarios, date, point, execution, faults) if verify else {}
    for basis, own in found.items():
        error = own["estimate"] - full[basis] if verify else None
        own |= {"valuation_date": date.isoformat(), "point": point, "full_valuation": full.get(basis), "error": error}
    _record(folder, found, faults)
    return {
        basis: own | {"warnings": [*faults.warnings, *without_ratio({basis: estimator.surfaces[basis]})]}
        for basis, own in found.items()
    }


class _Threads(InProcess):
    """The kernel frees the interpreter, and one scenario is too little work to start a cluster for."""

    def __init__(self, most: int | None) -> None:
        super().__init__()
        self._count = min(most or _MOST_THREADS, os.cpu_count() or 1)

    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        listed = list(works)
        with ThreadPoolExecutor(self._count) as threads:
            yield from zip(listed, threads.map(self.evaluate, listed), strict=True)


def _point(axes: Axes, shock: float, at: Mapping[str, float], faults: Faults) -> dict[str, float]:
    further = [axis for axis in axes if axis != SHOCK]
    for axis in at:
        if axis not in further:
            close = nearest(axis, further)
            mend = f'Did you mean "{close}"?' if close else f"Its further axes are: {', '.join(further) or 'none'}"
            faults.add(f'--at: the grid has no further axis "{axis}". {mend}')
    if unstated := [axis for axis in further if axis not in at]:
        faults.warn(f"--at does not give {', '.join(unstated)}, so no move is assumed there. State each with --at")
    point = {SHOCK: float(shock)} | {axis: float(at.get(axis, 0.0)) for axis in further}
    for axis, value in point.items():
        flag, values = "--shock" if axis == SHOCK else f"--at {axis}", axes[axis]
        if not -1 < value <= 1:
            faults.add(f"{flag}: {value:g} is not a move between -100% and 100%. Write a decimal: -0.05 for a 5% fall")
        elif not values[0] <= value <= values[-1]:
            faults.add(
                f"{flag}: {value:.15g} is outside the grid, which runs from {values[0]:g} to {values[-1]:g}, and the "
                f"method does not extrapolate. Add {value:.15g} to {key_of(axis)} and run `seriatim grid` into the "
                "same folder: only the new points are computed"
            )
    return point


def _read(estimator: Estimator, inforce: Table, date: datetime.date | None, faults: Faults) -> pa.Table:
    block, (path, given) = estimator.risk.block, located(inforce, "the table")
    source = estimator.source.model_copy(update={"path": path})
    youngest = {
        name: (max(each.youngest_age(False) for each in tables), max(each.youngest_age(True) for each in tables))
        for name, tables in ((name, (own.mortality, own.annuitant)) for name, own in block.decrements.items())
    }
    terms = (block.products, block.funds, date or block.valuation_date)
    read = read_inforce(source, *terms, faults, given=given, youngest_age=youngest)
    if date is None and any("after the valuation date" in problem for problem in faults.problems):
        faults.add(f"--valuation-date is not given, so it is the grid's, {block.valuation_date}. Give the file's date")
    faults.raise_any()
    groups, known = read.table["group"].unique().to_pylist(), estimator.risk.singles
    if strangers := sorted(set(groups) - set(known)):
        raise InputError(
            f"{read.sheet.name}: the grid valued no group {', '.join(strangers)}, only {', '.join(known)}. "
            "Put these contracts in one of those, or value a grid that has them"
        )
    if absent := sorted(set(known) - set(groups)):
        faults.warn(
            f"{read.sheet.name}: has no contract of group {', '.join(absent)}, so that adds nothing. "
            "Check that the file is the whole block"
        )
    return read.table


def _estimate(
    estimator: Estimator, basis: str, point: dict[str, float], elements: Elements, faults: Faults
) -> dict[str, Any]:
    axes, groups = estimator.axes, {}
    surfaces: Mapping[str, Surface] = estimator.surfaces[basis]
    ratio_of = next(iter(surfaces.values())).ratio_of
    for group, by_basis in elements.items():
        own, surface = by_basis[basis], surfaces[group]
        amount = _on_surface(surface, axes, point, own)
        groups[group] = {"estimate": amount, **own, **with_ratio(amount, own, ratio_of)}
        groups[group]["interpolated"] = interpolated(surface)
    total, surfaces = added(groups, _SUMMED), counted(surfaces)
    if WHOLE_BLOCK in surfaces:
        total["estimate"] = _on_surface(surfaces[WHOLE_BLOCK], axes, point, total)
    actual = total["cash_surrender_value"] + total["payout_reserves"]
    expected = sum(value_at(axes, surface.cash_values, point) for surface in surfaces.values())
    if abs(actual - expected) > SURPRISING_CHANGE * expected:
        faults.warn(
            f"The file's cash value is {actual:,.0f}, and that of the grid's block at this point {expected:,.0f}. "
            "Check the shock and the file: the method assumes much the same business"
        )
    by_axis = accuracies(axes, surfaces.values())
    worst = least_accurate(by_axis.items())
    errors = [each.error for each in by_axis.values()]
    return {
        **total,
        **with_ratio(total["estimate"], total, ratio_of),
        "leave_one_out_error": None if None in errors else max(filter(None, errors), default=0.0 if errors else None),
        "next_point": worst and {worst[0]: worst[1].next_point},
        "groups": groups,
    }


def _on_surface(surface: Surface, axes: Axes, point: dict[str, float], amounts: Mapping[str, float]) -> float:
    cash_value = amounts["cash_surrender_value"] + amounts["payout_reserves"]
    return surface.estimate(axes, point, cash_value, amounts["risk_elements"])


def _in_full(
    folder: str,
    inforce: Table,
    scenarios: Table | None,
    date: datetime.date,
    point: dict[str, float],
    execution: Execution,
    faults: Faults,
) -> dict[str, float]:
    """On the grid's own run file and scenarios, with rates and hedges moved to the point."""
    from .steps.session import open_session, starting_early

    manifest = load_results(folder).manifest
    stated = manifest["run_file"]
    text = RunText(stated["as_given"] | {"valuation_date": date}, stated["name"], stated["folder"], {})
    with starting_early(execution, folder):
        inputs = read_inputs(text, inforce, scenarios)
        with open_session(folder, execution) as session:
            valuation, scenario_set = inputs.valuation, inputs.scenarios(session)
            for location, digest in inputs.hashes(scenario_set).items():
                if location != valuation.run.inforce.path and manifest["inputs"].get(location, digest) != digest:
                    faults.warn(
                        f"{location} has changed since the grid, so the full valuation differs by that too. "
                        "Restore it, or run the grid again"
                    )
            chunks = stage_chunks(session, valuation.contracts, valuation.months)
            tails = finish(session, tails_in_market(valuation, chunks, scenario_set, Shock.at(point)))
    if screening_of(valuation, tails).tables:
        faults.warn(
            "The full valuation used tail screening, as the grid's run file asks. "
            "Remove [screening] there to project every scenario"
        )
    return {basis: tail.amount for basis, tail in tails.items()}


def _record(folder: str, found: dict[str, dict[str, Any]], faults: Faults) -> None:
    """In the grid's table `estimates`, in place of any earlier estimate for the same date and point."""
    rows = [
        {"basis": basis, "valuation_date": own["valuation_date"], **own["point"], **{n: own[n] for n in _RECORDED}}
        for basis, own in found.items()
    ]
    keys = [name for name in rows[0] if name != "basis" and name not in _RECORDED]
    try:
        lock = FolderLock(folder, logging.getLogger("seriatim").warning)
        try:
            earlier = load_results(folder).tables.get("estimates")
            kept = [row for row in (earlier.to_pylist() if earlier else ()) if any(row[n] != rows[0][n] for n in keys)]
            replace_tables(folder, {"estimates": table_of([*kept, *rows])})
        finally:
            lock.withdraw()
    except (InputError, OSError) as error:
        faults.warn(f"The estimate is not recorded in the grid's folder: {error}. Make it writable, and estimate again")
