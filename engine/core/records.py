"""Records that kernels read, declared once as a Protocol so that mypy checks each use of a field.

A record that is generic in Real, Integer and Truth has two forms. With `float, int, bool` it is one record inside a
kernel. With `Floats, Ints, Bools` it is an array of them outside, in which each field is a column.
"""

import functools
from typing import Annotated, Any, Protocol, Self, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from .arrays import Bools, Floats, Ints
from .compiled import rule

Real = TypeVar("Real")
Integer = TypeVar("Integer")
Truth = TypeVar("Truth")

_KINDS: dict[object, str] = {
    **dict.fromkeys((Real, float, Floats, Any), "f8"),
    **dict.fromkeys((Integer, int, Ints), "i8"),
    **dict.fromkeys((Truth, bool, Bools), "?"),
}


class Record(Protocol):
    """A field may be a number, another record, or a small table written as `Annotated[Floats, shape]`."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: Any) -> Self: ...

    def __setitem__(self, rows: Any, records: Self) -> None: ...


Records = TypeVar("Records", bound=Record)


@functools.cache
def dtype_of(record: type) -> np.dtype[Any]:
    fields = []
    for name, hint in get_type_hints(record, include_extras=True).items():
        if hasattr(np.recarray, name):
            raise TypeError(f"{record.__name__}.{name} would be hidden by NumPy's attribute of that name")
        kind, shape = get_args(hint) if get_origin(hint) is Annotated else (hint, ())
        fields.append((name, _KINDS.get(kind) or dtype_of(get_origin(kind) or kind), shape))
    return np.dtype(fields, align=True)


@functools.cache
def _array_dtype(record: type) -> np.dtype[Any]:
    """Numba knows a dtype by its address, and takes milliseconds over each new one."""
    return np.dtype((np.record, dtype_of(record)))


def blank(record: type, count: int) -> Any:
    """Make an array of records whose every field is 0."""
    return np.zeros(count, _array_dtype(record)).view(np.recarray)


@rule
def record_at(records: Any, row: int) -> Any:
    """Take one record from an array, in the form that a rule reads."""
    return records[row]


def columns_of(record: type, rows: Floats) -> Any:
    """Give names to the columns of an array, for a record that holds nothing but floats."""
    return rows.view(dtype_of(record))[:, 0].view(np.recarray)


def take(records: Records, rows: Ints) -> Records:
    """Copy some records whole, which is many times faster than NumPy's indexing, as that goes field by field."""
    return cast(Records, np.take(cast(Any, records), rows))
