"""The in-force file of a variable annuity block, read into the clean table that the engine joins to products."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.annuity.contract import AMOUNTS, OVERRIDES
from ...engine.annuity.products import RIDERS, Product
from ...engine.core.arrays import Floats
from ...engine.core.columns import numbers
from ...engine.core.errors import Fault
from ...engine.core.funds import Fund
from ..faults import Faults, nearest
from ..tables import Column, Sheet, quoted, read_table
from ..tables.amounts import warn_fillers
from .annuity_amounts import warn_amounts
from .identity import check_ids, groups, issue_ages, product_names, row_counts
from .prescribed import VM21_COLUMNS, check_vm21_columns
from .source import MOST_MONEY, InforceSource, check_unknown_columns, common_columns, read_rows
from .terms import check_terms

_TOTALLED = ("fixed_account", *(f"{rider}_base" for rider in RIDERS), "gmwb_balance", "premium", "payment")

Totals = dict[str, float]


@dataclass(frozen=True)
class Inforce:
    """To be used only if reading found no fault."""

    table: pa.Table
    """The clean contracts, in the file's order."""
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
    """Read and checks every contract.

    `youngest_age` is, for each product, the first age of its male and of its female mortality table. `keep_other` is
    for the user's own model: only `contract_id` is required, nothing is checked against products, and other columns
    are passed on.
    """
    columns = source.without_ignored(_columns(funds, valuation_date, keep_other))
    sheet = (_read_every_column if keep_other else read_rows)(source, columns, faults, given)
    clean = {name: sheet.table[name] for name in sheet.table.column_names}
    clean |= {"group": groups(sheet), "count": row_counts(sheet)}
    if not keep_other or ("issue_date" in sheet and "birth_date" in sheet):
        clean["issue_age"] = issue_ages(sheet, valuation_date, source.age_basis)
    if keep_other:
        warn_fillers(sheet, [column.name for column in columns if column.kind == "number"])
        return _with_totals(pa.table(clean), sheet, None)

    clean["product"] = product_names(sheet, list(products))
    _check_funds(sheet, source, funds)
    strays = check_unknown_columns(sheet, source, columns, funds)
    table = pa.table(clean).drop_columns([*strays, *({"birth_date"} & set(clean))])
    table = check_vm21_columns(sheet, table, products)
    warn_amounts(sheet, table, products, funds, valuation_date)
    return _with_totals(table, sheet, check_terms(sheet, table, products, funds, valuation_date, youngest_age or {}))


def _columns(funds: Mapping[str, Fund], valuation_date: datetime.date, own_model: bool) -> list[Column]:
    most = {"rate": None, "integer": 130, "number": MOST_MONEY}
    kinds: dict[str, Any] = dict.fromkeys((*(f"fund_{name}" for name in funds), *AMOUNTS), "number") | OVERRIDES
    return [
        Column("contract_id", "text", required=True),
        *common_columns(valuation_date, required=not own_model),
        Column("group", "text"),
        Column("maturity_date", "date", years_from=valuation_date.year - 9),
        *(Column(name, kind, low=0, high=most[kind]) for name, kind in kinds.items()),
        *(() if own_model else VM21_COLUMNS),
    ]


def _read_every_column(source: InforceSource, columns: Sequence[Column], faults: Faults, given: Any) -> Sheet:
    """A trial reading shows which of the other columns hold only numbers."""
    texts: set[str] = set()

    def other(header: str) -> Column | None:
        return None if source.ignores(header) else Column(header, "text" if header in texts else "number")

    with faults.gather():
        trial = read_table(source, columns, Faults(), given=given, other=other)
        for name in trial.table.column_names:
            if trial.refused[name].size and name not in {column.name for column in columns}:
                texts.add(name)
                if trial.table[name].null_count < len(trial):
                    row = trial.rows[trial.refused[name].min()]
                    problem = f"is text, as row {row:,} is not a number"
                    mend = "Mend that cell if the column is meant to hold numbers"
                    faults.warn(Fault(problem, mend, file=trial.name, column=trial.headers[name]))
    sheet = read_table(source, columns, faults, given=given, other=other)
    check_ids(sheet)
    return sheet


def _check_funds(sheet: Sheet, source: InforceSource, funds: Iterable[str]) -> None:
    unused = [header for header in sheet.unused if not source.ignores(header)]
    for fund in funds:
        if (name := f"fund_{fund}") in sheet:
            missing = sheet.empty(name) & (not source.empty_funds_are_zero)
            sheet.flag(missing, name, "is empty", "Write 0, or set inforce.empty_funds_are_zero = true")
        elif unused:
            # Its money may be in one of those.
            header = quoted(nearest(name, unused) or nearest(fund, unused) or "Your header")
            mend = f"Add it, remove [funds.{fund}], or name your own header with columns = {{ {name} = {header} }}"
            sheet.flag_file(f"has no column {name}", mend)
        else:
            problem = f"has no column {name}, so no contract holds that fund"
            sheet.warn_file(problem, "Add the column, or remove the fund")
    if not any(name.startswith("fund_") or name == "fixed_account" for name in sheet.headers):
        sheet.flag_file("has no account values", "Add a fund_ column for each fund, or fixed_account")
    if "fixed_account" in sheet and not source.empty_funds_are_zero:
        empty = sheet.empty("fixed_account")
        sheet.warn(empty, "fixed_account", "is empty, and is taken as 0", "Write 0 where there is none")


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
