"""Bytes at a location, which is a local path or an `s3://` URL."""

import os
import uuid
from pathlib import Path
from typing import IO, cast

import fsspec


def is_url(location: str) -> bool:
    return "://" in location


def join(folder: str, *names: str) -> str:
    return "/".join([folder.rstrip("/"), *names])


def parent(location: str) -> str:
    return location.rpartition("/")[0] if is_url(location) else str(Path(location).parent)


def exists(location: str) -> bool:
    system, path = fsspec.core.url_to_fs(location)
    return bool(system.exists(path))


def is_folder(location: str) -> bool:
    system, path = fsspec.core.url_to_fs(location)
    return bool(system.isdir(path))


def names_in(folder: str) -> list[str]:
    """The names directly inside a folder; none when it does not exist."""
    system, path = fsspec.core.url_to_fs(folder)
    return sorted(name.rpartition("/")[2] for name in system.ls(path, detail=False)) if system.exists(path) else []


def size(location: str) -> int:
    system, path = fsspec.core.url_to_fs(location)
    return int(system.size(path))


def open_bytes(location: str) -> IO[bytes]:
    """A seekable stream, for files too large to hold. Raises FileNotFoundError."""
    system, path = fsspec.core.url_to_fs(location)
    return cast(IO[bytes], system.open(path, "rb"))


def read_bytes(location: str) -> bytes:
    with open_bytes(location) as stream:
        return stream.read()


def write_bytes(location: str, content: bytes) -> None:
    """Readers see all of the content or none of it."""
    if is_url(location):
        system, path = fsspec.core.url_to_fs(location)
        system.pipe_file(path, content)
        return
    Path(location).parent.mkdir(parents=True, exist_ok=True)
    partial = Path(f"{location}.{uuid.uuid4().hex}.partial")
    partial.write_bytes(content)
    os.replace(partial, location)
