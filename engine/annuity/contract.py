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
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools, Floats, Ints
from ..core.columns import numbers
from ..core.elementary import power
from ..core.lanes import Lanes
from ..core.records import Integer, Real, Record, Truth, blank
from ..core.state import state_reader
from .lives import NO_MONTH, LifeRecord, age_after, month_at_age
from .products import Product
from .riders import benefit_base, gmab, gmdb, gmib, gmwb
from .riders.benefit_base import Rider, RiderRows
from .riders.gmab import GmabRecord
from .riders.gmdb import GmdbRecord
from .riders.gmib import GmibRecord
from .riders.gmwb import GmwbRecord
from .rows import Overrides, Rows

AMOUNTS = (
    "fixed_account",
    *gmdb.AMOUNTS,
    *gmab.AMOUNTS,
    *gmib.AMOUNTS,
    *gmwb.AMOUNTS,
    "premium",  # premiums paid less withdrawals
    "recurring_premium",  # a year's future premiums
    "payment",  # a payout annuity's variable payments for a year, at today's level
    "payout_floor",  # the least it pays in a year
)
OVERRIDES: Overrides = {
    **dict.fromkeys(("account_charge", "credited_rate", "guaranteed_rate", "free_withdrawal"), "rate"),
    "trail_commission": "rate",
    **gmdb.OVERRIDES,
    **gmab.OVERRIDES,
    **gmib.OVERRIDES,
    **gmwb.OVERRIDES,
    "maturity_age": "integer",
    "contract_fee": "number",
}
TAX_STATUSES = ("qualified", "non_qualified", "403b")


class ContractRecord(Record, Protocol[Real, Integer, Truth]):
    """One row of the in-force file. Rates are annual unless they are called monthly, and months are policy months."""

    product: Integer  # its position in the run file
    count: Real
    life: LifeRecord[Integer, Truth]
    months_elapsed: Integer
    months_left: Integer
    maturity_age: Integer
    standalone: Truth

    variable_funds: Real
    fixed_account: Real
    account_charge: Real
    monthly_account_charge: Real
    contract_fee: Real
    monthly_contract_fee: Real
    credited_rate: Real
    guaranteed_rate: Real
    monthly_fixed_growth: Real
    surrender_charge: Real  # today's, before the free withdrawal
    charged_share: Real  # of the account value: all but the free withdrawal
    free_withdrawal: Real

    monthly_premium: Real
    premiums_until: Integer
    premium_commission: Real
    trail_commission: Real
    monthly_trail_commission: Real
    trail_starts: Integer
    monthly_automatic_withdrawal: Real
    withdrawals_started: Truth  # as the in-force file states

    gmdb: GmdbRecord[Real, Integer, Truth]
    gmab: GmabRecord[Real, Integer, Truth]
    gmib: GmibRecord[Real, Integer, Truth]
    gmwb: GmwbRecord[Real, Integer, Truth]

    payout: Truth
    payment: Real
    payout_floor: Real

    # The rest are filled in by `prepare`, as they depend on the assumptions or point into its tables.
    opening_units: Real
    fixed_basket: Real
    first_holding: Integer
    end_holding: Integer
    monthly_expense_rate: Real
    revenue_row: Integer
    first_cover: Integer
    end_cover: Integer
    annuity_series: Integer
    annuity_curve: Integer
    payout_discount: Real
    reserve_discount: Real
    certain_months: Integer


Contract: TypeAlias = ContractRecord[float, int, bool]
Terms: TypeAlias = ContractRecord[Floats, Ints, Bools]


class State(Protocol):
    """What changes along one contract's projection."""

    gmdb: gmdb.State
    gmab: gmab.State
    gmib: gmib.State
    gmwb: gmwb.State
    closing_lives: Lanes  # this and the next are set when the projection ends
    closing_account: Lanes


state_in = state_reader(State)


@dataclass(frozen=True)
class Contracts:
    terms: Terms
    holdings: Floats
    """The amount in each fund, by contract and in the run file's order of funds."""

    @property
    def account_value(self) -> Floats:
        """This is each row's amount per contract times its count. A stand-alone guarantee's account is included."""
        return self.terms.count * (self.terms.variable_funds + self.terms.fixed_account)

    @property
    def cash_value(self) -> Floats:
        """This is of the whole row too. Payout annuities and stand-alone guarantees have none."""
        charge = self.terms.surrender_charge * self.terms.charged_share
        return np.where(self.terms.payout | self.terms.standalone, 0.0, self.account_value * (1 - charge))


def has_living_benefit(terms: Terms) -> Bools:
    """Tell which contracts have one in force on the valuation date. A payout floor is a living benefit."""
    return terms.gmab.in_force_today | terms.gmib.in_force_today | terms.gmwb.in_force_today | (terms.payout_floor > 0)


def attained_age(terms: Terms) -> Ints:
    return np.asarray(age_after(terms.life, terms.months_elapsed))


def join_terms(
    table: pa.Table, products: Mapping[str, Product], funds: Iterable[str], valuation_date: datetime.date
) -> Contracts:
    product = pc.index_in(table["product"], pa.array(list(products))).to_numpy().astype(np.int64)
    rows = Rows(table, np.arange(len(table)), product, list(products.values()))
    terms: Terms = blank(ContractRecord, len(table))
    terms.product = product
    terms.count = rows.amount("count")
    _join_clock(terms, rows, valuation_date)
    _join_account(terms, rows)
    _join_payments(terms, rows)
    _join_rider(terms.gmdb, gmdb.join, terms, rows, lambda product: product.gmdb)
    _join_rider(terms.gmab, gmab.join, terms, rows, lambda product: product.gmab)
    _join_rider(terms.gmib, gmib.join, terms, rows, lambda product: product.gmib)
    _join_rider(terms.gmwb, gmwb.join, terms, rows, lambda product: product.gmwb)

    names = list(funds)
    holdings = np.zeros((len(table), len(names)))
    for position, name in enumerate(names):
        holdings[:, position] = numbers(table, f"fund_{name}")
    terms.variable_funds = holdings.sum(axis=1)
    return Contracts(terms, holdings)


def _join_clock(terms: Terms, rows: Rows[Product], valuation_date: datetime.date) -> None:
    def month_number(dates: pa.ChunkedArray) -> Any:
        return pc.add(pc.multiply(pc.year(dates), 12), pc.month(dates))

    table, now = rows.table, 12 * valuation_date.year + valuation_date.month
    terms.life.issue_age = rows.amount("issue_age").astype(np.int64)
    terms.life.issue_year = pc.year(table["issue_date"]).to_numpy()
    terms.life.female = pc.equal(table["sex"], "F").to_numpy()
    terms.months_elapsed = now - month_number(table["issue_date"]).to_numpy()
    terms.maturity_age = rows.whole_term(lambda product: product.maturity_age, "maturity_age")
    terms.months_left = month_at_age(terms.life, terms.maturity_age) - terms.months_elapsed
    if "maturity_date" in table.column_names:
        stated = month_number(table["maturity_date"]).fill_null(now + NO_MONTH).to_numpy() - now
        terms.months_left = np.minimum(terms.months_left, stated)


def _join_account(terms: Terms, rows: Rows[Product]) -> None:
    terms.standalone = rows.flag(lambda product: product.standalone)
    terms.fixed_account = rows.amount("fixed_account")
    terms.account_charge = rows.term(lambda product: product.account_charge, "account_charge")
    terms.monthly_account_charge = terms.account_charge / 12
    terms.contract_fee = rows.term(lambda product: product.contract_fee, "contract_fee")
    terms.monthly_contract_fee = terms.contract_fee / 12
    terms.credited_rate = rows.term(lambda product: product.credited_rate, "credited_rate")
    terms.guaranteed_rate = rows.term(lambda product: product.guaranteed_rate, "guaranteed_rate")
    terms.monthly_fixed_growth = power(1 + terms.credited_rate, 1 / 12)
    terms.free_withdrawal = rows.term(lambda product: product.free_withdrawal, "free_withdrawal")
    terms.charged_share = 1 - terms.free_withdrawal
    completed_years = terms.months_elapsed // 12
    for position, product in enumerate(rows.settings):
        if product and product.surrender_charges:
            sold = np.flatnonzero(rows.product == position)
            terms.surrender_charge[sold] = product.surrender_charge(completed_years[sold])


def _join_payments(terms: Terms, rows: Rows[Product]) -> None:
    """Fill in what is paid in and out on a schedule: premiums, commissions, withdrawals and a payout's income."""
    terms.monthly_premium = rows.amount("recurring_premium") / 12
    until_age = rows.whole_term(lambda product: product.premium_until_age, otherwise=NO_MONTH)
    terms.premiums_until = month_at_age(terms.life, until_age)
    terms.premium_commission = rows.term(lambda product: product.premium_commission)
    terms.trail_commission = rows.term(lambda product: product.trail_commission, "trail_commission")
    terms.monthly_trail_commission = terms.trail_commission / 12
    first_month = 12 * rows.whole_term(lambda product: product.trail_start_year) - 11
    terms.trail_starts = np.where(terms.trail_commission > 0, first_month, NO_MONTH)
    terms.monthly_automatic_withdrawal = rows.amount("automatic_withdrawal") / 12
    terms.withdrawals_started = gmwb.stated_start(rows) > 0
    terms.payout = rows.flag(lambda product: product.payout)
    terms.payment = rows.amount("payment")
    terms.payout_floor = rows.amount("payout_floor")


Stated = TypeVar("Stated", bound=Rider)
Joined = TypeVar("Joined", bound=benefit_base.Columns)


def _join_rider(
    rider: Joined,
    join: Callable[[RiderRows[Stated]], Joined],
    terms: Terms,
    rows: Rows[Product],
    stated_by: Callable[[Product], Stated | None],
) -> None:
    """A contract that did not elect the rider keeps blank terms, as if its product had none."""
    offered = np.flatnonzero(rows.flag(stated_by))
    if not len(offered):
        return
    elapsed = terms.months_elapsed[offered]
    settings = [stated_by(product) if product else None for product in rows.settings]
    matures = elapsed + terms.months_left[offered]
    joined = join(
        RiderRows(rows.table, offered, rows.product[offered], settings, terms.life[offered], elapsed, matures)
    )
    ended = joined.ends <= elapsed
    joined.elected = (joined.opening_base > 0) & ~ended
    rider[offered[joined.elected]] = joined[joined.elected]
    rider.ended[offered] = ended
    rider.ends[offered[ended]] = joined.ends[ended]
