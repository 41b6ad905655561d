"""The terms of treaties and hedges that apply to each contract by itself, which a model is told.

The other terms apply after the sum, so changing one of those reprojects nothing.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..core.settings import Money, Multiple, Rate, Settings, SignedRate

Riders = Annotated[tuple[Literal["gmdb", "gmab", "gmib", "gmwb"], ...], Field(min_length=1)]
EVERY_RIDER: Riders = ("gmdb", "gmab", "gmib", "gmwb")
PositiveRate = Annotated[Rate, Field(gt=0)]


class TreatyPremium(Settings):
    """The premium for the whole risk. The treaty's share of it is paid, monthly."""

    of_base: Rate = 0
    """An annual rate on the benefit base of each rider covered."""
    of_account: Rate = 0
    """An annual rate on the account value."""
    of_charges: Annotated[Multiple, Field(le=10)] = 0
    """A multiple of the charges due for the riders covered."""


class TreatyCoverage(Settings):
    """What a treaty covers of each contract."""

    share: PositiveRate
    """The reinsurer's share of the risk."""
    direction: Literal["ceded", "assumed"] = "ceded"
    """With "assumed" the company is the reinsurer, and only the treaty's part of its products is on the books."""
    products: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The products covered. By default all of them are."""
    riders: Riders | None = None
    """The riders whose claims are covered. Left out, the treaty is a quota share of the whole contract."""
    premium: TreatyPremium | None = None
    """What a rider treaty costs."""
    contract_limit: Money | None = None
    """The most that a rider treaty pays on one contract from the valuation date on."""

    def covers(self, product: str) -> bool:
        return self.products is None or product in self.products


class DeltaTarget(Settings):
    """How the company measures the delta of each contract's guarantees."""

    indices: Annotated[tuple[str, ...], Field(min_length=1)]
    """The scenario indices that futures are sold on. Money in any other index is not hedged."""
    volatility: PositiveRate
    """The volatility of those indices in the formula for delta."""
    rate: SignedRate
    """The annual effective interest rate in that formula."""
    riders: Riders = EVERY_RIDER
    """The riders whose claims are hedged."""

    @model_validator(mode="after")
    def _once_each(self) -> Self:
        if len(set(self.indices)) < len(self.indices):
            raise ValueError("an index is listed twice in indices. Keep one")
        return self
