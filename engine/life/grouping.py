"""The grouped liability model that finds the earned rates for crediting (2007 requirements, 4F(2)(b))."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.columns import numbers
from .block import AMOUNTS, LifeBlock


def group_policies(block: LifeBlock, table: pa.Table, cells: int) -> pa.Table:
    """About `cells` rows that add up to the table's count and amounts. A table that small is its own grouping.

    Policies alike in product, benefit option, guarantee and premium mode are cut, in order of attained age, into runs
    of equal face amount. A run takes the dates and ages of its middle policy.
    """
    count = numbers(table, "count")
    weight = count * numbers(table, "face_amount")
    if len(table) <= cells or not weight.any():
        return table.slice(0, cells)
    product = pc.index_in(table["product"], pa.array(list(block.products))).to_numpy()
    options = 2 * numbers(table, "guaranteed") + numbers(table, "increasing")
    kind = (product * 4 + options) * 13 + numbers(table, "premiums_a_year")
    order = np.lexsort((12 * numbers(table, "issue_age") + block.months_elapsed(table), kind))
    order = order[count[order] > 0]
    reached = np.cumsum(weight[order])
    run = np.floor((reached - weight[order] / 2) / reached[-1] * cells)
    starts = np.flatnonzero((np.diff(run, prepend=-1) != 0) | (np.diff(kind[order], prepend=-1) != 0))
    grouped = table.take(order[(starts + np.append(starts[1:], len(order))) // 2])

    columns = {"count": np.add.reduceat(count[order], starts)}
    for name in ("face_amount", *AMOUNTS, *(f"fund_{fund}" for fund in block.funds)):
        columns[name] = np.add.reduceat((count * numbers(table, name))[order], starts) / columns["count"]
    for treaty, shares in zip(block.treaties, block.ceded_shares(table).T, strict=True):
        ceded = np.add.reduceat((weight * shares)[order], starts)
        columns[f"ceded_{treaty}"] = ceded / np.add.reduceat(weight[order], starts)
    return pa.table({name: grouped[name] for name in grouped.column_names} | columns)
