"""C-3 capital for variable annuities under the current LR027. A missing input is NaN."""

import datetime

from ..distribution import Tail
from .alternative import Apart, Held
from .capital import (
    interest_rate_risk_of,
    share_released,
    smoothed,
    split,
    tax_adjustment,
    tax_asset_offset,
    tax_reserve_of,
)
from .vm21 import Reserve, Vm21
from .working import Working, greater, known


def capital(
    sheet: Working,
    basis: Vm21,
    date: datetime.date,
    tail: Tail,
    reserve: Reserve,
    *,
    working_reserve: float,
    fixed_account: float,
    needs: str,
    apart: Apart | None = None,
) -> dict[str, float]:
    """By summary key. `tail` is after tax when the basis is, and `needs` names what `reserve` lacks."""
    stated = reserve.before_phase_in if basis.statutory_reserve is None else basis.statutory_reserve
    held, factored = Held(stated, tax_reserve_of(basis.tax_reserve, stated, working_reserve), working_reserve), 0.0
    # A user's own model has no working reserve here, and a tax reserve would not mend that.
    lacking = "[vm21] tax_reserve" if basis.tax_reserve is None and known(working_reserve) is not None else ""
    later = Working()
    if apart:
        held, factored = apart.set_aside(later, held, basis.tax_rate, lacking)
    amount = greater(_projected_amount(sheet, basis, tail, reserve, held, needs, lacking), 0)
    if apart:
        sheet.add("C-3 amount of the projected contracts", amount, "at least 0")
        sheet.extend(later)
        factored = sheet.add(
            "Their C-3 amount", factored - (stated - held.reserve), "requirement + adjustment - reserve"
        )
        amount = greater(amount + factored, 0)
    sheet.add("C-3 amount, after tax", amount, f"at least 0; scalar {100 * basis.capital_scalar:g}%")
    required = sheet.add("Total asset requirement", reserve.before_phase_in + amount, "reserve + C-3 amount")
    if basis.phase_in and basis.phase_in.capital:
        amount = greater(amount - basis.phase_in.deferred(sheet, basis.phase_in.capital, date), 0)
    if basis.smoothing:
        amount = sheet.add("Smoothed", smoothed(amount, reserve.aggregate, basis.smoothing), "40% of last year's ratio")
    sheet.add("Risk-based capital, after tax", amount, total=True)
    pre_tax = sheet.add("Risk-based capital, pre-tax", amount / (1 - basis.tax_rate), f"/ {1 - basis.tax_rate:g}")
    interest_rate_risk = interest_rate_risk_of(basis.interest_rate_risk, fixed_account)
    line_35, line_37 = split(pre_tax, interest_rate_risk)
    lacking = "[vm21] interest_rate_risk" if pre_tax > 0 else ""
    sheet.add("Line 35: interest rate risk", line_35, needs=lacking, total=True)
    sheet.add("Line 37: market risk", line_37, total=True)
    return {"total_asset_requirement": required, "rbc": amount, "line_35": line_35, "line_37": line_37}


def _projected_amount(
    sheet: Working, basis: Vm21, tail: Tail, reserve: Reserve, held: Held, needs: str, lacking: str
) -> float:
    rate = basis.tax_rate
    additional = sheet.add("Plus additional standard projection amount", reserve.additional, needs=needs)
    excess = tail.amount + additional - sheet.add("Less statutory reserve", held.reserve)
    if basis.after_tax:
        f = sheet.add("f: share gone by the worst year", share_released(tail), unit="ratio")
        adjustment = tax_adjustment(rate, f, held.tax_reserve, held.working_reserve)
        excess += sheet.add("Plus tax adjustment", adjustment, "t × f × tax reserve not modelled", needs=lacking)
        return basis.capital_scalar * sheet.add("Excess after tax", excess, "specific tax recognition")
    excess = sheet.add("Excess after tax", excess * (1 - rate), f"macro tax adjustment: × {1 - rate:g}")
    offset = tax_asset_offset(held.reserve, held.tax_reserve, rate, basis.non_admitted_tax_asset)
    sheet.add("Less non-admitted deferred tax asset", offset, "at most t × (reserve - tax reserve)", needs=lacking)
    return basis.capital_scalar * (excess - offset)
