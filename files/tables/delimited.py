"""CSV and its kin, cut into batches at the ends of rows and parsed by Arrow."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import dropwhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from . import limits
from .decoding import READ_BYTES, Text, count_lines, open_text
from .header import WantedColumns, headers_of
from .limits import Unreadable
from .raw_table import BATCH_CELLS, SPACES, RawTable, RowBatch, as_text
from .source import TableSource

_DELIMITERS = "\t;|,"
_SAMPLE_BYTES = 1 << 20
_REST_OF_CELL = re.compile(rb'(?:[^"]++|"")*+"')
_DECLARED = re.compile(rb'"?sep=."?\s*', re.IGNORECASE)  # Excel's first line, which names the delimiter
_OPEN_QUOTE = ('has a quote (") that is not closed, which would hide the rows below', "Close it or remove it")


def open_delimited(source: TableSource, start: bytes, wanted: WantedColumns) -> RawTable:
    text = open_text(source.path, start, source.encoding)
    lines = _first_lines(text)
    delimiter = _delimiter(lines, wanted, source.decimal)
    rows, ends = _sample(lines, delimiter)
    if not any(map(headers_of, rows)):
        too_long = Unreadable("is too long, or has a quote that is not closed", row=1)
        raise too_long if lines and not rows else Unreadable("is empty")
    declared = int(bool(_DECLARED.fullmatch(lines[0])))
    above = declared if wanted.headerless else wanted.header_row(rows) + 1
    body = [row for row in rows[above:] if headers_of(row)]
    if wanted.headerless and not body:
        raise Unreadable("is empty")
    usual = Counter(map(len, body or rows[above - 1 :])).most_common(1)[0][0]
    limits.check_size(columns=max(usual, 0 if wanted.headerless else len(rows[above - 1])))
    if wanted.headerless:
        widest = max(len(headers_of(row)) for row in body if len(row) == usual)
        headers = [str(at + 1) for at in range(widest)]
        header_cells = usual
    else:
        headers = headers_of(rows[above - 1])
        header_cells = len(rows[above - 1])
    layout = _Layout(delimiter, len(headers), max(usual, 1), header_cells, source.short_rows)
    skipped = sum(map(len, lines[: ends[above - 1]])) if above else 0
    return RawTable(
        headers,
        lambda: layout.batches(text.utf8(), skipped, above + 1),
        text.sha256,
        titles=rows[: max(above - 1, 0)],
        usual_decimal="." if delimiter == "," else None,
        unknown_code_page=text.guessed,
    )


def _first_lines(text: Text) -> list[bytes]:
    content = b""
    for piece in text.utf8():
        content += piece
        if len(content) > _SAMPLE_BYTES:
            lines = content[:_SAMPLE_BYTES].splitlines(keepends=True)[:-1]
            if not lines:
                raise Unreadable(f"is longer than {_SAMPLE_BYTES >> 20} MB, the most for a header", row=1)
            return lines
    return content.splitlines(keepends=True)


def _sample(lines: list[bytes], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """Return the first rows, and how many lines each ends after."""
    reader = csv.reader((line.decode() for line in lines), delimiter=delimiter)
    rows: list[list[str]] = []
    ends = []
    # A row that is too long is reported when its batch is parsed.
    with suppress(csv.Error):
        while len(rows) <= limits.TITLE_ROWS and (row := next(reader, None)) is not None:
            rows.append(row)
            ends.append(reader.line_num)
    return rows, ends


def _delimiter(lines: list[bytes], wanted: WantedColumns, decimal: str | None) -> str:
    """Return the delimiter that shows the most wanted headers, or else the first that splits most rows."""

    lines = list(dropwhile(_DECLARED.fullmatch, lines))

    def merit(delimiter: str) -> tuple[int, bool, bool]:
        rows = [row for row in _sample(lines, delimiter)[0] if "".join(row).strip(SPACES)]
        named = 0 if wanted.headerless else max(map(wanted.score, rows), default=0)
        # With a decimal comma, only a header shows that commas also part the cells.
        possible = delimiter != decimal or not wanted.headerless
        splits = possible and 2 * sum(len(row) > 1 for row in rows) > len(rows)
        return named, splits, not splits and possible and delimiter == ","

    return max(_DELIMITERS, key=merit)


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    width: int
    """The number of headers, not counting empty ones at the end."""
    usual: int
    """How many cells most rows have."""
    header_cells: int
    short_rows: bool

    def batches(self, pieces: Iterator[bytes], skipped: int, row: int) -> Iterator[RowBatch]:
        held, ended, end = b"", False, 0
        while True:
            while not ended and len(held) < skipped + max(end, READ_BYTES // 2) + _SAMPLE_BYTES:
                piece = next(pieces, None)
                # The last line may have no ending of its own.
                held, ended = (held + b"\n", True) if piece is None else (held + piece, False)
            held, skipped = held[skipped:], 0
            if not held:
                return
            end = _line_end(held, end or self._reach(held))
            batch = self._parse(held[:end], row) if end <= len(held) else None
            if batch is not None:
                held = held[end:]
                row = row + len(batch)
                end = 0
                limits.check_size(rows=row - limits.TITLE_ROWS)
                yield batch
            elif (ended and end >= len(held)) or end > limits.ROW_BYTES:
                raise self._unfinished(held, row)
            else:
                # The cut fell inside a quoted cell, or a very long row.
                end = closed.end() if (closed := _REST_OF_CELL.match(held, end)) else len(held)

    def _reach(self, held: bytes) -> int:
        """Return how many bytes make a batch, remembering that an empty line becomes a whole row of cells."""
        size = min(len(held), READ_BYTES)
        while (count_lines(held, size) or held.count(b"\r", 0, size)) * max(self.usual, self.width) > BATCH_CELLS:
            size //= 2
        return size if size < len(held) else max(held.rfind(b"\n"), held.rfind(b"\r", 0, size - 1), 1)

    def _read(self, content: bytes) -> tuple[pa.Table, dict[int, str]]:
        """Return the rows of the usual width, and by position the text of the others."""
        odd: dict[int, str] = {}

        def set_aside(row: Any) -> str:
            odd[row.number - 1] = row.text
            return "skip"

        names = [str(at) for at in range(self.usual)]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(content) + 1, column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=self.delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
        )
        return table, odd

    def _parse(self, content: bytes, first_row: int) -> RowBatch | None:
        """Return None when the content ends inside quotes, which then swallow an empty line put after it."""
        table, odd = self._read(content + b"\r\n")
        count = len(table) + len(odd) - 1
        if count in odd or table.column(self.usual - 1)[-1].as_py():
            return None
        columns = [column.combine_chunks()[:-1] for column in table.columns]
        lengths = np.full(count, self.usual)
        if odd:
            columns = self._restore(columns, odd, lengths, first_row)
        rows = first_row + np.arange(count)
        self._check_cells(columns, rows, quotes=b'"' in content)

        # Spare cells at the end are harmless only if they are empty and the header or most rows have them too.
        long = (lengths > self.width) & (lengths != self.usual) & (lengths != self.header_cells)
        lost = np.zeros(count, bool)
        for spare in columns[self.width :]:
            lost |= as_text(spare).is_valid().to_numpy(zero_copy_only=False)
        short = (lengths < self.width) & (not self.short_rows)
        columns += [pa.repeat("", count)] * (self.width - len(columns))
        return RowBatch(columns[: self.width], rows, np.select([lost, long | short], [-lengths, lengths]))

    def _restore(self, columns: list[pa.Array], odd: dict[int, str], lengths: Any, first_row: int) -> list[pa.Array]:
        """Put the rows of another width back in their places. Their spare cells are joined into one."""
        rows = []
        for at, line in odd.items():
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter), [])
            except csv.Error:
                raise _too_long(first_row + at) from None
            lengths[at] = len(cells)
            rows.append([*cells[: self.width], *[""] * (self.width - len(cells)), "".join(cells[self.width :])])
        is_odd = np.zeros(len(lengths), bool)
        is_odd[list(odd)] = True
        places = np.argsort(np.argsort(is_odd, kind="stable"))
        blank = pa.repeat("", len(lengths) - len(odd))
        spare = pc.binary_join_element_wise(blank, *columns[self.width :], "")
        usual = [*columns[: self.width], *[blank] * (self.width - self.usual), spare]
        return [
            pa.concat_arrays([column, pa.array(cells, pa.string())]).take(places)
            for column, cells in zip(usual, zip(*rows, strict=True), strict=True)
        ]

    def _check_cells(self, columns: list[pa.Array], rows: Any, quotes: bool) -> None:
        enough = max(min(self.usual, self.width) - 1, 1)
        for column in columns:
            longest = pc.max(pc.binary_length(column)).as_py() or 0
            if quotes and longest > enough:
                # Two stray quotes join the rows between them into one cell, and leave a table that looks sound.
                joined = pc.greater_equal(pc.count_substring(column, self.delimiter), enough)
                if joined.true_count and (at := pc.index(pc.and_(joined, _has_lines(column)), True).as_py()) >= 0:
                    raise Unreadable(*_OPEN_QUOTE, row=rows[at])
            if longest > limits.CELL_CHARACTERS:
                at = pc.index(pc.greater(pc.utf8_length(column), limits.CELL_CHARACTERS), True).as_py()
                if at >= 0:
                    raise _too_long(rows[at])

    def _unfinished(self, held: bytes, first_row: int) -> Unreadable:
        end = max(held.rfind(b"\n"), held.rfind(b"\r")) + 1
        if b'"' not in held[:end]:
            return _too_long(first_row + len(held[:end].splitlines()))
        table, odd = self._read(held[:end])
        return Unreadable(*_OPEN_QUOTE, row=first_row + len(table) + len(odd) - 1)


def _line_end(held: bytes, start: int) -> int:
    """Return the position after the first line ending from `start` on, or beyond the end if there is none."""
    start = min(start, len(held) - 1)
    feed = held.find(b"\n", start)
    carriage = held.find(b"\r", start, (len(held) if feed < 0 else feed) - 1)
    return (carriage if carriage >= 0 else feed if feed >= 0 else len(held)) + 1


def _has_lines(column: pa.Array) -> pa.Array:
    return pc.match_substring_regex(column, r"[\r\n]")


def _too_long(row: int) -> Unreadable:
    return Unreadable(
        f"has a cell of more than {limits.CELL_CHARACTERS:,} characters, the most that can be read", row=row
    )
