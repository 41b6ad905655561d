"""Rows of the in-force table, beside the settings of each row's product."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa

from ..core.arrays import Bools, Floats, Ints
from ..core.columns import numbers

Stated = TypeVar("Stated", covariant=True)

# The in-force columns that replace a product's term for one contract, with the kind of value that each holds.
Overrides: TypeAlias = dict[str, Literal["rate", "integer", "number"]]


@dataclass(frozen=True)
class Rows(Generic[Stated]):
    table: pa.Table
    positions: Ints
    """The positions of these rows in the table."""
    product: Ints
    """The position of each row's product in `settings`."""
    settings: Sequence[Stated | None]
    """What each product states. It is None for a product that none of these rows has."""

    def __len__(self) -> int:
        return len(self.positions)

    def amount(self, column: str, otherwise: Floats | float = 0.0) -> Floats:
        """Read a column, with `otherwise` where it is empty or absent."""
        if column not in self.table.column_names:
            return np.full(len(self), otherwise, np.float64)
        given = numbers(self.table, column, np.nan)[self.positions]
        return np.where(np.isnan(given), otherwise, given)

    def term(self, read: Callable[[Stated], float | None], column: str = "", otherwise: float = 0.0) -> Floats:
        """Read each row's term from its override `column`, or else from its product, or else take `otherwise`."""
        stated = [None if settings is None else read(settings) for settings in self.settings]
        by_product = np.array([otherwise if value is None else value for value in stated], np.float64)
        return self.amount(column, by_product[self.product])

    def whole_term(self, read: Callable[[Stated], int | None], column: str = "", otherwise: int = 0) -> Ints:
        return self.term(read, column, otherwise).astype(np.int64)

    def flag(self, read: Callable[[Stated], object]) -> Bools:
        return self.term(lambda settings: bool(read(settings))) > 0
