"""Settings from a TOML file: read as people save it, checked against a `Settings` class, with paths resolved."""

import os
import posixpath
import re
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ...engine.core.errors import InputError
from ...engine.core.settings import Settings
from .. import storage
from ..mortality import is_bundled
from .kinds import Kind, kinds_of
from .messages import explain

Model = TypeVar("Model", bound=Settings)


def validate(model: type[Model], data: dict[str, Any], name: str, folder: str) -> Model:
    """Return the settings, with every `Location` resolved against `folder`. Messages call the file `name`."""
    try:
        settings = model.model_validate(data)
    except ValidationError as error:
        raise InputError(*explain(error, model, data, name)) from None
    resolved: Model = _with_locations_resolved(settings, [], folder)
    return resolved


def _resolve(location: str, folder: str) -> str:
    location = location.strip()
    if storage.is_url(location):
        return location
    path = os.path.expanduser(location.replace("\\", "/"))
    if not folder or re.match(r"/|[A-Za-z]:/", path):
        return path
    if not storage.is_url(folder):
        # ".." is left to the file system, where the folder may be a link.
        return storage.join(folder, path.removeprefix("./")) if folder != "." else path
    scheme, _, rest = folder.partition("://")
    return f"{scheme}://{posixpath.normpath(storage.join(rest, path))}"


def _with_locations_resolved(value: Any, kinds: list[Kind], folder: str) -> Any:
    """Resolve each location in the value. `kinds` are the types that it was declared with."""
    if isinstance(value, str):
        is_choice = any(value in kind.choices for kind in kinds)
        is_location = any(kind.is_location for kind in kinds)
        return _resolve(value, folder) if is_location and not (is_choice or is_bundled(value)) else value

    def inner(key: str | int, item: Any) -> Any:
        return _with_locations_resolved(item, [inside for kind in kinds for inside in kind.inside(key)], folder)

    if isinstance(value, BaseModel):
        changed = {}
        for key, field in type(value).model_fields.items():
            old = getattr(value, key)
            new = _with_locations_resolved(old, kinds_of(field.annotation, field.metadata), folder)
            if new is not old and new != old:
                changed[key] = new
        return value.model_copy(update=changed) if changed else value
    if type(value) is dict:
        return {key: inner(str(key), item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(inner(index, item) for index, item in enumerate(value))
    return value
