"""The chance that a lognormal account ends below a guarantee, in arithmetic that lanes have."""

import math
from typing import NamedTuple

from ..core.compiled import rule
from ..core.lanes import Lanes, fma, maximum, minimum


class Motion(NamedTuple):
    """The mean and variance of a month's change in the logarithm of an account."""

    drift: float
    variance: float


@rule
def ends_below(moneyness: Lanes, later: Lanes, months: float, motion: Motion, ratchets: bool) -> Lanes:
    """Give N(-d1) of Black-Scholes, from the `log_ratio` of today's base and of the later one to today's account.

    A path that first lifts a ratchet has lost its tie to today's base, and is left out.
    """
    spread = math.sqrt(motion.variance * months)
    if not ratchets:
        return normal((later - motion.drift * months) * (1 / spread) - spread / 2)
    barrier = _barrier(moneyness, motion)
    gap = barrier + (later - moneyness) - (motion.drift * months + _ratchet_shift(motion))
    distance = gap * (1 / spread) - spread / 2
    reflected = _reflection(barrier, motion) * normal(distance - barrier * (2 / spread))
    # A lifted base moves with the account, so its claims rise with the account, as those of a lookback put do.
    return normal(distance) - reflected * (1.0 + (0.42 + 0.8 * reflected) * spread)


@rule
def stays_below(moneyness: Lanes, motion: Motion) -> Lanes:
    """Give the chance that the account never lifts a yearly ratchet."""
    return 1.0 - minimum(_reflection(_barrier(moneyness, motion), motion), 1.0)


@rule
def _barrier(moneyness: Lanes, motion: Motion) -> Lanes:
    return maximum(moneyness + _ratchet_shift(motion), 0.0)


@rule
def _ratchet_shift(motion: Motion) -> float:
    """Give how far a yearly ratchet lags a continuous one (Broadie, Glasserman and Kou, 1997)."""
    return 0.5826 * math.sqrt(12 * motion.variance)


@rule
def _reflection(barrier: Lanes, motion: Motion) -> Lanes:
    """Give the reflection principle's weight. If under 1, it is the chance of reaching `barrier`."""
    quarter = minimum(maximum(barrier * ((2 * motion.drift / motion.variance + 1) / 4), -1.0), 1.0)
    root = fma(quarter, fma(quarter, 0.5, 1.0), 1.0)  # exp, to second order
    return (root * root) * (root * root)


@rule
def log_ratio(above: Lanes, below: Lanes) -> Lanes:
    """Give log(above / below) by a Padé form: within 0.5% from a fifth to five, and never beyond ±3.7."""
    gap, total = above - below, above + below
    gap_squared, total_squared = gap * gap, total * total
    return gap * (total_squared * 30.0 - gap_squared * 8.0) / (total * (total_squared * 15.0 - gap_squared * 9.0))


@rule
def normal(x: Lanes) -> Lanes:
    """Give the normal distribution function within 0.01, as a polynomial that rises from exactly 0 to exactly 1."""
    u = minimum(maximum(x * 0.315, -1.0), 1.0)
    square = u * u
    series = fma(fma(fma(fma(square, 35.0, -180.0), square, 378.0), square, -420.0), square, 315.0)
    return fma(series, u * (1 / 256), 0.5)
