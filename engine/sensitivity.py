"""The effect of a change on a CTE Amount, measured on the same scenarios (practice note Q4.8)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .core.arrays import Bools, Floats
from .core.cte import standard_error_of_sum, tail_weights
from .core.distribution import CteAmount, Distribution

# A tail that reaches this last part of the scenarios projected probably goes on among those that were not.
EDGE = 0.1


def worst_scenarios(tails: Iterable[CteAmount], share: float) -> Bools:
    """Mark the scenarios among the worst `share` of any basis and sub-grouping."""
    chosen = [
        tail_weights(distribution.values[group], 1 - share, distribution.weights) > 0
        for tail in tails
        for _, distribution in tail.blend
        for group in {*tail.groups, *tail.counted}
    ]
    return np.asarray(np.any(chosen, axis=0))


def among_all(part: CteAmount, whole: Distribution, chosen: Bools, share: float) -> CteAmount:
    """Take the tail of a valuation of the `chosen` scenarios alone, with all others taken to be no worse than they.

    When the worst `share` cannot fill the basis's tail, the level rises to what they can.
    """

    def filled(values: Floats) -> Floats:
        every = np.full(len(chosen), np.nextafter(values.min(), -np.inf))
        every[chosen] = values
        return every

    def widened(distribution: Distribution) -> Distribution:
        values = {group: filled(values) for group, values in distribution.values.items()}
        return Distribution(
            whole.numbers, whole.weights, values, {}, distribution.cash_values, in_aggregate=distribution.in_aggregate
        )

    blend = tuple((coefficient, widened(distribution)) for coefficient, distribution in part.blend)
    return replace(part, level=max(part.level, round(1 - share, 12)), blend=blend)


def reaches_edge(changed: CteAmount, base: CteAmount, share: float) -> bool:
    """Say whether a changed tail holds a scenario that was barely, or not, among its group's worst `share`."""
    weights = base.distribution.weights
    for group in {*changed.groups, *changed.counted} & {*base.groups, *base.counted}:
        values = changed.distribution.values[group]
        counted = tail_weights(values, changed.level, weights) > 0
        # Scenarios that tie at the foot of the tail, as at a floor, are there by chance and hide nothing.
        counted &= values > values[counted].min()
        safe = tail_weights(base.distribution.values[group], 1 - share * (1 - EDGE), weights) > 0
        if (counted & ~safe).any():
            return True
    return False


@dataclass(frozen=True)
class Effect:
    base: float
    cte_amount: float
    effect: float
    standard_error: float | None
    """This is the error of the difference. It is None if the levels differ."""


def effect_of(changed: CteAmount, base: CteAmount, group: str | None = None) -> Effect:
    """Measure a change on one group, or on the basis's whole amount."""
    before, after = (tail.of(group) if group else tail.amount for tail in (base, changed))
    terms = [
        (sign * coefficient, distribution.values[name])
        for sign, tail in ((1, changed), (-1, base))
        for coefficient, distribution in tail.blend
        for name in ([group] if group else tail.counted)
    ]
    error = standard_error_of_sum(terms, base.level, base.distribution.weights) if changed.level == base.level else None
    return Effect(before, after, after - before, error)
