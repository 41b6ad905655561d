"""What C-3 Phase II and the LR027 draft both ask for, and the lines that they have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..core.settings import Money, Settings
from .alternative.amounts import Held
from .basis import Basis
from .capital import FixedAccountFactor, ShareOfExcess, Smoothing, smoothed, tax_reserve_of
from .interest_rate_risk import InterestRateRisk
from .lr027_page import Lr027Page
from .working import Working


class GrossReserves(Settings):
    statutory_reserve: Money | None = None
    """Before reinsurance ceded. By default this run's gross AG 43 Aggregate Reserve."""
    tax_reserve: Money | None = None
    """Before reinsurance ceded. Not needed when the net tax reserve is given as a share."""


class CapitalBasis(Basis):
    statutory_reserve: Money | None = None
    """The reserve reported for these contracts, net of reinsurance. By default this run's AG 43 Aggregate Reserve."""
    tax_reserve: Money | ShareOfExcess | None = None
    """The actual tax reserve on the valuation date."""
    interest_rate_risk: Money | FixedAccountFactor | None = None
    """Pre-tax, for line 35. It is added to capital unless the scenarios hold it. Needed with a fixed account."""
    smoothing: Smoothing | None = None
    """Last year's figures, if the company smooths: C-3 Phase II's step 5, or the draft's line 37."""
    gross: GrossReserves = GrossReserves()
    """For the figures that are shown gross of reinsurance ceded."""
    page: Lr027Page | None = None
    """The amounts for lines 2 to 36 of LR027."""


@dataclass(frozen=True)
class Position:
    """The block on the valuation date, net or gross of reinsurance ceded. A missing amount is NaN."""

    basis: str
    settings: CapitalBasis
    net: bool
    statutory_reserve: float
    working_reserve: float
    smoothing_base: float
    interest_rate_risk: InterestRateRisk
    own_model: bool = False
    excesses: Mapping[str, float] = field(default_factory=dict)
    """By sub-grouping, the projected contracts' reserve above their working reserve."""

    def key(self, name: str) -> str:
        return f"[{self.basis}{'' if self.net else '.gross'}] {name}"

    def or_standard_scenario(self, key: str) -> str:
        """The ways to supply an amount that is AG 43's by default. A user's own model has no Standard Scenario."""
        return key if self.own_model else f"[ag43.standard_scenario] or {key}"

    @property
    def tax_reserve(self) -> float:
        given = self.settings.tax_reserve
        if not self.net and (self.settings.gross.tax_reserve is not None or not isinstance(given, ShareOfExcess)):
            given = self.settings.gross.tax_reserve
        return tax_reserve_of(given, self.statutory_reserve, self.working_reserve)

    @property
    def held(self) -> Held:
        return Held(self.statutory_reserve, self.tax_reserve, self.working_reserve)

    def add_statutory_reserve(self, sheet: Working) -> float:
        stated = (self.settings if self.net else self.settings.gross).statutory_reserve is not None
        note = "as stated" if stated else "the AG 43 Aggregate Reserve"
        needs = self.or_standard_scenario(self.key("statutory_reserve"))
        return sheet.add("Statutory reserve", self.statutory_reserve, note, needs=needs)

    def add_tax_reserve(self, sheet: Working) -> float:
        if isinstance(given := self.settings.tax_reserve, ShareOfExcess) and (
            self.net or self.settings.gross.tax_reserve is None
        ):
            return sheet.add(
                "Tax reserve", self.tax_reserve, f"working reserve + {given.share_of_excess:.2%} of the rest"
            )
        return sheet.add("Tax reserve", self.tax_reserve, "as stated", needs=self.key("tax_reserve"))

    def smooth(self, amount: float) -> tuple[float, str]:
        """The amount and its note. Last year's figures are net, so gross figures are not smoothed."""
        prior = self.settings.smoothing
        if prior is None or not self.net:
            return amount, "not smoothed"
        note = f"0.6 × it + 0.4 × {prior.prior_amount / prior.prior_base:.4g} × {self.smoothing_base:,.0f}"
        return smoothed(amount, self.smoothing_base, prior), note
