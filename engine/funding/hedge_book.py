"""What hedges pay, cost and are worth along each scenario."""

from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.elementary import power
from ..core.ledger import Ledger, add_ledgers
from ..core.paths import Scenarios
from ..core.rates import annual_effective
from .economics import Economics
from .hedging import DeltaStrategy
from .lines import delta_line

_BUMP = 1e-4


class HedgeBook:
    """The hedges on one scenario batch. Methods take the share of each hedge held that supports a group."""

    def __init__(self, economics: Economics, scenarios: Scenarios, months: int) -> None:
        self._economics = economics
        self._scenarios = scenarios
        self._months = months
        self._held = economics.hedging.held
        self._growth = {name: self._growth_of(name) for name in self._held}
        self._lines = {name: self._lines_of(name) for name in self._held}

    def held(self, shares: dict[str, Floats | float]) -> Ledger:
        """Give their cash by month, and their statement value at each year end."""
        return add_ledgers(
            {line: share * values for line, values in self._lines[name].items()} for name, share in shares.items()
        )

    def strategy(self, strategy: DeltaStrategy, ledger: Ledger, shares: dict[str, Floats | float]) -> Ledger:
        """Futures are sold for the part of the target that the hedges held do not already cover."""
        gains, costs = np.zeros((2, self._months + 1, len(self._scenarios)))
        carry = power(1 + self._rate[:-1], 1 / 12)
        for index in strategy.indices:
            growth = self._scenarios.growth[index][1 : self._months + 1]
            sold = strategy.share * ledger.get(delta_line(index), gains * 0)[:-1]
            for name, share in shares.items():
                sold += share * self._economics.underlyings[name].mix.get(index, 0.0) * self._held_deltas[name][:-1]
            for wait in range(1, strategy.rebalance_months):
                idle = np.arange(wait, self._months, strategy.rebalance_months)
                sold[idle] = sold[idle - 1] * growth[idle - 1]
            traded = sold.copy()
            traded[1:] -= sold[:-1] * growth[:-1]
            # All cash moves at month ends, so a trade is paid for with the first month's gain or loss on it.
            gains[1:] -= sold * (growth - carry)
            costs[1:] += strategy.trading_cost * np.abs(traded) + strategy.holding_cost / 12 * np.abs(sold)
        return {"strategy_gains": gains, "trading_costs": costs}

    @cached_property
    def _rate(self) -> Floats:
        """Give the annual effective risk-free rate at each month end. Futures held need none."""
        rate = self._economics.hedging.risk_free_rate
        if isinstance(rate, str):
            return annual_effective(self._scenarios.yields[rate][: self._months + 1])
        return np.full((self._months + 1, len(self._scenarios)), rate or 0.0)

    def _growth_of(self, name: str) -> Floats:
        """Follow a dollar put in the underlying before any shock, up to expiry or the horizon."""
        fund, end = self._economics.underlyings[name], min(self._held[name].months, self._months) + 1
        growth = np.full((end, len(self._scenarios)), self._economics.moves.get(name, 1.0))
        growth[1:] = sum(share * self._scenarios.growth[index][1:end] for index, share in fund.mix.items())
        growth[1:] *= 1 - fund.expense / 12
        return np.cumprod(growth, axis=0)

    def _proceeds(self, name: str, months: slice = slice(None), bump: float = 0.0) -> Floats:
        growth = self._growth[name]
        month = np.arange(len(growth))[months]
        return self._held[name].proceeds(growth[month] * (1 + bump), month[:, None], self._rate[month])

    def _lines_of(self, name: str) -> Ledger:
        held, count = self._held[name], len(self._scenarios)
        cash, value = np.zeros((self._months + 1, count)), np.zeros((self._months // 12 + 1, count))
        if held.kind == "put":
            marks = self._proceeds(name, slice(0, held.months, 12))
            value[: len(marks)] = marks
            value[0] = np.maximum(held.statement_value + (marks[0] - held.proceeds(1.0, 0, self._rate[0])), 0)
            cash[held.months : held.months + 1] = self._proceeds(name, slice(held.months, None))
        else:
            settled = np.diff(self._proceeds(name), axis=0)
            cash[1 : len(settled) + 1] = settled
        return {"held_hedge_proceeds": cash, "hedges": value}

    @cached_property
    def _held_deltas(self) -> dict[str, Floats]:
        """Give each delta in dollars of the underlying, at each month end before expiry."""
        deltas = {name: np.zeros_like(self._rate) for name in self._held}
        for name, held in self._held.items():
            alive = slice(0, held.months)
            change = self._proceeds(name, alive, _BUMP) - self._proceeds(name, alive, -_BUMP)
            deltas[name][: len(change)] = change / (2 * _BUMP)
        return deltas
