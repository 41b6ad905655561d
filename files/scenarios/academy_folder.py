"""The Academy's layout: a headerless file per series, with a row per scenario and a column per month from 0."""

from collections.abc import Mapping

import numpy as np

from ...engine.arrays import Floats, Ints
from ...engine.scenarios.names import INDICES, is_yield, standard_name
from .. import storage
from ..faults import Faults
from ..tables import Column, TableSource, read_batches
from .raw import Origin, RawSet, Spool, lacking, too_short
from .settings import ScenarioSource

_ENDINGS = ("csv", "tsv", "txt", "xlsx")


def series_files(source: ScenarioSource, needs: Mapping[str, str], faults: Faults) -> dict[str, str]:
    """Each series' location. The workbook also writes random draws there, so other names count only if asked for."""
    folder = source.path or ""
    renamed = {file.upper(): standard_name(series) for series, file in source.columns.items()}
    wanted = {*INDICES, *renamed.values(), *(standard_name(name) for name in needs)}
    files: dict[str, str] = {}
    for file in storage.names_in(folder):
        stem, _, ending = file.rpartition(".")
        own_name = renamed.get(file.upper()) or renamed.get(stem.upper())
        series = own_name or standard_name(stem)
        if not own_name and series in renamed.values():
            continue
        if ending.lower() in _ENDINGS and (series in wanted or is_yield(series)):
            if series in files:
                faults.stop(f"{folder}: {files[series].rpartition('/')[2]} and {file} both give {series}. Remove one")
            files[series] = storage.join(folder, file)
    if not files:
        faults.stop(f"{folder}: the folder has none of the Academy's files, such as US.csv and UST_1y.csv")
    return files


def read_academy_folder(
    source: ScenarioSource,
    files: Mapping[str, str],
    months: int | None,
    needs: Mapping[str, str],
    key: str,
    faults: Faults,
    spool: Spool,
) -> RawSet:
    """Without `months`, as many as the first needed file has."""
    folder = (source.path or "").rstrip("/").rpartition("/")[2]
    for problem in lacking(folder, list(files), needs, key):
        faults.add(problem)
    needed = {standard_name(name) for name in needs}
    origins: dict[str, Origin] = {}
    starts: dict[str, int] = {}
    notes, count, first = [], 0, ""
    for series in sorted(files, key=lambda series: (series not in needed, series != "US")):
        own = faults if series in needed else Faults()
        known, start = len(own), len(spool)
        with own.gather():
            name, rows, months = _read_file(source, files[series], months, own, spool)
            count, first = count or len(rows), first or name
            if len(rows) != count:
                own.stop(f"{name}: {len(rows):,} rows, but {first} has {count:,}. Row k of every file is scenario k")
            if series in needed or len(own) == known:
                origins[series], starts[series] = _origin(name, rows), start
        if series not in needed and own.problems:
            notes.append(f"{series} cannot be used, and nothing needs it: {own.problems[0]}")
    if not origins:
        faults.stop(*(() if faults.problems else notes))

    def values(positions: Ints) -> dict[str, Floats]:
        return {series: np.ascontiguousarray(spool.take(start + positions).T) for series, start in starts.items()}

    return RawSet(folder, np.arange(1, count + 1), dict(sorted(origins.items())), values, notes)


def _origin(name: str, rows: Ints) -> Origin:
    return Origin(name, "", lambda _, positions: rows[positions])


def _read_file(
    source: ScenarioSource, location: str, months: int | None, faults: Faults, spool: Spool
) -> tuple[str, Ints, int]:
    def column(position: str) -> Column | None:
        if months is not None and int(position) > months + 1:
            return None
        return Column(position, "rate", required=True, low=-np.inf, high=np.inf)

    table = TableSource(**source.model_dump(include={"sheet", "encoding", "delimiter", "decimal"}), path=location)
    name, rows, last = location, [], 0
    for sheet in read_batches(table, [], faults, other=column, headerless=True):
        name, last = sheet.name, sheet.table.num_columns - 1
        if last < (months or 1):
            faults.stop(too_short(name, max(last, 0), months or 1))
        spool.append(np.array([sheet.numbers(position) for position in sheet.table.column_names]).T)
        rows.append(sheet.rows)
    if not sum(map(len, rows)):
        faults.stop(f"{name}: no scenarios. It needs a row for each")
    return name, np.concatenate(rows), last
