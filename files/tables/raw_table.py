"""A table as its file holds it, before any cell is understood. Each file format makes one."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Ints

BATCH_CELLS = 2_000_000
SPACES = " \t\r\n\v\f\xa0\u2002\u2003\u2007\u2009\u200b\u202f\u3000\ufeff"

# A column of a worksheet holds numbers and text side by side, and only the text has a decimal mark to doubt.
MIXED = pa.struct({"text": pa.string(), "number": pa.float64()})


@dataclass(frozen=True)
class RowBatch:
    """A run of rows."""

    cells: list[pa.Array]
    """One array for each header."""
    rows: Ints
    ragged: Ints
    """How many cells a row has, where that is the wrong number, and negated if some text is lost; otherwise 0."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, positions: Ints) -> "RowBatch":
        return RowBatch([cells.take(positions) for cells in self.cells], self.rows[positions], self.ragged[positions])


@dataclass(frozen=True)
class RawTable:
    headers: list[str]
    batches: Callable[[], Iterator[RowBatch]]
    """A function that reads the rows, from the first each time that it is called."""
    sha256: str
    titles: list[list[str]] = field(default_factory=list)
    """The rows above the header."""
    usual_decimal: str | None = "."
    """The decimal mark when no number shows it; None if the format does not suggest one."""
    unknown_code_page: bool = False


def from_values(values: Sequence[Any]) -> pa.Array:
    """Return a MIXED column from Python's values."""
    numbers = [value if type(value) is float else None for value in values]
    texts = [None if value is None or type(value) is float else as_written(value) for value in values]
    return pa.StructArray.from_arrays([pa.array(texts, pa.string()), pa.array(numbers, pa.float64())], fields=MIXED)


def as_written(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def as_text(cells: pa.Array) -> pa.Array:
    """Return any column as trimmed text, in which an empty cell is null."""
    if cells.type == MIXED:
        return pc.coalesce(as_text(cells.field("text")), as_text(cells.field("number")))
    if pa.types.is_floating(cells.type):
        # Arrow would write the id 12345678901.0 with an exponent.
        whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 1e15))
        return pc.coalesce(pc.if_else(whole, cells, None).cast(pa.int64()).cast(pa.string()), cells.cast(pa.string()))
    text = pc.utf8_trim(cells.cast(pa.string()), SPACES)
    empty = pc.equal(text, "")
    return pc.if_else(empty, None, text) if empty.true_count else text


def headline(text: str) -> str:
    """Return a user's text for a message: short, on one line, and with nothing that a terminal would obey."""
    shown = "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text[:80])
    return shown + "…" * (len(text) > 80)


def quoted(text: str | None) -> str:
    return '"' + headline(text or "") + '"'
