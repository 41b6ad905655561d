"""A synthetic block of variable annuities with every rider, in and out of the money."""

import tomllib
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import pyarrow as pa

from ...files.tables import csv_bytes

# Product → sub-grouping and share of the contracts.
_MIX = {
    "classic": ("death", 0.14),
    "rollup": ("death", 0.10),
    "reset": ("death", 0.05),
    "legacy": ("death", 0.08),
    "saver": ("accumulation", 0.11),
    "wrapper": ("accumulation", 0.03),
    "pension": ("income", 0.13),
    "lifetime": ("income", 0.26),
    "term_income": ("income", 0.07),
    "immediate": ("income", 0.03),
}
# Fund → the chance that a contract holds it, and its usual weight.
_FUNDS = {
    "large_cap": (1.0, 4.0),
    "small_cap": (0.6, 1.5),
    "international": (0.7, 2.0),
    "balanced": (0.7, 2.5),
    "bond": (0.6, 1.5),
    "money_market": (0.3, 0.5),
}


def example_files(contracts: int | None, scenarios: int | None, seed: int) -> dict[str, bytes]:
    template = files(__package__).joinpath("templates/run.toml").read_text(encoding="utf-8")
    run = Template(template).substitute(scenarios=scenarios or 1000, seed=seed)
    return {"run.toml": run.encode(), "inforce.csv": csv_bytes(_inforce(tomllib.loads(run), contracts or 2000, seed))}


def _inforce(run: dict[str, Any], count: int, seed: int) -> pa.Table:
    random = np.random.default_rng(seed)
    names = list(_MIX)
    which = random.choice(len(names), count, p=[share for _, share in _MIX.values()])
    which[: len(names)] = np.arange(len(names))[:count]  # a small block still has every product

    def sold(*products: str) -> Any:
        return np.isin(which, [names.index(name) for name in products])

    def has(rider: str) -> Any:
        return sold(*(name for name, terms in run["products"].items() if rider in terms))

    def money(amounts: Any, applies: Any = True) -> Any:
        return np.round(amounts * applies, 2)

    days = random.integers(0, 12 * 365, count)
    years = days / 365.25
    issue_age = np.clip(random.normal(61, 7, count).round(), 45, 72).astype(np.int64)
    premium = np.clip(random.lognormal(11.3, 0.7, count), 5_000, 2_000_000)
    account = premium * np.exp(0.01 * years + 0.07 * np.sqrt(years + 1) * random.standard_normal(count))
    high_water = np.maximum(premium, account) * (1 + 0.1 * random.random(count) * (years >= 1))
    rolled = premium * 1.05 ** np.minimum(years, 80 - issue_age)
    start_age = np.maximum(random.choice([60, 65, 70], count), issue_age)
    deferred = premium * 1.05 ** np.minimum(years, start_age - issue_age)

    weights = np.array(
        [random.gamma(weight, size=count) * (random.random(count) < odds) for odds, weight in _FUNDS.values()]
    )
    fixed = account * random.uniform(0.05, 0.4, count) * (random.random(count) < 0.3) * ~sold("immediate", "wrapper")
    holdings = weights / weights.sum(axis=0) * (account - fixed)
    death_base = np.select(
        [sold("rollup"), sold("legacy"), sold("saver", "reset")],
        [rolled, np.maximum(rolled, high_water), high_water],
        premium,
    )
    payment = account / (21 - 0.45 * (issue_age + years - 55))
    issue_date: Any = np.datetime64(run["valuation_date"]) - days
    return pa.table(
        {
            "contract_id": np.char.add("VA", np.char.zfill(np.arange(1, count + 1).astype(str), 7)),
            "product": pa.array(names).take(which),
            "group": pa.array([group for group, _ in _MIX.values()]).take(which),
            "issue_date": issue_date,
            "issue_age": issue_age,
            "sex": pa.array(["M", "F"]).take(random.integers(0, 2, count)),
            "maturity_date": pa.array(issue_date + 15 * 365, mask=~sold("wrapper")),
            **{f"fund_{name}": money(amounts) for name, amounts in zip(_FUNDS, holdings, strict=True)},
            "fixed_account": money(fixed),
            "premium": money(premium, sold("rollup", "reset", "legacy")),
            "recurring_premium": money(0.05 * premium, sold("classic") & (issue_age + years < 65)),
            "gmdb_base": money(death_base, has("gmdb")),
            "gmab_base": money(np.where(years < 10, premium, high_water), has("gmab")),
            "gmib_base": money(rolled, has("gmib")),
            "gmwb_base": money(np.where(sold("lifetime"), np.maximum(deferred, high_water), premium), has("gmwb")),
            "gmwb_balance": money(premium * (1 - 0.03 * years), sold("term_income")),
            "gmwb_start_age": pa.array(start_age, mask=~sold("lifetime")),
            "payout_floor": money(payment * random.uniform(0.9, 1.3, count), sold("immediate")),
            "tax_status": pa.array(["qualified", "non_qualified"]).take((random.random(count) < 0.4).astype(int)),
            "withdrawals_started": has("gmwb") & (issue_age + years >= np.where(sold("lifetime"), start_age, 60) + 1),
        }
    )
