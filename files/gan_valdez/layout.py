"""The synthetic variable annuity files of Gan and Valdez: their in-force table and their fund map.

The 45-column layout has one base, gbAmt. The older layout has a base and a roll-up rate for each benefit.
"""

import datetime
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...engine.core.arrays import Bools, Floats, Ints
from ..faults import Faults, nearest
from ..tables import Column, Sheet, TableSource, quoted, read_table
from ..tables.source import DateOrder

Benefit = Literal["DB", "AB", "IB", "MB", "WB"]
Growth = Literal["RP", "RU", "SU"]

_BENEFITS: tuple[Benefit, ...] = ("DB", "AB", "IB", "MB", "WB")
_GROWTHS: tuple[Growth, ...] = ("RP", "RU", "SU")
_OLDER: dict[str, dict[Benefit, Growth]] = {
    "MB": {"MB": "RU"},  # at mbRollUpRate, which may be 0
    "WB": {"WB": "RP"},
    "WBRU": {"WB": "RU"},
    "WBSU": {"WB": "SU"},
}
CODES: dict[str, dict[Benefit, Growth]] = {
    **{benefit + growth: {benefit: growth} for benefit in _BENEFITS for growth in _GROWTHS},
    **{f"DB{living}": {"DB": "SU", living: "SU"} for living in _BENEFITS[1:]},
    **_OLDER,
    **{f"DB{growth}{code}": {"DB": growth, **living} for growth in _GROWTHS[:2] for code, living in _OLDER.items()},
}
"""Each product code's benefits, and how the base of each grows: not at all, by roll-up or by ratchet."""

_OWN_COLUMNS: dict[Benefit, tuple[str, str]] = {
    "DB": ("gmdbAmt", "dbRollUpRate"),
    "MB": ("gmmbAmt", "mbRollUpRate"),
    "WB": ("gmwbAmt", "wbRollUpRate"),
}
"""The older layout's amount and roll-up rate for each benefit."""

INDICES = {"1": "US", "2": "SMALL", "3": "INTL", "4": "FIXED", "5": "MONEY"}

_DATES = ("birthDate", "issueDate", "currentDate", "matDate")
_COLUMNS = (
    Column("recordID", "text", required=True),
    Column("survivorShip", "number", low=0),
    Column("gender", "sex", required=True),
    Column("productType", "text", required=True),
    *(Column(name, "date", required=True) for name in _DATES),
    *(Column(name, "rate", required=True, low=0) for name in ("baseFee", "riderFee")),
    *(Column(name, "number", low=0) for name in ("gbAmt", "gmwbBalance", "withdrawal")),
    *(Column(name, "rate", low=0) for name in ("rollUpRate", "wbWithdrawalRate")),
    *(Column(amount, "number", low=0) for amount, _ in _OWN_COLUMNS.values()),
    *(Column(rate, "rate", low=0) for _, rate in _OWN_COLUMNS.values()),
)


@dataclass(frozen=True)
class Portfolio:
    """An in-force file that has been checked."""

    sheet: Sheet

    @property
    def is_older(self) -> bool:
        return "gbAmt" not in self.sheet

    @cached_property
    def codes(self) -> NDArray[np.str_]:
        return np.array(pc.utf8_upper(self.sheet.table["productType"]).fill_null("").to_pylist(), dtype=str)

    @cached_property
    def slots(self) -> list[int]:
        """The numbers that end the names of the fundValue columns."""
        return sorted(int(name[9:]) for name in self.sheet.headers if name.startswith("fundValue"))

    @property
    def valuation_date(self) -> datetime.date:
        latest: datetime.date = pc.max(self.sheet.table["currentDate"]).as_py()
        return latest

    def dates(self, column: str) -> NDArray[Any]:
        return np.asarray(self.sheet.table[column].to_numpy(), dtype="datetime64[D]")

    def months(self, column: str) -> Ints:
        return self.dates(column).astype("datetime64[M]").astype(np.int64)

    def has(self, benefit: Benefit, growth: Growth | None = None) -> Bools:
        codes = [code for code, terms in CODES.items() if benefit in terms and growth in (None, terms[benefit])]
        return np.isin(self.codes, codes)

    def columns_of(self, benefit: Benefit) -> tuple[str, str]:
        """Return where a benefit's amount and roll-up rate are."""
        return _OWN_COLUMNS[benefit] if self.is_older and benefit in _OWN_COLUMNS else ("gbAmt", "rollUpRate")

    @cached_property
    def needs(self) -> dict[str, Bools]:
        """For each column of the benefits, the rows whose product uses it."""
        needs = dict.fromkeys(("gmwbBalance", "wbWithdrawalRate"), self.has("WB"))
        for benefit in _BENEFITS:
            amount, rate = self.columns_of(benefit)
            needs[amount] = needs.get(amount, False) | self.has(benefit)
            needs[rate] = needs.get(rate, False) | self.has(benefit, "RU")
        return needs

    def fund_numbers(self, slot: int) -> Floats:
        return self.sheet.numbers(f"fundNum{slot}", slot)


def read_portfolio(location: str, given: Any, date_order: DateOrder | None, faults: Faults) -> Portfolio:
    source = TableSource(path=location, date_order=date_order)
    portfolio = Portfolio(sheet := read_table(source, _COLUMNS, faults, given=given, other=_fund_column))
    for name in sheet.headers:
        if name.startswith("fund") or name == "survivorShip":
            sheet.flag(sheet.empty(name), name, "is empty")
    if not portfolio.slots:
        sheet.flag_file("has no columns fundValue1, fundValue2, …, so it is not in the Gan-Valdez layout")
    if lacking := [f"fundFee{slot}" for slot in portfolio.slots if f"fundFee{slot}" not in sheet]:
        sheet.flag_file(f"has no column {', '.join(lacking)}", "Each fundValue needs its fee")
    if not portfolio.is_older and (both := [amount for amount, _ in _OWN_COLUMNS.values() if amount in sheet]):
        sheet.flag_file(f"has gbAmt and also {', '.join(both)}, which are from two layouts", "Keep one set")

    ids = sheet.table["recordID"].to_pandas()
    codes = portfolio.codes
    sheet.flag(ids.duplicated() & ids.notna(), "recordID", lambda at: f"{quoted(ids[at])} is used by an earlier row")
    sheet.flag(~np.isin(codes, ["", *CODES]), "productType", lambda at: _unknown_code(str(codes[at])))
    sheet.flag(
        sheet.numbers("survivorShip") == 0, "survivorShip", "is 0, so the row stands for no contract", "Remove it"
    )
    _check_benefits(portfolio)
    _check_dates(portfolio)
    return portfolio


def _fund_column(header: str) -> Column | None:
    if not (match := re.fullmatch(r"fund(num|value|fee)([0-9]{1,3})", re.sub(r"[\s_-]", "", header.lower()))):
        return None
    name = f"fund{match[1].title()}{int(match[2])}"
    return Column(name, "integer" if match[1] == "num" else "rate" if match[1] == "fee" else "number", low=0)


def _unknown_code(code: str) -> str:
    close = nearest(code, CODES)
    mend = f"Did you mean {close}?" if close else "A code is a benefit and a base, as DBRP"
    return f"{quoted(code)} is not a product code. {mend}"


def _check_benefits(portfolio: Portfolio) -> None:
    sheet = portfolio.sheet
    for column, rows in portfolio.needs.items():
        sheet.flag(rows & sheet.empty(column), column, lambda at: f"is missing, and {portfolio.codes[at]} needs it")
    no_rate = portfolio.has("WB") & (sheet.numbers("wbWithdrawalRate") == 0)
    sheet.flag(no_rate, "wbWithdrawalRate", "is 0 on a withdrawal benefit", "Give the yearly rate, as 0.05")


def _check_dates(portfolio: Portfolio) -> None:
    sheet = portfolio.sheet
    born, issued, current, matures = map(portfolio.dates, _DATES)
    sheet.flag(born > issued, "birthDate", lambda at: f"{born[at]} is after the issue date {issued[at]}")
    sheet.flag(issued > current, "issueDate", lambda at: f"{issued[at]} is after currentDate {current[at]}")
    age = (matures - born) / np.timedelta64(1, "D") // 365.25
    sheet.flag(
        age > 120, "birthDate", lambda at: f"{born[at]} gives age {age[at]:.0f} at matDate", "Correct one of them"
    )
    if not np.isnat(current).all():
        today = np.datetime64(portfolio.valuation_date)
        sheet.flag(
            matures.astype("datetime64[M]") <= today.astype("datetime64[M]"),
            "matDate",
            lambda at: f"{matures[at]} has been reached by {today}, the latest currentDate",
            "Remove matured contracts",
        )


def read_fund_map(location: str, given: Any, faults: Faults) -> dict[int, dict[str, float]]:
    """Return each fund's mix of scenario indices. Without a column of fund numbers, the rows are funds 1, 2, …."""
    columns = [
        Column("fund", "integer", aliases=("", "fundNum", "fund_number", "Unnamed: 0")),
        *(
            Column(number, "rate", required=True, low=0, aliases=(index, f"V{number}", *["INT"] * (index == "INTL")))
            for number, index in INDICES.items()
        ),
    ]
    sheet = read_table(TableSource(path=location), columns, faults, given=given)
    if sheet.unused:
        sheet.flag_file("a fund map has a fund number and five indices", f"Remove {', '.join(sheet.unused)}")
    weights = np.column_stack([sheet.numbers(number) for number in INDICES])
    totals = weights.sum(axis=1)
    sheet.flag(
        abs(totals - 1) > 1e-9, "", lambda at: f"the shares add up to {totals[at]:.10g}", "Make them add up to 1"
    )
    funds = sheet.numbers("fund") if "fund" in sheet else np.arange(1.0, len(sheet) + 1)
    sheet.flag(sheet.empty("fund") & ("fund" in sheet), "fund", "has no fund number")
    sheet.flag_repeats(funds, "fund", lambda at: f"fund {funds[at]:.0f} is in an earlier row too", "Keep one")
    return {
        int(fund): {index: float(share) for index, share in zip(INDICES.values(), row, strict=True) if share}
        for fund, row in zip(funds, weights, strict=True)
        if not np.isnan(fund)
    }


def check_funds(portfolio: Portfolio, fund_map: dict[int, dict[str, float]]) -> None:
    sheet = portfolio.sheet
    for slot in portfolio.slots:
        unmapped = ~np.isin(portfolio.fund_numbers(slot), list(fund_map)) & (sheet.numbers(f"fundValue{slot}") > 0)
        sheet.flag(
            unmapped, f"fundValue{slot}", "is money in a fund that the fund map lacks", "Add the fund to the map"
        )
