"""A piece of work as bytes: an Arrow IPC stream, which any Arrow reader opens, then a checksum and a version."""

import json
import struct
import zlib
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...engine.core.arrays import Arrays

Piece: TypeAlias = Arrays | pa.Table

_TRAILER = struct.Struct("<I?10s")
_VERSION = b"seriatim/1"


class Damaged(Exception):
    """The bytes are not the piece that was stored under this key."""


def encode(key: str, piece: Piece) -> bytes:
    is_table = isinstance(piece, pa.Table)
    table = piece if is_table else _as_table(piece)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:  # type: ignore[union-attr]
        writer.write_table(table)
    stream = sink.getvalue()
    return b"".join((stream, _TRAILER.pack(_checksum(key, is_table, stream), is_table, _VERSION)))


def decode(key: str, content: bytes) -> Piece:
    stream = memoryview(content)[: -_TRAILER.size]
    if not stream:
        raise Damaged(key)
    _, is_table, _ = _TRAILER.unpack_from(content, len(stream))
    if content[len(stream) :] != _TRAILER.pack(_checksum(key, is_table, stream), is_table, _VERSION):
        raise Damaged(key)
    table = pa.ipc.open_stream(pa.py_buffer(stream)).read_all()
    return table if is_table else {field.name: _as_array(field, table[field.name]) for field in table.schema}


def _checksum(key: str, is_table: bool, stream: Any) -> int:
    """It covers the key too, so a sound piece under the wrong name is damaged."""
    return zlib.crc32(stream, zlib.crc32(f"{key} {is_table}".encode()))


def _as_table(arrays: Arrays) -> pa.Table:
    """Make one row, with a list of numbers for each array."""
    if not isinstance(arrays, dict):
        raise TypeError(f"a step must give an Arrow table or a dict of arrays, not a {type(arrays).__name__}")
    fields, columns = [], []
    for name, value in arrays.items():
        array = np.asarray(value)
        if array.dtype.kind in "OV":
            raise TypeError(f'"{name}" holds Python objects or records, which cannot be stored')
        flat = np.ascontiguousarray(array).reshape(-1)
        numbers = flat if flat.dtype.kind in "fiu" and flat.dtype.isnative else flat.view(np.uint8)
        # From buffers, as `pa.array` would import pandas into every worker.
        column = pa.LargeListArray.from_arrays(_arrow(np.array([0, numbers.size], np.int64)), _arrow(numbers))
        fields.append(pa.field(name, column.type, metadata={"dtype": array.dtype.str, "shape": str(list(array.shape))}))
        columns.append(column)
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def _arrow(numbers: NDArray[Any]) -> pa.Array:
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), numbers.size, [None, pa.py_buffer(numbers)])


def _as_array(field: pa.Field, column: pa.ChunkedArray) -> NDArray[Any]:
    # A copy: Numba would compile a kernel a second time for a read-only array.
    array = np.empty(json.loads(field.metadata[b"shape"]), field.metadata[b"dtype"].decode())
    if array.size:
        array.reshape(-1).view(np.uint8)[:] = np.frombuffer(column.chunk(0).values.buffers()[1], np.uint8, array.nbytes)
    return array
