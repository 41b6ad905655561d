"""All that determines a variable annuity projection, other than the contracts and the scenarios."""

import datetime
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ..core.arrays import Floats
from ..core.funds import Fund
from ..core.mortality import Mortality
from ..core.swap_curve import SwapCurve
from ..funding.contract_terms import DeltaTarget, TreatyCoverage
from .assumptions import ProductAssumptions
from .contract import Contracts, join_terms
from .products import Product


@dataclass(frozen=True)
class Decrements:
    """A product's mortality, loaded."""

    mortality: Mortality
    annuitant: Mortality
    """This applies after a GMIB election. For a payout annuity it is the valuation table."""


@dataclass(frozen=True)
class Block:
    valuation_date: datetime.date
    years: int
    funds: dict[str, Fund]
    products: dict[str, Product]
    assumptions: dict[str, ProductAssumptions]
    decrements: dict[str, Decrements]
    """These two go by product."""
    covers: dict[str, TreatyCoverage] = field(default_factory=dict)
    delta: DeltaTarget | None = None
    swap_curve: SwapCurve | None = None
    """This is given only when a GMIB is priced on it."""

    @property
    def months(self) -> int:
        return 12 * self.years

    def join(self, table: pa.Table) -> Contracts:
        return join_terms(table, self.products, self.funds, self.valuation_date)

    @property
    def fund_expenses(self) -> Floats:
        return np.array([fund.expense for fund in self.funds.values()], dtype=np.float64)

    def covers_of(self, product: str) -> dict[str, TreatyCoverage]:
        return {name: cover for name, cover in self.covers.items() if cover.covers(product)}

    def is_assumed(self, product: str) -> bool:
        """Tell whether the company is the product's reinsurer, and not its writer."""
        return any(cover.direction == "assumed" for cover in self.covers_of(product).values())

    def shares_kept(self, rider: str | None = None) -> Floats:
        """Give the company's share of each product's whole contract after treaties, or of one rider's claims.

        A reinsurer of riders alone has no share of the contract (practice note Q9.13).
        """
        shares = []
        for product in self.products:
            covers = self.covers_of(product).values()
            reinsured = sum(cover.share for cover in covers if cover.riders is None or rider in cover.riders)
            shares.append(reinsured if self.is_assumed(product) else max(1 - reinsured, 0))
        return np.array(shares, dtype=np.float64)

    def series_needed(self) -> dict[str, str]:
        """Name each scenario series that the projection reads, with who needs it."""
        needs = {index: f"fund {name}" for name, fund in self.funds.items() for index in fund.mix}
        for name, product in self.products.items():
            election = self.assumptions[name].gmib_election
            if product.gmib and election and isinstance(election.interest, str) and election.interest != "swap":
                needs[election.interest] = f"the GMIB of product {name}"
        return needs
