"""A hash of a value's content, the same in every process."""

import dataclasses
import datetime
import enum
import hashlib
import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import BaseModel

_PLAIN = (type(None), str, bytes, int, float, datetime.date, enum.Enum, np.generic, range)


def fingerprint(value: Any) -> str:
    digest = hashlib.sha256()
    _feed(digest, value)
    return digest.hexdigest()[:40]


def _feed(digest: Any, value: Any) -> None:
    if isinstance(value, _PLAIN):
        digest.update(f"{value!r};".encode())
    elif isinstance(value, np.ndarray):
        digest.update(f"array {value.dtype.str} {value.shape};".encode())
        if value.dtype == object:
            _feed(digest, value.tolist())
        else:
            digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8))
    elif isinstance(value, list | tuple):
        digest.update(f"list {len(value)};".encode())
        for item in value:
            _feed(digest, item)
    elif inspect.isfunction(value) or inspect.isclass(value):
        if "<" in value.__qualname__:
            # Two lambdas or closures may share a name and differ in what they do.
            raise TypeError(f"cannot fingerprint {value.__qualname__}: define it at module level")
        digest.update(f"{value.__module__}:{value.__qualname__};".encode())
    elif isinstance(value, Mapping):
        _feed(digest, ("mapping", *value.items()))
    elif isinstance(value, pa.Table):
        _feed(digest, ("table", value.num_rows, value.column_names, [_plain(column) for column in value.columns]))
    elif isinstance(value, BaseModel):
        _feed(digest, (type(value), dict(value)))
    elif dataclasses.is_dataclass(value):
        _feed(digest, (type(value), [getattr(value, field.name) for field in dataclasses.fields(value)]))
    else:
        # Hashing only a part of an unknown object could reuse stale work.
        raise TypeError(f"cannot fingerprint a {type(value).__name__}")


def _plain(column: pa.ChunkedArray) -> tuple[Any, ...]:
    """Give a column's content, whatever its chunks and offsets."""
    if pa.types.is_dictionary(column.type):
        return str(column.type), _plain(column.cast(column.type.value_type))
    nulls = column.is_null().to_numpy() if column.null_count else None
    # Without the nulls, as NumPy would turn whole numbers among them into floats and lose digits.
    present = column.drop_null() if column.null_count else column
    if column.type in (pa.string(), pa.large_string()):
        texts = present.cast(pa.large_string()).combine_chunks()
        _, offsets, characters = texts.buffers()
        ends = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
        return str(column.type), nulls, ends - ends[0], np.frombuffer(characters or b"", np.uint8)[ends[0] : ends[-1]]
    is_flat = pa.types.is_primitive(column.type) and not pa.types.is_time(column.type)
    return str(column.type), nulls, present.to_numpy() if is_flat else repr(present.to_pylist())
