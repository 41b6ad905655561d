"""The Academy's files of Alternative Methodology factors: a node to a row, with five fields and no header."""

import math

import numpy as np

from ..engine.bases.alternative.factors import FIELDS, SHAPE, Factors, nodes_of
from ..engine.bases.alternative.settings import Alternative
from .faults import Faults
from .tables import Column, TableSource, read_table

# The limits are far outside the published values, and catch percentages and columns out of order.
_COLUMNS = (
    Column("key", "integer", required=True),
    Column("cost", "number", required=True, low=-2, high=2),
    Column("margin", "number", required=True, low=-0.5, high=0.5),
    Column("intercept", "number", required=True, low=-10, high=10),
    Column("slope", "number", required=True, low=-10, high=10),
)


class AlternativeSettings(Alternative):
    reserve_factors: TableSource | None = None
    """This file holds the factors for reserves, which are at CTE 65 and before tax."""
    capital_factors: TableSource | None = None
    """This file holds the factors for capital, which are at CTE 90 and after tax."""


def read_factors(source: TableSource, faults: Faults, hashes: dict[str, str]) -> Factors:
    """The file need hold only the nodes that the contracts use. Its hash is added to `hashes`."""
    sheet = read_table(source, _COLUMNS, faults, headerless=True)
    hashes[source.path] = sheet.sha256
    if sheet.unused:
        sheet.flag_file("has more than five columns", f"Keep the key, {', '.join(FIELDS)}, in that order")
    keys = sheet.table["key"].fill_null(0).to_numpy()
    nodes = nodes_of(keys)
    highest = "".join(str(size - 1) for size in SHAPE)
    sheet.flag(
        (nodes < 0) & np.asarray(sheet.table["key"].is_valid()),
        "key",
        lambda at: f"{keys[at]} is not a key",
        f"Write 1 and then seven digits, each at most its own in {highest}",
    )
    sheet.flag_repeats(
        np.where(nodes >= 0, nodes, np.nan),
        "key",
        lambda at: f"node {keys[at]} is also in row {sheet.rows[np.argmax(nodes == nodes[at])]:,}",
        "Keep one of them",
    )
    values = np.full((math.prod(SHAPE), len(FIELDS)), np.nan)
    values[nodes[nodes >= 0]] = np.column_stack([sheet.numbers(name) for name in FIELDS])[nodes >= 0]
    return Factors(values)
