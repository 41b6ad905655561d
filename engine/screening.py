"""Tail screening: a sample of contracts ranks the scenarios, so that the block is projected only on the worst.

A rank is the probability of the scenarios up to and including one, worst first. With equal weights that is its
place divided by their number.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pyarrow as pa
from pydantic import Field

from .annuity.products import RIDERS
from .core.arrays import Bools, Floats, Ints
from .core.columns import numbers
from .core.cte import tail_weights
from .core.settings import Settings


class Screening(Settings):
    sample: Annotated[int, Field(strict=True, ge=10)] = 1000
    """So many contracts of each sub-grouping rank the scenarios. A CTE 98 alone needs only about 300."""
    margin: Annotated[float, Field(strict=True, ge=1)] = 2
    """The block is projected past the tail by this multiple of the ranking error seen."""


def stratified_sample(contracts: pa.Table, size: int) -> pa.Table:
    """Sample evenly by money along product and moneyness, and raise the counts to stand for the whole table."""
    if len(contracts) <= size:
        return contracts
    held = [name for name in contracts.column_names if name.startswith("fund_")]
    account = np.sum([numbers(contracts, name) for name in (*held, "fixed_account")], axis=0)
    guarantee = np.max([numbers(contracts, f"{rider}_base") for rider in RIDERS], axis=0)
    money = numbers(contracts, "count") * (account + guarantee + 1)
    product = contracts["product"].combine_chunks().dictionary_encode().indices.to_numpy()
    order = np.lexsort((guarantee / (account + 1), product))
    reached = np.cumsum(money[order])
    if reached[-1] == 0:
        return contracts.slice(0, 1)
    step = reached[-1] / size
    rows, hits = np.unique(order[np.searchsorted(reached, step * (np.arange(size) + 0.5))], return_counts=True)
    counts = numbers(contracts, "count")[rows] * hits * step / money[rows]
    return contracts.take(rows).set_column(contracts.column_names.index("count"), "count", pa.array(counts))


def ranks(scores: Floats, chances: Floats) -> Floats:
    worst_first = np.argsort(-scores, kind="stable")
    ranked = np.empty(len(scores))
    ranked[worst_first] = np.cumsum(chances[worst_first])
    return ranked


def corrected(sampled: Floats, pilot: Ints, in_full: Floats) -> Floats:
    """Move the sample's year × scenario values, year by year, onto the line that fits the pilot scenarios.

    A sample that is a little too profitable would otherwise rank early deficiencies above late ones.
    """
    centre = sampled[:, pilot].mean(axis=1, keepdims=True)
    full_centre = in_full.mean(axis=1, keepdims=True)
    spread = sampled[:, pilot] - centre
    variance = (spread * spread).sum(axis=1, keepdims=True)
    covariance = (spread * (in_full - full_centre)).sum(axis=1, keepdims=True)
    slope = np.divide(covariance, variance, out=np.ones_like(variance), where=variance > 0)
    return np.asarray(full_centre + slope * (sampled - centre))


def score(by_year: Floats) -> Floats:
    """Give the value without its floor at time 0, so that scenarios at the floor still have an order."""
    return np.asarray(by_year[1:].max(axis=0))


@dataclass(frozen=True)
class Ranking:
    """One group's scenarios as the sample ranks them."""

    level: float
    margin: float
    chances: Floats
    sampled: Floats

    def within(self, tail: float, error: float) -> Bools:
        """Mark the scenarios to project. The error is at least the square root of the tail's size, in places."""
        least = np.sqrt((1 - self.level) / len(self.chances))
        return np.asarray(self.sampled - self.chances < max(tail + self.margin * max(error, least), 1 - self.level))

    def observed(self, by_year: Floats, projected: Bools) -> tuple[float, float]:
        """Give the tail's share above the floor, and how far past that the sample ranked any scenario of it."""
        scores = np.where(projected, score(by_year), score(by_year)[projected].min() - 1)
        counted = (tail_weights(scores, self.level, self.chances) > 0) & projected & (scores > by_year[0])
        tail = float(self.chances[counted].sum())
        return tail, max(float(self.sampled[counted].max(initial=0)) - tail, 0.0)

    def depth(self, projected: Bools) -> float:
        """Give the rank down to which every scenario was projected."""
        return float((self.sampled - self.chances)[~projected].min(initial=1))

    def completed(self, values: Floats, estimates: Floats, projected: Bools) -> Floats:
        """Fill in estimates, kept below the tail, for the scenarios that were not projected."""
        known = np.where(projected, values, values[projected].min() - 1)
        boundary = known[tail_weights(known, self.level, self.chances) > 0].min()
        return np.where(projected, values, np.minimum(estimates, np.nextafter(boundary, -np.inf)))
