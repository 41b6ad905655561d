"""C-3 Phase II: the nine steps to lines 35 and 37 of LR027."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Arrays, Floats
from ...core.distribution import Distribution, Tail
from ...core.ledger import WHOLE_BLOCK
from ...core.settings import Flag
from ..ag43.reserve import Credit
from ..allocation import shares
from ..alternative.amounts import SHARE_RELEASED, Apart, Held
from ..basis import Level
from ..capital import TaxRate, share_released, tax_adjustment
from ..capital_basis import CapitalBasis, Position
from ..interest_rate_risk import split
from ..standard_scenario.settings import C3p2StandardScenario
from ..working import MISSING, Working, greater


class C3p2(CapitalBasis):
    cte_level: Level = 0.90
    """The level of the CTE, as a decimal."""
    tax_rate: TaxRate = 0.35
    """Federal income tax, in the projections, their discount rates and the Standard Scenario."""
    in_aggregate: Flag = True
    """Whether the CTE is of all contracts together (Principle 2). Otherwise the sub-groupings' CTEs are added."""
    cap_revenue_sharing: Flag = False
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


def without_gains(run: Distribution, level: float, reserve: float, ag43: Mapping[str, float] | None) -> Distribution:
    """A scenario that needs less than the reserve counts as needing just that.

    The reserve above cash values goes to the sub-groupings as their `ag43` reserves do, or else as their CTEs do.
    """
    cash_values = np.array([run.cash_values[group] for group in run.groups])
    needs = np.array([ag43[group] if ag43 else run.cte(level, group) for group in run.groups])
    above = reserve - cash_values.sum()
    parts = cash_values + above * (shares(needs - cash_values, cash_values) if above > 0 else shares(cash_values))
    reserves = dict(zip(run.groups, parts, strict=True)) | {WHOLE_BLOCK: reserve}
    return replace(run, values={group: np.maximum(values, reserves[group]) for group, values in run.values.items()})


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
    seriatim = working + float(found["shortfall"].sum())
    sheet.add("  contract by contract", seriatim, "Table A, row B: no hedge or aggregate treaty")
    f = 1 - in_force[worst] / in_force[0] if in_force[0] else 0.0
    return StandardScenarioAmounts(aggregate, seriatim, f)


def with_exempt(
    others: StandardScenarioAmounts | None, exempt: Apart, held: Held, sheet: Working
) -> StandardScenarioAmounts:
    """Section I(A)(1) and (2): for these contracts the amount is their requirement by the Alternative Method."""
    others = others or StandardScenarioAmounts(0.0, 0.0, SHARE_RELEASED)
    amount = sheet.add("+ Contracts of the Alternative Method", exempt.requirement, "at their asset requirement")
    total = sheet.add("Standard Scenario Amount of all contracts", others.aggregate + amount)
    f = exempt.share_released(held, others.f, others.aggregate)
    return StandardScenarioAmounts(total, others.seriatim + amount, f)


def nine_steps(
    tail: Tail,
    standard: StandardScenarioAmounts | None,
    position: Position,
    tax_rate: float,
    sheet: Working,
    apart: Apart | None = None,
) -> dict[str, float]:
    """`tail` is of the projected contracts, and `apart` are the others."""
    amount, f = tail.amount, share_released(tail, position.excesses)
    if apart:
        amount, f = amount + apart.requirement, apart.share_released(position.held, f, amount)
    reserve = position.add_statutory_reserve(sheet)
    tax_reserve = position.add_tax_reserve(sheet) if tax_rate else MISSING
    interest = position.interest_rate_risk
    interest.show(sheet, position.basis)

    def adjustment(label: str, f: float) -> float:
        tax = tax_adjustment(tax_rate, f, tax_reserve, position.working_reserve)
        return sheet.add(label, tax, f"{tax_rate:g} × f of {f:.4f} × (tax less working reserve)")

    adjusted = adjustment("Tax adjustment of the CTE Amount", f)
    step_1 = sheet.add("Step 1. Asset requirement from the scenarios", amount + adjusted, "CTE Amount + tax adjustment")
    modelled = interest.modelled * (1 - tax_rate)
    step_2 = sheet.add("Step 2. Less interest rate risk", step_1 - modelled, f"{modelled:,.0f} in the CTE, after tax")
    step_3 = MISSING
    if standard:
        step_3 = standard.aggregate + adjustment("Tax adjustment of the Standard Scenario", standard.f)
    sheet.add("Step 3. Standard Scenario Amount, adjusted", step_3, "with its own tax adjustment")
    step_4 = sheet.add("Step 4. The greater of steps 2 and 3", greater(step_2, step_3))
    step_5 = sheet.add("Step 5. After smoothing", *position.smooth(step_4))
    step_6 = step_5 + interest.amount * (1 - tax_rate)
    sheet.add("Step 6. Total Asset Requirement", step_6, "step 5 + all interest rate risk, after tax", total=True)
    step_7 = greater(step_6 - reserve, 0)
    sheet.add("Step 7. Risk-based capital, after tax", step_7, "step 6 - statutory reserve, not below 0", total=True)
    step_8 = sheet.add("Step 8. Pre-tax", step_7 / (1 - tax_rate), f"step 7 / {1 - tax_rate:g}")
    line_35, line_37 = split(step_8, interest.amount)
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
