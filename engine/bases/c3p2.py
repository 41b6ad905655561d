"""C-3 Phase II: the nine steps to lines 35 and 37 of LR027."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Arrays, Floats
from ..distribution import Distribution, Tail
from ..settings import Flag
from ..standard_scenario.settings import C3p2StandardScenario
from .ag43 import Credit
from .alternative import SHARE_RELEASED, Apart
from .basis import Level
from .capital import TaxRate, share_released, split, tax_adjustment
from .capital_basis import CapitalBasis, Position
from .working import MISSING, Working, greater


class C3p2(CapitalBasis):
    cte_level: Level = 0.90
    """The level of the CTE, as a decimal."""
    tax_rate: TaxRate = 0.35
    """Federal income tax, in the projections, their discount rates and the Standard Scenario."""
    cap_revenue_sharing: Flag = True
    """Whether revenue sharing that is not guaranteed is capped as in AG 43. C-3 Phase II does not require it."""
    modified_cte: Flag = False
    """The early proposal's measure: no scenario counts a gain over the statutory reserve."""
    standard_scenario: C3p2StandardScenario = C3p2StandardScenario()
    """The Standard Scenario's inputs."""


@dataclass(frozen=True)
class StandardScenarioAmounts:
    aggregate: float
    seriatim: float
    """Rows A and B of Table A."""
    f: float


def without_gains(found: Distribution, reserves: dict[str, float]) -> Distribution:
    """`reserves` is by group. A scenario that needs less than the reserve counts as needing just that."""
    return replace(found, values={name: np.maximum(values, reserves[name]) for name, values in found.values.items()})


def accumulated_shortfall(found: Arrays) -> Floats:
    """By year, the present value of the negative of all contracts' Accumulated Net Revenue."""
    return -np.cumsum(found["yearly:net_revenue"])


def standard_scenario_amounts(found: Arrays, credits: list[Credit], sheet: Working) -> StandardScenarioAmounts:
    """Section III(B). Net revenue is summed over all contracts before the greatest present value is taken (Q9.2)."""
    shortfall, in_force = accumulated_shortfall(found), found["yearly:in_force"]
    worst = int(shortfall.argmax())
    working = sheet.add("Working reserve", float(found["basic_adjusted_reserve"].sum()))
    greatest = sheet.add(
        "+ Net revenue shortfall", abs(float(shortfall[worst])), f"in aggregate, worst in year {worst}"
    )
    credit = sum(sheet.add(f"- {each.label}", each.value) for each in credits)
    aggregate = sheet.add("Standard Scenario Amount", working + greatest - credit, "Table A, row A")
    seriatim = working + float(found["shortfall"].sum()) - credit
    sheet.add("  contract by contract", seriatim, "Table A, row B, for comparison")
    f = 1 - in_force[worst] / in_force[0] if in_force[0] else 0.0
    return StandardScenarioAmounts(aggregate, seriatim, f)


def with_exempt(
    others: StandardScenarioAmounts | None, exempt: Apart, working_reserve: float, sheet: Working
) -> StandardScenarioAmounts:
    """Section I(A)(1) and (2): for these contracts the amount is their requirement by the Alternative Method."""
    others = others or StandardScenarioAmounts(0.0, 0.0, SHARE_RELEASED)
    amount = sheet.add("+ Contracts of the Alternative Method", exempt.requirement, "at their asset requirement")
    total = sheet.add("Standard Scenario Amount of all contracts", others.aggregate + amount)
    return StandardScenarioAmounts(total, others.seriatim + amount, exempt.share_released(others.f, working_reserve))


def nine_steps(
    tail: Tail,
    standard: StandardScenarioAmounts | None,
    position: Position,
    tax_rate: float,
    sheet: Working,
    apart: Apart | None = None,
) -> dict[str, float]:
    """`tail` is of the projected contracts, and `apart` are the others."""
    amount, f = tail.amount, share_released(tail)
    if apart:
        amount, f = amount + apart.requirement, apart.share_released(f, position.working_reserve)
    reserve = position.add_statutory_reserve(sheet)
    tax_reserve = position.add_tax_reserve(sheet) if tax_rate else MISSING
    interest = position.add_interest_rate_risk(sheet)

    def adjustment(label: str, f: float) -> float:
        tax = tax_adjustment(tax_rate, f, tax_reserve, position.working_reserve)
        return sheet.add(label, tax, f"{tax_rate:g} × f of {f:.4f} × (tax less working reserve)")

    adjusted = adjustment("Tax adjustment of the CTE Amount", f)
    step_1 = sheet.add("Step 1. Asset requirement from the scenarios", amount + adjusted, "CTE Amount + tax adjustment")
    after_tax = interest * (1 - tax_rate)
    step_2 = sheet.add("Step 2. Less interest rate risk", step_1 - after_tax, f"{after_tax:,.0f} after tax")
    step_3 = MISSING
    if standard:
        step_3 = standard.aggregate + adjustment("Tax adjustment of the Standard Scenario", standard.f)
    sheet.add("Step 3. Standard Scenario Amount, adjusted", step_3, "with its own tax adjustment")
    step_4 = sheet.add("Step 4. The greater of steps 2 and 3", greater(step_2, step_3))
    step_5 = sheet.add("Step 5. After smoothing", *position.smooth(step_4))
    step_6 = sheet.add("Step 6. Total Asset Requirement", step_5 + after_tax, "step 5 + interest rate risk", total=True)
    step_7 = greater(step_6 - reserve, 0)
    sheet.add("Step 7. Risk-based capital, after tax", step_7, "step 6 - statutory reserve, not below 0", total=True)
    step_8 = sheet.add("Step 8. Pre-tax", step_7 / (1 - tax_rate), f"step 7 / {1 - tax_rate:g}")
    line_35, line_37 = split(step_8, interest)
    sheet.add("Step 9. Line 35, interest rate risk", line_35, "at most step 8", total=True)
    sheet.add("Step 9. Line 37, market risk", line_37, "the rest of step 8", total=True)
    return {
        "tax_adjustment": adjusted,
        "standard_scenario_amount": standard.aggregate if standard else MISSING,
        "seriatim_standard_scenario_amount": standard.seriatim if standard else MISSING,
        "total_asset_requirement": step_6,
        "statutory_reserve": reserve,
        "rbc": step_7,
        "line_35": line_35,
        "line_37": line_37,
    }
