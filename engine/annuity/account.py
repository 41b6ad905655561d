"""A contract's account: what it holds, and how that grows.

Every deduction and addition is pro rata, so the mix of a contract's funds depends on the markets alone. The account is
therefore a number of units of one basket: the opening holdings, grown by each fund's index and shrunk by the account
charge. No state is kept by fund.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import rule
from ..core.elementary import power
from ..core.lanes import Lanes, fma, load, splat
from .contract import Contract, Contracts
from .tables import Tables


def _basket(contracts: Contracts) -> Floats:
    """Money that reaches an empty account is spread evenly over the funds."""
    return np.where(contracts.terms.opening_units[:, None] > 0, contracts.holdings, 1.0)


def fill_baskets(contracts: Contracts) -> tuple[Ints, Floats]:
    """List the fund and the amount of each holding, and tell each contract where its own lie."""
    terms = contracts.terms
    empty = terms.variable_funds + terms.fixed_account == 0
    terms.opening_units = np.where(empty, 0.0, 1.0)
    terms.fixed_basket = np.where(empty & (contracts.holdings.shape[1] == 0), 1.0, terms.fixed_account)
    basket = _basket(contracts)
    contract, fund = np.nonzero(basket)
    edges = np.searchsorted(contract, np.arange(len(terms) + 1))
    terms.first_holding = edges[:-1]
    terms.end_holding = edges[1:]
    return np.ascontiguousarray(fund), basket[contract, fund]


@rule
def variable_basket(contract: Contract, tables: Tables, market: Floats, t: int) -> Lanes:
    """Give what the opening variable funds have grown to by projection month `t`, before the account charge."""
    value = splat(0.0)
    for holding in range(contract.first_holding, contract.end_holding):
        value = fma(load(market, (t, tables.held_funds[holding])), tables.held_amounts[holding], value)
    return value


def baskets_after(contracts: Contracts, fund_growth: Floats, months: int) -> tuple[Floats, Floats]:
    """Give each basket's variable funds and its fixed account, after the funds have grown by `fund_growth`."""
    terms = contracts.terms
    uncharged = power(1 - terms.monthly_account_charge, months)
    fixed = terms.fixed_basket * power(terms.monthly_fixed_growth, months)
    return _basket(contracts) * fund_growth * uncharged[:, None], fixed
