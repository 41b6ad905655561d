"""All that a life reserve depends on, besides the policies, the scenarios and the starting assets."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from ...core.arrays import Bools, Floats
from ...core.columns import numbers
from ...core.mortality import Mortality
from ...life.block import LifeBlock, among
from ...life.model import LifeInsurance
from ...scenarios.names import is_yield
from .deterministic import least_reserves
from .scenario import EQUITY_YIELD
from .segment import Segment
from .settings import EXCLUDED, Life


@dataclass(frozen=True)
class LifeBasis:
    block: LifeBlock
    segments: dict[str, Segment]
    life: Life

    @property
    def ceded(self) -> bool:
        """True when the cash flows of some treaty count."""
        return any(segment.treaties for segment in self.segments.values())

    @property
    def series(self) -> list[str]:
        """List the scenario series that are read."""
        needs = set(LifeInsurance(self.block).needs)
        for segment in self.segments.values():
            needs.update(segment.economics.series_needed())
        return sorted(needs if all(map(is_yield, needs)) else {*needs, EQUITY_YIELD})

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """List the segments of each sub-grouping."""
        groups: dict[str, list[str]] = {}
        for name in self.segments:
            groups.setdefault(str(self.life.group_of(name)), []).append(name)
        return groups

    @property
    def projected_groups(self) -> dict[str, list[str]]:
        """Excluded segments are projected on the scenarios only for their demonstration."""
        demonstrate = self.life.exclusion and self.life.exclusion.demonstrate
        return {group: members for group, members in self.groups.items() if group != EXCLUDED or demonstrate}

    def by_segment(self, amounts: Floats) -> dict[str, float]:
        return dict(zip(self.segments, amounts.tolist(), strict=True))

    def in_group(self, group: str) -> Bools:
        return np.array([self.life.group_of(name) == group for name in self.segments])

    @property
    def listed_assets(self) -> dict[str, float]:
        """Give the statement value of the bonds and equity listed for each segment that has a portfolio."""
        return {name: segment.portfolio.listed for name, segment in self.segments.items() if segment.portfolio}

    def least_reserves(self, policies: pa.Table) -> dict[str, float]:
        """A segment's reserve is at least its cash values after reinsurance, which need no projection."""
        floors = least_reserves(self.block, policies)
        return {
            name: float(floors[among(policies, "segment", [name])].sum())
            - sum(treaty.settlement for treaty in segment.treaties.values())
            for name, segment in self.segments.items()
        }

    def held_apart(self, policies: pa.Table, segment: str) -> float:
        """Give the part of a segment's starting assets that is separate account or policy loans."""
        amounts = numbers(policies, "count") * (self.block.holdings(policies).sum(axis=1) + numbers(policies, "loan"))
        return float(amounts[among(policies, "segment", [segment])].sum())

    def with_mortality(self, mortality: dict[str, Mortality]) -> Self:
        return replace(self, block=replace(self.block, mortality=mortality))
