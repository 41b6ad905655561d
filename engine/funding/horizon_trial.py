"""What a horizon leaves out, from a few contracts that are projected to their end on made-up markets.

It needs no scenario file, which may end at the horizon, and it sees what has not begun by then: a benefit that falls
due just afterwards, or an income that has not started.
"""

from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from ..core.arrays import Floats
from ..core.elementary import exp
from ..core.lanes import WIDTH
from ..core.ledger import Ledger
from ..core.paths import Scenarios
from ..scenarios.names import BOND_INDICES, is_yield, standard_name
from .economics import Economics
from .rules import FundingRules
from .step import fund_groups

INTEREST = 0.03
# Each is a yearly mean and a volatility of log returns. Equity's lower tail is a little below the calibration points.
_EQUITY = (0.07, 0.17)
_RETURNS = {**dict.fromkeys((*BOND_INDICES, "FIXED"), (INTEREST, 0.04)), "BALANCED": (0.055, 0.11)}


def trial_markets(series: Iterable[str], months: int) -> Scenarios:
    """Make equally likely paths, each of which keeps to one percentile of wealth ratios. Yields are level."""
    percentiles = np.array([NormalDist().inv_cdf((path + 0.5) / WIDTH) for path in range(WIDTH)])
    years = np.arange(months + 1)[:, None] / 12
    growth, yields = {}, {}
    for name in series:
        if is_yield(standard_name(name)):
            yields[name] = np.full((months + 1, WIDTH), INTEREST)
        else:
            mean, volatility = _RETURNS.get(standard_name(name), _EQUITY)
            growth[name] = exp(np.diff(mean * years + volatility * np.sqrt(years) * percentiles, axis=0, prepend=0))
    return Scenarios(np.arange(1, WIDTH + 1), growth, yields)


def values_stopping_after(
    years: int, run_off: int, rules: FundingRules, economics: Economics, ledgers: dict[str, Ledger], markets: Scenarios
) -> dict[str, Floats]:
    """Cut ledgers of `run_off` years after `years`, and give each group's value on each path, at least cash value."""

    def cut(line: Floats) -> Floats:
        return line[: years + 1] if len(line) == run_off + 1 else line[: 12 * years + 1]

    shorter = {group: [{name: cut(line) for name, line in ledger.items()}] for group, ledger in ledgers.items()}
    return {
        group: np.maximum(funded.greatest_present_value()[0], funded.books["cash_value"][0])
        for group, funded in fund_groups(rules, economics, years, shorter, markets)[0].items()
    }
