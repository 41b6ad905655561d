"""From each contract's amount to the reserve or capital of a sub-grouping (VM-21 Section 7.A.1)."""

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ..allocation import shares


def floored_reserves(
    amounts: Floats, cash_values: Floats, least: Floats, guaranteed: Bools, groups: list[Ints]
) -> Floats:
    """By contract. In each group those with a death benefit hold, in total, the greater of `amounts` and `least`.

    What is above their cash values goes to the contracts that call for it, so none holds less than its own.
    """
    reserves = amounts.copy()
    for members in groups:
        if len(rows := members[guaranteed[members]]):
            binding = least[rows] if least[rows].sum() > amounts[rows].sum() else amounts[rows]
            above = binding - cash_values[rows]
            reserves[rows] = cash_values[rows] + np.maximum(above.sum(), 0) * shares(above)
    return reserves
