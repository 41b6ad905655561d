"""The markets between two valuation dates, from a table of index levels by date (practice note Q7.22(b), 2 and 3)."""

import calendar
import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from ..engine.core.arrays import Arrays
from ..engine.scenarios.names import is_yield
from .faults import Faults
from .tables import Column, TableSource, read_table


def month_number(date: datetime.date) -> int:
    return 12 * date.year + date.month - 1


def month_ends(start: datetime.date, end: datetime.date) -> list[datetime.date]:
    """Return `start`, the end of each month between, and `end`."""
    between = (divmod(number, 12) for number in range(month_number(start) + 1, month_number(end)))
    ends = [datetime.date(year, month + 1, calendar.monthrange(year, month + 1)[1]) for year, month in between]
    return [start, *ends, end]


def read_index_levels(
    source: TableSource, series: Iterable[str], dates: list[datetime.date], faults: Faults, given: Any
) -> tuple[Arrays, str]:
    """Return each index's growth to each of `dates` (1 for the first), each yield on them, and the file's SHA-256.

    Between rows an index grows at a constant rate. After the last row nothing moves.
    """
    names = list(series)
    columns = [Column(name, "rate" if is_yield(name) else "number", required=True) for name in names]
    date = Column("date", "date", required=True, years_from=dates[-1].year - 90)
    sheet = read_table(source, [date, *columns], faults, given=given)
    for name in names:
        if not is_yield(name):
            sheet.flag(sheet.numbers(name) <= 0, name, "is not above 0", "Give the index's level, not its return")
    sheet.stop_if_faulty()
    days = sheet.table["date"].cast(pa.int32()).to_numpy()
    order = np.argsort(days, kind="stable")
    sheet.flag_repeats(days, "date", "is listed twice", "Keep one")
    first, last = (sheet.table["date"][int(row)].as_py() for row in order[[0, -1]])
    if first > dates[0] or last <= dates[0]:
        sheet.stop(
            f"runs from {first} to {last}",
            f"Give the levels on the in-force file's date, {dates[0]}, and on at least one later date",
        )
    if last < dates[-1]:
        sheet.warn_file(
            f"ends on {last}, so the indices are taken to earn 0% from then to {dates[-1]}",
            "Add a row for that date when its levels are known",
        )

    wanted = pa.array(dates).cast(pa.int32()).to_numpy()
    markets = {}
    for name in names:
        values = sheet.numbers(name)[order]
        if is_yield(name):
            markets[name] = np.interp(wanted, days[order], values)
        else:
            logs = np.interp(wanted, days[order], np.log(values))
            markets[name] = np.exp(np.diff(logs, prepend=logs[0]))
            if not 0.5 < (farthest := markets[name][np.abs(np.log(markets[name])).argmax()]) < 1.5:
                sheet.flag_file(f"moves by {farthest - 1:+.0%} in a month", "Give index levels", column=name)
    return markets, sheet.sha256
