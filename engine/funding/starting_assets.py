"""Starting assets are about the reserve (AG 43 A1.4; C-3 Phase II report, Methodology 3; VM-21 Section 4.D.1.a).

With a borrowing rate or a portfolio the reserve depends on them in turn, so they are solved for.
"""

import numpy as np

from ..core.arrays import Floats

MOST_TRIALS = 30
_TOLERANCE = 1e-9
# The rules set no collar. These are shares of the reserve above the cash value, and of the whole reserve.
_FAR_FROM_EXCESS = 0.05
_FAR_FROM_RESERVE = 0.01


def has_settled(starts: Floats, reserves: Floats) -> bool:
    """Both arrays go by sub-grouping."""
    return bool((np.abs(reserves - starts) <= _TOLERANCE * np.abs(reserves) + 1e-6).all())


def next_starts(trials: list[tuple[Floats, Floats]]) -> Floats:
    """Take a secant step for each sub-grouping, from the starts that were tried and the reserves that they gave."""
    starts, reserves = trials[-1]
    if len(trials) == 1:
        return reserves
    earlier_starts, earlier_reserves = trials[-2]
    moved = starts - earlier_starts
    slope = np.divide(reserves - earlier_reserves, moved, out=np.zeros_like(moved), where=moved != 0)
    # A dollar more of assets cannot add as much to the reserve. A slope that says so comes from another group's move.
    return np.asarray(starts + (reserves - starts) / (1 - np.clip(slope, -100, 0.9)))


def is_far(start: float, reserve: float, cash_value: float) -> bool:
    allowed = max(_FAR_FROM_EXCESS * abs(reserve - cash_value), _FAR_FROM_RESERVE * abs(reserve), 1.0)
    return abs(start - reserve) > allowed
