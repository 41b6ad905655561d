"""One contract through a Standard Scenario in plain Python, from the rules' text. It shares no code with the kernel.

The contract's own terms are those of the reference for the company's projection. Funds are named for their class.
"""

from collections import defaultdict
from functools import cache

from .reference import Contract
from .reference_terms import INFINITE, by_age, first_withdrawal_age, published_rate, purchase_rate, share_on_books

FUND_EXPENSES = {"equity": 0.008, "bond": 0.004, "balanced": 0.006}
RETURNS = {  # the drop, year 1, years 2 to 5, and later
    "ag43": {
        "equity": (-0.135, 0, 0.04, 0.055),
        "bond": (0, 0, 0.0485, 0.0485),
        "balanced": (-0.081, 0, 0.0434, 0.0524),
    },
    "c3p2": {"equity": (-0.20, 0, 0.03, 0.03), "bond": (0, 0, 0.0485, 0.0485), "balanced": (-0.12, 0, 0.0374, 0.0374)},
}
AGGREGATE_TERMS = {"annual_deductible", "annual_cap", "lifetime_cap"}


def prescribed_death_rate(basis, sex, age):
    """Graded from the 1994 MGDB table."""
    share = 0.7 + 0.01 * max(age - 85, 0) if basis == "ag43" else 0.8 + 0.01 * max(age - 95, 0)
    return min(share, 1) * (published_rate("soa:883" if sex == "M" else "soa:882", age) or 1.0)


def annuitant_death_rate(sex, age):
    return published_rate("soa:887" if sex == "M" else "soa:886", age) or 1.0


@cache
def _discounted_survivors(table, sex, issue_age, rate):
    """By policy month. `table` is a basis, or "annuitant"."""
    survivors = [1.0]
    for k in range(12 * (125 - issue_age)):
        age = issue_age + k // 12
        q = annuitant_death_rate(sex, age) if table == "annuitant" else prescribed_death_rate(table, sex, age)
        survivors.append(survivors[-1] * ((1 - q) / (1 + rate)) ** (1 / 12))
    return survivors


class _Stayer(Contract):
    """What happens to one contract that neither dies, lapses nor elects."""

    def __init__(self, basis, run, row, rate):
        super().__init__(run, row, None, None)
        self.basis, self.rate, self.sex, self.lives = basis, rate, row["sex"], 1.0
        self.treaties = {name: terms for name, terms in self.treaties.items() if not AGGREGATE_TERMS & set(terms)}
        self.starts = INFINITE  # the policy month after which the GMWB is drawn
        if gmwb := self.riders.get("gmwb"):
            start_age = max(first_withdrawal_age(gmwb), self.age(self.k))
            self.starts = self.k if self.has_started() else 12 * (start_age - self.age(0))
            self.withdrawal_rate = self.gmwb_rate or by_age(gmwb["rate"], start_age)
            self.gmwb_rate = None

    def endowment(self, start, end, table):
        survivors = _discounted_survivors(table, self.sex, self.age(0), self.rate)
        return survivors[end] / survivors[start] if survivors[end] else 0.0

    def surrender_charge(self, k):
        schedule = self.product.get("surrender_charges", [])
        return schedule[k // 12] if k // 12 < len(schedule) and k < self.maturity else 0.0

    def dates_after(self, k):
        """The anniversaries to come, and maturity."""
        return [*range(k // 12 * 12 + 12, self.maturity, 12), self.maturity] if k < self.maturity else []

    def carvm(self, free):
        """The greatest present value, its years from today, and its surrender charge over today's account."""
        if not self.account:
            return 0.0, 0.0, 0.0
        for_riders = sum(terms.get("charge", 0) * self.guarantee(name) for name, terms in self.riders.items())
        growth = 1 + self.rate - self.product.get("account_charge", 0) - for_riders / self.account
        candidates, alive, died, last = [], 1.0, 0.0, self.k
        for k in [self.k, *self.dates_after(self.k)]:
            years = (k - self.k) / 12
            account = (self.account - self.fixed) * growth**years
            account += self.fixed * (1 + self.product.get("guaranteed_rate", 0)) ** years
            deaths = alive * (1 - (1 - annuitant_death_rate(self.sex, self.age(last))) ** ((k - last) / 12))
            alive, died, last = alive - deaths, died + deaths * account / (1 + self.rate) ** years, k
            charge = account * self.surrender_charge(k) * (1 - free)
            value = died + alive * (account - charge) / (1 + self.rate) ** years
            candidates.append((value, years, charge / self.account))
        return max(candidates, key=lambda candidate: candidate[0])

    def base_at(self, name, due):
        base, k = self.base[name], self.k
        due = min(due, self.starts) if name == "gmwb" else due
        while k < due:
            end = min(k // 12 * 12 + 12, due)
            base, k = self.rolled_up(name, base, k, end - k), end
        return base

    def income_reserve(self, k):
        terms = self.riders["gmib"]
        certain, birthday = terms.get("certain_years", 10), k // 12 * 12
        annuity = sum((1 + self.rate) ** -year for year in range(certain))
        annuity += sum(
            self.endowment(birthday, birthday + 12 * year, "annuitant") for year in range(certain, 120 - self.age(k))
        )
        return self.base_at("gmib", k) * purchase_rate(terms, self.sex, self.age(k)) * annuity

    def election_dates(self):
        terms = self.riders["gmib"]
        last = 12 * (terms.get("last_age", INFINITE) - self.age(0))
        return [k for k in self.dates_after(self.elapsed) if 12 * terms.get("waiting_years", 0) <= k <= last]

    def current_values(self):
        values, k = {}, self.k
        if gmab := self.riders.get("gmab"):
            term = 12 * gmab.get("term_years", 999)
            dates = [
                date
                for date in self.dates_after(k)
                if date % term == 0 or (date == self.maturity and gmab.get("at_maturity"))
            ]
            if dates:
                values["gmab"] = self.base_at("gmab", dates[0]) * self.endowment(k, dates[0], self.basis)
        if "gmib" in self.riders and (dates := [date for date in self.election_dates() if date >= k]) and k < dates[-1]:
            values["gmib"] = self.income_reserve(dates[0]) * self.endowment(k, dates[0], self.basis)
        if "gmwb" in self.riders:
            start = max(k, self.starts)
            payment, left, paid = self.base_at("gmwb", start) * self.withdrawal_rate / 12, self.balance, 0.0
            annuitants = _discounted_survivors("annuitant", self.sex, self.age(0), self.rate)
            for survivors in annuitants[start + 1 : self.maturity + 1]:
                paid += survivors * min(payment, left)
                left = max(left - payment, 0)
            values["gmwb"] = paid and paid / annuitants[start] * self.endowment(k, start, self.basis)
        return values

    def charge_variable_funds(self, amount):
        """They bear their share of it, and nothing is taken from the fixed account."""
        if self.account:
            self.scale_funds(dict.fromkeys(FUND_EXPENSES, max(1 - amount / self.account, 1e-200)))
            self.account *= self.account > 1e-9

    def earn_returns(self, years):
        product, year = self.product, (self.k - self.elapsed) // 12 + 1
        factors = {}
        for name, expense in FUND_EXPENSES.items():
            gross = RETURNS[self.basis][name][1 if year == 1 else 2 if year <= 5 else 3]
            factors[name] = (1 + gross - expense - product.get("account_charge", 0)) ** years
        floor = 0.04 if self.basis == "ag43" else 0.035
        fixed = (1 + min(max(product.get("guaranteed_rate", 0), floor), product.get("credited_rate", 0))) ** years
        if not self.account and (variable := sum(self.mix[name] for name in factors)):  # it keeps its last split
            fixed = sum(self.mix[name] * factor for name, factor in factors.items()) / variable
        self.scale_funds(factors | {"fixed account": fixed})

    def margin(self, account, variable, years, fee, charges, late):
        death, living = charges.get("gmdb"), [charge for name, charge in charges.items() if name != "gmdb"]
        if self.product.get("standalone") or not account:
            return sum(charges.values())
        if self.basis == "ag43":
            margin = 0.002 * account * years
            margin += max(0.002 * account * years, sum(living)) if living else 0
            margin += max(0.002 * account * years, death) if death is not None else 0
        else:
            margin = 0.001 * account * years + max(0.002 * account * years, sum(charges.values()))
        if late:
            everything = (account - fee) * self.product.get("account_charge", 0) * years + fee + sum(charges.values())
            half = max(everything - margin, 0) / 2
            margin += (half if self.basis == "ag43" else min(half, 0.0065 * account * years)) * variable / account
            margin += 0.004 * (account - variable) * years
        sharing = self.assumed.get("revenue_sharing", {}).get("guaranteed", 0)
        return margin + (sharing * variable * years if self.basis == "ag43" else 0)

    def withdrawal_in(self, years, reduces_gmib):
        automatic = self.row.get("automatic_withdrawal", 0) * years
        if "gmwb" not in self.riders:
            return min(automatic, self.account)
        if self.k < self.starts:
            return 0.0
        age, most = self.age(self.k), self.base["gmwb"] * self.withdrawal_rate * years
        share = (0.5 if age < 50 else 0.75 if age < 60 else 1.0) - (0.25 if reduces_gmib else 0)
        return min(max(most * share, min(automatic, most)) if self.account else most, self.balance)

    def walk(self, reducing=None):
        _, duration, unamortized = self.carvm(free=0)
        self.scale_funds({name: 1 + RETURNS[self.basis][name][0] for name in FUND_EXPENSES})
        months = range(self.k + 1, self.maturity)
        steps = []
        for end in [*(end for end in months if end % 12 == 0 or (end - self.elapsed) % 12 == 0), self.maturity]:
            late = not self.surrender_charge(self.k)
            if self.basis == "ag43":
                late = ((self.k + end) / 2 - self.elapsed) / 12 > duration + 100 * unamortized + 1e-9
            steps.append(self.step(end, late, bool(reducing and reducing[len(steps)])))
        return steps

    def step(self, end, late, reduces_gmib):
        """`flows` has the amounts of one contract, by the event that causes them."""
        years, age, flows = (end - self.k) / 12, self.age(self.k), defaultdict(lambda: defaultdict(float))
        opening, variable = self.account, self.account - self.fixed
        values = self.current_values() if self.basis == "ag43" else {}
        step = {"k": self.k, "end": end, "opening": opening, "values": values, "flows": flows, "short": {}}
        self.pay_treaty_premiums(flows["month"])

        fee = min(self.product.get("contract_fee", 0) * years, opening)
        self.charge_variable_funds(fee)
        self.earn_returns(years)
        charges = {name: self.guarantee(name) * terms.get("charge", 0) * years for name, terms in self.riders.items()}
        if (due := sum(charges.values())) > self.account:
            charges = {name: charge * self.account / due for name, charge in charges.items()}
        self.charge_variable_funds(due)
        step["margin"] = self.margin(opening, variable, years, fee, charges, late)

        self.base = {name: self.base_at(name, end) for name in self.riders}
        step["withdrawal"] = self.withdrawal_in(years, reduces_gmib or values.get("gmib", 0) > opening)
        self.withdraw(step["withdrawal"], flows["gmwb"])
        self.claim(flows["gmdb"], "gmdb", 1, self.death_benefit() - self.account)

        self.k = end
        guaranteed = self.base.get("gmab")
        self.accumulation_benefit(end == self.maturity, flows["gmab"])
        step["short"]["gmab"] = flows["gmab"]["gmab_claims"] / guaranteed if guaranteed else 0
        if end % 12 == 0:
            self.ratchet(age)
        if "gmib" in self.riders and end in (dates := self.election_dates()):
            income = self.income_reserve(end)
            self.claim(flows["gmib"], "gmib", 1, max(income - self.account, 0))
            step["short"]["gmib"] = flows["gmib"]["gmib_claims"] / income if income else 0
            rivals = [value for name, value in self.current_values().items() if name != "gmib"]
            step |= {"income": income, "rivals": rivals, "last_chance": end == dates[-1]}
        if self.age(end) >= self.riders.get("gmib", {}).get("last_age", INFINITE):
            del self.riders["gmib"]
        cost = {name: flows[name][f"{name}_claims"] for name in ("gmdb", "gmab", "gmib", "gmwb")}
        return step | {"account": self.account, "cost": cost}


class Worked:
    """A row, net of reinsurance. `rate` is the discount rate, and `by_year` the present value of net revenue so far."""

    def __init__(self, basis, run, row, rate, tax=0.0):
        self.basis, self.row, self.rate, self.tax = basis, row, rate, tax
        self.today = _Stayer(basis, run, row, rate)
        self.steps = _Stayer(basis, run, row, rate).walk()
        if basis == "c3p2" and {"gmib", "gmwb"} <= self.today.riders.keys():
            ahead = [any(later["cost"]["gmib"] for later in self.steps[n:]) for n in range(len(self.steps))]
            self.steps = _Stayer(basis, run, row, rate).walk(ahead)
        self.share, self.assumed = share_on_books(run, row)
        self._decrement()

        held = self.share * row.get("count", 1) * (not self.today.product.get("standalone"))
        self.cash_value = held * self.today.cash_value()
        self.basic_reserve = held * self.today.carvm(self.today.product.get("free_withdrawal", 0))[0]
        self.basic_adjusted_reserve = held * self.today.carvm(free=0)[0]

    def reserve(self):
        """AG 43's, before any credit for hedges or aggregate reinsurance."""
        if not self.today.riders:
            return self.basic_reserve
        return max(self.cash_value, self.basic_adjusted_reserve + self.shortfall)

    def _moneyness(self, n):
        step, ahead = self.steps[n], self.steps[n:]
        if self.basis == "ag43":
            return {
                name: value / step["opening"] - 1 if step["opening"] else value
                for name, value in step["values"].items()
            }
        furthest = {name: max(later["short"].get(name, 0) for later in ahead) for name in ("gmab", "gmib")}
        withdrawals = sum(later["withdrawal"] for later in ahead)
        return furthest | {"gmwb": self._dollars(n)["gmwb"] / withdrawals if withdrawals else 0}

    def _dollars(self, n):
        costs = {name: [0, *(later["cost"][name] for later in self.steps[n:])] for name in ("gmab", "gmib", "gmwb")}
        return {"gmab": max(costs["gmab"]), "gmib": max(costs["gmib"]), "gmwb": sum(costs["gmwb"])}

    def _election(self, n):
        step = self.steps[n]
        if not step["cost"]["gmib"]:
            return 0
        worth, rivals, rate = step["income"], step["rivals"], 0.15
        if self.basis == "c3p2":
            worth, rivals = self._dollars(n)["gmib"], [self._dollars(n + 1)[name] for name in ("gmab", "gmwb")]
        else:
            rate = 0.25 if worth >= 1.2 * step["account"] else 0.15 if worth >= 1.1 * step["account"] else 0.05
        if any(rival > worth for rival in rivals):
            return 0
        return 1 if step["last_chance"] else rate

    def _lapse(self, n):
        moneyness = {name: value for name, value in self._moneyness(n).items() if value > 0}
        rates = (0.05, 0.10, 0.10, 0.10)
        if "gmab" in moneyness:
            rates = (0.02, 0.02, 0, 0) if self.basis == "ag43" else (0, 0, 0, 0)
        elif moneyness:
            rates = (0.03, 0.07, 0.05, 0.02)
        furthest = max(moneyness.values(), default=0)
        charged = self.today.surrender_charge(self.steps[n]["k"])
        return rates[0 if charged else 1 if furthest < 0.1 else 2 if furthest < 0.2 else 3]

    def _decrement(self):
        lives, revenue, accumulation = self.row.get("count", 1), 0.0, 1 + self.rate * (1 - self.tax)
        self.by_year = {0: 0.0}
        for n, step in enumerate(self.steps):
            years, elects, flows = (step["end"] - step["k"]) / 12, self._election(n), step["flows"]
            q = prescribed_death_rate(self.basis, self.row["sex"], self.today.age(step["k"]))
            survivors = lives * (1 - q) ** years
            claimants = {"gmwb": lives, "gmdb": lives - survivors, "gmab": survivors, "gmib": survivors * elects}
            claims = self.share * sum(count * step["cost"][rider] for rider, count in claimants.items())
            recovered = sum(
                sum(count * flows[rider][name, "claims"] for rider, count in claimants.items())
                - lives * 12 * years * flows["month"][name, "premiums"]
                for name in self.today.treaties
            )
            net = self.share * lives * step["margin"] - claims + (-recovered if self.assumed else recovered)
            revenue = revenue * accumulation**years + net * (1 - self.tax)
            month = step["end"] - self.today.elapsed
            step |= {"opening_lives": lives, "claims": claims, "net_revenue": revenue, "month": month}
            lives = survivors * (1 - elects) * (1 - self._lapse(n) if step["account"] else 1) ** years
            step["lives"] = lives * (step["end"] < self.today.maturity)
            self.by_year[-(-month // 12)] = revenue / accumulation ** (month / 12)
        self.shortfall = -min(self.by_year.values())
