"""Warns where a prescribed projection must guess a fact about a contract's living benefit."""

import numpy as np
import pyarrow as pa
from numpy.lib.recfunctions import repack_fields

from ...engine.annuity.block import Block
from ...engine.annuity.contract import NEVER, Terms
from ...engine.annuity.products import rate_at
from ..tables import Sheet, quoted

_ROWS_AT_ONCE = 16_384
_FIELDS = [
    "product",
    "issue_age",
    "months_elapsed",
    "gmwb",
    "gmwb_earliest_age",
    "withdrawals_started",
    "gmab_term_years",
]


def warn_of_guessed_withdrawals(sheet: Sheet, table: pa.Table, block: Block) -> None:
    """The Standard Scenarios and VM-21 prescribe when withdrawals start, so `start_age` should not reach them."""
    if not any(product.gmwb for product in block.products.values()):
        return
    terms = _terms(table, block)
    unstated = terms["gmwb"] & sheet.empty("withdrawals_started") & (sheet.numbers("automatic_withdrawal", 0) == 0)
    sheet.warn(
        unstated & (terms["months_elapsed"] > 0),
        "withdrawals_started",
        "is not given, so the prescribed projections take a GMWB as started once its start_age has passed. "
        "Say in this column which have started",
    )
    for position, (name, product) in enumerate(block.products.items()):
        if (gmwb := product.gmwb) is None:
            continue
        rows = terms["gmwb"] & (terms["product"] == position)
        waits = rows & ~terms["withdrawals_started"] & (terms["gmwb_earliest_age"] > terms["issue_age"])
        if gmwb.first_age is None and waits.any():
            sheet.faults.warn(
                f"products.{name}.gmwb.earliest_age is not stated, so the prescribed projections allow no withdrawal "
                "before start_age, which is only the company's assumption. State the first age that the contract allows"
            )
        if isinstance(gmwb.rate, dict):
            ages = (np.maximum(terms["issue_age"], min(gmwb.rate)), terms["issue_age"] + terms["months_elapsed"] // 12)
            varies = rate_at(gmwb.rate, ages[0]) != rate_at(gmwb.rate, np.maximum(*ages))
            sheet.warn(
                rows & terms["withdrawals_started"] & varies & sheet.empty("gmwb_rate") & sheet.empty("gmwb_start_age"),
                "gmwb_rate",
                f"is not given, so withdrawals that have started are taken to be at the rate for the start_age of "
                f"product {quoted(name)}. Give the contract's gmwb_rate or gmwb_start_age",
            )


def warn_of_guessed_gmabs(sheet: Sheet, table: pa.Table, block: Block) -> None:
    """VM-21 has half of all contracts surrender in the year after a GMAB matures, when its base is already empty."""
    if not any(product.gmab for product in block.products.values()):
        return
    terms, has_base = _terms(table, block), sheet.numbers("gmab_base", 0) > 0
    declined = ~has_base & (terms["gmab_term_years"] == NEVER)
    optional = np.isin(terms["product"], terms["product"][declined])
    sheet.warn(
        optional & ~has_base & (terms["months_elapsed"] // 12 == terms["gmab_term_years"]),
        "gmab_base",
        "is empty in the year after the GMAB's term, so VM-21's prescribed surrenders take the GMAB as just matured. "
        "If it was never elected, give the contract a product without one",
    )


def _terms(table: pa.Table, block: Block) -> Terms:
    starts = range(0, len(table), _ROWS_AT_ONCE)
    return np.concatenate(
        [repack_fields(block.join(table.slice(start, _ROWS_AT_ONCE)).terms[_FIELDS]) for start in starts]
    )
