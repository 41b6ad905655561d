"""The rows around a table that are not part of it: empty rows, titles, a totals row and closing notes.

A row is left out only if it could not be a row of the table, and the user is told unless it is empty.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from .cells import EXCEL_ERRORS, NUMERIC, CellReader
from .raw_table import SPACES, RowBatch, as_text, quoted
from .source import Column

FOOT_ROWS = 20

_TOTAL = re.compile(r"(?:(?:grand|control|report|overall)[ _]?)?(?:totals?|sum)\b", re.IGNORECASE)
_SUMMARY = re.compile(r"totals?|sum|average|mean", re.IGNORECASE)
_NOTE = re.compile(r"#|.*[^\W\d]:\s|.*[^\W\d]{2}\s+[^\W\d]{2}|\W*(?:end|eof)\W*$|\W*\d[\d,]* (?:rows|records)", re.I)


def filled_batches(batches: Iterator[RowBatch]) -> Iterator[tuple[RowBatch, bool]]:
    """Yield the batches without their empty rows, each with whether it is the last. The last holds the whole foot."""
    held: RowBatch | None = None
    for batch in map(_without_empty_rows, batches):
        if not len(batch):
            continue
        if held is not None and len(batch) <= FOOT_ROWS:
            cells = [pa.concat_arrays(pair) for pair in zip(held.cells, batch.cells, strict=True)]
            batch = RowBatch(cells, np.append(held.rows, batch.rows), np.append(held.ragged, batch.ragged))
        elif held is not None:
            yield held, False
        held = batch
    if held is not None:
        yield held, True


def _without_empty_rows(batch: RowBatch) -> RowBatch:
    empty = np.arange(len(batch))
    for cells in batch.cells:
        if not empty.size:
            return batch
        cells = cells if empty.size == len(batch) else cells.take(empty)
        empty = empty[(as_text(cells) if cells.type != pa.float64() else cells).is_null().to_numpy(False)]
    # A row whose only text lies beyond the last header is not empty.
    empty = empty[batch.ragged[empty] >= 0]
    return batch.take(np.delete(np.arange(len(batch)), empty)) if empty.size else batch


def looks_like_data(title: list[str], columns: Mapping[int, Column]) -> bool:
    """Return whether a row above the header could belong below it, as happens when a file is sorted with its header."""
    cells = {
        at: title[at].strip(SPACES) if at < len(title) else "" for at, column in columns.items() if column.required
    }
    figures = [cell for at, cell in cells.items() if columns[at].kind in (*NUMERIC, "date")]
    return bool(figures) and all(cells.values()) and all(re.match(r"[-+$(.]*\d", cell) for cell in figures)


@dataclass(frozen=True)
class Totals:
    row: int
    certain: bool
    """Whether it is labelled as totals and could not be a row of the table."""
    stated: dict[int, tuple[float, float]]
    """By position, the total and how much its own rounding can hide."""

    def differences(self, sums: Mapping[int, float], rows: int) -> dict[int, float]:
        """Return the stated totals that the rows do not add up to, allowing for their being rounded to cents."""
        return {
            at: total
            for at, (total, rounding) in self.stated.items()
            if abs(total - sums[at]) > rounding + 0.01 * math.sqrt(rows) + 1e-12 * abs(total)
        }


def split_foot(batch: RowBatch, reader: CellReader) -> tuple[int, Totals | None, dict[int, str]]:
    """Return how many rows of the last batch are the table's own, its totals row if any, and its notes by row."""
    end = len(batch)
    totals = None
    notes = {}
    required = [at for at, column in reader.columns.items() if column.required]
    while end > max(len(batch) - FOOT_ROWS, 1):
        last = batch.take(np.array([end - 1]))
        filled = {at: text for at, cells in enumerate(last.cells) if (text := as_text(cells)[0].as_py())}
        if totals is None and (totals := _totals(last, filled, reader)):
            pass
        elif len(filled) == 1 and len(required) > 1 and _is_note(text := filled[min(filled)]):
            notes[int(last.rows[0])] = quoted(text)
        else:
            break
        end -= 1
    return end, totals, notes


def _is_note(text: str) -> bool:
    return bool(_NOTE.match(text)) and text not in EXCEL_ERRORS


def _totals(last: RowBatch, filled: Mapping[int, str], reader: CellReader) -> Totals | None:
    columns = reader.columns
    # A table of rates alone, such as a fund's history, has no key for this row to lack and no sum to tie it to.
    labelled = any(at not in columns and _SUMMARY.fullmatch(text.rstrip(":")) for at, text in filled.items())
    if labelled and all(column.kind == "rate" for column in columns.values()):
        return Totals(int(last.rows[0]), True, {})
    label = next((at for at, text in filled.items() if _TOTAL.match(text)), None)
    rest = [columns[at] for at in filled if at != label and at in columns]
    lacks = [
        column
        for at, column in columns.items()
        if column.required and (at not in filled or (at == label and column.kind != "text"))
    ]
    if any(column.kind not in NUMERIC for column in rest) or (last.ragged[0] and label is None):
        return None
    stated = {}
    for at in filled:
        if at != label and at in columns and columns[at].kind == "number":
            total = reader.numbers(last.cells[at], rate=False)[0][0].as_py()
            if total is None:
                return None
            stated[at] = total, 0.5 if total.is_integer() else 0.005
    certain = label is not None and bool(lacks)
    # With no label, or with all that a row needs, only its sums can show what it is. If they differ it is a fault.
    possible = (
        any(column.kind not in NUMERIC for column in lacks)
        if label is None
        else _TOTAL.fullmatch(filled[label].rstrip(":"))
    )
    return Totals(int(last.rows[0]), certain, stated) if certain or (possible and stated) else None
