"""CA and FE, before tax and for one contract (VM-21 Section 7.B). Both go by projection year, with no mortality."""

import numpy as np

from ...annuity.assumptions import ProductAssumptions
from ...annuity.contract import Terms
from ...annuity.products import Product
from ...core.arrays import Floats, Ints
from ...core.elementary import power
from .funds import FIXED_ACCOUNT, NET_RETURNS

BORROWING_COST = 0.0025
EXPENSE_YEARS = 30
ULTIMATE_INFLATION = 0.03
ULTIMATE_YEAR = 8


def lapse_multiplier(guarantee: Floats, account: Floats) -> Floats:
    moneyness = np.divide(guarantee, account, out=np.full(len(account), np.inf), where=account > 0)
    return np.asarray(np.clip(1 - 1.25 * (moneyness - 1.1), 0.5, 1))


class Persistency:
    """Of one product's contracts. The prescribed multiplier takes the place of the company's dynamic lapses."""

    def __init__(self, terms: Terms, assumed: ProductAssumptions, multiplier: Floats) -> None:
        self.elapsed: Ints = terms.months_elapsed.copy()
        self.left: Ints = terms.months_left.copy()
        rates = np.minimum(np.array(assumed.lapse.rates) * assumed.lapse.multiplier, 1)
        self._staying = 1 - rates[:, None] * multiplier
        self._completed = self.elapsed // 12
        self._to_anniversary = 1 - self.elapsed % 12 / 12

    def length(self, year: int) -> Floats:
        """The part of a projection year, counted from 0, that comes before maturity."""
        return np.asarray(np.clip(self.left / 12 - year, 0, 1))

    def staying(self, year: int) -> Floats:
        """The share who persist through that part, which may straddle an anniversary."""
        length = self.length(year)
        last = len(self._staying) - 1
        if year >= last:
            return np.asarray(power(self._staying[last], length))
        before = np.minimum(self._to_anniversary, length)
        rows = np.arange(len(length))
        first, second = (self._staying[np.minimum(self._completed + year + later, last), rows] for later in (0, 1))
        return np.asarray(power(first, before) * power(second, length - before))


def charge_amortization(
    terms: Terms, product: Product, holdings: Floats, withdrawal_rate: float, lives: Persistency, interest: float
) -> Floats:
    """CA. `holdings` is contract × fund class. Each year's run-off is at its end, on the contracts left then."""
    growth = np.tile(1 + NET_RETURNS, (len(terms), 1))
    growth[:, FIXED_ACCOUNT] += terms.guaranteed_rate
    charged = terms.charged_share
    outstanding = holdings.sum(axis=1) * charged * terms.surrender_charge
    amount = np.zeros(len(terms))
    worth = np.ones(len(terms))
    for year in range(len(product.surrender_charges)):
        length = lives.length(year)
        amount += worth * BORROWING_COST * length * outstanding
        worth = worth * lives.staying(year) / power(1 + interest, length)
        holdings = holdings * growth * (1 - withdrawal_rate)
        rate = product.surrender_charge(lives.elapsed // 12 + year + 1) * (lives.left > 12 * (year + 1))
        remaining = holdings.sum(axis=1) * charged * rate
        amount += worth * (outstanding - remaining)
        outstanding = remaining
    return amount


def fixed_expenses(terms: Terms, expense: float, inflation: float, lives: Persistency, interest: float) -> Floats:
    """FE. Each year's expense and fee are at its start."""
    current = max(inflation, ULTIMATE_INFLATION)
    fee = terms.contract_fee.copy()
    amount = np.zeros(len(terms))
    worth = np.ones(len(terms))
    for year in range(EXPENSE_YEARS):
        amount += worth * lives.length(year) * (expense - fee)
        worth = worth * lives.staying(year) / (1 + interest)
        expense *= 1 + float(np.interp(year + 2, (2, ULTIMATE_YEAR), (current, ULTIMATE_INFLATION)))
    return amount
