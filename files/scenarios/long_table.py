"""A table with a row per scenario and month, in any order: seriatim's own, or the NAIC's GOES file."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from ...engine.core.arrays import Floats, Ints
from ...engine.core.errors import Advice, Fault, InputError, Topic
from ...engine.scenarios.names import INDICES, TENORS, is_yield, standard_name
from ..faults import Faults
from ..tables import Column, Sheet, TableSource, plain_name, read_batches
from . import goes
from .raw import FileLayout, Origin, RawSet, Request, Spool, too_short

SCENARIO = Column("scenario", "integer", required=True, low=0, aliases=("scen", "scenario_id", "scenario_number"))
_MONTH = Column("month", "integer", required=True, low=0, aliases=("time",))
_KEYS = (SCENARIO, _MONTH, Column("weight", "number", low=0))


class _Headers:
    """Decides which series each header belongs to. A GOES fund has two columns, whose sum is its return."""

    def __init__(self, request: Request) -> None:
        self._source, self._needed = request.source, request.needed
        self.series: dict[str, tuple[str, str]] = {}
        keys = {column.name.upper() for column in _KEYS}
        self._renamed = {standard_name(name): name for name in self._source.columns if name.upper() not in keys}
        self.listed = [*_KEYS, *(self._column(name, series, "") for series, name in self._renamed.items())]

    def other(self, header: str) -> Column | None:
        series: str | None = standard_name(header)
        part = ""
        if goes.is_treasury(header):
            series = goes.tenor(header, self._source.goes_curve)
        elif of_fund := goes.fund_part(header):
            series, part = of_fund
        # Any other name with the yields' prefix would be taken for a tenor.
        if not series or series in self._renamed or (series.startswith("UST_") and not is_yield(series)):
            return None
        return self._column(header, series, part)

    def _column(self, name: str, series: str, part: str) -> Column:
        self.series[name] = series, part
        needed = series in self._needed
        # A return has no value at month 0.
        may_be_empty = not is_yield(series) and bool(part or "returns" in (self._source.form or ""))
        return Column(name, "rate", required=needed and not may_be_empty, high=np.inf, lenient=not needed)

    def columns_by_series(self, sheet: Sheet) -> dict[str, list[str]]:
        columns: dict[str, list[str]] = {}
        for name in sheet.table.column_names:
            if name in self.series:
                columns.setdefault(self.series[name][0], []).append(name)
        for series, names in list(columns.items()):
            parts = {self.series[name][1] for name in names}
            if len(names) == 1 and parts != {""}:
                problem = f"column {names[0]} is only a part of {series}, whose return is Price plus Income"
                report = sheet.flag_file if series in self._needed else sheet.warn_file
                report(problem, "Add the other part, or remove this one")
                del columns[series]
            elif len(names) > 1 and (len(names) > 2 or parts != set(goes.PARTS)):
                sheet.stop(f"columns {' and '.join(names)} both give {series}", "Remove one")
        return columns


def read_long_table(request: Request, faults: Faults, spool: Spool) -> RawSet:
    source = request.source
    months = request.months
    headers = _Headers(request)
    table = source.table_at(source.path or "scenarios", source.columns)
    keys: list[Ints] = []
    weights, last, name = [], -1, table.path
    columns: dict[str, list[str]] = {}
    for sheet in _batches(table, headers, request, faults):
        if not keys:
            name = sheet.name
            columns = headers.columns_by_series(sheet)
            faults.add(*request.lacking(name, columns))
        scenario, month = (sheet.table[column].fill_null(-1).to_numpy() for column in ("scenario", "month"))
        last = max(last, month.max(initial=-1))
        kept = (scenario >= 0) & (month >= 0) & (month <= months)
        keys.append(np.stack([scenario[kept], month[kept], sheet.rows[kept]]))
        if "weight" in sheet:
            weights.append(sheet.numbers("weight")[kept])
        if columns:
            spool.append(np.array([sum(sheet.numbers(part)[kept] for part in parts) for parts in columns.values()]).T)
    if last < 0:
        faults.stop(f"{name}: no scenarios. It needs a row for each scenario and month")
    if not columns:
        faults.stop(f"{name}: no index or yield. It needs a column for each, such as US and UST_1y")
    scenario, month, rows = np.concatenate(keys, axis=1)
    del keys
    if last < months and not request.or_fewer:
        faults.add(too_short(name, last, months))
    numbers, places = _arrange(name, scenario, month, rows, min(months, int(last)), faults)

    def values(positions: Ints) -> dict[str, Floats]:
        cells = spool.take(places[positions])
        return {series: np.ascontiguousarray(cells[:, :, at].T) for at, series in enumerate(columns)}

    origins = {
        series: Origin(
            name, " + ".join(sheet.headers[part] for part in parts), lambda month, at: rows[places[at, month]]
        )
        for series, parts in columns.items()
    }
    indices = [parts for series, parts in columns.items() if not is_yield(series)]
    is_goes = any(len(parts) == 2 for parts in indices)
    if is_goes and any(len(parts) == 1 for parts in indices):
        plain = [series for series, parts in columns.items() if len(parts) == 1 and not is_yield(series)]
        origins = {series: origin for series, origin in origins.items() if series not in plain}
        problem = (
            f"{name}: {', '.join(plain)} is not read: in a GOES file an index has a Price and an Income column. "
            "Give it both, or remove it"
        )
        (faults.add if request.needed.intersection(plain) else faults.warn)(problem)
    unused = [header for header in sheet.unused if not goes.is_treasury(header)]
    name_them = f"Name any that should be used in {request.key}.columns, and remove the rest"
    mend = Advice("columns", name_them, otherwise="Rename any that should be used, and remove the rest")
    notes = [f"{name}: not used: column {', '.join(unused)}. {mend.worded(faults.flags)}"] if unused else []
    weight = _weights(name, np.concatenate(weights)[places], rows[places], faults) if weights else None
    layout: FileLayout = "goes" if is_goes or any(map(goes.is_treasury, sheet.headers.values())) else "long"
    return RawSet(name, layout, numbers, origins, values, notes, "returns" if is_goes else None, weight)


def _batches(table: TableSource, headers: _Headers, request: Request, faults: Faults) -> Iterator[Sheet]:
    try:
        yield from read_batches(table, headers.listed, faults, given=request.given, other=headers.other)
    except InputError:
        stem = standard_name(PurePath(plain_name(table.path)).stem)
        if stem in (*INDICES, *TENORS):
            faults.stop(f"{table.path}: if this is one of the Academy's files, give the folder that holds them")
        raise


def _arrange(name: str, scenario: Ints, month: Ints, rows: Ints, months: int, faults: Faults) -> tuple[Ints, Ints]:
    """Return the scenario numbers, and the place in the spool of each one's months. Stop at gaps and repeats."""
    order = np.lexsort((month, scenario))
    scenario, month = scenario[order], month[order]
    same = scenario[1:] == scenario[:-1]
    steps = np.diff(month)[same]
    if steps.size > 1 and steps[0] > 1 and np.all(steps == steps[0]):
        faults.stop(
            f"{name}, column month: the step is {steps[0]} months, and must be one. Write the scenarios again with "
            "every month from 0"
        )
    again = np.flatnonzero(same & (month[1:] == month[:-1])) + 1
    opens = np.concatenate([[True], ~same])[: len(month)]
    expected = np.where(opens, 0, np.roll(month, 1) + 1)
    after_gap = np.flatnonzero(month > expected)
    early = np.flatnonzero(np.roll(opens, -1) & (month < months))

    def repeats(n: int) -> str:
        at = again[n]
        return f"scenario {scenario[at]} has month {month[at]} twice, here and in row {rows[order[at - 1]]:,}"

    def skips(n: int) -> Fault:
        at = after_gap[n]
        gap = f"month {expected[at]}" + (f" to {month[at] - 1}" if month[at] - 1 > expected[at] else "")
        return Fault(f"scenario {scenario[at]} has no {gap}, a gap before this row", "Give every month from 0")

    def ends(n: int) -> Fault:
        at = early[n]
        problem = f"scenario {scenario[at]} is too short: it has no month {month[at] + 1}, and must reach {months}"
        return Fault(problem, topic=Topic.SHORT_SCENARIOS)

    faults.add_rows(name, "month", rows[order[again]], repeats, "repeated")
    faults.add_rows(name, "month", rows[order[after_gap]], skips, "gap")
    faults.add_rows(name, "month", rows[order[early]], ends, "short")
    if not month.size or not months:
        faults.stop(f"{name}: no scenario has months 0 and 1. Months are counted from 0, the valuation date")
    if again.size or after_gap.size or early.size:
        faults.stop()
    return scenario[opens], order.reshape(-1, months + 1)


def _weights(name: str, weights: Floats, rows: Ints, faults: Faults) -> Floats:
    """Return each scenario's weight, which stands in its month 0 and may be repeated in the others."""
    bad = (weights != weights[:, :1]) & ~np.isnan(weights)
    bad[:, 0] = np.isnan(weights[:, 0])
    problem = "a scenario needs its weight at month 0, and the same or none in its other months"
    faults.add_rows(name, "weight", rows[bad], lambda _: problem, "weight")
    return weights[:, 0].copy()
