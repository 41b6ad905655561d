"""The deferred annuity month in plain NumPy, to time the kernel against.

It is given every advantage: the kernel's own prepared rates and its one-basket account, batches of one product that
fit the cache, and no arithmetic for a rider that the product lacks.
"""

import numpy as np

from seriatim.engine.annuity.lives import LAST_AGE
from seriatim.engine.annuity.prepare import Prepared
from seriatim.engine.core.arrays import Floats

LINES = ("charges", "surrender_charges", "expenses", "commissions", "fixed_account_flow", "variable_funds")
LINES += ("gmdb_claims", "gmab_claims", "gmib_claims", "gmwb_claims", "working_reserve", "separate_account")


def project(prepared: Prepared, company, holdings: Floats, market: Floats, batch: int) -> dict[str, Floats]:
    """`market` is month × series × scenario. Every line has a row for each month."""
    ledger = {name: np.zeros((len(market), market.shape[2])) for name in LINES}
    for product in np.unique(prepared.terms["product"]):
        rows = np.flatnonzero(prepared.terms["product"] == product)
        rows = rows[np.argsort(-prepared.terms["months_left"][rows])]  # so that a batch ends together
        for start in range(0, len(rows), batch):
            _Batch(prepared, company, rows[start : start + batch], holdings, market, ledger).run()
    return ledger


def _columns(records, prefix=""):
    for name in records.dtype.names:
        column = records[name]
        yield from _columns(column, f"{name}.") if column.dtype.names else [(prefix + name, np.array(column))]


class _Batch:
    """State is contract × scenario, and terms are contract × 1. `kind` is the product's terms."""

    def __init__(self, prepared, company, rows, holdings, market, ledger):
        self.terms = dict(_columns(prepared.terms[rows, None]))
        self.kind = {name: column[0, 0] for name, column in self.terms.items()}
        self.rates, self.tables = company[self.kind["product"]], prepared.tables
        self.holdings, self.market, self.ledger = holdings[rows], market, ledger
        terms, ones = self.terms, np.ones((len(rows), market.shape[2]))
        self.lives, self.units = terms["count"] * ones, ones
        self.base = {
            name: terms[f"{name}.opening_base"] * ones
            for name in ("gmdb", "gmab", "gmib", "gmwb")
            if terms[f"{name}.elected"].any()
        }
        self.step_up = terms["gmdb.opening_step_up_base"] * ones if self.kind["gmdb.has_two_bases"] else None
        self.premium = terms["gmdb.opening_premium"] * ones if self.kind["gmdb.tracks_premium"] else None
        self.balance = (
            terms["gmwb.opening_balance"] * ones
            if self.kind["gmwb.elected"] and not self.kind["gmwb.lifetime"]
            else None
        )

    def post(self, line, t, lives, each):
        self.ledger[line][t] += np.einsum("cs,cs->s", lives, np.broadcast_to(each, lives.shape))

    def death_base(self):
        base = self.base["gmdb"] if self.step_up is None else np.maximum(self.base["gmdb"], self.step_up)
        return np.maximum(base, self.premium) if self.kind["gmdb.at_least_premium"] else base

    def run(self):
        terms, kind, tables, base = self.terms, self.kind, self.tables, self.base
        own, product, fixed = not kind["standalone"], kind["product"], terms["fixed_basket"]
        holdings, funds = self.holdings, self.holdings.shape[1]
        for t in range(1, min(int(terms["months_left"].max()), len(self.market) - 1) + 1):
            k = terms["months_elapsed"] + t
            duration, matures = np.minimum((k - 1) // 12, 131), t == terms["months_left"]
            held, lives = self.lives * self.units, self.lives
            basket, fixed = holdings @ self.market[t, :funds], fixed * terms["monthly_fixed_growth"]
            variable = self.units * basket
            account = variable + self.units * fixed
            grown = np.einsum("cs,cs->s", lives, account)
            self.ledger["expenses"][t] += (
                grown * kind["monthly_expense_rate"] + lives.sum(axis=0) * tables.unit_costs[product, t]
            )
            if kind["trail_commission"]:
                self.post(
                    "commissions",
                    t,
                    lives,
                    account * (terms["monthly_trail_commission"] * (k >= terms["trail_starts"])),
                )

            charge = variable * terms["monthly_account_charge"]
            holdings, basket = (
                holdings * (1 - terms["monthly_account_charge"]),
                basket * (1 - terms["monthly_account_charge"]),
            )
            account -= charge
            fees = sum(
                (self.death_base() if name == "gmdb" else base[name]) * terms[f"{name}.monthly_charge"] for name in base
            )
            fees = np.minimum(fees + terms["monthly_contract_fee"], account)
            account -= fees
            self.post("charges", t, lives, fees + charge if own else fees)
            if own:
                self.post("variable_funds", t, lives, variable)

            self.roll_up(k)
            if (premium := terms["monthly_premium"] * (k <= terms["premiums_until"])).any():
                account += premium
                base["gmdb"] += premium
                self.post("commissions", t, lives, premium * terms["premium_commission"])
            account = self.withdraw(t, k, account)

            deaths = lives * tables.mortality[terms["life.mortality_row"] + duration]
            self.lives = lives - deaths
            if "gmdb" in base:
                claim = np.maximum(self.death_base() - account, 0)
                if kind["gmdb.enhancement_share"]:
                    gain = np.maximum(account - self.premium, 0) * kind["gmdb.enhancement_share"]
                    claim += np.minimum(gain, self.premium * kind["gmdb.enhancement_cap"])
                self.post("gmdb_claims", t, deaths, claim)
            if len(due := np.flatnonzero((k % 12 == 0) & (t <= terms["months_left"]) | matures)):
                self.anniversary(t, k[due], due, matures[due], account)

            self.lives[matures[:, 0]] = 0
            lapses = (
                self.lives * self.rates["monthly_lapse_rates"][duration] * self.multiplier(k, account) * (account > 0)
            )
            self.lives -= lapses
            self.units = account / (basket + fixed)
            if own:
                surrender_charge = tables.surrender_charges[product, k // 12] * terms["charged_share"]
                if surrender_charge.any():
                    self.post("surrender_charges", t, lapses, account * surrender_charge)
                self.ledger["fixed_account_flow"][t] += fixed[:, 0] @ (self.lives * self.units - held)
                if t % 12 == 0:
                    self.post("working_reserve", t, self.lives, account * (1 - surrender_charge))
                    self.post("separate_account", t, self.lives, self.units * basket)

    def roll_up(self, k):
        for name, base in self.base.items():
            if (
                rolls := (k <= self.terms[f"{name}.rolls_until"]) & (k < self.terms.get(f"{name}.starts", np.inf))
            ).any():
                grown = base * np.where(rolls, self.terms[f"{name}.monthly_growth"], 1)
                cap = self.kind["gmdb.rollup_cap"] if name == "gmdb" else 0
                self.base[name] = np.maximum(base, np.minimum(grown, self.premium * cap)) if cap else grown

    def withdraw(self, t, k, account):
        if "gmwb" in self.base:
            due = self.base["gmwb"] * (self.terms["gmwb.rate"] / 12 * (k >= self.terms["gmwb.starts"]))
            due *= np.where(account > 0, self.rates["utilization"], 1)
            if self.balance is not None:
                due = np.minimum(due, self.balance)
                self.balance -= due
                self.base["gmwb"] *= self.balance > 0
            rest = np.maximum(account - due, 0)
            self.post("gmwb_claims", t, self.lives, due - account + rest)
            left = np.where(due > 0, rest / np.maximum(account, 1e-100), 1) if "gmdb" in self.base else 1
        else:
            due = account * self.rates["monthly_withdrawal_rate"]
            rest, left = account - due, np.where(account > 0, 1 - self.rates["monthly_withdrawal_rate"], 1)
        reduced = [(name, base) for name, base in self.base.items() if name != "gmwb"]
        for name, base in (*reduced, *(("gmdb", each) for each in (self.step_up, self.premium) if each is not None)):
            if self.kind[f"{name}.dollar_for_dollar"]:
                np.maximum(base - due, 0, out=base)
            else:
                base *= left
        return rest

    def anniversary(self, t, k, rows, matures, account):
        kind, base, on_the_day = self.kind, self.base, k % 12 == 0
        if "gmab" in base:
            due = (matures & kind["gmab.at_maturity"]) | (k % (12 * kind["gmab.term_years"]) == 0)
            top_up = np.maximum(base["gmab"][rows] - account[rows], 0) * due
            self.post("gmab_claims", t, self.lives[rows], top_up)
            account[rows] += top_up
            base["gmab"][rows] = np.where(due, account[rows] * kind["gmab.renews"], base["gmab"][rows])
        level = account[rows]
        for name in base:
            stepping = self.step_up if name == "gmdb" and self.step_up is not None else base[name]
            allowed = on_the_day & (k <= self.terms[f"{name}.grows_until"][rows])
            if kind[f"{name}.ratchet"]:
                stepping[rows] = np.maximum(stepping[rows], level * allowed)
            elif name == "gmdb":
                resets = allowed & (k // 12 % kind["gmdb.step_years"] == 0)
                stepping[rows] = np.where(resets, level, stepping[rows])
        if "gmib" in base:
            ends = self.terms["gmib.ends"][rows]
            if (chosen := ((k >= kind["gmib.opens"]) & (k <= ends))[:, 0]).any():
                self.elect(t, k[chosen], rows[chosen], (matures | (k == ends))[chosen], level[chosen])
            base["gmib"][rows] *= k != ends

    def elect(self, t, k, rows, last_chance, account):
        tables, age = self.tables, self.terms["life.issue_age"][rows] + k // 12
        years = np.arange(LAST_AGE + 1 - int(age.min()))
        survival = tables.annuitant_survival.take(self.terms["life.annuitant_row"][rows] + k // 12 + years, mode="clip")
        paid = np.ones_like(survival)
        paid[:, 1:] = np.cumprod(survival[:, :-1], axis=1)
        paid[:, : self.kind["gmib.certain_years"]] = 1
        annuity = (paid * (age + years <= LAST_AGE)) @ self.market[t, self.kind["annuity_series"]] ** years[:, None]
        value = self.base["gmib"][rows] * annuity
        value *= tables.purchase_rates[self.kind["product"], self.terms["life.female"][rows].astype(int), age]
        rate, bands = np.zeros_like(value), self.rates["election_bands"]
        for moneyness, share in zip(
            self.rates["election_moneyness"][:bands], self.rates["election_rates"], strict=False
        ):
            rate[value > account * moneyness] = share
        elections = self.lives[rows] * np.where(
            last_chance, (value > account) * self.rates["last_chance_election"], rate
        )
        self.post("gmib_claims", t, elections, np.maximum(value - account, 0))
        self.lives[rows] -= elections

    def multiplier(self, k, account):
        base, rates = self.base, self.rates
        if "gmib" in base:
            guarantee = np.where(k < self.terms["gmib.ends"], base["gmib"], self.death_base())
        elif self.balance is not None:
            guarantee = self.balance
        else:
            guarantee = base["gmwb"] if "gmwb" in base else base["gmab"] if "gmab" in base else self.death_base()
        moneyness = guarantee / np.maximum(account, 1e-100)
        multiplier = 1 - rates["lapse_slope"] * (moneyness - rates["lapse_threshold"])
        multiplier = multiplier.clip(rates["lapse_floor"], rates["lapse_cap"])
        return multiplier if self.balance is None else np.where(self.balance > 0, multiplier, 1)
