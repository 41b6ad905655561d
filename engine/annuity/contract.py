"""A table of contracts joined with their products' terms.

The table is checked and clean. It has these columns, with no nulls:

    contract_id, product, group     text; group is "all" when the block has no sub-groupings
    issue_date                      date32
    issue_age                       int64
    sex                             "M" or "F"
    count                           float64: contracts that the row stands for; amounts are per contract

It may have `fund_<name>` for any fund, `maturity_date`, the columns of AMOUNTS and those of OVERRIDES. A null or
absent amount is 0, and a null or absent override is the product's term. A rider whose base is 0 was not elected.
It may also have `withdrawals_started`, `automatic_withdrawal`, `tax_status` (one of TAX_STATUSES) and `risk_measure`.
"""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..core.ledger import WHOLE_BLOCK as WHOLE_BLOCK
from .products import RIDERS, Product, rate_at

NEVER = 10_000  # an age or a term that is not reached

AMOUNTS = (
    "fixed_account",
    "gmdb_base",  # the death benefit today; with two bases, the greater
    "gmdb_rollup_base",  # these two default to gmdb_base
    "gmdb_ratchet_base",
    "gmab_base",
    "gmib_base",
    "gmwb_base",
    "gmwb_balance",
    "premium",  # premiums paid less withdrawals; see Product.needs_premium
    "gmib_premium",  # the same as the GMIB's withdrawals have left it; by default premium
    "recurring_premium",  # a year's future premiums
    "payment",  # a payout annuity's variable payments for a year, at today's level
    "payout_floor",  # the least it pays in a year
)

# Column → kind. `gmdb_charge` overrides `gmdb.charge`.
OVERRIDES = {
    **dict.fromkeys(("account_charge", "credited_rate", "guaranteed_rate"), "rate"),
    **dict.fromkeys(("free_withdrawal", "trail_commission", "gmwb_rate"), "rate"),
    **{f"{rider}_{term}": "rate" for rider in RIDERS for term in ("charge", "rollup")},
    **{f"{rider}_until_age": "integer" for rider in RIDERS},
    **dict.fromkeys(("maturity_age", "gmab_term_years", "gmib_waiting_years", "gmwb_start_age"), "integer"),
    "contract_fee": "number",
}

TAX_STATUSES = ("qualified", "non_qualified", "403b")

_DEFAULT_AMOUNTS = {"gmdb_rollup_base": "gmdb_base", "gmdb_ratchet_base": "gmdb_base", "gmib_premium": "premium"}
_UNLIMITED = ("until_age", "last_age", "term_years", "reset_years")
_FIXED_TERMS = {
    **dict.fromkeys(("premium_commission", "gmdb_rollup_cap", "gmib_rollup_cap"), "f8"),
    **dict.fromkeys(("premium_until_age", "trail_start_year", "gmdb_reset_years"), "i8"),
    **dict.fromkeys(("gmib_last_age", "gmib_certain_years"), "i8"),
    **dict.fromkeys((*RIDERS, *(f"{rider}_ratchet" for rider in RIDERS), "payout", "standalone"), "?"),
    **dict.fromkeys(("gmdb_at_least_premium", "gmab_renew", "gmab_at_maturity"), "?"),
    **dict.fromkeys(("gmwb_lifetime", "gmwb_ratchet_balance"), "?"),
}
_OWN_TERMS = {name: "i8" if kind == "integer" else "f8" for name, kind in OVERRIDES.items()}

# One record a contract. Rates are annual. `gmdb`, `gmab`, … say whether the rider is in force.
TERMS = np.dtype(
    [
        *dict.fromkeys(("product", "issue_year", "issue_age", "months_elapsed", "months_left"), "i8").items(),
        *dict.fromkeys(("count", "variable_funds", "surrender_charge", "automatic_withdrawal", *AMOUNTS), "f8").items(),
        *dict.fromkeys(("enhancement_share", "enhancement_cap"), "f8").items(),
        *_OWN_TERMS.items(),
        *_FIXED_TERMS.items(),
        *dict.fromkeys(("female", "gmdb_dollar", "gmab_dollar", "gmib_dollar", "gmdb_two_bases"), "?").items(),
        *dict.fromkeys(("gmwb_own_rate", "withdrawals_started"), "?").items(),
        ("gmwb_earliest_age", "i8"),
    ],
    align=True,
)
Terms: TypeAlias = NDArray[np.void]


@dataclass(frozen=True)
class Contracts:
    terms: Terms
    holdings: Floats
    """Contract × fund, in the run file's order of funds."""

    @property
    def account_value(self) -> Floats:
        """Of each row: the amount per contract times the count. A stand-alone guarantee's account is included."""
        return np.asarray(self.terms["count"] * (self.terms["variable_funds"] + self.terms["fixed_account"]))

    @property
    def cash_value(self) -> Floats:
        """Of each row. Payout annuities and stand-alone guarantees have none."""
        terms = self.terms
        charge = terms["surrender_charge"] * (1 - terms["free_withdrawal"])
        return np.where(terms["payout"] | terms["standalone"], 0.0, self.account_value * (1 - charge))


def join_terms(
    table: pa.Table, products: Mapping[str, Product], funds: Iterable[str], valuation_date: datetime.date
) -> Contracts:
    which = pc.index_in(table["product"], pa.array(list(products))).to_numpy()
    terms = _product_terms(products.values())[which]
    for name in OVERRIDES:
        if name in table.column_names:
            given = numbers(table, name, np.nan)
            terms[name] = np.where(np.isnan(given), terms[name], given)
    for name in (*AMOUNTS, "count", "issue_age", "automatic_withdrawal"):
        terms[name] = numbers(table, name)
    for name, default in _DEFAULT_AMOUNTS.items():
        given = numbers(table, name, np.nan)
        terms[name] = np.where(np.isnan(given), terms[default], given)
    terms["female"] = pc.equal(table["sex"], "F").to_numpy()
    terms["gmwb_own_rate"] = ~np.isnan(terms["gmwb_rate"])
    _set_clock(terms, table, valuation_date)

    for position, product in enumerate(products.values()):
        rows = np.flatnonzero(which == position)
        terms["surrender_charge"][rows] = surrender_charge(product, terms["months_elapsed"][rows] // 12)
    _start_withdrawals(terms, table, products.values())
    _drop_riders_not_elected(terms)

    steps_up = terms["gmdb_ratchet"] | (terms["gmdb_reset_years"] < NEVER)
    terms["gmdb_two_bases"] = steps_up & (terms["gmdb_rollup"] > 0)
    terms["gmab"] &= terms["gmab_renew"] | (terms["months_elapsed"] < 12 * terms["gmab_term_years"])
    terms["gmib"] &= terms["issue_age"] + terms["months_elapsed"] // 12 < terms["gmib_last_age"]

    names = list(funds)
    holdings = np.zeros((len(table), len(names)))
    for position, name in enumerate(names):
        holdings[:, position] = numbers(table, f"fund_{name}")
    terms["variable_funds"] = holdings.sum(axis=1)
    return Contracts(terms, holdings)


def _start_withdrawals(terms: Terms, table: pa.Table, products: Iterable[Product]) -> None:
    """Set when each GMWB starts and at what rate. What the in-force file says of today overrules the assumed age."""
    age = terms["issue_age"] + terms["months_elapsed"] // 12
    stated = np.where(terms["automatic_withdrawal"] > 0, 1, numbers(table, "withdrawals_started", np.nan))
    own_start_age = numbers(table, "gmwb_start_age", NEVER)
    terms["withdrawals_started"] = stated > 0
    for position, product in enumerate(products):
        if (gmwb := product.gmwb) is None:
            continue
        rows = np.flatnonzero((terms["product"] == position) & (terms["gmwb_base"] > 0))
        assumed = terms["gmwb_start_age"][rows]
        earliest = assumed if gmwb.first_age is None else np.minimum(gmwb.first_age, own_start_age[rows])
        if gmwb.earliest_age is not None:
            assumed = np.maximum(assumed, earliest)
        started, waiting = stated[rows] > 0, stated[rows] == 0
        start = np.select([started, waiting], [np.minimum(assumed, age[rows]), np.maximum(assumed, age[rows])], assumed)
        passed = terms["months_elapsed"][rows] > 12 * np.maximum(assumed - terms["issue_age"][rows], 0)
        rate_age = np.maximum(start, terms["issue_age"][rows])
        if isinstance(gmwb.rate, dict):  # one who started before the table does has its first rate
            rate_age = np.maximum(rate_age, started * min(gmwb.rate))
        terms["gmwb_earliest_age"][rows], terms["gmwb_start_age"][rows] = earliest, start
        terms["withdrawals_started"][rows] = started | (passed & ~waiting)
        own_rate = terms["gmwb_rate"][rows]
        terms["gmwb_rate"][rows] = np.where(np.isnan(own_rate), rate_at(gmwb.rate, rate_age), own_rate)


def _drop_riders_not_elected(terms: Terms) -> None:
    """Give a contract with no base the terms of a product without that rider. A GMAB past its term has matured."""
    (bare,) = _product_terms([Product(maturity_age=0)])
    matured = ~terms["gmab_renew"] & (terms["months_elapsed"] >= 12 * terms["gmab_term_years"])
    for rider in RIDERS:
        rows = np.flatnonzero(terms[rider] & (terms[f"{rider}_base"] == 0) & ~(matured & (rider == "gmab")))
        for name in TERMS.names or ():
            if name.startswith(rider) or (rider == "gmdb" and name.startswith("enhancement")):
                terms[name][rows] = bare[name]


def numbers(table: pa.Table, name: str, missing: float = 0.0) -> Floats:
    if name not in table.column_names:
        return np.full(len(table), missing)
    return np.asarray(table[name].cast(pa.float64()).fill_null(missing).to_numpy())


def surrender_charge(product: Product, completed_years: Ints) -> Floats:
    """Before any free withdrawal."""
    schedule = np.array([*product.surrender_charges, 0.0])
    return schedule[np.minimum(completed_years, len(schedule) - 1)]


def _set_clock(terms: Terms, table: pa.Table, valuation_date: datetime.date) -> None:
    def month_number(dates: pa.ChunkedArray) -> Any:
        return pc.add(pc.multiply(pc.year(dates), 12), pc.month(dates))

    now = 12 * valuation_date.year + valuation_date.month
    terms["issue_year"] = pc.year(table["issue_date"]).to_numpy()
    terms["months_elapsed"] = now - month_number(table["issue_date"]).to_numpy()
    left = 12 * (terms["maturity_age"] - terms["issue_age"]) - terms["months_elapsed"]
    if "maturity_date" in table.column_names:
        left = np.minimum(left, month_number(table["maturity_date"]).fill_null(now + NEVER).to_numpy() - now)
    terms["months_left"] = left


def _product_terms(products: Iterable[Product]) -> Terms:
    listed = list(products)
    terms = np.zeros(len(listed), TERMS)
    for position, (record, product) in enumerate(zip(terms, listed, strict=True)):
        record["product"] = position
        for name in (*_OWN_TERMS, *_FIXED_TERMS):
            record[name] = _term(product, name)
        for rider in ("gmdb", "gmab", "gmib"):
            record[f"{rider}_dollar"] = _term(product, f"{rider}_withdrawals") == "dollar"
        if product.gmdb and (enhancement := product.gmdb.earnings_enhancement):
            record["enhancement_share"] = enhancement.share
            record["enhancement_cap"] = NEVER if enhancement.cap is None else enhancement.cap
    return terms


def _term(product: Product, name: str) -> Any:
    if name in (*RIDERS, "payout"):
        return getattr(product, name) is not None
    rider, _, key = name.partition("_")
    value = getattr(getattr(product, rider), key, None) if rider in RIDERS else getattr(product, name)
    if name == "gmwb_rate" and product.gmwb:
        return np.nan  # depends on the contract's starting age
    if value is None:
        return NEVER if name.endswith(_UNLIMITED) else 0
    return value
