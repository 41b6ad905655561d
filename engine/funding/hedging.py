"""Hedges held and hedging strategies, as data."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..assets.settings import Tenor
from ..core.arrays import Floats, Ints
from ..core.black_scholes import put_value
from ..core.elementary import exp, power
from ..core.errors import InputError
from ..core.funds import Fund
from ..core.settings import Flag, Money, Multiple, Rate, Settings, SignedRate, Whole
from .contract_terms import EVERY_RIDER, DeltaTarget, PositiveRate, Riders

NEW_FOR_MONTHS = 3
PROVEN_AFTER_MONTHS = 12
# A put may be carried at cost, so only a statement value this far below its market value is taken for a slip.
_LEAST_SHARE_OF_MARKET = 0.05
_HIGH_RATE = 0.08


class Held(Settings):
    """A put bought, or a future sold, on or before the valuation date. It is kept until it expires."""

    kind: Literal["put", "short_future"]
    """A put is European and settles at expiry. A future settles its change in price every month."""
    index: str | None = None
    """The scenario index that it is written on."""
    fund: str | None = None
    """The fund that it is written on, in place of an index."""
    notional: Annotated[Money, Field(gt=0)]
    """The value of the underlying on the valuation date."""
    strike: Annotated[Multiple, Field(gt=0, le=5)]
    """A put's strike, or a future's price today, as a multiple of the underlying on the valuation date."""
    months: Annotated[Whole, Field(ge=1, le=1200)]
    """The number of months left to expiry."""
    dividend_yield: Rate = 0
    """Scenario indices are total returns. This annual rate comes off them for a hedge on a price index."""
    implied_volatility: PositiveRate | None = None
    """A put's implied volatility on the valuation date."""
    statement_value: Money = 0
    """A put's statement value on the valuation date."""
    approved: Flag = False
    """Whether it is an approved hedge, which the Standard Scenarios give credit for."""
    group: str | None = None
    """The sub-grouping that it supports. By default it supports the whole block."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.index is None) == (self.fund is None):
            raise ValueError('state index or fund, and not both, for example index = "US"')
        if self.index and self.index.startswith("UST_"):
            raise ValueError(f"{self.index} is a yield. Name an index, or hold rate derivatives in assets.portfolio")
        if self.kind == "put" and not (self.implied_volatility and self.statement_value):
            raise ValueError("state the put's implied_volatility and statement_value")
        if self.kind == "short_future" and (self.implied_volatility or self.statement_value):
            raise ValueError("a future is settled in cash, so it has no implied_volatility or statement_value")
        return self

    def underlying(self, funds: dict[str, Fund]) -> Fund:
        return funds[self.fund] if self.fund else Fund(mix={self.index or "": 1.0})

    def proceeds(
        self, growth: Floats | float, month: Ints | int, rate: Floats | float, volatility: float | None = None
    ) -> Floats:
        """Give what it has paid or would fetch by `month`, up to expiry, if a dollar in the underlying is `growth`.

        `rate` is the annual effective risk-free rate.
        """
        left = self.months - np.asarray(month)
        if self.kind == "put":
            spot = growth * self._without_dividends(self.months)
            volatility = volatility or self.implied_volatility or 0
            return self.notional * put_value(spot, self.strike, left / 12, rate, volatility)
        # The carry in today's futures price runs off evenly.
        price = growth * self._without_dividends(month) * power(self.strike, left / self.months)
        return np.asarray(self.notional * (self.strike - price))

    def implicit_volatility(self, rate: float) -> float:
        """Find the volatility that gives a put its statement value (C-3 Phase II Standard Scenario, III(E)(2))."""
        if self.kind != "put":
            return 0.0
        low, high = 1e-9, 5.0
        if not self.proceeds(1.0, 0, rate, low) < self.statement_value < self.proceeds(1.0, 0, rate, high):
            raise InputError(
                f"hedging.held: no volatility makes the put on {self.index or self.fund} worth its statement_value "
                f"of {self.statement_value:,.2f} at a rate of {rate:.2%}. Check its notional, strike and value"
            )
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self.proceeds(1.0, 0, rate, middle) < self.statement_value else (low, middle)
        return low

    def _without_dividends(self, months: Ints | int) -> Floats:
        return np.asarray(exp(-self.dividend_yield / 12 * np.asarray(months)))


class DeltaStrategy(DeltaTarget):
    """This strategy sells futures against the delta of the claims that the company retains."""

    share: PositiveRate = 1.0
    """The share of that delta which is hedged."""
    trading_cost: Rate
    """The cost of each dollar of futures that is bought or sold."""
    holding_cost: Rate = 0
    """The annual cost of each dollar of futures held, for rolling them, margin and administration."""
    rebalance_months: Annotated[Whole, Field(ge=1, le=12)] = 1
    """The number of months between trades."""

    @property
    def target(self) -> DeltaTarget:
        return DeltaTarget(**self.model_dump(include=set(DeltaTarget.model_fields)))


class Replacement(Settings):
    """Hedged claims leave the projection, and their cost as options is paid instead (practice note Q11.2)."""

    riders: Riders = EVERY_RIDER
    """The riders whose claims are hedged."""
    share: PositiveRate = 1.0
    """The share of their retained claims that is hedged."""
    risk_neutral_value: Money | dict[str, Money]
    """PVQ: the risk-neutral present value of the hedged claims, in total or by sub-grouping."""


class Hedging(Settings):
    held: dict[str, Held] = Field(default_factory=dict)
    """The hedges held on the valuation date, by name."""
    risk_free_rate: Tenor | SignedRate | None = None
    """The rate that values puts and carries futures sold later: a scenario yield, or an annual effective rate."""
    delta: DeltaStrategy | None = None
    """A clearly defined hedging strategy, projected trade by trade."""
    replacement: Replacement | None = None
    """In place of `delta`, a strategy that is reflected by replacing the claims that it hedges."""
    effectiveness: Rate | None = None
    """E of AG 43 and the LR027 draft: the weight of the best-efforts result. It is at most 0.70."""
    error: Rate | dict[str, Rate] | None = None
    """E of C-3 Phase II and VM-21, or of each: the weight of the adjusted result. It is at least 0.05."""
    months_of_experience: Whole | None = None
    """How long the strategy has been followed since its last material change. Under 12, E has tighter limits."""
    mock_tested: Flag = False
    """Whether robust mock testing makes up for a short history, in VM-21."""
    at_least_best_efforts: Flag = False
    """Never report less than the best-efforts result in AG 43, as in the other bases. This is unverified."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.delta and self.replacement:
            raise ValueError("delta and replacement are two ways to model one strategy. Keep one")
        if self.risk_free_rate is None and (self.delta or any(held.kind == "put" for held in self.held.values())):
            raise ValueError('puts and a delta strategy need risk_free_rate, for example risk_free_rate = "UST_1y"')
        if self.has_strategy and self.months_of_experience is None:
            raise ValueError("state months_of_experience with the strategy, on which the limits of E depend")
        numbers = ("effectiveness", "error", "months_of_experience")
        stated = [key for key, value in self if value is True or (key in numbers and value is not None)]
        if stated and not self.has_strategy:
            raise ValueError(f"{stated[0]} applies to a strategy. Add delta or replacement, or remove it")
        return self

    @property
    def has_strategy(self) -> bool:
        return bool(self.delta or self.replacement)

    def statement_value_warnings(self) -> Iterator[str]:
        """Doubt a put whose statement value and notional seem to be in different units."""
        rate = self.risk_free_rate if isinstance(self.risk_free_rate, float) else _HIGH_RATE
        for name, put in self.held.items():
            market = float(put.proceeds(1.0, 0, rate)) if put.kind == "put" else 0.0
            if not _LEAST_SHARE_OF_MARKET * market <= put.statement_value <= put.notional * put.strike:
                yield (
                    f"hedging.held.{name}.statement_value: {put.statement_value:,.0f} does not fit a put that is worth "
                    f"about {market:,.0f} by its terms. Check that it and the notional are both in dollars"
                )

    @property
    def is_new(self) -> bool:
        return self.has_strategy and (self.months_of_experience or 0) < NEW_FOR_MONTHS

    @property
    def is_unproven(self) -> bool:
        return (self.months_of_experience or 0) < PROVEN_AFTER_MONTHS
