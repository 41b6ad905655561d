"""Survival and annuity values by sex and age, at each discount rate in use."""

import numpy as np

from ...annuity.riders.benefit_base import TINY
from ...annuity.tables import AGES, LAST_AGE
from ...core.arrays import Floats
from ...core.elementary import power
from ...core.mortality import Mortality


def monthly_survival(mortality: Mortality, year: int) -> Floats:
    """Sex × age. A child below the table has its first rate."""
    ages = np.maximum(np.arange(AGES), [[mortality.youngest_age(female)] for female in (False, True)])
    rates = mortality.rates(np.array([[False], [True]]), ages, np.zeros_like(ages), np.array(year))
    return np.asarray(power(1 - rates, 1 / 12))


def discounted_survivors(survival: Floats, rates: Floats) -> Floats:
    """The commutation function D: rate × sex × age in months."""
    monthly = np.repeat(survival, 12, axis=1) * (power(1 + rates, -1 / 12))[:, None, None]
    return np.concatenate([np.ones((len(rates), 2, 1)), np.cumprod(monthly[..., :-1], axis=-1)], axis=-1)


def onwards(survivors: Floats) -> Floats:
    """The commutation function N: the sum of D from each age on."""
    return np.ascontiguousarray(np.cumsum(survivors[..., ::-1], axis=-1)[..., ::-1])


def certain_and_life(survivors: Floats, rates: Floats, certain_years: int) -> Floats:
    """Rate × sex × age: 1 a year in advance for life, and at least so many years."""
    yearly = survivors[..., ::12] * (np.arange(AGES) <= LAST_AGE)
    certain = max(certain_years, 1)
    deferred = np.pad(onwards(yearly)[..., certain:], [(0, 0), (0, 0), (0, certain)])
    sure = (power(1 + rates[:, None], -np.arange(float(certain)))).sum(axis=1)
    return np.asarray(sure[:, None, None] + deferred / np.maximum(yearly, TINY))
