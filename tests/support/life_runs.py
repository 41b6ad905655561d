"""Small life runs, given as dicts and tables and valued in this process."""

import copy
import datetime

import numpy as np
import pyarrow as pa

from seriatim.tasks.plan import stage_chunks
from seriatim.tasks.steps.jobs import finish
from seriatim.tasks.steps.work import InProcess
from seriatim.tasks.valuation import read_inputs

TODAY = datetime.date(2024, 12, 31)
CSO = {"male": "soa:1136", "female": "soa:1139"}
PORTFOLIO = {
    "reinvestment": [{"years": 5, "spread": 0.008}],
    "spread_cap": 0.01,
    "borrowing": {"spread": 0.015},
    "curve": ["UST_1y", "UST_10y"],
}
TERM = {"kind": "term", "level_years": 10}
UNIVERSAL = {
    "kind": "universal_life",
    "maturity_age": 80,
    "premium_load": 0.05,
    "policy_fee": 60.0,
    "cost_of_insurance": 0.006,
    "crediting": {"guaranteed": 0.03, "current": 0.035, "spread": -0.01},
}
PARTICIPATING = {
    "kind": "whole_life",
    "maturity_age": 80,
    "cash_values": {"mortality": CSO, "interest": 0.04},
    "dividends": {"interest": {"guaranteed": 0.04, "current": 0.045, "spread": -0.003}},
}


def run_of(products, years=20, **tables):
    """At 5%, with 1% mortality and no lapses, unless `tables` say otherwise. With `years` None it runs off."""
    assumptions = {"mortality": 0.01, "lapse": 0.0} | tables.pop("assumptions", {})
    run = {
        "format": 1,
        "valuation_date": TODAY,
        **({"projection": {"years": years}} if years else {}),
        "products": products,
        "assumptions": {key: value for key, value in assumptions.items() if value is not None},
        "assets": {"earned_rate": 0.05},
        "life": {},
    }
    return copy.deepcopy(run | tables)


def policies(*rows):
    """Each row states what differs from a man of 60, issued five years ago today."""
    usual = {"issue_date": datetime.date(2019, 12, 15), "issue_age": 60, "sex": "M", "face_amount": 100_000.0}
    rows = [{"contract_id": f"P{at}", **usual, "premium": 1000.0, **row} for at, row in enumerate(rows, 1)]
    return pa.table({name: [row.get(name) for row in rows] for name in {name: None for row in rows for name in row}})


def scenario_table(count=1, years=20, volatility=1.0):
    """Yields that start at 4% and 4.5% and wander, and one index."""
    months = 12 * years + 1
    shocks = volatility * np.random.default_rng(3).standard_normal((count, 2, months))
    shocks[..., 0] = 0
    short = 0.04 * np.exp(0.04 * np.cumsum(shocks[:, 0], axis=1))
    growth = np.where(np.arange(months), np.exp(0.005 + 0.04 * shocks[:, 1]), 1)
    return pa.table(
        {
            "scenario": np.repeat(np.arange(1, count + 1), months),
            "month": np.tile(np.arange(months), count),
            "US": growth.ravel(),
            "UST_1y": short.ravel(),
            "UST_10y": short.ravel() + 0.005,
        }
    )


def opened(run, inforce, scenarios=None):
    """The valuation, a session, and the chunks and scenarios staged in it."""
    scenarios = scenario_table(years=run.get("projection", {"years": 20})["years"]) if scenarios is None else scenarios
    inputs, session = read_inputs(run, inforce, scenarios), InProcess()
    valuation = inputs.valuation
    return valuation, session, stage_chunks(session, valuation.contracts, valuation.months), inputs.scenarios(session)


def value(run, inforce, scenarios=None):
    valuation, session, chunks, scenario_set = opened(run, inforce, scenarios)
    return finish(session, valuation.value(chunks, scenario_set))


def with_bond(folder, par):
    """A portfolio of one 3% bond that has twenty years to run."""
    file = folder / "bonds.csv"
    header = "bond_id,par,book_value,coupon,maturity_date,spread,default_cost"
    file.write_text(f"{header}\nB1,{par},{par},0.03,2044-12-15,0.01,0.001\n")
    return PORTFOLIO | {"bonds": str(file)}
