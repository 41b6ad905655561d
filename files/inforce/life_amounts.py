"""Warnings for a policy's amounts that do not fit each other. The bounds are wide, to catch units and not outliers."""

import numpy as np
import pyarrow as pa

from ...engine.core.arrays import Bools
from ...engine.core.columns import numbers
from ...engine.life.block import LifeBlock, among
from ...engine.life.products import LifeProduct, Term, UniversalLife, secondary_guarantee
from ..tables import Sheet
from ..tables.amounts import IN_DOLLARS, typical, warn_far, warn_fillers, warn_outsized

_FACE = "the face amount"
_YEARLY = "Give a year's premium and the face amount in dollars, for one policy"
# As shares of the face amount. The least is ten cents for each 1,000.
_LEAST_PREMIUM, _MOST_TERM_PREMIUM = 1e-4, 0.25
_MOST_RATING = 6


def warn_amounts(sheet: Sheet, table: pa.Table, block: LifeBlock) -> None:
    """`table` has a row for each of the sheet's."""
    accounts = ["fixed_account", *(f"fund_{name}" for name in block.funds)]
    guarantees = ["guarantee_balance", "guarantee_premium"]
    tested = ~warn_fillers(sheet, ["face_amount", "premium", "count", "loan", *accounts, *guarantees])
    face = sheet.numbers("face_amount", 0)
    warn_outsized(sheet, "face_amount", face, above=1e7, rows=tested)
    for column in (*accounts, "guarantee_balance"):
        warn_far(sheet, column, face, _FACE, high=20, rows=tested)
    warn_far(sheet, "guarantee_premium", face, _FACE, low=_LEAST_PREMIUM, high=1, rows=tested, mend=_YEARLY)
    sheet.warn(
        tested & (sheet.numbers("guarantee_balance", 0) < -5 * face) & (face > 0),
        "guarantee_balance",
        f"is below zero by over 5 times {_FACE}",
        f"Check both. {IN_DOLLARS}",
    )
    sheet.warn(
        sheet.numbers("rating", 1) > _MOST_RATING,
        "rating",
        f"multiplies mortality by more than {_MOST_RATING}",
        "Give the multiple, such as 1.5, not a table number",
    )
    for name, product in block.products.items():
        if (rows := tested & among(table, "product", [name])).any():
            _warn_product(sheet, table, name, product, rows, block)
            _warn_guarantee(sheet, product, rows)


def _warn_product(
    sheet: Sheet, table: pa.Table, name: str, product: LifeProduct, rows: Bools, block: LifeBlock
) -> None:
    face, premium = sheet.numbers("face_amount", 0), sheet.numbers("premium", 0)
    most = _MOST_TERM_PREMIUM if isinstance(product, Term) else 1
    warn_far(sheet, "premium", face, _FACE, low=_LEAST_PREMIUM, high=most, rows=rows, mend=_YEARLY)
    if (usual := typical(face[rows])) < 1000:
        sheet.warn_file(f"the median face amount of product {name} is {usual:,.2f}", IN_DOLLARS)
    if isinstance(product, Term):
        level = rows & (np.nan_to_num(block.months_elapsed(table)) < 12 * (product.level_years - 1))
        sheet.warn(level & (premium == 0), "premium", "is 0 in a level period", "Give it, unless premiums are waived")
    if isinstance(product, UniversalLife):
        # One account may be nearly spent, so it is the product's accounts together that are tested.
        account = float((numbers(table, "fixed_account") + block.holdings(table).sum(axis=1))[rows].sum())
        if 0 < account < min(face[rows].sum() / 1000, premium[rows].sum() / 20):
            sheet.warn_file(
                f"the accounts of product {name} come to {account:,.2f}, beside a year's premiums of "
                f"{premium[rows].sum():,.2f}",
                IN_DOLLARS,
            )


def _warn_guarantee(sheet: Sheet, product: LifeProduct, rows: Bools) -> None:
    if (guarantee := secondary_guarantee(product)) is None:
        return
    balance = sheet.numbers("guarantee_balance")
    unpriced = rows & (sheet.numbers("guarantee_premium", 0) == 0)
    mend = "or leave guarantee_balance empty if the policy has no guarantee"
    if guarantee.cost_of_insurance or guarantee.policy_fee or guarantee.per_thousand:
        problem = f"is exactly 0, and the guarantee is valued as in force. Give the shadow account, {mend}"
        sheet.warn(unpriced & (balance == 0), "guarantee_balance", problem)
    else:
        problem = f"is 0 or not given, so the guarantee is valued as paid up. Give the no-lapse premium, {mend}"
        sheet.warn(unpriced & (balance >= 0), "guarantee_premium", problem)
