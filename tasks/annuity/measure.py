"""A basis's CTE Amount, with the credit for hedging that it allows."""

from collections.abc import Callable
from dataclasses import replace

from ...engine.core.distribution import Distribution, Tail
from ...engine.core.ledger import Model
from ...engine.core.worksheet import Line
from ...engine.funding.fund import View
from ...engine.funding.hedge_credit import adjusted_weight
from ...engine.funding.hedging import BY_EFFECTIVENESS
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

    def with_strategy() -> Job[tuple[Distribution, list[Line]]]:
        followed, lines = yield from best_efforts_view(projector, model, view)
        return (yield from projector.distribution(model, followed, level)), lines

    (hedged, lines), unhedged = yield from together([with_strategy(), projector.distribution(model, view, level)])
    hedged, unhedged = adjust(hedged), adjust(unhedged)
    best_efforts, adjusted = (Tail(level, ((1.0, each),)).amount for each in (hedged, unhedged))
    weight, rule = adjusted_weight(hedging, basis, best_efforts, adjusted)
    name, sense = cte_name(level), "effectiveness" if basis in BY_EFFECTIVENESS else "error"
    lines += [
        Line(f"{name} (best efforts)", best_efforts, "with the hedging strategy"),
        Line(f"{name} (adjusted)", adjusted, "with only the hedges held"),
        Line(f"Hedging {sense} factor E", hedging.factor(basis), "as stated", "ratio"),
        Line("Weight of the adjusted result", weight, rule, "ratio"),
    ]
    return Tail(level, ((1 - weight, hedged), (weight, unhedged)), lines=tuple(lines))


def best_efforts_view(projector: Projector, model: Model, view: View) -> Job[tuple[View, list[Line]]]:
    """The view that follows any hedging strategy, and the worksheet lines that lead to the cost of replaced claims."""
    hedging = projector.economics.hedging
    view = replace(view, strategy=hedging.has_strategy)
    if not (hedging.replacement and projector.chunks):
        return view, []
    cost = yield from projector.on_all_scenarios.option_cost(model)
    paid = sum(float(payments.sum()) for payments in cost.payments.values())
    return replace(view, option_cost=cost.payments), [
        Line(
            "PVP: mean present value of the hedged claims",
            sum(cost.real_world.values()),
            "over all scenarios, before tax",
        ),
        Line("PVQ: their risk-neutral value", sum(cost.risk_neutral.values()), "as stated"),
        Line("Cost of the hedged claims", paid, "the greater of the two by sub-grouping, paid within each scenario"),
    ]
