"""The Interpolation Method (practice note Q7.22(a)): from the CTE Amounts of a grid to an estimate between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from .bases.table import POLICIES
from .core.arrays import Floats
from .core.distribution import CteAmount, Distribution
from .core.interpolation import Accuracy, accuracy, interpolate, leave_one_out
from .core.ledger import WHOLE_BLOCK

Axes: TypeAlias = Mapping[str, Sequence[float]]
RatioOf: TypeAlias = Literal["excess", "total"]

# Risk Elements below this share of the excess explain too little of it, and dividing by them magnifies their kinks.
NEARLY_ZERO = 0.05
# An error is measured against the excess or this share of the CTE Amount, since an excess can be 0.
LEAST_EXCESS = 0.001
# Business seldom changes by this share between a grid and its estimate, so more suggests a wrong shock or file.
SURPRISING_CHANGE = 0.1


@dataclass(frozen=True)
class SingleScenario:
    reserve_held: float
    scenario: int
    value: float
    worst_year: int


def single_scenarios(
    tails: Mapping[str, CteAmount], reserve_held: float | None
) -> dict[str, dict[str, SingleScenario]]:
    """Choose step 3's scenario by sub-grouping and basis. Capital, too, takes the one that is nearest to the reserve.

    A basis that is taken in aggregate has one scenario for all its sub-groupings.
    """
    reserve = next((tail for basis, tail in tails.items() if POLICIES[basis].files_reserve), None)
    singles: dict[str, dict[str, SingleScenario]] = {}
    for basis, tail in tails.items():
        held = tail if POLICIES[basis].files_reserve or reserve is None else reserve
        scale = reserve_held / held.amount if reserve_held is not None and held.amount else 1.0
        for group in tail.groups:
            valued = group if group in tail.counted else WHOLE_BLOCK
            singles.setdefault(group, {})[basis] = _nearest(tail.distribution, valued, scale * held.of(valued))
    return singles


def _nearest(distribution: Distribution, group: str, reserve: float) -> SingleScenario:
    values = distribution.values[group]
    place = int(np.abs(values - reserve).argmin())
    worst_year = int(distribution.worst_years[group][place])
    return SingleScenario(reserve, int(distribution.numbers[place]), float(values[place]), worst_year)


@dataclass(frozen=True)
class Exposure:
    """What the method measures of some contracts, with no stochastic projection."""

    cash_surrender_value: float
    payout_reserves: float = 0.0
    risk_elements: float | None = None
    """Their present value is None for life insurance and for a user's own model."""
    details: Mapping[str, float] = field(default_factory=dict)
    """A sub-grouping has here each Risk Element and its account value, by name."""

    @property
    def cash_value(self) -> float:
        """Payout annuities have no cash value, so their working reserve counts as one."""
        return self.cash_surrender_value + self.payout_reserves

    def excess(self, cte_amount: float) -> float:
        return cte_amount - self.cash_surrender_value - self.payout_reserves

    def ratio(self, cte_amount: float, ratio_of: RatioOf) -> float | None:
        amount = self.excess(cte_amount) if ratio_of == "excess" else cte_amount
        return amount / self.risk_elements if self.risk_elements else None


def total_exposure(exposures: Iterable[Exposure]) -> Exposure:
    amounts = ((part.cash_surrender_value, part.payout_reserves, part.risk_elements) for part in exposures)
    cash_values, payout_reserves, elements = zip(*amounts, strict=True)
    return Exposure(sum(cash_values), sum(payout_reserves), None if None in elements else sum(elements))


@dataclass(frozen=True)
class Surface:
    """One basis and sub-grouping over a grid. Arrays have a dimension for each axis."""

    cte_amounts: Floats
    cash_values: Floats
    risk_elements: Floats | None
    ratio_of: RatioOf

    @property
    def excess(self) -> Floats:
        return self.cte_amounts - self.cash_values

    @cached_property
    def ratios(self) -> Floats | None:
        """This is step 4's f(P), or None when the Risk Elements are zero or nearly so at some point."""
        least = NEARLY_ZERO * np.abs(self.excess) + 1e-9 * np.abs(self.cte_amounts)
        if self.risk_elements is None or not (self.risk_elements > least).all():
            return None
        return (self.excess if self.ratio_of == "excess" else self.cte_amounts) / self.risk_elements

    @property
    def interpolated(self) -> str:
        return "excess" if self.ratios is None else "ratio"

    def estimate(self, axes: Axes, point: Mapping[str, float], actual: Exposure) -> float:
        """Apply the grid to the actual contracts' cash value and Risk Elements (steps 5 and 6)."""
        if self.ratios is None or actual.risk_elements is None:
            return actual.cash_value + _value_at(axes, self.excess, point)
        base = actual.cash_value if self.ratio_of == "excess" else 0.0
        return _value_at(axes, self.ratios, point) * actual.risk_elements + base

    def errors(self, axes: Axes, axis: int) -> Floats:
        """Give the error of the estimate at each point, were that point's value of one axis left out of the grid."""
        if self.ratios is None or self.risk_elements is None:
            return leave_one_out(list(axes.values()), self.excess, axis)
        return leave_one_out(list(axes.values()), self.ratios, axis) * self.risk_elements


def counted(surfaces: Mapping[str, Surface]) -> Mapping[str, Surface]:
    """Pick those that add up to a basis's amount: the whole block's if it has one, and else its sub-groupings'."""
    return {WHOLE_BLOCK: surfaces[WHOLE_BLOCK]} if WHOLE_BLOCK in surfaces else surfaces


def _value_at(axes: Axes, values: Floats, point: Mapping[str, float]) -> float:
    return interpolate(list(axes.values()), values, [point[axis] for axis in axes])


def accuracies(axes: Axes, surfaces: Mapping[str, Surface]) -> list[Accuracy]:
    """Test the amount of one basis along each axis that has more than one value."""
    parts = counted(surfaces).values()
    excess = np.sum([surface.excess for surface in parts], axis=0)
    amounts = np.sum([surface.cte_amounts for surface in parts], axis=0)
    scale = np.maximum(np.abs(excess), np.maximum(LEAST_EXCESS * np.abs(amounts), 1.0))
    return [
        accuracy(name, nodes, np.sum([surface.errors(axes, axis) for surface in parts], axis=0), scale, axis)
        for axis, (name, nodes) in enumerate(axes.items())
        if len(nodes) > 1
    ]


def least_accurate(by_axis: Iterable[Accuracy]) -> Accuracy | None:
    """Find where another point would help most. An axis that cannot be tested comes first."""
    return max(by_axis, key=lambda axis: np.inf if axis.share is None else axis.share, default=None)


@dataclass(frozen=True)
class Estimate:
    """The CTE Amount of the actual contracts on one basis, as a grid estimates it."""

    amount: float
    by_group: dict[str, float]
    exposure: Exposure
    grid_cash_value: float
    """The grid's own block has this cash value at the point."""
    leave_one_out_error: float | None
    least_accurate: Accuracy | None

    @property
    def is_surprising(self) -> bool:
        return abs(self.exposure.cash_value - self.grid_cash_value) > SURPRISING_CHANGE * self.grid_cash_value


def estimate_at(
    axes: Axes, surfaces: Mapping[str, Surface], point: Mapping[str, float], actual: Mapping[str, Exposure]
) -> Estimate:
    """Estimate one basis, from its surfaces and the `actual` contracts' exposures by sub-grouping."""
    by_group = {group: surfaces[group].estimate(axes, point, exposure) for group, exposure in actual.items()}
    total = total_exposure(actual.values())
    amount = surfaces[WHOLE_BLOCK].estimate(axes, point, total) if WHOLE_BLOCK in surfaces else sum(by_group.values())
    cash_value = sum(_value_at(axes, surface.cash_values, point) for surface in counted(surfaces).values())
    by_axis = accuracies(axes, surfaces)
    errors = [axis.error for axis in by_axis if axis.error is not None]
    error = max(errors, default=None) if len(errors) == len(by_axis) else None
    return Estimate(amount, by_group, total, cash_value, error, least_accurate(by_axis))
