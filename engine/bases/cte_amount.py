"""What a CTE Amount is called, and what the horizon leaves out of it."""

import numpy as np

from ..core.cte import cte
from ..core.distribution import CteAmount
from ..core.horizon import is_material


def cte_name(level: float) -> str:
    return f"CTE {100 * level:g}"


def lost_to_horizon(amount: CteAmount) -> float | None:
    """Estimate what deficiencies that are still growing at the horizon would add, if that is material."""
    level = amount.level
    lost = sum(
        share * (cte(np.maximum(part.values[group], run_off), level, part.weights) - part.cte(level, group))
        for share, part in amount.blend
        for group, run_off in part.values_run_off.items()
        if group in amount.counted
    )
    cash_value = sum(amount.distribution.cash_values[group] for group in amount.counted)
    return lost if is_material(lost, amount.amount, cash_value) else None
