"""The eight fund classes (VM-21 Section 7.D; C-3 Phase II report, Appendix 8)."""

from collections.abc import Mapping
from typing import get_args

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.funds import Fund
from ...scenarios.names import standard_name
from .settings import FundClass

CLASSES: tuple[str, ...] = get_args(FundClass)
FIXED_ACCOUNT, MONEY_MARKET, FIXED_INCOME, BALANCED, DIVERSIFIED, INTERNATIONAL, INTERMEDIATE, AGGRESSIVE = range(8)

# Tables 8-1, 8-2 and 8-10 of the report. The fixed account earns its guaranteed rate.
NET_RETURNS = np.array([0, 0, 0, -0.01, -0.02, -0.03, -0.05, -0.08])
BASE_CHARGES = np.array([0, 0.011, 0.02, 0.025, 0.025, 0.025, 0.0265, 0.0275])
VOLATILITIES = np.array([0.01, 0.015, 0.05, 0.10, 0.155, 0.175, 0.215, 0.26])
CORRELATIONS = np.array(
    [
        [1.00, 0.50, 0.15, 0.00, 0.00, 0.00, 0.00, 0.00],
        [0.50, 1.00, 0.20, 0.00, 0.00, 0.00, 0.00, 0.00],
        [0.15, 0.20, 1.00, 0.30, 0.10, 0.10, 0.10, 0.05],
        [0.00, 0.00, 0.30, 1.00, 0.95, 0.60, 0.75, 0.60],
        [0.00, 0.00, 0.10, 0.95, 1.00, 0.60, 0.80, 0.70],
        [0.00, 0.00, 0.10, 0.60, 0.60, 1.00, 0.50, 0.60],
        [0.00, 0.00, 0.10, 0.75, 0.80, 0.50, 1.00, 0.70],
        [0.00, 0.00, 0.05, 0.60, 0.70, 0.60, 0.70, 1.00],
    ]
)

_BONDS_IN_BALANCED = 0.4  # as in the Academy's balanced index
_INDEX_CLASSES = {
    **dict.fromkeys(("ITGVT", "LTCORP", "FIXED"), FIXED_INCOME),
    "MONEY": MONEY_MARKET,
    "BALANCED": BALANCED,
    "US": DIVERSIFIED,
    "INTL": INTERNATIONAL,
    "SMALL": INTERMEDIATE,
    "AGGR": AGGRESSIVE,
}


def classify(holdings: Floats) -> tuple[Ints, Floats]:
    """The one class and the volatility of each row of contract × class. Between two classes, the riskier."""
    total = holdings.sum(axis=1, keepdims=True)
    weights = holdings / np.where(total > 0, total, 1)
    risks = weights * VOLATILITIES
    volatility = np.sqrt(np.einsum("ni,ij,nj->n", risks, CORRELATIONS, risks))
    # Rounded, so that holdings exactly on a limit fall on the same side of it whatever their size.
    bonds = (weights[:, :BALANCED].sum(axis=1) + _BONDS_IN_BALANCED * weights[:, BALANCED]).round(12)
    little_aggressive = (3 * weights[:, AGGRESSIVE] + bonds).round(10) < 1
    weights = weights.round(12)
    level = volatility.round(12)
    like_cash = (bonds > 0.75) & (level <= VOLATILITIES[MONEY_MARKET])
    tests = {
        AGGRESSIVE: (level > 0.25) | (total[:, 0] == 0),
        FIXED_ACCOUNT: like_cash & (weights[:, FIXED_ACCOUNT] > 0.75),
        MONEY_MARKET: like_cash,
        FIXED_INCOME: bonds > 0.75,
        BALANCED: (bonds > 0.25) & little_aggressive & (level <= 0.13),
        INTERNATIONAL: (weights[:, INTERNATIONAL] > 0.25) & (level <= 0.19),
        DIVERSIFIED: level <= 0.18,
    }
    return np.select(list(tests.values()), list(tests), INTERMEDIATE), volatility


def class_of_fund(name: str, fund: Fund, stated: Mapping[str, FundClass]) -> int | None:
    """None when no class is stated and the fund follows an index that is not the Academy's."""
    if name in stated:
        return CLASSES.index(stated[name])
    holdings = np.zeros((1, len(CLASSES)))
    for index, share in fund.mix.items():
        if standard_name(index) not in _INDEX_CLASSES:
            return None
        holdings[0, _INDEX_CLASSES[standard_name(index)]] += share
    return int(classify(holdings)[0][0])
