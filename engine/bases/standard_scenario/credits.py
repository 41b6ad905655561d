"""The value of approved hedges and of aggregate reinsurance, which stay outside Accumulated Net Revenue."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.elementary import dot, power
from ...core.funds import Fund
from ...funding.hedging import Held
from ...funding.treaties import Treaty
from .projection import StandardScenario
from .results import StandardResults
from .rules import StandardRules, gross_returns


@dataclass(frozen=True)
class Credit:
    """An approved hedge or an aggregate treaty."""

    label: str
    value: float
    supports: Bools
    """Marks the contracts that it is for."""


@dataclass(frozen=True)
class CreditRates:
    """Hedges are sold at the risk-free rate. The other two rates discount hedges and treaties."""

    risk_free: float
    hedges: float
    treaties: float


def credits_of(
    scenario: StandardScenario,
    results: StandardResults,
    members: Mapping[str, Ints],
    hedges: Mapping[str, Held],
    treaties: Mapping[str, Treaty],
    rates: CreditRates,
) -> list[Credit]:
    """Value the approved `hedges`, then the aggregate treaties. `members` has the rows of each sub-grouping."""
    block = scenario.block
    product_of = results.contracts.product
    credits = []
    for name, held in hedges.items():
        supports = np.zeros(len(product_of), dtype=bool)
        supports[members.get(held.group or "", slice(None))] = True
        value = hedge_value(held, block.funds, scenario.rules, rates.risk_free, rates.hedges)
        credits.append(Credit(f"Value of hedge {name}", value, supports))
    for name, (premiums, claims) in zip(scenario.aggregate_treaties, results.years.treaties, strict=True):
        treaty = treaties[name]
        covered = [
            treaty.covers(product) and not set(terms.riders).isdisjoint(treaty.riders or ())
            for product, terms in block.products.items()
        ]
        value = treaty_value(treaty, premiums, claims, rates.treaties)
        credits.append(Credit(f"Value of treaty {name}", value, np.array(covered)[product_of]))
    return credits


def hedge_value(
    held: Held, funds: dict[str, Fund], rules: StandardRules, risk_free: float, discount_rate: float
) -> float:
    """What it pays within a year or fetches after one, less its statement value (Q9.19; C-3 Phase II, III(E)(2)).

    Tax falls on the gain over the statement value.
    """
    month = min(held.months, 12)
    fund = held.underlying(funds)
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
