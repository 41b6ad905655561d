"""Treasury curves along a scenario."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.elementary import expm1, log1p
from ..core.paths import Scenarios, tenor_years


def monthly_rate(bond_equivalent: Floats) -> Floats:
    return np.asarray(expm1(log1p(bond_equivalent / 2) / 6))


@dataclass(frozen=True)
class Curve:
    terms: Floats
    """In months, rising."""
    yields: Floats
    """Term × month × scenario, bond-equivalent."""

    @classmethod
    def of(cls, scenarios: Scenarios, tenors: Iterable[str], months: int) -> Self:
        by_term = {12 * tenor_years(tenor): scenarios.yields[tenor][: months + 1] for tenor in tenors}
        terms = sorted(by_term)
        return cls(np.array(terms), np.stack([by_term[term] for term in terms]))

    def at(self, terms: Ints, months: Ints | slice = slice(None)) -> Floats:
        """The yields of these terms: in every month, or each in its own month."""
        place = np.interp(terms, self.terms, np.arange(len(self.terms)))
        below = place.astype(np.int64)
        lower, upper = self.yields[below, months], self.yields[np.minimum(below + 1, len(self.terms) - 1), months]
        return np.asarray(lower + (place - below).reshape(-1, *[1] * (lower.ndim - 1)) * (upper - lower))
