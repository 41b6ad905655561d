"""The draft LR027 instructions: the Total Asset Requirement, and the five steps to lines 35 and 37."""

from typing import NewType

from ...core.distribution import CteAmount
from ..alternative.amounts import ReservesHeld
from ..capital import share_released, tax_adjustment, tax_asset_offset
from ..capital_basis import CapitalPosition
from ..interest_rate_risk import split
from ..worksheet import MISSING, WorksheetBuilder, greater, lesser
from .basis import Lr027Draft

PreTaxCte = NewType("PreTaxCte", CteAmount)


def five_steps(
    cte: CteAmount,
    pre_tax: PreTaxCte,
    ag43_excess: float,
    position: CapitalPosition,
    draft: Lr027Draft,
    sheet: WorksheetBuilder,
) -> dict[str, float]:
    """Give the amounts by their keys in the summary. `pre_tax` is `cte` itself, unless that is after tax.

    Those two and `ag43_excess` are of the projected contracts. The others' requirement is not scaled.
    """
    kept = 1 - draft.tax_rate
    alternative = position.alternative
    stated = draft.additional_standard_projection_amount
    add_on = ag43_excess if stated is None else stated
    sheet.add(
        "Additional Standard Projection Amount",
        add_on,
        "AG 43 Aggregate Reserve less its CTE Amount" if stated is None else "as stated",
        needs=position.or_standard_scenario("[lr027_draft] additional_standard_projection_amount"),
    )
    reserve = position.add_statutory_reserve(sheet)
    non_admitted = draft.non_admitted_tax_asset
    if non_admitted is None:  # taking no offset is allowed, but one who states a tax reserve means to take it
        non_admitted = 0.0 if draft.tax_reserve is None else MISSING
    tax_reserve = MISSING
    if draft.tax_rate and (draft.after_tax or non_admitted or alternative):
        tax_reserve = position.add_tax_reserve(sheet)
    held = ReservesHeld(reserve, tax_reserve, position.working_reserve)
    by_factors = 0.0
    if alternative:
        held, by_factors = alternative.set_aside(sheet, held, draft.tax_rate)
        sheet.add("Reserve of the projected contracts", held.reserve, "for the formula, with their CTE Amount alone")
    offset = tax_asset_offset(held.reserve, held.tax_reserve, draft.tax_rate, non_admitted)
    before_tax = (pre_tax.amount + add_on - held.reserve) * kept
    needs_asset = "[lr027_draft] non_admitted_tax_asset"

    amounts = {}
    if draft.after_tax:
        f = share_released(cte, position.excesses)
        adjusted = tax_adjustment(draft.tax_rate, f, held.tax_reserve, held.working_reserve)
        sheet.add("Tax adjustment", adjusted, f"{draft.tax_rate:g} × f of {f:.4f} × (tax less working reserve)")
        excess = cte.amount + adjusted + add_on * kept - held.reserve
        sheet.add("Excess over the reserve", excess, f"CTE + adjustment + {kept:g} × add-on - reserve")
        amounts["tax_adjustment"] = adjusted
    else:
        sheet.add("Excess over the reserve, after tax", before_tax, f"(CTE + add-on - reserve) × {kept:g}")
        if draft.tax_rate:
            note = "none stated" if draft.non_admitted_tax_asset is None else "as stated"
            sheet.add("Non-admitted deferred tax asset", non_admitted, note, needs=needs_asset)
        note = f"(statutory - tax reserve) × {draft.tax_rate:g}, at most that"
        excess = before_tax - sheet.add("Deferred tax offset", offset, note)

    interest = position.interest_rate_risk
    interest.show(sheet, draft.name)
    added = interest.added * kept
    for_market = held.reserve + draft.scalar * excess + by_factors
    note = f"reserve + {draft.scalar:g} × {'excess' if draft.after_tax else '(excess - offset)'}"
    note += " + Alternative Method" if alternative else ""
    note += " + interest rate risk added" if added else ""
    step_1 = sheet.add("Step 1. Total Asset Requirement", for_market + added, note, total=True)
    before_added = greater(for_market - reserve, 0)
    note = "not below the interest rate risk added" if added else "not below 0"
    step_2 = sheet.add("Step 2. Less the statutory reserve", before_added + added, note)
    step_3 = sheet.add("Step 3. Pre-tax", step_2 / kept, f"step 2 / {kept:g}")
    from_scenarios = lesser(greater(draft.scalar * excess, 0), before_added)
    line_35, market = split(step_3, interest.within(from_scenarios / kept))
    sheet.add("Step 4. Line 35, interest rate risk", line_35, "at most step 3", total=True)
    sheet.add("Step 4. Market risk", market, "the rest of step 3")
    line_37, note = position.smooth(market)
    sheet.add("Step 5. Line 37, market risk", line_37, note, total=True)
    rbc = (line_35 + line_37) * kept if draft.smoothing and position.net else step_2
    sheet.add("Risk-based capital, after tax", rbc, f"(line 35 + line 37) × {kept:g}", total=True)

    if draft.after_tax:
        other = held.reserve + draft.scalar * (before_tax - offset) + by_factors
        needs = needs_asset if draft.non_admitted_tax_asset is None else ""
        sheet.add(f"For disclosure: pre-tax CTE {100 * pre_tax.level:g}", pre_tax.amount)
        sheet.add("  its Total Asset Requirement", other + added, "by the pre-tax formula", needs=needs)
        sheet.add("  its risk-based capital", greater(other - reserve, 0) + added, "before any smoothing")
    return amounts | {
        "additional_standard_projection_amount": add_on,
        "total_asset_requirement": step_1,
        "statutory_reserve": reserve,
        "rbc": rbc,
        "line_35": line_35,
        "line_37": line_37,
    }
