"""Margins and Accumulated Net Revenue (practice note Q9.1a; C-3 Phase II Standard Scenario, III(B) and III(D)(1))."""

from ...annuity.guarantees import Record
from ...core.arrays import Floats
from ...core.compiled import rule
from .layout import Space, Step
from .prescribed import Prescribed

SHARE_OF_OTHER_CHARGES = 0.5


@rule
def margin(
    o: Record,
    rules: Prescribed,
    path: Floats,
    step: int,
    account: float,
    charges: tuple[float, float, float],
    has_living_benefit: bool,
    has_death_benefit: bool,
) -> float:
    """On the opening account. `charges` are for living benefits, for death benefits, and all on variable funds."""
    for_living, for_death, on_variable_funds = charges
    opens, closes = path[step - 1, Step.MONTH.value], path[step, Step.MONTH.value]
    exposure, variable = account * (closes - opens) / 12, path[step - 1, Step.VARIABLE_SHARE.value]
    least = rules.benefit_margin * exposure
    amount = rules.base_margin * exposure
    if rules.for_capital:
        amount += max(least, for_living + for_death)
    else:
        amount += max(least, for_living) * (has_living_benefit or rules.margin_without_benefit)
        amount += max(least, for_death) * (has_death_benefit or rules.margin_without_benefit)
    # The period is rounded to the nearest end of a step.
    if (opens + closes) / 2 > o.margin_rises + 1e-9:
        other_charges = max(on_variable_funds - amount * variable, 0.0)
        amount += min(SHARE_OF_OTHER_CHARGES * other_charges, rules.margin_cap * exposure * variable)
        amount += rules.fixed_fund_margin * exposure * (1 - variable)
    return float(amount + o.revenue_sharing * exposure * variable)


@rule
def accumulate(o: Record, rules: Prescribed, space: Space, steps: int) -> None:
    """Accumulating net revenue and discounting it at the same rate leaves the running sum of its present values."""
    path = space.path
    present_value, discount = 0.0, 1.0
    space.in_force[0] += path[0, Step.LIVES.value]
    for step in range(1, steps + 1):
        t = int(path[step, Step.MONTH.value])
        year = (t + 11) // 12
        discount /= o.accumulation ** (t - int(path[step - 1, Step.MONTH.value]))
        net = path[step, Step.EXPECTED_MARGINS.value] - path[step, Step.EXPECTED_CLAIMS.value]
        net = (net + path[step, Step.EXPECTED_REINSURANCE.value]) * (1 - rules.tax_rate) * discount
        present_value += net
        path[step, Step.PRESENT_VALUE.value] = present_value
        space.net_revenue[year] += net
        if t % 12 == 0:
            space.in_force[year] += path[step, Step.LIVES.value]
        if (t % 12 == 0 or step == steps) and -present_value > o.shortfall:
            o.shortfall, o.worst_year = -present_value, year
