"""What C-3 Phase II and the LR027 draft both ask for, and the lines that they have in common."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..annuity.block import Block
from ..annuity.prepare import working_reserves
from ..core.distribution import CteAmount
from ..core.ledger import WHOLE_BLOCK
from ..core.settings import Money, Settings
from .ag43.reserve import Ag43Reserve
from .allocation import shares
from .alternative.amounts import AlternativeTotals, ReservesHeld
from .alternative.contracts import AlternativeContracts
from .basis import Basis
from .capital import FixedAccountFactor, ShareOfExcess, Smoothing, TaxRate, smoothed, tax_reserve_of
from .interest_rate_risk import InterestRateRisk
from .lr027_page import Lr027Page
from .worksheet import MISSING, WorksheetBuilder


class GrossReserves(Settings):
    statutory_reserve: Money | None = None
    """Before reinsurance ceded. By default this run's gross AG 43 Aggregate Reserve."""
    tax_reserve: Money | None = None
    """Before reinsurance ceded. Not needed when the net tax reserve is given as a share."""


class CapitalBasis(Basis):
    tax_rate: TaxRate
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

    def stated_reserve(self, net: bool) -> float | None:
        return (self if net else self.gross).statutory_reserve

    def reserve_held(self, ag43: Ag43Reserve | None, net: bool) -> float:
        """Give the statutory reserve that capital is measured from, which may be missing."""
        if (stated := self.stated_reserve(net)) is not None:
            return stated
        return ag43.aggregate_reserve if ag43 else MISSING

    def reserves_by_group(self, cte: CteAmount, groups: list[str], stated: float | None) -> list[float]:
        """Share the reserve that is stated, or else the CTE Amount, as the sub-groupings' own CTEs are."""
        total = cte.of(WHOLE_BLOCK) if self.rules.in_aggregate else cte.amount
        return list(map(float, (total if stated is None else stated) * shares(np.array(list(map(cte.of, groups))))))


@dataclass(frozen=True)
class CapitalPosition:
    """The block on the valuation date, net or gross of reinsurance ceded. A missing amount is NaN."""

    settings: CapitalBasis
    net: bool
    statutory_reserve: float
    working_reserve: float
    smoothing_base: float
    interest_rate_risk: InterestRateRisk
    own_model: bool = False
    excesses: Mapping[str, float] = field(default_factory=dict)
    """By sub-grouping, the projected contracts' reserve above their working reserve."""
    alternative: AlternativeTotals | None = None

    def key(self, name: str) -> str:
        return f"[{self.settings.name}{'' if self.net else '.gross'}] {name}"

    def or_standard_scenario(self, key: str) -> str:
        """The ways to supply an amount that is AG 43's by default. A user's own model has no Standard Scenario."""
        return key if self.own_model else f"[ag43.standard_scenario] or {key}"

    @property
    def _stated_tax_reserve(self) -> float | ShareOfExcess | None:
        """A share of the excess holds for gross figures too, unless they have an amount of their own."""
        net = self.settings.tax_reserve
        gross = self.settings.gross.tax_reserve
        return net if self.net or (gross is None and isinstance(net, ShareOfExcess)) else gross

    @property
    def tax_reserve(self) -> float:
        return tax_reserve_of(self._stated_tax_reserve, self.statutory_reserve, self.working_reserve)

    @property
    def held(self) -> ReservesHeld:
        return ReservesHeld(self.statutory_reserve, self.tax_reserve, self.working_reserve)

    def add_statutory_reserve(self, sheet: WorksheetBuilder) -> float:
        stated = self.settings.stated_reserve(self.net) is not None
        note = "as stated" if stated else "the AG 43 Aggregate Reserve"
        needs = self.or_standard_scenario(self.key("statutory_reserve"))
        return sheet.add("Statutory reserve", self.statutory_reserve, note, needs=needs)

    def add_tax_reserve(self, sheet: WorksheetBuilder) -> float:
        if isinstance(stated := self._stated_tax_reserve, ShareOfExcess):
            note = f"working reserve + {stated.share_of_excess:.2%} of the rest"
            return sheet.add("Tax reserve", self.tax_reserve, note)
        return sheet.add("Tax reserve", self.tax_reserve, "as stated", needs=self.key("tax_reserve"))

    def smooth(self, amount: float) -> tuple[float, str]:
        """The amount and its note. Last year's figures are net, so gross figures are not smoothed."""
        prior = self.settings.smoothing
        if prior is None or not self.net:
            return amount, "not smoothed"
        note = f"0.6 × it + 0.4 × {prior.prior_amount / prior.prior_base:.4g} × {self.smoothing_base:,.0f}"
        return smoothed(amount, self.smoothing_base, prior), note


class OpeningTotals(NamedTuple):
    """What capital is measured against, in one chunk of contracts."""

    working_reserve: float
    smoothing_base: float
    fixed_account: float


def opening_totals(block: Block, table: pa.Table) -> OpeningTotals:
    """For smoothing, guarantees that are stand-alone or assumed by themselves count the underlying account value."""
    contracts = block.join(table)
    terms = contracts.terms
    kept = block.shares_kept()[terms.product]
    riders_only = np.array([block.is_assumed(name) for name in block.products])[terms.product] & (kept == 0)
    working = kept * working_reserves(block, contracts)
    underlying = (kept * terms.standalone + riders_only) * contracts.account_value
    fixed = kept * ~terms.standalone * terms.count * terms.fixed_account
    return OpeningTotals(working.sum(), (working + underlying).sum(), fixed.sum())


def opening_position(
    basis: CapitalBasis,
    net: bool,
    cte: CteAmount,
    ag43: Ag43Reserve | None,
    chunks: Sequence[tuple[str, OpeningTotals]],
    alternative: AlternativeContracts | None,
) -> CapitalPosition:
    """`cte` is of the projected contracts, and `chunks` has the sub-grouping and totals of every chunk.

    A user's own model has no such totals, and only its cash value is known.
    """
    reserve = basis.reserve_held(ag43, net)
    if not chunks:
        cash_value = sum(cte.distribution.cash_values[group] for group in cte.groups)
        risk = InterestRateRisk(basis.interest_rate_risk, MISSING)
        return CapitalPosition(basis, net, reserve, cash_value, cash_value, risk, own_model=True)
    whole = OpeningTotals(*map(math.fsum, zip(*(totals for _, totals in chunks), strict=True)))
    # The totals count the contracts valued by factors too.
    not_projected = alternative.by_group(alternative.cash_values) if alternative else {}
    excesses = {}
    for group in () if alternative and alternative.alone else cte.groups:
        working = (totals.working_reserve for name, totals in chunks if name == group)
        held = ag43.of_projected(group) if ag43 else cte.of(group)
        excesses[group] = held - sum(working, -not_projected.get(group, 0.0))
    return CapitalPosition(
        *(basis, net, reserve, whole.working_reserve, whole.smoothing_base),
        InterestRateRisk(basis.interest_rate_risk, whole.fixed_account),
        excesses=excesses,
        alternative=alternative.totals(basis.policy, ag43.alternative_reserves if ag43 else None)
        if alternative
        else None,
    )
