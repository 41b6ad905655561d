"""A basis's CTE Amount: the credit for a hedging strategy, its worksheet lines, and what the horizon leaves out."""

import numpy as np

from ..core.cte import cte
from ..core.distribution import CteAmount, Distribution
from ..core.horizon import is_material
from ..core.worksheet import Line
from ..funding.hedge_credit import HedgeCredit
from ..funding.hedging import Hedging
from ..funding.replacement import OptionCost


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


def cte_name(level: float) -> str:
    return f"CTE {100 * level:g}"


def lost_to_horizon(amount: CteAmount) -> float | None:
    """Estimate what deficiencies that are still growing at the horizon would add, if that is material."""
    lost = sum(
        share * (cte(np.maximum(run.values[group], run_off), amount.level, run.weights) - run.cte(amount.level, group))
        for share, run in amount.blend
        for group, run_off in run.values_run_off.items()
        if group in amount.counted
    )
    cash_value = sum(amount.distribution.cash_values[group] for group in amount.counted)
    return lost if is_material(lost, amount.amount, cash_value) else None
