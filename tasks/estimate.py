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

from ..engine.core.errors import InputError, Topic
from ..engine.interpolation_method import Axes, Estimate, Exposure, Surface, estimate_at
from ..engine.shock import RATE_SHIFT, SHOCK, Shock
from ..files import storage
from ..files.faults import Faults, did_you_mean
from ..files.grid_estimator import Estimator, load_estimator
from ..files.inforce.annuities import read_inforce
from ..files.results import load_results
from ..files.results_writer import replace_tables
from ..files.run_files.common import RunText
from ..files.run_files.variants import key_of
from ..files.stored.folder_lock import FolderLock
from ..files.tables.source import located
from .grids.elements import exposures_of
from .grids.points import screening_of, tails_in_market
from .grids.sheet import ratio_columns, without_ratio
from .inputs import Table
from .liabilities import youngest_ages
from .plan import stage_chunks
from .result_tables import table_of
from .steps.execution import Execution, Progress
from .steps.jobs import finish
from .steps.work import InProcess, Shared, Work
from .valuation import read_inputs

_MOST_THREADS = 8
_AMOUNTS = ("estimate", "cash_surrender_value", "payout_reserves", "risk_elements")
_RECORDED = (*_AMOUNTS, "ratio", "leave_one_out_error", "full_valuation", "error")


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
    """Estimate by basis the CTE Amount of `inforce`, a path or a table, from the finished grid in the folder `grid`.

    `shock` is how far the variable funds have moved since the grid's date, and `at` gives its further axes by their
    columns. `verify` also values the file in full; `scenarios` is then the table that the grid was given, if any.
    """
    folder = storage.absolute(grid).rstrip("/")
    execution = Execution(workers, address, progress=progress)
    estimator = load_estimator(folder)
    block = estimator.risk.block
    faults = Faults()
    point = _point(estimator.axes, shock, at or {}, faults)
    date = valuation_date or block.valuation_date
    if date < block.valuation_date:
        faults.add(f"--valuation-date: {date} is before the grid's, {block.valuation_date}. Mend it")
    faults.raise_any()
    contracts = _read(estimator, inforce, valuation_date, faults)

    risk = Shared(replace(estimator.risk, block=replace(block, valuation_date=date)))
    session = _Threads(workers)
    chunks = stage_chunks(session, contracts, np.ones(len(contracts), np.int64))
    exposures = finish(session, exposures_of(risk, chunks, point.get(RATE_SHIFT, 0.0)))
    answers = {}
    for basis, surfaces in estimator.surfaces.items():
        estimated = estimate_at(estimator.axes, surfaces, point, exposures[basis])
        if estimated.is_surprising:
            faults.warn(
                f"The file's cash value is {estimated.exposure.cash_value:,.0f}, and that of the grid's block at this "
                f"point {estimated.grid_cash_value:,.0f}. "
                "Check the shock and the file: the method assumes much the same business"
            )
        answers[basis] = _answer(estimated, surfaces, exposures[basis])
    in_full = _in_full(folder, inforce, scenarios, date, point, execution, faults) if verify else {}
    for basis, answer in answers.items():
        answer |= {"valuation_date": date.isoformat(), "point": point, "full_valuation": in_full.get(basis)}
        answer["error"] = answer["estimate"] - in_full[basis] if verify else None
    _record(folder, answers, faults)
    return {
        basis: answer | {"warnings": [*faults.warnings, *without_ratio({basis: estimator.surfaces[basis]})]}
        for basis, answer in answers.items()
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
            mend = did_you_mean(axis, further, f"Its further axes are: {', '.join(further) or 'none'}")
            faults.add(f'--at: the grid has no further axis "{axis}". {mend}')
    if unstated := [axis for axis in further if axis not in at]:
        faults.warn(f"--at does not give {', '.join(unstated)}, so no move is assumed there. State each with --at")
    point = {SHOCK: float(shock)} | {axis: float(at.get(axis, 0.0)) for axis in further}
    for axis, value in point.items():
        flag = "--shock" if axis == SHOCK else f"--at {axis}"
        values = axes[axis]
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
    block = estimator.risk.block
    path, table = located(inforce, "the table")
    source = estimator.source.model_copy(update={"path": path})
    youngest = {product: youngest_ages([block], product) for product in block.products}
    terms = (block.products, block.funds, date or block.valuation_date)
    read = read_inforce(source, *terms, faults, given=table, youngest_age=youngest)
    if date is None and faults.has(Topic.LATE_ISSUE_DATE):
        faults.add(f"--valuation-date is not given, so it is the grid's, {block.valuation_date}. Give the file's date")
    faults.raise_any()
    groups = read.table["group"].unique().to_pylist()
    known = estimator.risk.singles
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


def _answer(estimated: Estimate, surfaces: Mapping[str, Surface], exposures: Mapping[str, Exposure]) -> dict[str, Any]:
    ratio_of = next(iter(surfaces.values())).ratio_of
    groups = {
        group: {"estimate": amount, **exposures[group].details, **ratio_columns(amount, exposures[group], ratio_of)}
        | {"interpolated": surfaces[group].interpolated}
        for group, amount in estimated.by_group.items()
    }
    worst = estimated.least_accurate
    return {
        "estimate": estimated.amount,
        **ratio_columns(estimated.amount, estimated.exposure, ratio_of),
        "leave_one_out_error": estimated.leave_one_out_error,
        "next_point": worst and {worst.axis: worst.next_point},
        "groups": groups,
    }


def _in_full(
    folder: str,
    inforce: Table,
    scenarios: Table | None,
    date: datetime.date,
    point: dict[str, float],
    execution: Execution,
    faults: Faults,
) -> dict[str, float]:
    """Value the file on the grid's own run file and scenarios, with rates and hedges moved to the point."""
    from .steps.session import open_session, starting_early  # An estimate alone needs no cluster.

    manifest = load_results(folder).manifest
    stated = manifest["run_file"]
    text = RunText(stated["as_given"] | {"valuation_date": date}, stated["name"], stated["folder"], {})
    with starting_early(execution, folder):
        inputs = read_inputs(text, inforce, scenarios)
        with open_session(folder, execution) as session:
            valuation = inputs.valuation
            scenario_set = inputs.scenarios(session)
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


def _record(folder: str, answers: dict[str, dict[str, Any]], faults: Faults) -> None:
    """Write to the grid's table `estimates`, in place of any earlier estimate for the same date and point."""
    rows = []
    for basis, answer in answers.items():
        place = {"valuation_date": answer["valuation_date"], **answer["point"]}
        rows.append({"basis": basis, **place, **{name: answer[name] for name in _RECORDED}})
    try:
        lock = FolderLock(folder, logging.getLogger("seriatim").warning)
        try:
            earlier = load_results(folder).tables.get("estimates")
            kept = [row for row in (earlier.to_pylist() if earlier else ()) if not place.items() <= row.items()]
            replace_tables(folder, {"estimates": table_of([*kept, *rows])})
        finally:
            lock.withdraw()
    except (InputError, OSError) as error:
        faults.warn(f"The estimate is not recorded in the grid's folder: {error}. Make it writable, and estimate again")
