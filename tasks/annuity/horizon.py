"""The warning, before any scenario is read, that a stated horizon cuts guarantees short."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.annuity.model import VariableAnnuities
from ...engine.bases.vm21.reserve import Vm21
from ...engine.core.cte import cte
from ...engine.core.horizon import is_material
from ...engine.core.ledger import Ledger
from ...engine.funding.economics import Assets, Economics
from ...engine.funding.fund import View
from ...engine.funding.horizon_trial import INTEREST, trial_markets, values_stopping_after
from ...engine.screening import stratified_sample
from ...files.run_files.common import MOST_YEARS
from ..figures import cte_name, horizon_warning

if TYPE_CHECKING:
    from .valuation import Annuities

_SAMPLE = 1000
_LEAST_SAMPLE_OF_A_GROUP = 30


def foreseen_horizon_warnings(annuities: "Annuities", views: dict[str, View]) -> list[str]:
    """`views` has each basis's."""
    run, table = annuities.run, annuities.contracts
    years, projected = run.projection.years, annuities.months > 0
    guaranteed = pa.array([name for name, each in run.products.items() if each.riders or each.payout], pa.string())
    outlast = projected & (annuities.months_left > 12 * years)
    if not (outlast & np.asarray(pc.is_in(table["product"], guaranteed))).any():
        return []

    run_off = min(-(-int(annuities.months_left[projected].max()) // 12), MOST_YEARS)
    samples = _samples(table if projected.all() else table.filter(projected))
    rate = INTEREST if isinstance(run.assets.earned_rate, str) else run.assets.earned_rate
    economics = Economics(Assets(earned_rate=rate, spread=run.assets.spread), treaties=run.reinsurance)
    projections: dict[str, dict[str, Ledger]] = {}
    losses = []
    for name, basis in run.bases.items():
        block = replace(annuities.liabilities.block(basis.assumptions), years=run_off, delta=None)
        markets, assumed = trial_markets(block.series_needed(), block.months), repr(basis.assumptions)
        if assumed not in projections:
            projections[assumed] = {
                group: VariableAnnuities(block).project(rows, markets) for group, rows in samples.items()
            }
        cut, whole = (
            values_stopping_after(each, run_off, views[name], economics, projections[assumed], markets)
            for each in (years, run_off)
        )
        cash_value = sum(
            float(ledger.get("cash_value", np.zeros((1, 1)))[0, 0]) for ledger in projections[assumed].values()
        )
        for level in [getattr(run, name).cte_level, *([basis.capital_level] if isinstance(basis, Vm21) else [])]:
            amount, in_full = (sum(cte(values[group], level) for group in samples) for values in (cut, whole))
            if is_material(in_full - amount, amount, cash_value):
                losses.append(f"{in_full - amount:,.0f} to {cte_name(level)} in {name}")
    if not losses:
        return []
    evidence = (
        f"contracts run for {run_off} years, and in a trial on made-up markets the rest added {', '.join(losses)}"
    )
    return [horizon_warning(years, evidence)]


def _samples(table: pa.Table) -> dict[str, pa.Table]:
    """By sub-grouping. They are drawn by money, so a few large guarantees are never missed among small contracts."""
    groups = sorted(table["group"].unique().to_pylist())
    size = max(_SAMPLE // len(groups), _LEAST_SAMPLE_OF_A_GROUP)
    return {group: stratified_sample(table.filter(pc.equal(table["group"], group)), size) for group in groups}
