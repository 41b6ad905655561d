"""Bytes at a location, which is a local path or an `s3://` URL."""

import contextlib
import os
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from ..engine.core.errors import InputError
from . import s3


def is_url(location: str) -> bool:
    return "://" in location


def join(folder: str, *names: str) -> str:
    return "/".join([folder.rstrip("/"), *names])


def parent(location: str) -> str:
    return location.rpartition("/")[0] if is_url(location) else str(Path(location).parent)


def absolute(location: str | os.PathLike[str]) -> str:
    """The same place, named so that a process in another folder finds it."""
    text = os.fspath(location)
    return text if _on_s3(text) else os.path.abspath(_path(text))


def exists(location: str) -> bool:
    return s3.exists(location) if _on_s3(location) else _path(location).exists()


def is_folder(location: str) -> bool:
    return s3.is_folder(location) if _on_s3(location) else _path(location).is_dir()


def names_in(folder: str) -> list[str]:
    """The names directly inside a folder; none when it does not exist."""
    try:
        return sorted(s3.sizes_in(folder) if _on_s3(folder) else os.listdir(_path(folder)))
    except (FileNotFoundError, NotADirectoryError):
        return []


def sizes_in(folder: str) -> dict[str, int]:
    """The same names, each with its bytes."""
    sizes = {}
    if _on_s3(folder):
        with contextlib.suppress(FileNotFoundError):
            return s3.sizes_in(folder)
    else:
        for name in names_in(folder):
            with contextlib.suppress(FileNotFoundError):  # removed since the listing
                sizes[name] = size(join(folder, name))
    return sizes


def size(location: str) -> int:
    return s3.size(location) if _on_s3(location) else _path(location).stat().st_size


def open_bytes(location: str) -> IO[bytes]:
    """A seekable stream, for files too large to hold. Raises FileNotFoundError."""
    return s3.open_stream(location) if _on_s3(location) else _path(location).open("rb")


def read_bytes(location: str) -> bytes:
    return s3.read(location) if _on_s3(location) else _path(location).read_bytes()


def write_bytes(location: str, content: bytes, *, durable: bool = True) -> None:
    """Readers see all of the content or none of it; if `durable`, even after the machine loses power."""
    if _on_s3(location):
        return s3.write(location, content)
    path = _path(location)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = Path(f"{path}.{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as stream:
            stream.write(content)
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        os.replace(partial, path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def create(location: str, content: bytes) -> bool:
    """Write only if nothing is there. Of several callers with different contents, exactly one gets True."""
    if _on_s3(location):
        return s3.create(location, content)
    _path(location).parent.mkdir(parents=True, exist_ok=True)
    try:
        with _path(location).open("xb") as stream:
            stream.write(content)
    except FileExistsError:
        return False
    return True


def remove(folder: str, names: Sequence[str]) -> None:
    """Remove these files of a folder. One that is absent is no error."""
    if _on_s3(folder):
        return s3.remove([join(folder, name) for name in names])
    for name in names:
        _path(join(folder, name)).unlink(missing_ok=True)


def _on_s3(location: str) -> bool:
    scheme, _, rest = location.partition("://")
    if not is_url(location) or scheme == "file":
        return False
    if scheme != "s3":
        raise InputError(f"{s3.redact(location)}: {scheme}:// is not supported. Give a local path or an s3:// URL")
    if ":" in rest.partition("/")[0] or "@" in rest.partition("/")[0]:
        raise InputError(
            f"s3://***@{rest.rpartition('@')[2]}: a URL must hold no credentials. Write s3://BUCKET/PATH, and set "
            "AWS_PROFILE or the other AWS variables"
            if "@" in rest
            else f"{location}: write s3://BUCKET/PATH, and give the server in AWS_ENDPOINT_URL"
        )
    return True


def _path(location: str) -> Path:
    return Path(os.path.expanduser(location.removeprefix("file://")))
