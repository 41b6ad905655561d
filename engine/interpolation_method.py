"""The Interpolation Method (practice note Q7.22(a)): from the CTE Amounts of a grid to an estimate between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from .core.arrays import Floats
from .core.distribution import Distribution, Tail
from .core.interpolation import Accuracy, accuracy, interpolate, leave_one_out
from .core.ledger import WHOLE_BLOCK

Axes: TypeAlias = Mapping[str, Sequence[float]]

RESERVE_BASES = ("ag43", "vm21")
# Risk Elements below this share of the excess explain too little of it, and dividing by them magnifies their kinks.
NEARLY_ZERO = 0.05
# An error is measured against the excess or this share of the CTE Amount, since an excess can be 0.
LEAST_EXCESS = 0.001


@dataclass(frozen=True)
class SingleScenario:
    reserve_held: float
    scenario: int
    value: float
    worst_year: int


def single_scenarios(tails: Mapping[str, Tail], reserve_held: float | None) -> dict[str, dict[str, SingleScenario]]:
    """Step 3, by sub-grouping and basis. Capital, too, takes the scenario that is nearest to the reserve.

    A basis that is taken in aggregate has one scenario for all its sub-groupings.
    """
    reserve = next((tails[name] for name in RESERVE_BASES if name in tails), None)
    singles: dict[str, dict[str, SingleScenario]] = {}
    for basis, tail in tails.items():
        held = tail if basis in RESERVE_BASES or reserve is None else reserve
        scale = reserve_held / held.amount if reserve_held is not None and held.amount else 1.0
        for group in tail.groups:
            valued = group if group in tail.counted else WHOLE_BLOCK
            singles.setdefault(group, {})[basis] = _nearest(tail.distribution, valued, scale * held.of(valued))
    return singles


def _nearest(found: Distribution, group: str, reserve: float) -> SingleScenario:
    values = found.values[group]
    at = int(np.abs(values - reserve).argmin())
    return SingleScenario(reserve, int(found.numbers[at]), float(values[at]), int(found.worst_years[group][at]))


@dataclass(frozen=True)
class Surface:
    """One basis and sub-grouping over a grid. Arrays have a dimension for each axis."""

    cte_amounts: Floats
    cash_values: Floats
    """With the working reserve of payout annuities, which have no cash value."""
    risk_elements: Floats | None
    ratio_of: Literal["excess", "total"]

    @property
    def excess(self) -> Floats:
        return self.cte_amounts - self.cash_values

    @cached_property
    def ratios(self) -> Floats | None:
        """Step 4's f(P), or None when the Risk Elements are zero or nearly so at some point."""
        least = NEARLY_ZERO * np.abs(self.excess) + 1e-9 * np.abs(self.cte_amounts)
        if self.risk_elements is None or not (self.risk_elements > least).all():
            return None
        return (self.excess if self.ratio_of == "excess" else self.cte_amounts) / self.risk_elements

    def estimate(self, axes: Axes, point: Mapping[str, float], cash_value: float, risk_elements: float) -> float:
        """Steps 5 and 6, from the actual block's cash value and Risk Elements."""
        if self.ratios is None:
            return cash_value + value_at(axes, self.excess, point)
        return value_at(axes, self.ratios, point) * risk_elements + cash_value * (self.ratio_of == "excess")

    def errors(self, axes: Axes, axis: int) -> Floats:
        """Of the estimate at each point, were that point's value of one axis left out of the grid."""
        if self.ratios is None or self.risk_elements is None:
            return leave_one_out(list(axes.values()), self.excess, axis)
        return leave_one_out(list(axes.values()), self.ratios, axis) * self.risk_elements


def counted(surfaces: Mapping[str, Surface]) -> Mapping[str, Surface]:
    """Those of a basis that add up to its amount: the whole block's if it has one, and else its sub-groupings'."""
    return {WHOLE_BLOCK: surfaces[WHOLE_BLOCK]} if WHOLE_BLOCK in surfaces else surfaces


def value_at(axes: Axes, values: Floats, point: Mapping[str, float]) -> float:
    return interpolate(list(axes.values()), values, [point[axis] for axis in axes])


def accuracies(axes: Axes, surfaces: Iterable[Surface]) -> dict[str, Accuracy]:
    """Of the sum of one basis's sub-groupings, along each axis that has more than one value."""
    groups = list(surfaces)
    excess, amounts = (np.sum([getattr(each, name) for each in groups], axis=0) for name in ("excess", "cte_amounts"))
    scale = np.maximum(np.abs(excess), np.maximum(LEAST_EXCESS * np.abs(amounts), 1.0))
    return {
        name: accuracy(nodes, np.sum([each.errors(axes, axis) for each in groups], axis=0), scale, axis)
        for axis, (name, nodes) in enumerate(axes.items())
        if len(nodes) > 1
    }


def least_accurate(by_axis: Iterable[tuple[str, Accuracy]]) -> tuple[str, Accuracy] | None:
    """Where another point would help most. An axis that cannot be tested comes first."""
    return max(by_axis, key=lambda pair: np.inf if pair[1].share is None else pair[1].share, default=None)
