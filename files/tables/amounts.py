"""Warnings for amounts that are well formed and make no sense: fillers, and figures in the wrong unit."""

from collections.abc import Iterable

import numpy as np

from ...engine.core.arrays import Bools, Floats
from .sheet import Sheet

IN_DOLLARS = "Give dollars, not thousands or cents"

# The largest 32-bit integer, as dollars and as cents.
_OVERFLOWS = (2_147_483_647, 21_474_836.47)
# Real contracts are bought for 99,999 and 999,999, so a shorter run of nines must also stand out in its column.
_SURELY_A_FILLER = 999_999.5
_SAMPLE_ROWS = 50_000


def typical(values: Floats) -> float:
    """Return the median of the values above 0, from an even sample of a long column, or NaN when there are none."""
    positive = values[values > 0]
    sample = positive[:: 1 + len(positive) // _SAMPLE_ROWS]
    return float(np.quantile(sample, 0.5, method="lower")) if sample.size else np.nan


def fillers(values: Floats) -> Bools:
    """Return where an amount is what a system writes for "unknown" or "no limit", such as 999999999.99."""
    sizes = np.abs(np.nan_to_num(values))
    whole = np.minimum(sizes, 1e18).astype(np.int64)
    nines = (whole + 1) % 1000 == 0
    if nines.any():
        at = np.flatnonzero(nines)
        cents = np.round(100 * (sizes[at] - whole[at]))
        nines[at] = np.isin(whole[at] + 1, 10 ** np.arange(3, 18)) & np.isin(cents, (0, 90, 99, 100))
    if (short := nines & (sizes < _SURELY_A_FILLER)).any():
        nines[short] = sizes[short] > 100 * typical(sizes[~nines])
    return np.asarray(nines | np.isin(sizes, _OVERFLOWS))


def warn_fillers(sheet: Sheet, columns: Iterable[str]) -> Bools:
    """Warn of fillers in those of `columns` that the table has. Return the rows that hold one."""
    rows = np.zeros(len(sheet), np.bool_)
    for column in columns:
        if column in sheet:
            rows |= _warn_filler(sheet, column)
    return rows


def _warn_filler(sheet: Sheet, column: str) -> Bools:
    values = sheet.numbers(column, 0)
    rows = fillers(values)
    sheet.warn(
        rows, column, lambda at: f"{values[at]:,.15g} looks like a filler for a missing value", "Give the true one"
    )
    return rows


def warn_far(
    sheet: Sheet,
    column: str,
    neighbour: Floats,
    neighbour_name: str,
    *,
    low: float = 0,
    high: float = np.inf,
    rows: Bools | bool = True,
    mend: str = IN_DOLLARS,
) -> None:
    """Warn where an amount is under `low` or over `high` times its neighbour. Only `rows` with both are tested."""
    if column not in sheet:
        return
    values = sheet.numbers(column, 0)
    tested = rows & (values > 0) & (neighbour > 0)

    def compared(how: str, at: int) -> str:
        return f"{values[at]:,.2f} is {how} {neighbour_name}, {neighbour[at]:,.2f}. Check both. {mend}"

    sheet.warn(tested & (values < low * neighbour), column, lambda at: compared(f"under {100 * low:g}% of", at))
    if np.isfinite(high):
        over = f"over {high:g} times" if high > 1 else f"over {100 * high:g}% of"
        sheet.warn(tested & (values > high * neighbour), column, lambda at: compared(over, at))


def warn_outsized(
    sheet: Sheet, column: str, values: Floats, *, above: float, rows: Bools | bool = True, name: str = ""
) -> None:
    """Warn of values over `above` that are also a thousand times the file's median. `name` is for a sum of columns."""
    if (large := rows & (values > above)).any():
        usual = typical(values)
        sheet.warn(
            large & (values > 1000 * usual),
            column,
            lambda at: f"{name}{values[at]:,.15g} is over 1,000 times the file's median, {usual:,.15g}",
            "Check its unit, and that the row is not a total",
        )
