"""How the Alternative Methodology's amounts are shown."""

import numpy as np
import pyarrow as pa

from ...core.arrays import Floats
from ..policy import AnnuityPolicy, Purpose
from ..worksheet import WorksheetBuilder
from .amounts import NEEDS_FACTORS
from .contracts import AlternativeContracts
from .designs import DESIGNS
from .funds import CLASSES


def show_amount(
    sheet: WorksheetBuilder, contracts: AlternativeContracts, basis: AnnuityPolicy, purpose: Purpose
) -> float:
    """Write the lines that lead to a basis's reserve or asset requirement, and give that amount."""
    guaranteed = contracts.opening.guaranteed
    amounts = contracts.amounts(basis, purpose)
    if guaranteed.any():
        cash_value = float(contracts.cash_values[guaranteed].sum())
        sheet.add("Cash surrender value", cash_value, "contracts with a death benefit")
        added = contracts.additions[basis, purpose]
        parts = {
            "R × CA, surrender charges": added.ca,
            "R × FE, fixed expenses": added.fe,
            "GC, the guarantee": added.gc,
        }
        for label, part in parts.items():
            sheet.add(f"+ {label}", float(contracts.kept(part).sum()), needs=NEEDS_FACTORS)
        if purpose == "reserve":
            least, name = contracts.floor(basis)
            raised = max(round(float((amounts - contracts.before_floor(basis, purpose)).sum()), 4), 0.0)
            sheet.add("+ Raised to the floor", raised, f"{name} of {least[guaranteed].sum():,.0f}, by sub-grouping")
    if not guaranteed.all():
        note = "AG 33" if purpose == "reserve" else "cash value + 11% of surrender charges, after tax"
        sheet.add("+ Contracts with no guarantee", float(amounts[~guaranteed].sum()), note)
    if purpose == "reserve":
        return sheet.add("Alternative Methodology reserve", float(amounts.sum()), "no credit for hedges")
    note = f"before the tax adjustment; tax at {contracts.methods[basis, purpose].tax_rate:.0%}"
    return sheet.add("Asset requirement by the Alternative Method", float(amounts.sum()), note)


def class_table(contracts: AlternativeContracts, account_values: Floats) -> pa.Table:
    """Show how the contracts were mapped to designs and fund classes, before reinsurance."""
    ratios = next(iter(contracts.methods.values())).product_ratios
    cells, cell_of = np.unique(
        contracts.opening.design * len(CLASSES) + contracts.opening.fund_class, return_inverse=True
    )
    designs, classes = np.divmod(cells, len(CLASSES))
    return pa.table(
        {
            "design": [DESIGNS[design] if design >= 0 else "no_guarantee" for design in designs],
            "fund_class": [CLASSES[fund_class] for fund_class in classes],
            "rows": np.bincount(cell_of),
            "account_value": np.bincount(cell_of, account_values),
            "adjusted_product_ratio": pa.array(ratios[designs], mask=designs < 0),
        }
    )
