"""The monthly history of funds and indices: a row per month and a column for each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...engine.core.arrays import Floats
from ...engine.scenarios.names import INDICES, standard_name
from ..faults import Faults
from ..tables import Column, Sheet, TableSource, read_table
from .forms import as_factors
from .settings import Form

_LABELS = ("DATE", "MONTH", "YEAR", "PERIOD")
_FEWEST_MONTHS = 12


def read_history(
    source: TableSource, funds: Sequence[str], indices: Sequence[str], form: Form, faults: Faults, given: Any = None
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return the monthly returns of the funds and of the indices.

    Without `indices`, they are the columns with a standard index's name; without `funds`, all the others but a date.
    """

    def series(name: str) -> Column:
        return Column(name, "rate", required=True, high=np.inf)

    def other(header: str) -> Column | None:
        name = standard_name(header)
        if name in INDICES:
            return None if indices else series(name)
        return None if funds or name in _LABELS else replace(series(header), required=False, lenient=True)

    if both := {standard_name(name) for name in funds} & {standard_name(name) for name in indices}:
        faults.stop(f"--fund and --index both name {', '.join(sorted(both))}. A fund cannot be fitted to itself")
    # Levels give returns only in the order of their dates.
    dated = [Column("date", "date", required=True, aliases=("month", "period"))] if form == "cumulative" else []
    columns = [*dated, *map(series, dict.fromkeys([*funds, *indices]))]
    sheet = read_table(source, columns, faults, given=given, other=other)
    names = [name for name in sheet.table.column_names if name != "date"]
    for name in [name for name in names if name not in (*INDICES, *funds, *indices)]:
        if (lacks := np.isnan(sheet.numbers(name))).all():
            sheet.warn_file(
                "holds no numbers, so it is not taken for a fund",
                "Remove it, or name the funds to fit with --fund",
                column=name,
            )
            names.remove(name)
        else:
            sheet.flag(lacks, name, "has no readable number", "Mend it, or name the funds to fit with --fund")
    indices = indices or [name for name in INDICES if name in names and name not in funds]
    funds = funds or [name for name in names if name not in indices]
    if not indices:
        sheet.flag_file(f"no column is an index ({', '.join(INDICES)})", "Name your own with --index")
    if not funds:
        sheet.flag_file("every column is an index", "Name the fund's with --fund")
    if len(sheet) - len(dated) < (fewest := max(_FEWEST_MONTHS, len(indices) + 2)):
        sheet.flag_file(f"{len(sheet)} rows are too few", f"A fit needs {fewest} or more monthly returns")
    faults.raise_any()
    returns = {name: _returns(sheet, name, form) for name in names}
    for name in funds:
        if np.ptp(returns[name]) < 1e-12:
            sheet.flag_file("the return never changes, so no mix can follow it", column=name)
    faults.raise_any()
    return {name: returns[name] for name in funds}, {name: returns[name] for name in indices}


def _returns(sheet: Sheet, name: str, form: Form) -> Floats:
    written = sheet.numbers(name)
    if form == "cumulative":
        months = sheet.table["date"].to_numpy().astype("datetime64[M]").astype(np.int64)
        order = np.argsort(months, kind="stable")
        skips = np.isin(np.arange(len(sheet)), order[1:][np.diff(months[order]) != 1])
        sheet.flag(skips, "date", "is not in the month after the date before it", "Give one row for each month")
        sheet.flag(written <= 0, name, "a cumulative value must be above 0")
        returns = as_factors(written[order, None], form)[1:, 0] - 1
    else:
        returns = as_factors(np.append(1.0, written)[:, None], form)[1:, 0] - 1
    if (typical := np.median(np.abs(returns))) > 0.15:
        sheet.flag_file(
            f"read as {form}, a typical month moves {typical:.0%}",
            "Say what it holds with --form returns, percent_returns, log_returns, factors or cumulative",
            column=name,
        )
    elif form != "cumulative":
        sheet.flag(np.abs(returns) >= 1, name, lambda at: f"{written[at]:g} is a move of {returns[at]:.0%} in a month")
    return returns
