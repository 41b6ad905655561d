"""The CTE Amount of a block with a hedging strategy, and the worksheet lines that lead to it."""

from ..core.distribution import CteAmount, Distribution
from ..core.worksheet import Line
from ..funding.hedge_credit import HedgeCredit
from ..funding.hedging import Hedging
from ..funding.replacement import OptionCost
from .cte_amount import cte_name


def credited_cte(
    credit: HedgeCredit, hedging: Hedging, level: float, hedged: Distribution, unhedged: Distribution, lines: list[Line]
) -> CteAmount:
    """Blend the best-efforts values with those that have only the hedges held. `lines` lead to the first."""
    best_efforts, adjusted = (CteAmount(level, ((1.0, values),)).amount for values in (hedged, unhedged))
    weight, formula = credit.adjusted_weight(hedging, best_efforts, adjusted)
    blending = (
        Line(f"{cte_name(level)} (best efforts)", best_efforts, "with the hedging strategy"),
        Line(f"{cte_name(level)} (adjusted)", adjusted, "with only the hedges held"),
        Line(f"Hedging {credit.sense} factor E", credit.factor(hedging), "as stated", "ratio"),
        Line("Weight of the adjusted result", weight, formula, "ratio"),
    )
    return CteAmount(level, ((1 - weight, hedged), (weight, unhedged)), lines=(*lines, *blending))


def option_cost_lines(cost: OptionCost) -> list[Line]:
    real_world = sum(cost.real_world.values())
    paid = sum(float(payments.sum()) for payments in cost.payments.values())
    return [
        Line("PVP: mean present value of the hedged claims", real_world, "over all scenarios, before tax"),
        Line("PVQ: their risk-neutral value", sum(cost.risk_neutral.values()), "as stated"),
        Line("Cost of the hedged claims", paid, "the greater of the two by sub-grouping, paid within each scenario"),
    ]
