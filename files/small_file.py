"""Inputs that are read whole and have no setting for their encoding: a run file, a published mortality table."""

import codecs

from ..engine.core.errors import InputError
from . import storage

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a file's byte order mark names, if it has one."""
    return next((encoding for marks, encoding in _MARKS.items() if start.startswith(marks)), None)


def read_small(location: str, limit: int) -> bytes:
    """Return the file's bytes. Raise InputError when it cannot be read or has more than `limit` of them."""
    try:
        if storage.is_folder(location):
            raise InputError(f"{location}: this is a folder. Name a file in it")
        with storage.open_bytes(location) as stream:
            content = stream.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{location}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{location}: cannot be read ({error})") from None
    if len(content) > limit:
        raise InputError(f"{location}: larger than the limit of {limit / 1e6:g} MB. Check that this is the right file")
    return content


def decode(content: bytes) -> str:
    """Return text from any of Notepad's encodings. What is neither UTF-8 nor UTF-16 is taken as Windows-1252."""
    if (encoding := marked_encoding(content)) in ("utf-16", "utf-32"):
        return content.decode(encoding, errors="replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", errors="replace")
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
