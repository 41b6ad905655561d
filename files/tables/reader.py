"""The one reader of tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Ints
from ..faults import Faults, locate
from .cells import CellReader
from .columnar import open_given, open_parquet
from .delimited import open_delimited
from .grid import Block, Grid, as_text, headline, quoted
from .header import Other, Wanted
from .limits import Unreadable
from .margins import Totals, filled_blocks, looks_like_data, split_foot
from .packed import GZIP, ZIP, open_unpacked
from .sheet import Sheet
from .source import Column, TableSource
from .workbook import open_workbook

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "is an old-style or password-protected workbook. Save it as xlsx with no password, or as CSV",
    GZIP: "is packed twice. Unpack it first",
    **dict.fromkeys(
        (b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"),
        "is compressed, but not with zip or gzip. Unpack it first",
    ),
    b"%PDF": "is a PDF. Export the table as CSV or xlsx",
}


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    faults: Faults,
    *,
    given: Any = None,
    other: Other | None = None,
    headerless: bool = False,
) -> Sheet:
    """Bad cells go to `faults` and come back as nulls. A file that cannot be read, or lacks a column, raises."""
    sheets = list(read_batches(source, columns, faults, given=given, other=other, headerless=headerless))
    starts = np.cumsum([0, *map(len, sheets)])
    return replace(
        sheets[0],
        table=pa.concat_tables([sheet.table for sheet in sheets]),
        rows=np.concatenate([sheet.rows for sheet in sheets]),
        refused={
            name: np.concatenate([start + sheet.refused[name] for start, sheet in zip(starts, sheets, strict=False)])
            for name in sheets[0].refused
        },
    )


def read_batches(
    source: TableSource,
    columns: Sequence[Column],
    faults: Faults,
    *,
    given: Any = None,
    other: Other | None = None,
    headerless: bool = False,
) -> Iterator[Sheet]:
    """As `read_table`, a run of rows at a time. There is at least one."""
    name = source.path.replace("\\", "/").rpartition("/")[2]
    wanted = Wanted(columns, source.columns, other, headerless)
    try:
        grid = _open(source, wanted) if given is None else open_given(given, wanted)
        yield from _Reading(name, source, grid, wanted, faults).sheets()
    except Unreadable as error:
        faults.stop(f"{name}{error}")
    except FileNotFoundError:
        faults.stop(f"{source.path}: no such file")
    except (IsADirectoryError, NotADirectoryError):
        faults.stop(f"{source.path}: is not a file. Give the path of the table itself")
    except PermissionError:
        faults.stop(f"{source.path}: may not be read. Close it in other programs, and check its permissions")


def _open(source: TableSource, wanted: Wanted) -> Grid:
    """The content decides the format, since a name may not."""
    with open_unpacked(source.path) as stream:
        start = stream.read(1024)
    if start.startswith(ZIP):
        return open_workbook(source, wanted)
    if source.sheet is not None:
        raise Unreadable(": is not an xlsx workbook, so it has no sheets. Remove the setting sheet")
    if start.startswith(b"PAR1\x15"):
        return open_parquet(source.path, wanted)
    if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
        raise Unreadable(": is a tar archive. Unpack it first")
    for signature, problem in _REFUSED.items():
        if start.startswith(signature):
            raise Unreadable(f": {problem}")
    return open_delimited(source, start, wanted)


class _Reading:
    def __init__(self, name: str, source: TableSource, grid: Grid, wanted: Wanted, faults: Faults) -> None:
        self.name, self.grid, self.faults = name, grid, faults
        self.columns, problems = wanted.match(grid.headers)
        if problems:
            if grid.unknown_code_page and not "".join(grid.headers).isascii():
                problems.append("is not UTF-8, so its headers may be misread. Set encoding to its code page")
            faults.stop(*(f"{name}: {problem}" for problem in problems))
        self.headers = {column.name: headline(grid.headers[at]) for at, column in self.columns.items()}
        self.unused = [
            headline(header) or f"column {at + 1} (no header)"
            for at, header in enumerate(grid.headers)
            if at not in self.columns
        ]
        self.cells = CellReader(source, grid, self.columns, self._warn)
        self.sums = {at: 0.0 for at, column in self.columns.items() if column.kind == "number"}
        self.count = 0

    def _warn(self, column: Column, message: str) -> None:
        self.faults.warn(f"{self.name}, column {self.headers[column.name]}: {message}")

    def sheets(self) -> Iterator[Sheet]:
        self._report_titles()
        found_before = len(self.faults)
        for block, is_last in filled_blocks(self.grid.blocks()):
            end, totals, notes = split_foot(block, self.cells) if is_last else (len(block), None, {})
            yield self._sheet(block if end == len(block) else block.take(np.arange(end)))
            for row, note in sorted(notes.items()):
                self.faults.warn(
                    locate(
                        self.name,
                        row,
                        "",
                        f"the note {note} below the table is left out. Remove it, unless it changes what the rows mean",
                    )
                )
            if totals:
                self._tie(totals, sound=len(self.faults) == found_before)
            if is_last:
                return
        raise Unreadable(": has no rows below its header")

    def _report_titles(self) -> None:
        titles = []
        for row, title in enumerate(self.grid.titles, 1):
            if looks_like_data(title, self.columns):
                problem = (
                    f"is above the header, which is in row {len(self.grid.titles) + 1}. Move the header to the top"
                )
                self.faults.add_rows(self.name, "", np.array([row]), problem.format, "above")
            elif text := " ".join(" ".join(title).split()):
                titles.append(text)
        if titles:
            self.faults.warn(
                f"{self.name}: the title above the header is left out: {quoted(' / '.join(titles))}. "
                "Check that it gives no unit, such as thousands, and remove it"
            )

    def _sheet(self, block: Block) -> Sheet:
        if (ragged := np.flatnonzero(block.ragged)).size:
            self._report_ragged(block.rows[ragged], np.abs(block.ragged[ragged]))
            block = block.take(np.flatnonzero(block.ragged == 0))
        values, refused = {}, {}
        for at, column in self.columns.items():
            values[column.name], problems = self.cells.read(block.cells[at], column)
            refused[column.name] = np.concatenate([np.zeros(0, np.int64), *problems.values()])
            for problem, positions in () if column.lenient else problems.items():
                self._report(column, block.rows[positions], as_text(block.cells[at].take(positions)), problem)
            if at in self.sums:
                self.sums[at] += pc.sum(values[column.name], min_count=0).as_py()
        self.count += len(block)
        table = pa.table(values)
        sheet = Sheet(self.name, table, block.rows, self.unused, self.grid.sha256, self.headers, self.faults, refused)
        for column in self.columns.values():
            if column.required and values[column.name].null_count:
                sheet.flag(sheet.empty(column.name), column.name, "is empty")
        return sheet

    def _report(self, column: Column, rows: Ints, cells: pa.Array, problem: str) -> None:
        header = self.headers[column.name]
        self.faults.add_rows(self.name, header, rows, lambda n: f"{quoted(cells[n].as_py())} {problem}", problem)

    def _report_ragged(self, rows: Ints, lengths: Ints) -> None:
        width = len(self.grid.headers)

        def report(which: Any, mend: str) -> None:
            if (counts := lengths[which]).size:
                self.faults.add_rows(
                    self.name, "", rows[which], lambda n: f"the cells number {counts[n]:,}, not {width:,}. {mend}", mend
                )

        report(lengths > width, "Put quotes around a value that holds the separator, or give each column a header")
        report(lengths < width, "Complete it or, if rows leave out their empty last cells, set short_rows = true")

    def _tie(self, totals: Totals, sound: bool) -> None:
        """Sums prove nothing while cells are bad, and then the run stops anyway."""
        if not sound:
            return
        differences = totals.differences(self.sums, self.count)
        if not differences:
            tied = ", ".join(self.headers[self.columns[at].name] for at in totals.stated)
            outcome = (
                f"It agrees with the sum of {tied}. Remove it to end this warning"
                if tied
                else "It has no amount to agree with the rows. Check that it is not data, and remove it"
            )
            self.faults.warn(locate(self.name, totals.row, "", f"the totals row is left out. {outcome}"))
        for at, total in differences.items():
            problem = f"{total:,.2f} is not the sum of the rows above, {self.sums[at]:,.2f}. " + (
                "Find the rows that differ, or delete the totals row"
                if totals.certain
                else "If this is a row of the table, complete it or move it up; if it holds totals, mend or delete it"
            )
            header = self.headers[self.columns[at].name]
            self.faults.add_rows(self.name, header, np.array([totals.row]), problem.format, "totals")
