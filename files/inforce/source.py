"""What the in-force files of annuities and of life insurance share: their settings, and their common columns."""

import datetime
import re
from collections.abc import Collection, Sequence
from typing import Any, Literal

from ...engine.core.settings import Flag
from ..faults import Faults, nearest
from ..tables import Column, Sheet, TableSource, quoted, read_table, spelling
from .identity import OLDEST_AGE, check_ids

MOST_MONEY = 1e12


class InforceSource(TableSource):
    """The in-force file has a row for each contract."""

    age_basis: Literal["last", "nearest"] | None = None
    """An issue age worked out from `birth_date` is at the last birthday (the default) or the nearest."""
    empty_funds_are_zero: Flag = False
    """When true, an empty cell in a fund's column means no money. Otherwise it is a missing amount, and a fault."""
    ignore: tuple[str, ...] = ()
    """Columns with these headers are passed over without a warning, such as a "fund_total" that is not a fund."""

    def ignores(self, header: str) -> bool:
        return spelling(header) in map(spelling, self.ignore)

    def without_ignored(self, columns: Sequence[Column]) -> list[Column]:
        return [column for column in columns if column.required or not self.ignores(column.name)]


def common_columns(valuation_date: datetime.date, required: bool = True) -> list[Column]:
    first_year = valuation_date.year - 99
    return [
        Column("product", "text", required),
        Column("issue_date", "date", required, years_from=first_year),
        Column("issue_age", "integer", low=0, high=OLDEST_AGE),
        Column("birth_date", "date", aliases=("date_of_birth", "dob"), years_from=first_year),
        Column("sex", "sex", required, aliases=("gender",)),
        Column("count", "number", low=0, high=1e9),
    ]


def stray_fund(header: str) -> Column | None:
    """A fund that the run file lacks is read too, to see whether it holds money."""
    match = re.fullmatch(r"fund[\s_-]+(.+)", header, re.IGNORECASE | re.DOTALL)
    return Column(f"fund_{match[1]}", "number") if match else None


def read_rows(source: InforceSource, columns: Sequence[Column], faults: Faults, given: Any) -> Sheet:
    """Read `columns` and any stray funds, and check the contracts' ids."""
    sheet = read_table(
        source, columns, faults, given=given, other=lambda name: None if source.ignores(name) else stray_fund(name)
    )
    check_ids(sheet)
    return sheet


def check_unknown_columns(
    sheet: Sheet, source: InforceSource, columns: Sequence[Column], funds: Collection[str]
) -> list[str]:
    """Refuse money in a fund that the run file lacks, and warn of unused columns. Return the stray funds' columns."""
    wanted = [column.name for column in columns]
    strays = [name for name in sheet.headers if name not in wanted]
    for name in strays:
        fund = name.removeprefix("fund_")
        close = nearest(fund, funds)
        mend = f"Did you mean fund_{close}?" if close else "Add it to [funds], or list the column in inforce.ignore"
        sheet.flag(sheet.numbers(name, 0) != 0, name, f"holds money, but the run file has no fund {quoted(fund)}", mend)
    unused = [header for header in sheet.unused if not source.ignores(header)] + [
        sheet.headers[name] for name in strays
    ]
    absent = [name for name in wanted if name not in sheet]
    named = [f"{header} (did you mean {close}?)" if (close := nearest(header, absent)) else header for header in unused]
    if named:
        mend = "Name those that should be under [inforce.columns], and list the rest in inforce.ignore"
        sheet.warn_file(f"columns that are not used: {', '.join(named)}", mend)
    return strays
