"""C-3 Phase II: the nine steps to lines 35 and 37 of LR027."""

from dataclasses import replace

import numpy as np

from ...core.distribution import CteAmount, Distribution
from ...core.ledger import WHOLE_BLOCK
from ..ag43.reserve import Ag43Reserve
from ..allocation import shares
from ..capital import share_released, tax_adjustment
from ..capital_basis import CapitalPosition
from ..interest_rate_risk import split
from ..worksheet import MISSING, WorksheetBuilder, greater
from .standard_scenario import StandardScenarioAmounts


def without_gains(scenarios: Distribution, level: float, reserve: float, ag43: Ag43Reserve | None) -> Distribution:
    """A scenario that needs less than the reserve counts as needing just that.

    The reserve above cash values goes to the sub-groupings as their `ag43` reserves do, or else as their CTEs do.
    """
    cash_values = np.array([scenarios.cash_values[group] for group in scenarios.groups])
    needs = np.array([ag43.by_group[group] if ag43 else scenarios.cte(level, group) for group in scenarios.groups])
    above = reserve - cash_values.sum()
    parts = cash_values + above * (shares(needs - cash_values, cash_values) if above > 0 else shares(cash_values))
    reserves = dict(zip(scenarios.groups, parts, strict=True)) | {WHOLE_BLOCK: reserve}
    values = {group: np.maximum(needed, reserves[group]) for group, needed in scenarios.values.items()}
    return replace(scenarios, values=values)


def nine_steps(
    cte: CteAmount, standard: StandardScenarioAmounts | None, position: CapitalPosition, sheet: WorksheetBuilder
) -> dict[str, float]:
    """Give the amounts by their keys in the summary. `cte` is of the projected contracts alone."""
    tax_rate = position.settings.tax_rate
    amount = cte.amount
    f = share_released(cte, position.excesses)
    if alternative := position.alternative:
        f = alternative.share_released(position.held, f, amount)
        amount += alternative.requirement
    reserve = position.add_statutory_reserve(sheet)
    tax_reserve = position.add_tax_reserve(sheet) if tax_rate else MISSING
    interest = position.interest_rate_risk
    interest.show(sheet, position.settings.name)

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
