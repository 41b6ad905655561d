"""The run file's table for VM-21, and the rules that follow from it."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...annuity.revenue_sharing import VM21_CAP
from ...core.settings import Age, Flag, Money, Number, Rate, Settings, SignedRate, Whole
from ...funding.rules import FundingRules
from ..basis import Basis, BasisRules, Level
from ..capital import FixedAccountFactor, ShareOfExcess, Smoothing, TaxRate
from ..lr027_page import Lr027Page
from ..worksheet import WorksheetBuilder
from .cohorts import Thinning
from .policy import VM21

# The 2024 edition deducts PIMR from the aggregate reserve (Section 3.A), and the 2026 one in each scenario (4.B).
_PIMR_IN_SCENARIOS = {2024: False, 2026: True}


class PhaseIn(Settings):
    """Each amount is the new basis less the old on the day that the phase-in starts (Section 2.B)."""

    since: datetime.date
    """The day that the phase-in starts: 2019-12-31 for VM-21 itself, and 2025-12-31 for the 2026 scenarios."""
    months: Annotated[Whole, Field(ge=1, le=84)] = 36
    """The length of the phase-in, in months."""
    reserve: Number = 0
    """The amount phased in of the aggregate reserve, net of reinsurance."""
    gross_reserve: Number | None = None
    """The amount phased in of the reserve before reinsurance ceded. By default it is `reserve`."""
    capital: Number = 0
    """The amount phased in of the after-tax C-3 amount."""

    def months_left(self, date: datetime.date) -> int:
        return max(self.months - 12 * (date.year - self.since.year) - (date.month - self.since.month), 0)

    def deferred(self, sheet: WorksheetBuilder, amount: float, date: datetime.date) -> float:
        left = self.months_left(date)
        return sheet.add(
            "Less amount not yet phased in", amount * left / self.months, f"{left} of {self.months} months"
        )


class Vm21(Basis):
    edition: Literal[2024, 2026] = 2026
    """The Valuation Manual's edition, which sets the prescribed assumptions and where PIMR is deducted."""
    cte_level: Level = 0.70
    """The level of the stochastic reserve, as a decimal."""
    pimr: Number = 0
    """The pre-tax interest maintenance reserve that is allocated to the block."""
    direct_iteration: Flag = False
    """Solve for the starting assets of each scenario (Section 4.B.4), in place of discounting deficiencies."""
    phase_in: PhaseIn | None = None
    """An elected phase-in of the reserve and of capital."""
    allocation: Literal["tail", "column"] = "tail"
    """The risk measure of Section 13: a contract's cost in its group's tail, or the column `risk_measure`."""

    treasury_10y: SignedRate | None = None
    """The bond-equivalent 10-year Treasury yield on the valuation date. By default the scenarios' `UST_10y`."""
    tax_status: Literal["qualified", "non_qualified", "403b"] | None = None
    """The tax status of every contract that has none in the in-force column `tax_status`."""
    rmd_age: Age = 73
    """The federal age for required minimum distributions. The default is not verified."""
    cohorts: Thinning = Thinning()
    """How many withdrawal delay cohorts are projected."""
    hybrid_withdrawal_rate: Annotated[Rate, Field(gt=0)] | None = None
    """A hybrid GMIB's yearly dollar-for-dollar maximum, per dollar of base. By default its roll-up rate."""
    not_administered: tuple[str, ...] | None = None
    """Products that another company administers. By default stand-alone guarantees, and riders assumed."""

    capital_level: Level = 0.98
    """The level of the CTE for capital. Whether it changes with the 2026 scenarios is not verified."""
    capital_scalar: Rate = 0.25
    """The share of the excess over the reserve that is capital. Likewise not verified for 2026."""
    after_tax: Flag = False
    """Specific tax recognition: put tax in the cash flows. Otherwise the macro tax adjustment."""
    tax_rate: TaxRate = 0.21
    """The top federal corporate rate."""
    statutory_reserve: Money | None = None
    """The reserve that capital is measured from. By default the aggregate reserve before any phase-in."""
    tax_reserve: Money | ShareOfExcess | None = None
    """The actual tax reserve. Needed with `after_tax`, `non_admitted_tax_asset` or [alternative]."""
    non_admitted_tax_asset: Money = 0
    """The block's non-admitted deferred tax asset, which limits the macro tax adjustment's credit."""
    smoothing: Smoothing | None = None
    """Last year's after-tax C-3 amount and reserve, if capital is smoothed."""
    interest_rate_risk: Money | FixedAccountFactor | None = None
    """Pre-tax, for line 35. It is added to capital unless the scenarios hold it. Needed with a fixed account."""
    page: Lr027Page | None = None
    """The rest of LR027's interest rate risk lines."""

    @model_validator(mode="after")
    def _one_tax_method(self) -> Self:
        if self.after_tax and self.non_admitted_tax_asset:
            raise ValueError("non_admitted_tax_asset is for the macro tax adjustment. Remove it, or remove after_tax")
        return self

    @property
    def rules(self) -> BasisRules:
        pimr = self.pimr if _PIMR_IN_SCENARIOS[self.edition] else 0.0
        return BasisRules(
            policy=VM21,
            funding=FundingRules(
                VM21_CAP, working_reserve=False, tax_rate=0.0, pimr=pimr, direct_iteration=self.direct_iteration
            ),
            in_aggregate=False,
            cte_levels=(self.cte_level, self.capital_level),
            capital_tax_rate=self.tax_rate,
            uses_starting_assets=self.after_tax or not self.direct_iteration,
        )

    def ten_year_yield(self, opening_yields: Mapping[str, float]) -> float | None:
        return opening_yields.get("UST_10y") if self.treasury_10y is None else self.treasury_10y

    def gross(self) -> Self:
        """For capital before reinsurance ceded. The reserves that are stated, and last year's figures, are net."""
        tax_reserve = self.tax_reserve if isinstance(self.tax_reserve, ShareOfExcess) else None
        return self.model_copy(update={"statutory_reserve": None, "tax_reserve": tax_reserve, "smoothing": None})
