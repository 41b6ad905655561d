"""C-3 capital for variable annuities under the current LR027. A missing input is NaN."""

import datetime
import math
from collections.abc import Mapping
from typing import NewType

from ...core.distribution import CteAmount
from ..alternative.amounts import AlternativeTotals, ReservesHeld
from ..capital import share_released, smoothed, tax_adjustment, tax_asset_offset, tax_reserve_of
from ..cte_amount import cte_name
from ..interest_rate_risk import InterestRateRisk, split
from ..worksheet import WorksheetBuilder, greater, known, lesser
from .basis import Vm21
from .reserve import Vm21Reserve

CapitalCte = NewType("CapitalCte", CteAmount)
"""The CTE at the level for capital, which is after tax when the basis is."""


def reserve_held(basis: Vm21, reserve: Vm21Reserve) -> float:
    return reserve.before_phase_in if basis.statutory_reserve is None else basis.statutory_reserve


def capital(
    sheet: WorksheetBuilder,
    basis: Vm21,
    date: datetime.date,
    cte: CapitalCte,
    reserve: Vm21Reserve,
    *,
    working_reserve: float,
    interest: InterestRateRisk,
    excesses: Mapping[str, float],
    alternative: AlternativeTotals | None,
) -> dict[str, float]:
    """Give the amounts by their keys in the summary. `excesses` are the groups' reserves above working reserves."""
    sheet.add(cte_name(cte.level) + (" after tax" if basis.after_tax else ""), cte.amount)
    if (error := cte.standard_error()) is not None:
        sheet.add("Its standard error", error)
    stated = reserve_held(basis, reserve)
    held = ReservesHeld(stated, tax_reserve_of(basis.tax_reserve, stated, working_reserve), working_reserve)
    by_factors = 0.0
    # A user's own model has no working reserve here, and a tax reserve would not mend that.
    lacking = "[vm21] tax_reserve" if basis.tax_reserve is None and known(working_reserve) is not None else ""
    later = WorksheetBuilder()
    if alternative:
        held, by_factors = alternative.set_aside(later, held, basis.tax_rate, lacking)
    f = share_released(cte, excesses) if basis.after_tax else 0.0
    amount = greater(_projected_amount(sheet, basis, cte.amount, f, reserve, held, lacking), 0)
    kept = 1 - basis.tax_rate
    from_scenarios = math.inf
    if alternative:
        sheet.add("C-3 amount of the projected contracts", amount, "at least 0")
        sheet.extend(later)
        by_factors = sheet.add(
            "Their C-3 amount", by_factors - (stated - held.reserve), "requirement + adjustment - reserve"
        )
        from_scenarios = lesser(amount, greater(amount + by_factors, 0))
        amount = greater(amount + by_factors, 0)
    sheet.add("C-3 amount, after tax", amount, f"at least 0; scalar {100 * basis.capital_scalar:g}%")
    if interest.added:
        interest.show(sheet, basis.name)
        amount = sheet.add("C-3 amount with that risk", amount + interest.added * kept, f"+ {kept:g} × the risk added")
    required = sheet.add("Total asset requirement", reserve.before_phase_in + amount, "reserve + C-3 amount")
    if basis.phase_in and basis.phase_in.capital:
        amount = greater(amount - basis.phase_in.deferred(sheet, basis.phase_in.capital, date), 0)
    if basis.smoothing:
        amount = sheet.add("Smoothed", smoothed(amount, reserve.aggregate, basis.smoothing), "40% of last year's ratio")
    sheet.add("Risk-based capital, after tax", amount, total=True)
    pre_tax = sheet.add("Risk-based capital, pre-tax", amount / kept, f"/ {kept:g}")
    line_35, line_37 = split(pre_tax, interest.within(from_scenarios / kept))
    lacking = "[vm21] interest_rate_risk" if pre_tax > 0 else ""
    sheet.add("Line 35: interest rate risk", line_35, needs=lacking, total=True)
    sheet.add("Line 37: market risk", line_37, total=True)
    amounts = {"cte98_after_tax": cte.amount} if basis.after_tax else {}
    return amounts | {"total_asset_requirement": required, "rbc": amount, "line_35": line_35, "line_37": line_37}


def _projected_amount(
    sheet: WorksheetBuilder, basis: Vm21, cte: float, f: float, reserve: Vm21Reserve, held: ReservesHeld, lacking: str
) -> float:
    rate = basis.tax_rate
    additional = sheet.add("Plus additional standard projection amount", reserve.additional, needs=reserve.needs)
    excess = cte + additional - sheet.add("Less statutory reserve", held.reserve)
    if basis.after_tax:
        sheet.add("f: share gone by the worst year", f, unit="ratio")
        adjustment = tax_adjustment(rate, f, held.tax_reserve, held.working_reserve)
        excess += sheet.add("Plus tax adjustment", adjustment, "t × f × tax reserve not modelled", needs=lacking)
        return basis.capital_scalar * sheet.add("Excess after tax", excess, "specific tax recognition")
    excess = sheet.add("Excess after tax", excess * (1 - rate), f"macro tax adjustment: × {1 - rate:g}")
    offset = tax_asset_offset(held.reserve, held.tax_reserve, rate, basis.non_admitted_tax_asset)
    sheet.add("Less non-admitted deferred tax asset", offset, "at most t × (reserve - tax reserve)", needs=lacking)
    return basis.capital_scalar * (excess - offset)
