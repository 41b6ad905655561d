"""What the scenario values of a basis show beside their CTE. Each table is a column for each name."""

from dataclasses import dataclass, replace

import numpy as np

from .core.arrays import Arrays, Floats
from .core.cte import bootstrap, normal_reach, scenarios_needed, tail_weights
from .core.distribution import CteAmount
from .core.ledger import WHOLE_BLOCK

_PERCENTILES = (0, 1, 5, 10, 25, 50, 70, 75, 90, 95, 98, 99, 100)
_BANDS = (5, 25, 50, 75, 95)
_SET_SIZES = [digit * 10**power for power in range(1, 7) for digit in (1, 2, 5)]


def percentiles(tail: CteAmount) -> Arrays:
    """Give percentiles of the whole block's values, each with the mean of the values beyond it."""
    values, weights = tail.distribution.values[WHOLE_BLOCK], tail.distribution.weights
    levels = np.array(_PERCENTILES) / 100
    quantiles = _quantiles(values, _PERCENTILES, weights)
    # A CTE is its percentile plus the mean excess over that, which needs no sorting.
    excesses = np.array([np.average(np.maximum(values - value, 0), weights=weights) for value in quantiles[:-1]])
    return {"percentile": levels, "value": quantiles, "cte": quantiles + np.append(excesses / (1 - levels[:-1]), 0)}


def _quantiles(values: Floats, percents: tuple[int, ...], weights: Floats | None) -> Floats:
    """Find, along the last axis, the least value that at least so many per cent of scenarios do not exceed."""
    if weights is None:
        return np.sort(values).T[[max(-(-percent * values.shape[-1] // 100) - 1, 0) for percent in percents]]
    values = values[..., weights > 0]
    weights = np.broadcast_to(weights[weights > 0], values.shape)
    return np.asarray(np.percentile(values, percents, axis=-1, weights=weights, method="inverted_cdf"))


def deficiencies(tail: CteAmount) -> Arrays:
    """Give by year the spread over scenarios of the present value of the whole block's accumulated deficiency."""
    values, weights = tail.distribution.values[WHOLE_BLOCK], tail.distribution.weights
    if (paths := tail.distribution.deficiencies) is None:
        return {}
    possible = values if weights is None else np.where(weights > 0, values, -np.inf)
    bands = zip(_BANDS, _quantiles(paths, _BANDS, weights), strict=True)
    return {
        "year": np.arange(len(paths)),
        **{f"percentile_{percent}": band for percent, band in bands},
        "tail_mean": (paths * tail_weights(values, tail.level, weights)).sum(axis=1),
        "worst_scenario": paths[:, possible.argmax()],
    }


def worst_years(tail: CteAmount) -> Arrays:
    """Give the share of all scenarios, and of the tail, that has each year as its worst."""
    distribution = tail.distribution
    years = distribution.worst_years[WHOLE_BLOCK].astype(np.int64)
    length = 0 if distribution.deficiencies is None else len(distribution.deficiencies)
    of_all = np.bincount(years, distribution.weights, length)
    shares = tail_weights(distribution.values[WHOLE_BLOCK], tail.level, distribution.weights)
    of_tail = np.bincount(years, shares, length)
    return {"year": np.arange(len(of_tail)), "scenario_share": of_all / of_all.sum(), "tail_share": of_tail}


def convergence(tail: CteAmount) -> Arrays:
    """Give the CTE Amount on the first scenarios alone. The first few of a weighted set are no sample of it."""
    count = len(tail.distribution.numbers)
    sizes = [size for size in _SET_SIZES if count / 50 <= size < count and tail.distribution.weights is None]
    tails = [*(_on_first(tail, size) for size in sizes), tail]
    return {
        "scenarios": np.array([*sizes, count]),
        "cte_amount": np.array([part.amount for part in tails]),
        "standard_error": np.array([part.standard_error() for part in tails], float),
    }


def _on_first(tail: CteAmount, size: int) -> CteAmount:
    blend = tuple(
        (coefficient, replace(part, values={group: values[:size] for group, values in part.values.items()}))
        for coefficient, part in tail.blend
    )
    return replace(tail, blend=blend)


@dataclass(frozen=True)
class Precision:
    """Whether a CTE has enough scenarios (practice note Q6.4). A precision is half of a confidence interval."""

    cte_level: float
    scenarios: int
    cte: float
    standard_error: float | None
    """This and all that rests on it are None when the tail holds fewer than two scenarios."""
    bootstrap_standard_error: float | None
    precision: float | None
    wanted_precision: float
    scenarios_needed: int | None


def precision_of(tail: CteAmount, wanted: float, confidence: float, resamples: int, seed: int) -> Precision:
    distribution = tail.distribution
    count = len(distribution.numbers)
    if (by_formula := tail.standard_error()) is None:
        return Precision(tail.level, count, tail.amount, None, None, None, wanted, None)
    terms = [(1.0, distribution.values[group]) for group in tail.counted]
    error = float(bootstrap(terms, tail.level, distribution.weights, resamples, seed).std(ddof=1))
    reach = normal_reach(confidence)
    needed = scenarios_needed(count, error, wanted / reach) if wanted else None
    return Precision(tail.level, count, tail.amount, by_formula, error, reach * error, wanted, needed)
