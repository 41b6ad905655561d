"""The general account behind a group's books: one balance at a stated rate, or a portfolio."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ..assets.iteration import least_starting_amount
from ..assets.model import AssetModel, AssetPaths
from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.paths import Scenarios
from .economics import Assets, Economics, monthly_growth

# Each pass shrinks the error in a portfolio's tax by a factor of ten or more. A fixed number keeps a scenario's
# result apart from the others in its batch.
TAX_PASSES = 10


@dataclass(frozen=True)
class Business:
    """What a group's books bring to its general account. Arrays go by month and scenario."""

    flows: Floats
    tax_rate: float
    other_income: Floats
    """Each year's income that is no cash. It is taxed with the flows and earnings, and a loss earns a credit."""
    share: Floats | float
    """The group's share of a portfolio."""
    loans: Floats | float
    """Policy loans are among the assets. In a portfolio they earn `loan_interest`, and otherwise the stated rate."""
    loan_interest: Floats | float


class GeneralAccount(Protocol):
    @property
    def growth(self) -> Floats:
        """Give what a further dollar becomes in each month (AG 43, A1.2(B); VM-21 Section 4.B.3)."""

    def project(self, start: Floats, business: Business) -> tuple[AssetPaths, Floats]:
        """Follow the account from `start`, and give each year's tax with it."""

    def least_start(self, business: Business, required: Floats) -> Floats:
        """Find the start that just keeps the account at or above `required` at every year end, before tax."""


def open_account(economics: Economics, scenarios: Scenarios, months: int) -> GeneralAccount:
    if economics.portfolio:
        return Portfolio(economics.portfolio, scenarios, months)
    return Balance(economics.assets, scenarios, months)


def by_year(monthly: Floats) -> Floats:
    """Give row 0, and then the total of each projection year."""
    return np.concatenate([monthly[:1], monthly[1:].reshape(-1, 12, monthly.shape[1]).sum(axis=1)])


class Balance:
    """It earns one rate while it is positive, and may pay another while it is negative (practice note Q7.12)."""

    def __init__(self, assets: Assets, scenarios: Scenarios, months: int) -> None:
        self.growth = self._owing = assets.growth(scenarios, months)
        if borrowing := assets.borrowing:
            self._owing = monthly_growth(borrowing.rate, borrowing.spread, scenarios, months)
            if borrowing.at_least_reinvestment_rate:
                self._owing = np.maximum(self._owing, self.growth)

    def project(self, start: Floats, business: Business) -> tuple[AssetPaths, Floats]:
        balance, earnings = np.zeros((2, *self.growth.shape))
        balance[0] = start
        tax = np.zeros_like(business.other_income)
        tax_rate = float(business.tax_rate)
        _roll(business.flows, self.growth, self._owing, tax_rate, business.other_income, balance, earnings, tax)
        return AssetPaths(balance, earnings, self.growth - 1, {"general_account": balance}), tax

    def least_start(self, business: Business, required: Floats) -> Floats:
        need = required[-1]
        for month in range(len(business.flows) - 1, 0, -1):
            need = need - business.flows[month]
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
    for month in range(1, len(balance)):
        for scenario in range(balance.shape[1]):
            held = balance[month - 1, scenario]
            earnings[month, scenario] = held * ((owing[month, scenario] if held < 0 else growth[month, scenario]) - 1)
            held += earnings[month, scenario] + flows[month, scenario]
            if month % 12 == 0:
                year = month // 12
                tax[year, scenario] = tax_rate * (held - balance[month - 12, scenario] + other_income[year, scenario])
                held -= tax[year, scenario]
            balance[month, scenario] = held


class Portfolio:
    """A group that has a share of the asset model is projected at the model's full scale."""

    def __init__(self, model: AssetModel, scenarios: Scenarios, months: int) -> None:
        self._assets = model.along(scenarios, months)

    @cached_property
    def growth(self) -> Floats:
        return 1 + self._assets.additional_assets().earned_rates

    def project(self, start: Floats, business: Business) -> tuple[AssetPaths, Floats]:
        share = business.share

        def after(tax: Floats) -> AssetPaths:
            flows = business.flows.copy()
            flows[::12] -= tax
            return self._assets.project(start / share, flows / share, business.loans, business.loan_interest)

        tax = np.zeros_like(business.other_income)
        income = by_year(business.flows) + business.other_income
        paths = after(tax)
        for _ in range(TAX_PASSES if business.tax_rate else 0):
            tax[1:] = business.tax_rate * (income + share * by_year(paths.earnings))[1:]
            paths = after(tax)
        parts = {kind: share * values for kind, values in paths.parts.items()}
        return replace(paths, value=share * paths.value, earnings=share * paths.earnings, parts=parts), tax

    def least_start(self, business: Business, required: Floats) -> Floats:
        share = business.share
        return np.asarray(share * least_starting_amount(self._assets, business.flows / share, required / share)[0])
