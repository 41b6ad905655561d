"""Revenue sharing, and the caps on the part that is not guaranteed."""

import numpy as np

from ..core.arrays import Floats
from ..core.funds import RevenueSharing
from .lines import other_revenue

# Shares of the estimate by projection year; the last repeats.
AG43_FACTORS = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5)  # AG 43 A1.1E, practice note Q3.2a
AG43_ULTIMATE_LIMIT = 0.0025  # of separate account assets, from the sixth year
VM21_FACTORS = (1.0, 0.95, 0.9, 0.85, 0.8)  # VM-21 Section 4.A


def monthly_rates(sharing: RevenueSharing, months: int) -> dict[str, Floats]:
    """By ledger line, the rate on variable funds in each month from 0. A cap is on the estimate before its margin."""
    year = np.maximum(np.arange(months + 1) - 1, 0) // 12
    prudent = np.full(months + 1, sharing.not_guaranteed * (1 - sharing.margin))
    ag43 = sharing.not_guaranteed * np.take(AG43_FACTORS, year, mode="clip")
    ag43 = np.where(year >= len(AG43_FACTORS) - 1, np.minimum(ag43, AG43_ULTIMATE_LIMIT), ag43)
    vm21 = sharing.not_guaranteed * np.take(VM21_FACTORS, year, mode="clip")
    return {
        "revenue_sharing": np.full(months + 1, sharing.guaranteed / 12),
        other_revenue("none"): prudent / 12,
        other_revenue("ag43"): np.minimum(prudent, ag43) / 12,
        other_revenue("vm21"): np.minimum(prudent, vm21) / 12,
    }
