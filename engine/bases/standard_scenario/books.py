"""What is on the company's books on the valuation date, net or gross of reinsurance ceded."""

import numpy as np
import pyarrow as pa

from ...annuity.assumptions import Lapse, ProductAssumptions
from ...annuity.block import Block, Decrements
from ...annuity.prepare import working_reserves
from ...core.arrays import Arrays
from ...core.funds import RevenueSharing
from ...core.mortality import Mortality, MortalityAssumption, MortalityTable


def without_assumptions(block: Block, net: bool) -> Block:
    """The part of a block that a Standard Scenario reads, so that a change to the rest repeats none of its work."""
    nobody = Mortality(MortalityTable.flat(0), MortalityTable.flat(0))
    assumptions = {
        name: ProductAssumptions(
            mortality=MortalityAssumption(male=0.0, female=0.0),
            lapse=Lapse(rates=(0.0,)),
            revenue_sharing=RevenueSharing(guaranteed=assumed.revenue_sharing.guaranteed),
        )
        for name, assumed in block.assumptions.items()
    }
    decrements = {
        name: Decrements(nobody, block.decrements[name].annuitant if product.payout else nobody)
        for name, product in block.products.items()
    }
    covers = {name: cover for name, cover in block.covers.items() if net or cover.direction == "assumed"}
    return Block(block.valuation_date, 1, block.funds, block.products, assumptions, decrements, covers)


def opening_totals(block: Block, table: pa.Table) -> Arrays:
    """What capital is measured against.

    For smoothing, guarantees that are stand-alone or assumed by themselves count the underlying account value.
    """
    contracts = block.join(table)
    terms = contracts.terms
    kept = block.shares_kept()[terms.product]
    riders_only = np.array([block.is_assumed(name) for name in block.products])[terms.product] & (kept == 0)
    working = kept * working_reserves(block, contracts)
    underlying = (kept * terms.standalone + riders_only) * contracts.account_value
    fixed = kept * ~terms.standalone * terms.count * terms.fixed_account
    amounts = {"working_reserve": working, "smoothing_base": working + underlying, "fixed_account": fixed}
    return {name: amount.sum(keepdims=True) for name, amount in amounts.items()}
