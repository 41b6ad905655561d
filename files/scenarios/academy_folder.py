"""The Academy's layout: a headerless file per series, with a row per scenario and a column per month from 0."""

from dataclasses import replace

import numpy as np

from ...engine.core.arrays import Floats, Ints
from ...engine.scenarios.names import INDICES, in_usual_order, is_yield, standard_name
from .. import storage
from ..faults import Faults
from ..tables import Column, plain_name, read_batches
from .raw import Origin, RawSet, Request, Spool, too_short, unusable

_ENDINGS = ("csv", "tsv", "txt", "xlsx")


def series_files(request: Request, faults: Faults) -> dict[str, str]:
    """Return each series' location. The workbook also writes random draws, so other names must be asked for."""
    folder = request.source.path or ""
    renamed = {file.upper(): standard_name(series) for series, file in request.source.columns.items()}
    wanted = {*INDICES, *renamed.values(), *request.needed}
    files: dict[str, str] = {}
    for file in storage.names_in(folder):
        stem, _, ending = plain_name(file).rpartition(".")
        stated_name = renamed.get(file.upper()) or renamed.get(stem.upper())
        series = stated_name or standard_name(stem)
        if not stated_name and series in renamed.values():
            continue
        if ending.lower() in _ENDINGS and (series in wanted or is_yield(series)):
            if series in files:
                faults.stop(f"{folder}: {files[series].rpartition('/')[2]} and {file} both give {series}. Remove one")
            files[series] = storage.join(folder, file)
    if not files:
        faults.stop(f"{folder}: the folder has none of the Academy's files, such as US.csv and UST_1y.csv")
    return files


def read_academy_folder(request: Request, faults: Faults, spool: Spool) -> RawSet:
    files = series_files(request, faults)
    needed = request.needed
    folder = (request.source.path or "").rstrip("/").rpartition("/")[2]
    faults.add(*request.lacking(folder, files))
    origins: dict[str, Origin] = {}
    starts: dict[str, int] = {}
    notes, count, first = [], 0, ""
    # The first file sets the shape of the others, so it is one that matters.
    for series in sorted(files, key=lambda series: (series not in needed, series != "US")):
        file_faults = faults if series in needed else Faults(faults.flags)
        start = len(spool)
        with file_faults.gather():
            name, rows, months = _read_file(request, files[series], file_faults, spool)
            request = replace(request, months=months, or_fewer=False)
            count, first = count or len(rows), first or name
            if len(rows) != count:
                file_faults.stop(
                    f"{name}: {len(rows):,} rows, but {first} has {count:,}. Row k of every file is scenario k"
                )
            if series in needed or not file_faults:
                origins[series] = _origin(name, rows)
                starts[series] = start
        if request.or_fewer:
            faults.stop(*(file_faults if file_faults is not faults else ()))
        if series not in needed and file_faults:
            notes.append(unusable(series, file_faults))
    if not origins:
        faults.stop(*notes)

    def values(positions: Ints) -> dict[str, Floats]:
        return {series: np.ascontiguousarray(spool.take(start + positions).T) for series, start in starts.items()}

    origins = {name: origins[name] for name in in_usual_order(origins)}
    return RawSet(folder, "academy", np.arange(1, count + 1), origins, values, notes)


def _origin(name: str, rows: Ints) -> Origin:
    return Origin(name, "", lambda _, positions: rows[positions])


def _read_file(request: Request, location: str, faults: Faults, spool: Spool) -> tuple[str, Ints, int]:
    """Spool the file. Return its name, the row of each scenario and its last month."""

    def column(position: str) -> Column | None:
        if int(position) > request.months + 1:
            return None
        # Bad cells are named later, in one line for the file and not in one for each of its hundreds of columns.
        return Column(position, "rate", high=np.inf, lenient=True)

    rows: list[Ints] = []
    name, last = location, 0
    for sheet in read_batches(request.source.table_at(location, {}), [], faults, other=column, headerless=True):
        name = sheet.name
        last = sheet.table.num_columns - 1
        if last < (1 if request.or_fewer else request.months):
            faults.stop(too_short(name, max(last, 0), request.months))
        cells = np.array([sheet.numbers(position) for position in sheet.table.column_names]).T
        if not rows and len(cells) > 1:
            if last > 1 and (np.all(np.diff(cells[0, 1:]) == 1) or np.isnan(cells[0]).all()):
                faults.stop(f"{name}, row {sheet.rows[0]}: this is a title or header. The layout has none: remove it")
            if np.all(np.diff(cells[:, 0]) == 1):
                faults.stop(f"{name}, column 1: this numbers the scenarios. The first column is month 0: remove it")
        spool.append(cells)
        rows.append(sheet.rows)
    if not sum(map(len, rows)):
        faults.stop(f"{name}: no scenarios. It needs a row for each")
    return name, np.concatenate(rows), last
