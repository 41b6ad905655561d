"""The names of scenario series."""

import re
from collections.abc import Iterable

from ..core.paths import YIELD_PREFIX, tenor_years

EQUITY_INDICES = ("US", "INTL", "SMALL", "AGGR")
BOND_INDICES = ("MONEY", "ITGVT", "LTCORP")
INDICES = (*EQUITY_INDICES, *BOND_INDICES, "FIXED", "BALANCED")
TENORS = tuple(YIELD_PREFIX + tenor for tenor in ("3m", "6m", "1y", "2y", "3y", "5y", "7y", "10y", "20y", "30y"))

# The Academy's workbook names two of its files otherwise than the 2005 pre-packaged scenarios do.
WORKBOOK_NAMES = {"INTL": "INT", "ITGVT": "INTGOV"}

_YIELD = re.compile(r"UST_?(\d{1,3})_?([MY])")


def standard_name(name: str) -> str:
    """Give the one spelling of a series: `US` for `us`, `INTL` for `Int`, `UST_1y` for `ust 12M`."""
    name = re.sub(r"[\s_-]+", "_", name.strip()).upper()
    if match := _YIELD.fullmatch(name):
        months = int(match[1]) * (12 if match[2] == "Y" else 1)
        return f"{YIELD_PREFIX}{months}m" if months % 12 else f"{YIELD_PREFIX}{months // 12}y"
    return next((index for index, other in WORKBOOK_NAMES.items() if other == name), name)


def in_usual_order(names: Iterable[str]) -> list[str]:
    """Put the Academy's indices first, then any others, and then the yields by tenor."""
    places = {name: place for place, name in enumerate(INDICES)}
    return sorted(names, key=lambda name: (tenor_years(name) if is_yield(name) else -1, places.get(name, len(places))))


def is_yield(name: str) -> bool:
    return _YIELD.fullmatch(name.upper()) is not None
