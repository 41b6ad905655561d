"""A stratified subset of a scenario set, by the Academy's measures of significance (practice note Q6.3 and Q6.4)."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.elementary import power

EQUITY_MONTHS = 180
INTEREST_MONTHS = 360
# The report on the pre-packaged scenarios asks for at least this many.
FEWEST_EQUITY_SCENARIOS = 200


def equity_significance(factors: Floats) -> Floats:
    """√Σ W(t)⁻² over months 1, 2, …, where W is wealth; `factors` start at month 0."""
    return _root_sum_of_squares(1 / np.cumprod(factors[1:], axis=0, dtype=np.float64))


def interest_significance(yields: Floats) -> Floats:
    """√Σ v(t)², where v discounts each month at its bond-equivalent yield; `yields` start with the first to count."""
    return _root_sum_of_squares(np.cumprod(power(1 + yields / 2, -1 / 6), axis=0, dtype=np.float64))


def _root_sum_of_squares(discounts: Floats) -> Floats:
    return np.asarray(np.sqrt(np.sum(discounts**2, axis=0)))


def stratified(significance: Floats, count: int) -> Ints:
    """The position of the middle scenario of each of `count` equal strata: ranks 100, 300, … for 50 of 10,000."""
    ranks = -(-(2 * np.arange(count) + 1) * len(significance) // (2 * count))
    return np.argsort(significance, kind="stable")[ranks - 1]
