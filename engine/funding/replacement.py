"""Claims replacement: hedged claims leave the projection, and their cost as options comes in (practice note Q11.2).

The cost is paid within each scenario, in the months in which the claims are expected. Charges, tax and floors then meet
it as they would have met the claims, so a fairly priced hedge of certain claims changes nothing.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Arrays, Floats
from ..core.ledger import Ledger, add_ledgers
from ..scenarios.block import Scenarios
from .books import retained_claims
from .economics import Economics
from .general_account import open_account
from .treaties import after_aggregate_terms


@dataclass(frozen=True)
class OptionCost:
    """Dicts are by sub-grouping."""

    real_world: dict[str, float]
    """PVP: the mean present value of the hedged claims."""
    risk_neutral: dict[str, float]
    """PVQ."""
    payments: dict[str, Floats]
    """By month, the present value of what is paid. They add up to the greater of PVP and PVQ."""


def hedged_claims(ledger: Ledger, economics: Economics, shape: tuple[int, ...]) -> Floats:
    """Month × scenario, net of reinsurance."""
    replacement = economics.hedging.replacement
    assert replacement
    return np.zeros(shape) + replacement.share * retained_claims(ledger, economics.treaties, replacement.riders)


def expected_claims(
    economics: Economics, years: int, parts: dict[str, list[Ledger]], block: Arrays, chances: Floats
) -> Arrays:
    """Group × month: the present value of the hedged claims, summed over a block of scenarios by their `chances`."""
    growth = open_account(economics, Scenarios.from_arrays(block), 12 * years).growth
    weights = chances / np.cumprod(growth, axis=0)
    ledgers = after_aggregate_terms({group: add_ledgers(each) for group, each in parts.items()}, economics.treaties)
    claims = [hedged_claims(ledger, economics, growth.shape) for ledger in ledgers.values()]
    return {"claims": np.array([(weights * each).sum(axis=1) for each in claims])}


def option_cost(expected: dict[str, Floats], stated: float | dict[str, float]) -> OptionCost:
    """From each group's `expected_claims` over all scenarios. One stated PVQ is shared in proportion to PVP."""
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
