"""VM-21 Section 6.C for one contract, worked independently: plain Python, direct sums, and no code of the engine.

The contract's own terms are those of the reference for the company's projection. What the rule prescribes is here.
"""

from collections import defaultdict
from functools import cache
from itertools import pairwise

import numpy as np

from . import reference
from .reference_books import Books, projected
from .reference_terms import INFINITE, by_age, death_rate, first_withdrawal_age, monthly, purchase_rate, rider_treaties

SURRENDERS = {  # Table 6.3 in percent: a row for each band of ITM
    2024: [
        (4, 25, 15),
        (3, 18, 10),
        (2.5, 12, 7),
        (2.5, 8, 4.5),
        (2.5, 6, 3),
        (2.5, 5, 2.5),
        (2.5, 4.5, 2),
        (2.5, 4, 2),
    ],
    2026: [(4, 25, 15), (3, 18, 10), (2.5, 12, 7), (2.5, 8, 4.5), (2.5, 6, 3), (2, 5, 2), (2, 4.5, 1.5), (2, 4, 1)],
}
# Table 6.9 of 2026 in percent, for ages 57 to 92.
FACTORS = {
    ("living", "M"): "95 93.5 92 90.5 89 88 89 90 91 92 93 95 97 99 101 103 103.5 104 104.5 104.5 105 106.5 108"
    + " 109.5 111" + " 113" * 11,
    ("living", "F"): "95 93.5 92 90.5 89 88 88 88 88 88 88 90 92 94 96 98 99.5 101 102.5 103.5 105 106.5 108 109.5 111"
    + " 113" * 11,
    ("rollup", "M"): "160 " * 16 + "158 156 154 152 150 147 144 141 138 135 132 129 126 123 120 119 118 117 113 115",
    ("other", "M"): "110 109 108 107 106 105 105 105 105 105 105 107 109 111 113" + " 115" * 11
    + " 114.5 114 113.5 113.5" + " 113" * 6,
}  # fmt: skip
BASIC_TABLE = {
    "male": "soa:2581",
    "female": "soa:2582",
    "improvement": {"male": "soa:2583", "female": "soa:2584", "base_year": 2012},
}
NEVER = 9999


def factor(edition, kind, sex, age):
    """Table 6.9."""
    if edition == 2026:
        return float(FACTORS[kind, sex].split()[age - 57]) / 100
    if age > 95:
        return max(1.1 - 0.01 * (age - 95), 1.0)
    if kind == "living":
        return min(0.8 + 0.015 * max(age - 65, 0), 1.1)
    return 1 + 0.02 * max(age - 65, 0) if age <= 75 else max(1.2 - 0.01 * (age - 75), 1.1)


@cache
def _discounted_survivors(sex, interest):
    """By age in months."""
    survivors = [1.0]
    for month in range(12 * 150):
        survivors.append(
            survivors[-1] * ((1 - death_rate(BASIC_TABLE, sex, month // 12, 2017)) / (1 + interest)) ** (1 / 12)
        )
    return survivors


def endowment(sex, now, later, interest):
    """The value at `now` of 1 paid at `later` if alive. Both are ages in months."""
    survivors = _discounted_survivors(sex, interest)
    return survivors[later] / survivors[now]


def income(sex, now, starts, interest, yearly, balance=INFINITE):
    survivors, value = _discounted_survivors(sex, interest), 0.0
    for age in range(starts, 122 * 12, 12):
        paid = min(yearly, balance)
        balance -= paid
        value += paid * survivors[age]
    return value / survivors[now]


def cohort_weights(run, row):
    """By age at the first withdrawal, from the attained age (6.C.5). None is for those who never withdraw."""
    contract, issue_age, settings = Contract(run, row), row["issue_age"], run["vm21"]
    hybrid, qualified = contract.is_hybrid(), row["tax_status"] != "non_qualified"
    rider = contract.riders["gmib" if hybrid else "gmwb"]
    ever = {(0, 1): 0.95, (0, 0): 0.80, (1, 1): 0.85, (1, 0): 0.60}[hybrid, qualified]
    first = max(issue_age, 0 if hybrid else first_withdrawal_age(rider))
    bases = {issue_age: 1.0}
    for age in range(issue_age, 120):
        growth = 1 + rider.get("rollup", 0) * (age < rider.get("until_age", NEVER))
        bases[age + 1] = min(bases[age] * growth, rider.get("rollup_cap", INFINITE))
    if not hybrid and "rollup_cap" in rider:  # a base that is at its cap early has no growth to offer
        months_rolled = min(contract.k, max(12 * (rider.get("until_age", NEVER) - issue_age), 0))
        is_at_cap = contract.base["gmwb"] >= rider["rollup_cap"] * contract.premium["gmwb"]
        if is_at_cap and (1 + rider.get("rollup", 0)) ** (months_rolled / 12) < rider["rollup_cap"]:
            bases = dict.fromkeys(bases, 1.0)
    weights = dict.fromkeys(bases, 0.0)
    for age in range(first, min(121, rider.get("last_age", NEVER))):
        yearly = bases[age] * (contract.hybrid_rate() if hybrid else by_age(rider["rate"], age))
        balance = INFINITE if hybrid or rider.get("lifetime") else 1.0
        weights[age] = income(row["sex"], 12 * issue_age, 12 * age, 0.03, yearly, balance) ** 2 / (1 + (age < 60))
    total = sum(weights.values())
    weights = {age: weight * ever / total for age, weight in weights.items()}

    growth_ends = max(min(age for age, base in bases.items() if base == bases[120]), first)
    for at, share in [(growth_ends, 0.35 * (bases[120] > 1)), (settings.get("rmd_age", 73), 0.5 * qualified)]:
        later = sum(weight for age, weight in weights.items() if age > at)
        if weights.get(at) and later:
            weights[at] += share * (ever - sum(weight for age, weight in weights.items() if age <= at))
            room = ever - sum(weight for age, weight in weights.items() if age <= at)
            weights |= {age: weight * room / later for age, weight in weights.items() if age > at}

    every = settings.get("cohorts", {}).get("every", 2)
    weights = {
        age: sum(weights[age - back] for back in range(every)) for age in range(issue_age + every - 1, 121, every)
    }
    weights[None] = 1 - sum(weights.values())
    weights = {age: weight for age, weight in weights.items() if weight and (age or NEVER) >= contract.age(contract.k)}
    last = contract.age(min(contract.k + 12 * run["projection"]["years"], contract.maturity) - 1)
    projected_weights = defaultdict(float)  # to start after the projection is over is never to start
    for age, weight in weights.items():
        in_time = age and age <= last and age < rider.get("last_age", NEVER)
        projected_weights[age if in_time else None] += weight / sum(weights.values())
    return dict(projected_weights)


class Prescribed:
    """The expenses (6.C.2) and mortality (6.C.9) of every contract."""

    def expense_basis(self):
        treaties = rider_treaties(self.run, self.row).values()
        riders_assumed = any(treaty.get("direction") == "assumed" for treaty in treaties)
        administered = not (riders_assumed or self.product.get("standalone"))
        inflation, years = (0.02, 0) if self.run["vm21"]["edition"] == 2024 else (0.025, 10)
        cost = (100 if administered else 35) * (1 + inflation) ** years
        return {"per_contract": cost, "inflation": inflation, "of_account": 0.0007 * administered}

    def prescribed_death_rate(self, k):
        share = factor(self.run["vm21"]["edition"], self.mortality_class, self.row["sex"], self.age(k))
        return min(self.rate_on(BASIC_TABLE, k) * share, 1.0)

    def death_rate(self):
        return self.prescribed_death_rate(self.k)


class PayoutAnnuity(Prescribed, reference.PayoutAnnuity):
    @property
    def mortality_class(self):
        return "living" if self.row.get("payout_floor") else "other"


class Contract(Prescribed, reference.Contract):
    """One cohort. `starts` is its age at the first guaranteed withdrawal, or None for never."""

    def __init__(self, run, row, path=None, starts=None):
        super().__init__(run, row, path, path)
        self.starts, self.interest = starts, (1 + run["vm21"]["treasury_10y"] / 2) ** 2 - 1
        living = bool(set(self.riders) - {"gmdb"})
        rollup = self.riders.get("gmdb", {}).get("rollup")
        self.mortality_class = "living" if living else "rollup" if rollup else "other"
        self.simple_403b = row["tax_status"] == "403b" and not living
        self.deposit = row.get("recurring_premium", 0) * self.simple_403b
        self.charge_years = len(self.product.get("surrender_charges", ()))
        self.surrenders = self.share = None

    def is_hybrid(self):
        gmib = self.riders.get("gmib", {})
        return bool(gmib.get("rollup")) and gmib.get("withdrawals") == "dollar" and "gmwb" not in self.product

    def hybrid_rate(self):
        return self.run["vm21"].get("hybrid_withdrawal_rate", self.riders["gmib"]["rollup"])

    def is_deferring(self):
        return ("gmwb" in self.riders or self.is_hybrid()) and not self.has_started()

    def starts_withdrawing(self):
        return self.age(self.k) >= (self.starts or NEVER)

    def is_withdrawing(self):
        """In this policy year, as the cohort has chosen to."""
        if "gmwb" in self.riders:
            return self.gmwb_rate is not None or self.starts_withdrawing()
        return self.is_hybrid() and (self.has_started() or self.starts_withdrawing())

    def month(self, t):
        if t == 1 or self.k % 12 == 0:
            self.surrenders = self.surrender_rate()
            self.share = self.share_withdrawn()
        if self.k % 12 == 0 and self.k:
            age = self.age(self.k)
            self.deposit *= 0.9 if age < 55 else 0.8 if age < 70 else 0
        cash = super().month(t)
        if not (self.riders or self.account):
            self.lives = 0.0
        return cash

    def yearly_premium(self):
        return self.deposit

    def lapse_rate(self, year):
        return monthly(self.surrenders)

    def annuitant_death_rate(self, k):
        mortality = self.assumed["gmib_election"].get("mortality")
        return self.prescribed_death_rate(k) if mortality is None else self.rate_on(mortality, k)

    def value_of(self, due):
        """Of 1 paid to a survivor after `due` policy months."""
        born = 12 * self.row["issue_age"]
        return endowment(self.row["sex"], born + self.k, born + due, self.interest)

    def income_from(self, due, yearly, balance=INFINITE):
        born = 12 * self.row["issue_age"]
        return income(self.row["sex"], born + self.k, born + due, self.interest, yearly, balance)

    def policy_years(self, until):
        """From today: the policy months at which each starts and ends."""
        edges = [self.k, *range(self.k // 12 * 12 + 12, until, 12), until]
        return pairwise(edges) if until > self.k else ()

    def base_at(self, name, due):
        """With the account value standing still. A GMAB falls due before that day's ratchet."""
        base, terms = self.base[name], self.riders[name]
        for start, end in self.policy_years(due):
            base = self.rolled_up(name, base, start, end - start)
            if end % 12 == 0 and self.ratchets(name, start) and (name, end) != ("gmab", due):
                base = max(base, self.account) if terms.get("ratchet") else base
        return base

    def ratchets(self, name, k):
        return self.riders[name].get("ratchet") and self.age(k) < self.riders[name].get("until_age", NEVER)

    def death_gapv(self):
        terms, value = self.riders["gmdb"], 0.0
        rolled = self.base["gmdb"] if terms.get("rollup") else 0.0
        stepped = self.step_up if self.two_bases else self.base["gmdb"]
        least, extra = self.premium["gmdb"] * terms.get("at_least_premium", 0), self.earnings_enhancement()
        for start, end in self.policy_years(12 * (122 - self.row["issue_age"])):
            if self.age(start) <= 120:  # the table's last age
                rolled = self.rolled_up("gmdb", rolled, start, end - start)
            dying = self.value_of(start) / (1 + self.interest) ** ((end - start) / 12) - self.value_of(end)
            value += (max(rolled, stepped, least) + extra) * dying
            if self.ratchets("gmdb", start):
                stepped = max(stepped, self.account)
            elif end % (12 * terms.get("reset_years", NEVER)) == 0 and self.age(start) < terms.get("until_age", NEVER):
                stepped = self.account
        return value

    def accumulation_gapv(self):
        terms = self.riders["gmab"]
        term = 12 * terms.get("term_years", NEVER)
        due = min(self.k // term * term + term, self.maturity if terms.get("at_maturity") else INFINITE)
        return self.base_at("gmab", due) * self.value_of(due) if due <= self.maturity else 0.0

    def income_gapv(self):
        terms = self.riders["gmib"]
        opens, certain_years = max(12 * terms.get("waiting_years", 0), 1), terms.get("certain_years", 10)
        due = min(12 * -(-max(self.k, opens) // 12), self.maturity)
        if due < opens or self.age(due) > terms.get("last_age", NEVER):
            return 0.0
        certain = sum((1 + self.interest) ** -year for year in range(certain_years)) * self.value_of(due)
        annuity = certain + self.income_from(due + 12 * certain_years, 1)
        return self.base_at("gmib", due) * purchase_rate(terms, self.row["sex"], self.age(due)) * annuity

    def withdrawal_gapv(self):
        terms, due, balance = self.riders["gmwb"], self.k, self.balance
        if self.gmwb_rate is None:
            due = max(due, 12 * (first_withdrawal_age(terms) - self.row["issue_age"]))
        if due >= self.maturity:
            return 0.0
        if due > self.k and terms.get("ratchet_balance") and self.ratchets("gmwb", self.k):
            balance = max(balance, self.account)
        rate = self.gmwb_rate or by_age(terms["rate"], self.age(due))
        return self.income_from(due, self.base_at("gmwb", due) * rate, balance)

    def gapvs(self):
        """6.C.3, for the riders in force."""
        ways = {
            "gmdb": ("gmdb", self.death_gapv),
            "gmab": ("gmab", self.accumulation_gapv),
            "gmib": ("gmib", self.income_gapv),
            "gmwb": ("withdrawal", self.withdrawal_gapv),
        }
        gapvs = {name: value() for rider, (name, value) in ways.items() if rider in self.riders}
        if self.is_hybrid():
            gapvs["withdrawal"] = self.income_from(self.k, self.hybrid_rate() * self.base["gmib"])
        return gapvs

    def surrender_rate(self):
        """6.C.6, for the policy year."""
        year, age, gmab = self.k // 12 + 1, self.age(self.k), self.product.get("gmab", {})
        if year - 1 == gmab.get("term_years") and not set(self.riders) - {"gmdb"}:
            return 0.5
        period = 0 if year <= (self.charge_years or 3) else 1 if year == self.charge_years + 1 else 2
        scale = {"gmdb": 0.75, "gmab": 1.5}
        itms = (
            [scale.get(name, 1) * gapv / self.account for name, gapv in self.gapvs().items()] if self.account else [9]
        )
        table = SURRENDERS[self.run["vm21"]["edition"]]
        rate = min(table[min(max(int(itm * 4) - 1, 0), 7)][period] for itm in itms or [0]) / 100
        if self.simple_403b:
            rates = (2, 4, 4) if age < 60 else (4, 11, 8) if age < 75 else (2, 5, 5)
            rate = min(rate, rates[period if self.charge_years else 2] / 100)
        return rate * (0.6 if self.is_withdrawing() else 1)

    def election_rate(self, t, can_elect, last_chance):
        """6.C.7."""
        if not self.account:
            return "gmwb" not in self.riders and self.base["gmib"] > 0
        if not can_elect:
            return 0
        terms, gapvs = self.riders["gmib"], self.gapvs()
        own = gapvs.pop("gmib")
        band = max(int(4 * own / self.account) - 3, 0)
        if not self.is_hybrid():
            rate = min(band, 5) * (0.05 if self.k == 12 * max(terms.get("waiting_years", 0), 1) else 0.025)
        else:
            withdrawal = gapvs.pop("withdrawal")
            if self.k > min(12 * (terms.get("last_age", NEVER) - self.row["issue_age"]), self.maturity) - 36:
                rate = min(band, 7) * 0.05
            else:
                rate = min(band, 5) * 0.005 if own >= withdrawal else 0.0025 * (band > 0)
        return min(rate / 2, 0.125) if max(gapvs.values(), default=0) > own else rate

    def share_withdrawn(self):
        """6.C.4, when no guarantee sets the amount."""
        age, riders = self.age(self.k), self.riders
        if self.simple_403b:
            rate = 0.005 if age < 60 else 0.02 if age < 70 else 0.03 if age < 75 else 0.04
        elif "gmib" in riders:
            rate = 0.015 if riders["gmib"].get("rollup") else 0.02
        else:
            rate = 0.02 if "gmab" in riders or riders.get("gmdb", {}).get("rollup") else 0.035
        return min(rate, self.product.get("free_withdrawal", 0)) if self.k // 12 < self.charge_years else rate

    def withdrawal_due(self):
        automatic = self.row.get("automatic_withdrawal")
        if gmwb := self.riders.get("gmwb"):
            if self.gmwb_rate is None and not self.account and self.age(self.k) >= first_withdrawal_age(gmwb):
                self.gmwb_rate = by_age(gmwb["rate"], self.age(self.k))
            return self.guaranteed_withdrawal(0.9 if gmwb.get("lifetime") else 0.7) if self.gmwb_rate else 0.0
        if self.is_hybrid():
            most = self.hybrid_rate() * self.base["gmib"]
            due = min(automatic, most) if automatic else 0.9 * most * self.is_withdrawing()
        else:
            due = automatic if automatic and "gmwb" not in self.product else self.share * self.account
        return min(due / 12, self.account)


def books(run, rows, path):
    """A block on the prescribed assumptions, with each row's cohorts added up."""
    months = 12 * run["projection"]["years"]

    def project(row):
        if "payout" in run["products"][row["product"]]:
            return projected(PayoutAnnuity(run, row, path, path), months)
        total = defaultdict(lambda: np.zeros(months + 1))
        for starts, weight in (cohort_weights(run, row) if Contract(run, row).is_deferring() else {None: 1}).items():
            for line, amounts in projected(Contract(run, row, path, starts), months).items():
                total[line] += weight * amounts
        return total

    return Books(run, rows, path, project)
