"""The VM-21 reserve: its settings, and the steps from scenario reserves to the amount filed. A missing input is NaN."""

import datetime
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...core.distribution import Distribution, Tail
from ...core.settings import Age, Flag, Money, Number, Rate, Settings, SignedRate, Whole
from ..basis import Basis, Level
from ..capital import FixedAccountFactor, ShareOfExcess, Smoothing, TaxRate
from ..lr027_page import Lr027Page
from ..working import MISSING, Working, greater
from .cohorts import Thinning

STANDARD_LEVEL, BUFFER_LEVEL = 0.70, 0.65  # Section 6.B.3


class PhaseIn(Settings):
    """Each amount is the new basis less the old on the day that the phase-in starts (Section 2.B)."""

    since: datetime.date
    """That day: 2019-12-31 for VM-21 itself, and 2025-12-31 for the 2026 scenarios."""
    months: Annotated[Whole, Field(ge=1, le=84)] = 36
    """Its length."""
    reserve: Number = 0
    """Of the aggregate reserve, net of reinsurance."""
    gross_reserve: Number | None = None
    """Of the aggregate reserve before reinsurance ceded. By default the same."""
    capital: Number = 0
    """Of the after-tax C-3 amount."""

    def months_left(self, date: datetime.date) -> int:
        return max(self.months - 12 * (date.year - self.since.year) - (date.month - self.since.month), 0)

    def deferred(self, sheet: Working, amount: float, date: datetime.date) -> float:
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
    """Of every contract that has none in the in-force column `tax_status`."""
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

    def gross(self) -> Self:
        """For capital before reinsurance ceded. The reserves that are stated, and last year's figures, are net."""
        tax_reserve = self.tax_reserve if isinstance(self.tax_reserve, ShareOfExcess) else None
        return self.model_copy(update={"statutory_reserve": None, "tax_reserve": tax_reserve, "smoothing": None})


def floored(found: Distribution) -> Distribution:
    """No scenario reserve is below the cash value on the valuation date (Section 4.B.1)."""
    values = {group: np.maximum(each, found.cash_values[group]) for group, each in found.values.items()}
    return replace(found, values=values)


def _cte(found: Distribution, level: float) -> float:
    return Tail(level, ((1.0, found),)).amount


@dataclass(frozen=True)
class StandardProjection:
    """CTEPA (Section 6.B.3). Both distributions are unfloored, with only the hedges held."""

    company: Distribution
    prescribed: Distribution | None
    needs: str = ""
    """The inputs without which there is no `prescribed`."""

    @property
    def prescribed_amount(self) -> float:
        return _cte(floored(self.prescribed), STANDARD_LEVEL) if self.prescribed else MISSING

    @property
    def buffer(self) -> float:
        return _cte(self.company, STANDARD_LEVEL) - _cte(self.company, BUFFER_LEVEL)

    @property
    def amount(self) -> float:
        return self.work(Working())

    def work(self, sheet: Working) -> float:
        prescribed = sheet.add("Prescribed projections amount", self.prescribed_amount, "CTEPA", needs=self.needs)
        adjusted = sheet.add("Less CTE 70 (adjusted)", _cte(floored(self.company), STANDARD_LEVEL))
        buffer = sheet.add("Less buffer", self.buffer, "CTE 70 - CTE 65, unfloored")
        return sheet.add(
            "Additional standard projection amount", greater(prescribed - adjusted - buffer, 0), "at least 0"
        )


@dataclass(frozen=True)
class Reserve:
    additional: float
    before_phase_in: float
    aggregate: float


def aggregate_reserve(
    sheet: Working,
    basis: Vm21,
    date: datetime.date,
    stochastic: float,
    standard: StandardProjection,
    *,
    pimr: float,
    net: bool,
    alternative: float | None = None,
) -> Reserve:
    """Section 3.A. `pimr` is what the scenario reserves have not already deducted."""
    additional = standard.work(sheet)
    aggregate = stochastic + additional
    if alternative is not None:
        aggregate += sheet.add("Plus Alternative Methodology reserve", alternative, "Section 7")
    if pimr:
        aggregate -= sheet.add("Less pre-tax interest maintenance reserve", pimr)
    before_phase_in = aggregate
    if phase_in := basis.phase_in:
        sheet.add("Reserve before phase-in", before_phase_in)
        amount = phase_in.reserve if net or phase_in.gross_reserve is None else phase_in.gross_reserve
        aggregate -= phase_in.deferred(sheet, amount, date)
    sheet.add("Aggregate reserve", aggregate, "Section 3.A", total=True)
    return Reserve(additional, before_phase_in, aggregate)
