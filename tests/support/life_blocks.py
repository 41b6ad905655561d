"""Life blocks drawn from a seed, whose products and policies combine terms at random."""

import datetime
import random

from .life_policy import ceded_share, opening_cash_value, table_rate
from .life_runs import TODAY, run_of

KINDS = ("term", "whole_life", "universal_life", "universal_life", "variable_universal_life")
FUNDS = {"stock": {"mix": {"US": 1.0}, "expense": 0.008}, "cheap": {"mix": {"US": 1.0}, "expense": 0.001}}


class Draw(random.Random):
    def __init__(self, seed, folder):
        super().__init__(seed)
        self.files = {}
        for name, sex in (("male", "M"), ("female", "F")):
            self.files[name] = str(folder / f"{name}.csv")
            rates = "".join(f"{age},{table_rate(sex, age):.8f}\n" for age in range(121))
            (folder / f"{name}.csv").write_text("age,q\n" + rates)

    def some(self, chance=0.6, **terms):
        """Each of the terms is kept or left out by itself."""
        return {key: value for key, value in terms.items() if self.random() < chance}

    def several(self, low, high, most=8):
        return [self.uniform(low, high) for _ in range(self.randint(1, most))]

    def scale(self, low, high):
        return self.files | {"multiplier": self.uniform(low, high)}

    def declared(self):
        floor = self.uniform(0.01, 0.04)
        terms = {"guaranteed": floor, "current": floor + self.uniform(0, 0.015)}
        if self.random() < 0.7:
            terms["spread"] = -self.uniform(0, 0.015)
            terms |= self.some(margin=0.002, lag_months=self.randint(0, 14), reset_months=self.choice([1, 6, 18]))
        return terms

    def charges(self):
        return self.some(premium_load=self.uniform(0, 0.1), policy_fee=self.uniform(20, 120), per_thousand=0.4)

    def product(self, kind):
        terms = {"kind": kind, "segment": self.choice("ab")} | self.some(commissions=self.several(0.01, 0.3))
        ending = {"maturity_age": self.randint(74, 84)}
        if kind == "term":
            renewal = ending | {"renewal_premiums": self.scale(1.5, 3)} | self.some(policy_fee=50.0)
            return terms | {"level_years": self.choice([10, 15])} | (renewal if self.random() < 0.7 else {})
        if kind == "whole_life":
            values = {"mortality": self.scale(1, 1.3), "interest": self.uniform(0.03, 0.05)}
            dividends = {"interest": self.declared()} | self.some(0.3, next_held_apart=True)
            if self.random() < 0.6:
                dividends |= {"mortality": self.scale(0.8, 1.5)} | self.some(mortality_share=0.7)
            terms |= self.some(0.7, dividends=dividends, loans={"rate": 0.06}, premium_years=self.randint(5, 20))
            return terms | ending | {"cash_values": values | self.some(0.4, method="net_level")}
        guarantee = {"until_age": self.randint(66, 90)} | self.some(interest=self.uniform(0.02, 0.06))
        if self.random() < 0.6:
            guarantee |= self.charges() | self.some(0.8, cost_of_insurance=self.scale(0.3, 0.9))
        terms |= {"premium_load": 0.0, "crediting": self.declared(), "cost_of_insurance": self.scale(0.9, 2.5)}
        terms |= self.some(0.8, secondary_guarantee=guarantee, loans={"rate": 0.06} | self.some(credited_rate=0.045))
        terms |= self.some(guaranteed_cost_of_insurance=0.025, surrender_charges_per_thousand=self.several(2, 40, 14))
        terms |= self.some(0.2, corridor=False) | self.some(0.8 * kind.startswith("variable"), account_charge=0.007)
        return terms | ending | self.charges()

    def assumptions(self, product):
        lapse = {"rates": self.several(0.01, 0.12)} | self.some(margin=self.several(-0.3, 0.3, 4))
        costs = self.some(per_policy=70.0, per_thousand=0.2, per_death=200.0, per_lapse=30.0, inflation=0.03)
        assumed = {"lapse": lapse, "expenses": costs}
        costs |= self.some(of_premium=0.02, margin=0.1)
        if "renewal_premiums" in product:
            lapse["shock"] = {"rates": self.several(0.2, 0.8, 3), "mortality": self.several(1.2, 3, 4)}
        if "crediting" in product or "dividends" in product:
            lapse |= self.some(0.4, dynamic={"competitor": "UST_10y", "threshold": 0.004, "slope": 60.0, "cap": 2.5})
        if "secondary_guarantee" in product:
            lapse |= self.some(on_guarantee=self.choice([0.0, 0.3]))
        if "loans" in product:
            assumed |= self.some(0.5, loans={"share": self.uniform(0, 0.9), "years": self.randint(1, 6)})
        if "crediting" in product:
            costs |= self.some(of_account=0.001)
            planned = self.some(persistency=self.several(0.5, 1.1, 12), margin=-0.05)
            assumed["premiums"] = self.choice([planned] * 4 + [{"pattern": "minimum"}, {"pattern": "none"}])
            assumed |= self.some(0.4, withdrawal_rate=0.02)
        if product["kind"].startswith("variable"):
            assumed |= self.some(revenue_sharing={"guaranteed": 0.001, "not_guaranteed": 0.002, "margin": 0.3})
        return assumed

    def policy(self, name, product, treaties):
        elapsed, face = self.randint(0, 110), self.choice([50_000.0, 100_000.0, 400_000.0])
        year, month = divmod(12 * TODAY.year + 11 - elapsed, 12)
        policy = {
            "product": name,
            "issue_date": datetime.date(year, month + 1, self.randint(1, 28)),
            "issue_age": self.randint(48, 62),
            "sex": self.choice("MF"),
            "count": self.choice([1.0, 2.5]),
            "rating": self.choice([1.0, 1.0, 1.75]),
            "face_amount": face,
            "premium": face * self.uniform(0.004, 0.05 if product["kind"] == "whole_life" else 0.025),
            "premiums_a_year": self.choice([1, 2, 4, 12]),
            "loan": 0.0,
            **dict.fromkeys(("death_benefit_option", "fixed_account", "guarantee_balance", "guarantee_premium")),
            **dict.fromkeys(f"fund_{fund}" for fund in FUNDS),
        }
        if "crediting" in product:
            account = face * self.choice([0.002, 0.02, 0.1, 0.8]) * self.uniform(0.5, 1)
            policy |= {"death_benefit_option": self.choice("AAB"), "fixed_account": account}
            if product["kind"].startswith("variable"):
                policy |= {f"fund_{fund}": account * self.choice([0, 0.5, 2]) for fund in FUNDS}
            if "secondary_guarantee" in product and self.random() < 0.85:
                policy["guarantee_balance"] = face * self.choice([-0.01, 0.0, 0.05, 0.3])
                policy["guarantee_premium"] = policy["premium"] * self.choice([0, 0.5, 0.95])
                if self.random() < 0.25:
                    # A loan shrinks with the account, so it outweighs only a balance that stays this small.
                    policy |= {"guarantee_balance": 1.0, "guarantee_premium": 0.0, "premium": 0.0}
        if "loans" in product:
            security = policy["fixed_account"] or opening_cash_value(policy, product, elapsed)
            policy["loan"] = security * self.choice([0, 0.3, 0.9])
        if ceded_share(policy, "quota", treaties["quota"]):
            policy |= self.some(0.3, ceded_quota=self.choice([0.0, 0.45]))
        return policy


def generated(seed, folder, years=None, of_each_kind=2):
    """A run at the 10-year yield, and its policies. With no `years` it runs off. Its scales are written in `folder`."""
    draw = Draw(seed, folder)
    products = {f"p{at}": draw.product(kind) for at, kind in enumerate(of_each_kind * KINDS)}
    assumptions = {"mortality": draw.scale(0.7, 1.2), "lapse": None} | draw.some(0.4, deaths_within_year="uniform")
    assumptions["products"] = {name: draw.assumptions(product) for name, product in products.items()}
    treaties = {
        "quota": {"kind": "coinsurance", "share": 0.3},
        "risk": {"kind": "yrt", "share": 0.5, "rates": draw.scale(0.8, 1.3)},
    }
    for treaty in treaties.values():
        treaty["products"] = draw.sample(sorted(products), 3 * of_each_kind)
        treaty |= draw.some(retention=60_000.0, allowance=0.1, default_margin=0.05)
    rows = [draw.policy(name, product, treaties) for name, product in products.items() for _ in range(3)]
    assets, life = {"earned_rate": "UST_10y", "spread": 0.004}, {"equity_spread": 0.02}
    run = run_of(products, years, assumptions=assumptions, funds=FUNDS, reinsurance=treaties, assets=assets, life=life)
    return run, rows
