"""The variable funds that annuities and life policies invest in."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .settings import Rate, Settings


class Fund(Settings):
    mix: Annotated[dict[str, Rate], Field(min_length=1)]
    """The fund holds these shares of the scenario indices, rebalanced monthly. They add up to 1."""
    expense: Rate = 0
    """The fund manager takes this annual charge, which the company does not receive."""
    asset_class: Literal["equity", "bond", "balanced"] | None = None
    """The Standard Scenarios put the fund in this class. By default it is classed through its index mix."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if abs(sum(self.mix.values()) - 1) > 1e-9:
            raise ValueError(f"the shares in mix add up to {sum(self.mix.values()):.10g}. Make them add up to 1")
        return self


class RevenueSharing(Settings):
    """Annual rates on the variable funds, net of the expenses of earning them."""

    guaranteed: Rate = 0
    """This part is guaranteed by contract."""
    not_guaranteed: Rate = 0
    """This is the estimate of the rest, before any margin. AG 43 and VM-21 cap it."""
    margin: Rate = 0
    """Prudence leaves out this share of the part that is not guaranteed."""
