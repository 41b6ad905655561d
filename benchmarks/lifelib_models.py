"""lifelib's CashValue_ME_EX2 and EX4 against the kernel, on their ten-year maturity guarantee and their paths.

lifelib runs as modelx's export to plain Python, which is its quicker form, at the best of several sizes, with its
random numbers made beforehand. It is timed on what a reserve needs: net cash flows and the guarantee's claims.
"""

import datetime
import importlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd

from seriatim.engine.annuity.model import VariableAnnuities
from seriatim.engine.core.paths import Scenarios
from seriatim.tasks.valuation import read_inputs

from .common import Row, cpu_seconds

MONTHS = 120
SIZES = (500, 2000, 8000)  # scenarios, on nine model points


def measure(folder: Path) -> Iterator[Row]:
    lifelib.create("savings", str(folder / "savings"))
    sys.path.insert(0, str(folder))
    for name in ("CashValue_ME_EX2", "CashValue_ME_EX4"):
        model = modelx.read_model(folder / "savings" / name)
        model.Projection.model_point_table = points = model.Projection.model_point_moneyness
        points["spec_id"] = "A"  # single premium
        if name.endswith("EX2"):
            model.Projection.sim_id = 1  # no deaths, lapses or fees, as in EX4
        model.export(folder / name)
        runs = {count: _lifelib(name, count) for count in SIZES}
        count = max(SIZES, key=lambda count: count / runs[count][0])
        seconds, claims_seconds, claims, discount = runs[count]
        theirs = len(points) * count * MONTHS / seconds
        ours, own_claims = _seriatim(points, count)
        np.testing.assert_allclose(own_claims * discount, claims, rtol=1e-9)
        detail = (
            f"lifelib {theirs / 1e6:.2f} M/s, kernel {ours / 1e6:.0f} M/s; equal claims. "
            f"With lifelib computing claims alone, {ours / theirs * claims_seconds / seconds:.0f}"
        )
        yield Row(f"Kernel ÷ lifelib {name}", ours / theirs, ">=", 100, detail)


def _lifelib(name: str, count: int) -> tuple[float, float, float, float]:
    """Seconds in all and for claims alone, the mean present value of claims, and the discount factor."""
    for loaded in [module for module in sys.modules if module.startswith(name)]:
        del sys.modules[loaded]
    space = importlib.import_module(name).mx_model.Projection
    space.scen_size = count
    space.inv_return_table()
    space.model_point()
    started = time.process_time()
    claims = space.pv_claims_over_av("MATURITY")
    claims_seconds = time.process_time() - started
    space.pv_net_cf()
    seconds = time.process_time() - started
    discount = space.disc_factors(MONTHS) if name.endswith("EX4") else space.disc_factors()[MONTHS]
    return seconds, claims_seconds, float(np.sum(claims)) / count, float(discount)


def _seriatim(points: pd.DataFrame, count: int) -> tuple[float, float]:
    """The kernel's rate, with the points repeated to the size of a real tile, and one copy's mean claims."""
    copies, today = 500, datetime.date(2025, 12, 31)
    run = {
        "format": 1,
        "valuation_date": today,
        "scenarios": {"generate": {"count": 1, "seed": 1}},
        "projection": {"years": MONTHS // 12},
        "funds": {"a": {"mix": {"US": 1.0}}},
        "products": {"p": {"maturity_age": 30, "gmab": {"at_maturity": True}}},
        "assumptions": {"mortality": 0.0, "lapse": 0.0, "expenses": {"per_contract": 500, "inflation": 0.01}},
        "assets": {"earned_rate": 0.02},
        "ag43": {},
    }
    rows = pd.concat([points] * copies, ignore_index=True)
    amounts = {"count": rows.policy_count, "fund_a": rows.premium_pp, "gmab_base": rows.sum_assured}
    same = {"product": "p", "issue_date": today, "issue_age": 20, "sex": "M"}
    annuities = read_inputs(run, pd.DataFrame({"contract_id": rows.index.astype(str), **amounts, **same})).valuation
    shocks = np.random.default_rng(1234).standard_normal((count, 242))[:, :MONTHS]
    growth = np.vstack([np.ones(count), np.exp((0.02 - 0.03**2 / 2) / 12 + 0.03 / np.sqrt(12) * shocks).T])
    scenarios, model = Scenarios(np.arange(count), {"US": growth}, {}), VariableAnnuities(annuities.liabilities.block())
    claims = model.project(annuities.contracts, scenarios)["gmab_claims"][MONTHS].mean() / copies
    seconds = cpu_seconds(lambda: model.project(annuities.contracts, scenarios), 2)
    return len(rows) * count * MONTHS / seconds, float(claims)
