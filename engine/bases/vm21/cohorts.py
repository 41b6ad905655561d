"""The Withdrawal Delay Cohort Method (VM-21 Section 6.C.5).

Weights are contract × age at the first withdrawal, from 0. One more column, the last, is for those who never withdraw.
"""

import hashlib
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from ...annuity.contract import Terms
from ...core.arrays import Bools, Floats, Ints
from ...core.elementary import power
from ...core.settings import Settings, Whole
from .edition import CohortRules

# All that sets the weights at issue. `last_age` is the last at which withdrawals can start.
# `cap` and `own_rate` are 0 for none.
DESIGN = np.dtype(
    [
        *dict.fromkeys(("product", "issue_age", "first_age", "last_age", "until_age"), "i8").items(),
        *dict.fromkeys(("rollup", "cap", "own_rate"), "f8").items(),
        *dict.fromkeys(("female", "lifetime", "hybrid", "qualified"), "?").items(),
    ]
)


class Thinning(Settings):
    """Fewer withdrawal delay cohorts, as Section 6.C.5.k allows."""

    every: Annotated[Whole, Field(ge=1, le=20)] = 2
    """Keep one starting age in so many. 2 is the rule's own example, and 1 keeps them all."""
    sample: Annotated[Whole, Field(ge=1)] | None = None
    """Draw at most this many of each row's cohorts at random. Section 3.H then asks for a demonstration."""
    seed: Whole = 1
    """Of that draw, which otherwise depends only on the contract's id."""


def weights_at_issue(
    designs: Terms, rules: CohortRules, columns: dict[str, Floats], gmwb_rates: Floats, rmd_age: int
) -> Floats:
    """Steps a to j, and m. `columns` are commutation columns at the method's interest rate."""
    design, ages = designs[:, None], np.arange(rules.last_age + 1)
    years_grown = np.clip(np.minimum(ages, design["until_age"]) - design["issue_age"], 0, None)
    base = np.minimum(power(1 + design["rollup"], years_grown), np.where(design["cap"] > 0, design["cap"], np.inf))
    yearly = base * np.where(design["own_rate"] > 0, design["own_rate"], gmwb_rates[design["product"], ages])
    can_start = (ages >= design["first_age"]) & (ages <= design["last_age"])
    gapv = np.where(can_start, _income_value(design, yearly, ages, columns), 0.0)

    squares = gapv**2 * np.where(ages < rules.early_age, rules.early_share, 1.0)
    ever = np.array([rules.gmwb, rules.hybrid])[design["hybrid"].astype(int), design["qualified"].astype(int)]
    total = squares.sum(axis=1, keepdims=True)
    weights = ever * squares / np.where(total > 0, total, 1.0)

    growth_ends = (base < base[:, -1:]).sum(axis=1, keepdims=True)
    after_growth = np.maximum(growth_ends, design["first_age"])
    weights = _bring_forward(weights, after_growth, rules.after_growth * (growth_ends > 0))
    weights = _bring_forward(weights, np.full_like(growth_ends, rmd_age), rules.at_rmd_age * design["qualified"])
    return np.hstack([weights, np.where(total > 0, 1 - ever, 1.0)])


def _income_value(design: Terms, yearly: Floats, ages: Ints, columns: dict[str, Floats]) -> Floats:
    """In proportion to the GAPV at issue. A GMWB that is not for life pays back the premium, which is 1."""

    def column(name: str, age: Ints) -> Floats:
        return np.asarray(columns[name][design["female"].astype(int), 12 * np.minimum(age, len(ages) + 1)])

    payments = np.minimum(1 / np.maximum(yearly, 1e-9), len(ages))
    ends = ages + payments.astype(int)
    after = column("annuity", ends) - payments % 1 * column("endowment", ends)
    return np.asarray(yearly * (column("annuity", ages) - np.where(design["lifetime"], 0.0, after)))


def _bring_forward(weights: Floats, age: Ints, share: Floats) -> Floats:
    """Moves a share of all that starts after `age` to that age, if withdrawals can start then (steps g to j)."""
    ages = np.arange(weights.shape[1])
    at, later = (ages == age) & (weights > 0), ages > age
    moved = weights * later * share * at.any(axis=1, keepdims=True)
    return np.asarray(weights - moved + at * moved.sum(axis=1, keepdims=True))


def thinned(weights: Floats, issue_age: Ints, every: int) -> Floats:
    """Steps k and l: an age that is kept takes the weight of those discarded just below it."""
    never = weights.shape[1] - 1
    since_issue = np.maximum(np.arange(never + 1) - issue_age[:, None], 0)
    kept = np.minimum(issue_age[:, None] + (since_issue // every + 1) * every - 1, never)
    places = kept + (never + 1) * np.arange(len(weights))[:, None]
    return np.bincount(places.ravel(), weights.ravel(), weights.size).reshape(weights.shape).astype(np.float64)


def remaining(weights: Floats, attained_age: Ints, last_age: Ints) -> Floats:
    """Step o. Those who would start after `last_age`, when the projection is over, join those who never do."""
    ages = np.arange(weights.shape[1] - 1)
    starting = np.where(ages >= attained_age[:, None], weights[:, :-1], 0.0)
    too_late: Bools = ages > last_age[:, None]
    left = np.column_stack([starting * ~too_late, weights[:, -1] + (starting * too_late).sum(axis=1)])
    return np.asarray(left / left.sum(axis=1, keepdims=True))


def sampled(weights: Floats, ids: Sequence[str], draws: int, seed: int) -> Floats:
    """Evenly spaced draws from a random start, so that each cohort's expected weight is its own."""
    digests = b"".join(hashlib.blake2b(f"{seed} {name}".encode(), digest_size=4).digest() for name in ids)
    start = (np.frombuffer(digests, "<u4")[:, None] + 0.5) / 2**32
    reached = np.clip(np.ceil(draws * np.cumsum(weights, axis=1) - start), 0, draws)
    drawn = np.diff(reached, axis=1, prepend=0) / draws
    return np.where((weights > 0).sum(axis=1, keepdims=True) > draws, drawn, weights)
