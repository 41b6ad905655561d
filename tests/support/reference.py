"""The deferred annuity month of the manual, for one contract in one scenario, in plain Python.

It shares no code or method with the kernel: it keeps every fund and moves real cash through the general account.
"""

from collections import defaultdict

INFINITE = float("inf")


def monthly(rate):
    return 1 - (1 - rate) ** (1 / 12)


def by_age(rates, age):
    return rates[max(listed for listed in rates if listed <= age)] if isinstance(rates, dict) else rates


class Contract:
    def __init__(self, run, row, growth, yields):
        self.run, self.row, self.growth, self.yields = run, row, growth, yields
        self.product, self.assumed = run["products"][row["product"]], run["assumptions"]
        self.riders = {name: self.product[name] for name in ("gmdb", "gmab", "gmib", "gmwb") if name in self.product}
        self.funds = {name: row.get(f"fund_{name}", 0.0) for name in run["funds"]}
        self.fixed, self.lives = row.get("fixed_account", 0.0), row.get("count", 1.0)
        self.base = {name: row[f"{name}_base"] for name in self.riders}
        self.step_up = row.get("gmdb_base")
        self.premium = dict.fromkeys(self.riders, row.get("premium", 0.0))
        self.balance = row.get("gmwb_balance", INFINITE)
        date = run["valuation_date"]
        self.elapsed = 12 * (date.year - row["issue_date"].year) + date.month - row["issue_date"].month
        gmab, gmdb = self.riders.get("gmab", {}), self.riders.get("gmdb", {})
        if gmab and not gmab.get("renew") and self.elapsed >= 12 * gmab.get("term_years", INFINITE):
            del self.riders["gmab"]
        self.two_bases = gmdb.get("rollup") and (gmdb.get("ratchet") or gmdb.get("reset_years"))
        self.flows = defaultdict(lambda: defaultdict(float))

    @property
    def account(self):
        return sum(self.funds.values()) + self.fixed

    @property
    def separate_account(self):
        return self.lives * sum(self.funds.values())

    def set_account(self, amount):
        if self.account > 0:
            scale = amount / self.account
            self.funds = {name: value * scale for name, value in self.funds.items()}
            self.fixed *= scale
        else:
            assert amount == 0, "the reference does not refill an empty account"

    def guarantee(self, rider):
        amount = self.base[rider]
        if rider == "gmdb" and self.two_bases:
            amount = max(amount, self.step_up)
        if rider == "gmdb" and self.riders[rider].get("at_least_premium"):
            amount = max(amount, self.premium[rider])
        return amount

    def cash_value(self, k):
        charge = [*self.product.get("surrender_charges", []), *[0] * 200][k // 12]
        return self.account - charge * (self.account - self.product.get("free_withdrawal", 0) * self.account)

    def month(self, t):
        """The general account's net cash flow."""
        k = self.elapsed + t
        year, product, flows = (k - 1) // 12, self.product, self.flows[t]
        age = self.row["issue_age"] + year
        matures = 12 * self.row["issue_age"] + k >= 12 * product["maturity_age"]

        for name, fund in self.run["funds"].items():
            gross = sum(share * self.growth[index][t] for index, share in fund["mix"].items())
            self.funds[name] *= gross * (1 - fund.get("expense", 0) / 12)
        self.fixed *= (1 + product.get("credited_rate", 0)) ** (1 / 12)
        grown, expenses = self.separate_account, self.assumed.get("expenses", {})
        cash = grown * self.assumed.get("revenue_sharing", {}).get("guaranteed", 0) / 12
        unit_cost = expenses.get("per_contract", 0) * (1 + expenses.get("inflation", 0)) ** ((t - 1) // 12)
        trail = product.get("trail_commission", 0) * (year + 1 >= product.get("trail_start_year", 1))
        cash -= self.lives * (unit_cost + (expenses.get("of_account", 0) + trail) * self.account) / 12

        self.funds = {name: value * (1 - product.get("account_charge", 0) / 12) for name, value in self.funds.items()}
        fees = sum(terms.get("charge", 0) * self.guarantee(name) for name, terms in self.riders.items())
        self.set_account(max(self.account - (fees + product.get("contract_fee", 0)) / 12, 0))

        self.roll_up(age)
        if age < product.get("premium_until_age", INFINITE) and (premium := self.row.get("recurring_premium", 0) / 12):
            cash += self.lives * premium * (1 - product.get("premium_commission", 0))
            self.pay_premium(premium)
        cash -= self.lives * self.withdraw(age, flows)

        deaths = self.lives * monthly(self.assumed["mortality"])
        benefit = self.death_benefit()
        flows["gmdb_claims"] = deaths * (benefit - self.account)
        cash -= deaths * benefit
        self.lives -= deaths

        self.accumulation_benefit(k, matures, flows)
        if k % 12 == 0:
            self.ratchet(k, age)
        if k % 12 == 0 or matures:
            cash -= self.elect(t, k, matures, flows)

        leaving = self.lives if matures else self.lives * self.lapse_rate(year)
        cash -= leaving * (self.account if matures else self.cash_value(k))
        self.lives -= leaving
        return cash + grown - self.separate_account

    def roll_up(self, age):
        for name, terms in self.riders.items():
            if age < terms.get("until_age", INFINITE) and (name != "gmwb" or age < terms.get("start_age", 0)):
                ceiling = terms["rollup_cap"] * self.premium[name] if "rollup_cap" in terms else INFINITE
                if self.base[name] < ceiling:
                    self.base[name] = min(self.base[name] * (1 + terms.get("rollup", 0)) ** (1 / 12), ceiling)

    def pay_premium(self, premium):
        self.set_account(self.account + premium)
        for name in self.riders:
            self.base[name] += premium
            self.premium[name] += premium
        self.balance += premium
        if self.two_bases:
            self.step_up += premium

    def withdraw(self, age, flows):
        before, gmwb = self.account, self.riders.get("gmwb")
        amount = 0 if "gmwb" in self.product else before * self.assumed.get("withdrawal_rate", 0) / 12
        if gmwb and age >= gmwb.get("start_age", 0):
            rate = by_age(gmwb["rate"], max(gmwb.get("start_age", 0), self.row["issue_age"]))
            used = self.assumed.get("gmwb_utilization", 1) if before > 0 else 1
            amount = min(used * rate * self.base["gmwb"] / 12, self.balance)
            self.balance -= amount
            flows["gmwb_claims"] = self.lives * max(amount - before, 0)
            if self.balance == 0:
                del self.riders["gmwb"]
        self.set_account(max(before - amount, 0))

        def cut(base, terms):
            if terms.get("withdrawals") == "dollar":
                return max(base - amount, 0)
            return base * self.account / before if before > 0 else 0

        for name, terms in self.riders.items():
            if amount > 0 and name != "gmwb":
                self.base[name], self.premium[name] = cut(self.base[name], terms), cut(self.premium[name], terms)
                if name == "gmdb":
                    self.step_up = cut(self.step_up, terms)
        return amount

    def death_benefit(self):
        if "gmdb" not in self.riders:
            return self.account
        extra = self.riders["gmdb"].get("earnings_enhancement", {"share": 0})
        premium = self.premium["gmdb"]
        gain = extra["share"] * max(self.account - premium, 0)
        return max(self.account, self.guarantee("gmdb")) + min(gain, extra.get("cap", 1e9) * premium)

    def accumulation_benefit(self, k, matures, flows):
        terms = self.riders.get("gmab")
        if terms and ((matures and terms.get("at_maturity")) or k % (12 * terms.get("term_years", 999)) == 0):
            flows["gmab_claims"] = self.lives * max(self.base["gmab"] - self.account, 0)
            self.set_account(max(self.base["gmab"], self.account))
            self.base["gmab"] = self.account
            if not terms.get("renew"):
                del self.riders["gmab"]

    def ratchet(self, k, age):
        for name, terms in self.riders.items():
            if age >= terms.get("until_age", INFINITE):
                continue
            second = name == "gmdb" and self.two_bases
            base = self.step_up if second else self.base[name]
            if terms.get("ratchet"):
                base = max(base, self.account)
            if k % (12 * terms.get("reset_years", 999)) == 0:
                base = self.account
            if second:
                self.step_up = base
            else:
                self.base[name] = base
            if terms.get("ratchet_balance"):
                self.balance = max(self.balance, self.account)

    def elect(self, t, k, matures, flows):
        terms, age = self.riders.get("gmib"), self.row["issue_age"] + k // 12
        if not terms:
            return 0
        last, paid = matures or age == terms.get("last_age"), 0
        if k >= 12 * terms.get("waiting_years", 0):
            election = self.assumed["gmib_election"]
            rate = (1 + (self.yields[election["interest"]][t] + election.get("spread", 0)) / 2) ** 2 - 1
            survival, certain = 1 - election.get("mortality", self.assumed["mortality"]), terms.get("certain_years", 10)
            annuity = sum((1 if n < certain else survival**n) / (1 + rate) ** n for n in range(122 - age))
            value = self.base["gmib"] * by_age(terms["purchase_rates"], age) * annuity
            reached = [
                r for m, r in zip(election["moneyness"], election["rates"], strict=True) if value > m * self.account
            ]
            share = election.get("last_chance", 1) * (value > self.account) if last else [0, *reached][-1]
            flows["gmib_claims"] = self.lives * share * max(value - self.account, 0)
            paid = self.lives * share * max(value, self.account)
            self.lives *= 1 - share
        if last:
            del self.riders["gmib"]
        return paid

    def lapse_rate(self, year):
        lapse = self.assumed["lapse"]
        if self.account == 0:
            return 0
        rate = monthly(lapse["rates"][min(year, len(lapse["rates"]) - 1)])
        amounts = {name: self.guarantee(name) for name in self.riders}
        if "gmwb" in amounts and not self.riders["gmwb"].get("lifetime"):
            amounts["gmwb"] = self.balance
        living = [amount for name, amount in amounts.items() if name != "gmdb"] or list(amounts.values())
        if not living:
            return rate
        dynamic = lapse["dynamic"]
        multiplier = 1 - dynamic["slope"] * (max(living) / self.account - dynamic["threshold"])
        return rate * min(max(multiplier, dynamic["floor"]), dynamic["cap"])


def scenario_value(run, row, growth, yields):
    """AG 43's value of one contract, and the present value of each kind of claim, at a level earned rate."""
    contract, v = Contract(run, row, growth, yields), (1 + run["assets"]["earned_rate"]) ** (-1 / 12)
    starting_assets = 12_345.0  # any amount will do
    general = starting_assets - contract.separate_account
    deficiencies = [contract.lives * contract.cash_value(contract.elapsed) - starting_assets]
    for t in range(1, 12 * run["projection"]["years"] + 1):
        general = general / v + (contract.month(t) if contract.lives else 0)
        if t % 12 == 0:
            reserve = contract.lives * contract.cash_value(contract.elapsed + t)
            deficiencies.append(v**t * (reserve - contract.separate_account - general))
    kinds = ("gmdb_claims", "gmab_claims", "gmib_claims", "gmwb_claims")
    claims = {kind: sum(v**t * flows[kind] for t, flows in contract.flows.items()) for kind in kinds}
    return starting_assets + max(deficiencies), claims
