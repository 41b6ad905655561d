"""Guarantee actuarial present values (VM-21 Section 6.C.3), at the end of policy month `now`.

Each is the value of a whole benefit, exercised as early as it can be, with the account value standing still. Income
is paid yearly in advance, and a death benefit at the end of the policy year.
"""

from ...annuity.contract import Contract, State
from ...annuity.lives import (
    AGES,
    LAST_AGE,
    NO_MONTH,
    Commutation,
    age_after,
    annuity,
    endowment,
    insurance,
    month_at_age,
    next_anniversary,
)
from ...annuity.riders import gmab, gmdb, gmib, gmwb
from ...annuity.tables import Tables
from ...core.compiled import rule
from ...core.lanes import Lanes, anywhere, fma, minimum


@rule
def death_benefit(contract: Contract, state: State, table: Commutation, now: int, account: Lanes) -> Lanes:
    """Value the benefit as if it never ended (6.C.3.g)."""
    terms, life = contract.gmdb, contract.life
    value = gmdb.enhancement(terms, state.gmdb, account) * insurance(table, life, now, now)
    start = now
    while start < min(gmdb.settles(terms, now), month_at_age(life, LAST_AGE)):
        end = next_anniversary(start)
        deaths = insurance(table, life, now, start) - insurance(table, life, now, end)
        value = fma(gmdb.benefit_at(terms, state.gmdb, now, end, account), deaths, value)
        start = end
    return fma(gmdb.benefit_at(terms, state.gmdb, now, start + 1, account), insurance(table, life, now, start), value)


@rule
def accumulation_benefit(contract: Contract, state: State, table: Commutation, now: int, account: Lanes) -> Lanes:
    due = gmab.next_due(contract.gmab, now)
    if due == NO_MONTH:
        return 0.0
    return gmab.base_at(contract.gmab, state.gmab, now, due, account) * endowment(table, contract.life, now, due)


@rule
def income_benefit(
    contract: Contract, state: State, tables: Tables, table: Commutation, now: int, account: Lanes
) -> Lanes:
    terms, life = contract.gmib, contract.life
    due = gmib.next_due(terms, now)
    if due == NO_MONTH:
        return 0.0
    income = gmib.income(terms, life, tables.purchase_rates, gmib.base_at(terms, state.gmib, now, due, account), due)
    return income * annuity(table, life, now, due, terms.certain_years)


@rule
def withdrawal_benefit(
    contract: Contract, state: State, tables: Tables, table: Commutation, now: int, start: int, account: Lanes
) -> Lanes:
    """Value the GMWB's withdrawals in full from the end of month `start`."""
    terms, life = contract.gmwb, contract.life
    rate = gmwb.rate_at(terms, state.gmwb, life, tables.withdrawal_rates, start)
    income = gmwb.base_at(terms, state.gmwb, now, start, account) * rate
    if terms.lifetime:
        return income * annuity(table, life, now, start, 0)
    balance = gmwb.balance_at(terms, state.gmwb, now, start, account)
    value = income * 0.0
    for year in range(AGES - age_after(life, start)):
        paid = minimum(income, balance)
        if not anywhere(paid > 0.0):
            break
        balance -= paid
        value = fma(paid, endowment(table, life, now, start + 12 * year), value)
    return value


@rule
def hybrid_withdrawals(
    contract: Contract, state: State, table: Commutation, rate: float, now: int, start: int, account: Lanes
) -> Lanes:
    """Value a hybrid GMIB as a lifetime GMWB at its yearly dollar-for-dollar `rate` (6.C.3.j)."""
    income = gmib.base_at(contract.gmib, state.gmib, now, start, account) * rate
    return income * annuity(table, contract.life, now, start, 0)
