"""Small runs whose every input is in plain sight."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd

MIXED = Path(__file__).parents[1] / "cases" / "mixed"
VALUATION_DATE = datetime.date(2025, 12, 31)


def run_file(product=None, *, years=10, assumptions=None, **tables):
    """One fund and one product "p", with no deaths, lapses, charges or interest unless they are given."""
    return {
        "format": 1,
        "valuation_date": VALUATION_DATE,
        "projection": {"years": years},
        "funds": {"a": {"mix": {"US": 1.0}}},
        "products": {"p": {"maturity_age": 100, **(product or {})}},
        "assumptions": {"mortality": 0.0, "lapse": 0.0, **(assumptions or {})},
        "assets": {"earned_rate": 0.0},
        "ag43": {},
        **tables,
    }


def contracts(*rows):
    """By default a man of 60 who put 1,000 into fund "a" on the valuation date."""
    usual = {"product": "p", "issue_date": VALUATION_DATE, "issue_age": 60, "sex": "M", "fund_a": 1000.0}
    return pd.DataFrame([{"contract_id": str(number), **usual, **row} for number, row in enumerate(rows or [{}], 1)])


def scenario_table(**series):
    """The long table. Each series is scenario × month from 1, or a number; yields start where their month 1 is."""
    count, months = np.broadcast_shapes((1, 1), *map(np.shape, series.values()))
    table = {"scenario": np.repeat(np.arange(1, count + 1), months + 1), "month": np.tile(np.arange(months + 1), count)}
    for name, values in series.items():
        values = np.broadcast_to(values, (count, months))
        start = values[:, :1] if name.startswith("UST_") else np.ones((count, 1))
        table[name] = np.hstack([start, values]).ravel()
    return pd.DataFrame(table)


def lognormal(count, months, seed=1, drift=0.05, volatility=0.2):
    """Monthly growth factors with expected growth exp(drift) a year."""
    shocks = np.random.default_rng(seed).standard_normal((count, months))
    return np.exp((drift - volatility**2 / 2) / 12 + volatility / np.sqrt(12) * shocks)


def values(results, basis="ag43", group="all"):
    table = results.table("scenarios")
    return table[(table.basis == basis) & (table.group == group)].sort_values("scenario").value.to_numpy()
