"""Reinsurance treaties, as data."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..core.arrays import Floats
from ..core.settings import Money, Multiple, Rate, Settings

Riders = Annotated[tuple[Literal["gmdb", "gmab", "gmib", "gmwb"], ...], Field(min_length=1)]
EVERY_RIDER: Riders = ("gmdb", "gmab", "gmib", "gmwb")


class TreatyPremium(Settings):
    """The premium for the whole risk. The treaty's share of it is paid, monthly."""

    of_base: Rate = 0
    """Annual rate on the base of each rider covered."""
    of_account: Rate = 0
    """Annual rate on the account value."""
    of_charges: Annotated[Multiple, Field(le=10)] = 0
    """A multiple of the charges due for the riders covered."""


class Cover(Settings):
    """The terms that apply to each contract by itself."""

    share: Annotated[Rate, Field(gt=0)]
    """The reinsurer's share."""
    direction: Literal["ceded", "assumed"] = "ceded"
    """With "assumed" the company is the reinsurer, and only the treaty's part of its products is on the books."""
    products: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The products covered; by default all."""
    riders: Riders | None = None
    """The riders whose claims are covered. Left out, the treaty is a quota share of the whole contract."""
    premium: TreatyPremium | None = None
    """What a rider treaty costs."""
    contract_limit: Money | None = None
    """The most that a rider treaty pays on one contract from the valuation date on."""

    def covers(self, product: str) -> bool:
        return self.products is None or product in self.products


class Treaty(Cover):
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
        """What is paid of the treaty's share of all contracts' claims, after its deductible and caps.

        The first axis is time, and row 0 is the valuation date, which has no claims.
        """
        paid = np.array(claims, dtype=np.float64)
        if self.annual_deductible or self.annual_cap is not None:
            for start in range(1, len(paid), steps_a_year):
                year = paid[start : start + steps_a_year]
                so_far = np.clip(np.cumsum(year, axis=0) - self.annual_deductible, 0, self.annual_cap)
                year[:] = np.diff(so_far, axis=0, prepend=0)
        if self.lifetime_cap is not None:
            paid = np.diff(np.minimum(np.cumsum(paid, axis=0), self.lifetime_cap), axis=0, prepend=0)
        return paid

    @property
    def cover(self) -> Cover:
        """Aggregate terms are left out of the projection, so changing one reprojects nothing."""
        return Cover(**{name: getattr(self, name) for name in Cover.model_fields})
