"""What a general account holds at the start, and how it invests, sells and borrows."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..core.settings import Flag, Money, Multiple, Number, Rate, Settings, SignedRate

Tenor = Annotated[str, Field(pattern=r"^UST_[1-9]\d*[my]$")]
Years = Annotated[int, Field(strict=True, ge=1, le=50)]


def check_whole(shares: list[float], what: str) -> None:
    if abs(sum(shares) - 1) > 1e-6:
        raise ValueError(f"{what} add up to {sum(shares):g}. Make them add up to 1")


class Purchase(Settings):
    """One kind of bond that new money buys: at par, not callable, paying interest monthly."""

    years: Years
    """The term to maturity, in years."""
    share: Rate = 1.0
    """The share of the money for bonds that goes into this kind."""
    spread: SignedRate
    """The spread over the Treasury yield of that term, net of default costs and investment expenses."""


class Equity(Settings):
    """Common stock and the like, carried at market value."""

    mix: dict[str, Rate]
    """The scenario indices and their weights, rebalanced monthly."""
    value: Money = 0.0
    """The market value that is held at the valuation date."""
    share: Rate = 0.0
    """The share of new money that buys equity."""
    expense: Rate = 0.0
    """The annual rate of investment expense."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        check_whole(list(self.mix.values()), "the weights of mix")
        return self


class Derivative(Settings):
    """An instrument held at the valuation date, and kept until it expires."""

    kind: Literal["cap", "floor", "receiver_swap", "payer_swap", "call", "put"]
    """Caps, floors and swaps settle monthly on a Treasury yield; calls and puts settle at expiry on an index."""
    on: str
    """The scenario series: a yield such as `UST_10y`, or an index such as `US`."""
    notional: Money
    """For a call or put, the value of the underlying at the valuation date."""
    strike: Multiple
    """A rate; for a call or put, a multiple of the index at the valuation date."""
    months: Annotated[int, Field(strict=True, ge=1)]
    """The number of months left to expiry."""
    statement_value: Number = 0.0
    """The statement value at the valuation date. It is written off evenly to expiry."""

    @model_validator(mode="after")
    def _fits_its_series(self) -> Self:
        on_index = self.kind in ("call", "put")
        if on_index == self.on.startswith("UST_"):
            raise ValueError(f"a {self.kind} is written on {'an index' if on_index else 'a yield'}, not on {self.on}")
        if not on_index and self.strike > 1:
            raise ValueError(f"the strike of a {self.kind} is a decimal: write {self.strike / 100:g}")
        return self


class Borrowing(Settings):
    """The cost of negative cash."""

    rate: Tenor = "UST_1y"
    """The scenario yield, reset monthly."""
    spread: SignedRate
    """What is added to that yield."""
    at_least_reinvestment_rate: Flag = False
    """Never borrow for less than new bonds earn, as VM-21 requires."""


class InterestMaintenanceReserve(Settings):
    """This defers the gains and losses on bonds sold."""

    years: Years
    """The opening balance, and each later gain or loss, is released evenly over this time."""
    opening: Number = 0.0
    """The balance allocated to this business at the valuation date."""
    negative_limit: Money = 0.0
    """The positive IMR elsewhere in the company, which is as far as this balance may fall below zero."""

    @model_validator(mode="after")
    def _admitted(self) -> Self:
        if self.opening < -self.negative_limit:
            raise ValueError("a negative opening IMR counts only up to negative_limit. Raise that, or lower this")
        return self


class Investments(Settings):
    """A general account's investment policy, and what it holds besides bonds."""

    investment_expense: Rate = 0.0
    """The annual rate on the statement value of the starting bonds."""
    default_margin: Multiple = 0.0
    """What is added to their default costs, as a share of them: 0.25 makes them a quarter higher."""
    call_threshold: Rate = 0.0
    """An issuer calls once the bond is worth this share of par more than its call price."""
    equity: Equity | None = None
    """The equity that is held and bought."""
    derivatives: tuple[Derivative, ...] = ()
    """The derivatives that are held."""
    reinvestment: Annotated[tuple[Purchase, ...], Field(min_length=1)]
    """The bonds that positive cash buys."""
    spread_cap: Rate | None = None
    """The most that their weighted average net spread may be; above it, all are cut in proportion."""
    shortfall: Literal["sell", "borrow"] = "sell"
    """Meet negative cash by selling bonds and equity pro rata at market value, or by borrowing."""
    borrowing: Borrowing
    """The cost of borrowing, which is also what happens once all is sold."""
    imr: InterestMaintenanceReserve | None = None
    """Without it, gains and losses are earned in the month of the sale."""
    curve: Annotated[tuple[Tenor, ...], Field(min_length=1)] = ("UST_1y", "UST_5y", "UST_10y", "UST_20y", "UST_30y")
    """The scenario yields that make the Treasury curve, which is linear between them and flat outside."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        check_whole([purchase.share for purchase in self.reinvestment], "the shares of reinvestment")
        return self

    @property
    def needs(self) -> frozenset[str]:
        """The scenario series that the asset model reads."""
        indices = self.equity.mix if self.equity else {}
        return frozenset({*self.curve, self.borrowing.rate, *indices, *(held.on for held in self.derivatives)})
