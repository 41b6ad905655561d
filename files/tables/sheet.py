"""A table after reading: typed columns that still know which row of the user's file each value came from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Bools, Floats, Ints
from ...engine.core.errors import Advice, Fault, Topic
from ..faults import Faults

# Fixed words, or words for the row at a position of the table.
Problem = str | Callable[[int], str]


def as_mask(mask: Any) -> Bools:
    """Return a NumPy mask from a NumPy or Arrow one, in which a null counts as false."""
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
    earlier_faults: int
    """How many faults had been recorded when this file was opened."""

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def numbers(self, column: str, default: float = np.nan) -> Floats:
        """Return a column as floats, with `default` for an empty cell or an absent column."""
        if column not in self:
            return np.full(len(self), default)
        return np.asarray(pc.fill_null(self.table[column].cast(pa.float64()), float(default)).to_numpy())

    def empty(self, column: str) -> Bools:
        """Return where the user left a cell empty, or left the column out."""
        if column not in self:
            return np.ones(len(self), bool)
        empty = np.array(as_mask(self.table[column].is_null()))
        empty[self.refused[column]] = False
        return empty

    def flag(self, mask: Any, column: str, problem: Problem, remedy: str = "", topic: Topic | None = None) -> None:
        """Record a fault for the rows where `mask` is true."""
        at = np.flatnonzero(as_mask(mask))

        def describe(n: int) -> Fault:
            return Fault(problem if isinstance(problem, str) else problem(int(at[n])), remedy, topic=topic)

        # A function is the same check in every batch if it is the same line of code.
        kind = problem if isinstance(problem, str) else problem.__code__
        self.faults.add_rows(self.name, self.headers.get(column, column), self.rows[at], describe, (kind, remedy))

    def flag_repeats(self, keys: Floats | Ints, column: str, problem: Problem, remedy: str = "") -> None:
        """Record a fault for each row whose key an earlier row has. A NaN repeats nothing."""
        repeated = np.ones(len(self), np.bool_)
        repeated[np.unique(keys, return_index=True, equal_nan=False)[1]] = False
        self.flag(repeated, column, problem, remedy)

    def warn(self, mask: Any, column: str, problem: Problem, remedy: str = "") -> None:
        """Warn of the rows where `mask` is true, which are odd but can be valued."""
        if (at := np.flatnonzero(as_mask(mask))).size:
            text = problem if isinstance(problem, str) else problem(int(at[0]))
            header = self.headers.get(column, column)
            row = int(self.rows[at[0]])
            self.faults.warn(Fault(text, remedy, file=self.name, row=row, column=header, more_rows=at.size - 1))

    def flag_file(self, problem: str, remedy: str | Advice = "", column: str = "") -> None:
        """Record a fault of the file, or of one column, as a whole."""
        self.faults.add(Fault(problem, remedy, file=self.name, column=self.headers.get(column, column)))

    def warn_file(self, problem: str, remedy: str | Advice = "", column: str = "") -> None:
        self.faults.warn(Fault(problem, remedy, file=self.name, column=self.headers.get(column, column)))

    def warn_unused(self) -> None:
        if self.unused:
            self.warn_file(f"these columns are not used: {', '.join(self.unused)}", "Rename or remove them")

    def stop(self, problem: str, remedy: str = "") -> NoReturn:
        self.faults.stop(Fault(problem, remedy, file=self.name))

    def stop_if_faulty(self) -> None:
        """Raise InputError if a fault has been recorded since this file was opened."""
        if len(self.faults) > self.earlier_faults:
            self.faults.stop()
