"""Tail screening: a sample of contracts ranks the scenarios, so that the block is projected only on the worst.

A rank is the probability of the scenarios up to and including one, worst first. With equal weights that is its
place divided by their number.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pyarrow as pa
from pydantic import Field

from .arrays import Bools, Floats
from .cte import tail_weights
from .settings import Settings
from .va.contracts import numbers
from .va.products import RIDERS


class Screening(Settings):
    sample: Annotated[int, Field(strict=True, ge=10)] = 300
    """How many contracts of each sub-grouping rank the scenarios."""
    margin: Annotated[float, Field(strict=True, ge=1)] = 1.5
    """The block is projected past the tail by this multiple of the greatest ranking error seen."""


def stratified_sample(contracts: pa.Table, size: int) -> pa.Table:
    """Evenly spaced by money along product and moneyness, with counts raised to stand for the whole table."""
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


@dataclass(frozen=True)
class Ranking:
    """One group's scenarios as the sample ranks them."""

    level: float
    margin: float
    chances: Floats
    sampled: Floats

    @property
    def least_error(self) -> float:
        """Assumed however well the sample seems to do: the square root of the tail's size, in places."""
        return float(np.sqrt((1 - self.level) / len(self.chances)))

    def within(self, error: float) -> Bools:
        """The scenarios that must be projected, given a ranking error."""
        return np.asarray(self.sampled - self.chances < 1 - self.level + self.margin * max(error, self.least_error))

    def error(self, scores: Floats, at_floor: Bools, projected: Bools) -> float:
        """How far the sample has put any scenario of the tail below its true rank.

        Scenarios at the time 0 floor all have one value, so their order is no error.
        """
        known = np.where(projected, scores, scores[projected].min() - 1)
        counted = (tail_weights(known, self.level, self.chances) > 0) & projected & ~at_floor
        return float((self.sampled - ranks(known, self.chances))[counted].max(initial=0))

    def depth(self, projected: Bools) -> float:
        """The rank down to which every scenario was projected."""
        return float((self.sampled - self.chances)[~projected].min(initial=1))

    def completed(self, values: Floats, estimates: Floats, projected: Bools) -> Floats:
        """With the sample's values for the scenarios not projected, moved to meet the others and kept below the tail."""
        known = np.where(projected, values, values[projected].min() - 1)
        boundary = known[tail_weights(known, self.level, self.chances) > 0].min()
        nearest = np.flatnonzero(projected)[np.argsort(-self.sampled[projected])[:32]]
        shift = np.mean(values[nearest] - estimates[nearest])
        return np.where(projected, values, np.minimum(estimates + shift, np.nextafter(boundary, -np.inf)))
