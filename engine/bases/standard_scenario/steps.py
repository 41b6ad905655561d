"""A contract's steps through a Standard Scenario, and the growth of its funds in each."""

from ...annuity.guarantees import Record
from ...annuity.riders.benefit_base import TINY
from ...annuity.tables import Tables
from ...core.arrays import Floats
from ...core.compiled import rule
from .layout import Lookups, Step


@rule
def lay_out(c: Record, r: Record, tables: Tables, lookups: Lookups, path: Floats) -> int:
    """Start a clean path, to maturity or the end of the mortality table, and give its number of steps."""
    steps = t = 0
    survival = 1.0
    _clear(path, 0)
    while t < c.months_left and (survival > 0 or t < r.certain_months):
        completed = (c.months_elapsed + t) // 12
        end = min(t // 12 * 12 + 12, 12 * completed + 12 - c.months_elapsed, c.months_left)
        survival = lookups.survival[int(c.female), c.issue_age + completed] ** (end - t)
        steps, t = steps + 1, end
        _clear(path, steps)
        path[steps, Step.MONTH.value], path[steps, Step.DEATH_RATE.value] = t, 1 - survival
    _clear(path, steps + 1)

    # Every change to the variable funds is pro rata, so their mix is that of the opening holdings, left to grow.
    variable = Step.VARIABLE_SHARE.value
    last_year = lookups.fund_returns.shape[1] - 1
    for holding in range(r.first_holding, r.end_holding):
        fund = tables.held_funds[holding]
        value = tables.held_amounts[holding] * (1 + lookups.fund_returns[fund, 0])
        path[0, variable] += value
        annual = monthly = 1.0
        for step in range(1, steps + 1):
            opens, closes = int(path[step - 1, Step.MONTH.value]), int(path[step, Step.MONTH.value])
            net = max(1 + lookups.fund_returns[fund, min(opens // 12 + 1, last_year)] - 12 * r.account_charge, 0.0)
            if net != annual:
                annual, monthly = net, net ** (1 / 12)
            value *= monthly ** (closes - opens)
            path[step, variable] += value

    for step in range(1, steps + 1):
        path[step, Step.GROWTH.value] = path[step, variable] / max(path[step - 1, variable], TINY)
    whole = path[0, variable] + r.fixed_basket
    path[0, Step.ACCOUNT_VALUE.value], path[0, Step.LIVES.value] = whole * r.opening_units, c.count
    path[0, variable] /= max(whole, TINY)
    return steps


@rule
def _clear(path: Floats, step: int) -> None:
    for column in range(path.shape[1]):
        path[step, column] = 0.0
