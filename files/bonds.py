"""A general account portfolio from the run file, with its table of bonds."""

import datetime
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..engine.assets.bonds import Bonds
from ..engine.assets.model import AssetModel
from ..engine.assets.settings import Investments
from ..engine.core.arrays import Ints
from .faults import Faults
from .tables import Column, Sheet, TableSource, read_table
from .tables.amounts import IN_DOLLARS, warn_fillers, warn_outsized

COLUMNS = (
    Column("bond_id", "text", required=True, aliases=("cusip", "asset_id")),
    Column("par", "number", required=True, low=0.01, aliases=("par_value",)),
    Column("book_value", "number", required=True, low=0.01),
    Column("coupon", "rate", required=True, low=0, aliases=("coupon_rate",)),
    Column("coupons_a_year", "integer", aliases=("frequency",)),
    Column("maturity_date", "date", required=True, aliases=("maturity",)),
    Column("spread", "rate", required=True),
    Column("default_cost", "rate", required=True, low=0),
    Column("call_date", "date"),
    Column("call_price", "number"),
)
LONGEST_TERM = 1200
# The share of a general account that may be cash awaiting investment.
MOST_UNLISTED = 0.1


class Portfolio(Investments):
    """A general account: what it holds at the valuation date, and how it invests, sells and borrows."""

    bonds: TableSource | None = None
    """The bonds held on the valuation date are listed in this table."""


def load_assets(
    portfolio: Portfolio, valuation_date: datetime.date, faults: Faults, sources: dict[str, str]
) -> AssetModel:
    """Raise InputError with all that `faults` holds if the bonds are bad. The file's SHA-256 is added to `sources`."""
    investments = Investments(**{key: value for key, value in portfolio if key != "bonds"})
    faults.warn(*_investment_warnings(investments))
    if portfolio.bonds is None:
        return AssetModel(investments)
    sheet = read_table(portfolio.bonds, COLUMNS, faults)
    sources[portfolio.bonds.path] = sheet.sha256
    sheet.warn_unused()
    bonds = _bonds(sheet, valuation_date)
    sheet.stop_if_faulty()
    warn_outsized(sheet, "par", bonds.par, above=1e8, rows=~warn_fillers(sheet, ("par", "book_value")))
    model = AssetModel(investments, bonds)
    if investments.imr and abs(investments.imr.opening) > model.listed / 4:
        sheet.warn_file(
            f"the portfolio's imr.opening, {investments.imr.opening:,.0f}, is over a quarter of the "
            f"{model.listed:,.0f} that it lists",
            f"Check both. {IN_DOLLARS}",
        )
    return model


def _investment_warnings(investments: Investments) -> Iterator[str]:
    if investments.spread_cap == 0 and any(purchase.spread > 0 for purchase in investments.reinvestment):
        yield "spread_cap: 0 cuts every reinvestment spread to nothing. State the cap, such as 0.01"
    for held in investments.derivatives:
        if abs(held.statement_value) > held.notional:
            yield (
                f"derivatives: a {held.kind} has a statement_value of {held.statement_value:,.0f} on a notional of "
                f"{held.notional:,.0f}. Check both. {IN_DOLLARS}"
            )
        if held.kind not in ("call", "put") and held.strike > 0.2:
            yield f"derivatives: a {held.kind} strikes at {held.strike:.0%}. Write a decimal: 0.005 is 0.5%"


def unlisted_warnings(key: str, model: AssetModel, general_account: float, at_least: bool = False) -> list[str]:
    """4F(5) asks for the company's actual assets, and what the portfolio at `key` does not list is taken as cash.

    `general_account` is the starting amount without policy loans. With `at_least`, it is only a floor on that amount.
    """
    investments = model.investments
    derivatives = sum(held.statement_value for held in investments.derivatives)
    to_invest = general_account - derivatives + (investments.imr.opening if investments.imr else 0.0)
    if to_invest < 1 or model.listed >= (1 - MOST_UNLISTED) * to_invest:
        return []
    bound = "at least " * at_least
    return [
        f"{key}: the bonds and equity listed come to {model.listed:,.0f}, and the general account starts with "
        f"{bound}{to_invest:,.0f}. So {bound}{1 - model.listed / to_invest:.1%} of it is taken as cash, invested at "
        "today's rates. List the assets that back the reserve under bonds, in dollars"
    ]


def _months_until(sheet: Sheet, column: str, valuation_date: datetime.date) -> Ints:
    """Count calendar months. A later day of the valuation month counts 1, and no date counts LONGEST_TERM."""
    if column not in sheet:
        return np.full(len(sheet), LONGEST_TERM)
    dates = sheet.table[column]
    month = pc.add(pc.multiply(pc.year(dates), 12), pc.month(dates))
    months = pc.subtract(month, 12 * valuation_date.year + valuation_date.month)
    return np.asarray(np.maximum(pc.fill_null(months, LONGEST_TERM).to_numpy(), 1))


def _bonds(sheet: Sheet, valuation_date: datetime.date) -> Bonds:
    par, book_value, call_price = sheet.numbers("par"), sheet.numbers("book_value"), sheet.numbers("call_price", 100)
    frequency = sheet.numbers("coupons_a_year", 2)
    maturity, first_call = (_months_until(sheet, name, valuation_date) for name in ("maturity_date", "call_date"))

    matured = pc.less_equal(sheet.table["maturity_date"], pa.scalar(valuation_date))
    sheet.flag(matured, "maturity_date", f"is not after the valuation date {valuation_date}", "Remove the bond")
    sheet.flag(maturity > LONGEST_TERM, "maturity_date", "is over 100 years away", "Give a date within 100 years")
    sheet.flag(~np.isin(frequency, (1, 2, 4, 12)), "coupons_a_year", "is not 1, 2, 4 or 12", "Give one of those")
    sheet.flag(
        (book_value < par / 100) | (book_value > 3 * par),
        "book_value",
        "is under 1% or over 300% of par",
        "Give both in dollars, for the whole holding",
    )
    sheet.flag((call_price < 50) | (call_price > 200), "call_price", "is not a price per 100 of par, such as 101.5")
    sheet.flag(
        ~np.isnan(sheet.numbers("call_price")) & (first_call == LONGEST_TERM),
        "call_price",
        "has no call_date",
        "Give the first date on which the bond can be called",
    )
    sheet.warn(
        sheet.empty("call_price") & (first_call < maturity),
        "call_price",
        "is not given, and is taken as 100",
        "Fill it in if the bond is called at another price",
    )
    for column, most in (("coupon", 0.3), ("spread", 0.3), ("default_cost", 0.1)):
        sheet.flag(sheet.numbers(column) > most, column, f"is over {most:.0%}", "Rates are decimals: 0.005 is 0.5%")
    return Bonds(
        par=par,
        book_value=book_value,
        coupon=sheet.numbers("coupon"),
        period=(12 / np.maximum(frequency, 1)).astype(np.int64),
        maturity=maturity,
        spread=sheet.numbers("spread"),
        default_cost=sheet.numbers("default_cost"),
        first_call=first_call,
        call_price=call_price / 100,
    )
