"""The interest rate risk lines of LR027, 2 to 36, from amounts that the user enters. Every line is pre-tax."""

from typing import Self

from pydantic import model_validator

from ..core.settings import Flag, Money, Rate, Settings
from ..core.worksheet import Worksheet
from .worksheet import WorksheetBuilder, known

# LR027 instructions, "Basis of Factors"
LOW_RISK_FACTOR = 0.0115
LOW_RISK_FACTOR_WITH_OPINION = 0.0077
OPINION_CREDIT = 1 / 3
CALLABLE_FACTOR = 0.5  # after tax
LINE_34_FLOOR = 0.5


class Exposures(Settings):
    """Reserves are net of reinsurance and policy loans, and leave out variable annuities."""

    low_risk: Money = 0
    """Reserves in the low-risk category."""
    medium_risk: Money = 0
    """Reserves in the medium-risk category."""
    high_risk: Money = 0
    """Reserves in the high-risk category."""
    synthetic_gics: Money = 0
    """The pre-tax requirement for synthetic GICs, from company records: line 15 or 30."""
    callable_excess: Money = 0
    """The excess of carrying value over call price, summed over the assets that have one: for line 16 or 31."""


class CashFlowTested(Exposures):
    other_high_risk: Money = 0
    """Line 13: a pre-tax requirement from company records."""


class Lr027Page(Settings):
    unqualified_opinion: Flag
    """Line 1.1: whether the asset adequacy opinion is unqualified, which takes a third off the factors."""
    medium_risk_factor: Rate | None = None
    """Pre-tax and before that credit. The instructions do not give it: take it from the year's blank."""
    high_risk_factor: Rate | None = None
    """Likewise for the high-risk category."""
    tested: CashFlowTested = CashFlowTested()
    """Lines 2 to 16: annuities and single premium life that were cash flow tested for asset adequacy."""
    other: Exposures = Exposures()
    """Lines 18 to 31: all other business."""
    cash_flow_testing: Money = 0
    """Line 33: the pre-tax result of C-3 cash flow testing, or 0 if there is none."""

    @model_validator(mode="after")
    def _has_factors(self) -> Self:
        lacking = []
        if self.medium_risk_factor is None and (self.tested.medium_risk or self.other.medium_risk):
            lacking.append("medium_risk_factor")
        if self.high_risk_factor is None and (self.tested.high_risk or self.other.high_risk):
            lacking.append("high_risk_factor")
        if lacking:
            raise ValueError(f"there are reserves but no {' or '.join(lacking)}. Take it from the year's LR027 blank")
        return self

    @property
    def factors(self) -> dict[str, float]:
        kept = 1 - OPINION_CREDIT if self.unqualified_opinion else 1
        return {
            "low": LOW_RISK_FACTOR_WITH_OPINION if self.unqualified_opinion else LOW_RISK_FACTOR,
            "medium": (self.medium_risk_factor or 0) * kept,
            "high": (self.high_risk_factor or 0) * kept,
        }


def fill_page(
    page: Lr027Page, basis: str, tax_rate: float, line_35: float, line_37: float
) -> tuple[dict[str, float | None], Worksheet]:
    """The page's keys in summary.json, and its worksheet. Lines 35 and 37 are NaN when they are missing."""
    sheet = WorksheetBuilder()

    def by_factor(lines: str, exposures: Exposures, risk: str) -> float:
        reserves = {"low": exposures.low_risk, "medium": exposures.medium_risk, "high": exposures.high_risk}[risk]
        factor = page.factors[risk]
        kind = "Tested" if exposures is page.tested else "Other"
        return sheet.add(
            f"({lines}) {kind} reserves, {risk} risk", reserves * factor, f"{reserves:,.0f} × {factor:.4g}"
        )

    def callable_assets(line: int, exposures: Exposures) -> float:
        amount = exposures.callable_excess * CALLABLE_FACTOR / (1 - tax_rate)
        note = f"{exposures.callable_excess:,.0f} × {CALLABLE_FACTOR:g} / {1 - tax_rate:g}"
        return sheet.add(f"({line}) Callable assets", amount, note)

    tested = by_factor("2-6", page.tested, "low") + by_factor("7-11", page.tested, "medium")
    high = by_factor("12", page.tested, "high") + sheet.add("(13) Other high risk", page.tested.other_high_risk)
    tested += sheet.add("(14) Total high risk", high, "(12) + (13)")
    tested += sheet.add("(15) Synthetic GICs", page.tested.synthetic_gics)
    line_16 = callable_assets(16, page.tested)
    line_17 = sheet.add("(17) Tested business, by factors", tested, "(6) + (11) + (14) + (15)")

    other = by_factor("18-22", page.other, "low") + by_factor("23-27", page.other, "medium")
    other += by_factor("28-29", page.other, "high") + sheet.add("(30) Synthetic GICs", page.other.synthetic_gics)
    other += callable_assets(31, page.other)
    line_32 = sheet.add("(32) Interest rate risk by factors", line_16 + line_17 + other, "(16) + (17) + (18) to (31)")

    line_34 = line_32
    note = "(32), as (33) is 0"
    if line_33 := sheet.add("(33) Cash flow testing", page.cash_flow_testing):
        line_34 = max(line_32 + line_33 - line_16 - line_17, LINE_34_FLOOR * line_32)
        note = "(32) + (33) - (16) - (17), at least half of (32)"
    sheet.add("(34) Interest rate risk of other business", line_34, note)
    needs = "the capital worksheet's inputs"
    sheet.add("(35) Interest rate risk of variable annuities", line_35, needs=needs)
    line_36 = sheet.add("(36) Total interest rate risk", line_34 + line_35, "(34) + (35)", needs=needs, total=True)
    sheet.add("(37) Market risk", line_37, needs=needs, total=True)
    summary = {"line_17": line_17, "line_32": line_32, "line_34": line_34, "line_36": known(line_36)}
    return summary, sheet.finished(basis, "LR027 interest rate risk and market risk, pre-tax")
