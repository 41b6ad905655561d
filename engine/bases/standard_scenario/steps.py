"""A contract's steps through a Standard Scenario, and the growth of its funds in each."""

from ...annuity.contract import Contract
from ...annuity.lives import age_after, by_sex_and_age, next_anniversary
from ...annuity.tables import Tables
from ...core.compiled import rule
from ...core.lanes import TINY
from .layout import Lookups, Step


@rule
def lay_out(contract: Contract, tables: Tables, lookups: Lookups, path: Step) -> int:
    """Start a clean path, to maturity or the end of the mortality table, and give its number of steps."""
    elapsed, blank = contract.months_elapsed, path[len(path) - 1]
    steps = t = 0
    survival = 1.0
    path[0] = blank
    while t < contract.months_left and (survival > 0 or t < contract.certain_months):
        end = min(next_anniversary(t), next_anniversary(elapsed + t) - elapsed, contract.months_left)
        survival = by_sex_and_age(lookups.survival, contract.life, age_after(contract.life, elapsed + t)) ** (end - t)
        steps += 1
        t = end
        path[steps] = blank
        path[steps].month = t
        path[steps].death_rate = 1 - survival
    path[steps + 1] = blank
    _grow_funds(contract, tables, lookups, path, steps)
    return steps


@rule
def _grow_funds(contract: Contract, tables: Tables, lookups: Lookups, path: Step, steps: int) -> None:
    """Every change to the variable funds is pro rata, so their mix is that of the opening holdings, left to grow."""
    last_year = lookups.fund_returns.shape[1] - 1
    for holding in range(contract.first_holding, contract.end_holding):
        returns = lookups.fund_returns[tables.held_funds[holding]]
        value = tables.held_amounts[holding] * (1 + returns[0])
        path[0].growth += value
        annual = monthly = 1.0
        for step in range(1, steps + 1):
            opens = path[step - 1].month
            net = max(1 + returns[min(opens // 12 + 1, last_year)] - 12 * contract.monthly_account_charge, 0.0)
            if net != annual:
                annual, monthly = net, net ** (1 / 12)
            value *= monthly ** (path[step].month - opens)
            path[step].growth += value

    # So far each step's growth holds the value of the funds.
    for step in range(steps, 0, -1):
        path[step].growth /= max(path[step - 1].growth, TINY)
    basket = path[0].growth + contract.fixed_basket
    path[0].account_value = basket * contract.opening_units
    path[0].variable_share = path[0].growth / max(basket, TINY)
    path[0].lives = contract.count
