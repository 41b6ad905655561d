"""The effect of a change on a CTE Amount, measured on the same scenarios (practice note Q4.8)."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .core.arrays import Bools, Floats
from .core.cte import standard_error_of_sum, tail_weights
from .core.distribution import Distribution, Tail

# A tail that reaches this last part of the scenarios projected probably goes on among those that were not.
EDGE = 0.1


def worst_scenarios(tails: Iterable[Tail], share: float) -> Bools:
    """Those among the worst `share` of any basis and sub-grouping."""
    chosen = [
        tail_weights(found.values[group], 1 - share, found.weights) > 0
        for tail in tails
        for _, found in tail.blend
        for group in {*tail.groups, *tail.counted}
    ]
    return np.asarray(np.any(chosen, axis=0))


def among_all(part: Tail, whole: Distribution, chosen: Bools, share: float) -> Tail:
    """The tail of a valuation of the `chosen` scenarios alone, with all others taken to be no worse than they.

    When the worst `share` cannot fill the basis's tail, the level rises to what they can.
    """

    def filled(values: Floats) -> Floats:
        every = np.full(len(chosen), np.nextafter(values.min(), -np.inf))
        every[chosen] = values
        return every

    def widened(found: Distribution) -> Distribution:
        values = {group: filled(each) for group, each in found.values.items()}
        return Distribution(
            whole.numbers, whole.weights, values, {}, found.cash_values, in_aggregate=found.in_aggregate
        )

    blend = tuple((coefficient, widened(found)) for coefficient, found in part.blend)
    return replace(part, level=max(part.level, round(1 - share, 12)), blend=blend)


def reaches_edge(changed: Tail, base: Tail, share: float) -> bool:
    """Whether a changed tail holds a scenario that was barely, or not, among its group's worst `share`."""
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


def effect_error(changed: Tail, base: Tail, group: str | None = None) -> float | None:
    """The standard error of the difference, of one group or of the amount. None if the levels differ."""
    if changed.level != base.level:
        return None
    terms = [
        (sign * coefficient, found.values[name])
        for sign, tail in ((1, changed), (-1, base))
        for coefficient, found in tail.blend
        for name in ([group] if group else tail.counted)
    ]
    return standard_error_of_sum(terms, base.level, base.distribution.weights)
