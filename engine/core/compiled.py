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
from numba.extending import lower_builtin, overload_method, register_jitable, type_callable

from .prebuilt import aim_at_prebuilt, with_prebuilt

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# Without Numba's runtime there is no reference counting in the loop, and no allocation: the caller brings every array.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
_RULE_OPTIONS = {**_OPTIONS, "forceinline": True}
_METHODS: set[str] = set()

aim_at_prebuilt()  # Numba fixes its target when the first function is declared


def rule(function: F) -> F:
    """Compile a small function into the kernels that call it. Called from Python, it stays plain Python."""
    return cast(F, register_jitable(**_RULE_OPTIONS)(function))


def with_rules(kind: type[T]) -> type[T]:
    """Let kernels call a NamedTuple's methods as rules. Its type picks the method, so nothing is chosen at run time."""
    for name, method in vars(kind).items():
        if inspect.isfunction(method) and not name.startswith("_") and name not in _METHODS:
            _METHODS.add(name)
            find = functools.wraps(method)(lambda owner, *_, name=name: vars(owner.instance_class).get(name))
            overload_method(numba.types.BaseNamedTuple, name, jit_options=_RULE_OPTIONS, strict=False)(find)
    return kind


def machine_code(definition: Callable[..., Any]) -> Callable[[F], F]:
    """Have kernels use a Numba intrinsic in place of a plain Python function."""

    def register(function: F) -> F:
        def typer(*arguments: Any) -> Any:
            signature, _ = definition(None, *arguments) or (None, None)
            return signature

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return definition(None, *signature.args)[1](context, builder, signature, values)

        type_callable(function)(lambda context: functools.wraps(function)(typer))
        lower_builtin(function, numba.types.VarArg(numba.types.Any))(lower)
        return function

    return register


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
