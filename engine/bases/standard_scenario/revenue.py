"""Margins and Accumulated Net Revenue (practice note Q9.1a; C-3 Phase II Standard Scenario, III(B) and III(D)(1))."""

from typing import NamedTuple

from ...core.compiled import rule
from .layout import StandardTerms, Step, Workspace
from .rules import StandardRules

SHARE_OF_OTHER_CHARGES = 0.5


class Charges(NamedTuple):
    """A step's charges, and the guarantees that they pay for."""

    for_living_benefits: float
    for_death_benefit: float
    on_variable_funds: float
    has_living_benefit: bool
    has_death_benefit: bool


@rule
def margin(
    standard: StandardTerms, rules: StandardRules, last: Step, step: Step, account: float, charges: Charges
) -> float:
    """Give the margin of a step on its opening account."""
    exposure, variable = account * (step.month - last.month) / 12, last.variable_share
    least = rules.benefit_margin * exposure
    amount = rules.base_margin * exposure
    if rules.for_capital:
        amount += max(least, charges.for_living_benefits + charges.for_death_benefit)
    else:
        amount += max(least, charges.for_living_benefits) * (charges.has_living_benefit or rules.margin_without_benefit)
        amount += max(least, charges.for_death_benefit) * (charges.has_death_benefit or rules.margin_without_benefit)
    # The period is rounded to the nearest end of a step.
    if (last.month + step.month) / 2 > standard.margin_rises + 1e-9:
        other_charges = max(charges.on_variable_funds - amount * variable, 0.0)
        amount += min(SHARE_OF_OTHER_CHARGES * other_charges, rules.margin_cap * exposure * variable)
        amount += rules.fixed_fund_margin * exposure * (1 - variable)
    return amount + standard.revenue_sharing * exposure * variable


@rule
def accumulate(standard: StandardTerms, rules: StandardRules, space: Workspace, steps: int) -> None:
    """Accumulating net revenue and discounting it at the same rate leaves the running sum of its present values."""
    present_value, discount = 0.0, 1.0
    space.in_force[0] += space.path[0].lives
    for number in range(1, steps + 1):
        step = space.path[number]
        year = (step.month + 11) // 12
        discount /= standard.accumulation ** (step.month - space.path[number - 1].month)
        net = step.expected_margins - step.expected_claims + step.expected_reinsurance
        net = net * (1 - rules.tax_rate) * discount
        present_value += net
        step.present_value = present_value
        space.net_revenue[year] += net
        if step.month % 12 == 0:
            space.in_force[year] += step.lives
        if (step.month % 12 == 0 or number == steps) and -present_value > standard.shortfall:
            standard.shortfall = -present_value
            standard.worst_year = year
