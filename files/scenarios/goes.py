"""The headers of the NAIC's GOES file, as in Conning's field-test file of 2021-12-31."""

import re

from ...engine.scenarios.names import BOND_INDICES, TENORS, standard_name

_FUNDS = {
    "LARGE_CAP": "US",
    "INTERNATIONAL_DIVERSIFIED_EQUITY": "INTL",
    "SMALL_CAP": "SMALL",
    "AGGRESSIVE_EQUITY": "AGGR",
    "MONEY_MARKET": "MONEY",
    "INT_GOVT_BONDS": "ITGVT",
    "LONG_INV_CORP_BONDS": "LTCORP",
    "DIVERSIFIED_FIXED_INCOME": "FIXED",
    "DIVERSIFIED_BALANCED_ALLOCATION": "BALANCED",
}
# These have no counterpart among the Academy's indices, and keep their own names.
_OTHER_BONDS = ("SHORT_GOVT_BONDS", "LONG_GOVT_BONDS", "SHORT_INV_CORP_BONDS", "INT_INV_CORP_BONDS")
OTHER_EQUITIES = ("MID_CAP", "AGGRESSIVE_US_EQUITY", "AGGRESSIVE_FOREIGN_EQUITY")
_OTHER_FUNDS = (*_OTHER_BONDS, "HIGH_YIELD_CORP_BONDS", *OTHER_EQUITIES)
# Of both generators: the funds that earn little more than Treasury yields.
BOND_FUNDS = (*BOND_INDICES, "FIXED", *_OTHER_BONDS)
_TREASURY = re.compile(r"US_TREASURY_(\d+)_(M|Y)(?:ONTH|EAR)_YIELD_(SPOT|COUPON)")
PARTS = ("PRICE", "INCOME")


def fund_part(header: str) -> tuple[str, str] | None:
    """Return the index, and which of the two parts of its monthly return the column holds."""
    fund, _, part = standard_name(header).rpartition("_")
    return (_FUNDS.get(fund, fund), part) if part in PARTS and (fund in _FUNDS or fund in _OTHER_FUNDS) else None


def is_treasury(header: str) -> bool:
    return _TREASURY.fullmatch(standard_name(header)) is not None


def tenor(header: str, curve: str) -> str | None:
    """Return the yield's name, if it is on `curve` and one of the ten usual tenors. All 33 would double the set."""
    match = _TREASURY.fullmatch(standard_name(header))
    name = standard_name(f"UST_{match[1]}{match[2]}") if match and match[3] == curve.upper() else None
    return name if name in TENORS else None
