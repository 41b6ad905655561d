"""The Informed Projection Method (practice note Q7.22(b)): a prior block is rolled forward, valued and trued up."""

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from .annuity.block import Block
from .annuity.position import roll_forward
from .core.arrays import Arrays
from .core.paths import Scenarios
from .core.tables import slices
from .risk_elements import opening

# A gap this wide between the modelled and the actual account value is more than a true-up should carry.
LARGE_GAP = 0.05
_CONTRACTS_AT_ONCE = 16_384


def rolled_forward(
    block: Block, contracts: pa.Table, sales: Sequence[pa.Table], dates: Sequence[datetime.date], markets: Arrays
) -> pa.Table:
    """Take the contracts and the sales since to the last of the month ends `dates`, in the actual markets (2 to 6)."""

    def rolled(table: pa.Table, first_month: int) -> Iterator[pa.Table]:
        path = {name: np.pad(series[first_month:], (0, 12), "edge")[:, None] for name, series in markets.items()}
        scenario = Scenarios.from_arrays({"scenario": np.ones(1, np.int64), **path})
        starting = replace(block, valuation_date=dates[first_month])
        for part in slices(table, _CONTRACTS_AT_ONCE):
            yield roll_forward(starting, part, scenario, len(dates) - 1 - first_month)

    parts = list(rolled(contracts, 0))
    for table in sales:
        # As in the projection, a contract's first month is the one after its month of issue.
        issue_months = -block.join(table).terms.months_elapsed
        for month in np.unique(issue_months):
            parts += rolled(table.filter(issue_months == month), int(month))
    joined = pa.concat_tables(parts, promote_options="default")
    # A fund that one of the parts lacks holds nothing there.
    funds = {name: joined[name].fill_null(0.0) for name in joined.column_names if name.startswith("fund_")}
    return pa.table({name: funds.get(name, joined[name]) for name in joined.column_names})


def account_value(block: Block, date: datetime.date, *tables: pa.Table) -> float:
    """Total account values on the company's books, as a CTE Amount is: net of quota shares, and none if stand-alone."""
    block = replace(block, valuation_date=date)
    parts = (part for table in tables for part in slices(table, _CONTRACTS_AT_ONCE))
    return math.fsum(opening(block, part)["account_value"][0] for part in parts)


@dataclass(frozen=True)
class TrueUp:
    """The account values that lead from the modelled block's CTE Amount to the actual block's (steps 8 to 10)."""

    prior_account_value: float
    sales: float
    modelled_account_value: float
    actual_account_value: float | None

    @property
    def gap_share(self) -> float | None:
        actual = self.actual_account_value
        return (self.modelled_account_value - actual) / actual if actual else None

    def margin(self, cte_amount: float) -> float:
        """Give the modelled account value less its CTE Amount, which the actual block is taken to share (step 9)."""
        return self.modelled_account_value - cte_amount

    def estimate(self, cte_amount: float) -> float | None:
        return None if self.actual_account_value is None else self.actual_account_value - self.margin(cte_amount)
