"""The Black-Scholes value of a European put."""

import numpy as np

from .arrays import Floats
from .elementary import log, normal_cdf, power


def put_value(
    spot: Floats | float, strike: float, years: Floats | float, rate: Floats | float, volatility: float
) -> Floats:
    """`rate` is annual effective, and `spot` is net of the dividends due before expiry. At expiry, the payoff."""
    present_strike = strike / power(1 + rate, years)
    spread = np.maximum(volatility * np.sqrt(years), 1e-100)
    d1 = log(np.maximum(spot, 1e-100) / present_strike) / spread + spread / 2
    return np.asarray(present_strike * normal_cdf(spread - d1) - spot * normal_cdf(-d1))
