"""Variable immediate annuities with a guaranteed payout floor.

The separate account holds the payments' present value at the assumed investment return and valuation mortality, in
the same proportion as on the valuation date. Mortality gains and losses, and the floor, fall on the general account.
"""

import numpy as np

from ..core.arrays import Floats
from ..core.compiled import kernel, rule
from ..core.lanes import fma, splat
from .contract import Terms
from .guarantees import Record
from .lines import Row
from .month import basket_of
from .posting import collect, post
from .riders.benefit_base import TINY, shortfall
from .tables import AGES, Tables

# `factors` is basis × part × month: the present value of 1 a month, as a certain part and a survivor's part.
ACCOUNT, RESERVE = range(2)
CERTAIN, LIFE = range(2)


@rule
def fill_factors(c: Record, r: Record, tables: Tables, factors: Floats) -> None:
    for basis in (ACCOUNT, RESERVE):
        v = r.payout_discount if basis == ACCOUNT else r.reserve_discount
        certain = life = 0.0
        for t in range(c.months_left, -1, -1):
            factors[basis, CERTAIN, t], factors[basis, LIFE, t] = certain, life
            if t:
                survival = tables.annuitant_survival[r.annuitant_row + (c.months_elapsed + t - 1) // 12]
                certain = v * (certain + (t <= r.certain_months))
                life = v * survival * (life + (t > r.certain_months))


@rule
def income_factor(factors: Floats, basis: int, t: int, alive: float) -> float:
    return float(factors[basis, CERTAIN, t] + alive * factors[basis, LIFE, t])


def factor_space() -> Floats:
    return np.zeros((2, 2, 12 * AGES))


def opening_factors(terms: Terms, rates: Terms, tables: Tables) -> Floats:
    """Basis × contract: the present value on the valuation date of 1 a year. It is 0 for a deferred annuity."""
    values = np.zeros((2, len(terms)))
    _opening_factors(terms, rates, tables, factor_space(), values)
    return values


@kernel
def _opening_factors(terms: Terms, rates: Terms, tables: Tables, factors: Floats, values: Floats) -> None:
    for contract in range(len(terms)):
        if terms[contract].payout:
            fill_factors(terms[contract], rates[contract], tables, factors)
            for basis in (ACCOUNT, RESERVE):
                values[basis, contract] = income_factor(factors, basis, 0, 1.0) / 12


@kernel
def project_payouts(
    terms: Terms, rates: Terms, tables: Tables, market: Floats, ledger: Floats, factors: Floats
) -> None:
    for contract in range(len(terms)):
        if terms[contract].payout:
            _project(terms[contract], rates[contract], tables, market, ledger, factors)
            collect(tables.by_contract, ledger, contract, terms[contract].months_left)


@rule
def _project(c: Record, r: Record, tables: Tables, market: Floats, ledger: Floats, factors: Floats) -> None:
    fill_factors(c, r, tables, factors)
    opening_factor = max(income_factor(factors, ACCOUNT, 0, 1.0), TINY)
    count = splat(c.count)
    account = splat(c.variable_funds)
    payment = splat(c.payment / 12)
    alive = paying = net_growth = held = 1.0
    for t in range(min(c.months_left, len(ledger) - 1) + 1):
        if t:
            basket = basket_of(r, tables, market, t)
            grown = basket * (net_growth * held)
            if r.revenue_row:
                post(ledger, t, r.revenue_row, count, grown)
            unit_cost = paying * tables.unit_costs[c.product, t]
            post(ledger, t, Row.EXPENSES.value, count, fma(grown, r.expense_rate, unit_cost))
            charge = grown * r.account_charge
            post(ledger, t, Row.CHARGES.value, count, charge)

            net_growth *= (1 - r.account_charge) * r.payout_discount
            alive *= 1 - tables.mortality[r.mortality_row + (c.months_elapsed + t - 1) // 12]
            paying = 1.0 if t <= r.certain_months else alive
            payment = basket * (net_growth * c.payment / 12 / c.variable_funds)
            held = income_factor(factors, ACCOUNT, t, alive) / opening_factor
            closing = basket * (net_growth * held)
            released = grown - charge - closing
            post(ledger, t, Row.PAYOUT_GAINS.value, count, released - payment * paying)
            post(ledger, t, Row.PAYOUT_FLOOR_CLAIMS.value, count * paying, shortfall(c.payout_floor / 12, payment))
            if tables.detail:
                post(ledger, t, Row.GROWTH.value, count, grown - account)
                post(ledger, t, Row.DEDUCTIONS.value, count, charge)
                post(ledger, t, Row.WITHDRAWALS.value, count, payment * paying)
            account = closing
        in_force = 0.0 if t == c.months_left else paying
        if t % 12 == 0:
            post(ledger, t, Row.WORKING_RESERVE.value, count, payment * income_factor(factors, RESERVE, t, alive))
            post(ledger, t, Row.SEPARATE_ACCOUNT.value, count, account)
            post(ledger, t, Row.IN_FORCE.value, count, in_force)
        if tables.detail:
            post(ledger, t, Row.LIVES.value, count, in_force)
            post(ledger, t, Row.ACCOUNT_VALUE.value, count, account)
            post(ledger, t, Row.CONTRACT_VALUE.value, account, 1 / max(paying, TINY))
