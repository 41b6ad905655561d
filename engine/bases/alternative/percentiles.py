"""The early C-3 Phase II proposal's Alternative Method: the mean of the assets needed on three fixed paths."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...annuity.assumptions import Lapse
from ...annuity.block import Block
from ...annuity.model import VariableAnnuities
from ...annuity.revenue_sharing import NO_CAP
from ...core.arrays import Arrays, Floats
from ...core.elementary import exp, power
from ...core.paths import Scenarios
from ...funding.books import books_of, net_flow
from ...funding.treaties import Treaty
from ..worksheet import WorksheetBuilder, greater, known
from .settings import ThreePercentiles

NORMAL_POINTS = {1: -2.326, 5: -1.645, 10: -1.281}  # by percentile, as the proposal prints them


def paths(settings: ThreePercentiles, indices: Iterable[str], months: int) -> Scenarios:
    """After t years an index stands at exp(mean × t + N × volatility × √t)."""
    years = np.arange(months + 1)[:, None] / 12
    points = np.array(list(NORMAL_POINTS.values()))

    def growth(index: str) -> Floats:
        mean, volatility = (
            rate[index] if isinstance(rate, dict) else rate for rate in (settings.mean_return, settings.volatility)
        )
        return np.asarray(exp(np.diff(mean * years + points * volatility * np.sqrt(years), axis=0, prepend=0)))

    return Scenarios(np.array(list(NORMAL_POINTS)), {index: growth(index) for index in indices}, {})


def without_lapses(block: Block, products: Iterable[str]) -> Block:
    """The part of the block that these products are."""
    changes = {"lapse": Lapse(rates=(0.0,)), "withdrawal_rate": 0.0}
    assumptions = {name: block.assumptions[name].model_copy(update=changes) for name in products}
    kept = {name: block.products[name] for name in assumptions}
    return replace(block, products=kept, assumptions=assumptions, delta=None, swap_curve=None)


def assets_needed(block: Block, treaties: dict[str, Treaty], settings: ThreePercentiles, contracts: pa.Table) -> Arrays:
    """On each path, what matures the contracts before tax. A deficiency on the way does not count."""
    scenarios = paths(settings, block.series_needed(), block.months)
    books = books_of(VariableAnnuities(block).project(contracts, scenarios), treaties, NO_CAP, True)
    discount = power(1 + settings.interest, -np.arange(block.months + 1) / 12)
    separate, reserve = (books.get(line, np.zeros((1, 1))) for line in ("separate_account", "working_reserve"))
    flows = (discount[:, None] * net_flow(books, (block.months + 1, len(scenarios)))).sum(axis=0)
    return {"assets": separate[0] - flows + discount[-1] * (reserve[-1] - separate[-1])}


def show_check(
    sheet: WorksheetBuilder, rows: int, assets: list[Floats], reserve: float, basis: str
) -> dict[str, float | None]:
    """Give the keys of the summary, from each chunk's `assets_needed` and the contracts' reserve on a basis."""
    by_path = sum(assets, np.zeros(len(NORMAL_POINTS)))
    sheet.add("Eligible rows", rows, "a death benefit, with no earnings enhancement", unit="count")
    for percentile, amount in zip(NORMAL_POINTS, by_path.tolist(), strict=True):
        sheet.add(f"Assets needed at percentile {percentile}", amount, "no lapses, before tax")
    required = sheet.add("Total requirement", float(by_path.mean()), "their mean")
    sheet.add("Their reserve", reserve, basis, needs="[vm21] or [ag43.standard_scenario]")
    rbc = sheet.add("Risk-based capital", greater(required - reserve, 0), "not below 0; a check, not filed")
    return {"total_asset_requirement": required, "rbc": known(rbc)}
