"""Reading the columns of a checked table."""

import numpy as np
import pyarrow as pa

from .arrays import Floats


def numbers(table: pa.Table, name: str, missing: float = 0.0) -> Floats:
    """Read a column as floats, with `missing` for an empty cell or an absent column."""
    if name not in table.column_names:
        return np.full(len(table), missing)
    return np.asarray(table[name].cast(pa.float64()).fill_null(missing).to_numpy())
