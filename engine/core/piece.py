"""Typed results of a step of work, which are stored as named arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, get_origin

import numpy as np

from .arrays import Arrays


@dataclass(frozen=True)
class TypedPiece:
    """Each field of a subclass is an array, or a dict of arrays by name."""

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {}
        for name, value in vars(self).items():
            arrays |= {f"{name}/{key}": value[key] for key in value} if isinstance(value, dict) else {name: value}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        values: dict[str, Any] = {field.name: {} for field in fields(cls) if get_origin(field.type) is dict}
        for stored_name, array in arrays.items():
            name, in_dict, key = stored_name.partition("/")
            values[name] = values[name] | {key: array} if in_dict else array
        return cls(**values)

    @classmethod
    def joined(cls, pieces: Sequence[Arrays]) -> Self:
        """Put pieces side by side along their last axis, such as those of several scenario batches."""
        return cls.from_arrays({name: np.concatenate([piece[name] for piece in pieces], axis=-1) for name in pieces[0]})
