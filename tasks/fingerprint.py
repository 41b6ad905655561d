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


def fingerprint(value: Any) -> str:
    digest = hashlib.sha256()
    _feed(digest, value)
    return digest.hexdigest()[:40]


def _feed(digest: Any, value: Any) -> None:
    if value is None or isinstance(value, str | bytes | int | float | datetime.date | enum.Enum | np.generic | range):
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
    elif isinstance(value, Mapping):
        _feed(digest, ("mapping", *value.items()))
    elif isinstance(value, pa.Table):
        columns = {name: _plain(value[name]) for name in value.column_names}
        _feed(digest, ("table", columns))
    elif isinstance(value, BaseModel):
        _feed(digest, (type(value), dict(value)))
    elif inspect.isfunction(value) or inspect.isclass(value):
        digest.update(f"{value.__module__}:{value.__qualname__};".encode())
    elif dataclasses.is_dataclass(value):
        _feed(digest, (type(value), [getattr(value, field.name) for field in dataclasses.fields(value)]))
    else:
        # Hashing only a part of an unknown object could reuse stale work.
        raise TypeError(f"cannot fingerprint a {type(value).__name__}")


def _plain(column: pa.ChunkedArray) -> tuple[Any, ...]:
    """A column's content, whatever its chunks and offsets."""
    values = column.to_numpy(zero_copy_only=False)
    nulls = column.is_null().to_numpy() if column.null_count else None
    return str(column.type), nulls, repr(values.tolist()) if values.dtype == object else values
