"""A general account along scenarios: its statement value and its Net Asset Earned Rates.

Sections cited are those of the 2007 life requirements. Nothing here knows what the liabilities are.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.elementary import dot
from ..core.lanes import from_lanes, to_lanes, zeros
from ..core.paths import Scenarios
from . import trading
from .bonds import Bonds, run_off
from .curve import Curve, monthly_rate
from .derivatives import project_derivatives
from .settings import InterestMaintenanceReserve, Investments

# Earnings over net assets has no meaning when caps, floors and swaps pay more than this share of them a month: those
# payments go on as assets run out.
MOST_SETTLED_SHARE = 0.02
# The ratio is wild when net assets are under this share of the positions that make them up, and it lies this far, for
# one month, from the rate on new money.
THIN_SHARE, WILD_GAP = 0.25, 0.02


@dataclass(frozen=True)
class AssetPaths:
    """Each is month × scenario. Balances stand after the month's flows, those of row 0 included."""

    value: Floats
    """Statement value, net of borrowing and of the IMR."""
    earnings: Floats
    """Net investment earnings of the month (4H(2)(a))."""
    earned_rates: Floats
    """The month's Net Asset Earned Rate, not annualized; 0 in row 0."""
    parts: dict[str, Floats]
    """What adds up to `value`, by kind; borrowing and the IMR are negative."""
    left_out: Floats | float = 0.0
    """The earnings that the month's rate does not account for, where the ratio of 4H(2) had to be replaced."""
    wild_gaps: Floats | float = 0.0
    """How far the month's rate lies from that on new money, where thin net assets make the ratio wild."""

    @property
    def discount(self) -> Floats:
        """4H(3): the discount rates are the Net Asset Earned Rates."""
        return np.asarray(1 / np.cumprod(1 + self.earned_rates, axis=0))


@dataclass(frozen=True)
class AssetModel:
    investments: Investments
    bonds: Bonds | None = None

    @property
    def needs(self) -> frozenset[str]:
        return self.investments.needs

    @property
    def listed(self) -> float:
        """The statement value of the bonds and equity held at the valuation date."""
        equity = self.investments.equity
        return (float(self.bonds.statement_value.sum()) if self.bonds else 0.0) + (equity.value if equity else 0.0)

    def along(self, scenarios: Scenarios, months: int) -> "AssetProjection":
        return AssetProjection(self, scenarios, months)


class AssetProjection:
    """The model on one block of scenarios. Making it prices the starting bonds; each projection is then quick."""

    def __init__(self, model: AssetModel, scenarios: Scenarios, months: int) -> None:
        self._investments = investments = model.investments
        curve = Curve.of(scenarios, investments.curve, months)
        self._knots, shares, spreads = _purchases(investments, curve)
        yields = monthly_rate(curve.at(self._knots) + spreads[:, None, None])
        self._reinvestment_rate = sum(share * rate for share, rate in zip(shares, yields, strict=True))
        borrowing = investments.borrowing
        self._borrowing_rate = monthly_rate(scenarios.yields[borrowing.rate][: months + 1] + borrowing.spread)
        if borrowing.at_least_reinvestment_rate:
            self._borrowing_rate = np.maximum(self._borrowing_rate, self._reinvestment_rate)

        growth, self._equity_value, self._equity_share = np.ones(yields.shape[1:]), 0.0, 0.0
        if equity := investments.equity:
            growth *= sum(weight * scenarios.growth[index][: months + 1] for index, weight in equity.mix.items())
            growth *= 1 - equity.expense / 12
            self._equity_value, self._equity_share = equity.value, equity.share
        self._bond_shares = shares * (1 - self._equity_share)

        bonds = run_off(model.bonds, investments, curve)
        self._listed = float(bonds.book[0, 0]) + self._equity_value
        self._market = to_lanes(
            np.stack([bonds.book, bonds.market, bonds.cash, growth, self._borrowing_rate, *yields], 1)
        )
        self._derivatives, self._derivative_cash = project_derivatives(investments.derivatives, scenarios, months)
        on_yields = (held for held in investments.derivatives if held.on in scenarios.yields)
        self._settlements = project_derivatives(on_yields, scenarios, months)[1]

    def project(
        self, start: float | Floats, flows: Floats, loans: Floats | float = 0.0, loan_income: Floats | float = 0.0
    ) -> AssetPaths:
        """From a statement value of `start`, with `flows` coming in at month ends.

        The starting bonds and equity are taken pro rata, as far as `start` reaches (4F(3)). What it has beyond them is
        invested at once, and a negative amount is borrowed. `loans` are assets that the liabilities' model projects:
        they are part of `start`, and count in the earned rate with their income (4H(2)(b)).
        """
        loans = np.broadcast_to(loans, self._derivatives.shape)
        imr = self._investments.imr
        other = self._derivatives + loans
        other_cash = self._derivative_cash + loan_income
        to_invest = start - other[0] + (imr.opening if imr else 0.0)
        held = np.clip(to_invest / self._listed, 0, 1) if self._listed else np.zeros_like(to_invest)
        cash = flows + other_cash - np.diff(loans, axis=0, prepend=loans[:1])
        cash[0] += to_invest - held * self._listed

        bonds, equity, borrowed, income, gains = self._trade(held, cash)
        deferred = _interest_maintenance_reserve(imr, gains)
        earnings = income + gains + other_cash + np.diff(self._derivatives - deferred, axis=0, prepend=0)
        earnings[0] = 0
        parts = {"bonds": bonds, "equity": equity, "derivatives": self._derivatives, "loans": loans}
        return self._paths({**parts, "borrowing": -borrowed, "imr": -deferred}, earnings, self._settlements[1:])

    def additional_assets(self) -> AssetPaths:
        """One dollar invested by the same policy, with no other flows: the portfolio whose rate VM-21 discounts at."""
        cash = np.zeros_like(self._derivatives)
        cash[0] = 1
        bonds, equity, _, income, _ = self._trade(np.zeros_like(cash[0]), cash)
        return self._paths({"bonds": bonds, "equity": equity}, income)

    def _trade(self, held: Floats, cash: Floats) -> Floats:
        """The rows of `trading`'s account, each month × scenario."""
        months, count = cash.shape
        accounts = zeros(len(self._market), months, trading.ACCOUNT_ROWS)
        openings = to_lanes(np.stack([held, held * self._equity_value]))
        policy = self._knots, self._bond_shares, self._equity_share, self._investments.shortfall == "sell"
        for market, opening, flows, account in zip(self._market, openings, to_lanes(cash), accounts, strict=True):
            trading.trade(market, *policy, opening, flows, zeros(months + self._knots[-1], 2), account)
        return from_lanes(accounts, count).swapaxes(0, 1)

    def _paths(self, parts: dict[str, Floats], earnings: Floats, settlements: Floats | float = 0.0) -> AssetPaths:
        value = np.asarray(sum(parts.values()))
        rates = np.zeros(value.shape)
        rates[1:] = np.where(value < 0, self._borrowing_rate, self._reinvestment_rate)[:-1]
        # The ratio cannot discount when a month's earnings, such as a derivative's payoff, are as large as the assets.
        usable = (np.abs(value[:-1]) > 1e-6) & (np.abs(earnings[1:]) < np.abs(value[:-1]) / 2)
        usable &= np.abs(settlements) <= MOST_SETTLED_SHARE * np.abs(value[:-1])
        new_money = rates.copy()
        np.divide(earnings[1:], value[:-1], out=rates[1:], where=usable)
        thin = np.abs(value) < THIN_SHARE * sum(np.abs(part) for part in parts.values())
        wild_gaps = (rates - new_money) * (np.roll(thin, 1, axis=0) & (np.abs(rates - new_money) > WILD_GAP))
        left_out = np.zeros(value.shape)
        left_out[1:] = np.where(usable, 0, earnings[1:] - rates[1:] * value[:-1])
        return AssetPaths(value, earnings, rates, parts, left_out, wild_gaps)


def _purchases(investments: Investments, curve: Curve) -> tuple[Ints, Floats, Floats]:
    """The terms at which the yield of new bonds bends, with the share bought and the net spread at each."""
    bought = [purchase for purchase in investments.reinvestment if purchase.share]
    terms, places = np.unique([12 * purchase.years for purchase in bought], return_inverse=True)
    weights = np.array([purchase.share for purchase in bought]) / sum(purchase.share for purchase in bought)
    shares = np.bincount(places, weights)
    spreads = np.bincount(places, weights * [purchase.spread for purchase in bought]) / shares
    # The aggregate cap of Guideline MAR, VII.A.
    if investments.spread_cap is not None and dot(shares, spreads) > investments.spread_cap:
        spreads *= investments.spread_cap / dot(shares, spreads)
    knots = np.unique([0, *terms, *curve.terms[curve.terms < terms[-1]].round()]).astype(np.int64)
    by_knot = np.zeros(len(knots))
    by_knot[np.searchsorted(knots, terms)] = shares
    return knots, by_knot, np.interp(knots, terms, spreads)


def _interest_maintenance_reserve(imr: InterestMaintenanceReserve | None, gains: Floats) -> Floats:
    """4F(7), with a negative balance held to the limit of 4H(2)(d)."""
    if imr is None:
        return np.zeros(gains.shape)
    months = 12 * imr.years
    added = imr.opening + np.cumsum(gains, axis=0)
    releasing = added.copy()
    releasing[months:] -= added[:-months]
    released = (np.cumsum(releasing, axis=0) - releasing) / months
    return np.asarray(np.maximum(added - released, -imr.negative_limit))
