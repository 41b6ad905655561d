"""The value of approved hedges and of aggregate reinsurance, which stay outside Accumulated Net Revenue."""

import numpy as np

from ...annuity.treaties import Treaty
from ...core.arrays import Floats
from ...core.elementary import dot, power
from ...core.funds import Fund
from ...funding.hedging import Held
from .prescribed import Prescribed, gross_returns


def hedge_value(held: Held, funds: dict[str, Fund], rules: Prescribed, risk_free: float, discount_rate: float) -> float:
    """What it pays within a year or fetches after one, less its statement value (Q9.19; C-3 Phase II, III(E)(2)).

    Tax falls on the gain over the statement value.
    """
    month, fund = min(held.months, 12), held.underlying(funds)
    drop, first_year = gross_returns(fund, rules)[:2]
    growth = (1 + drop) * power(1 + first_year - fund.expense, month / 12)
    volatility = held.implicit_volatility(risk_free) if rules.for_capital and held.months > 12 else None
    proceeds = float(held.proceeds(growth, month, risk_free, volatility))
    after_tax = proceeds - rules.tax_rate * (proceeds - held.statement_value)
    return float(after_tax / (1 + discount_rate) ** (month / 12) - held.statement_value)


def treaty_value(treaty: Treaty, premiums: Floats, claims: Floats, discount_rate: float) -> float:
    """Recoveries less premiums, of either sign (Q9.24). Both are by projection year, and paid at its end."""
    net = treaty.recoveries(claims, steps_a_year=1) - premiums
    value = float(dot(net, power(1 + discount_rate, -np.arange(float(len(net))))))
    return value if treaty.direction == "ceded" else -value
