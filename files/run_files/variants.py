"""The run file's tables for valuing variants of a block: `[grid]` and `[sensitivities]`."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...engine.core.mortality import MortalityAssumption
from ...engine.core.settings import Money, Rate, Settings, SignedRate, Whole
from ...engine.shock import FUND, INDEX, RATE_SHIFT, SHOCK

LARGEST_RATE_SHIFT = 0.1
MOST_POINTS = 100_000


def _in_order(moves: tuple[float, ...]) -> tuple[float, ...]:
    if twice := [move for move in moves if moves.count(move) > 1]:
        raise ValueError(f"{twice[0]:g} is listed twice. List each once")
    if -1 in moves:
        raise ValueError("-1 leaves nothing in the funds. Moves are decimals: write -0.01 for a fall of 1%")
    return tuple(sorted(move + 0.0 for move in moves))


def _plausible_shift(shift: float) -> float:
    if abs(shift) > LARGEST_RATE_SHIFT:
        raise ValueError(f"{shift:g} is {shift * 10_000:,.0f} basis points. Shifts are decimals: write 0.005 for 50")
    return shift


Moves = Annotated[tuple[SignedRate, ...], Field(min_length=1), AfterValidator(_in_order)]
Shifts = Annotated[
    tuple[Annotated[SignedRate, AfterValidator(_plausible_shift)], ...], Field(min_length=1), AfterValidator(_in_order)
]


class Grid(Settings):
    """Every combination of the axes' values is a point."""

    shocks: Moves
    """Each shock multiplies every variable fund by 1 + shock."""
    funds: dict[str, Moves] = Field(default_factory=dict)
    """Single funds take these further shocks, by name. Each fund is an axis of the grid."""
    indices: dict[str, Moves] = Field(default_factory=dict)
    """Scenario indices take these further shocks, which reach each fund through its mix. Each index is an axis."""
    rate_shifts: Shifts | None = None
    """Every scenario yield and the swap curve are shifted in parallel by each of these."""
    ratio_of: Literal["excess", "total"] = "excess"
    """The ratio to the Risk Elements is that of the CTE Amount's excess over cash surrender value, or of all of it."""
    valuation_mortality: MortalityAssumption | None = None
    """The Risk Elements use this mortality. The default is the 1994 Variable Annuity MGDB table, with a warning."""
    valuation_rate: Rate | None = None
    """The Risk Elements are discounted at this annual rate. The default is 4%, with a warning."""
    reserve_held: Money | None = None
    """The reserve held on the valuation date picks the single scenario. The default is the reserve's CTE Amount."""
    tolerance: Annotated[Rate, Field(gt=0)] | None = None
    """Points are added until the leave-one-out error is at most this share of the excess over cash surrender value."""
    most_points: Annotated[Whole, Field(ge=1, le=MOST_POINTS)] = 200
    """`tolerance` does not take the grid beyond this many points."""

    @model_validator(mode="after")
    def _can_be_held(self) -> Self:
        if (points := math.prod(map(len, self.axes.values()))) > MOST_POINTS:
            raise ValueError(f"these axes make {points:,} points. Keep to {MOST_POINTS:,}")
        return self

    @property
    def axes(self) -> dict[str, tuple[float, ...]]:
        """By their columns in grid.parquet."""
        return {
            SHOCK: self.shocks,
            **{FUND + name: moves for name, moves in self.funds.items()},
            **{INDEX + name: moves for name, moves in self.indices.items()},
            **({RATE_SHIFT: self.rate_shifts} if self.rate_shifts else {}),
        }


def key_of(axis: str) -> str:
    """Return where the run file lists an axis's values."""
    for prefix, table in ((FUND, "funds"), (INDEX, "indices")):
        if axis.startswith(prefix):
            return f"grid.{table}.{axis.removeprefix(prefix)}"
    return f"grid.{axis}s"


class Sensitivities(Settings):
    changes: Annotated[dict[str, Annotated[dict[str, Any], Field(min_length=1)]], Field(min_length=1)]
    """Each named change gives keys new values, as in `high_lapse = { assumptions.lapse.multiplier = 1.1 }`."""
    worst: Annotated[Rate, Field(gt=0)] | None = None
    """The changes are projected only on this share of the scenarios, the worst of the base run. The default is all."""
