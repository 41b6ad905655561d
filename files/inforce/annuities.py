"""The in-force file of a variable annuity block, read into the clean table of `engine.va.contracts`."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.annuity.contract import AMOUNTS, OVERRIDES
from ...engine.annuity.products import RIDERS, Product
from ...engine.core.arrays import Floats
from ...engine.core.columns import numbers
from ...engine.core.funds import Fund
from ...engine.core.ledger import WHOLE_BLOCK
from ...engine.core.settings import Flag
from ..faults import Faults, nearest
from ..tables import Column, Sheet, TableSource, quoted, read_table, spelling
from ..tables.amounts import warn_fillers
from .annuity_amounts import warn_amounts
from .identity import OLDEST_AGE, check_ids, groups, issue_ages, product_names
from .prescribed import VM21_COLUMNS, check_vm21_columns
from .terms import check_terms

_MOST_MONEY = 1e12
_TOTALLED = ("fixed_account", *(f"{rider}_base" for rider in RIDERS), "gmwb_balance", "premium", "payment")

Totals = dict[str, float]


class InforceSource(TableSource):
    """The contracts, a row for each."""

    age_basis: Literal["last", "nearest"] | None = None
    """Whether the issue age from `birth_date` is at the last birthday (the default) or the nearest."""
    empty_funds_are_zero: Flag = False
    """Whether an empty cell in a fund's column means no money. Otherwise it is a missing amount, and a fault."""
    ignore: tuple[str, ...] = ()
    """Headers to pass over without a word, such as a "fund_total" that is not a fund."""


@dataclass(frozen=True)
class Inforce:
    """To be used only if reading found no fault."""

    table: pa.Table
    """In the file's order."""
    sheet: Sheet
    totals: Totals
    """Control totals: `rows`, `count`, `account_value`, `cash_surrender_value`, each fund and base, times the count."""
    totals_by_product: dict[str, Totals]
    totals_by_group: dict[str, Totals]


def read_inforce(
    source: InforceSource,
    products: Mapping[str, Product],
    funds: Mapping[str, Fund],
    valuation_date: datetime.date,
    faults: Faults,
    *,
    given: Any = None,
    youngest_age: Mapping[str, tuple[int, int]] | None = None,
    keep_other: bool = False,
) -> Inforce:
    """Reads and checks every contract.

    `youngest_age` is, for each product, the first age of its male and of its female mortality table. `keep_other` is
    for the user's own model: only `contract_id` is required, nothing is checked against products, and other columns
    are passed on.
    """
    ignored = {spelling(header) for header in source.ignore}
    columns = [c for c in _columns(funds, valuation_date, keep_other) if c.required or spelling(c.name) not in ignored]
    if keep_other:
        sheet = _read_all(source, columns, ignored, faults, given)
    else:
        sheet = read_table(
            source, columns, faults, given=given, other=lambda h: None if spelling(h) in ignored else stray_fund(h)
        )
    check_ids(sheet, "contract_id")
    clean = {name: sheet.table[name] for name in sheet.table.column_names}
    clean |= {"group": groups(sheet, "group", WHOLE_BLOCK), "count": row_counts(sheet)}
    if not keep_other or ("issue_date" in sheet and "birth_date" in sheet):
        clean["issue_age"] = issue_ages(sheet, valuation_date, source.age_basis)
    if keep_other:
        warn_fillers(sheet, [column.name for column in columns if column.kind == "number"])
        return _with_totals(pa.table(clean), sheet, None)

    clean["product"] = product_names(sheet, list(products))
    unused = [header for header in sheet.unused if spelling(header) not in ignored]
    strays = _check_funds(sheet, list(funds), unused, source.empty_funds_are_zero)
    warn_unused(sheet, [*unused, *(sheet.headers[name] for name in strays)], columns)
    table = pa.table(clean).drop_columns([*strays, *({"birth_date"} & set(clean))])
    table = check_vm21_columns(sheet, table, products)
    warn_amounts(sheet, table, products, funds, valuation_date)
    return _with_totals(table, sheet, check_terms(sheet, table, products, funds, valuation_date, youngest_age or {}))


def _columns(funds: Mapping[str, Fund], valuation_date: datetime.date, own_model: bool) -> list[Column]:
    past, needed = valuation_date.year - 99, not own_model
    most = {"rate": None, "integer": 130, "number": _MOST_MONEY}
    kinds: dict[str, Any] = dict.fromkeys((*(f"fund_{name}" for name in funds), *AMOUNTS), "number") | OVERRIDES
    return [
        Column("contract_id", "text", required=True),
        Column("product", "text", needed),
        Column("group", "text"),
        Column("issue_date", "date", needed, years_from=past),
        Column("issue_age", "integer", low=0, high=OLDEST_AGE),
        Column("birth_date", "date", aliases=("date_of_birth", "dob"), years_from=past),
        Column("sex", "sex", needed, aliases=("gender",)),
        Column("count", "number", low=0, high=1e9),
        Column("maturity_date", "date", years_from=valuation_date.year - 9),
        *(Column(name, kind, low=0, high=most[kind]) for name, kind in kinds.items()),
        *(() if own_model else VM21_COLUMNS),
    ]


def stray_fund(header: str) -> Column | None:
    """A fund that the run file lacks is read too, to see whether it holds money."""
    found = re.fullmatch(r"fund[\s_-]+(.+)", header, re.IGNORECASE | re.DOTALL)
    return Column(f"fund_{found[1]}", "number") if found else None


def _read_all(source: InforceSource, columns: Sequence[Column], ignored: set[str], faults: Faults, given: Any) -> Sheet:
    """A trial reading shows which of the other columns hold only numbers."""
    texts: set[str] = set()

    def other(header: str) -> Column | None:
        return None if spelling(header) in ignored else Column(header, "text" if header in texts else "number")

    with faults.gather():
        trial = read_table(source, columns, Faults(), given=given, other=other)
        for name in trial.table.column_names:
            if trial.refused[name].size and name not in {column.name for column in columns}:
                texts.add(name)
                if trial.table[name].null_count < len(trial):
                    row = trial.rows[trial.refused[name].min()]
                    faults.warn(
                        f"{trial.name}, column {trial.headers[name]}: is text, as row {row:,} is not a number. "
                        "Mend that cell if the column is meant to hold numbers"
                    )
    return read_table(source, columns, faults, given=given, other=other)


def row_counts(sheet: Sheet) -> Floats:
    counts = sheet.numbers("count", 1.0)
    if "count" in sheet:
        sheet.warn(sheet.empty("count"), "count", "is empty, and is taken as 1. Fill it in")
        sheet.warn(counts == 0, "count", "is 0, so the row adds nothing. Mend the count, or remove the row")
    return counts


def _check_funds(sheet: Sheet, funds: list[str], unused: list[str], empty_is_zero: bool) -> list[str]:
    """Returns the `fund_` columns that are no fund's."""
    wanted = [f"fund_{name}" for name in funds]
    strays = [name for name in sheet.table.column_names if name.startswith("fund_") and name not in wanted]
    for name in strays:
        fund = name.removeprefix("fund_")
        close = nearest(fund, funds)
        mend = f"Did you mean fund_{close}?" if close else "Add it to [funds], or list the column in inforce.ignore"
        sheet.flag(
            sheet.numbers(name, 0) != 0, name, f"holds money, but the run file has no fund {quoted(fund)}. {mend}"
        )
    for fund, name in zip(funds, wanted, strict=True):
        if name in sheet:
            missing = sheet.empty(name) & (not empty_is_zero)
            sheet.flag(missing, name, "is empty. Write 0, or set inforce.empty_funds_are_zero = true")
        elif unused:
            # Its money may be in one of those.
            header = nearest(name, unused) or nearest(fund, unused) or "Your header"
            sheet.faults.add(
                f"{sheet.name}: has no column {name}. Add it, remove [funds.{fund}], or name your own header with "
                f"columns = {{ {name} = {quoted(header)} }}"
            )
        else:
            sheet.faults.warn(
                f"{sheet.name}: has no column {name}, so no contract holds that fund. "
                "Add the column, or remove the fund"
            )
    if not any(name in sheet for name in (*wanted, *strays, "fixed_account")):
        sheet.faults.add(f"{sheet.name}: has no account values. Add a fund_ column for each fund, or fixed_account")
    if "fixed_account" in sheet and not empty_is_zero:
        sheet.warn(
            sheet.empty("fixed_account"), "fixed_account", "is empty, and is taken as 0. Write 0 where there is none"
        )
    return strays


def warn_unused(sheet: Sheet, unused: list[str], columns: Sequence[Column]) -> None:
    absent = [column.name for column in columns if column.name not in sheet]
    named = [f"{header} (did you mean {close}?)" if (close := nearest(header, absent)) else header for header in unused]
    if named:
        sheet.faults.warn(
            f"{sheet.name}: columns that are not used: {', '.join(named)}. "
            "Name those that should be under [inforce.columns], and list the rest in inforce.ignore"
        )


def _with_totals(table: pa.Table, sheet: Sheet, cash_values: Floats | None) -> Inforce:
    count = numbers(table, "count")
    numeric = [field.name for field in table.schema if field.type == pa.float64()]
    funds = [name for name in numeric if name.startswith("fund_")]
    account = sum(numbers(table, name) for name in (*funds, "fixed_account"))
    amounts = {"rows": np.ones(len(table), np.int64), "count": count, "account_value": count * account}
    if cash_values is not None:
        amounts["cash_surrender_value"] = cash_values
    amounts |= {name: count * numbers(table, name) for name in (*funds, *_TOTALLED) if name in numeric}

    def by(column: str) -> dict[str, Totals]:
        if column not in table.column_names:
            return {}
        keyed = pa.table({**amounts, column: table[column]}).filter(pc.is_valid(table[column]))
        sums = keyed.group_by(column, use_threads=False).aggregate([(name, "sum") for name in amounts]).sort_by(column)
        return {row[column]: {name: row[f"{name}_sum"] for name in amounts} for row in sums.to_pylist()}

    totals = {name: values.sum().item() for name, values in amounts.items()}
    return Inforce(table, sheet, totals, by("product"), by("group"))
