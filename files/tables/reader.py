"""The one reader of tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Ints
from ...engine.core.errors import Advice, Fault
from ..faults import Faults
from .cells import CellReader
from .columnar import open_given, open_parquet
from .decoding import SAVE_AS_UNICODE
from .delimited import open_delimited
from .header import Other, WantedColumns
from .limits import Unreadable
from .margins import Totals, filled_batches, looks_like_data, split_foot
from .packed import GZIP, ZIP, open_unpacked
from .raw_table import RawTable, RowBatch, as_text, headline, quoted
from .sheet import Sheet
from .source import Column, TableSource
from .workbook import open_workbook

_UNPACK = "Unpack it first"
_COMPRESSED = (b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_REFUSED: dict[bytes | tuple[bytes, ...], tuple[str, str]] = {
    _OLD_WORKBOOK: ("is an old-style or password-protected workbook", "Save it as xlsx with no password, or as CSV"),
    GZIP: ("is packed twice", _UNPACK),
    _COMPRESSED: ("is compressed, but not with zip or gzip", _UNPACK),
    b"%PDF": ("is a PDF", "Export the table as CSV or xlsx"),
}
_STATE_CODE_PAGE = Advice(
    "encoding", "Set encoding to its code page", as_flag="Set --encoding to its code page", otherwise=SAVE_AS_UNICODE
)
_COMPLETE_ROW = Advice(
    "short_rows",
    "Complete it or, if rows leave out their empty last cells, set short_rows = true",
    otherwise="Complete it",
)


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
    """Read as `read_table` does, but a batch of rows at a time. There is at least one batch."""
    name = source.path.replace("\\", "/").rpartition("/")[2]
    wanted = WantedColumns(columns, source.columns, other, headerless)
    try:
        raw = _open(source, wanted) if given is None else open_given(given, wanted)
        yield from _Reading(name, source, raw, wanted, faults).sheets()
    except Unreadable as error:
        faults.stop(error.in_file(name))
    except FileNotFoundError:
        faults.stop(Fault("no such file", file=source.path))
    except (IsADirectoryError, NotADirectoryError):
        faults.stop(Fault("is not a file", "Give the path of the table itself", file=source.path))
    except PermissionError:
        faults.stop(Fault("may not be read", "Close it in other programs, and check its permissions", file=source.path))


def _open(source: TableSource, wanted: WantedColumns) -> RawTable:
    """The content decides the format, since a name may not."""
    with open_unpacked(source.path) as stream:
        start = stream.read(1024)
    if start.startswith(ZIP):
        return open_workbook(source, wanted)
    if source.sheet is not None:
        raise Unreadable("is not an xlsx workbook, so it has no sheets", "Remove the setting sheet")
    if start.startswith(b"PAR1\x15"):
        return open_parquet(source.path, wanted)
    if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
        raise Unreadable("is a tar archive", "Unpack it first")
    for signature, (problem, remedy) in _REFUSED.items():
        if start.startswith(signature):
            raise Unreadable(problem, remedy)
    return open_delimited(source, start, wanted)


class _Reading:
    def __init__(self, name: str, source: TableSource, raw: RawTable, wanted: WantedColumns, faults: Faults) -> None:
        self.name, self.raw, self.faults = name, raw, faults
        self.columns, problems = wanted.match(raw.headers)
        if problems:
            if raw.unknown_code_page and not "".join(raw.headers).isascii():
                problems.append(Fault("is not UTF-8, so its headers may be misread", _STATE_CODE_PAGE))
            faults.stop(*(replace(problem, file=name) for problem in problems))
        self.headers = {column.name: headline(raw.headers[at]) for at, column in self.columns.items()}
        self.unused = [
            headline(header) or f"column {at + 1} (no header)"
            for at, header in enumerate(raw.headers)
            if at not in self.columns
        ]
        self.cells = CellReader(source, raw, self.columns, self._warn)
        self.sums = {at: 0.0 for at, column in self.columns.items() if column.kind == "number"}
        self.count = 0
        self.earlier_faults = len(faults)

    def _warn(self, column: Column, problem: str, remedy: str) -> None:
        self.faults.warn(Fault(problem, remedy, file=self.name, column=self.headers[column.name]))

    def sheets(self) -> Iterator[Sheet]:
        self._report_titles()
        faults_before = len(self.faults)
        for batch, is_last in filled_batches(self.raw.batches()):
            end, totals, notes = split_foot(batch, self.cells) if is_last else (len(batch), None, {})
            yield self._sheet(batch if end == len(batch) else batch.take(np.arange(end)))
            for row, note in sorted(notes.items()):
                mend = "Remove it, unless it changes what the rows mean"
                self.faults.warn(Fault(f"the note {note} below the table is left out", mend, file=self.name, row=row))
            # Sums prove nothing while cells are bad, and then the run stops anyway.
            if totals and len(self.faults) == faults_before:
                self._tie(totals)
            if is_last:
                return
        raise Unreadable("has no rows below its header")

    def _report_titles(self) -> None:
        titles = []
        for row, title in enumerate(self.raw.titles, 1):
            if looks_like_data(title, self.columns):
                problem = f"is above the header, which is in row {len(self.raw.titles) + 1}"
                self._flag_row(row, "", Fault(problem, "Move the header to the top"), "above")
            elif text := " ".join(" ".join(title).split()):
                titles.append(text)
        if titles:
            problem = f"the title above the header is left out: {quoted(' / '.join(titles))}"
            mend = "Check that it gives no unit, such as thousands, and remove it"
            self.faults.warn(Fault(problem, mend, file=self.name))

    def _flag_row(self, row: int, header: str, fault: Fault, kind: str) -> None:
        self.faults.add_rows(self.name, header, np.array([row]), lambda _: fault, kind)

    def _sheet(self, batch: RowBatch) -> Sheet:
        if (ragged := np.flatnonzero(batch.ragged)).size:
            self._report_ragged(batch.rows[ragged], np.abs(batch.ragged[ragged]))
            batch = batch.take(np.flatnonzero(batch.ragged == 0))
        values, refused = {}, {}
        for at, column in self.columns.items():
            values[column.name], problems = self.cells.read(batch.cells[at], column)
            refused[column.name] = np.concatenate([np.zeros(0, np.int64), *problems.values()])
            for problem, positions in () if column.lenient else problems.items():
                self._report(column, batch.rows[positions], as_text(batch.cells[at].take(positions)), problem)
            if at in self.sums:
                self.sums[at] += pc.sum(values[column.name], min_count=0).as_py()
        self.count += len(batch)
        table = pa.table(values)
        digest = self.raw.sha256
        sheet = Sheet(
            self.name, table, batch.rows, self.unused, digest, self.headers, self.faults, refused, self.earlier_faults
        )
        for column in self.columns.values():
            if column.required and values[column.name].null_count:
                sheet.flag(sheet.empty(column.name), column.name, "is empty")
        return sheet

    def _report(self, column: Column, rows: Ints, cells: pa.Array, fault: Fault) -> None:
        def describe(n: int) -> Fault:
            return Fault(f"{quoted(cells[n].as_py())} {fault.problem}", fault.remedy)

        self.faults.add_rows(self.name, self.headers[column.name], rows, describe, fault)

    def _report_ragged(self, rows: Ints, lengths: Ints) -> None:
        width = len(self.raw.headers)

        def report(which: Any, mend: str | Advice) -> None:
            counts = lengths[which]
            self.faults.add_rows(
                self.name,
                "",
                rows[which],
                lambda n: Fault(f"the cells number {counts[n]:,}, not {width:,}", mend),
                mend,
            )

        report(lengths > width, "Put quotes around a value that holds the separator, or give each column a header")
        report(lengths < width, _COMPLETE_ROW)

    def _tie(self, totals: Totals) -> None:
        differences = totals.differences(self.sums, self.count)
        if not differences:
            tied = ", ".join(self.headers[self.columns[at].name] for at in totals.stated)
            outcome = (
                f"It agrees with the sum of {tied}. Remove it to end this warning"
                if tied
                else "It has no amount to agree with the rows. Check that it is not data, and remove it"
            )
            self.faults.warn(Fault("the totals row is left out", outcome, file=self.name, row=totals.row))
        for at, total in differences.items():
            mend = (
                "Find the rows that differ, or delete the totals row"
                if totals.certain
                else "If this is a row of the table, complete it or move it up; if it holds totals, mend or delete it"
            )
            fault = Fault(f"{total:,.2f} is not the sum of the rows above, {self.sums[at]:,.2f}", mend)
            self._flag_row(totals.row, self.headers[self.columns[at].name], fault, "totals")
