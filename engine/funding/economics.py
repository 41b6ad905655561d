"""What the funding step needs beside a ledger: the general account's earnings, treaties and hedges."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from ..assets.model import AssetModel
from ..assets.settings import Borrowing, Tenor
from ..core.arrays import Floats
from ..core.elementary import power
from ..core.funds import Fund
from ..core.paths import Scenarios
from ..core.settings import Number, Settings, SignedRate
from ..core.swap_curve import SwapCurve
from ..scenarios.names import is_yield
from .hedging import Hedging
from .treaties import Treaty


def monthly_growth(rate: str | float, spread: float, scenarios: Scenarios, months: int) -> Floats:
    """Grow a dollar in each month, from 1 in month 0, at a scenario's yield of the month before or an annual rate."""
    growth = np.ones((months + 1, len(scenarios)))
    if isinstance(rate, str):
        growth[1:] = power(1 + (scenarios.yields[rate][:months] + spread) / 2, 1 / 6)
    else:
        growth[1:] = (1 + rate + spread) ** (1 / 12)
    return growth


class Assets(Settings):
    earned_rate: Literal["swap", "portfolio"] | Tenor | SignedRate
    """What the general account earns and deficiencies are discounted at: a scenario yield, an annual rate, "swap" for
    the forward rates of `swap_curve` less the risk premium, or "portfolio" for what `portfolio` earns."""
    spread: SignedRate = 0
    """What is added to that rate, net of defaults and expenses."""
    swap_curve: SwapCurve | None = None
    """The swap curve on the valuation date."""
    starting_assets: Number | dict[str, Number] | None = None
    """The starting assets with separate account and hedges, in total or by sub-grouping. By default they are solved to
    equal the reserve. They matter only with `borrowing` or a portfolio."""
    borrowing: Borrowing | None = None
    """What a negative general account costs. By default that is the earned rate."""

    @model_validator(mode="after")
    def _has_curve(self) -> Self:
        if self.earned_rate == "swap" and self.swap_curve is None:
            raise ValueError("state the curve, for example swap_curve = { rates = { 1 = 0.041, 10 = 0.043 } }")
        return self

    def growth(self, scenarios: Scenarios, months: int) -> Floats:
        """Give what a dollar becomes in each month, with 1 for month 0."""
        if self.earned_rate != "swap":
            return monthly_growth(self.earned_rate, self.spread, scenarios, months)
        assert self.swap_curve
        yearly = self.swap_curve.expected(np.arange(-(-months // 12), dtype=np.float64), 1)
        growth = np.ones((months + 1, len(scenarios)))
        growth[1:] = np.repeat(power(1 + yearly + self.spread, 1 / 12), 12, axis=0)[:months]
        return growth


@dataclass(frozen=True)
class Economics:
    assets: Assets
    portfolio: AssetModel | None = None
    treaties: dict[str, Treaty] = field(default_factory=dict)
    hedging: Hedging = field(default_factory=Hedging)
    underlyings: dict[str, Fund] = field(default_factory=dict)
    """What each hedge held is written on."""
    moves: dict[str, float] = field(default_factory=dict)
    """What a dollar in each hedge's underlying has become in a shock on the valuation date."""

    @property
    def depends_on_starting_assets(self) -> bool:
        """With one rate for assets, debts and discounting, no value depends on them, before tax or after."""
        return bool(self.portfolio or self.assets.borrowing)

    @property
    def solves_starting_assets(self) -> bool:
        return self.depends_on_starting_assets and self.assets.starting_assets is None

    @property
    def ties_scenarios(self) -> bool:
        """True when a scenario's value depends on an amount that is first settled on all scenarios together."""
        return self.solves_starting_assets or self.hedging.replacement is not None

    def series_needed(self) -> dict[str, str]:
        assets, hedging = self.assets, self.hedging
        needs = dict.fromkeys(sorted(self.portfolio.needs if self.portfolio else ()), "assets.portfolio")
        needs |= dict.fromkeys(hedging.delta.indices if hedging.delta else (), "hedging.delta")
        needs |= {index: f"hedging.held.{name}" for name, fund in self.underlyings.items() for index in fund.mix}
        rates = {
            "hedging.risk_free_rate": hedging.risk_free_rate,
            "assets.borrowing": assets.borrowing and assets.borrowing.rate,
            "assets.earned_rate": assets.earned_rate,
        }
        return needs | {rate: key for key, rate in rates.items() if isinstance(rate, str) and is_yield(rate)}

    def shocked(self, growth: Mapping[str, float] | float, rate_shift: float = 0.0) -> Self:
        """Multiply each index, or every one, by `growth` and shift the swap curve, all at once."""

        def move(fund: Fund) -> float:
            if not isinstance(growth, Mapping):
                return growth
            return 1 + sum(share * (growth.get(index, 1.0) - 1) for index, share in fund.mix.items())

        moves = {name: self.moves.get(name, 1.0) * move(fund) for name, fund in self.underlyings.items()}
        assets = self.assets
        if assets.swap_curve and rate_shift:
            assets = assets.model_copy(update={"swap_curve": assets.swap_curve.shifted(rate_shift)})
        return replace(self, assets=assets, moves={name: moved for name, moved in moves.items() if moved != 1})
