"""The Stochastic Reserve, with its subsets and its exclusion (2007 requirements, 4D)."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Arrays, Floats, Ints
from ...core.distribution import CteAmount, Distribution
from ...core.ledger import WHOLE_BLOCK, add_ledgers
from ...core.piece import TypedPiece
from ...core.worksheet import Line
from ...funding.funded import greatest
from ..allocation import shares
from .basis import LifeBasis
from .deterministic import PolicyReserves
from .segment import SegmentValues
from .settings import EXCLUDED

ROUNDING = 1e-10  # years whose values differ by this share are equally bad


@dataclass(frozen=True)
class ScenarioReserves(TypedPiece):
    """These are of the segments that are projected on the scenarios, which are the last axis of each array."""

    values: dict[str, Floats]
    worst_years: dict[str, Ints]
    """These two go by group."""
    needed_by_modeled: Floats
    needed_by_excluded: Floats
    """These two go by year, for all such segments together."""
    present_values: dict[str, Floats]
    standing_alone: dict[str, Floats]
    replaced_months: dict[str, Ints]
    left_out: dict[str, Floats]
    swing: dict[str, Floats]
    """These four go by segment."""


def scenario_reserves(pieces: dict[str, Arrays], groups: dict[str, list[str]], scenarios: int) -> Arrays:
    """Give the `ScenarioReserves` of a batch (4D(5)(a)(ii) and (iii)), from each segment's `SegmentValues`."""
    segments = {name: SegmentValues.from_arrays(piece) for name, piece in pieces.items()}

    def needed(members: list[str]) -> Floats:
        return sum((segments[name].needed for name in members), np.zeros((1, scenarios)))

    by_group = {group: greatest(needed(members), ROUNDING) for group, members in groups.items()}
    excluded = groups.get(EXCLUDED, [])
    return ScenarioReserves(
        values={group: value for group, (value, _) in by_group.items()},
        worst_years={group: year for group, (_, year) in by_group.items()},
        needed_by_modeled=needed([name for name in segments if name not in excluded]),
        needed_by_excluded=needed(excluded),
        present_values=add_ledgers(segment.present_values for segment in segments.values()),
        standing_alone={name: segment.needed.max(axis=0) for name, segment in segments.items()},
        replaced_months={name: segment.replaced_months for name, segment in segments.items()},
        left_out={name: segment.left_out for name, segment in segments.items()},
        swing={name: segment.swing for name, segment in segments.items()},
    ).to_arrays()


@dataclass(frozen=True)
class Excluded:
    """The Modified Deterministic Reserve (4D(6)(g)) and its demonstration."""

    scenario_reserve: float
    per_policy_reserves: float
    additional: float
    standing_alone: float | None
    """The Stochastic Reserve of the same policies, if it was asked for."""

    @property
    def modified_reserve(self) -> float:
        return max(self.scenario_reserve, self.per_policy_reserves) + self.additional

    @property
    def holds(self) -> bool:
        return self.standing_alone is None or self.standing_alone <= self.modified_reserve


def stochastic_reserve(
    basis: LifeBasis,
    starts: Floats,
    totals: PolicyReserves,
    projected: ScenarioReserves,
    excluded: Excluded | None,
    numbers: Ints,
    weights: Floats | None,
) -> CteAmount:
    """Apply 4D(2). While the exclusion holds, its segments count their Modified Deterministic Reserve."""
    life = basis.life
    values = {group: projected.values.get(group, np.zeros(len(numbers))) for group in basis.groups}
    worst_years = {group: projected.worst_years.get(group, np.zeros_like(numbers)) for group in basis.groups}
    needed = projected.needed_by_modeled
    counted = ~basis.in_group(EXCLUDED)
    if excluded and not excluded.holds:
        needed = needed + projected.needed_by_excluded
        counted[:] = True
    values[WHOLE_BLOCK], worst_years[WHOLE_BLOCK] = greatest(needed, ROUNDING)
    if excluded and excluded.holds:
        values[WHOLE_BLOCK] += excluded.modified_reserve
        values[EXCLUDED] = np.full(len(numbers), excluded.modified_reserve)
        worst_years[EXCLUDED] = np.zeros_like(numbers)

    cash_values = {group: float(totals.cash_value[basis.in_group(group)].sum()) for group in basis.groups}
    distribution = Distribution(
        numbers,
        weights,
        values,
        worst_years,
        cash_values | {WHOLE_BLOCK: float(totals.cash_value.sum())},
        deficiencies=needed - starts[counted].sum() if counted.any() else None,
        present_values=projected.present_values,
    )
    bearing = [group for group in basis.groups if group != EXCLUDED] or [EXCLUDED]
    portions = shares(np.array([distribution.cte(life.cte_level, group) for group in bearing]))
    added = dict(zip(bearing, (life.added_amount * portions).tolist(), strict=True)) | {WHOLE_BLOCK: life.added_amount}
    floor = Line(
        "Deterministic Reserve", float(totals.per_policy_reserve.sum()), "the Reported Reserve's floor", total=True
    )
    return CteAmount(life.cte_level, ((1.0, distribution),), added, (floor,), floor.amount)
