"""Tables whose columns already have types: Parquet files, and Arrow or pandas tables in memory."""

import hashlib
import io
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from .. import storage
from . import limits
from .decoding import sha256
from .header import WantedColumns, headers_of
from .limits import Unreadable
from .packed import is_packed, read_unpacked
from .raw_table import BATCH_CELLS, MIXED, RawTable, RowBatch, from_values, quoted


def open_parquet(location: str, wanted: WantedColumns) -> RawTable:
    # Parquet is read out of order, which a packed stream can do only by starting again each time.
    unpacked = read_unpacked(location, limits.PACKED_PARQUET_BYTES) if is_packed(location) else None

    def record_batches() -> Iterator[pa.RecordBatch]:
        with storage.open_bytes(location) if unpacked is None else io.BytesIO(unpacked) as stream:
            try:
                parquet = pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 16, pre_buffer=False)
                limits.check_size(parquet.metadata.num_rows, parquet.metadata.num_columns)
                yield pa.RecordBatch.from_pylist([], parquet.schema_arrow)
                yield from parquet.iter_batches(_batch_rows(parquet.metadata.num_columns), use_threads=False)
            except (pa.ArrowException, OSError, UnicodeError):
                raise Unreadable("is a damaged or incomplete Parquet file", "Write it again") from None

    headers = _headers(next(record_batches()).schema, wanted)
    return RawTable(headers, lambda: _batches(record_batches()), sha256(location))


def open_given(given: Any, wanted: WantedColumns) -> RawTable:
    table = _from_pandas(given) if hasattr(given, "iloc") else _from_arrow(given)
    limits.check_size(table.num_rows, table.num_columns)
    headers = _headers(table.schema, wanted)
    size = _batch_rows(table.num_columns)

    def record_batches() -> Iterator[pa.RecordBatch]:
        for start in range(0, len(table), size):
            yield from table.slice(start, size).combine_chunks().to_batches()

    digest = hashlib.sha256(repr(headers).encode())
    for batch in _batches(record_batches()):
        # Taking every row rewrites the buffers, so that the hash does not depend on how the table was sliced.
        digest.update(pa.record_batch(batch.take(np.arange(len(batch))).cells, names=headers).serialize())
    return RawTable(headers, lambda: _batches(record_batches()), digest.hexdigest())


def _from_arrow(given: Any) -> pa.Table:
    try:
        return pa.table(given)
    except (pa.ArrowException, TypeError, ValueError):
        raise Unreadable(f"a {type(given).__name__} is not a table", "Pass a pandas or Arrow table") from None


def _from_pandas(frame: Any) -> pa.Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        try:
            columns.append(pa.array(series, from_pandas=True))
        except (pa.ArrowException, OverflowError, TypeError):
            values = series.astype(object).where(series.notna(), None)
            columns.append(from_values([float(value) if isinstance(value, float) else value for value in values]))
    return pa.Table.from_arrays(columns, names=[str(name) for name in frame.columns])


def _batch_rows(width: int) -> int:
    return BATCH_CELLS // max(width, 1)


def _is_nested(kind: pa.DataType) -> bool:
    return bool(kind != MIXED and (pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType)))


def _headers(schema: pa.Schema, wanted: WantedColumns) -> list[str]:
    headers = [str(at + 1) for at in range(len(schema))] if wanted.headerless else headers_of(schema.names)
    for at in wanted.match(headers)[0]:
        if _is_nested(schema.types[at]):
            raise Unreadable(
                f"column {quoted(headers[at])} holds lists or records", "Give one plain value in each cell"
            )
    return headers + [""] * (len(schema) - len(headers))


def _batches(batches: Iterable[pa.RecordBatch]) -> Iterator[RowBatch]:
    first = 1
    for records in batches:
        cells = [_plain(column) for column in records.columns]
        yield RowBatch(cells, first + np.arange(len(records)), np.zeros(len(records), np.int64))
        first += len(records)


def _plain(cells: pa.Array) -> pa.Array:
    """Return text, float64, int64 or a date, with the value that the user sees."""
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _plain(cells.dictionary).take(cells.indices)
    if kind in (pa.float64(), pa.int64(), MIXED):
        return cells
    if not _is_nested(kind):
        try:
            cells.validate(full=True)
            if pa.types.is_timestamp(kind):
                cells = pc.local_timestamp(cells).cast(pa.date32())
            text = cells.cast(pa.string())
            # By way of its shortest digits, a float32 0.05 becomes 0.05 and not 0.05000000074505806.
            return text.cast(pa.float64()) if pa.types.is_floating(kind) or pa.types.is_decimal(kind) else text
        except pa.ArrowException:
            pass
    # Harmless in a column that is not used, and a fault in one that is.
    return pc.if_else(cells.is_valid(), "#VALUE!", None)
