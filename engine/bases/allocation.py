"""From Standard Scenario results to each contract's share of the Aggregate Reserve (AG 43 A3.3 and Appendix 6)."""

from collections.abc import Iterable

import numpy as np

from ..core.arrays import Bools, Floats

_ROUNDING = 1e-11


def shares(*weights: Floats) -> Floats:
    """In proportion to the first of `weights` that has anything above zero, or else equal."""
    for weight in weights:
        if (total := np.maximum(weight, 0).sum()) > 0:
            return np.asarray(np.maximum(weight, 0) / total)
    return np.full(len(weights[0]), 1 / len(weights[0]))


def allocate_credits(values: Iterable[tuple[float, Bools]], shortfall: Floats, account_value: Floats) -> Floats:
    """Share each hedge's or treaty's value among the contracts that it supports, by their shortfall and up to it.

    A negative value is never dropped: where no contract has a shortfall it is shared by account value.
    """
    credit = np.zeros(len(shortfall))
    for value, supported in values:
        if supported.any() and (value < 0 or shortfall[supported].any()):
            credit[supported] += value * shares(shortfall[supported], account_value[supported])
    return np.asarray(np.minimum(credit, shortfall))


def share_excess(amount: float, standing_alone: Floats, floors: Floats) -> Floats:
    """Share what `amount` has above all the floors among the groups that are above their own (Q14.3; life, 4B(3))."""
    return max(amount - float(floors.sum()), 0.0) * shares(standing_alone - floors, floors)


def share_among_contracts(excess: float, standard: Floats, cash_value: Floats, account_value: Floats) -> Floats:
    """By Standard Scenario Reserve less any cash value; if no contract has such a margin, by that reserve (Q14.2)."""
    above = standard - cash_value
    return excess * shares(np.where(above > _ROUNDING * standard, above, 0.0), standard, account_value)
