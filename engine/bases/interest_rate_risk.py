"""The interest rate risk of fixed accounts, and how much of it a CTE already holds.

C-3 Phase II report, Appendix 6; practice note Q12.2. A missing input is NaN.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..core.arrays import Arrays
from ..core.paths import Scenarios
from .alternative.amounts import AlternativeTotals
from .capital import FixedAccountFactor
from .worksheet import MISSING, WorksheetBuilder, lesser

_LEAST_RANGE = 1e-6  # of a yield over the scenarios; anything less is a file's rounding


@dataclass(frozen=True)
class InterestRateRisk:
    """All amounts are before tax."""

    stated: float | FixedAccountFactor | None
    fixed_account: float
    modelled_share: float = 0.0
    """The share of the risk that the CTE holds."""

    @property
    def amount(self) -> float:
        """A block with no fixed account has none unless some is stated."""
        if isinstance(self.stated, FixedAccountFactor):
            return self.stated.of_fixed_account * self.fixed_account
        if self.stated is None:
            return 0.0 if self.fixed_account == 0 else MISSING
        return self.stated

    @property
    def modelled(self) -> float:
        return self.amount * self.modelled_share

    @property
    def added(self) -> float:
        """What capital must hold beside the CTE. It is 0 when the amount is missing."""
        return 0.0 if math.isnan(self.amount) else self.amount - self.modelled

    @property
    def is_left_out(self) -> bool:
        """Whether a fixed account has a risk that is neither stated nor all in the CTE."""
        return self.stated is None and self.fixed_account > 0 and self.modelled_share < 1

    def held_by_cte(self, alternative: AlternativeTotals | None) -> Self:
        """Give the risk when earned rates vary, so that the CTE holds the projected contracts' share of it."""
        by_factors = alternative.fixed_account if alternative else 0.0
        return replace(self, modelled_share=max(1 - by_factors / self.fixed_account, 0.0) if by_factors else 1.0)

    def within(self, modelled_capital: float) -> float:
        """Line 35's claim, when the modelled part can come only out of `modelled_capital`."""
        return lesser(self.modelled, modelled_capital) + self.added

    def show(self, sheet: WorksheetBuilder, basis: str) -> None:
        note = "no fixed account" if self.stated is None else "as stated"
        if isinstance(self.stated, FixedAccountFactor):
            note = f"{self.stated.of_fixed_account:g} × fixed account of {self.fixed_account:,.0f}"
        sheet.add("Interest rate risk, pre-tax", self.amount, note, needs=f"[{basis}] interest_rate_risk")
        if self.added:
            note = "of contracts valued by factors" if self.modelled_share else "no scenario values it"
            sheet.add("  of which not in the CTE, and so added", self.added, note)


def yield_ranges(paths: Arrays, tenors: tuple[str, ...]) -> Arrays:
    """The lowest and highest yield over a scenario batch, by tenor and month. The last month's earns nothing."""
    scenarios = Scenarios.from_arrays(paths)
    yields = np.stack([scenarios.yields[tenor][:-1] for tenor in tenors])
    return {"lowest": yields.min(axis=-1), "highest": yields.max(axis=-1)}


def yields_vary(ranges: Sequence[Arrays]) -> bool:
    """Whether any two scenarios differ, given the `yield_ranges` of their batches."""
    lowest = np.min([batch["lowest"] for batch in ranges], axis=0)
    highest = np.max([batch["highest"] for batch in ranges], axis=0)
    return bool((highest - lowest > _LEAST_RANGE).any())


def split(pre_tax: float, interest_rate_risk: float) -> tuple[float, float]:
    """Lines 35 and 37. Neither is negative."""
    interest = lesser(interest_rate_risk, pre_tax) if pre_tax else 0.0
    return interest, pre_tax - interest
