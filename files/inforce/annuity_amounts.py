"""Each amount of an annuity contract, tested against the others in its row and against the rest of the file."""

import datetime
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.annuity.contract import AMOUNTS
from ...engine.annuity.products import RIDERS, Product
from ...engine.core.arrays import Bools, Floats
from ..tables import Sheet
from ..tables.amounts import IN_DOLLARS, typical, warn_far, warn_fillers, warn_outsized

_FAR = 20
"""Markets and roll-ups do not part a base from its account by this multiple. A wrong unit does."""
_USUAL_ACCOUNTS = (1_000, 5_000_000)
_ROWS_FOR_A_MEDIAN = 10
_YEARLY = "Give a year's payments, in dollars"


def warn_amounts(
    sheet: Sheet, table: pa.Table, products: Mapping[str, Product], funds: Iterable[str], valuation_date: datetime.date
) -> None:
    """`table` is the clean form of `sheet`, row for row."""
    holdings = [*(f"fund_{name}" for name in funds), "fixed_account"]
    others = ("automatic_withdrawal", "risk_measure", "contract_fee", "count")
    sound = ~warn_fillers(sheet, dict.fromkeys((*holdings, *AMOUNTS, *others)))
    account = sum((sheet.numbers(name, 0) for name in holdings if name in sheet), np.zeros(len(sheet)))
    _warn_sizes(sheet, account, sound)

    amounts = _Amounts(sheet, table, products, valuation_date, account, sound)
    largest = account
    for rider in RIDERS:
        if (column := f"{rider}_base") in sheet:
            amounts.warn_base(rider)
            largest = np.maximum(largest, sheet.numbers(column, 0))
    for column in ("gmdb_rollup_base", "gmdb_ratchet_base"):
        amounts.warn_drawn(column, sheet.numbers("gmdb_base", 0), "gmdb_base", 1 / _FAR, np.inf)
    amounts.warn_drawn("gmwb_balance", sheet.numbers("gmwb_base", 0), "gmwb_base", 0.01, _FAR)
    both = "the greatest of the account value and the bases"
    for column in ("premium", *(f"{rider}_premium" for rider in RIDERS)):
        amounts.warn_drawn(column, largest, both, 0.02, _FAR)
    amounts.warn_drawn("automatic_withdrawal", largest, both, 0.0002, 1, _YEARLY)
    # A contract in its first month holds a twelfth of a year's premiums, or less if they are weekly.
    amounts.warn_drawn("recurring_premium", account, "the account value", 0.0002, 60, _YEARLY)
    warn_far(sheet, "payment", account, "the account value", low=0.015, high=5, rows=sound, mend=_YEARLY)
    payment = sheet.numbers("payment", 0)
    warn_far(sheet, "payout_floor", payment, "the payment", low=0.1, high=10, rows=sound, mend=_YEARLY)
    fees = sheet.numbers("contract_fee", 0)
    sheet.warn(sound & (fees > 1_000), "contract_fee", lambda at: f"{fees[at]:,.2f} is a very high fee", IN_DOLLARS)


def _warn_sizes(sheet: Sheet, account: Floats, sound: Bools) -> None:
    """Amounts that agree with each other can still all be in the wrong unit."""
    usual = typical(account)
    (least, most) = _USUAL_ACCOUNTS
    if len(sheet) >= _ROWS_FOR_A_MEDIAN and (usual < least or usual > most):
        sheet.warn_file(
            f"the median account value is {usual:,.2f}",
            f"{IN_DOLLARS}, and for one contract: amounts are multiplied by count",
        )
    warn_outsized(sheet, "", account, above=2e7, rows=sound, name="the account value ")
    warn_outsized(sheet, "count", sheet.numbers("count", 1), above=5e4, rows=sound)
    for column in (*(f"{rider}_base" for rider in RIDERS), "gmwb_balance"):
        if column in sheet:
            warn_outsized(sheet, column, sheet.numbers(column, 0), above=2e7, rows=sound & (account == 0))


class _Amounts:
    """Withdrawals can leave any ratio between two amounts, but only in time, and only in a few of a product's rows."""

    def __init__(
        self,
        sheet: Sheet,
        table: pa.Table,
        products: Mapping[str, Product],
        valuation_date: datetime.date,
        account: Floats,
        sound: Bools,
    ) -> None:
        self.sheet, self.products, self.account, self.sound = sheet, products, account, sound
        names = pa.array(list(products), pa.string())
        self.product = pc.index_in(table["product"], names).fill_null(len(products)).to_numpy()
        a_year_ago = valuation_date - datetime.timedelta(365)
        self.seasoned = pc.less(table["issue_date"], a_year_ago).fill_null(False).to_numpy()
        self.ordinary_size = _FAR * typical(account)

    def warn_base(self, rider: str) -> None:
        """A GMWB keeps its base as the account empties, and a dollar-for-dollar base can empty first."""
        riders = [getattr(product, rider) for product in self.products.values()]
        by_dollar = [bool(terms) and rider != "gmwb" and terms.withdrawals == "dollar" for terms in riders]
        drawn = np.array([*by_dollar, False])[self.product]
        column, name = f"{rider}_base", "the account value"
        self.warn_drawn(column, self.account, name, 1 / _FAR, np.inf, drawn=drawn)
        # Charges on a base can empty any account, and a death benefit need not fall with a GMWB's withdrawals.
        self.warn_drawn(column, self.account, name, 0, _FAR)

    def warn_drawn(
        self,
        column: str,
        neighbour: Floats,
        neighbour_name: str,
        low: float,
        high: float,
        mend: str = IN_DOLLARS,
        drawn: Bools | bool = True,
    ) -> None:
        """Warn as `warn_far` does, but pass over the `drawn` rows that withdrawals could explain."""
        if column not in self.sheet:
            return
        values = self.sheet.numbers(column, 0)
        tested = self.sound & (values > 0) & (neighbour > 0)
        ratios = np.divide(values, neighbour, out=np.zeros(len(values)), where=tested)
        if (far := tested & ((ratios < low) | (ratios > high))).any():
            count = partial(np.bincount, minlength=len(self.products) + 1)
            few = 4 * count(self.product[far]) < count(self.product[tested])
            explained = drawn & self.seasoned & few[self.product] & ((ratios < low) | (values <= self.ordinary_size))
            warn_far(
                self.sheet, column, neighbour, neighbour_name, low=low, high=high, rows=far & ~explained, mend=mend
            )
