"""How kernels and their rules are compiled: float64, no fastmath, one thread."""

import ast
import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from .prebuilt import aim_at_prebuilt, with_prebuilt

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting in the loop, and no allocation: the caller brings every array.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}

aim_at_prebuilt()  # Numba fixes its target when the first function is declared


def rule(function: F) -> F:
    """A small function that is compiled into the kernels that call it."""
    return cast(F, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def kernel(function: F) -> F:
    """A function that Python calls, compiled once and then loaded from Numba's cache."""
    # Numba notices changes to the kernel's own file only, so the cache entry is named after all that the file imports.
    function.__qualname__ += "_" + source_digest(Path(inspect.getfile(function)))
    compiled = numba.njit(function, **_OPTIONS)
    with contextlib.suppress(RuntimeError):  # no cache folder is writable
        compiled._cache = _OptionalCache(function)
    compiled._cache = with_prebuilt(function, compiled._cache)
    return cast(F, compiled)


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A cache that is full or failing costs a later process some seconds, and is no reason to stop."""

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def source_digest(module: Path) -> str:
    """Hash a module's source with that of every module of ours that it imports, however indirectly."""
    reached, waiting = set(), [module]
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _imported_by(path)
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sorted(reached))).hexdigest()[:12]


@functools.cache
def _imported_by(module: Path) -> list[Path]:
    """List the files that a module imports. Our modules import each other relatively, at their top level."""
    candidates = []
    for statement in ast.parse(module.read_bytes()).body:
        if isinstance(statement, ast.ImportFrom) and statement.level:
            source = module.parents[statement.level - 1].joinpath(*(statement.module or "").split("."))
            for path in (source, *(source / alias.name for alias in statement.names)):
                candidates += [path.with_suffix(".py"), path / "__init__.py"]
    return [path for path in candidates if path.is_file()]
