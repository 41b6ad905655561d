"""When a GMWB is drawn in a Standard Scenario (C-3 Phase II, III(D)(8); practice note Q9.1a)."""

import numpy as np

from ...annuity.block import Block
from ...annuity.contract import Terms
from ...annuity.products import rate_at
from ..vm21.prescribed import is_deferring


def start_when_allowed(block: Block, terms: Terms) -> None:
    """Table III applies as soon as the contract allows withdrawals, however long the company expects people to wait."""
    age, deferring = terms["issue_age"] + terms["months_elapsed"] // 12, is_deferring(terms)
    starts = np.maximum(age, terms["gmwb_earliest_age"])
    for position, product in enumerate(block.products.values()):
        if (gmwb := product.gmwb) is None:
            continue
        rows = np.flatnonzero((terms["product"] == position) & deferring)
        start = terms["gmwb_start_age"][rows] = starts[rows]
        offered = rate_at(gmwb.rate, np.maximum(start, min(gmwb.rate) if isinstance(gmwb.rate, dict) else 0))
        terms["gmwb_rate"][rows] = np.where(terms["gmwb_own_rate"][rows], terms["gmwb_rate"][rows], offered)
