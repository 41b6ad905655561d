"""All that determines a variable annuity projection, other than the contracts and the scenarios."""

import datetime
from dataclasses import dataclass, field

import pyarrow as pa

from ..core.mortality import Mortality
from ..core.swap_curve import SwapCurve
from ..funding.hedging import DeltaTarget
from .assumptions import ProductAssumptions
from .contract import Contracts, join_terms
from .products import Fund, Product
from .treaties import Cover


@dataclass(frozen=True)
class Decrements:
    """A product's mortality, loaded."""

    mortality: Mortality
    annuitant: Mortality
    """After a GMIB election; for a payout annuity, the valuation table."""


@dataclass(frozen=True)
class Block:
    valuation_date: datetime.date
    years: int
    funds: dict[str, Fund]
    products: dict[str, Product]
    assumptions: dict[str, ProductAssumptions]
    decrements: dict[str, Decrements]
    """Both by product."""
    covers: dict[str, Cover] = field(default_factory=dict)
    delta: DeltaTarget | None = None
    swap_curve: SwapCurve | None = None
    """Only when a GMIB is priced on it."""

    @property
    def months(self) -> int:
        return 12 * self.years

    def join(self, table: pa.Table) -> Contracts:
        return join_terms(table, self.products, self.funds, self.valuation_date)

    def series_needed(self) -> dict[str, str]:
        """Each scenario series that the projection reads, with who needs it."""
        needs = {index: f"fund {name}" for name, fund in self.funds.items() for index in fund.mix}
        for name, product in self.products.items():
            election = self.assumptions[name].gmib_election
            if product.gmib and election and isinstance(election.interest, str) and election.interest != "swap":
                needs[election.interest] = f"the GMIB of product {name}"
        return needs
