"""Truing up a scenario set that misses calibration points by sampling error (C-3 Phase II report, Appendix 2).

The report lets a scenario that meets a missed point take the place of one, chosen at random, from the next bucket in.
Draws are independent, so the last of a bucket and the next spare that serves are as good as random ones.
"""

import math
from collections.abc import Callable

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .calibration import YEARS, Criteria, Point, calibrate

# The report allows the method for a set that is close to the points.
_MOST_REPLACED = 0.25
_SPARES_AT_A_TIME = 256


def true_up(criteria: Criteria, count: int, ratios_of: Callable[[Ints], Floats]) -> Ints:
    """Give the draw that each of scenarios 1 to `count` takes: its own number, or that of a spare above `count`.

    `ratios_of` gives the wealth ratios of draws, a row for each of YEARS. A set that is not close is left as it is.
    """
    numbers = np.arange(1, count + 1)
    draws = numbers.copy()
    ratios = ratios_of(numbers)
    spares = _Spares(count, ratios_of)
    # Mending one horizon can spoil another, so a tiny set might never settle.
    for _ in range(count):
        points = calibrate(criteria, dict(zip(YEARS, ratios, strict=True)))
        missed = [point for point in points if point.status == "fail"]
        if not missed:
            return draws
        point = min(missed, key=lambda point: (point.years, _tail(point)))
        inside = ~_meets(point, ratios)
        # The i-th of N ratios stands at (i − ½) / N, so no fewer than these can meet the point.
        short = max(math.floor(_tail(point) * count + 0.5) - int((~inside).sum()), 1)
        inward = np.zeros(count, np.int64)
        for other in points:
            if other.years == point.years:
                inward += _meets(other, ratios) != ((other.percentile < 0.5) == (point.percentile < 0.5))
        nearest_first = np.lexsort((-numbers, inward))
        places = nearest_first[inside[nearest_first]][:short]
        draws[places], ratios[:, places] = spares.take(point, len(places))
        if (draws > count).mean() > _MOST_REPLACED:
            break
    return numbers


def _tail(point: Point) -> float:
    return min(point.percentile, 1 - point.percentile)


def _meets(point: Point, ratios: Floats) -> Bools:
    """Mark the scenarios that lie at the point or beyond it, in its tail."""
    wealth: Floats = ratios[YEARS.index(point.years)]
    return wealth <= point.required if point.percentile < 0.5 else wealth >= point.required


class _Spares:
    """The draws after the set's own, made as they are needed and used once."""

    def __init__(self, count: int, ratios_of: Callable[[Ints], Floats]) -> None:
        self._last = count
        self._ratios_of = ratios_of
        self._draws: Ints = np.empty(0, np.int64)
        self._ratios: Floats = np.empty((len(YEARS), 0))

    def take(self, point: Point, count: int) -> tuple[Ints, Floats]:
        """Use up the next `count` draws that meet the point, and give them with their wealth ratios."""
        while (serving := np.flatnonzero(_meets(point, self._ratios))[:count]).size < count:
            more = np.arange(self._last + 1, self._last + 1 + _SPARES_AT_A_TIME)
            self._last += _SPARES_AT_A_TIME
            self._draws = np.concatenate([self._draws, more])
            self._ratios = np.hstack([self._ratios, self._ratios_of(more)])
        taken = self._draws[serving], self._ratios[:, serving]
        self._draws = np.delete(self._draws, serving)
        self._ratios = np.delete(self._ratios, serving, axis=1)
        return taken
