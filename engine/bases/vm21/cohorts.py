"""The Withdrawal Delay Cohort Method (VM-21 Section 6.C.5).

Weights go by contract and age at the first withdrawal, from 0. One more column, the last, is for those who never do.
"""

import hashlib
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from ...annuity.contract import Contract, State, Terms, state_in
from ...annuity.lives import Commutation, age_after, month_at_age
from ...annuity.riders import gmib, gmwb
from ...annuity.tables import Tables
from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import kernel
from ...core.records import record_at
from ...core.settings import Settings, Whole
from ...core.state import slots_of
from . import gapv
from .edition import CohortRules


class Thinning(Settings):
    """Fewer withdrawal delay cohorts, as Section 6.C.5.k allows."""

    every: Annotated[Whole, Field(ge=1, le=20)] = 2
    """Keep one starting age in so many. 2 is the rule's own example, and 1 keeps them all."""
    sample: Annotated[Whole, Field(ge=1)] | None = None
    """Draw at most this many of each row's cohorts at random. Section 3.H then asks for a demonstration."""
    seed: Whole = 1
    """Of that draw, which otherwise depends only on the contract's id."""


def weights_at_issue(
    terms: Terms,
    hybrid_rates: Floats,
    qualified: Bools,
    tables: Tables,
    table: Commutation,
    rules: CohortRules,
    rmd_age: int,
) -> Floats:
    """Do steps a to j, and m. `table` is at the method's own rate of interest."""
    ages = np.arange(rules.last_age + 1)
    gapvs, bases = np.zeros((2, len(terms), len(ages)))
    _value_each_start(terms, np.array(hybrid_rates), tables, table, np.zeros(slots_of(State)), gapvs, bases)

    squares = gapvs**2 * np.where(ages < rules.early_age, rules.early_share, 1.0)
    ever = np.array([rules.gmwb, rules.hybrid])[(hybrid_rates > 0).astype(int), qualified.astype(int)][:, None]
    total = squares.sum(axis=1, keepdims=True)
    weights = ever * squares / np.where(total > 0, total, 1.0)

    grows = bases[:, -1:] > 1
    growth_ends = (bases < bases[:, -1:]).sum(axis=1, keepdims=True)
    after_growth = np.maximum(growth_ends, age_after(terms.life, terms.gmwb.opens)[:, None])
    weights = _bring_forward(weights, after_growth, np.where(grows, rules.after_growth, 0.0))
    at_rmd_age = np.where(qualified[:, None], rules.at_rmd_age, 0.0)
    weights = _bring_forward(weights, np.full_like(growth_ends, rmd_age), at_rmd_age)
    return np.hstack([weights, np.where(total > 0, 1 - ever, 1.0)])


@kernel
def _value_each_start(
    terms: Terms,
    hybrid_rates: Floats,
    tables: Tables,
    table: Commutation,
    state_space: Floats,
    gapvs: Floats,
    bases: Floats,
) -> None:
    """Fill in the GAPV at issue and the base, for a premium of 1, by contract and age at the first withdrawal."""
    state = state_in(state_space)
    gmib.issue(state.gmib)
    for row in range(len(terms)):
        contract: Contract = record_at(terms, row)
        gmwb.issue(contract.gmwb, state.gmwb, contract.months_elapsed)
        for age in range(age_after(contract.life, 0), gapvs.shape[1]):
            start = month_at_age(contract.life, age)
            if contract.gmwb.elected:
                bases[row, age] = gmwb.base_at(contract.gmwb, state.gmwb, 0, start, 0.0)
                if start >= gmwb.earliest_start(contract.gmwb, 0):
                    gapvs[row, age] = gapv.withdrawal_benefit(contract, state, tables, table[0], 0, start, 0.0)
            else:
                bases[row, age] = gmib.base_at(contract.gmib, state.gmib, 0, start, 0.0)
                if gmib.in_force(contract.gmib, start + 1):
                    gapvs[row, age] = gapv.hybrid_withdrawals(
                        contract, state, table[0], hybrid_rates[row], 0, start, 0.0
                    )


def _bring_forward(weights: Floats, age: Ints, share: Floats) -> Floats:
    """Move a share of all that starts after `age` to that age, if withdrawals can start then (steps g to j)."""
    ages = np.arange(weights.shape[1])
    at, later = (ages == age) & (weights > 0), ages > age
    moved = weights * later * share * at.any(axis=1, keepdims=True)
    return np.asarray(weights - moved + at * moved.sum(axis=1, keepdims=True))


def thinned(weights: Floats, issue_age: Ints, every: int) -> Floats:
    """Do steps k and l: an age that is kept takes the weight of those discarded just below it."""
    never = weights.shape[1] - 1
    since_issue = np.maximum(np.arange(never + 1) - issue_age[:, None], 0)
    kept = np.minimum(issue_age[:, None] + (since_issue // every + 1) * every - 1, never)
    places = kept + (never + 1) * np.arange(len(weights))[:, None]
    return np.bincount(places.ravel(), weights.ravel(), weights.size).reshape(weights.shape).astype(np.float64)


def remaining(weights: Floats, attained_age: Ints, last_age: Ints) -> Floats:
    """Do step o. Those who would start after `last_age`, when the projection is over, join those who never do."""
    ages = np.arange(weights.shape[1] - 1)
    starting = np.where(ages >= attained_age[:, None], weights[:, :-1], 0.0)
    too_late: Bools = ages > last_age[:, None]
    left = np.column_stack([starting * ~too_late, weights[:, -1] + (starting * too_late).sum(axis=1)])
    return np.asarray(left / left.sum(axis=1, keepdims=True))


def sampled(weights: Floats, ids: Sequence[str], draws: int, seed: int) -> Floats:
    """Draw at even steps from a random start, so that each cohort's expected weight is its own."""
    digests = b"".join(hashlib.blake2b(f"{seed} {name}".encode(), digest_size=4).digest() for name in ids)
    start = (np.frombuffer(digests, "<u4")[:, None] + 0.5) / 2**32
    reached = np.clip(np.ceil(draws * np.cumsum(weights, axis=1) - start), 0, draws)
    drawn = np.diff(reached, axis=1, prepend=0) / draws
    return np.where((weights > 0).sum(axis=1, keepdims=True) > draws, drawn, weights)
