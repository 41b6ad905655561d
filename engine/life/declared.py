"""Non-guaranteed interest that follows the Net Asset Earned Rate (4I), and the lapses that answer to it."""

import numpy as np

from ..core.arrays import Floats
from ..core.elementary import expm1, log, log1p
from .assumptions import DynamicLapse
from .products import DeclaredRate


def declared_rates(terms: DeclaredRate, earned_growth: Floats) -> Floats:
    """The annual rate in force in each month, from each month's growth at the earned rate. Both are month × scenario.

    Before the valuation date the assets are taken to have earned what supports the current rate.
    """
    rates = np.full(earned_growth.shape, terms.current)
    if terms.spread is None:
        return rates
    history = 12 + terms.lag_months
    past = np.full((history + 1, earned_growth.shape[1]), log1p(terms.current - terms.spread) / 12)
    accumulated = np.cumsum(np.concatenate([past, log(earned_growth[1:])]), axis=0)
    for reset in range(terms.reset_months, len(rates) - 1, terms.reset_months):
        earned = expm1(accumulated[reset + 12] - accumulated[reset])
        rates[reset + 1 : reset + 1 + terms.reset_months] = earned + terms.spread + terms.margin
    return np.asarray(np.maximum(rates, terms.guaranteed))


def lapse_multipliers(dynamic: DynamicLapse, competitor: Floats, declared: Floats) -> Floats:
    multipliers = np.ones(declared.shape)
    multipliers[1:] += dynamic.slope * (competitor[:-1] - declared[1:] - dynamic.threshold)
    return np.asarray(np.clip(multipliers, 1, dynamic.cap))
