"""Dates as people write them. Each distinct cell is read once, so this is plain Python."""

import datetime
import re
from functools import lru_cache

from ...engine.core.errors import Advice, Fault
from .source import DateOrder

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:letters]: number for number, name in enumerate(_MONTHS.split(), 1) for letters in (3, 4, 9)}

_TIME = re.compile(r"(?:t|,?\s+|:)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|[+-]\d\d(?::?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|(\d{4})()(0\d|1[0-2])(\d\d)(?:\.0+)?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)|(\d\d?)()(\d\d)((?:19|20|21)\d\d)", re.ASCII)
_NAMED = tuple(
    re.compile(r"[-/., ]*".join(parts), re.ASCII)
    for day, month in [(r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})")]
    for parts in (
        (day, month, r"(?P<year>\d{4}|\d\d)"),
        (month, day + r"\b", r"(?P<year>\d{4}|\d\d)"),
        (r"(?P<year>\d{4})", month, day),
    )
)
_SERIAL = re.compile(r"(\d{4,6})(?:[.,]\d+)?", re.ASCII)

_EXCEL_DAY_0 = datetime.date(1899, 12, 30)
# From 1906 to 2199. Smaller numbers are years or codes, and larger ones YYYYMM.
_SERIALS = range(2_200, 109_575)
EARLIEST_YEAR = 1850

_NOT_A_DATE = Fault("is not a date", "Write it as 2024-01-31")
_SHORT_YEAR = Fault("has a two-digit year", "Save the dates with four-digit years")
_AS_ISO = "Write the dates as 2024-01-31"
_STATE_ORDER = Advice(
    "date_order", 'Set date_order = "mdy" or "dmy"', as_flag='Set --date-order "mdy" or "dmy"', otherwise=_AS_ISO
)
_TWO_WAYS = Fault("could be month first or day first, and no other date shows which", _STATE_ORDER)
_MEND = Advice("date_order", "Mend it, or set date_order", as_flag="Mend it, or set --date-order", otherwise=_AS_ISO)


# Each batch of a file has much the same dates.
_remembered = lru_cache(maxsize=1 << 16)


@_remembered
def _parts(text: str) -> tuple[str, int, int, bool] | None:
    """Return the year as written, two more numbers, and whether those are known to be the month and then the day."""
    if len(text) > 60:
        return None
    text = _WEEKDAY.sub("", _TIME.sub("", text.lower()))
    if match := _YEAR_FIRST.fullmatch(text):
        year, _, month, day = (part for part in match.groups() if part is not None)
        return year, int(month), int(day), True
    if match := _YEAR_LAST.fullmatch(text):
        first, _, second, year = (part for part in match.groups() if part is not None)
        return year, int(first), int(second), first.zfill(2) == second.zfill(2) and len(year) == 4
    if (match := _SERIAL.fullmatch(text)) and text[0] != "0" and int(match[1]) in _SERIALS:
        date = _EXCEL_DAY_0 + datetime.timedelta(int(match[1]))
        return str(date.year), date.month, date.day, True
    for pattern in _NAMED:
        if (match := pattern.fullmatch(text)) and match["month"] in _MONTH_NUMBERS:
            return match["year"], _MONTH_NUMBERS[match["month"]], int(match["day"]), True
    return None


def order_shown(text: str) -> DateOrder | None:
    """Return the only order in which a cell is a date, if it has just one."""
    parts = _parts(text)
    if parts is None or parts[3]:
        return None
    year, first, second, _ = parts
    if first <= 12 < second <= 31:
        return "mdy"
    # 24/01/02 could also have its year first.
    return "dmy" if second <= 12 < first <= 31 and len(year) == 4 else None


@_remembered
def needs_order(text: str) -> bool:
    parts = _parts(text)
    return parts is not None and not parts[3]


@_remembered
def has_short_year(text: str) -> bool:
    parts = _parts(text)
    return parts is not None and len(parts[0]) == 2


@_remembered
def read_date(text: str, order: DateOrder | None, years_from: int | None) -> datetime.date | Fault:
    """Return the date, or what is wrong with it."""
    parts = _parts(text)
    if parts is None:
        return _NOT_A_DATE
    written_year, month, day, settled = parts
    year = int(written_year)
    if len(written_year) == 2:
        if years_from is None:
            return _SHORT_YEAR
        year = years_from + (year - years_from) % 100
    if not settled:
        if order is None:
            return _TWO_WAYS if 1 <= min(month, day) <= 12 and max(month, day) <= 31 else _NOT_A_DATE
        if order_shown(text) not in (None, order):
            return Fault(f'is not a date in the order "{order}", which this file has', _MEND)
        if order == "dmy":
            month, day = day, month
    try:
        return datetime.date(year, month, day) if year >= EARLIEST_YEAR else Fault(f"is before {EARLIEST_YEAR}")
    except ValueError:
        return Fault("is not a day of the calendar")
