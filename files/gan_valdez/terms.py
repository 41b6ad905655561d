"""A Gan-Valdez portfolio restated as products, funds and contracts, with a note of each thing assumed on the way.

The meaning of the columns follows the authors' two programs: ganml/va for the older layout, and the R package vamc.
"""

import string
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...engine.core.arrays import Bools, Floats, Ints
from ..mortality import load_table
from .layout import CODES, Benefit, Portfolio

MORTALITY = {"male": "soa:887", "female": "soa:886"}
RIDERS: dict[Benefit, str] = {"DB": "gmdb", "AB": "gmab", "MB": "gmab", "IB": "gmib", "WB": "gmwb"}
DEFERRAL_YEARS = 10  # of the older layout's WBRU and WBSU
PURCHASE_INTEREST = 0.05  # continuous, as in vamc
USUAL_MATURITY_AGE = 95


class Restatement:
    """Built in one pass. A term that varies within a product is a column of the contracts that differ."""

    def __init__(self, portfolio: Portfolio, fund_map: dict[int, dict[str, float]]) -> None:
        self.portfolio, self.sheet = portfolio, portfolio.sheet
        self.notes: list[str] = []
        self.funds: dict[str, dict[str, Any]] = {}
        self.products: dict[str, dict[str, Any]] = {code: {} for code in CODES if code in portfolio.codes}
        self._amounts: dict[str, Floats] = {}
        self._overrides: dict[str, Floats] = {}

        self.issue_age = _whole_years(portfolio.dates("birthDate"), portfolio.dates("issueDate"))
        self.term_months = portfolio.months("matDate") - portfolio.months("issueDate")
        self.maturity_age = max(USUAL_MATURITY_AGE, int((self.issue_age + self.term_months // 12).max()) + 1)
        self._add_funds(fund_map)
        self.account_value = sum(self._amounts.values(), np.zeros(len(self.sheet)))
        self._add_charges()
        self._add_bases()
        self._add_accumulation()
        self._add_income()
        self._add_withdrawals()
        self._note_oddities()

    @property
    def contracts(self) -> pa.Table:
        table = self.sheet.table
        numbers = {"count": self.sheet.numbers("survivorShip", 1.0), **self._amounts, **self._overrides}
        return pa.table(
            {
                "contract_id": table["recordID"],
                "product": self.portfolio.codes,
                "issue_date": table["issueDate"],
                "issue_age": self.issue_age,
                "sex": table["gender"],
                "maturity_date": pa.array(self.portfolio.dates("matDate"), mask=self.portfolio.has("AB")),
                **{name: pa.array(values, mask=np.isnan(values)) for name, values in numbers.items()},
            }
        )

    def _note(self, rows: Bools, text: str) -> None:
        if count := int(rows.sum()):
            self.notes.append(f"{count:,} row{'s' * (count > 1)}: {text}")

    def _fix(self, rows: Bools, rider: str, **terms: Any) -> None:
        for code in np.unique(self.portfolio.codes[rows]):
            self.products[code].setdefault(rider, {}).update(terms)

    def _vary(self, rows: Bools, rider: str, key: str, values: Floats | Ints) -> None:
        """The commonest value among a product's rows is its term."""
        for code in np.unique(self.portfolio.codes[rows]):
            of_product = self.portfolio.codes == code
            distinct, counts = np.unique(values[of_product], return_counts=True)
            usual = distinct[counts.argmax()].item()
            (self.products[code].setdefault(rider, {}) if rider else self.products[code])[key] = usual
            if len(distinct) > 1:
                column = self._overrides.setdefault(
                    f"{rider}_{key}" if rider else key, np.full(len(of_product), np.nan)
                )
                np.copyto(column, values, where=of_product & (values != usual))

    def _add_funds(self, fund_map: dict[int, dict[str, float]]) -> None:
        slots = self.portfolio.slots
        numbers = np.column_stack([self.portfolio.fund_numbers(slot) for slot in slots])
        values = np.column_stack([self.sheet.numbers(f"fundValue{slot}") for slot in slots])
        fees = np.column_stack([self.sheet.numbers(f"fundFee{slot}") for slot in slots])
        for number, mix in sorted(fund_map.items()):
            held = (numbers == number) & (values > 0)
            distinct = np.unique(fees[held]).tolist()
            if len(distinct) > len(string.ascii_lowercase):
                self.sheet.stop(f"fund {number} has {len(distinct):,} fees", "Round them to at most 26")
            for letter, fee in zip(string.ascii_lowercase, distinct, strict=False):
                name = f"{number}{letter * (len(distinct) > 1)}"
                self.funds[name] = {"mix": mix, "expense": fee}
                self._amounts[f"fund_{name}"] = np.where(held & (fees == fee), values, 0.0).sum(axis=1)
            if len(distinct) > 1:
                self.notes.append(
                    f"The fee of fund {number} differs by row, so each fee has a fund: {number}a, and on."
                )
        if not self.funds:
            self.sheet.stop("every fundValue is 0, so there is nothing to value")

    def _add_charges(self) -> None:
        for terms in self.products.values():
            terms["maturity_age"] = self.maturity_age
        fees = np.round(self.sheet.numbers("baseFee") + self.sheet.numbers("riderFee"), 12)
        self._vary(np.ones(len(fees), bool), "", "account_charge", fees)

    def _add_bases(self) -> None:
        portfolio, sheet = self.portfolio, self.sheet
        # vamc generates contracts at issue and leaves their bases at 0.
        new = (portfolio.dates("issueDate") == portfolio.dates("currentDate")) & (sheet.numbers("withdrawal", 0) == 0)
        unset = new & (sheet.numbers("gbAmt") == 0)
        self._note(
            unset, "gbAmt is 0 on the day of issue. The base is taken to be the premium, which is the account value."
        )
        for benefit, rider in RIDERS.items():
            rows = portfolio.has(benefit)
            (amount, rate) = portfolio.columns_of(benefit)
            if rows.any():
                base = self._amounts.setdefault(f"{rider}_base", np.full(len(rows), np.nan))
                np.copyto(base, np.where(unset, self.account_value, sheet.numbers(amount)), where=rows)
            self._fix(rows, rider)
            self._fix(portfolio.has(benefit, "SU"), rider, ratchet=True)
            self._vary(portfolio.has(benefit, "RU"), rider, "rollup", sheet.numbers(rate))
        if (rows := portfolio.has("WB")).any():
            balance = np.where(rows, sheet.numbers("gmwbBalance"), np.nan)
            unset = new & (balance == 0) & (not portfolio.is_older)
            self._amounts["gmwb_balance"] = np.where(unset, self._amounts["gmwb_base"], balance)
            self._note(unset, "gmwbBalance is 0 on the day of issue. The balance is taken to be the base.")

    def _add_accumulation(self) -> None:
        self._fix(self.portfolio.has("MB"), "gmab", at_maturity=True)
        rows = self.portfolio.has("AB")
        self._vary(rows, "gmab", "term_years", -(-self.term_months // 12))
        self._fix(rows, "gmab", renew=True)
        self._note(
            rows,
            "an accumulation benefit falls due at matDate and then renews for the same term. "
            f"The layout gives it no end, so the contract ends at age {self.maturity_age}.",
        )
        self._note(
            rows & (self.term_months % 12 > 0), "matDate is not an anniversary, so that falls due on the next one."
        )

    def _add_income(self) -> None:
        if not (rows := self.portfolio.has("IB")).any():
            return
        waiting_years = self.term_months // 12
        ages = (self.issue_age + waiting_years)[rows]
        rates = {sex: _purchase_rates(table, ages.min(), ages.max()) for sex, table in MORTALITY.items()}
        self._vary(rows, "gmib", "waiting_years", waiting_years)
        self._fix(rows, "gmib", certain_years=0, purchase_rates=rates)
        self._note(
            rows,
            "an income benefit is taken at matDate if it is worth more than the "
            f"account. The layout has no purchase rates: they are for a life annuity at {PURCHASE_INTEREST:.0%} "
            "continuous, vamc's rate, on the run's mortality. The income is priced at the 10-year Treasury yield.",
        )

    def _add_withdrawals(self) -> None:
        portfolio = self.portfolio
        if not (rows := portfolio.has("WB")).any():
            return
        rate = self.sheet.numbers("wbWithdrawalRate")
        self._vary(rows, "gmwb", "rate", rate)
        self._fix(rows & portfolio.has("DB"), "gmdb", withdrawals="dollar")
        self._note(rows, "the guaranteed withdrawal is taken in full, monthly, until gmwbBalance is spent or matDate.")
        if not portfolio.is_older:
            self._note(
                portfolio.has("WB", "RU"),
                "withdrawals have begun, and a withdrawal base rolls up only before they do. rollUpRate has no effect "
                "unless you set start_age; vamc goes on rolling up.",
            )
            self._note(
                rows & portfolio.has("DB"), "withdrawals reduce the death benefit dollar for dollar; not in vamc."
            )
            return
        np.divide(self._amounts["gmwb_base"], rate, out=self._amounts["gmwb_base"], where=rows)
        self._note(
            rows,
            "gmwbAmt is a year's withdrawal, so the base is gmwbAmt / wbWithdrawalRate. "
            "A balance left at matDate is not paid; the authors' program pays it.",
        )
        deferred = rows & ~portfolio.has("WB", "RP")
        self._vary(deferred, "gmwb", "start_age", self.issue_age + DEFERRAL_YEARS)
        self._vary(deferred, "gmwb", "until_age", self.issue_age + DEFERRAL_YEARS)
        self._fix(portfolio.has("WB", "SU"), "gmwb", ratchet_balance=True)
        self._note(
            deferred,
            f"the withdrawal base grows for {DEFERRAL_YEARS} years from issueDate, and then withdrawals start, "
            "as in the authors' program.",
        )
        self._note(portfolio.has("WB", "RU"), "only the base rolls up; the authors' program rolls up the balance too.")

    def _note_oddities(self) -> None:
        portfolio, sheet = self.portfolio, self.sheet
        issued, current = portfolio.dates("issueDate"), portfolio.dates("currentDate")
        self._note(
            current < current.max(),
            f"currentDate is earlier than the valuation date {current.max()}, from {current.min()} on. "
            "Amounts are used as they stand, not rolled forward; ages and durations are those at the valuation date.",
        )
        self._note(
            (issued == current) & (sheet.numbers("withdrawal") > 0),
            "there are past withdrawals although issueDate is currentDate, so the file has lost the true issue dates. "
            "Every issueDate is used as it stands.",
        )
        for column, rows in portfolio.needs.items():
            values = sheet.numbers(column)
            self._note(~rows & (values > 0), f"{column} is not 0, but the product has no use for it.")
            if column.endswith("Rate"):
                small = rows & (values > 0) & (values < 0.002)
                self._note(small, f"{column} is under 0.2% a year, and is used as it stands. Was 5% written 0.0005?")
        if sheet.unused:
            self.notes.append(f"These columns are not used: {', '.join(sheet.unused)}.")


def _whole_years(start: NDArray[Any], end: NDArray[Any]) -> Ints:
    first = start.astype("datetime64[M]")
    last = end.astype("datetime64[M]")
    return np.asarray(((last - first).astype(np.int64) - (end - last < start - first)) // 12)


def _purchase_rates(reference: str, youngest: int, oldest: int) -> dict[int, float]:
    """Return one over the value of a life annuity due."""
    ages, years = np.arange(youngest, oldest + 1), np.arange(130)
    survival = np.cumprod(1 - load_table(reference).rates(ages[:, None], years), axis=1)
    annuity = 1 + survival @ np.exp(-PURCHASE_INTEREST * (years + 1))
    return dict(zip(ages.tolist(), np.round(1 / annuity, 6).tolist(), strict=True))
