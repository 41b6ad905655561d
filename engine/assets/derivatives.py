"""Derivatives held at the valuation date, as asset programs (2007 life requirements, 4F(10)(a) and 4H(2)(e))."""

from collections.abc import Iterable

import numpy as np

from ..core.arrays import Floats
from ..core.paths import Scenarios
from .settings import Derivative


def project_derivatives(derivatives: Iterable[Derivative], scenarios: Scenarios, months: int) -> tuple[Floats, Floats]:
    """Their statement value and their cash, each month × scenario."""
    value, cash = np.zeros((2, months + 1, len(scenarios)))
    for held in derivatives:
        value += held.statement_value * np.maximum(1 - np.arange(months + 1) / held.months, 0)[:, None]
        side = 1 if held.kind in ("cap", "payer_swap", "call") else -1
        if held.on in scenarios.yields:
            last = min(held.months, months)
            gap = side * (scenarios.yields[held.on][:last] - held.strike)  # set a month before it is paid
            cash[1 : last + 1] += held.notional / 12 * (gap if held.kind.endswith("swap") else np.maximum(gap, 0))
        elif held.months <= months:
            index = scenarios.growth[held.on][1 : held.months + 1].prod(axis=0)
            cash[held.months] += held.notional * np.maximum(side * (index - held.strike), 0)
    return value, cash
