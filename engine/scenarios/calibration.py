"""Gross wealth ratios against the calibration points for equity scenarios."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.arrays import Floats

YEARS = (1, 5, 10, 20)
PERCENTILES = (0.025, 0.05, 0.1, 0.9, 0.95, 0.975)


@dataclass(frozen=True)
class Criteria:
    index: str
    """The table is meant for this index."""
    source: str
    points: dict[int, tuple[float | None, ...]]
    """Each number of years has the wealth ratio at each of PERCENTILES."""


CRITERIA = {
    "final": Criteria(
        "US",
        "S&P 500 total return, C-3 Phase II report (June 2005), Appendix 2, Table 1",
        {
            1: (0.78, 0.84, 0.90, 1.28, 1.35, 1.42),
            5: (0.72, 0.81, 0.94, 2.17, 2.45, 2.72),
            10: (0.79, 0.94, 1.16, 3.63, 4.36, 5.12),
            20: (None, 1.51, 2.10, 9.02, 11.70, None),
        },
    ),
    "early-sp500": Criteria(
        "US",
        "S&P 500, early proposal for C-3 Phase II, Appendix 2",
        {
            1: (0.86, 0.89, 0.94, 1.35, 1.39, 1.44),
            5: (1.02, 1.10, 1.23, 2.72, 2.96, 3.20),
            10: (1.36, 1.43, 1.57, 5.04, 5.36, 5.58),
        },
    ),
    "early-small-cap": Criteria(
        "SMALL",
        "Ibbotson small cap, early proposal for C-3 Phase II, Appendix 2",
        {
            1: (0.73, 0.80, 0.89, 1.45, 1.57, 1.69),
            5: (0.65, 1.03, 1.20, 3.50, 3.97, 4.28),
            10: (1.65, 1.80, 2.05, 8.51, 10.29, 11.38),
        },
    ),
}

Status = Literal["pass", "fail", "not tested"]


@dataclass(frozen=True)
class Point:
    years: int
    percentile: float
    required: float
    """The left tail's ratio may be at most this, and the right tail's must be at least this."""
    actual: float | None
    standard_error: float | None
    status: Status
    within_sampling_error: bool | None
    """This is true within two standard errors of the point, where another seed might decide otherwise."""


def wealth_ratios(factors: Floats) -> Floats:
    """Give a row for each of YEARS that the scenarios reach."""
    reached = [12 * years for years in YEARS if 12 * years < len(factors)]
    return np.cumprod(factors[: max(reached, default=0) + 1], axis=0, dtype=np.float64)[reached]


def calibrate(criteria: Criteria, ratios: Mapping[int, Floats], weights: Floats | None = None) -> list[Point]:
    """Test each point of the table, from every scenario's wealth ratio by years."""
    return [
        _point(years, percentile, required, ratios.get(years), weights)
        for years, row in criteria.points.items()
        for percentile, required in zip(PERCENTILES, row, strict=True)
        if required is not None
    ]


def _point(years: int, percentile: float, required: float, ratios: Floats | None, weights: Floats | None) -> Point:
    if ratios is None:
        return Point(years, percentile, required, None, None, "not tested", None)
    chances = np.ones(len(ratios)) if weights is None else weights
    ratios, chances = ratios[chances > 0], chances[chances > 0] / chances.sum()
    order = np.argsort(ratios, kind="stable")
    ratios, chances = ratios[order], chances[order]
    # Each scenario stands at the middle of its own probability.
    places = np.cumsum(chances) - chances / 2
    actual = float(np.interp(percentile, places, ratios))
    status: Status = "pass" if (actual <= required if percentile < 0.5 else actual >= required) else "fail"
    # The share of scenarios below the true percentile is binomial. One deviation of it each way brackets the ratio.
    variance = np.sum((chances * ((places <= percentile) - percentile)) ** 2)
    deviation = math.sqrt(percentile * (1 - percentile) / len(ratios) if weights is None else variance)
    if not places[0] <= percentile - deviation < percentile + deviation <= places[-1]:
        return Point(years, percentile, required, actual, None, status, None)
    low, high = np.interp([percentile - deviation, percentile + deviation], places, ratios)
    error = float(high - low) / 2
    return Point(years, percentile, required, actual, error, status, abs(actual - required) <= 2 * error)
