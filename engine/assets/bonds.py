"""The bonds held at the valuation date, followed to maturity or call (2007 life requirements, 4F(5)(a))."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.elementary import exp, expm1, log1p
from .curve import Curve
from .settings import Investments


@dataclass(frozen=True, eq=False)
class Bonds:
    """An entry per bond. Times are whole months from the valuation date."""

    par: Floats
    book_value: Floats
    """Without accrued interest."""
    coupon: Floats
    """A year, as a share of par."""
    period: Ints
    """Months between coupons, counted back from maturity."""
    maturity: Ints
    spread: Floats
    """Its market yield less the Treasury yield of its term."""
    default_cost: Floats
    """A year, as a share of statement value."""
    first_call: Ints
    """At or after maturity for a bond that cannot be called."""
    call_price: Floats
    """As a share of par."""

    @property
    def statement_value(self) -> Floats:
        """With accrued interest, as 4F(3)(c) asks."""
        return np.asarray(self.book_value + self.par * self.coupon * (-self.maturity % self.period) / 12)


@dataclass(frozen=True)
class RunOff:
    """The whole starting portfolio if none of it is sold. Each is month × scenario."""

    book: Floats
    market: Floats
    cash: Floats
    """Coupons and principal, less default costs and investment expenses."""


def price(force: Floats, months: Ints, period: int, payment: float, redemption: float) -> Floats:
    """The value, with accrued interest, of what is due in the next `months`, at a monthly force of interest."""
    coupons = -(-months // period)
    force = np.where(force == 0, 1e-300, force)
    accumulated = expm1(force * coupons * period) / expm1(force * period)
    return np.asarray((redemption + payment * accumulated) * exp(-force * months))


def run_off(bonds: Bonds | None, investments: Investments, curve: Curve) -> RunOff:
    total = RunOff(*np.zeros((3, *curve.yields.shape[1:])))
    if bonds is not None:
        for bond, statement_value in enumerate(bonds.statement_value):
            _add_bond(total, bonds, bond, statement_value / bonds.par[bond], investments, curve)
    return total


def _add_bond(total: RunOff, bonds: Bonds, bond: int, carried: float, investments: Investments, curve: Curve) -> None:
    maturity, period = int(bonds.maturity[bond]), int(bonds.period[bond])
    payment = bonds.coupon[bond] * period / 12
    month = np.arange(min(maturity + 1, len(total.book)))
    left = (maturity - month)[:, None]
    coupon_date = (left % period == 0) & (month[:, None] > 0)

    book = price(np.array(_book_force(carried, maturity, period, payment)), left, period, payment, 1.0)
    force = log1p((curve.at(left[:, 0], month) + bonds.spread[bond]) / 2) / 6
    market = price(force, left, period, payment, 1.0)
    redeemed, redemption = np.broadcast_to(left == 0, market.shape), np.ones(left.shape)
    if bonds.first_call[bond] < maturity:
        call_price = bonds.call_price[bond]
        in_the_money = market > call_price + investments.call_threshold
        redeemed = redeemed | (coupon_date & (month[:, None] >= bonds.first_call[bond]) & in_the_money)
        redemption = np.where(left == 0, 1.0, call_price)
        # A buyer pays the lower of its values to maturity and to the next call date.
        wait = np.maximum(bonds.first_call[bond] - month[:, None], 1)
        to_call = wait + (left - wait) % period
        market = np.where(
            to_call < left, np.minimum(market, price(force, to_call, period, payment, call_price)), market
        )

    held = bonds.par[bond] * ~np.logical_or.accumulate(redeemed)
    cost = (bonds.default_cost[bond] * (1 + investments.default_margin) + investments.investment_expense) / 12
    total.book[: len(month)] += held * book
    total.market[: len(month)] += held * market
    total.cash[1 : len(month)] += held[:-1] * ((coupon_date * payment + redeemed * redemption)[1:] - cost * book[:-1])


def _book_force(carried: float, maturity: int, period: int, payment: float) -> float:
    """The constant yield that amortizes the statement value to par at maturity."""

    def excess(force: float) -> float:
        return float(price(np.array(force), np.array(maturity), period, payment, 1.0)) - carried

    reach = min(10.0, 300 / maturity)  # as wide as exp can go
    from scipy.optimize import brentq  # slow to load, and most runs hold no bonds

    return float(brentq(excess, -reach, reach, xtol=1e-16, rtol=1e-15))
