"""Direct iteration (VM-21 Section 4.B.4): the least starting assets that leave no deficiency."""

import numpy as np

from ..core.arrays import Floats, Ints
from .model import AssetProjection

_MOST_STEPS = 100


def least_starting_amount(account: AssetProjection, flows: Floats, required: Floats) -> tuple[Floats, Ints]:
    """By scenario, the start that just keeps the statement value at or above `required`, and the year that binds.

    `required` has a row for time 0 and each projection year end.
    """
    discount = account.additional_assets().discount
    tolerance = 1e-11 * (1 + np.abs(flows).cumsum(axis=0)[-1] + np.abs(required[0]))
    start = (required * discount[::12] - np.cumsum(flows * discount, axis=0)[::12]).max(axis=0)
    too_little, enough = np.full_like(start, -np.inf), np.full_like(start, np.inf)
    last_start, last_worst = start, np.zeros_like(start)
    for step in range(_MOST_STEPS):
        deficiencies = (required - account.project(start, flows).value[::12]) * discount[::12]
        worst = deficiencies.max(axis=0)
        # A scenario that has settled stands still, so its answer does not depend on the others in its block.
        settled = (np.abs(worst) <= tolerance) | (enough - too_little <= tolerance)
        if settled.all():
            return start, deficiencies.argmax(axis=0)
        too_little, enough = np.where(worst > 0, start, too_little), np.where(worst > 0, enough, start)
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = (last_worst - worst) / (start - last_start)
            secant = start + worst / np.where(np.isfinite(slope) & (slope > 0.01), slope, 1.0)
            middle = (too_little + enough) / 2
        astray = (secant <= too_little) | (secant >= enough) | (step > _MOST_STEPS // 4)
        last_start, last_worst = start, worst
        start = np.where(settled, start, np.where(astray & np.isfinite(middle), middle, secant))
    raise ArithmeticError(f"direct iteration did not settle in {_MOST_STEPS} steps")
