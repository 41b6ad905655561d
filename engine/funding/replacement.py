"""Claims replacement: hedged claims leave the projection, and their cost as options comes in (practice note Q11.2).

The cost is paid within each scenario, in the months in which the claims are expected. Charges, tax and floors then meet
it as they would have met the claims, so a fairly priced hedge of certain claims changes nothing.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Arrays, Floats
from ..core.ledger import Ledger
from ..core.paths import Scenarios
from .books import retained_claims
from .economics import Economics
from .general_account import open_account
from .treaties import after_aggregate_terms


@dataclass(frozen=True)
class OptionCost:
    """Each field goes by sub-grouping."""

    real_world: dict[str, float]
    """PVP: the mean present value of the hedged claims."""
    risk_neutral: dict[str, float]
    """PVQ: their risk-neutral value."""
    payments: dict[str, Floats]
    """By month, the present value of what is paid. They add up to the greater of PVP and PVQ."""


def hedged_claims(ledger: Ledger, economics: Economics, shape: tuple[int, ...]) -> Floats:
    """Give the claims that are hedged, net of reinsurance, by month and scenario."""
    replacement = economics.hedging.replacement
    assert replacement
    return np.zeros(shape) + replacement.share * retained_claims(ledger, economics.treaties, replacement.riders)


def expected_claims(
    economics: Economics, years: int, parts: dict[str, list[Ledger]], paths: Arrays, chances: Floats
) -> Arrays:
    """Give each group's present value of the hedged claims by month, summed over a batch by its `chances`."""
    growth = open_account(economics, Scenarios.from_arrays(paths), 12 * years).growth
    weights = chances / np.cumprod(growth, axis=0)
    ledgers = after_aggregate_terms(parts, economics.treaties)
    return {group: (weights * hedged_claims(ledgers[group], economics, growth.shape)).sum(axis=1) for group in parts}


def option_cost(expected: dict[str, Floats], stated: float | dict[str, float]) -> OptionCost:
    """Start from each group's `expected_claims` over all scenarios. One stated PVQ is shared in proportion to PVP."""
    real_world = {group: float(claims.sum()) for group, claims in expected.items()}
    whole = sum(real_world.values())
    if isinstance(stated, dict):
        risk_neutral = {group: stated[group] for group in expected}
    else:
        risk_neutral = {
            group: stated * (pvp / whole if whole else 1 / len(expected)) for group, pvp in real_world.items()
        }
    payments = {}
    for group, claims in expected.items():
        # Where no scenario has a claim, the options are paid for in the first month.
        timing = claims / real_world[group] if real_world[group] > 0 else np.arange(len(claims)) == 1
        payments[group] = max(real_world[group], risk_neutral[group]) * timing
    return OptionCost(real_world, risk_neutral, payments)
