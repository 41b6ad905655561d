"""Ages the example block as an administration system would: contract by contract, with random individual events.

It shares no code with the projection. Lapses ignore moneyness, and free withdrawals are lump sums, so experience
differs from the valuation's assumptions as it would in life.
"""

import datetime

import numpy as np

from seriatim.engine.core.mortality import MortalityAssumption
from seriatim.files.mortality import load_mortality

RIDERS = ("gmdb", "gmab", "gmib", "gmwb")
LUMP_SUM = 0.10  # of the account value, taken as often as gives the assumed withdrawal rate
PAYOUT_RATE = 0.07  # of the account value, paid each year by a payout annuity
ELECTION_CHANCE = 0.05  # on an anniversary, of a GMIB whose base is a third above the account value


class Ageing:
    def __init__(self, run: dict, random: np.random.Generator) -> None:
        self.run, self.assumed, self.random = run, run["assumptions"], random
        self.mortality = load_mortality(MortalityAssumption.model_validate(self.assumed["mortality"]))
        self.holdings = [*(f"fund_{name}" for name in run["funds"]), "fixed_account"]

    def month(self, rows: list[dict], end: datetime.date, returns: dict[str, float]) -> list[dict]:
        """The contracts that are in force at `end`, after a month of these index returns."""
        aged = [dict(row) for row in rows]
        return [row for row in aged if self._survives(row, end, returns)]

    def _survives(self, row: dict, end: datetime.date, returns: dict[str, float]) -> bool:
        product = self.run["products"][row["product"]]
        months = 12 * (end.year - row["issue_date"].year) + end.month - row["issue_date"].month
        year = (months - 1) // 12
        age = row["issue_age"] + year
        rate = self.mortality.rates(*map(np.array, (row["sex"] == "F", row["issue_age"], year, end.year)))
        dies = self.random.random() < rate / 12

        charge = product.get("account_charge", 0) + product.get("payout", {}).get("charge", 0)
        for name, fund in self.run["funds"].items():
            earned = sum(share * returns[index] for index, share in fund["mix"].items())
            row[f"fund_{name}"] *= 1 + earned - (fund["expense"] + charge) / 12
        if payout := product.get("payout"):
            self._add(row, -PAYOUT_RATE / 12 * self._account(row))
            return not dies or months < 12 * payout["certain_years"]
        row["fixed_account"] *= 1 + product.get("credited_rate", 0) / 12

        riders = {name: product[name] for name in RIDERS if name in product}
        fees = sum(terms["charge"] * row[f"{name}_base"] for name, terms in riders.items())
        self._add(row, -(fees + product.get("contract_fee", 0)) / 12)
        if age < product.get("premium_until_age", 0):
            self._add(row, row["recurring_premium"] / 12)
            row["gmdb_base"] += row["recurring_premium"] / 12
        start_age = row["gmwb_start_age"] or riders.get("gmwb", {}).get("start_age", 0)
        self._roll_up(row, riders, age, start_age)
        self._withdraw(row, riders, age, start_age)
        elects = months % 12 == 0 and self._anniversary(row, riders, months // 12, age)

        lapses = self.assumed["lapse"]["rates"]
        surrenders = self.random.random() < 1 - (1 - lapses[min(year, len(lapses) - 1)]) ** (1 / 12)
        matures = 12 * row["issue_age"] + months >= 12 * product["maturity_age"]
        return not (dies or elects or surrenders or matures or (row["maturity_date"] or datetime.date.max) <= end)

    def _account(self, row: dict) -> float:
        return sum(row[name] for name in self.holdings)

    def _add(self, row: dict, amount: float) -> None:
        scale = 1 + amount / self._account(row)
        row.update({name: row[name] * scale for name in self.holdings})

    def _roll_up(self, row: dict, riders: dict, age: int, start_age: int) -> None:
        for name, terms in riders.items():
            if age < terms.get("until_age", 999) and (name != "gmwb" or age < start_age):
                base, ceiling = (
                    row[f"{name}_base"],
                    terms["rollup_cap"] * row["premium"] if "rollup_cap" in terms else 1e99,
                )
                row[f"{name}_base"] = max(base, min(base * (1 + terms.get("rollup", 0)) ** (1 / 12), ceiling))

    def _withdraw(self, row: dict, riders: dict, age: int, start_age: int) -> None:
        account, gmwb = self._account(row), riders.get("gmwb")
        if gmwb is None:
            amount = LUMP_SUM * account * (self.random.random() < self.assumed["withdrawal_rate"] / LUMP_SUM / 12)
        else:
            rate, started = gmwb["rate"], max(start_age, row["issue_age"])
            if isinstance(rate, dict):
                rate = rate[max((listed for listed in rate if int(listed) <= started), key=int)]
            takes = age >= start_age and self.random.random() < self.assumed["gmwb_utilization"]
            amount = takes * rate * row["gmwb_base"] / 12
            row["gmwb_balance"] = max(row["gmwb_balance"] - amount, 0)
        self._add(row, -amount)
        for name, terms in riders.items():
            for column in {"gmdb": ("gmdb_base", "premium"), "gmwb": ()}.get(name, (f"{name}_base",)):
                share = (
                    amount / max(row[column], amount, 1e-9)
                    if terms.get("withdrawals") == "dollar"
                    else amount / account
                )
                row[column] *= 1 - share

    def _anniversary(self, row: dict, riders: dict, years: int, age: int) -> bool:
        """True if the holder takes the GMIB."""
        if years % riders.get("gmab", {}).get("term_years", 999) == 0:
            self._add(row, max(row["gmab_base"] - self._account(row), 0))
            row["gmab_base"] = self._account(row)
        account = self._account(row)
        for name, terms in riders.items():
            if age < terms.get("until_age", 999) and terms.get("ratchet"):
                row[f"{name}_base"] = max(row[f"{name}_base"], account)
            elif age < terms.get("until_age", 999) and years % terms.get("reset_years", 999) == 0:
                row[f"{name}_base"] = account
        may_elect = years >= riders.get("gmib", {}).get("waiting_years", 999) and row["gmib_base"] > 4 / 3 * account
        return may_elect and self.random.random() < ELECTION_CHANCE

    def sales(self, like: list[dict], count: int, day: datetime.date) -> list[dict]:
        """New deferred annuities, with the products, ages and amounts of some in force, and guarantees at the money."""
        deferred = [row for row in like if "payout" not in self.run["products"][row["product"]]]
        sold = []
        for number, position in enumerate(self.random.choice(len(deferred), count)):
            row = deferred[position]
            guarantees = ("premium", "gmwb_balance", *(f"{name}_base" for name in RIDERS))
            new = {name: self._account(row) * (row[name] > 0) for name in guarantees}
            new["maturity_date"] = row["maturity_date"] and day + (row["maturity_date"] - row["issue_date"])
            sold.append(row | new | {"contract_id": f"NEW{day:%m}{number:06}", "issue_date": day})
        return sold
