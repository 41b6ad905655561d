"""A general account kept bond by bond in plain Python, for one scenario. It shares no code with the engine."""

from dataclasses import dataclass

import numpy as np


def monthly(bond_equivalent):
    return (1 + bond_equivalent / 2) ** (1 / 6) - 1


@dataclass
class Holding:
    """`payments` maps a month to what one dollar of par pays then, before principal."""

    par: float
    payments: dict
    maturity: int
    book_rate: float
    spread: float | None = None  # None for a bond bought during the projection
    cost: float = 0.0
    first_call: int | None = None
    call_price: float = 1.0

    def worth(self, month, rate, end=None, redemption=1.0):
        end = end or self.maturity
        coupons = sum(paid / (1 + rate) ** (due - month) for due, paid in self.payments.items() if month < due <= end)
        return coupons + redemption / (1 + rate) ** (end - month)

    def book(self, month):
        return self.par * self.worth(month, self.book_rate)

    def market(self, month, rate):
        calls = [due for due in self.payments if self.first_call and max(self.first_call, month + 1) <= due]
        prices = [self.worth(month, rate)]
        if calls and min(calls) < self.maturity:
            prices.append(self.worth(month, rate, min(calls), self.call_price))
        return self.par * min(prices)


def starting_bond(par, book_value, coupon, period, maturity, **terms):
    bond = Holding(par, dict.fromkeys(range(maturity, 0, -period), coupon * period / 12), maturity, 0.0, **terms)
    accrued = par * coupon * (period - min(bond.payments)) / 12
    low, high = -0.1, 0.1
    for _ in range(200):
        bond.book_rate = (low + high) / 2
        low, high = (bond.book_rate, high) if bond.book(0) > book_value + accrued else (low, bond.book_rate)
    return bond


def keep_account(bonds, cash, flows, short, long, term, spread, borrowing_spread, sells):
    """Statement values and realized gains by month. `short` and `long` are the 1 and 10 year yields."""

    def treasury(month, left):
        return np.interp(left, [12, 120], [short[month], long[month]])

    def market_rate(bond, month):
        left = bond.maturity - month
        if bond.spread is not None:
            return monthly(treasury(month, left) + bond.spread)
        return np.interp(left, [12, term], [monthly(treasury(month, each) + spread) for each in (12, term)])

    values, gains = [], []
    for month, flow in enumerate(flows):
        if month:
            cash *= 1 + monthly(short[month - 1] + borrowing_spread)
            for bond in list(bonds):
                cash += bond.par * bond.payments.get(month, 0) - bond.cost / 12 * bond.book(month - 1)
                is_callable = bond.first_call and bond.first_call <= month and month in bond.payments
                if month == bond.maturity:
                    cash += bond.par
                    bonds.remove(bond)
                elif is_callable and bond.worth(month, market_rate(bond, month)) > bond.call_price:
                    cash += bond.par * bond.call_price
                    bonds.remove(bond)
        cash += flow
        gain = 0.0
        if cash < 0 and sells and bonds:
            market = sum(bond.market(month, market_rate(bond, month)) for bond in bonds)
            sold = min(1, -cash / market)
            gain = sold * (market - sum(bond.book(month) for bond in bonds))
            cash = min(cash + market, 0)
            for bond in bonds:
                bond.par *= 1 - sold
            bonds = [bond for bond in bonds if bond.par]
        if cash > 0:
            rate = monthly(treasury(month, term) + spread)
            bonds.append(Holding(cash, dict.fromkeys(range(month + 1, month + term + 1), rate), month + term, rate))
            cash = 0
        values.append(cash + sum(bond.book(month) for bond in bonds))
        gains.append(gain)
    return np.array(values), np.array(gains)
