"""A block's CTE Amounts at every point of a grid of market shocks (practice note Q7.22(a), steps 1 to 4)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Self, TypeAlias

import numpy as np

from .core.arrays import Arrays
from .core.distribution import CteAmount
from .core.interpolation import Accuracy
from .core.ledger import WHOLE_BLOCK
from .interpolation_method import Exposure, RatioOf, Surface, accuracies, total_exposure
from .risk_elements import ELEMENTS

Point: TypeAlias = tuple[float, ...]


def exposure_in_lane(total: Arrays, lane: int) -> Exposure:
    """Take one basis's lane from a sum of `risk_elements`. The opening values are the same for all."""
    amounts = {name: float(values[lane if name in ELEMENTS else 0]) for name, values in total.items()}
    elements = sum(amounts[name] for name in ELEMENTS)
    return Exposure(amounts["cash_surrender_value"], amounts["payout_reserves"], elements, amounts)


@dataclass(frozen=True)
class PointValue:
    """One basis at one point, for the whole block or for one of its `groups`."""

    cte_amount: float
    standard_error: float | None
    exposure: Exposure
    groups: dict[str, "PointValue"] = field(default_factory=dict)
    in_aggregate: bool = False
    """This is true when the CTE Amount is of the sub-groupings taken together, and not their sum."""
    deterministic_reserve: float | None = None

    @classmethod
    def of(cls, tail: CteAmount) -> Self:
        """Keep a few numbers of a valuation, and nothing by scenario."""
        cash_values = tail.distribution.cash_values
        groups = {
            group: PointValue(tail.of(group), tail.standard_error(group), Exposure(cash_values[group]))
            for group in tail.groups
        }
        exposure = total_exposure(value.exposure for value in groups.values())
        in_aggregate = tail.counted != tail.groups
        return cls(tail.amount, tail.standard_error(), exposure, groups, in_aggregate, tail.deterministic_reserve)

    def with_exposures(self, exposures: Mapping[str, Exposure]) -> Self:
        groups = {group: replace(value, exposure=exposures[group]) for group, value in self.groups.items()}
        return replace(self, groups=groups, exposure=total_exposure(exposures[group] for group in groups))

    @property
    def parts(self) -> dict[str, "PointValue"]:
        """The sub-groupings are interpolated, and so is the whole block if it is taken in aggregate."""
        return self.groups | {WHOLE_BLOCK: self} if self.in_aggregate else self.groups


@dataclass
class ValuedGrid:
    axes: dict[str, tuple[float, ...]]
    ratio_of: RatioOf
    values: dict[Point, dict[str, PointValue]] = field(default_factory=dict)
    """These are by point and basis."""

    @property
    def points(self) -> list[Point]:
        """The last axis changes fastest."""
        return list(product(*self.axes.values()))

    @property
    def centre(self) -> Point:
        """The point nearest to today's market picks the single scenarios for all, so that f(P) does not jump."""
        return tuple(min(moves, key=abs) for moves in self.axes.values())

    def named(self, point: Point) -> dict[str, float]:
        return dict(zip(self.axes, point, strict=True))

    def surfaces(self) -> dict[str, dict[str, Surface]]:
        """Give a surface for each basis and sub-grouping."""
        bases = self.values[self.centre]
        return {basis: {group: self._surface(basis, group) for group in value.parts} for basis, value in bases.items()}

    def _surface(self, basis: str, group: str) -> Surface:
        values = [self.values[point][basis].parts[group] for point in self.points]
        rows = [(value.cte_amount, value.exposure.cash_value, value.exposure.risk_elements) for value in values]
        amounts, cash_values, elements = np.array(rows, float).T.reshape(3, *map(len, self.axes.values()))
        return Surface(amounts, cash_values, None if np.isnan(elements).any() else elements, self.ratio_of)

    def accuracies(self) -> Iterator[tuple[str, Accuracy]]:
        """Yield each basis with its accuracy along each axis."""
        for basis, surfaces in self.surfaces().items():
            yield from ((basis, accuracy) for accuracy in accuracies(self.axes, surfaces))

    def widen(self, accuracy: Accuracy, most_points: int) -> bool:
        """Add the next point of an axis, and say whether there was room for it."""
        wider = self.axes | {accuracy.axis: tuple(sorted({*self.axes[accuracy.axis], accuracy.next_point}))}
        if has_room := wider != self.axes and math.prod(map(len, wider.values())) <= most_points:
            self.axes = wider
        return has_room
