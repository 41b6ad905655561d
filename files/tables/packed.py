"""Tables that come gzipped or in a zip. The content decides what a file is, since a name may not."""

import gzip
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from ...engine.core.errors import InputError
from .. import storage
from . import limits
from .limits import Unreadable
from .raw_table import quoted

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
_EMPTY_ZIP = b"PK\x05\x06"
# A workbook is itself a zip, with one of these inside.
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_DAMAGED = (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


def plain_name(file: str) -> str:
    """Return a file's name without a final .gz or .zip."""
    stem, _, ending = file.rpartition(".")
    return stem if ending.lower() in ("gz", "zip") else file


def is_packed(location: str) -> bool:
    with storage.open_bytes(location) as stored, _unpacking(stored) as stream:
        return stream is not stored


@contextmanager
def open_unpacked(location: str) -> Iterator[IO[bytes]]:
    """Yield the table's own bytes, unpacked as they are read. A file that is not packed is given as it is."""
    with storage.open_bytes(location) as stored, _unpacking(stored) as stream:
        yield stream


def read_unpacked(location: str, limit: int) -> bytes:
    """Return all the table's own bytes, for a format that cannot be read in order."""
    content = bytearray()
    with open_unpacked(location) as stream:
        while piece := stream.read(1 << 22):
            content += piece
            limits.check_bytes(len(content), limit)
    return bytes(content)


@contextmanager
def as_folder(location: str) -> Iterator[str]:
    """Yield a zip of several files as a temporary folder of the same name. Yield any other location as it is."""
    name = location.rpartition("/")[2]
    with ExitStack() as stack:
        try:
            if not storage.is_folder(location):
                with storage.open_bytes(location) as stored, _naming_damage():
                    if (archive := _archive(stored)) and len(_files(archive)) > 1:
                        location = str(Path(stack.enter_context(tempfile.TemporaryDirectory()), name))
                        _extract(archive, Path(location))
        except Unreadable as error:
            raise InputError(error.in_file(name)) from None
        yield location


def _extract(archive: zipfile.ZipFile, folder: Path) -> None:
    """Only each file's own name is kept, so nothing can be written outside the folder."""
    limits.check_bytes(sum(file.file_size for file in _files(archive)), limits.FOLDER_BYTES)
    folder.mkdir()
    for file in _files(archive):
        if (path := folder / _name(file)).exists():
            raise Unreadable(f"holds two files named {quoted(path.name)}", "Unpack it, and give the path of one folder")
        with _open_file(archive, file) as packed, path.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)


@contextmanager
def _unpacking(stored: IO[bytes]) -> Iterator[IO[bytes]]:
    with _naming_damage():
        if _starts_with(stored, GZIP):
            with gzip.GzipFile(fileobj=stored, mode="rb") as stream:
                yield cast(IO[bytes], stream)
        elif archive := _archive(stored):
            with _open_file(archive, _only_file(archive)) as member:
                yield member
        else:
            yield stored


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGED:
        raise Unreadable("is damaged or incomplete, and cannot be unpacked", "Copy or save it again") from None


def _starts_with(stored: IO[bytes], *signatures: bytes) -> bool:
    start = stored.read(4)
    stored.seek(0)
    return start.startswith(signatures)


def _archive(stored: IO[bytes]) -> zipfile.ZipFile | None:
    """Return the zip that a file is, or None for a workbook or any other file."""
    if not _starts_with(stored, ZIP, _EMPTY_ZIP):
        return None
    try:
        archive = zipfile.ZipFile(stored)
    except (ValueError, NotImplementedError):
        raise zipfile.BadZipFile from None
    stored.seek(0)
    return None if _WORKBOOK_PARTS.intersection(archive.namelist()) else archive


def _name(file: zipfile.ZipInfo) -> str:
    return file.filename.replace("\\", "/").rpartition("/")[2]


def _files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Return the files in a zip, without its folders and the hidden files that macOS and Windows add."""
    hidden = ("", "thumbs.db", "desktop.ini")
    return [file for file in archive.infolist() if _name(file).lower() not in hidden and _name(file)[0] != "."]


def _only_file(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = _files(archive)
    if not files:
        raise Unreadable("is a zip with no file in it")
    if len(files) > 1:
        names = ", ".join(quoted(_name(file)) for file in files[:3]) + ", …" * (len(files) > 3)
        raise Unreadable(f"is a zip of {len(files):,} files ({names})", "Unpack it, or zip the table alone")
    return files[0]


def _open_file(archive: zipfile.ZipFile, file: zipfile.ZipInfo) -> IO[bytes]:
    try:
        return archive.open(file)
    except NotImplementedError:
        raise Unreadable("is zipped by a method that cannot be read, such as Deflate64", "Unpack it first") from None
    except RuntimeError:
        raise Unreadable("is a zip with a password", "Unpack it first") from None
    except (OSError, ValueError):
        raise zipfile.BadZipFile from None
