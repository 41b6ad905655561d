"""The user's Python code: read, hashed and run."""

import hashlib
import importlib
import importlib.util
import linecache
import socket
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ..engine.core.errors import InputError
from .small_file import read_small

MOST_BYTES = 50_000_000  # of a file that is sent to every worker
_CODE_SUFFIXES = (".py", ".so", ".pyd")
# Python runs a module once, so this process has the code that it first imported, whatever the files now hold.
_imported: dict[str, str] = {}


@dataclass(frozen=True)
class SourceFile:
    """Holds its text, so a worker needs no copy of the file."""

    name: str
    content: bytes

    def load(self) -> ModuleType:
        name = f"_seriatim_model_{hashlib.sha256(self.name.encode() + self.content).hexdigest()[:16]}"
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            try:
                with blaming(self, "cannot be run"):
                    code = compile(self.content, self.name, "exec", dont_inherit=True)
                    lines = importlib.util.decode_source(self.content).splitlines(keepends=True)
                    linecache.cache[self.name] = (len(self.content), None, lines, self.name)
                    exec(code, vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]

    def holds(self, filename: str) -> bool:
        return filename == self.name


@dataclass(frozen=True)
class InstalledModule:
    name: str
    digest: str
    """The SHA-256 of the code in its top-level package."""

    def load(self) -> ModuleType:
        if self.name not in _imported:
            if installed_module(self.name, {}) != self:
                raise InputError(
                    f"{self.name}: its code on {socket.gethostname()} is not what the run started with. "
                    "Install the same version on every node, and do not change it during a run"
                )
            with blaming(self, "cannot be imported"):
                importlib.import_module(self.name)
            _imported[self.name] = self.digest
        if _imported[self.name] != self.digest:
            raise InputError(f"{self.name}: has changed since this process imported it. Restart Python")
        return importlib.import_module(self.name)

    def holds(self, filename: str) -> bool:
        return any(Path(filename).is_relative_to(root) for root in _roots(self.name))


Code = SourceFile | InstalledModule


def read_file(location: str, hashes: dict[str, str]) -> bytes:
    content = read_small(location, MOST_BYTES)
    hashes[location] = hashlib.sha256(content).hexdigest()
    return content


def source_file(location: str, hashes: dict[str, str]) -> SourceFile:
    """The file is known by its last name alone, so that a copy in another folder reuses its work."""
    return SourceFile(location.rpartition("/")[2], read_file(location, hashes))


def installed_module(name: str, hashes: dict[str, str]) -> InstalledModule:
    digest = hashlib.sha256()
    for root in _roots(name):
        paths = [path for path in root.rglob("*") if path.suffix in _CODE_SUFFIXES] if root.is_dir() else [root]
        for path in sorted(filter(Path.is_file, paths)):
            hashes[str(path)] = hashlib.sha256(path.read_bytes()).hexdigest()
            digest.update(f"{path.relative_to(root.parent).as_posix()} {hashes[str(path)]};".encode())
    return InstalledModule(name, digest.hexdigest())


def _roots(name: str) -> list[Path]:
    """Return the folders of a module's top-level package, or its one file."""
    try:
        spec = importlib.util.find_spec(name.partition(".")[0])
    except ValueError:  # a running script, such as __main__
        spec = None
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    if not places or not all(place and Path(place).exists() for place in places):
        raise InputError(
            f"{name}: no files of this module are found on {socket.gethostname()}. "
            "Install it on every node, or name its file with model.path"
        )
    return [Path(place) for place in places]


@contextmanager
def blaming(code: Code, what: str) -> Iterator[None]:
    """An error in the user's code is bad input, told by the last line of that code which it passed through."""
    try:
        yield
    except MemoryError:
        raise  # another worker may have the room
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if code.holds(frame.filename)]
        place = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else code.name
        raise InputError(f"{place}: {what}: {type(error).__name__}: {error}") from error
