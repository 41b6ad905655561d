"""The general account behind variable annuities: one balance at an earned rate, or a portfolio."""

from dataclasses import dataclass

import numpy as np

from ..assets.iteration import least_starting_amount
from ..assets.model import AssetModel
from ..core.arrays import Floats
from ..core.compiled import kernel
from ..scenarios.block import Scenarios
from .economics import Assets, Economics, monthly_growth

# Each pass shrinks the error in a portfolio's tax by a factor of ten or more. A fixed number keeps a scenario's
# result apart from the others in its block.
TAX_PASSES = 10


@dataclass(frozen=True)
class Position:
    """Each is year × scenario, from time 0."""

    assets: dict[str, Floats]
    """At the year's end, after its tax, by kind."""
    earnings: Floats
    tax: Floats


def by_year(monthly: Floats) -> Floats:
    """Row 0, and then the total of each projection year."""
    return np.concatenate([monthly[:1], monthly[1:].reshape(-1, 12, monthly.shape[1]).sum(axis=1)])


class Balance:
    """Earns one rate while it is positive, and may pay another while it is negative (practice note Q7.12)."""

    def __init__(self, assets: Assets, scenarios: Scenarios, months: int) -> None:
        self.growth = self._owing = assets.growth(scenarios, months)
        if borrowing := assets.borrowing:
            self._owing = monthly_growth(borrowing.rate, borrowing.spread, scenarios, months)
            if borrowing.at_least_reinvestment_rate:
                self._owing = np.maximum(self._owing, self.growth)

    def project(self, start: Floats, flows: Floats, tax_rate: float, other_income: Floats, share: Floats) -> Position:
        """Each year's tax is on its flows, earnings and `other_income`. A loss earns a credit at once."""
        balance, earnings, tax = np.zeros((3, *other_income.shape))
        balance[0] = start
        _roll(flows, self.growth, self._owing, float(tax_rate), other_income, balance, earnings, tax)
        return Position({"general_account": balance}, earnings, tax)

    def least_start(self, flows: Floats, required: Floats, share: Floats) -> Floats:
        """That keeps the balance at or above `required` at every year end, found backwards."""
        need = required[-1]
        for month in range(len(flows) - 1, 0, -1):
            need = need - flows[month]
            need /= np.where(need < 0, self._owing[month], self.growth[month])
            if month % 12 == 1:
                need = np.maximum(need, required[month // 12])
        return np.asarray(need)


@kernel
def _roll(
    flows: Floats,
    growth: Floats,
    owing: Floats,
    tax_rate: float,
    other_income: Floats,
    balance: Floats,
    earnings: Floats,
    tax: Floats,
) -> None:
    for year in range(1, len(balance)):
        for scenario in range(balance.shape[1]):
            held = opening = balance[year - 1, scenario]
            for month in range(12 * year - 11, 12 * year + 1):
                earned = held * ((owing[month, scenario] if held < 0 else growth[month, scenario]) - 1)
                earnings[year, scenario] += earned
                held += earned + flows[month, scenario]
            tax[year, scenario] = tax_rate * (held - opening + other_income[year, scenario])
            balance[year, scenario] = held - tax[year, scenario]


class Portfolio:
    """The asset model, with the same methods. A group that has a `share` of it is projected at full scale."""

    def __init__(self, model: AssetModel, scenarios: Scenarios, months: int) -> None:
        self._account = model.along(scenarios, months)
        # What more assets would earn: AG 43, A1.2(B), and VM-21 Section 4.B.3.
        self.growth = 1 + self._account.additional_assets().earned_rates

    def project(self, start: Floats, flows: Floats, tax_rate: float, other_income: Floats, share: Floats) -> Position:
        tax, income = np.zeros_like(other_income), by_year(flows) + other_income
        paths = self._account.project(start / share, flows / share)
        for _ in range(TAX_PASSES if tax_rate else 0):
            tax[1:] = tax_rate * (income + share * by_year(paths.earnings))[1:]
            after_tax = flows.copy()
            after_tax[::12] -= tax
            paths = self._account.project(start / share, after_tax / share)
        assets = {kind: share * values[::12] for kind, values in paths.parts.items()}
        return Position(assets, share * by_year(paths.earnings), tax)

    def least_start(self, flows: Floats, required: Floats, share: Floats) -> Floats:
        return np.asarray(share * least_starting_amount(self._account, flows / share, required / share)[0])


def open_account(economics: Economics, scenarios: Scenarios, months: int) -> Balance | Portfolio:
    if economics.portfolio:
        return Portfolio(economics.portfolio, scenarios, months)
    return Balance(economics.assets, scenarios, months)
