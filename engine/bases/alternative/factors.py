"""The published grid of factors, and interpolation in it (C-3 Phase II report, Appendix 8, Tables 8-4 to 8-8)."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints

AGES = np.array([35.0, 45, 55, 60, 65, 70, 75, 80])
DURATIONS = np.array([0.5, 3.5, 6.5, 9.5, 12.5])
RATIOS = np.array([0.25, 0.5, 0.75, 1, 1.25, 1.5, 2])
CHARGE_DIFFERENCES = np.array([-0.01, 0, 0.01])
# Design, withdrawal adjustment, fund class, and then the four above.
SHAPE = (6, 2, 8, len(AGES), len(DURATIONS), len(RATIOS), len(CHARGE_DIFFERENCES))
FIELDS = ("cost", "margin", "intercept", "slope")

_PLACES = 10 ** np.arange(len(SHAPE))[::-1]
_LEADING_ONE = 10 ** len(SHAPE)


def nodes_of(keys: Ints) -> Ints:
    """Positions in the grid; -1 for what is not a key."""
    digits = keys[:, None] // _PLACES % 10
    valid = (keys // _LEADING_ONE == 1) & (digits < SHAPE).all(axis=1)
    return np.where(valid, np.ravel_multi_index(tuple(digits.T), SHAPE, mode="clip"), -1)


def key_of(node: int) -> int:
    return int(_LEADING_ONE + _PLACES @ np.unravel_index(node, SHAPE))


@dataclass(frozen=True)
class Point:
    """Where each contract lies in the grid. Beyond an edge it takes the edge's factors."""

    design: Ints
    dollar_for_dollar: Bools
    fund_class: Ints
    age: Floats
    duration: Floats
    ratio: Floats
    charge_difference: Floats

    def corners(self, shortcut: bool) -> list[tuple[Ints, Floats]]:
        """The nodes around each contract, with their weights."""
        axes = (AGES, DURATIONS, RATIOS, CHARGE_DIFFERENCES)
        values = (self.age, self.duration, self.ratio, self.charge_difference)
        cell = np.asarray(np.ravel_multi_index((self.design, self.dollar_for_dollar, self.fund_class), SHAPE[:3]))
        corners: list[tuple[Ints, Floats]] = [(cell, np.ones(len(cell)))]
        for axis, value in zip(axes, values, strict=True):
            # Rounded, so that a contract on a node needs none of its neighbours.
            place = np.interp(value, axis, np.arange(len(axis))).round(11)
            if shortcut and axis is not RATIOS:
                place = np.ceil(place) if axis is AGES else np.floor(place + 0.5)
            below = np.floor(place).astype(np.int64)
            above = np.ceil(place).astype(np.int64)
            sides = [(below, 1 - (place - below)), (above, place - below)][: 2 if (above > below).any() else 1]
            corners = [(node * len(axis) + at, weight * share) for node, weight in corners for at, share in sides]
        return corners


@dataclass(frozen=True)
class Factors:
    values: Floats
    """Node × FIELDS. NaN where the file has no row."""

    def at(self, point: Point, shortcut: bool) -> tuple[Floats, Ints]:
        """FIELDS × contract; and for each contract a node that it needs and the file lacks, or -1."""
        corners = point.corners(shortcut)
        lacking = np.full(len(point.design), -1)
        nodes, weights = (np.array(column) for column in zip(*corners, strict=True))
        values = np.einsum("cn,cnf->fn", weights, self.values.take(nodes, axis=0))
        if len(at := np.flatnonzero(np.isnan(values[0]))):
            lacking[at] = nodes[np.isnan(self.values[nodes[:, at], 0]).argmax(axis=0), at]
        return values, lacking
