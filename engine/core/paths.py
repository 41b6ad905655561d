"""A batch of scenarios, as a model sees it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Arrays, Floats, Ints

YIELD_PREFIX = "UST_"


def tenor_years(name: str) -> float:
    """Give 0.25 for `UST_3m`, and 10 for `UST_10y`."""
    length = float(name.removeprefix(YIELD_PREFIX)[:-1])
    return length / 12 if name.endswith("m") else length


@dataclass(frozen=True)
class Scenarios:
    """Every series has a row per month from 0 and a column per scenario."""

    numbers: Ints
    growth: dict[str, Floats]
    """Each index has the month's gross growth factor, which is 1 at month 0."""
    yields: dict[str, Floats]
    """Each `UST_<tenor>` has the month-end bond-equivalent yield."""

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, positions: Ints) -> Self:
        return type(self)(
            self.numbers[positions],
            {name: np.ascontiguousarray(series[:, positions]) for name, series in self.growth.items()},
            {name: np.ascontiguousarray(series[:, positions]) for name, series in self.yields.items()},
        )

    def to_arrays(self) -> Arrays:
        return {"scenario": self.numbers, **self.growth, **self.yields}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        yields = {name: series for name, series in arrays.items() if name.startswith(YIELD_PREFIX)}
        growth = {name: series for name, series in arrays.items() if name != "scenario" and name not in yields}
        return cls(arrays["scenario"], growth, yields)
