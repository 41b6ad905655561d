"""The rules that riders share. Each takes lanes or plain numbers, so every kernel uses the same ones."""

from ...core.compiled import rule
from ...core.lanes import Lanes, maximum, minimum, sqrt, where

TINY = 1e-100  # stands in for an empty account in a denominator


@rule
def capped_rollup(base: Lanes, growth: float, ceiling: Lanes) -> Lanes:
    """A base that is already above its ceiling stays where it is."""
    return maximum(base, minimum(base * growth, ceiling))


@rule
def share_left(account: Lanes, withdrawal: Lanes) -> Lanes:
    """The share of the account that a withdrawal leaves: 0 when the withdrawal finds no account."""
    return where(withdrawal > 0.0, maximum(account - withdrawal, 0.0) / maximum(account, TINY), 1.0)


@rule
def reduced(base: Lanes, dollar: bool, withdrawal: Lanes, left: Lanes) -> Lanes:
    """A base after a withdrawal that left the share `left` of the account."""
    if dollar:
        return maximum(base - withdrawal, 0.0)
    return base * left


@rule
def earnings_enhancement(account: Lanes, premium: Lanes, share: float, cap: float) -> Lanes:
    return minimum(maximum(account - premium, 0.0) * share, premium * cap)


@rule
def shortfall(guarantee: Lanes, account: Lanes) -> Lanes:
    return maximum(guarantee - account, 0.0)


@rule
def monthly_decrement(annual: Lanes) -> Lanes:
    """Give 1 - (1 - annual)^(1/12) to the last few bits, by steps that round alike on every processor."""
    cube = sqrt(sqrt(maximum(1.0 - annual, TINY)))
    root = sqrt(sqrt(cube))
    root *= sqrt(sqrt(root))
    for _ in range(3):  # Halley's method for the cube root
        cubed = root * root * root
        root *= (cubed + cube * 2.0) / (cubed * 2.0 + cube)
    return where(annual < 1.0, 1.0 - root, 1.0)


@rule
def dynamic_multiplier(moneyness: Lanes, slope: float, threshold: float, floor: float, cap: float) -> Lanes:
    return minimum(maximum((1 + slope * threshold) - moneyness * slope, floor), cap)
