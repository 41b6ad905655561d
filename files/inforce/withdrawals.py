"""Warns where a prescribed projection must guess a fact about a contract's living benefit."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.annuity.block import Block
from ...engine.annuity.contract import Terms, attained_age
from ...engine.annuity.riders.gmwb import offered_rates
from ...engine.core.arrays import Bools
from ..tables import Sheet

_ROWS_AT_ONCE = 16_384


def warn_of_guessed_withdrawals(sheet: Sheet, table: pa.Table, block: Block) -> None:
    """The Standard Scenarios and VM-21 prescribe when withdrawals start, so `start_age` should not reach them."""
    riders = {name: product.gmwb for name, product in block.products.items()}
    if not any(riders.values()):
        return
    offered = offered_rates(riders.values())

    def facts(terms: Terms) -> list[Bools]:
        rate_has_moved = offered[terms.product, terms.life.issue_age] != offered[terms.product, attained_age(terms)]
        may_have_started = terms.gmwb.elected & (terms.months_elapsed > 0) & ~terms.withdrawals_started
        return [may_have_started, terms.gmwb.opens > 0, terms.gmwb.has_started & rate_has_moved]

    may_have_started, must_wait, rate_depends_on_start = _for_every_row(facts, table, block)
    sheet.warn(
        may_have_started & sheet.empty("withdrawals_started"),
        "withdrawals_started",
        "is not given, so the prescribed projections take a GMWB as started once its start_age has passed. "
        "Say in this column which have started",
    )
    for name in table["product"].filter(must_wait).unique().to_pylist():
        if (gmwb := riders[name]) and gmwb.first_age is None:
            sheet.faults.warn(
                f"products.{name}.gmwb.earliest_age is not stated, so the prescribed projections allow no withdrawal "
                "before start_age, which is only the company's assumption. State the first age that the contract allows"
            )
    sheet.warn(
        rate_depends_on_start & sheet.empty("gmwb_rate") & sheet.empty("gmwb_start_age"),
        "gmwb_rate",
        "is not given, so withdrawals that have started are taken to be at the rate for the product's start_age. "
        "Give the contract's gmwb_rate or gmwb_start_age",
    )


def warn_of_guessed_gmabs(sheet: Sheet, table: pa.Table, block: Block) -> None:
    """VM-21 has half of all contracts surrender in the year after a GMAB matures, when its base is already empty."""
    if not any(product.gmab for product in block.products.values()):
        return

    def facts(terms: Terms) -> list[Bools]:
        return [terms.gmab.ends == 0, terms.gmab.ended & (terms.months_elapsed < terms.gmab.ends + 12)]

    declined, just_ended = _for_every_row(facts, table, block)
    is_optional = np.asarray(pc.is_in(table["product"], table["product"].filter(declined).unique()))
    sheet.warn(
        is_optional & just_ended & (sheet.numbers("gmab_base", 0) == 0),
        "gmab_base",
        "is empty in the year after the GMAB's term, so VM-21's prescribed surrenders take the GMAB as just matured. "
        "If it was never elected, give the contract a product without one",
    )


def _for_every_row(facts: Callable[[Terms], list[Bools]], table: pa.Table, block: Block) -> Bools:
    starts = range(0, len(table), _ROWS_AT_ONCE)
    return np.hstack([facts(block.join(table.slice(start, _ROWS_AT_ONCE)).terms) for start in starts])
