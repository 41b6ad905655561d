"""A hash of the code that makes the numbers. Work is stored under it, so changed code never reuses stale work."""

import functools
import hashlib
import sys
from importlib import metadata
from pathlib import Path

_FOLDERS = ("engine", "files", "tasks")
_LIBRARIES = ("llvmlite", "numba", "numpy", "pandas", "pyarrow", "pydantic", "scipy")


@functools.cache
def versions() -> dict[str, str]:
    """Give the versions of all that could change a number, as installed when this process first asked."""
    python = "{}.{}".format(*sys.version_info)
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"source": _source_hash(Path(__file__).parents[2]), "python": python, **libraries}


def code_version() -> str:
    return hashlib.sha256(repr(versions()).encode()).hexdigest()[:16]


def _source_hash(package: Path) -> str:
    """The hash is the same for a checkout and for a wheel built from it."""
    digest = hashlib.sha256()
    for folder in _FOLDERS:
        for path in sorted([*(package / folder).rglob("*.py"), *(package / folder).rglob("data/*")]):
            if path.is_file() and not path.name.startswith("."):
                content = path.read_bytes()
                digest.update(f"{path.relative_to(package).as_posix()} {len(content)} ".encode() + content)
    return digest.hexdigest()[:16]
