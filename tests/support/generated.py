"""Seeded blocks of annuities whose terms meet in every combination, with their dates inside a short projection."""

import datetime
import itertools
import random

import numpy as np
import pytest

from seriatim import tasks

from .in_process import InProcessActors, use_actors
from .reference_terms import RIDERS
from .runs import VALUATION_DATE, lognormal, run_file, scenario_table

YEARS = 12
FUNDS = {
    "equity": {"mix": {"US": 1.0}, "expense": 0.008},
    "bond": {"mix": {"ITGVT": 1.0}, "expense": 0.004},
    "balanced": {"mix": {"US": 0.6, "ITGVT": 0.4}, "expense": 0.006},
}
DEFERRED = [riders for count in range(5) for riders in itertools.combinations(RIDERS, count)]  # every set of riders
PAYOUT = [("payout",)]
IMPROVING = {
    "male": "soa:2581",
    "female": "soa:2582",
    "multiplier": 1.3,
    "improvement": {"male": "soa:2583", "female": "soa:2584", "base_year": 2012, "until_year": 2031},
}
MGDB = {"male": "soa:883", "female": "soa:882"}


def months_after(date, months):
    year, month = divmod(12 * date.year + date.month - 1 + months, 12)
    return datetime.date(year, month + 1, 15)


def scenarios(years=YEARS):
    """A long boom that breaks, a see-saw, a slow decline, and a crash that empties accounts."""
    months = 12 * years
    trends = [
        [0.22] * 6 + [-0.9, -0.7, -0.3, 0.1, 0.1, 0.1],
        [0.3, 0.25, -0.35, -0.2],
        [-0.07],
        [0.2, -0.9, -0.9, -0.9, -0.6, 0.1],
    ]
    drift = np.array([np.resize(np.repeat(trend, 12), months) for trend in trends])
    return scenario_table(
        US=lognormal(4, months, 1, 0.0, 0.1) * np.exp(drift / 12),
        ITGVT=lognormal(4, months, 2, 0.02, 0.04) * np.exp(drift / 36),
        UST_10y=0.04 * lognormal(4, months, 3) ** 4,
    )


def paths_of(table):
    return [{name: column.tolist() for name, column in path.items()} for _, path in table.groupby("scenario")]


def valued(run, folder, inforce, scenario_table):
    """With no cluster, for a fixture that serves several tests."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        use_actors(monkeypatch, InProcessActors())
        return tasks.run(run, folder, inforce=inforce, scenarios=scenario_table)


def alone(run, row):
    """The run file with only this row's product."""
    name = row["product"]
    assumptions = run["assumptions"] | {"products": {name: run["assumptions"]["products"][name]}}
    treaties = {key: treaty for key, treaty in run.get("reinsurance", {}).items() if name in treaty["products"]}
    treaties = {key: treaty | {"products": [name]} for key, treaty in treaties.items()}
    return run | {"products": {name: run["products"][name]}, "assumptions": assumptions, "reinsurance": treaties}


def block(seed, kinds=DEFERRED, ages=(44, 86), groups=2, always=(), never=()):
    """A run file and its rows. Each contract has a product and assumptions of its own.

    Optional terms are drawn by chance, except those named in `always` and `never`. One of them is "late benefits":
    they fall due only after the base has stopped growing, so that its growth decides the claim.
    """
    chances = dict.fromkeys(always, 1) | dict.fromkeys(never, 0)
    draws = [_Draw(f"{seed} {number}", f"p{number}", kind, ages, chances) for number, kind in enumerate(kinds)]
    run = run_file(
        years=YEARS,
        scenarios={"form": "factors"},
        funds=FUNDS,
        products={draw.name: draw.product for draw in draws},
        assumptions={"products": {draw.name: draw.assumptions for draw in draws}},
        assets={"earned_rate": "UST_10y", "spread": -0.005} if seed % 2 else {"earned_rate": 0.03, "spread": 0.004},
    )
    run["reinsurance"] = {name: treaty for draw in draws for name, treaty in draw.treaties.items()}
    return run, [draw.row | {"group": f"g{number % groups}"} for number, draw in enumerate(draws)]


class _Draw:
    def __init__(self, seed, name, kind, ages, chances):
        self.random, self.name, self.chances = random.Random(seed), name, chances
        self.age = self.random.randint(*ages)
        self.elapsed = self.pick(0, 12, 36, *(self.random.randint(1, 100) for _ in range(6)))
        self.duration, self.late = self.elapsed // 12, self.chance(0.1, "late benefits")
        self.row = {
            "contract_id": name,
            "product": name,
            "issue_date": months_after(VALUATION_DATE, -self.elapsed),
            "issue_age": self.age - self.duration,
            "sex": self.pick("M", "F"),
            "count": self.pick(1.0, 2.5),
            **{f"fund_{fund}": self.pick(0.0, self.between(5e3, 2e4)) for fund in FUNDS},
            "fund_equity": self.between(6e4, 9e4),
        }
        term = self.pick(12, 18) if self.late else self.pick(5, 9, 11, 12, 14, 18)
        self.product = {"maturity_age": self.age + term, "account_charge": self.between(0, 0.02)}
        self.row |= self.some(0.15, account_charge=self.between(0, 0.03), maturity_age=self.age + self.pick(7, 10))
        self.row |= self.some(0.2, maturity_date=months_after(VALUATION_DATE, self.random.randint(50, 140)))
        riders = [rider for rider in kind if rider in RIDERS]
        if kind == ("payout",):
            self.payout()
        else:
            self.deferred(riders)
        self.assumptions = self.assume(riders)
        self.treaties = self.reinsure(riders)

    def pick(self, *choices):
        return self.random.choice(choices)

    def between(self, low, high):
        return self.random.uniform(low, high)

    def chance(self, probability, term=None):
        return self.random.random() < self.chances.get(term, probability)

    def some(self, probability, **terms):
        return {key: value for key, value in terms.items() if self.chance(probability, key)}

    def soon(self):
        """An age that is just past, or is reached early in the projection."""
        return self.age + (self.pick(2, 3) if self.late else self.pick(-1, 1, 2, 3, 5))

    def payout(self):
        terms = {"assumed_rate": self.between(0.03, 0.05), "valuation_rate": self.between(0.03, 0.06)}
        terms |= {"valuation_mortality": self.pick(0.03, MGDB), "certain_years": self.pick(0, self.duration + 4)}
        self.product["payout"] = terms | {"charge": self.between(0.002, 0.01)}
        self.row |= {"payment": self.between(9e3, 12e3)} | self.some(0.8, payout_floor=self.between(7e3, 11e3))

    def deferred(self, riders):
        schedule = [0.08 - 0.006 * year for year in range(self.pick(2, self.duration + 1, self.duration + 4))]
        self.product |= self.some(0.7, surrender_charges=schedule, free_withdrawal=self.pick(0.012, 0.1))
        self.product |= self.some(0.5, contract_fee=self.pick(40, 400), trail_commission=self.between(0, 0.01))
        self.product |= self.some(0.5, trail_start_year=self.duration + 3)
        self.product |= {"credited_rate": self.between(0.025, 0.05), "guaranteed_rate": self.between(0, 0.025)}
        self.product |= self.some(0.15, standalone=True) if riders else {}
        self.row |= self.some(0.4, fixed_account=self.between(5e3, 4e4))
        self.row |= self.some(0.12, contract_fee=90.0, free_withdrawal=0.3, trail_commission=0.004, credited_rate=0.055)
        self.row["tax_status"] = self.pick("qualified", "non_qualified", "403b")
        if self.chance(0.45):
            self.product |= {"premium_until_age": self.age + self.pick(2, 5, 9), "premium_commission": 0.04}
            self.row["recurring_premium"] = self.between(1e3, 6e3)
        for rider in riders:
            terms = self.some(0.85, charge=self.between(0.001, 0.015))
            terms |= self.some(0.5, rollup=self.between(0.02, 0.08), ratchet=True, until_age=self.soon())
            if rider != "gmwb":
                terms |= self.some(0.4, withdrawals="dollar")
            self.row[f"{rider}_base"] = (
                self.between(6e4, 9e4) if self.chance(0.3, "low base") else self.between(9e4, 1.6e5)
            )
            self.row |= self.some(0.15, **{f"{rider}_charge": 0.011, f"{rider}_rollup": self.pick(0.0, 0.045)})
            self.row |= self.some(0.15, **{f"{rider}_until_age": self.soon()})
            self.product[rider] = terms
            getattr(self, rider)(terms)
        self.row |= self.some(0.12, automatic_withdrawal=self.between(4e3, 1.2e4))
        if len(riders) > 1 and self.chance(0.2):
            self.decline(self.pick(*riders))
        if riders and self.chance(0.07):
            self.row |= {column: 0.0 for column in self.row if column.startswith(("fund_", "fixed_"))}

    def decline(self, rider):
        self.row = {column: value for column, value in self.row.items() if not column.startswith(rider)}
        self.row[f"{rider}_base"] = self.pick(0.0, None)
        if rider == "gmwb":
            self.row.pop("withdrawals_started", None)

    def cap_rollup(self, rider, terms):
        """The cap is reached within a few years, or has been passed."""
        if "rollup" in terms and self.chance(0.6, "rollup_cap"):
            premium = self.row.setdefault("premium", self.between(5e4, 7e4))
            terms["rollup_cap"] = max(self.row[f"{rider}_base"] / premium * self.between(0.95, 1.2), 1.0)

    def gmdb(self, terms):
        self.cap_rollup("gmdb", terms)
        if "ratchet" not in terms:
            terms |= self.some(0.6, reset_years=self.pick(1, 2, 3))
        enhancement = {"share": 0.4} | self.some(0.6, cap=self.between(0.05, 0.3))
        if on_premium := self.some(0.35, at_least_premium=True, earnings_enhancement=enhancement):
            terms |= on_premium
            self.row.setdefault("premium", self.between(5e4, 1.2e5))
        if self.row.get("gmdb_rollup", terms.get("rollup")) and {"ratchet", "reset_years"} & set(terms):
            columns = ("gmdb_rollup_base", "gmdb_ratchet_base")
            self.row |= dict.fromkeys(columns, self.row["gmdb_base"])
            self.row[self.pick(*columns)] *= self.between(0.8, 1)

    def gmab(self, terms):
        once = {"term_years": self.duration + (9 if self.late else self.pick(1, 3, 4, 8))}
        renewing = once if self.late else {"term_years": 4, "renew": True}
        terms |= self.pick(once, once, renewing, renewing | {"renew": True, "at_maturity": True}, {"at_maturity": True})
        if "term_years" in terms:
            self.row |= self.some(0.2, gmab_term_years=max(self.duration + self.pick(0, 2, 5), 1))

    def gmib(self, terms):
        self.cap_rollup("gmib", terms)
        level = self.between(0.05, 0.08) + max(self.age - 65, 0) * 0.002
        table = {30: level, self.age + 3: level * 1.1, self.age + 7: level * 1.25}
        terms["purchase_rates"] = self.pick(level, table, {"male": table, "female": level * 0.9})
        terms |= self.some(0.7, waiting_years=self.duration + (6 if self.late else self.pick(0, 2, 4, 5)))
        terms |= self.some(
            0.6, last_age=self.age + (9 if self.late else self.pick(6, 7, 9)), certain_years=self.pick(0, 5, 20)
        )
        self.row |= self.some(0.15, gmib_waiting_years=self.duration + 3)
        if "rollup_cap" in terms:
            self.row |= self.some(0.3, gmib_premium=self.row["premium"] * 1.07)
        if "rollup" in terms and "withdrawals" in terms:
            self.row |= self.some(0.3, withdrawals_started=True)

    def gmwb(self, terms):
        lifetime = self.chance(0.5)
        level = self.between(0.05, 0.08) if lifetime else self.between(0.08, 0.2)
        terms["start_age"] = self.age + (7 if self.late else self.pick(-3, 0, 2, 4))
        first_age = terms["start_age"] - (self.pick(0, 2) if self.late else self.pick(0, 2, 5, 9))
        terms["rate"] = self.pick(level, {first_age: level, first_age + 2: level * 1.1, first_age + 5: level * 1.3})
        if not isinstance(terms["rate"], dict) or self.chance(0.4):
            terms["earliest_age"] = min(first_age + 1, terms["start_age"])
        if lifetime:
            terms["lifetime"] = True
        else:
            self.row["gmwb_balance"] = self.row["gmwb_base"] * self.between(0.5, 1.1)
            terms |= self.some(0.6 * ("ratchet" in terms), ratchet_balance=True)
        self.row |= self.some(0.15, gmwb_rate=level * 1.2, gmwb_start_age=terms["start_age"] + 1)
        if self.age > first_age:
            self.row |= self.some(0.5, withdrawals_started=self.chance(0.6))
        if self.chances.get("gmwb cap"):  # only on request, so that other blocks keep their draws
            self.cap_rollup("gmwb", terms)
            self.row |= self.some(0.4 * ("rollup_cap" in terms), gmwb_premium=self.row.get("premium", 0) * 1.07)

    def assume(self, riders):
        dynamic = {"slope": self.between(0.5, 1.5), "threshold": self.between(0.9, 1.2)}
        dynamic |= self.some(0.7, floor=self.between(0.1, 0.5), cap=self.between(1.1, 1.4)) | self.some(
            0.3, on="annual"
        )
        lapse = {"rates": [self.between(0.01, 0.12) for _ in range(self.pick(1, self.duration + 4))]}
        expenses = {"per_contract": self.between(50, 300), "of_account": self.between(0, 0.002), "inflation": 0.03}
        sharing = {"guaranteed": 0.001, "not_guaranteed": self.pick(0.003, 0.008), "margin": self.pick(0.0, 0.12)}
        assumptions = {
            "mortality": self.pick(self.between(0.01, 0.06), MGDB, IMPROVING),
            "lapse": lapse | self.some(0.3, multiplier=1.4) | self.some(0.7, dynamic=dynamic),
            **self.some(0.7, withdrawal_rate=self.between(0.01, 0.08), gmwb_utilization=self.between(0.6, 0.95)),
            **self.some(0.7, expenses=expenses, revenue_sharing=sharing),
        }
        if "gmib" in riders:
            election = {"moneyness": [0.9, 1.2, 1.6], "rates": [0.03, 0.1, 0.2], "interest": self.pick("UST_10y", 0.03)}
            election |= self.some(0.6, last_chance=0.7, spread=-0.004, mortality=self.pick(0.04, IMPROVING))
            assumptions["gmib_election"] = election
        return assumptions

    def reinsure(self, riders):
        terms = {"products": [self.name]} | self.some(0.15, direction="assumed")
        treaties = self.some(0.2, quota=terms | {"share": self.between(0.1, 0.3)})
        for layer in ("first", "second"):
            if riders and self.chance(0.4, layer):
                premium = self.some(0.6, of_account=self.between(0.001, 0.03), of_charges=self.between(0.5, 1.5))
                premium |= self.some(0.7 if premium else 1, of_base=self.between(0.002, 0.03))
                covered = self.random.sample(riders, self.random.randint(1, len(riders)))
                treaties[layer] = terms | {"share": self.between(0.1, 0.35), "riders": covered, "premium": premium}
                treaties[layer] |= self.some(0.4, contract_limit=self.between(1e3, 1e4))
                treaties[layer] |= self.some(0.15, annual_deductible=80.0, annual_cap=600.0, lifetime_cap=1500.0)
        return {f"{self.name}_{layer}": treaty for layer, treaty in treaties.items()}
