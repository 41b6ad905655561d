"""The terms of treaties that apply to all contracts together, and so come after the sum."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import model_validator

from ..core.arrays import Floats
from ..core.ledger import Ledger, add_ledgers
from ..core.settings import Money
from .contract_terms import TreatyCoverage
from .lines import treaty_line


def within_annual_limits(claims: Floats, deductible: float, cap: float | None, steps_a_year: int = 12) -> Floats:
    """Give what is paid of claims whose total in each projection year has a deductible and a cap.

    The first axis is time, and row 0 is the valuation date, which has no claims.
    """
    paid = np.array(claims, dtype=np.float64)
    if deductible or cap is not None:
        for start in range(1, len(paid), steps_a_year):
            year = paid[start : start + steps_a_year]
            so_far = np.clip(np.cumsum(year, axis=0) - deductible, 0, cap)
            year[:] = np.diff(so_far, axis=0, prepend=0)
    return paid


class Treaty(TreatyCoverage):
    annual_deductible: Money = 0
    """The part of the treaty's claims in each projection year, over all contracts, that is not recovered."""
    annual_cap: Money | None = None
    """The most that the treaty pays in a projection year, over all contracts."""
    lifetime_cap: Money | None = None
    """The most that the treaty pays from the valuation date on, over all contracts."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.riders is None and (self.premium or self.contract_limit is not None or self.is_aggregate):
            raise ValueError("a quota share takes its share of everything. State riders to give a premium or limits")
        if self.riders and self.premium is None:
            raise ValueError("state the premium, for example premium = { of_base = 0.002 }")
        return self

    @property
    def is_aggregate(self) -> bool:
        return self.annual_deductible > 0 or self.annual_cap is not None or self.lifetime_cap is not None

    def recoveries(self, claims: Floats, steps_a_year: int = 12) -> Floats:
        """Give what is paid of the treaty's share of all contracts' claims, after its deductible and caps."""
        paid = within_annual_limits(claims, self.annual_deductible, self.annual_cap, steps_a_year)
        if self.lifetime_cap is None:
            return paid
        return np.diff(np.minimum(np.cumsum(paid, axis=0), self.lifetime_cap), axis=0, prepend=0)

    @property
    def coverage(self) -> TreatyCoverage:
        return TreatyCoverage(**self.model_dump(include=set(TreatyCoverage.model_fields)))


def after_aggregate_terms(parts: dict[str, list[Ledger]], treaties: Mapping[str, Treaty]) -> dict[str, Ledger]:
    """Sum each group's ledgers. Deductibles and caps apply to all groups together, and go by each month's claims."""
    settled = {group: add_ledgers(ledgers) for group, ledgers in parts.items()}
    for name, treaty in treaties.items():
        line = treaty_line(name, "claims")
        claimants = [ledger for ledger in settled.values() if line in ledger]
        if treaty.is_aggregate and claimants:
            claims = np.asarray(sum(ledger[line] for ledger in claimants))
            paid = np.divide(treaty.recoveries(claims), claims, out=np.zeros_like(claims), where=claims > 0)
            for ledger in claimants:
                ledger[line] = ledger[line] * paid
    return settled
