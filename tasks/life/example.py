"""A synthetic life block: four products in three Model Segments, their bonds, and an experience study."""

from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.core.arrays import Floats
from ...engine.core.errors import InputError
from ...engine.core.mortality import Mortality, MortalityAssumption
from ...engine.life.study import VBT_2001
from ...files.mortality import load_mortality
from ...files.tables import csv_bytes

_TODAY = np.datetime64("2024-12-31")
_MIX = {"term20": 0.4, "par_life": 0.2, "guaranteed_ul": 0.25, "variable_ul": 0.15}
# Risk class → its share of lives, and its mortality as a multiple of the 2001 VBT.
_CLASSES = {"preferred": (0.55, 0.55), "standard": (0.45, 0.8)}
# Segment → dollars of bonds for each policy of the whole block, and their longest term in years.
_BONDS = {"term": (2_000, 10), "participating": (14_000, 30), "universal": (30_000, 30)}
_CSO = MortalityAssumption(male="soa:1136", female="soa:1139")


def example_files(contracts: int | None, scenarios: int | None, seed: int) -> dict[str, bytes]:
    count, random = contracts or 1000, np.random.default_rng(seed)
    if count < len(_MIX):
        raise InputError(f"--contracts: the life example has {len(_MIX)} products, so give {len(_MIX)} or more")
    template = Template(files(__package__).joinpath("templates/run.toml").read_text(encoding="utf-8"))
    per_policy = {"equity": 400, "imr": 50, "notional": 10_000, "floor": 120, "additional": 60}
    sizes = {name: f"{amount * count:_}" for name, amount in per_policy.items()}
    tables = {"inforce": _inforce(random, count), "study": _study(random)}
    tables |= {f"bonds_{name}": _bonds(random, name, size * count, years) for name, (size, years) in _BONDS.items()}
    run = template.substitute(scenarios=scenarios or 250, seed=seed, **sizes)
    return {"run.toml": run.encode(), **{f"{name}.csv": csv_bytes(table) for name, table in tables.items()}}


def _net_level(table: Mortality, multiple: float, interest: float, term: int) -> tuple[Floats, Floats]:
    """Net level premiums by sex and issue age, to age 100 at most, and their reserves by completed years."""
    issue_age, year = np.arange(100)[:, None], np.arange(term)
    rates = table.rates(np.array([False, True])[:, None, None], issue_age, year, np.array(2001))
    rates = np.where(issue_age + year < 99, np.minimum(multiple * rates, 1), 1)
    insurance, annuity = np.zeros((2, 2, 100, term + 1))
    for at in reversed(year):
        insurance[..., at] = (rates[..., at] + (1 - rates[..., at]) * insurance[..., at + 1]) / (1 + interest)
        annuity[..., at] = 1 + (1 - rates[..., at]) * annuity[..., at + 1] / (1 + interest)
    premium = insurance[..., 0] / annuity[..., 0]
    return premium, insurance - premium[..., None] * annuity


def _inforce(random: np.random.Generator, count: int) -> pa.Table:
    which = random.choice(len(_MIX), count, p=list(_MIX.values()))
    which[: len(_MIX)] = np.arange(len(_MIX))  # a small block still has every product
    term, whole, guaranteed, variable = (which == position for position in range(len(_MIX)))
    days = random.integers(0, 18 * 365, count)
    years, female = (days / 365.25).astype(np.int64), random.integers(0, 2, count)
    issue_age = np.clip(random.normal(np.where(guaranteed, 56, 45), 7).round(), 41 - years, np.where(term, 59, 72))
    life = female, issue_age.astype(np.int64)
    face = np.clip(random.lognormal(np.where(whole, 11.7, 12.6), 0.7), 25_000, 5_000_000).round(-3)
    standard = random.random(count) < _CLASSES["standard"][0]
    table = load_mortality(_CSO)

    def priced(multiple: float, interest: float, years_of_cover: int = 100) -> tuple[Any, Any]:
        premium, reserve = _net_level(table, multiple, interest, years_of_cover)
        return face * premium[life], face * (reserve[(*life, years)] + premium[life])

    def money(amounts: Any, applies: Any) -> pa.Array:
        return pa.array(np.round(amounts, 2), mask=~applies)

    shadow_premium, shadow_account = priced(0.65, 0.055)
    premium = np.select(
        [term, whole, guaranteed],
        [
            priced(1, 0.05, 20)[0] * np.where(standard, 0.95, 0.7) + 60,
            1.02 * priced(1, 0.04)[0] + 40,
            shadow_premium * 1.12,
        ],
        priced(1, 0.055)[0] * 1.1 + 120,
    )
    account = np.where(guaranteed, 0.7 * shadow_account, priced(1, 0.055)[1] * random.lognormal(0, 0.2, count))
    invested, in_equity = account * variable * random.uniform(0.8, 1, count), random.uniform(0.5, 1, count)
    borrowed = random.uniform(0.1, 0.5, count) * (random.random(count) < 0.15) * (years >= 6)
    return pa.table(
        {
            "contract_id": np.char.add("L", np.char.zfill(np.arange(1, count + 1).astype(str), 7)),
            "product": pa.array(list(_MIX)).take(which),
            "risk_class": pa.array(list(_CLASSES)).take(standard * 1),
            "issue_date": _TODAY - days,
            "issue_age": life[1],
            "sex": pa.array(["M", "F"]).take(female),
            "face_amount": face,
            "premium": premium.round(2),
            "premiums_a_year": random.choice([1, 4, 12], count, p=[0.5, 0.15, 0.35]),
            "death_benefit_option": pa.array(
                np.where(variable & (random.random(count) < 0.25), "B", "A"), mask=term | whole
            ),
            "fixed_account": money(account - invested, guaranteed | variable),
            "fund_equity": money(invested * in_equity, variable),
            "fund_bond": money(invested * (1 - in_equity), variable),
            "loan": money(borrowed * np.where(whole, 0.6 * priced(1, 0.04)[1], 0.3 * account), whole | guaranteed),
            "guarantee_balance": money(
                np.where(variable, premium * (1 + 0.2 * years), 1.05 * shadow_account), guaranteed | variable
            ),
            "guarantee_premium": money(0.8 * premium, variable),
        }
    )


def _bonds(random: np.random.Generator, segment: str, total: float, longest: int) -> pa.Table:
    count = 40
    par = np.maximum(random.dirichlet(np.full(count, 5.0)) * total, 1).round()
    days, lower_grade = random.integers(180, 365 * longest, count), random.random(count) < 0.4
    callable_ = (random.random(count) < 0.25) & (days > 365 * 8)
    return pa.table(
        {
            "bond_id": [f"{segment[0].upper()}{number:03}" for number in range(1, count + 1)],
            "par": par,
            "book_value": (par * (1 + random.normal(0, 0.004, count) * np.sqrt(days / 365))).round(2),
            "coupon": (random.normal(0.049, 0.006, count) + 0.005 * lower_grade + 0.004 * callable_).round(4),
            "maturity_date": _TODAY + days,
            "spread": np.where(lower_grade, 0.013, 0.008),
            "default_cost": np.where(lower_grade, 0.0025, 0.0008),
            "call_date": pa.array(_TODAY + days // 3, mask=~callable_),
            "call_price": pa.array(np.full(count, 101.0), mask=~callable_),
        }
    )


def _study(random: np.random.Generator) -> pa.Table:
    cells = np.meshgrid(np.arange(len(_CLASSES)), [0, 1], np.arange(25, 75, 3), np.arange(20), indexing="ij")
    risk_class, female, issue_age, duration = (axis.ravel() for axis in cells)
    share, multiple = np.array(list(_CLASSES.values()))[risk_class].T
    exposure = (2500 * share * np.exp(-(((issue_age - 47) / 16) ** 2) - 0.06 * duration)).round(1)
    rates = multiple * load_mortality(VBT_2001).rates(female == 1, issue_age, duration, np.array(2001))
    return pa.table(
        {
            "risk_class": pa.array(list(_CLASSES)).take(risk_class),
            "sex": pa.array(["M", "F"]).take(female),
            "issue_age": issue_age,
            "policy_year": duration + 1,
            "year": np.full(len(rates), 2021),
            "exposure": exposure,
            "deaths": random.poisson(exposure * rates),
        }
    )
