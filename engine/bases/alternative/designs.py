"""The death benefits for which factors are published (VM-21 Section 7.C.4)."""

from typing import get_args

import numpy as np

from ...annuity.contract import Terms
from ...annuity.lives import NEVER, age_after
from ...core.arrays import Bools, Ints
from ...core.elementary import expm1
from .settings import Design

DESIGNS: tuple[str, ...] = (*get_args(Design), "enhanced")
RETURN_OF_PREMIUM, ROLLUP_3, ROLLUP_5, RATCHET, HIGHER_OF, ENHANCED = range(6)
UNFIT = -1
NO_GUARANTEE = -2

LAST_AGE = 80
ROLLUP_CAP = 2.5
ENHANCEMENT = 0.4


def designs_of(terms: Terms, stated: Ints) -> Ints:
    """`stated` is the actuary's choice for each contract, or UNFIT.

    A benefit that stops growing sooner than the published one fits it, as the factors then overstate its cost. One
    that has stopped is a return of premium (Section 7.C.7).
    """
    rider = terms.gmdb
    rate = rider.rollup
    cap = rider.rollup_cap
    growing = terms.months_elapsed < rider.grows_until
    capped = (cap > 0) & (rider.opening_rollup_base >= cap * rider.opening_premium)
    rolls = growing & (rate > 0) & ~capped
    ratchets = growing & rider.ratchet
    resets = growing & ~rider.ratchet & (rider.step_years < NEVER)

    def rolls_at(published: float) -> Bools:
        """The factors compound continuously, so that rate fits too."""
        return np.asarray((rate > published - 1e-9) & (rate < expm1(published) + 1e-5))

    enhancement = (rider.enhancement_share > ENHANCEMENT) | (rider.enhancement_cap > ENHANCEMENT)
    choices = (
        (~rider.elected, NO_GUARANTEE),
        (enhancement & (stated == UNFIT), UNFIT),
        (~(rolls | ratchets | resets), RETURN_OF_PREMIUM),
        (stated != UNFIT, stated),
        (
            resets
            | (age_after(terms.life, rider.grows_until) > LAST_AGE)
            | (rolls & ((cap == 0) | (cap > ROLLUP_CAP))),
            UNFIT,
        ),
        (~rolls, RATCHET),
        (rolls_at(0.05), np.where(ratchets, HIGHER_OF, ROLLUP_5)),
        (rolls_at(0.03) & ~ratchets, ROLLUP_3),
    )
    return np.select([test for test, _ in choices], [design for _, design in choices], UNFIT)
