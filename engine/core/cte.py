"""The conditional tail expectation of scenario values, and how far sampling may have moved it.

Larger values are worse. `level` is a decimal: 0.7 for CTE 70. `weights` are probabilities in any scale; without
them, scenarios are equally likely.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from .arrays import Floats


def tail_weights(values: Floats, level: float, weights: Floats | None = None) -> Floats:
    """Give each scenario's share of the CTE. The boundary counts by its fraction, and of equal values the first do."""
    if not 0 <= level < 1:
        raise ValueError(f"a CTE level is a decimal from 0 to below 1, not {level}")
    if not len(values) or not np.isfinite(values).all():
        raise ValueError("a CTE needs one or more scenario values, all finite")
    worst_first = np.argsort(-np.asarray(values), kind="stable")
    mass = np.ones(len(values)) if weights is None else np.asarray(weights, dtype=float)[worst_first]
    reached = np.cumsum(mass)
    tail = (1 - level) * reached[-1]
    room = tail - (reached - mass)
    # 1 - 0.7 is a little over 0.3 in binary, which must not let a 301st of 1,000 scenarios into the tail.
    counted = np.where(room > 1e-11 * tail, np.where(room > mass - 1e-11 * tail, mass, room), 0.0)
    shares = np.empty(len(values))
    shares[worst_first] = counted / math.fsum(counted)
    return shares


def cte(values: Floats, level: float, weights: Floats | None = None) -> float:
    """Take the mean of the worst (1 - level) of the values."""
    return _tail(values, tail_weights(values, level, weights))[1]


def _tail(values: Floats, shares: Floats) -> tuple[float, float]:
    """Give the tail's best value and its mean. Summing the excess keeps a CTE from rounding to below a floor."""
    counted = shares > 0
    tail = np.asarray(values)[counted]
    boundary = float(tail.min())
    return boundary, boundary + math.fsum(shares[counted] * (tail - boundary))


def standard_error_of_sum(
    terms: Sequence[tuple[float, Floats]], level: float, weights: Floats | None = None
) -> float | None:
    """Give the standard error of Σ coefficient × CTE(values), or None if a tail holds fewer than two scenarios.

    For one term it is √((VAR(x₁…x_k) + level × (CTE - x_k)²) / k) over the tail's k values (Manistre and Hancock;
    practice note Q6.4). Each scenario's influence on the terms is added first, so their correlation counts.
    """
    probabilities = chances(len(terms[0][1]), weights)
    total = np.zeros(len(probabilities))
    for coefficient, values in terms:
        shares = tail_weights(values, level, weights)
        size = 1 / math.fsum(shares**2)
        if size < 2 - 1e-9:
            return None
        boundary, mean = _tail(values, shares)
        # The second part turns the tail's variance into a sample variance, which divides by k - 1.
        total += coefficient * (
            shares * (values - boundary)
            - probabilities * (mean - boundary)
            + shares * (values - mean) * (math.sqrt(size / (size - 1)) - 1)
        )
    return math.sqrt(math.fsum(total**2))


def bootstrap(
    terms: Sequence[tuple[float, Floats]], level: float, weights: Floats | None, resamples: int, seed: int
) -> Floats:
    """Take Σ coefficient × CTE(values) on sets drawn with replacement. A scenario keeps its weight and its terms."""
    count = len(terms[0][1])
    probabilities = chances(count, weights)
    ranked = [(coefficient, order := np.argsort(-values), values[order]) for coefficient, values in terms]
    possible = np.flatnonzero(probabilities)
    random = np.random.default_rng(seed)
    sums = np.zeros(resamples)
    for resample in range(resamples):
        drawn = np.bincount(random.choice(possible, len(possible)), minlength=count) * probabilities
        tail = (1 - level) * drawn.sum()
        for coefficient, order, values in ranked:
            counted = np.diff(np.minimum(np.cumsum(drawn[order]), tail), prepend=0.0)
            sums[resample] += coefficient * (counted * values).sum() / tail
    return sums


def scenarios_needed(count: int, error: float, wanted_error: float) -> int:
    """The standard error falls with the square root of the number of scenarios (practice note Q6.4)."""
    return max(1, math.ceil(count * (error / wanted_error) ** 2))


def normal_reach(confidence: float) -> float:
    """Give how many standard errors a confidence interval reaches to either side."""
    return NormalDist().inv_cdf((1 + confidence) / 2)


def chances(count: int, weights: Floats | None) -> Floats:
    """Give each scenario's probability."""
    return np.full(count, 1 / count) if weights is None else np.asarray(weights) / math.fsum(weights)
