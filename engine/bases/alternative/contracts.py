"""The contracts that the Alternative Methodology values, and what each basis takes from them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...annuity.block import Block
from ...core.arrays import Bools, Floats, Ints
from ...core.distribution import CteAmount
from ...core.ledger import WHOLE_BLOCK
from ..allocation import shares
from ..policy import AnnuityPolicy, Purpose
from ..standard_scenario.books import without_assumptions
from ..worksheet import MISSING
from .amounts import AlternativeTotals, joined
from .factors import AGES, RATIOS
from .method import Additions, Exposure, Method
from .settings import Alternative


class Opening(NamedTuple):
    """What holds on every basis. Amounts are of the whole row, before reinsurance."""

    cash_value: Floats
    fixed_account: Floats
    ag33_reserve: Floats
    guaranteed: Bools
    design: Ints
    fund_class: Ints
    beyond_factors: Bools
    """Marks a guarantee that is older, or deeper in the money, than the published factors go."""
    net_share: Floats
    gross_share: Floats

    @classmethod
    def of(cls, exposure: Exposure, block: Block, ag33_reserve: Floats) -> Self:
        terms = exposure.contracts.terms
        return cls(
            cash_value=exposure.contracts.cash_value,
            fixed_account=terms.count * terms.fixed_account,
            ag33_reserve=ag33_reserve,
            guaranteed=exposure.guaranteed,
            design=exposure.design,
            fund_class=exposure.fund_class,
            beyond_factors=exposure.guaranteed & ((exposure.age > AGES[-1]) | (exposure.ratio < RATIOS[0])),
            net_share=without_assumptions(block, net=True).shares_kept()[terms.product],
            gross_share=without_assumptions(block, net=False).shares_kept()[terms.product],
        )


@dataclass(frozen=True)
class AlternativeContracts:
    """Arrays are by contract of the method, unless they are said to be of the in-force file."""

    settings: Alternative
    products: pa.ChunkedArray
    """The product of every contract in the in-force file."""
    rows: Ints
    """Where the method's contracts are in that file."""
    groups: dict[str, Ints]
    """Where each sub-grouping's contracts are among them."""
    opening: Opening
    methods: dict[tuple[AnnuityPolicy, Purpose], Method]
    additions: dict[tuple[AnnuityPolicy, Purpose], Additions]
    net: bool = True
    """True when amounts are net of reinsurance ceded."""

    @property
    def alone(self) -> bool:
        return len(self.rows) == len(self.products)

    @property
    def in_file_rows(self) -> Bools:
        """Marks the method's contracts in the in-force file."""
        return self.rows_of(self.settings.products)

    def kept(self, amounts: Floats) -> Floats:
        return np.asarray(amounts * (self.opening.net_share if self.net else self.opening.gross_share))

    @property
    def cash_values(self) -> Floats:
        return self.kept(self.opening.cash_value)

    def before_floor(self, basis: AnnuityPolicy, purpose: Purpose) -> Floats:
        amounts = self.opening.cash_value + self.additions[basis, purpose].total
        if purpose == "reserve":
            amounts = np.where(self.opening.guaranteed, amounts, self.opening.ag33_reserve)
        return self.kept(amounts)

    def floor(self, basis: AnnuityPolicy) -> tuple[Floats, str]:
        """Give the least reserves, and what they are called."""
        if basis.alternative.always_floors_at_ag33 or self.settings.ag43_floor == "ag33":
            return self.kept(self.opening.ag33_reserve), "AG 33 reserves"
        return self.cash_values, "cash values"

    def amounts(self, basis: AnnuityPolicy, purpose: Purpose) -> Floats:
        """Give each contract's reserve, or its Total Asset Requirement before the tax adjustment.

        In each sub-grouping the reserves of contracts with a death benefit are, in total, at least their floor (VM-21
        Section 7.A.1). What is above cash values goes to the contracts that call for it.
        """
        amounts = self.before_floor(basis, purpose)
        if purpose == "capital":
            return amounts
        least, _ = self.floor(basis)
        cash_values = self.cash_values
        for members in self.groups.values():
            if len(rows := members[self.opening.guaranteed[members]]):
                binding = least[rows] if least[rows].sum() > amounts[rows].sum() else amounts[rows]
                above = binding - cash_values[rows]
                amounts[rows] = cash_values[rows] + np.maximum(above.sum(), 0) * shares(above)
        return amounts

    def by_group(self, amounts: Floats) -> dict[str, float]:
        sums = {name: float(amounts[rows].sum()) for name, rows in self.groups.items()}
        return sums | {WHOLE_BLOCK: sum(sums.values())}

    def added_to(self, projected: CteAmount, basis: AnnuityPolicy) -> CteAmount:
        """Give the CTE Amount of all contracts, from that of the projected ones."""
        amounts = self.amounts(basis, basis.alternative.purposes[0])
        return joined(projected, self.by_group(amounts), self.by_group(self.cash_values))

    def totals(
        self, basis: AnnuityPolicy, reserves: Floats | None = None, among: Bools | slice = slice(None)
    ) -> AlternativeTotals:
        """Sum the contracts for capital. `reserves` are those that another basis holds for them, if any."""
        if reserves is None and "reserve" in basis.alternative.purposes:
            reserves = self.amounts(basis, "reserve")
        return AlternativeTotals(
            requirement=float(self.amounts(basis, "capital")[among].sum()),
            working_reserve=float(self.cash_values[among].sum()),
            reserve=MISSING if reserves is None else float(reserves[among].sum()),
            alone=len(self.rows[among]) == len(self.products),
            fixed_account=float(self.kept(self.opening.fixed_account)[among].sum()),
        )

    def exempt_rows(self, basis: AnnuityPolicy) -> Bools:
        """Mark the file's contracts that stay out of the Standard Scenario or prescribed projection (Q8.7)."""
        exempts = basis.alternative.exempts
        exempt = np.zeros(len(self.products), dtype=bool)
        if exempts == "all":
            exempt[self.rows] = True
        elif exempts == "on_published_mortality" and not self.settings.model_office:
            # A contract with no death benefit has no mortality to adjust.
            exempt[self.rows] = ~(self.opening.guaranteed & self.settings.own_mortality)
        return exempt

    def rows_of(self, products: Collection[str]) -> Bools:
        """Mark the file's contracts of these products."""
        return np.asarray(pc.is_in(self.products, pa.array(list(products), pa.string())))

    def in_file(self, amounts: Floats, rows: Bools | None = None) -> Floats:
        """Give a column of contracts.parquet, with 0 for the other contracts."""
        column = np.zeros(len(self.products))
        column[self.rows if rows is None else rows] = amounts
        return column
