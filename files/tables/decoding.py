"""A text file's bytes as UTF-8, however it was saved."""

import codecs
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...engine.core.errors import Advice
from .. import storage
from ..small_file import marked_encoding
from . import limits
from .limits import Unreadable
from .packed import is_packed, open_unpacked

READ_BYTES = 4 << 20

SAVE_AS_UNICODE = "Save the file as UTF-8 or xlsx"
_STATE_ENCODING = Advice(
    "encoding",
    "Set encoding to the file's code page, or save it again as CSV UTF-8",
    as_flag="Set --encoding to the file's code page, or save it again as CSV UTF-8",
    otherwise=SAVE_AS_UNICODE,
)


def pieces(location: str) -> Iterator[bytes]:
    with open_unpacked(location) as stream:
        while piece := stream.read(READ_BYTES):
            yield piece


def count_lines(content: bytes, size: int = -1) -> int:
    """This is several times faster than bytes.count."""
    return int(np.count_nonzero(np.frombuffer(content, np.uint8, size) == ord("\n")))


def sha256(location: str) -> str:
    """Return the hash of a file as it is stored, packed or not."""
    digest = hashlib.sha256()
    with storage.open_bytes(location) as stream:
        while piece := stream.read(READ_BYTES):
            digest.update(piece)
    return digest.hexdigest()


@dataclass(frozen=True)
class Text:
    location: str
    encoding: str
    guessed: bool
    """The file is in a code page that nothing names, so only its ASCII is certain."""
    sha256: str

    def utf8(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding)("replace" if self.guessed else "strict")
        lines = 1
        try:
            for piece in pieces(self.location):
                content = decoder.decode(piece).encode()
                if (zero := content.find(b"\0")) >= 0:
                    lines += content.count(b"\n", 0, zero)
                    problem = "has a zero byte, so it is damaged or is not text"
                    raise Unreadable(problem, "Save the table as CSV, xlsx or Parquet", row=lines)
                lines += count_lines(content)
                # Old Windows programs end a file with Ctrl-Z.
                yield content.removesuffix(b"\x1a") if len(piece) < READ_BYTES else content
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                lines += error.object[: error.start].count(b"\n")
            raise Unreadable(f"is not {self.encoding.removesuffix('-sig')} text", _STATE_ENCODING, row=lines) from None


def open_text(location: str, start: bytes, stated: str | None) -> Text:
    """Pass over the file once, to hash it, count its lines and see whether it is UTF-8."""
    encoding = marked_encoding(start) or stated or _unmarked(start)
    digest = hashlib.sha256()
    lines = 0
    guessed = False
    decoder = codecs.getincrementaldecoder("utf-8")()
    for piece in pieces(location):
        digest.update(piece)
        lines += count_lines(piece)
        limits.check_size(rows=lines - 1)
        if not (encoding or guessed):
            try:
                decoder.decode(piece, final=len(piece) < READ_BYTES)
            except UnicodeDecodeError:
                guessed = True
    stored = sha256(location) if is_packed(location) else digest.hexdigest()
    return Text(location, encoding or ("cp1252" if guessed else "utf-8"), guessed, stored)


def _unmarked(start: bytes) -> str | None:
    """UTF-16 with no mark shows itself by a zero in every other byte."""
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return None
