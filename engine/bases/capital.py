"""The rules that the capital calculations share (LR027, line 37). A missing input is NaN."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from ..core.cte import tail_weights
from ..core.distribution import CteAmount
from ..core.elementary import dot
from ..core.settings import Money, Rate, Settings
from .allocation import shares
from .worksheet import MISSING, greater, lesser

PRIOR_YEAR_WEIGHT = 0.4

TaxRate = Annotated[Rate, Field(lt=1)]


class Smoothing(Settings):
    prior_amount: Money
    """The amount that is smoothed, as it was reported a year ago."""
    prior_base: Annotated[Money, Field(gt=0)]
    """What it is measured against, a year ago: the cash value, or under VM-21 the reserve."""


class ShareOfExcess(Settings):
    share_of_excess: Rate
    """The tax reserve is the working reserve plus this share of the statutory reserve above it."""


class FixedAccountFactor(Settings):
    of_fixed_account: Rate
    """A pre-tax factor on the fixed account, as for fixed contracts (practice note Q12.1)."""


def smoothed(amount: float, base: float, prior: Smoothing) -> float:
    """This year's base times 40% of last year's ratio and 60% of this year's."""
    return PRIOR_YEAR_WEIGHT * prior.prior_amount / prior.prior_base * base + (1 - PRIOR_YEAR_WEIGHT) * amount


def tax_reserve_of(stated: float | ShareOfExcess | None, statutory_reserve: float, working_reserve: float) -> float:
    if isinstance(stated, ShareOfExcess):
        return working_reserve + stated.share_of_excess * greater(statutory_reserve - working_reserve, 0)
    return MISSING if stated is None else stated


def share_released(cte: CteAmount, excesses: Mapping[str, float]) -> float:
    """f: 1 less the tail's mean share of contracts in force at the worst duration.

    A sub-grouping with a tail of its own releases its own part of the tax reserve, so it counts by `excesses`: its
    statutory reserve above its working reserve. Failing those, it counts by its CTE above its cash value.
    """

    def left_in_force(group: str) -> float:
        return sum(
            share * float(dot(tail_weights(part.values[group], cte.level, part.weights), part.in_force[group]))
            for share, part in cte.blend
        )

    groups = cte.counted
    cash_values = np.array([cte.distribution.cash_values[group] for group in groups])
    above_cash = np.array([cte.of(group) for group in groups]) - cash_values
    weights = shares(np.array([excesses.get(group, 0.0) for group in groups]), above_cash, cash_values)
    return 1 - float(dot(weights, np.array([left_in_force(group) for group in groups])))


def tax_adjustment(tax_rate: float, f: float, tax_reserve: float, projected: float) -> float:
    """The tax on the release of tax reserves that the projection did not hold at its start (practice note Q7.14)."""
    return tax_rate * f * greater(tax_reserve - projected, 0) if tax_rate else 0.0


def tax_asset_offset(statutory_reserve: float, tax_reserve: float, tax_rate: float, non_admitted: float) -> float:
    """The second term of the pre-tax formula: at most the block's non-admitted deferred tax asset."""
    if tax_rate == 0 or non_admitted == 0:
        return 0.0
    return lesser(greater(statutory_reserve - tax_reserve, 0) * tax_rate, non_admitted)
