"""The part of a block that a Standard Scenario reads, net or gross of reinsurance ceded."""

from ...annuity.assumptions import Lapse, ProductAssumptions
from ...annuity.block import Block, Decrements
from ...core.funds import RevenueSharing
from ...core.mortality import Mortality, MortalityAssumption, MortalityTable


def without_assumptions(block: Block, net: bool) -> Block:
    """Leave out the company's assumptions, so that a change to them repeats none of this work."""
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
