"""How kernels and their rules are compiled: float64, no fastmath, one thread."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting in the loop, and no allocation: the caller brings every array.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}


def rule(function: F) -> F:
    """A small function that is compiled into the kernels that call it."""
    return cast(F, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def kernel(function: F) -> F:
    """A function that Python calls, compiled once and then loaded from Numba's cache."""
    # Numba notices changes to the kernel's own file only, so the cache entry is named after its rules' source too.
    function.__qualname__ += "_" + _source_digest(function)
    try:
        return cast(F, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:  # no cache folder is writable
        return cast(F, numba.njit(function, **_OPTIONS))


def _source_digest(function: Callable[..., Any]) -> str:
    """A hash of the modules that hold `function` and its rules, and of the constants that they import."""
    engine = __name__.rpartition(".")[0]
    found, waiting = set(), [function.__module__, __name__, f"{engine}.lanes"]
    digest = hashlib.sha256()
    while waiting:
        name = waiting.pop()
        if name in found or name not in sys.modules:
            continue
        found.add(name)
        digest.update(inspect.getsource(sys.modules[name]).encode())
        for key, value in vars(sys.modules[name]).items():
            if inspect.ismodule(value) and value.__name__.startswith(engine):
                waiting.append(value.__name__)
            elif hasattr(value, "py_func"):
                waiting.append(value.py_func.__module__)
            elif isinstance(value, int | float):
                digest.update(f"{key}={value!r}".encode())
    return digest.hexdigest()[:12]
