"""Variable immediate annuities with a guaranteed payout floor.

The separate account holds the payments' present value at the assumed investment return and valuation mortality, in
the same proportion as on the valuation date. Mortality gains and losses, and the floor, fall on the general account.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel, rule
from ..core.elementary import power
from ..core.lanes import TINY, fma, maximum, splat
from ..core.records import record_at
from .account import variable_basket
from .contract import Contract, Contracts, State, Terms, state_in
from .lines import Row
from .lives import AGES, annuitant_survival, death_rate
from .posting import Postings, ScenarioVector, collect, post
from .products import Payout
from .tables import Tables

# `factors` goes by purpose, part and month. It is the present value of 1 a month, as a certain and a survivor's part.
FOR_ACCOUNT, FOR_RESERVE = range(2)
CERTAIN, LIFE = range(2)


def set_payout_terms(contracts: Contracts, sold: Ints, payout: Payout, fund_expenses: Floats) -> None:
    terms = contracts.terms
    charge = terms.account_charge[sold] + payout.charge
    fund_expense = (contracts.holdings[sold] * fund_expenses).sum(axis=1) / terms.variable_funds[sold]
    # In the working reserve, payments grow at the valuation rate less asset charges, and are discounted at that rate.
    net = (1 + payout.valuation_rate - charge - fund_expense) / (1 + payout.valuation_rate)
    terms.monthly_account_charge[sold] = charge / 12
    terms.payout_discount[sold] = (1 + payout.assumed_rate) ** (-1 / 12)
    terms.reserve_discount[sold] = power(net / (1 + payout.assumed_rate), 1 / 12)
    terms.certain_months[sold] = 12 * payout.certain_years - terms.months_elapsed[sold]


def factor_space() -> Floats:
    return np.zeros((2, 2, 12 * AGES))


@rule
def fill_factors(contract: Contract, tables: Tables, factors: Floats) -> None:
    for purpose in (FOR_ACCOUNT, FOR_RESERVE):
        v = contract.payout_discount if purpose == FOR_ACCOUNT else contract.reserve_discount
        certain = for_life = 0.0
        for t in range(contract.months_left, -1, -1):
            factors[purpose, CERTAIN, t] = certain
            factors[purpose, LIFE, t] = for_life
            if t:
                survival = annuitant_survival(tables.annuitant_survival, contract.life, contract.months_elapsed + t)
                certain = v * (certain + (t <= contract.certain_months))
                for_life = v * survival * (for_life + (t > contract.certain_months))


@rule
def income_factor(factors: Floats, purpose: int, t: int, alive: float) -> float:
    return float(factors[purpose, CERTAIN, t] + alive * factors[purpose, LIFE, t])


def opening_factors(terms: Terms, tables: Tables) -> Floats:
    """Value 1 a year on the valuation date, by purpose and contract. It is 0 for a deferred annuity."""
    values = np.zeros((2, len(terms)))
    _opening_factors(terms, tables, factor_space(), values)
    return values


@kernel
def _opening_factors(terms: Terms, tables: Tables, factors: Floats, values: Floats) -> None:
    for position in range(len(terms)):
        contract: Contract = record_at(terms, position)
        if contract.payout:
            fill_factors(contract, tables, factors)
            for purpose in (FOR_ACCOUNT, FOR_RESERVE):
                values[purpose, position] = income_factor(factors, purpose, 0, 1.0) / 12


@kernel
def project_payouts(terms: Terms, tables: Tables, vector: ScenarioVector, factors: Floats) -> None:
    state = state_in(vector.state_space)
    for position in range(len(terms)):
        contract: Contract = record_at(terms, position)
        if contract.payout:
            _project(contract, state, tables, vector.market, vector.postings, factors)
            collect(vector, position, contract.months_left)


@rule
def _project(
    contract: Contract, state: State, tables: Tables, market: Floats, postings: Postings, factors: Floats
) -> None:
    fill_factors(contract, tables, factors)
    opening_factor = max(income_factor(factors, FOR_ACCOUNT, 0, 1.0), TINY)
    count = splat(contract.count)
    account = splat(contract.variable_funds)
    payment = splat(contract.payment / 12)
    alive = paying = in_force = net_growth = held = 1.0
    for t in range(min(contract.months_left, len(postings.ledger) - 1) + 1):
        if t:
            basket = variable_basket(contract, tables, market, t)
            grown = basket * (net_growth * held)
            if contract.revenue_row:
                post(postings, t, contract.revenue_row, count, grown)
            unit_cost = paying * tables.unit_costs[contract.product, t]
            post(postings, t, Row.EXPENSES, count, fma(grown, contract.monthly_expense_rate, unit_cost))
            charge = grown * contract.monthly_account_charge
            post(postings, t, Row.CHARGES, count, charge)

            net_growth *= (1 - contract.monthly_account_charge) * contract.payout_discount
            alive *= 1 - death_rate(tables.mortality, contract.life, contract.months_elapsed + t)
            paying = 1.0 if t <= contract.certain_months else alive
            payment = basket * (net_growth * contract.payment / 12 / contract.variable_funds)
            held = income_factor(factors, FOR_ACCOUNT, t, alive) / opening_factor
            closing = basket * (net_growth * held)
            released = grown - charge - closing
            post(postings, t, Row.PAYOUT_GAINS, count, released - payment * paying)
            below_floor = maximum(contract.payout_floor / 12 - payment, 0.0)
            post(postings, t, Row.PAYOUT_FLOOR_CLAIMS, count * paying, below_floor)
            if postings.detail:
                post(postings, t, Row.GROWTH, count, grown - account)
                post(postings, t, Row.DEDUCTIONS, count, charge)
                post(postings, t, Row.WITHDRAWALS, count, payment * paying)
            account = closing
        in_force = 0.0 if t == contract.months_left else paying
        if t % 12 == 0:
            post(postings, t, Row.WORKING_RESERVE, count, payment * income_factor(factors, FOR_RESERVE, t, alive))
            post(postings, t, Row.SEPARATE_ACCOUNT, count, account)
            post(postings, t, Row.IN_FORCE, count, in_force)
        if postings.detail:
            post(postings, t, Row.LIVES, count, in_force)
            post(postings, t, Row.ACCOUNT_VALUE, count, account)
            post(postings, t, Row.CONTRACT_VALUE, account, 1 / max(paying, TINY))
    state.closing_lives = count * in_force
    state.closing_account = account * (1 / max(paying, TINY))
