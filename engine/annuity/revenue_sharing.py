"""Revenue sharing, and the caps on the part that is not guaranteed."""

import numpy as np

from ..core.arrays import Floats
from ..core.funds import RevenueSharing
from ..funding.rules import RevenueCap

NO_CAP = RevenueCap("none")
AG43_CAP = RevenueCap("ag43", (1.0, 0.9, 0.8, 0.7, 0.6, 0.5), ultimate_rate=0.0025)  # A1.1E, practice note Q3.2a
VM21_CAP = RevenueCap("vm21", (1.0, 0.95, 0.9, 0.85, 0.8))  # Section 4.A


def monthly_rates(sharing: RevenueSharing, months: int) -> dict[str, Floats]:
    """Give each ledger line's rate on variable funds, in each month from 0."""
    year = np.maximum(np.arange(months + 1) - 1, 0) // 12
    prudent = sharing.not_guaranteed * (1 - sharing.margin)
    rates = {"revenue_sharing": np.full(months + 1, sharing.guaranteed / 12)}
    for cap in (NO_CAP, AG43_CAP, VM21_CAP):
        most = sharing.not_guaranteed * np.take(cap.shares, year, mode="clip")
        most = np.where(year >= len(cap.shares) - 1, np.minimum(most, cap.ultimate_rate), most)
        rates[cap.line] = np.minimum(prudent, most) / 12
    return rates
