"""Guaranteed cash values of whole life, per dollar of face amount: a row per life, a column per completed year."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from .products import WholeLife

ISSUE_AGES, DURATIONS = 121, 124


@dataclass(frozen=True, eq=False)
class CashValueTable:
    factors: Floats
    """Sex (male first) × issue age × completed years. NaN where the table gives none."""


def nonforfeiture_values(product: WholeLife, issue_age: Ints, mortality: Floats) -> Floats:
    """Future benefits less future adjusted premiums, with claims at year ends (Standard Nonforfeiture Law, 5c)."""
    terms = product.cash_values
    assert terms.interest is not None
    discount, term = 1 / (1 + terms.interest), product.maturity_age - issue_age
    benefits, annuity = np.ones((len(term), DURATIONS)), np.zeros((len(term), DURATIONS))
    for year in range(term.max() - 1, -1, -1):
        q, paying = mortality[:, year], year < (product.premium_years or DURATIONS)
        benefits[:, year] = np.where(year < term, discount * (q + (1 - q) * benefits[:, year + 1]), 1)
        annuity[:, year] = np.where(year < term, paying + discount * (1 - q) * annuity[:, year + 1], 0)
    premium = benefits[:, 0] / annuity[:, 0]
    if terms.method == "adjusted_premium":
        premium += (0.01 + 1.25 * np.minimum(premium, 0.04)) / annuity[:, 0]
    return np.asarray(np.maximum(benefits - premium[:, None] * annuity, 0))
