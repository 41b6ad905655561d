"""What is on the company's books on the valuation date, net or gross of reinsurance ceded."""

import numpy as np
import pyarrow as pa

from ...annuity.assumptions import Lapse, ProductAssumptions, RevenueSharing
from ...annuity.block import Block, Decrements
from ...annuity.model import working_reserves
from ...core.arrays import Arrays, Floats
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


def _assumed(block: Block, product: str) -> bool:
    return any(cover.direction == "assumed" and cover.covers(product) for cover in block.covers.values())


def kept_shares(block: Block) -> Floats:
    """By product, the company's share of the whole contract. A reinsurer of riders alone has none (Q9.13)."""
    shares = []
    for name in block.products:
        shared = sum(cover.share for cover in block.covers.values() if cover.covers(name) and not cover.riders)
        shares.append(shared if _assumed(block, name) else max(1 - shared, 0))
    return np.array(shares, dtype=np.float64)


def opening_totals(block: Block, table: pa.Table) -> Arrays:
    """What capital is measured against.

    For smoothing, guarantees that are stand-alone or assumed by themselves count the underlying account value.
    """
    contracts = block.join(table)
    terms = contracts.terms
    kept = kept_shares(block)[terms["product"]]
    riders_only = np.array([_assumed(block, name) for name in block.products])[terms["product"]] & (kept == 0)
    working = kept * working_reserves(block, contracts)
    underlying = (kept * terms["standalone"] + riders_only) * contracts.account_value
    fixed = kept * ~terms["standalone"] * terms["count"] * terms["fixed_account"]
    amounts = {"working_reserve": working, "smoothing_base": working + underlying, "fixed_account": fixed}
    return {name: amount.sum(keepdims=True) for name, amount in amounts.items()}
