"""The in-force columns on tax status, withdrawals under way and VM-21's allocation."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.annuity.contract import TAX_STATUSES
from ...engine.annuity.products import Product
from ..tables import Column, Sheet, quoted
from .source import MOST_MONEY

VM21_COLUMNS = (
    Column("tax_status", "text"),
    Column("withdrawals_started", "flag"),
    Column("automatic_withdrawal", "number", low=0, high=MOST_MONEY),
    Column("risk_measure", "number", low=-MOST_MONEY, high=MOST_MONEY),
)
_SPELLINGS = {name.replace("_", ""): name for name in TAX_STATUSES} | {"q": "qualified", "nq": "non_qualified"}


def check_vm21_columns(sheet: Sheet, table: pa.Table, products: Mapping[str, Product]) -> pa.Table:
    """Give the table back with one spelling for each tax status."""
    payouts = pa.array([name for name, product in products.items() if product.payout], pa.string())
    ignored = np.asarray(pc.is_in(table["product"], payouts)) & (sheet.numbers("automatic_withdrawal", 0) > 0)
    sheet.flag(ignored, "automatic_withdrawal", "would be ignored, as the contract is a payout annuity", "Clear it")
    if "tax_status" not in sheet:
        return table
    written = table["tax_status"]
    plain = pc.replace_substring_regex(pc.utf8_lower(written), r"[\s_()-]", "")
    statuses = pa.array(list(_SPELLINGS.values())).take(pc.index_in(plain, pa.array(list(_SPELLINGS))))
    sheet.flag(
        pc.and_(written.is_valid(), statuses.is_null()),
        "tax_status",
        lambda at: f"{quoted(written[at].as_py())} is not a tax status",
        f"Write {', '.join(TAX_STATUSES)} or nothing",
    )
    return table.set_column(table.column_names.index("tax_status"), "tax_status", statuses)
