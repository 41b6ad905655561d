"""Finished pieces of work, at `<results folder>/work/pieces/<code version>/<key>.arrows`."""

import contextlib
import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from .. import storage
from .pieces import Damaged, Piece, decode

REQUESTS_AT_ONCE = 16
_SUFFIX = ".arrows"
# Only names like these are ever removed.
_VERSION = re.compile(r"[0-9a-f]{16}")
_PIECE = re.compile(r"[0-9a-f]{40}\.arrows(\.[0-9a-f]{32}\.partial)?")


def work_folder(out: str) -> str:
    return storage.join(out, "work")


class WorkStore:
    def __init__(self, out: str, code_version: str) -> None:
        self._folder = storage.join(work_folder(out), "pieces", code_version)

    def keys(self) -> list[str]:
        return [name.removesuffix(_SUFFIX) for name in storage.names_in(self._folder) if name.endswith(_SUFFIX)]

    def write(self, key: str, content: bytes) -> None:
        # The checksum finds what a loss of power leaves, so there is no need to wait for the disk.
        storage.write_bytes(storage.join(self._folder, key + _SUFFIX), content, durable=False)

    def read(self, keys: Sequence[str]) -> dict[str, Piece]:
        """Give those of the pieces that are there and sound."""
        if len(keys) > 1 and storage.is_url(self._folder):
            with ThreadPoolExecutor(REQUESTS_AT_ONCE) as threads:
                pieces = list(threads.map(self._read, keys))
        else:
            pieces = [self._read(key) for key in keys]
        return {key: piece for key, piece in zip(keys, pieces, strict=True) if piece is not None}

    def remove(self, keys: Sequence[str]) -> None:
        storage.remove(self._folder, [key + _SUFFIX for key in keys])

    def remove_unfinished(self) -> None:
        """Remove what killed workers were writing."""
        if not storage.is_url(self._folder):
            names = storage.names_in(self._folder)
            storage.remove(
                self._folder, [name for name in names if _PIECE.fullmatch(name) and name.endswith("partial")]
            )

    def _read(self, key: str) -> Piece | None:
        try:
            return decode(key, storage.read_bytes(storage.join(self._folder, key + _SUFFIX)))
        except (FileNotFoundError, Damaged):
            return None


def has_pieces(out: str) -> bool:
    return storage.exists(storage.join(work_folder(out), "pieces"))


def measure_pieces(out: str) -> tuple[int, int]:
    """Count the stored pieces, of any code version, and their bytes."""
    sizes = [size for _, sizes in _listings(out) for size in sizes.values()]
    return len(sizes), sum(sizes)


def clear_pieces(out: str) -> None:
    for folder, sizes in _listings(out):
        storage.remove(folder, list(sizes))
        if not storage.is_url(folder):
            for empty in (folder, storage.parent(folder)):
                with contextlib.suppress(OSError):
                    os.rmdir(empty)


def _listings(out: str) -> Iterator[tuple[str, dict[str, int]]]:
    pieces = storage.join(work_folder(out), "pieces")
    for version in filter(_VERSION.fullmatch, storage.names_in(pieces)):
        folder = storage.join(pieces, version)
        yield folder, {name: size for name, size in storage.sizes_in(folder).items() if _PIECE.fullmatch(name)}
