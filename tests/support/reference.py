"""The annuity month of the manual, for one contract in one scenario, in plain Python.

It shares no code with the kernel, and moves real cash through the general account.
A contract is a run file's dict and an in-force row, as a user writes them.
"""

from collections import defaultdict

from .reference_terms import (
    INFINITE,
    RIDERS,
    assumptions_of,
    by_age,
    death_rate,
    maturity_month,
    monthly,
    months_between,
    product_of,
    purchase_rate,
    rider_treaties,
)

CLAIMS = (*(f"{rider}_claims" for rider in RIDERS), "payout_floor_claims")


class Annuity:
    """What deferred and payout annuities share. `flows` has each month's amounts by name."""

    def __init__(self, run, row, growth, yields):
        self.run, self.row, self.growth, self.yields = run, row, growth, yields
        self.product = product_of(run, row)
        self.assumed = assumptions_of(run, row)
        self.lives = row.get("count", 1.0)
        self.elapsed = months_between(row["issue_date"], run["valuation_date"])
        self.k = self.elapsed  # policy months completed
        self.maturity = maturity_month(self.product, row)
        self.flows = defaultdict(lambda: defaultdict(float))
        amounts = {name: row.get(f"fund_{name}", 0.0) for name in run["funds"]}
        amounts["fixed account"] = row.get("fixed_account", 0.0)
        self.account = sum(amounts.values())
        self.mix = dict.fromkeys(run["funds"], 1 / len(run["funds"])) | {"fixed account": 0.0}
        if self.account:
            self.mix = {name: amount / self.account for name, amount in amounts.items()}

    @property
    def funds(self):
        return {name: self.mix[name] * self.account for name in self.run["funds"]}

    @property
    def fixed(self):
        return self.mix["fixed account"] * self.account

    @property
    def separate_account(self):
        return self.lives * (self.account - self.fixed)

    def age(self, k):
        """After `k` policy months."""
        return self.row["issue_age"] + k // 12

    def rate_on(self, mortality, k):
        """Of death, in the policy year that follows month `k`."""
        return death_rate(mortality, self.row.get("sex"), self.age(k), self.row["issue_date"].year + k // 12)

    def death_rate(self):
        return self.rate_on(self.assumed["mortality"], self.k)

    def grow(self, t):
        factors = {
            name: sum(share * self.growth[index][t] for index, share in fund["mix"].items())
            * (1 - fund.get("expense", 0) / 12)
            for name, fund in self.run["funds"].items()
        }
        return self.scale_funds(factors | {"fixed account": (1 + self.product.get("credited_rate", 0)) ** (1 / 12)})

    def scale_funds(self, factors):
        grown = {name: share * factors.get(name, 1) for name, share in self.mix.items()}
        factor = sum(grown.values())
        self.mix = {name: share / factor for name, share in grown.items()}
        self.account *= factor
        return factor

    def expense_basis(self):
        return self.assumed.get("expenses", {})

    def post_expenses_and_revenue(self, t, payees):
        expenses, flows = self.expense_basis(), self.flows[t]
        unit_cost = expenses.get("per_contract", 0) * (1 + expenses.get("inflation", 0)) ** ((t - 1) // 12)
        flows["expenses"] = (payees * unit_cost + self.lives * expenses.get("of_account", 0) * self.account) / 12
        sharing, funds = self.assumed.get("revenue_sharing", {}), self.separate_account / 12
        flows["revenue_sharing"] = funds * sharing.get("guaranteed", 0)
        if estimate := sharing.get("not_guaranteed"):
            prudent, year = estimate * (1 - sharing.get("margin", 0)), min((t - 1) // 12, 5)
            caps = {
                "ag43": estimate * (1 - 0.1 * year) if year < 5 else min(estimate / 2, 0.0025),
                "vm21": estimate * max(1 - 0.05 * year, 0.8),
            }
            for basis, cap in caps.items():
                flows[f"{basis} revenue sharing"] = funds * min(prudent, cap)


class Contract(Annuity):
    """A deferred annuity, on the company's assumptions."""

    def __init__(self, run, row, growth, yields):
        super().__init__(run, row, growth, yields)
        self.riders = {name: self.product[name] for name in RIDERS if name in self.product}
        gmdb, gmab, gmib = (self.riders.get(name, {}) for name in RIDERS[:3])
        if not gmab.get("renew") and self.elapsed >= 12 * gmab.get("term_years", INFINITE):
            del self.riders["gmab"]
        if self.age(self.k) >= gmib.get("last_age", INFINITE):
            del self.riders["gmib"]
        self.base = {name: row[f"{name}_base"] for name in self.riders}
        self.premium = {name: row.get(f"{name}_premium", row.get("premium", 0.0)) for name in self.riders}
        self.balance = row.get("gmwb_balance", INFINITE)
        self.two_bases = gmdb.get("rollup") and (gmdb.get("ratchet") or gmdb.get("reset_years"))
        self.step_up = row.get("gmdb_ratchet_base", row.get("gmdb_base"))
        if self.two_bases:
            self.base["gmdb"] = row.get("gmdb_rollup_base", row["gmdb_base"])
        self.treaties = rider_treaties(run, row)
        self.limits = {name: treaty.get("contract_limit", INFINITE) for name, treaty in self.treaties.items()}
        self.gmwb_rate = None  # until withdrawals start
        if "gmwb" in self.riders and self.has_started():
            gmwb = self.riders["gmwb"]
            self.gmwb_rate = by_age(gmwb["rate"], min(max(gmwb.get("start_age", 0), self.age(0)), self.age(self.k)))

    def has_started(self):
        """Where the row does not say, a GMWB has started if its starting age has passed."""
        start_age = self.riders["gmwb"].get("start_age", 0) if "gmwb" in self.riders else INFINITE
        passed = self.k > max(12 * (start_age - self.age(0)), 0)
        return self.row.get("automatic_withdrawal") or self.row.get("withdrawals_started", passed)

    def guarantee(self, rider):
        amount = self.base[rider]
        if rider == "gmdb" and self.two_bases:
            amount = max(amount, self.step_up)
        if rider == "gmdb" and self.riders[rider].get("at_least_premium"):
            amount = max(amount, self.premium[rider])
        return amount

    def cash_value(self):
        schedule = self.product.get("surrender_charges", ())
        charge = schedule[self.k // 12] if self.k // 12 < len(schedule) else 0
        return self.account - charge * (self.account - self.product.get("free_withdrawal", 0) * self.account)

    def balances(self):
        """The separate account, the working reserve and the cash value."""
        if self.product.get("standalone"):
            return 0.0, 0.0, 0.0
        return self.separate_account, self.lives * self.cash_value(), self.lives * self.cash_value()

    def month(self, t):
        """Gives the general account's net cash flow, before treaties and revenue sharing that is not guaranteed."""
        product, flows, age = self.product, self.flows[t], self.age(self.k)
        self.grow(t)
        grown = self.separate_account
        self.post_expenses_and_revenue(t, self.lives)
        if self.k // 12 + 1 >= product.get("trail_start_year", 1):
            flows["commissions"] = self.lives * product.get("trail_commission", 0) * self.account / 12
        self.pay_treaty_premiums(flows)
        for_riders = self.take_charges(flows)

        if "gmwb" in self.riders and self.gmwb_rate is None and self.starts_withdrawing():
            self.gmwb_rate = by_age(self.riders["gmwb"]["rate"], age)
        self.base = {name: self.rolled_up(name, self.base[name], self.k) for name in self.riders}
        cash = 0.0
        if age < product.get("premium_until_age", 0) and (premium := self.yearly_premium() / 12):
            flows["commissions"] += self.lives * premium * product.get("premium_commission", 0)
            cash += self.lives * premium
            self.pay_premium(premium)
        cash -= self.lives * self.withdraw(self.withdrawal_due(), flows)

        deaths, benefit = self.lives * monthly(self.death_rate()), self.death_benefit()
        self.claim(flows, "gmdb", deaths, benefit - self.account)
        cash -= deaths * benefit
        self.lives -= deaths

        lapse_year = self.k // 12
        self.k += 1
        matures = self.k == self.maturity
        self.accumulation_benefit(matures, flows)
        if self.k % 12 == 0:
            self.ratchet(age)
        cash -= self.elect(t, matures, flows)

        leaving = self.lives if matures else self.lives * self.lapse_rate(lapse_year) if self.account else 0
        paid = self.account if matures else self.cash_value()
        flows["surrender_charges"] = leaving * (self.account - paid)
        cash -= leaving * paid
        self.lives -= leaving
        if product.get("standalone"):
            for line in ("surrender_charges", "revenue_sharing", "ag43 revenue sharing", "vm21 revenue sharing"):
                flows[line] = 0.0
            flows["charges"] = for_riders
            cash = for_riders - sum(flows[line] for line in CLAIMS)
        else:
            cash += grown - self.separate_account + flows["revenue_sharing"]
        return cash - flows["expenses"] - flows["commissions"]

    def take_charges(self, flows):
        """Gives the riders' part, which is pro rata when the account cannot pay it all."""
        before = self.account
        self.scale_funds(dict.fromkeys(self.run["funds"], 1 - self.product.get("account_charge", 0) / 12))
        for_riders = sum(terms.get("charge", 0) * self.guarantee(name) for name, terms in self.riders.items()) / 12
        due = for_riders + self.product.get("contract_fee", 0) / 12
        paid = min(due, self.account)
        self.account -= paid
        flows["charges"] = self.lives * (before - self.account)
        return self.lives * for_riders * paid / due if due else 0.0

    def pay_treaty_premiums(self, flows):
        for name, treaty in self.treaties.items():
            rates = treaty["premium"]
            covered = [rider for rider in treaty["riders"] if rider in self.riders]
            premium = rates.get("of_account", 0) * self.account * bool(covered)
            for rider in covered:
                charge = rates.get("of_charges", 0) * self.riders[rider].get("charge", 0)
                premium += (rates.get("of_base", 0) + charge) * self.guarantee(rider)
            flows[name, "premiums"] = self.lives * treaty["share"] * premium / 12

    def claim(self, flows, rider, claimants, amount):
        flows[f"{rider}_claims"] += claimants * amount
        for name, treaty in self.treaties.items():
            if rider in treaty["riders"]:
                recovered = min(treaty["share"] * amount, self.limits[name])
                flows[name, "claims"] += claimants * recovered
                if rider in ("gmab", "gmwb"):  # these contracts stay in force
                    self.limits[name] -= recovered

    def starts_withdrawing(self):
        return self.age(self.k) >= self.riders["gmwb"].get("start_age", 0)

    def rolled_up(self, name, base, k, months=1):
        """After the months that follow month `k`, which lie in one policy year."""
        terms = self.riders[name]
        if self.age(k) >= terms.get("until_age", INFINITE) or (name == "gmwb" and self.gmwb_rate is not None):
            return base
        ceiling = terms["rollup_cap"] * self.premium[name] if "rollup_cap" in terms else INFINITE
        return base if base >= ceiling else min(base * (1 + terms.get("rollup", 0)) ** (months / 12), ceiling)

    def yearly_premium(self):
        return self.row.get("recurring_premium", 0)

    def pay_premium(self, premium):
        self.account += premium
        for name in self.riders:
            self.base[name] += premium
            self.premium[name] += premium
        self.balance += premium
        if self.two_bases:
            self.step_up += premium

    def withdrawal_due(self):
        automatic = self.row.get("automatic_withdrawal")
        if "gmwb" not in self.product:
            return min((automatic or self.account * self.assumed.get("withdrawal_rate", 0)) / 12, self.account)
        if "gmwb" not in self.riders or self.gmwb_rate is None:
            return 0.0
        return self.guaranteed_withdrawal(self.assumed.get("gmwb_utilization", 1))

    def guaranteed_withdrawal(self, utilization):
        automatic, most = self.row.get("automatic_withdrawal"), self.gmwb_rate * self.base["gmwb"]
        chosen = min(automatic, most) if automatic else utilization * most
        return min((chosen if self.account else most) / 12, self.balance)

    def withdraw(self, amount, flows):
        before = self.account
        if not amount:
            return 0.0
        self.account = max(before - amount, 0.0)
        if "gmwb" in self.riders:
            self.claim(flows, "gmwb", self.lives, max(amount - before, 0))
            self.balance -= amount
            if self.balance == 0:
                del self.riders["gmwb"]

        def cut(base, terms):
            if terms.get("withdrawals") == "dollar":
                return max(base - amount, 0)
            return base * self.account / before if before else 0

        for name, terms in self.riders.items():
            if name != "gmwb":
                self.base[name], self.premium[name] = cut(self.base[name], terms), cut(self.premium[name], terms)
            if name == "gmdb":
                self.step_up = cut(self.step_up, terms)
        return amount

    def earnings_enhancement(self):
        terms, premium = self.riders["gmdb"].get("earnings_enhancement", {"share": 0}), self.premium["gmdb"]
        gain = terms["share"] * max(self.account - premium, 0)
        return min(gain, terms["cap"] * premium) if "cap" in terms else gain

    def death_benefit(self):
        if "gmdb" not in self.riders:
            return self.account
        return max(self.account, self.guarantee("gmdb")) + self.earnings_enhancement()

    def accumulation_benefit(self, matures, flows):
        terms = self.riders.get("gmab")
        if terms and ((matures and terms.get("at_maturity")) or self.k % (12 * terms.get("term_years", 999)) == 0):
            self.claim(flows, "gmab", self.lives, max(self.base["gmab"] - self.account, 0))
            self.base["gmab"] = self.account = max(self.base["gmab"], self.account)
            if not terms.get("renew"):
                del self.riders["gmab"]

    def ratchet(self, age):
        for name, terms in self.riders.items():
            if age >= terms.get("until_age", INFINITE):
                continue
            second = name == "gmdb" and self.two_bases
            base = self.step_up if second else self.base[name]
            if terms.get("ratchet"):
                base = max(base, self.account)
            if self.k % (12 * terms.get("reset_years", 999)) == 0:
                base = self.account
            if second:
                self.step_up = base
            else:
                self.base[name] = base
            if terms.get("ratchet_balance"):
                self.balance = max(self.balance, self.account)

    def annuitant_death_rate(self, k):
        return self.rate_on(self.assumed["gmib_election"].get("mortality", self.assumed["mortality"]), k)

    def income_cost(self, t):
        terms, election, age = self.riders["gmib"], self.assumed["gmib_election"], self.age(self.k)
        rate = election["interest"]
        if isinstance(rate, str):
            rate = (1 + (self.yields[rate][t] + election.get("spread", 0)) / 2) ** 2 - 1
        else:
            rate += election.get("spread", 0)
        annuity, alive, certain = 0.0, 1.0, terms.get("certain_years", 10)
        for year in range(122 - age):
            annuity += (1 if year < certain else alive) / (1 + rate) ** year
            alive *= 1 - self.annuitant_death_rate(self.k + 12 * year)
        return self.base["gmib"] * purchase_rate(terms, self.row.get("sex"), age) * annuity

    def election_rate(self, t, can_elect, last_chance):
        if not can_elect:
            return 0
        election, cost = self.assumed["gmib_election"], self.income_cost(t)
        if last_chance:
            return election.get("last_chance", 1) * (cost > self.account)
        bands = zip(election["moneyness"], election["rates"], strict=True)
        return [0, *(rate for ratio, rate in bands if cost > ratio * self.account)][-1]

    def elect(self, t, matures, flows):
        """Gives what is paid to those who take the GMIB."""
        if not (terms := self.riders.get("gmib")):
            return 0
        last_chance = matures or self.age(self.k) == terms.get("last_age")
        can_elect = (self.k % 12 == 0 or matures) and self.k >= 12 * terms.get("waiting_years", 0)
        paid = 0
        if elections := self.lives * self.election_rate(t, can_elect, last_chance):
            cost = max(self.income_cost(t), self.account)
            self.claim(flows, "gmib", elections, cost - self.account)
            self.lives -= elections
            paid = elections * cost
        if last_chance:
            del self.riders["gmib"]
        return paid

    def lapse_rate(self, year):
        lapse = self.assumed["lapse"]
        annual = min(lapse["rates"][min(year, len(lapse["rates"]) - 1)] * lapse.get("multiplier", 1), 1)
        amounts = {name: self.guarantee(name) for name in self.riders}
        if "gmwb" in amounts and not self.riders["gmwb"].get("lifetime"):
            amounts["gmwb"] = self.balance
        living = [amount for name, amount in amounts.items() if name != "gmdb"] or list(amounts.values())
        if not living or not (dynamic := lapse.get("dynamic")):
            return monthly(annual)
        multiplier = 1 - dynamic["slope"] * (max(living) / self.account - dynamic["threshold"])
        multiplier = min(max(multiplier, dynamic.get("floor", 0)), dynamic.get("cap", 1))
        if dynamic.get("on") == "annual":
            return monthly(min(annual * multiplier, 1))
        return min(monthly(annual) * multiplier, 1)


class PayoutAnnuity(Annuity):
    """A variable immediate annuity. `lives` stays the count sold, and `alive` is the share of them who survive."""

    def __init__(self, run, row, growth, yields):
        super().__init__(run, row, growth, yields)
        self.terms, self.alive = self.product["payout"], 1.0
        self.charge = self.product.get("account_charge", 0) + self.terms.get("charge", 0)
        self.certain = 12 * self.terms.get("certain_years", 0)
        self.survival = {self.k: 1.0}
        for k in range(self.k, self.maturity):
            self.survival[k + 1] = self.survival[k] * (1 - monthly(self.rate_on(self.terms["valuation_mortality"], k)))
        fund_expenses = sum(self.mix[name] * fund.get("expense", 0) for name, fund in run["funds"].items())
        self.reserve_growth = 1 - (self.charge + fund_expenses) / (1 + self.terms["valuation_rate"])
        self.payment = row["payment"] / 12 if "payment" in row else self.account / self.annuity()
        self.funded_share = self.account / (self.payment * self.annuity())

    def annuity(self, growth=1.0):
        """Of the payments to come, for each dollar of this month's."""
        v, alive = (growth / (1 + self.terms["assumed_rate"])) ** (1 / 12), self.alive / self.survival[self.k]
        later = range(self.k + 1, self.maturity + 1)
        return sum(v ** (k - self.k) * (1 if k <= self.certain else alive * self.survival[k]) for k in later)

    def payees(self):
        return self.lives * (1 if self.k <= self.certain else self.alive)

    def balances(self):
        return self.separate_account, self.lives * self.payment * self.annuity(self.reserve_growth), 0.0

    def month(self, t):
        flows = self.flows[t]
        self.payment *= self.grow(t) * (1 - self.charge / 12) / (1 + self.terms["assumed_rate"]) ** (1 / 12)
        self.post_expenses_and_revenue(t, self.payees())
        grown = self.separate_account
        flows["charges"] = grown * self.charge / 12
        self.alive *= 1 - monthly(self.death_rate())
        self.k += 1
        self.account = self.funded_share * self.payment * self.annuity()
        paid = max(self.payment, self.row.get("payout_floor", 0) / 12)
        flows["payout_floor_claims"] = self.payees() * (paid - self.payment)
        cash = grown - self.separate_account - self.payees() * paid + flows["revenue_sharing"] - flows["expenses"]
        if self.k == self.maturity:
            self.lives = 0.0
        return cash


def annuity_of(run, row, path):
    return (PayoutAnnuity if "payout" in run["products"][row["product"]] else Contract)(run, row, path, path)


def scenario_value(run, row, growth, yields):
    """AG 43's value of one contract, and the present value of each kind of claim, at a level earned rate."""
    contract, v = Contract(run, row, growth, yields), (1 + run["assets"]["earned_rate"]) ** (-1 / 12)
    starting_assets = 12_345.0  # any amount will do
    general = starting_assets - contract.separate_account
    deficiencies = [contract.lives * contract.cash_value() - starting_assets]
    for t in range(1, 12 * run["projection"]["years"] + 1):
        general = general / v + (contract.month(t) if contract.lives else 0)
        if t % 12 == 0:
            deficiencies.append(v**t * (contract.lives * contract.cash_value() - contract.separate_account - general))
    claims = {kind: sum(v**t * flows[kind] for t, flows in contract.flows.items()) for kind in CLAIMS[:4]}
    return starting_assets + max(deficiencies), claims
