"""The early C-3 Phase II proposal's Alternative Method: the mean of the assets needed on three fixed paths."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...annuity.assumptions import Lapse
from ...annuity.block import Block
from ...annuity.model import VariableAnnuities
from ...annuity.treaties import Treaty
from ...core.arrays import Arrays, Floats
from ...core.elementary import exp, power
from ...funding.books import books_of, net_flow
from ...scenarios.block import Scenarios
from .settings import ThreePercentiles

NORMAL_POINTS = {1: -2.326, 5: -1.645, 10: -1.281}  # by percentile, as the proposal prints them


def paths(given: ThreePercentiles, indices: Iterable[str], months: int) -> Scenarios:
    """After t years an index stands at exp(mean × t + N × volatility × √t)."""
    years, points = np.arange(months + 1)[:, None] / 12, np.array(list(NORMAL_POINTS.values()))

    def growth(index: str) -> Floats:
        mean, volatility = (x[index] if isinstance(x, dict) else x for x in (given.mean_return, given.volatility))
        return np.asarray(exp(np.diff(mean * years + points * volatility * np.sqrt(years), axis=0, prepend=0)))

    return Scenarios(np.array(list(NORMAL_POINTS)), {index: growth(index) for index in indices}, {})


def without_lapses(block: Block, products: Iterable[str]) -> Block:
    """The part of the block that these products are."""
    changes = {"lapse": Lapse(rates=(0.0,)), "withdrawal_rate": 0.0}
    assumptions = {name: block.assumptions[name].model_copy(update=changes) for name in products}
    kept = {name: block.products[name] for name in assumptions}
    return replace(block, products=kept, assumptions=assumptions, delta=None, swap_curve=None)


def assets_needed(block: Block, treaties: dict[str, Treaty], given: ThreePercentiles, contracts: pa.Table) -> Arrays:
    """On each path, what matures the contracts before tax. A deficiency on the way does not count."""
    scenarios = paths(given, block.series_needed(), block.months)
    books = books_of(VariableAnnuities(block).project(contracts, scenarios), treaties, "none", True)
    discount = power(1 + given.interest, -np.arange(block.months + 1) / 12)
    separate, reserve = (books.get(line, np.zeros((1, 1))) for line in ("separate_account", "working_reserve"))
    flows = (discount[:, None] * net_flow(books, (block.months + 1, len(scenarios)))).sum(axis=0)
    return {"assets": separate[0] - flows + discount[-1] * (reserve[-1] - separate[-1])}
