"""One contract through a Standard Scenario in plain Python, from the rules' text. It shares no code with the kernel.

Products are the run file's dicts and contracts the in-force rows. Funds are named for their class.
"""

from dataclasses import dataclass, field

from seriatim.files.mortality import load_table

FUND_EXPENSES = {"equity": 0.008, "bond": 0.004, "balanced": 0.006}
RETURNS = {  # the drop, year 1, years 2 to 5, and later
    "ag43": {
        "equity": (-0.135, 0, 0.04, 0.055),
        "bond": (0, 0, 0.0485, 0.0485),
        "balanced": (-0.081, 0, 0.0434, 0.0524),
    },
    "c3p2": {"equity": (-0.20, 0, 0.03, 0.03), "bond": (0, 0, 0.0485, 0.0485), "balanced": (-0.12, 0, 0.0374, 0.0374)},
}
_TABLES = {number: load_table(f"soa:{number}") for number in (882, 883, 886, 887)}


def _rate(number, age):
    table = _TABLES[number]
    return float(table.ultimate[age - table.first_ultimate_age]) if age <= 115 else 1.0


@dataclass
class Worked:
    basis: str
    product: dict
    row: dict
    elapsed: int
    """Months since issue."""
    rate: float
    tax: float = 0.0
    revenue_sharing: float = 0.0
    steps: list = field(default_factory=list)

    def __post_init__(self):
        self.riders = {name: self.product[name] for name in ("gmdb", "gmab", "gmib", "gmwb") if name in self.product}
        self.maturity = 12 * (self.product["maturity_age"] - self.row["issue_age"])
        self.male = self.row["sex"] == "M"
        self.steps = self._walk()
        if self.basis == "c3p2" and {"gmib", "gmwb"} <= self.riders.keys():
            ahead = [any(later["short"].get("gmib", 0) > 0 for later in self.steps[n:]) for n in range(len(self.steps))]
            self.steps = self._walk(ahead)
        self._decrement()

    def age(self, k):
        return self.row["issue_age"] + k // 12

    def q(self, age):
        if self.basis == "ag43":
            share = 0.7 if age <= 85 else 0.7 + 0.01 * (age - 85)
        else:
            share = 0.8 if age <= 95 else 0.8 + 0.01 * (age - 95)
        return min(share, 1) * _rate(883 if self.male else 882, age)

    def annuitant_q(self, age):
        return _rate(887 if self.male else 886, age)

    def endowment(self, start, end, q):
        value = 1.0
        for k in range(start, end):
            value *= ((1 - q(self.age(k))) / (1 + self.rate)) ** (1 / 12)
        return value

    def surrender_charge(self, k):
        schedule = self.product.get("surrender_charges", [])
        return schedule[k // 12] if k // 12 < len(schedule) and k < self.maturity else 0.0

    def income_reserve(self, base, k):
        rider, alive, annuity = self.riders["gmib"], 1.0, 0.0
        for year in range(70):
            annuity += (1 if year < rider.get("certain_years", 10) else alive) / (1 + self.rate) ** year
            alive *= 1 - self.annuitant_q(self.age(k) + year)
        return base * rider["purchase_rates"] * annuity

    def carvm(self, free=0.0):
        """The greatest present value, its years from today, and its surrender charge over today's account."""
        fixed = self.row.get("fixed_account", 0)
        variable = sum(self.row.get(f"fund_{name}", 0) for name in FUND_EXPENSES)
        for_riders = sum(rider.get("charge", 0) * self.row[f"{name}_base"] for name, rider in self.riders.items())
        growth = 1 + self.rate - self.product.get("account_charge", 0) - for_riders / (fixed + variable)
        candidates, alive, died, last = [], 1.0, 0.0, self.elapsed
        for k in [self.elapsed, *range(self.elapsed // 12 * 12 + 12, self.maturity + 1, 12)]:
            years = (k - self.elapsed) / 12
            account = variable * growth**years + fixed * (1 + self.product.get("guaranteed_rate", 0)) ** years
            deaths = alive * (1 - (1 - self.annuitant_q(self.age(last))) ** ((k - last) / 12))
            alive, died, last = alive - deaths, died + deaths * account / (1 + self.rate) ** years, k
            charge = account * self.surrender_charge(k) * (1 - free)
            value = died + alive * (account - charge) / (1 + self.rate) ** years
            candidates.append((value, years, charge / (fixed + variable)))
        return max(candidates, key=lambda candidate: candidate[0])

    def _rolled(self, name, bases, start, end):
        rider = self.riders[name]
        until = min(rider.get("until_age", 999), rider.get("start_age", 0) if name == "gmwb" else 999)
        months = sum(self.age(k) < until for k in range(start, end))
        grown = bases[name] * (1 + rider.get("rollup", 0)) ** (months / 12)
        if "rollup_cap" in rider:
            return max(bases[name], min(grown, rider["rollup_cap"] * bases[f"{name}_premium"]))
        return grown

    def _gmab_dates(self):
        rider = self.riders["gmab"]
        dates = [self.maturity] if rider.get("at_maturity") else []
        if term := 12 * rider.get("term_years", 0):
            dates += range(term, self.maturity + 1, term) if rider.get("renew") else [term]
        return sorted(date for date in dates if self.elapsed < date <= self.maturity)

    def _gmib_dates(self):
        rider = self.riders["gmib"]
        dates = range(12 * rider.get("waiting_years", 0), self.maturity + 1, 12)
        return [k for k in dates if k > self.elapsed and self.age(k) <= rider.get("last_age", 999)]

    def current_values(self, bases, k):
        values = {}
        if bases.get("gmab") and (dates := [date for date in self._gmab_dates() if date > k]):
            values["gmab"] = self._rolled("gmab", bases, k, dates[0]) * self.endowment(k, dates[0], self.q)
        if bases.get("gmib") and (dates := [date for date in self._gmib_dates() if date >= k]) and k < dates[-1]:
            reserve = self.income_reserve(self._rolled("gmib", bases, k, dates[0]), dates[0])
            values["gmib"] = reserve * self.endowment(k, dates[0], self.q)
        if bases.get("gmwb"):
            rider = self.riders["gmwb"]
            start = max(k, 12 * (rider.get("start_age", 0) - self.row["issue_age"]))
            payment, left = self._rolled("gmwb", bases, k, start) * rider["rate"] / 12, bases["balance"]
            factor, values["gmwb"] = self.endowment(k, start, self.q), 0.0
            for month in range(start, self.maturity):
                factor *= self.endowment(month, month + 1, self.annuitant_q)
                values["gmwb"] += factor * min(payment, left)
                left = max(left - payment, 0)
        return values

    def _margin(self, account, variable, years, fee, charges, late):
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
        return margin + (self.revenue_sharing * variable * years if self.basis == "ag43" else 0)

    def _walk(self, reducing=None):
        """What happens to a contract that stays."""
        product, row, riders = self.product, self.row, self.riders
        funds = {name: row.get(f"fund_{name}", 0) * (1 + RETURNS[self.basis][name][0]) for name in FUND_EXPENSES}
        funds["fixed"] = row.get("fixed_account", 0)
        bases = {name: row[f"{name}_base"] for name in riders}
        bases |= dict.fromkeys(("gmdb_premium", "gmib_premium"), row.get("premium", 0))
        bases |= {"step_up": row.get("gmdb_base", 0), "balance": row.get("gmwb_balance", float("inf"))}
        floor = 0.04 if self.basis == "ag43" else 0.035
        fixed_rate = min(max(product.get("guaranteed_rate", 0), floor), product.get("credited_rate", 0))
        _, duration, unamortized = self.carvm()
        account, steps, k = sum(funds.values()), [], self.elapsed
        ends = [end for end in range(k + 1, self.maturity + 1) if end % 12 == 0 or (end - k) % 12 == 0]
        for end in ends:
            years, year = (end - k) / 12, (k - self.elapsed) // 12 + 1
            step = {"k": k, "end": end, "opening": account, "values": self.current_values(bases, k)}
            step |= {"cost": {}, "short": {}, "withdrawal": 0.0, "death": 0.0, "bases": dict(bases)}
            variable = account * (1 - funds["fixed"] / sum(funds.values()))
            fee = min(product.get("contract_fee", 0) * years, account)
            if account:  # an empty account keeps its last mix
                funds = {name: amount * account / sum(funds.values()) for name, amount in funds.items()}
                funds |= {name: funds[name] * max(1 - fee / account, 1e-200) for name in FUND_EXPENSES}
            for name, expense in FUND_EXPENSES.items():
                gross = RETURNS[self.basis][name][1 if year == 1 else 2 if year <= 5 else 3]
                funds[name] *= (1 + gross - expense - product.get("account_charge", 0)) ** years
            funds["fixed"] *= (1 + fixed_rate) ** years
            account = sum(funds.values()) if account else 0

            charged = {name: bases[name] for name in riders if bases[name] or name == "gmdb"}
            charged |= {"gmdb": self._death_benefit(bases)} if "gmdb" in riders else {}
            charges = {name: base * riders[name].get("charge", 0) * years for name, base in charged.items()}
            if sum(charges.values()) > account:
                charges = {name: charge * account / sum(charges.values()) for name, charge in charges.items()}
            if account:  # nothing is taken from the fixed account
                funds |= {
                    name: funds[name] * max(1 - sum(charges.values()) / account, 1e-200) for name in FUND_EXPENSES
                }
                account = sum(funds.values())
            account = 0 if account < 1e-9 else account
            late = not self.surrender_charge(k)
            if self.basis == "ag43":
                late = ((k + end) / 2 - self.elapsed) / 12 > duration + 100 * unamortized + 1e-9
            step["margin"] = self._margin(step["opening"], variable, years, fee, charges, late)

            for name in riders:
                bases[name] = self._rolled(name, bases, k, end)
            if "gmwb" in riders and self.age(k) >= riders["gmwb"].get("start_age", 0):
                reduces = bool(reducing and reducing[len(steps)])
                if self.basis == "ag43":
                    reduces = step["values"].get("gmib", 0) > step["opening"]
                account = self._withdraw(step, bases, account, years, reduces)
            if "gmdb" in riders:
                step["death"] = max(self._death_benefit(bases) - account, 0)
                if extra := riders["gmdb"].get("earnings_enhancement"):
                    premium = bases["gmdb_premium"]
                    step["death"] += min(extra["share"] * max(account - premium, 0), extra["cap"] * premium)
            if end % 12 == 0:
                account = self._anniversary(step, bases, account)
            steps.append(step | {"account": account})
            k = end
        return steps

    def _death_benefit(self, bases):
        rider = self.riders["gmdb"]
        steps_up = rider.get("ratchet") or rider.get("reset_years")
        amounts = [bases["step_up"]] if steps_up else []
        amounts += [bases["gmdb"]] if rider.get("rollup") or not steps_up else []
        return max(amounts + ([bases["gmdb_premium"]] if rider.get("at_least_premium") else []))

    def _withdraw(self, step, bases, account, years, reduces):
        age = self.age(step["k"])
        share = (0.5 if age < 50 else 0.75 if age < 60 else 1.0) - (0.25 if reduces else 0)
        paid = min(bases["gmwb"] * self.riders["gmwb"]["rate"] * years * (share if account else 1), bases["balance"])
        bases["balance"] -= paid
        bases["gmwb"] *= bases["balance"] > 0
        step["withdrawal"], step["cost"]["gmwb"] = paid, max(paid - account, 0)
        left = 1 if not paid else max(1 - paid / account, 0) if account else 0
        owners = {"gmdb": "gmdb", "step_up": "gmdb", "gmdb_premium": "gmdb", "gmab": "gmab", "gmib": "gmib"}
        for name, owner in (owners | {"gmib_premium": "gmib"}).items():
            if owner in self.riders:
                dollar = self.riders[owner].get("withdrawals") == "dollar"
                bases[name] = max(bases[name] - paid, 0) if dollar else bases[name] * left
        return max(account - paid, 0)

    def _anniversary(self, step, bases, account):
        k, riders = step["end"], self.riders
        if "gmab" in riders and k in self._gmab_dates():
            step["cost"]["gmab"] = max(bases["gmab"] - account, 0)
            step["short"]["gmab"] = step["cost"]["gmab"] / bases["gmab"] if bases["gmab"] else 0
            account += step["cost"]["gmab"]
            bases["gmab"] = account if riders["gmab"].get("renew") else 0
        for name, rider in riders.items():
            if self.age(k - 1) >= rider.get("until_age", 999):
                continue
            slot = "step_up" if name == "gmdb" else name
            if rider.get("ratchet") and bases[slot]:
                bases[slot] = max(bases[slot], account)
            if k % (12 * rider.get("reset_years", 999)) == 0:
                bases[slot] = account
        if "gmib" in riders and k in self._gmib_dates():
            step["income"] = self.income_reserve(bases["gmib"], k)
            step["cost"]["gmib"] = max(step["income"] - account, 0)
            step["short"]["gmib"] = step["cost"]["gmib"] / step["income"] if step["income"] else 0
            step["rivals"] = [value for name, value in self.current_values(bases, k).items() if name != "gmib"]
            bases["gmib"] *= k < self._gmib_dates()[-1]
        return account

    def _moneyness(self, n):
        step, ahead = self.steps[n], self.steps[n:]
        if self.basis == "ag43":
            return {name: value / step["opening"] - 1 for name, value in step["values"].items() if step["opening"]}
        found = {name: max(later["short"].get(name, 0) for later in ahead) for name in ("gmab", "gmib")}
        withdrawals = sum(later["withdrawal"] for later in ahead)
        return found | {"gmwb": self._dollars(n)["gmwb"] / withdrawals if withdrawals else 0}

    def _dollars(self, n):
        costs = {
            name: [0, *(later["cost"].get(name, 0) for later in self.steps[n:])] for name in ("gmab", "gmib", "gmwb")
        }
        return {"gmab": max(costs["gmab"]), "gmib": max(costs["gmib"]), "gmwb": sum(costs["gmwb"])}

    def _election(self, n):
        step = self.steps[n]
        if not step["cost"].get("gmib"):
            return 0
        own, rivals, rate = step["income"], step["rivals"], 0.15
        if self.basis == "c3p2":
            own, rivals = self._dollars(n)["gmib"], [self._dollars(n + 1)[name] for name in ("gmab", "gmwb")]
        else:
            rate = 0.25 if own >= 1.2 * step["account"] else 0.15 if own >= 1.1 * step["account"] else 0.05
        if any(rival > own for rival in rivals):
            return 0
        return 1 if step["end"] == self._gmib_dates()[-1] else rate

    def _lapse(self, n):
        moneyness = {name: value for name, value in self._moneyness(n).items() if value > 0}
        rates = (0.05, 0.10, 0.10, 0.10)
        if "gmab" in moneyness:
            rates = (0.02, 0.02, 0, 0) if self.basis == "ag43" else (0, 0, 0, 0)
        elif moneyness:
            rates = (0.03, 0.07, 0.05, 0.02)
        furthest = max(moneyness.values(), default=0)
        return rates[
            0 if self.surrender_charge(self.steps[n]["k"]) else 1 if furthest < 0.1 else 2 if furthest < 0.2 else 3
        ]

    def _decrement(self):
        lives, revenue, accumulation = self.row.get("count", 1), 0.0, 1 + self.rate * (1 - self.tax)
        self.by_year = {0: 0.0}
        for n, step in enumerate(self.steps):
            years, cost = (step["end"] - step["k"]) / 12, step["cost"]
            step["opening_lives"] = lives
            step["deaths"] = lives * (1 - (1 - self.q(self.age(step["k"]))) ** years)
            step["claims"] = lives * cost.get("gmwb", 0) + step["deaths"] * step["death"]
            lives -= step["deaths"]
            step["claims"] += lives * (cost.get("gmab", 0) + self._election(n) * cost.get("gmib", 0))
            lives *= (1 - self._election(n)) * (1 - self._lapse(n) if step["account"] else 1) ** years
            net = step["opening_lives"] * step["margin"] - step["claims"]
            revenue = revenue * accumulation**years + net * (1 - self.tax)
            month = step["end"] - self.elapsed
            step |= {"lives": lives * (step["end"] < self.maturity), "net_revenue": revenue, "month": month}
            self.by_year[-(-month // 12)] = revenue / accumulation ** (month / 12)
        self.shortfall = -min(self.by_year.values())
