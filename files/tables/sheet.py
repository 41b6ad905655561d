"""A table after reading: typed columns that still know which row of the user's file each value came from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Bools, Floats, Ints
from ..faults import Faults, locate

# Fixed words, or words for the row at a position of the table.
Message = str | Callable[[int], str]


def as_mask(mask: Any) -> Bools:
    """A NumPy mask from a NumPy or Arrow one, in which a null counts as false."""
    if isinstance(mask, pa.Array | pa.ChunkedArray):
        mask = pc.fill_null(mask, False).to_numpy(zero_copy_only=False)
    return np.asarray(mask, dtype=np.bool_)


@dataclass(frozen=True)
class Sheet:
    name: str
    """The file as messages name it."""
    table: pa.Table
    """The columns that were asked for and are present, under the caller's names."""
    rows: Ints
    """The number that a spreadsheet or editor shows beside each row."""
    unused: list[str]
    """Headers that nobody asked for."""
    sha256: str
    headers: dict[str, str]
    """The user's header for each column of `table`."""
    faults: Faults
    refused: dict[str, Ints]
    """By column, the positions of the nulls that stand for bad cells. Each is a fault, unless lenient."""

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def numbers(self, column: str, default: float = np.nan) -> Floats:
        """A column as floats, with `default` for an empty cell or an absent column."""
        if column not in self:
            return np.full(len(self), default)
        return np.asarray(pc.fill_null(self.table[column].cast(pa.float64()), float(default)).to_numpy())

    def empty(self, column: str) -> Bools:
        """Where the user left a cell empty, or left the column out."""
        if column not in self:
            return np.ones(len(self), bool)
        empty = np.array(as_mask(self.table[column].is_null()))
        empty[self.refused[column]] = False
        return empty

    def flag(self, mask: Any, column: str, message: Message) -> None:
        """Records a fault for the rows where `mask` is true."""
        at = np.flatnonzero(as_mask(mask))
        if at.size:
            # A function is the same check in every batch if it is the same line of code.
            kind = message if isinstance(message, str) else getattr(message, "__code__", message)
            describe = (lambda _: message) if isinstance(message, str) else (lambda n: message(int(at[n])))
            self.faults.add_rows(self.name, self.headers.get(column, column), self.rows[at], describe, kind)

    def warn(self, mask: Any, column: str, message: Message) -> None:
        """As `flag`, for what is odd but can be valued."""
        at = np.flatnonzero(as_mask(mask))
        if at.size:
            text = message if isinstance(message, str) else message(int(at[0]))
            self.faults.warn(locate(self.name, self.rows[at[0]], self.headers.get(column, column), text, at.size))
