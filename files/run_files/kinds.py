"""What a setting may hold, read from its annotation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ...engine.core.settings import IsLocation


@dataclass(frozen=True)
class Kind:
    """One alternative of an annotation."""

    annotation: Any
    is_location: bool

    @property
    def is_model(self) -> bool:
        annotation = self.annotation
        return get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel)

    @property
    def fields(self) -> dict[str, FieldInfo]:
        """By the keys that a file uses. None unless this is a table of settings."""
        fields = self.annotation.model_fields if self.is_model else {}
        return {field.alias or name: field for name, field in fields.items()}

    @property
    def choices(self) -> tuple[Any, ...]:
        return get_args(self.annotation) if get_origin(self.annotation) is Literal else ()

    def inside(self, key: str | int) -> list["Kind"]:
        """Return what may stand under a key of this table or at a place in this list."""
        if isinstance(key, str) and (field := self.fields.get(key)):
            return kinds_of(field.annotation, field.metadata)
        origin = get_origin(self.annotation)
        arguments = get_args(self.annotation)
        if not isinstance(origin, type) or not arguments:
            return []
        if issubclass(origin, Mapping):
            return kinds_of(arguments[1])
        if isinstance(key, str):
            return []
        if origin is tuple and arguments[-1] is not Ellipsis:
            return kinds_of(arguments[key]) if key < len(arguments) else []
        return kinds_of(arguments[0])


def kinds_of(annotation: Any, marks: Sequence[Any] = ()) -> list[Kind]:
    """Return the alternatives of an annotation, other than None, which TOML cannot write."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Annotated:
        return kinds_of(arguments[0], [*marks, *arguments[1:]])
    if origin in (Union, UnionType):
        return [kind for member in arguments for kind in kinds_of(member, marks)]
    return [] if annotation is NoneType else [Kind(annotation, any(isinstance(mark, IsLocation) for mark in marks))]
