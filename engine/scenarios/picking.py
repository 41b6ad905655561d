"""A stratified subset of a scenario set, by the Academy's measures of significance (practice note Q6.3 and Q6.4)."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.elementary import power
from ..core.paths import Scenarios

EQUITY_MONTHS = 180
INTEREST_MONTHS = 360
# The report on the pre-packaged scenarios asks for at least this many.
FEWEST_EQUITY_SCENARIOS = 200


def significance(scenarios: Scenarios, series: str, months: int, from_month_0: bool) -> Floats:
    """Measure each scenario over its first `months`, by an index or by a yield."""
    if series in scenarios.growth:
        return equity_significance(scenarios.growth[series][: months + 1])
    return interest_significance(scenarios.yields[series][0 if from_month_0 else 1 :][:months])


def equity_significance(factors: Floats) -> Floats:
    """Give √Σ W(t)⁻² over months 1, 2, …, where W is wealth; `factors` start at month 0."""
    return _root_sum_of_squares(1 / np.cumprod(factors[1:], axis=0, dtype=np.float64))


def interest_significance(yields: Floats) -> Floats:
    """Give √Σ v(t)², where v discounts each month at its bond-equivalent yield, from the first of `yields`."""
    return _root_sum_of_squares(np.cumprod(power(1 + yields / 2, -1 / 6), axis=0, dtype=np.float64))


def _root_sum_of_squares(discounts: Floats) -> Floats:
    return np.asarray(np.sqrt(np.sum(discounts**2, axis=0)))


def stratified(measures: Floats, count: int) -> Ints:
    """Find the middle scenario of each of `count` equal strata: ranks 100, 300, … for 50 of 10,000."""
    ranks = -(-(2 * np.arange(count) + 1) * len(measures) // (2 * count))
    return np.argsort(measures, kind="stable")[ranks - 1]
