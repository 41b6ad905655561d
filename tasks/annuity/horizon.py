"""The warning, before any scenario is read, that a stated horizon cuts guarantees short."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.annuity.model import VariableAnnuities
from ...engine.bases.cte_amount import cte_name
from ...engine.bases.horizon import HorizonTrial, samples_by_group
from ...engine.funding.economics import Assets, Economics
from ...engine.funding.horizon_trial import INTEREST
from ...files.run_files.common import MOST_YEARS
from ..figures import horizon_warning
from .inputs import AnnuityInputs
from .table import bases_of


def foreseen_horizon_warnings(annuities: AnnuityInputs) -> list[str]:
    run = annuities.run
    table = annuities.contracts
    years = run.projection.years
    projected = annuities.months > 0
    guaranteed = pa.array([name for name, terms in run.products.items() if terms.riders or terms.payout], pa.string())
    outlast = projected & (annuities.months_left > 12 * years)
    if not (outlast & np.asarray(pc.is_in(table["product"], guaranteed))).any():
        return []

    run_off = min(-(-int(annuities.months_left[projected].max()) // 12), MOST_YEARS)
    samples = samples_by_group(table if projected.all() else table.filter(projected))
    rate = INTEREST if isinstance(run.assets.earned_rate, str) else run.assets.earned_rate
    economics = Economics(Assets(earned_rate=rate, spread=run.assets.spread), treaties=run.reinsurance)
    trials: dict[str, HorizonTrial] = {}
    losses = []
    for name, tasks in bases_of(run).items():
        basis = tasks.basis
        funding = basis.rules.funding
        block = replace(annuities.liabilities.block(basis.assumptions), years=run_off, delta=None)
        if (assumed := repr(basis.assumptions)) not in trials:
            trials[assumed] = HorizonTrial(VariableAnnuities(block), samples, economics)
        for level in basis.rules.cte_levels:
            if lost := trials[assumed].loss(funding, level, years):
                losses.append(f"{lost:,.0f} to {cte_name(level)} in {name}")
        for title, model, level in tasks.other_projections(annuities, block, {"UST_10y": INTEREST}):
            _, company = trials[assumed].amounts(funding, level, years)
            if lost := HorizonTrial(model, samples, economics).loss(funding, level, years, floor=company):
                losses.append(f"{lost:,.0f} to {cte_name(level)} in {title}")
    if not losses:
        return []
    evidence = (
        f"contracts run for {run_off} years, and in a trial on made-up markets the rest added {', '.join(losses)}"
    )
    return [horizon_warning(years, evidence)]
