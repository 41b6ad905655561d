"""From the reference contracts' months to a block's books and scenario values, as the manual has them."""

from collections import defaultdict

import numpy as np

from .reference import CLAIMS, annuity_of
from .reference_terms import rider_treaties, share_on_books

REPORTED = (*CLAIMS, "charges", "surrender_charges", "revenue_sharing", "expenses", "commissions")
BALANCES = ("separate_account", "working_reserve", "cash_value")


def projected(contract, months):
    """Each line by month from 0. Balances are filled in at year ends only."""
    lines = defaultdict(lambda: np.zeros(months + 1))
    for t in range(months + 1):
        if t and contract.lives:
            lines["cash"][t] = contract.month(t)
            for line, amount in contract.flows[t].items():
                lines[line][t] = amount
        if t % 12 == 0 and contract.lives:
            for line, amount in zip(BALANCES, contract.balances(), strict=True):
                lines[line][t] = amount
    return lines


def after_aggregate_terms(treaty, claims):
    """What a treaty pays of each month's claims."""
    paid, left = np.zeros(len(claims)), treaty.get("lifetime_cap", np.inf)
    for t in range(1, len(claims)):
        if t % 12 == 1:
            deductible, room = treaty.get("annual_deductible", 0), treaty.get("annual_cap", np.inf)
        retained = min(claims[t], deductible)
        paid[t] = min(claims[t] - retained, room, left)
        deductible, room, left = deductible - retained, room - paid[t], left - paid[t]
    return paid


class Books:
    """A block in one scenario. `project` gives a row's lines, by default on the company's assumptions."""

    def __init__(self, run, rows, path, project=None):
        self.run, self.rows, self.months = run, rows, 12 * run["projection"]["years"]
        project = project or (lambda row: projected(annuity_of(run, row, path), self.months))
        self.lines = [project(row) for row in rows]
        rate, spread = run["assets"]["earned_rate"], run["assets"].get("spread", 0)
        if isinstance(rate, str):
            self.growth = (1 + (np.array(path[rate][: self.months]) + spread) / 2) ** (1 / 6)
        else:
            self.growth = np.full(self.months, (1 + rate + spread) ** (1 / 12))
        for name, treaty in run.get("reinsurance", {}).items():
            claims = sum(lines[name, "claims"] for lines in self.lines)
            share_paid = after_aggregate_terms(treaty, claims) / np.where(claims > 0, claims, 1)
            for lines in self.lines:
                lines[name, "claims"] = lines[name, "claims"] * share_paid

    def on_books(self, row, lines, net):
        """The company's part of a row."""
        share, assumed = share_on_books(self.run, row, net)
        books = defaultdict(lambda: np.zeros(self.months + 1), {line: share * lines[line] for line in lines})
        if assumed and not share:
            books["expenses"], books["cash"] = lines["expenses"], -lines["expenses"]
        if assumed or net:
            for name in rider_treaties(self.run, row):
                premiums, claims = lines[name, "premiums"], lines[name, "claims"]
                books["cash"] = books["cash"] + (premiums - claims if assumed else claims - premiums)
                books["assumed_premiums"] += premiums * assumed
                books["assumed_claims"] += claims * assumed
        return books

    def total(self, group="all", net=True):
        total = defaultdict(lambda: np.zeros(self.months + 1))
        for row, lines in zip(self.rows, self.lines, strict=True):
            if group in ("all", row.get("group")):
                for line, amounts in self.on_books(row, lines, net).items():
                    total[line] += amounts
        return total

    def present_values(self):
        """Of the lines that the summary shows before reinsurance ceded."""
        total, discount = self.total(net=False), 1 / np.cumprod([1, *self.growth])
        return {line: float(total[line] @ discount) for line in (*REPORTED, "assumed_premiums", "assumed_claims")}

    def values_by_year(self, basis, group="all", net=True, tax_rate=0.0):
        """The assets needed today to cover each year end. `basis` is "ag43" or "vm21"."""
        total = self.total(group, net)
        cash = total["cash"] + total[f"{basis} revenue sharing"]
        separate, reserve = total["separate_account"], total["working_reserve"]
        starting_assets = reserve[0] + 12_345.0  # any amount will do
        general, surplus, discount = starting_assets - separate[0], starting_assets - reserve[0], 1.0
        needed = [reserve[0] if basis == "ag43" else 0.0]
        for end in range(12, self.months + 1, 12):
            for t in range(end - 11, end + 1):
                general = general * self.growth[t - 1] + cash[t]
            general -= tax_rate * (separate[end] + general - reserve[end] - surplus)
            surplus = separate[end] + general - reserve[end]
            discount /= 1 + (self.growth[end - 12 : end].prod() - 1) * (1 - tax_rate)
            required = reserve[end] if basis == "ag43" or end == self.months else 0.0
            needed.append(starting_assets + discount * (required - separate[end] - general))
        return np.array(needed)

    def value(self, basis, group="all", net=True, tax_rate=0.0):
        """Under VM-21, before the cash value floor."""
        return self.values_by_year(basis, group, net, tax_rate).max()
