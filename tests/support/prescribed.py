"""VM-21 Section 6.C for one contract, worked independently: plain Python, direct sums, and no code of the engine.

A case is a product and a row as a user writes them, with one fund. Only the published mortality tables are borrowed.
"""

from functools import cache
from types import SimpleNamespace

from seriatim.files.mortality import load_scale, load_table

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
NEVER = 9999


@cache
def _published(sex):
    return load_table(f"soa:{2581 + (sex == 'F')}").ultimate, load_scale(f"soa:{2583 + (sex == 'F')}").by_age


def basic_rate(sex, age, year):
    rates, scale = _published(sex)
    return rates[age] * (1 - (scale[age] if age < len(scale) else 0)) ** (year - 2012) if age <= 120 else 1.0


def factor(edition, kind, sex, age):
    if edition == 2026:
        return float(FACTORS[kind, sex].split()[age - 57]) / 100
    if kind == "living":
        return min(0.8 + 0.015 * max(age - 65, 0), 1.1)
    return 1 + 0.02 * max(age - 65, 0) if age <= 75 else max(1.2 - 0.01 * (age - 75), 1.1)


@cache
def endowment(sex, now, later, interest):
    """The value at `now` of 1 paid at `later` if alive. Both are ages in months."""
    value = (1 + interest) ** ((now - later) / 12)
    for age in range(now // 12, -(-later // 12)):
        months = min(later, 12 * age + 12) - max(now, 12 * age)
        value *= (1 - basic_rate(sex, age, 2017)) ** (months / 12)
    return value


def income(sex, now, starts, interest, yearly, balance=float("inf")):
    value = 0.0
    for age in range(starts, 122 * 12, 12):
        paid = min(yearly, balance)
        balance -= paid
        value += paid * endowment(sex, now, age, interest)
    return value


def rate_for(rates, age):
    return rates[max(listed for listed in rates if listed <= age)] if isinstance(rates, dict) else rates


def cohort_weights(product, row, rmd_age=73, every=1):
    """By age at the first withdrawal, from the attained age. None is for those who never withdraw."""
    hybrid, issue_age = "gmwb" not in product, row["issue_age"]
    rider, qualified = product["gmib" if hybrid else "gmwb"], row["tax_status"] != "non_qualified"
    ever = {(0, 1): 0.95, (0, 0): 0.80, (1, 1): 0.85, (1, 0): 0.60}[hybrid, qualified]
    rates, until = rider["rollup"] if hybrid else rider["rate"], rider.get("until_age", NEVER)
    first = min(rates) if isinstance(rates, dict) else rider.get("start_age", 0)
    weights = dict.fromkeys(range(issue_age, 121), 0.0)
    for age in range(max(first, issue_age), min(121, rider.get("last_age", NEVER))):
        yearly = rate_for(rates, age) * (1 + rider.get("rollup", 0)) ** (min(age, until) - issue_age)
        balance = float("inf") if hybrid or rider.get("lifetime") else 1.0
        gapv = income(row["sex"], 12 * issue_age, 12 * age, 0.03, yearly, balance)
        weights[age] = gapv**2 * (0.5 if age < 60 else 1)
    total = sum(weights.values())
    weights = {age: weight * ever / total for age, weight in weights.items()}
    bumps = [(until, 0.35)] * bool(rider.get("rollup") and until < NEVER) + [(rmd_age, 0.5)] * qualified
    for at, share in bumps:
        weights[at] += share * (ever - sum(weight for age, weight in weights.items() if age <= at))
        room = ever - sum(weight for age, weight in weights.items() if age <= at)
        later = sum(weight for age, weight in weights.items() if age > at)
        weights |= {age: weight * room / later for age, weight in weights.items() if age > at}
    kept = range(issue_age + every - 1, 121, every)
    weights = {age: sum(weights[age - back] for back in range(every)) for age in kept}
    weights[None] = 1 - sum(weights.values())
    attained = issue_age + _elapsed(row) // 12
    weights = {age: weight for age, weight in weights.items() if weight and (age is None or age >= attained)}
    return {age: weight / sum(weights.values()) for age, weight in weights.items()}


def _elapsed(row):
    return 12 * (2025 - row["issue_date"].year) + 12 - row["issue_date"].month


class Contract:
    """`starts` is the age at the first guaranteed withdrawal, None for never, or "started"."""

    def __init__(self, product, row, edition, interest, starts=None):
        self.product, self.row, self.edition, self.interest, self.starts = product, row, edition, interest, starts
        names = [name for name in ("gmdb", "gmab", "gmib", "gmwb") if name in product]
        usual = {"charge": 0, "rollup": 0, "ratchet": False, "until_age": NEVER, "withdrawals": "proportional"}
        self.riders = {name: SimpleNamespace(**usual | product[name]) for name in names}
        self.bases = {name: row[f"{name}_base"] for name in names}
        self.stepped = row.get("gmdb_ratchet_base", 0.0)  # a GMDB's second base
        self.premium, self.balance = row.get("premium", 0.0), row.get("gmwb_balance", float("inf"))
        self.account, self.k, self.sex = row["fund_a"], _elapsed(row), row["sex"]
        self.living = bool(set(names) - {"gmdb"})
        self.simple = row["tax_status"] == "403b" and not self.living
        self.hybrid = "gmib" in names and self.riders["gmib"].rollup and self.riders["gmib"].withdrawals == "dollar"
        self.locked = None
        if starts == "started" and "gmwb" in names:
            gmwb = self.riders["gmwb"]
            self.locked = rate_for(gmwb.rate, max(gmwb.start_age, row["issue_age"]))

    def age(self, k):
        """After `k` policy months."""
        return self.row["issue_age"] + k // 12

    def grown(self, name, base, k):
        """In the policy month that follows month `k`."""
        rider = self.riders[name]
        if self.age(k) >= rider.until_age or (name == "gmwb" and self.locked):
            return base
        ceiling = max(base, getattr(rider, "rollup_cap", 0) * self.premium or float("inf"))
        return min(base * (1 + rider.rollup) ** (1 / 12), ceiling)

    def base_at(self, name, due):
        base, rider = self.bases[name], self.riders[name]
        for k in range(self.k, due):
            base = self.grown(name, base, k)
            if rider.ratchet and k % 12 == 11 and self.age(k) < rider.until_age:
                base = max(base, self.account)
        return base

    def gapvs(self):
        born = 12 * self.row["issue_age"]
        now, found, sex, interest = born + self.k, {}, self.sex, self.interest
        if gmdb := self.riders.get("gmdb"):
            base, stepped, since, found["gmdb"] = self.bases["gmdb"], self.stepped, now, 0.0
            for k in range(self.k, 122 * 12 - born):
                base = self.grown("gmdb", base, k)
                if k % 12 == 11:
                    end = born + k + 1
                    dying = endowment(sex, now, since, interest) * (1 + interest) ** ((since - end) / 12)
                    found["gmdb"] += max(base, stepped) * (dying - endowment(sex, now, end, interest))
                    since = end
                    if gmdb.ratchet and self.age(k) < gmdb.until_age:
                        stepped = max(stepped, self.account)
        if gmab := self.riders.get("gmab"):
            due = 12 * gmab.term_years
            found["gmab"] = self.base_at("gmab", due) * endowment(sex, now, born + due, interest)
        if gmib := self.riders.get("gmib"):
            due = max(12 * gmib.waiting_years, 12 * -(-self.k // 12))
            certain = sum((1 + interest) ** -year for year in range(10)) * endowment(sex, now, born + due, interest)
            annuity = certain + income(sex, now, born + due + 120, interest, 1)
            found["gmib"] = self.base_at("gmib", due) * rate_for(gmib.purchase_rates, self.age(due)) * annuity
            if self.hybrid:
                found["withdrawal"] = income(sex, now, now, interest, gmib.rollup * self.bases["gmib"])
        if gmwb := self.riders.get("gmwb"):
            first = min(gmwb.rate) if isinstance(gmwb.rate, dict) else gmwb.start_age
            due = self.k if self.locked else max(self.k, 12 * first - born)
            yearly = self.base_at("gmwb", due) * (self.locked or rate_for(gmwb.rate, self.age(due)))
            found["withdrawal"] = income(sex, now, born + due, interest, yearly, self.balance)
        return found

    def withdrawing(self):
        guaranteed = "gmwb" in self.riders or (self.hybrid and "gmib" in self.riders)
        return guaranteed and (self.starts == "started" or self.age(self.k) >= (self.starts or NEVER))

    def surrender_rate(self):
        year, age, charges = self.k // 12 + 1, self.age(self.k), len(self.product.get("surrender_charges", ()))
        if year - 1 == self.product.get("gmab", {}).get("term_years") and not set(self.riders) - {"gmdb"}:
            return 0.5
        period = 0 if year <= (charges or 3) else 1 if year == charges + 1 else 2
        scale = {"gmdb": 0.75, "gmab": 1.5}
        itms = [scale.get(name, 1) * gapv / self.account for name, gapv in self.gapvs().items()] or [0]
        rate = min(SURRENDERS[self.edition][min(max(int(itm * 4) - 1, 0), 7)][period] for itm in itms) / 100
        if self.simple:
            rate = min(rate, ((2, 4, 4) if age < 60 else (4, 11, 8) if age < 75 else (2, 5, 5))[period] / 100)
        return rate * (0.6 if self.withdrawing() else 1)

    def annuitization_rate(self):
        gmib, gapvs = self.riders["gmib"], self.gapvs()
        band = max(int(4 * gapvs["gmib"] / self.account) - 3, 0)
        if not self.hybrid:
            rate = min(band, 5) * (0.05 if self.k == 12 * gmib.waiting_years else 0.025)
        elif self.age(self.k) > gmib.last_age - 3:
            rate = min(band, 7) * 0.05
        else:
            rate = min(band, 5) * 0.005 if gapvs["gmib"] >= gapvs["withdrawal"] else 0.0025 * (band > 0)
        return min(rate / 2, 0.125) if gapvs.get("gmdb", 0) > gapvs["gmib"] else rate

    def share_withdrawn(self):
        age, riders = self.age(self.k), self.riders
        if self.simple:
            rate = 0.005 if age < 60 else 0.02 if age < 70 else 0.03 if age < 75 else 0.04
        elif "gmib" in riders:
            rate = 0.015 if riders["gmib"].rollup else 0.02
        else:
            rate = 0.02 if "gmab" in riders or ("gmdb" in riders and riders["gmdb"].rollup) else 0.035
        in_charge_period = self.k // 12 < len(self.product.get("surrender_charges", ()))
        return min(rate, self.product.get("free_withdrawal", 0)) if in_charge_period else rate

    def withdraw(self):
        """Gives what the company pays."""
        automatic, gmwb = self.row.get("automatic_withdrawal"), self.riders.get("gmwb")
        if gmwb:
            most = (self.locked or 0) * self.bases["gmwb"]
            due = min(automatic, most) if automatic else most * (0.9 if self.balance == float("inf") else 0.7)
            due = min((due if self.account else most) / 12, self.balance)
            self.balance -= due
            if not self.balance:
                del self.riders["gmwb"], self.bases["gmwb"]
        elif self.hybrid and "gmib" in self.riders:
            due = min(0.9 * self.riders["gmib"].rollup * self.bases["gmib"] / 12 * self.withdrawing(), self.account)
        else:
            due = min((automatic or self.share_withdrawn() * self.account) / 12, self.account)
        taken = min(due, self.account)
        left = 1 if not due else 1 - taken / self.account if self.account else 0
        for name in set(self.bases) - {"gmwb"}:
            dollar = self.riders[name].withdrawals == "dollar"
            self.bases[name] = max(self.bases[name] - due, 0) if dollar else self.bases[name] * left
        self.stepped, self.premium, self.account = self.stepped * left, self.premium * left, self.account - taken
        return due - taken

    def income_cost(self):
        """On the tests' company basis: nobody dies, and the income is priced at 5%."""
        gmib, age = self.riders["gmib"], self.age(self.k)
        return self.bases["gmib"] * rate_for(gmib.purchase_rates, age) * sum(1.05**-n for n in range(122 - age))

    def project(self, growth):
        """The general account's cash flow, the separate account and the cash value, by month from 1."""
        lives, deposit, months = 1.0, self.row.get("recurring_premium", 0) * self.simple, []
        gmdb = self.riders.get("gmdb")
        kind = "living" if self.living else "rollup" if gmdb and gmdb.rollup else "other"
        first, inflation = (100, 1.02) if self.edition == 2024 else (100 * 1.025**10, 1.025)
        charges = [*self.product.get("surrender_charges", ()), *[0] * 99]
        for t, factor_of_month in enumerate(growth):
            age, year = self.age(self.k), self.row["issue_date"].year + self.k // 12
            if t == 0 or self.k % 12 == 0:
                surrenders = self.surrender_rate() if self.account else 0
                deposit *= 1 if self.k % 12 else 0.9 if age < 55 else 0.8 if age < 70 else 0
            self.account *= factor_of_month
            flow = -lives * (first * inflation ** (t // 12) + 0.0007 * self.account) / 12
            fees = self.account * self.product["account_charge"] + self.product.get("contract_fee", 0)
            for name, rider in self.riders.items():
                fees += rider.charge * max(self.bases[name], self.stepped * (name == "gmdb"))
            fees = min(fees / 12, self.account)
            self.account -= fees
            flow += lives * fees

            gmwb = self.riders.get("gmwb")
            if gmwb and not self.locked and self.withdrawing():
                self.locked = rate_for(gmwb.rate, age)
            self.bases = {name: self.grown(name, base, self.k) for name, base in self.bases.items()}
            if gmwb and not self.locked and not self.account:
                self.locked = rate_for(gmwb.rate, age)
            self.account += deposit / 12
            self.bases = {name: base + deposit / 12 for name, base in self.bases.items()}
            flow -= lives * self.withdraw()

            q = basic_rate(self.sex, age, year) * factor(self.edition, kind, self.sex, age)
            deaths = lives * (1 - (1 - q) ** (1 / 12))
            flow -= deaths * max(self.bases.get("gmdb", 0) - self.account, self.stepped - self.account, 0)
            lives -= deaths
            self.k += 1
            lives, paid = self.end_month(lives, age)
            lapses = lives * (1 - (1 - surrenders) ** (1 / 12)) * (self.account > 0)
            lives -= lapses
            charge = charges[self.k // 12] * (1 - self.product.get("free_withdrawal", 0))
            flow += lapses * self.account * charge - paid
            months.append((flow, lives * self.account, lives * self.account * (1 - charge)))
        return months

    def end_month(self, lives, age):
        paid, gmab, gmib = 0.0, self.riders.get("gmab"), self.riders.get("gmib")
        if gmab and self.k == 12 * gmab.term_years:
            paid = lives * max(self.bases["gmab"] - self.account, 0)
            self.account = max(self.account, self.bases.pop("gmab"))
            del self.riders["gmab"]
        for name, rider in self.riders.items():
            if self.k % 12 == 0 and rider.ratchet and age < rider.until_age:
                if name == "gmdb" and rider.rollup:
                    self.stepped = max(self.stepped, self.account)
                else:
                    self.bases[name] = max(self.bases[name], self.account)
        if gmib:
            exercisable = self.k % 12 == 0 and self.k >= 12 * gmib.waiting_years
            elections = lives * (1 if not self.account else self.annuitization_rate() if exercisable else 0)
            paid += elections * max(self.income_cost() - self.account, 0)
            lives -= elections
            if self.age(self.k) == gmib.last_age:
                del self.riders["gmib"], self.bases["gmib"]
        return lives * bool(self.riders or self.account), paid


def scenario_reserve(product, row, edition, interest, earned, growth, every):
    """Before the cash value floor."""
    starts = {"started": 1.0}
    contract = Contract(product, row, edition, interest)
    if ("gmwb" in product or contract.hybrid) and not (row["withdrawals_started"] or row.get("automatic_withdrawal")):
        starts = cohort_weights(product, row, every=every)
    total = [[0.0, 0.0, 0.0] for _ in growth]
    for age, weight in starts.items():
        for month, amounts in zip(total, Contract(product, row, edition, interest, age).project(growth), strict=True):
            month[:] = [so_far + weight * amount for so_far, amount in zip(month, amounts, strict=True)]
    greatest, income_so_far = -row["fund_a"], 0.0
    for t, (flow, separate, cash_value) in enumerate(total, 1):
        v = (1 + earned) ** (-t / 12)
        income_so_far += v * flow
        if t % 12 == 0:
            greatest = max(greatest, v * (cash_value * (t == len(total)) - separate) - income_so_far)
    return row["fund_a"] + greatest
