"""What a Standard Scenario gives, by contract and by year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Arrays, Bools, Floats, Ints


class ContractAmounts(NamedTuple):
    """Amounts are the company's share of the whole row. In C-3 Phase II both reserves are the working one."""

    product: Ints
    guaranteed: Bools
    account_value: Floats
    variable_share: Floats
    cash_value: Floats
    basic_reserve: Floats
    basic_adjusted_reserve: Floats
    shortfall: Floats
    """The greatest present value of the negative of Accumulated Net Revenue."""
    worst_year: Ints


class YearlyTotals(NamedTuple):
    """Sums over contracts, by projection year."""

    net_revenue: Floats
    """The present value of the year's net revenue."""
    in_force: Floats
    treaties: Floats
    """Aggregate treaty × (premiums, claims) × year."""


@dataclass(frozen=True)
class StandardResults:
    contracts: ContractAmounts
    years: YearlyTotals

    def to_arrays(self) -> Arrays:
        return self.contracts._asdict() | self.years._asdict()

    @classmethod
    def joined(cls, pieces: Sequence[Arrays], order: Ints) -> Self:
        """Join the `to_arrays` of chunks, and put their contracts in this order."""
        contracts = (np.concatenate([piece[name] for piece in pieces])[order] for name in ContractAmounts._fields)
        years = (np.sum([piece[name] for piece in pieces], axis=0) for name in YearlyTotals._fields)
        return cls(ContractAmounts(*contracts), YearlyTotals(*years))
