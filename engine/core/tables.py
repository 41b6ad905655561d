"""Working through a large table."""

from collections.abc import Iterator

import pyarrow as pa


def slices(table: pa.Table, size: int = 65_536) -> Iterator[pa.Table]:
    """Cut a table up for work on the driver, whose memory must not grow with the block."""
    return (table.slice(start, size) for start in range(0, len(table), size))
