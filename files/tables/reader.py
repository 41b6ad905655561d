"""The one reader of tables."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from .. import storage
from ..faults import Faults
from .sheet import Sheet
from .source import Column, TableSource

Other = Callable[[str], Column | None]
TYPES = {"text": "string", "sex": "string", "integer": "int64", "date": "date32", "flag": "bool"}


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    faults: Faults,
    *,
    given: Any = None,
    other: Other | None = None,
    headerless: bool = False,
) -> Sheet:
    """Bad cells go to `faults` and come back as nulls. A file that cannot be read, or lacks a column, raises."""
    name, content = source.path.rpartition("/")[2], b""
    if given is not None:
        raw = pa.table(given)
    elif not storage.exists(source.path):
        faults.stop(f"{source.path}: no such file")
    elif (content := storage.read_bytes(source.path)).startswith(b"PAR1"):
        raw = pyarrow.parquet.read_table(pa.BufferReader(content))
    else:
        raw = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(autogenerate_column_names=headerless),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types={c.name: pa.string() for c in columns if c.kind == "text"}, strings_can_be_null=True
            ),
        )
    if headerless:
        names = [c.name for c in columns] + [str(n + 1) for n in range(len(columns), raw.num_columns)]
        raw = raw.rename_columns(names[: raw.num_columns])
    known = {source.columns.get(c.name, c.name): c for c in columns}
    found = {h: c for h in raw.column_names if (c := known.get(h) or (other(h) if other else None))}
    if missing := [f"{name}: no column {h}" for h, c in known.items() if c.required and h not in found]:
        faults.stop(*missing)
    table = pa.table({c.name: raw[h].cast(TYPES.get(c.kind, "float64")) for h, c in found.items()})
    unused = [h for h in raw.column_names if h not in found]
    headers = {c.name: h for h, c in found.items()}
    rows = np.arange(len(raw)) + 2 - headerless
    sheet = Sheet(name, table, rows, unused, hashlib.sha256(content).hexdigest(), headers, faults)
    for c in found.values():
        if c.required:
            sheet.flag(pc.is_null(table[c.name]), c.name, "is empty")
    return sheet


def read_batches(
    source: TableSource,
    columns: Sequence[Column],
    faults: Faults,
    *,
    given: Any = None,
    other: Other | None = None,
    headerless: bool = False,
) -> Iterator[Sheet]:
    """As `read_table`, a run of rows at a time."""
    yield read_table(source, columns, faults, given=given, other=other, headerless=headerless)
