"""A basis's CTE Amount, with the credit for hedging that it allows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...engine.distribution import Distribution, Tail
from ...engine.funding.fund import View, hedged_claims_line
from ...engine.funding.hedge_credit import adjusted_weight, best_efforts_view, blend, replaces_in_part
from ...engine.funding.hedging import BY_EFFECTIVENESS, Replacement
from ...engine.ledger import WHOLE_BLOCK, Model
from ...engine.worksheet import Line
from ..figures import cte_name
from ..steps.jobs import Job, together
from .projector import Projector


def measure(
    projector: Projector,
    basis: str,
    model: Model,
    view: View,
    level: float,
    adjust: Callable[[Distribution], Distribution] = lambda found: found,
) -> Job[Tail]:
    """`adjust` applies a floor to scenario values before the CTE.

    The tail's first distribution is the best-efforts one, and its last has only the hedges held.
    """
    hedging = projector.run.hedging
    if hedging is None or not hedging.has_strategy:
        found = yield from projector.distribution(model, view, level)
        return Tail(level, ((1.0, adjust(found)),))

    views = best_efforts_view(view, hedging, basis), view
    hedged, unhedged = yield from together(projector.distribution(model, each, level) for each in views)
    added: dict[str, float] = {}
    lines: list[Line] = []
    if hedging.replacement:
        hedged, added, lines = _option_cost(hedged, hedging.replacement)
    best_efforts = Tail(level, ((1.0, adjust(hedged)),), added)
    adjusted = Tail(level, ((1.0, adjust(unhedged)),))

    name, sense = cte_name(level), "effectiveness" if basis in BY_EFFECTIVENESS else "error"
    factor = Line(f"Hedging {sense} factor E", hedging.factor(basis), "as stated", "ratio")
    if replaces_in_part(hedging, basis):
        note = f"{views[0].claims_left:.0%} of them are left in the projection (practice note Q11.2)"
        replaced = Line(f"{name} with hedged claims replaced", best_efforts.amount - _total(added), note)
        unhedged_line = Line(f"{name} with only the hedges held", adjusted.amount, "for comparison")
        return blend(best_efforts, adjusted, 0.0, (unhedged_line, factor, replaced, *lines))
    weight, rule = adjusted_weight(hedging, basis, best_efforts.amount, adjusted.amount)
    lines += [
        Line(f"{name} (best efforts)", best_efforts.amount, "with the hedging strategy"),
        Line(f"{name} (adjusted)", adjusted.amount, "with only the hedges held"),
        factor,
        Line("Weight of the adjusted result", weight, rule, "ratio"),
    ]
    return blend(best_efforts, adjusted, weight, tuple(lines))


def _total(by_group: dict[str, float]) -> float:
    return sum(amount for group, amount in by_group.items() if group != WHOLE_BLOCK or len(by_group) == 1)


def _option_cost(found: Distribution, replacement: Replacement) -> tuple[Distribution, dict[str, float], list[Line]]:
    """By group, max(PVP, PVQ) of practice note Q11.2. One stated PVQ is shared in proportion to PVP."""
    others = dict(found.present_values)
    real = {
        group: float(np.average(others.pop(hedged_claims_line(group)), weights=found.weights)) for group in found.values
    }
    stated = replacement.risk_neutral_value
    if isinstance(stated, dict):
        neutral = {group: stated[group] for group in found.groups}
    else:
        whole = real[WHOLE_BLOCK]
        neutral = {group: stated * (real[group] / whole if whole else 1 / len(found.groups)) for group in found.groups}
    neutral[WHOLE_BLOCK] = sum(neutral.values())
    cost = {group: max(real[group], neutral[group]) for group in real}
    lines = [
        Line("PVP: mean present value of the hedged claims", real[WHOLE_BLOCK], "over all scenarios, before tax"),
        Line("PVQ: their risk-neutral value", neutral[WHOLE_BLOCK], "as stated"),
        Line("Cost of the hedged claims", _total(cost), "the greater of the two, in each sub-grouping"),
    ]
    return replace(found, present_values=others), cost, lines
