"""How far living benefits are in the money, and what contract holders then do. Months are policy months."""

from ...annuity.contract import Contract, State
from ...annuity.lives import NO_MONTH, age_after, annuity, by_sex_and_age, endowment, monthly_annuity
from ...annuity.riders import gmab, gmib, gmwb
from ...annuity.tables import Tables
from ...core.compiled import rule
from ...core.lanes import TINY
from .layout import Lookups, StandardTerms, Step
from .rules import (
    GMAB_IN_THE_MONEY,
    NO_LIVING_BENEFIT,
    OTHER_IN_THE_MONEY,
    OUT_OF_THE_MONEY,
    WITHDRAWAL_SHARES,
    WITHDRAWAL_SHARES_IF_REDUCING,
)

SLACK = 1e-12  # rounding must not move a contract that lies on the edge of a band


@rule
def band(moneyness: float) -> int:
    return int(moneyness >= 0.1 - SLACK) + int(moneyness >= 0.2 - SLACK)


@rule
def income_reserve(
    contract: Contract, standard: StandardTerms, tables: Tables, lookups: Lookups, base: float, month: int
) -> float:
    """Give the reserve for the income that a GMIB base buys at the end of `month`, priced at that whole age."""
    birthday, annuitants = month // 12 * 12, lookups.annuitants[standard.discount_rate]
    price = annuity(annuitants, contract.life, birthday, birthday, contract.gmib.certain_years)
    return float(gmib.income(contract.gmib, contract.life, tables.purchase_rates, base, month) * price)


@rule
def settlement_ratio(contract: Contract, lookups: Lookups, month: int) -> float:
    """This is 0 when the product's settlement rates are not stated."""
    return by_sex_and_age(lookups.settlement_ratios[contract.product], contract.life, age_after(contract.life, month))


@rule
def _gmab_value(contract: Contract, standard: StandardTerms, state: State, lookups: Lookups, now: int) -> float:
    due = gmab.next_due(contract.gmab, now)
    if due == NO_MONTH:
        return 0.0
    base = gmab.base_at(contract.gmab, state.gmab, now, due, 0.0)
    return float(base * endowment(lookups.survivors[standard.discount_rate], contract.life, now, due))


@rule
def _gmib_value(
    contract: Contract,
    standard: StandardTerms,
    state: State,
    tables: Tables,
    lookups: Lookups,
    now: int,
    account: float,
) -> float:
    due = gmib.next_due(contract.gmib, max(now, contract.months_elapsed + 1))
    if due == NO_MONTH or not gmib.in_force(contract.gmib, now + 1):
        return 0.0
    base = gmib.base_at(contract.gmib, state.gmib, now, due, 0.0)
    if account * settlement_ratio(contract, lookups, due) > base:
        return account
    reserve = income_reserve(contract, standard, tables, lookups, base, due)
    return reserve * endowment(lookups.survivors[standard.discount_rate], contract.life, now, due)


@rule
def _gmwb_value(
    contract: Contract, standard: StandardTerms, state: State, tables: Tables, lookups: Lookups, now: int
) -> float:
    """Value the full guarantee, paid monthly in arrears from its start until death, maturity or the balance ends."""
    terms, life = contract.gmwb, contract.life
    start = gmwb.next_due(terms, now)
    payments = float(terms.matures - start)
    if payments <= 0:
        return 0.0
    rate = gmwb.rate_at(terms, state.gmwb, life, tables.withdrawal_rates, start)
    payment = gmwb.base_at(terms, state.gmwb, now, start, 0.0) * (rate / 12)
    if not terms.lifetime:
        payments = min(payments, gmwb.balance_at(terms, state.gmwb, now, start, 0.0) / max(payment, TINY))
    price = monthly_annuity(lookups.annuitants[standard.discount_rate], life, start, payments)
    return float(payment * price * endowment(lookups.survivors[standard.discount_rate], life, now, start))


@rule
def mark_current_values(
    contract: Contract,
    standard: StandardTerms,
    state: State,
    tables: Tables,
    lookups: Lookups,
    now: int,
    account: float,
    step: Step,
) -> None:
    """Set each benefit's Current Value against the account value as `step` opens (AG 43; practice note Q9.21)."""
    if now >= contract.months_elapsed + contract.months_left:
        return
    if contract.gmab.elected:
        step.gmab_worth = _gmab_value(contract, standard, state, lookups, now)
    if contract.gmib.elected:
        step.gmib_worth = _gmib_value(contract, standard, state, tables, lookups, now, account)
    if contract.gmwb.elected:
        step.gmwb_worth = _gmwb_value(contract, standard, state, tables, lookups, now)
    step.gmab_moneyness = max(step.gmab_worth - account, 0.0) / max(account, TINY)
    step.gmib_moneyness = max(step.gmib_worth - account, 0.0) / max(account, TINY)
    step.gmwb_moneyness = max(step.gmwb_worth - account, 0.0) / max(account, TINY)
    step.reducing = step.gmib_moneyness > SLACK


@rule
def look_ahead(path: Step, steps: int) -> None:
    """Set the furthest that each benefit will be in the money from each step on (C-3 Phase II, III(D)(3); Q9.17)."""
    withdrawals = 0.0
    for number in range(steps, 0, -1):
        step, later = path[number], path[number + 1]
        step.gmab_worth = max(later.gmab_worth, step.gmab_cost)
        step.gmib_worth = max(later.gmib_worth, step.gmib_cost)
        step.gmab_moneyness = max(later.gmab_moneyness, step.gmab_shortfall)
        step.gmib_moneyness = max(later.gmib_moneyness, step.gmib_shortfall)
        withdrawals += step.withdrawal
        step.gmwb_worth = later.gmwb_worth + step.gmwb_cost
        step.gmwb_moneyness = step.gmwb_worth / max(withdrawals, TINY)


@rule
def persistence(lookups: Lookups, step: Step, has_living_benefit: bool, has_surrender_charge: bool) -> float:
    """Give the monthly share that does not lapse (Table II)."""
    furthest = max(step.gmab_moneyness, step.gmib_moneyness, step.gmwb_moneyness)
    case = OUT_OF_THE_MONEY if has_living_benefit else NO_LIVING_BENEFIT
    if furthest > SLACK:
        case = GMAB_IN_THE_MONEY if step.gmab_moneyness > SLACK else OTHER_IN_THE_MONEY
    return float(lookups.persistence[case, 0 if has_surrender_charge else 1 + band(furthest)])


@rule
def withdrawal_share(age: int, reducing: bool) -> float:
    ages = int(age >= 50) + int(age >= 60)
    return WITHDRAWAL_SHARES_IF_REDUCING[ages] if reducing else WITHDRAWAL_SHARES[ages]
