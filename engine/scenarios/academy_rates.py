"""The interest rate model of the American Academy of Actuaries' generator (AIRG)."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ..core.arrays import Floats
from ..core.compiled import kernel
from ..core.paths import tenor_years
from ..core.settings import Rate, Settings, SignedRate
from .names import TENORS, standard_name
from .portable import exp, log

# Monthly parameters of the AIRG, under its own symbols.
BETA1, BETA2, BETA3 = 0.00509, 0.02685, 0.04001
TAU2, TAU3 = 0.01, 0.0287
SIGMA2, SIGMA3 = 0.04148, 0.11489
PSI, PHI = 0.25164, 0.0002
RHO12 = -0.19197
LONG_RATE_MAX = 0.18
YIELD_FLOOR = 0.0001
CURVE_DECAY = 0.4

DEFAULT_CURVE = dict(
    zip(TENORS, (0.0155, 0.016, 0.0159, 0.0158, 0.0162, 0.0169, 0.0183, 0.0192, 0.0225, 0.0239), strict=True)
)
DEFAULT_CURVE_SOURCE = "the US Treasury's par yield curve of 2019-12-31"
DEFAULT_MEAN_REVERSION = 0.035
DEFAULT_MEAN_REVERSION_SOURCE = "the Academy generator's value for 2020"


class RateModel(Settings):
    """Where interest rates start and tend, and the points on which published versions of the model differ."""

    curve: dict[str, Rate] | None = None
    """This is the Treasury curve at the valuation date, as bond-equivalent yields: `{ 3m = 0.0437, …, 30y = 0.0478 }`.
    It must hold 1y and 20y, and a tenor left out is interpolated. The default is that of 2019-12-31, with a warning."""
    mean_reversion: Rate | None = Field(default=None, gt=0)
    """The 20-year yield reverts to this point (VM-21 Section 8.B, 2024). The default is 0.035, with a warning."""
    volatility_timing: Literal["new", "old"] = "new"
    """The 20-year yield's shock takes the month's new volatility (ports of the workbook) or the old (pyesg)."""
    short_rate_floor: SignedRate = 0.0001
    """The 1-year yield is floored at this before the curve is fitted, and -1 gives none. The default is unverified."""
    long_rate_min: Rate = Field(default=0.0115, gt=0, lt=LONG_RATE_MAX)
    """The 20-year yield is floored at this before its shock. The default is unverified: one port has 0.015."""

    @field_validator("curve")
    @classmethod
    def _by_standard_tenor(cls, curve: dict[str, float] | None) -> dict[str, float] | None:
        if curve is None:
            return None
        named = {standard_name("UST_" + key.upper().removeprefix("UST_")): rate for key, rate in curve.items()}
        if len(named) < len(curve) or not named.keys() <= set(TENORS):
            raise ValueError(f"give each tenor at most once, from {', '.join(name[4:] for name in TENORS)}")
        if "UST_1y" not in named or not named.get("UST_20y"):
            raise ValueError("the curve needs a 1y yield and a positive 20y yield")
        return {name: named[name] for name in TENORS if name in named}

    @model_validator(mode="after")
    def _in_decimals(self) -> Self:
        highest = max([self.mean_reversion or 0.0, *(self.curve or {}).values()])
        if highest > 0.25:
            raise ValueError(f"{highest:g} is a yield of {highest:.0%}. Write {highest / 100:g} for {highest:g}%")
        return self


def starting_curve(model: RateModel) -> dict[str, float]:
    """Give every tenor at month 0. One that is not stated is as far from the fitted curve as its neighbours are."""
    stated = model.curve or DEFAULT_CURVE
    spread = stated["UST_20y"] - stated["UST_1y"]
    fitted = {name: stated["UST_20y"] - _spread_share(name) * spread for name in TENORS}
    misfits = [rate - fitted[name] for name, rate in stated.items()]
    moves = np.interp(list(map(tenor_years, TENORS)), list(map(tenor_years, stated)), misfits).tolist()
    curve = {name: max(round(fitted[name] + move, 12), YIELD_FLOOR) for name, move in zip(TENORS, moves, strict=True)}
    return curve | stated


def treasury_yields(model: RateModel, shocks: Floats) -> dict[str, Floats]:
    """Project every tenor from month 0, on independent standard normals by month, shock (three) and scenario."""
    curve = starting_curve(model)
    months, _, count = shocks.shape
    long, spread = np.empty((2, months + 1, count))
    long[0], spread[0] = curve["UST_20y"], curve["UST_20y"] - curve["UST_1y"]
    target = model.mean_reversion or DEFAULT_MEAN_REVERSION
    new = model.volatility_timing == "new"
    _evolve(np.ascontiguousarray(shocks), target, model.long_rate_min, new, long, spread, np.empty((3, count)))
    np.minimum(spread[1:], long[1:] - model.short_rate_floor, out=spread[1:])
    fading = (1 - np.arange(12) / 12)[: months + 1, None]
    yields = {}
    for name, start in curve.items():
        series = spread * -_spread_share(name)
        series += long
        # The gap between the actual and the fitted starting curve fades over the first year.
        series[:12] += fading * (start - series[0, 0])
        yields[name] = np.maximum(series, YIELD_FLOOR, out=series)
        series[0] = start
    return yields


def _spread_share(tenor: str) -> float:
    """Say how far a Nelson-Siegel curve through both lies from the 20-year yield (0) to the 1-year yield (1)."""
    here, short, long = (-math.expm1(-CURVE_DECAY * m) / (CURVE_DECAY * m) for m in (tenor_years(tenor), 1, 20))
    # Rounded, so that no C library's last bit reaches the scenarios.
    return round((here - long) / (short - long), 12)


@kernel
def _evolve(
    shocks: Floats, tau1: float, long_min: float, new_volatility: bool, long: Floats, spread: Floats, state: Floats
) -> None:
    """Fill the 20-year yield and its spread over the 1-year yield, from their month 0."""
    log_long, log_volatility, earlier = state[0], state[1], state[2]
    log_tau1, log_tau3, lowest, highest = log(tau1), log(TAU3), log(long_min), log(LONG_RATE_MAX)
    columns = range(len(log_long))
    for s in columns:
        log_long[s], log_volatility[s] = log(long[0, s]), log_tau3
    volatility = log_volatility if new_volatility else earlier
    for t in range(len(shocks)):
        z1, z2, z3 = shocks[t, 0], shocks[t, 1], shocks[t, 2]
        for s in columns:
            earlier[s] = log_volatility[s]
            log_volatility[s] = (1 - BETA3) * earlier[s] + BETA3 * log_tau3 + SIGMA3 * z3[s]
        for s in columns:
            drift = (1 - BETA2) * spread[t, s] + BETA2 * TAU2 + PHI * (log_long[s] - log_tau1)
            spread[t + 1, s] = drift + SIGMA2 * long[t, s] * (RHO12 * z1[s] + math.sqrt(1 - RHO12 * RHO12) * z2[s])
        for s in columns:
            drift = (1 - BETA1) * log_long[s] + BETA1 * log_tau1 + PSI * (TAU2 - spread[t, s])
            log_long[s] = min(max(drift, lowest), highest) + exp(volatility[s]) * z1[s]
        for s in columns:
            long[t + 1, s] = exp(log_long[s])
