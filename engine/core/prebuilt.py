"""Kernels that were compiled beforehand, as an image holds them, in the folder that SERIATIM_KERNELS names.

Numba compiles for the exact model of processor, so its cache serves that model only. These kernels are compiled for
two levels of x86-64 instead, and a processor takes the highest that it reaches.
"""

import os
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator

FOLDER_VARIABLE = "SERIATIM_KERNELS"

_SSE4 = {"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_AVX2 = _SSE4 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_AVX512 = _AVX2 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
# The levels of the x86-64 psABI by LLVM's names, highest first, each with the features that it may use.
LEVELS = {"x86-64-v4": _AVX512, "x86-64-v3": _AVX2}


def levels_reached() -> list[str]:
    """The levels whose kernels this processor can run, highest first."""
    try:
        features = {name for name, is_present in binding.get_host_cpu_features().items() if is_present}
    except RuntimeError:  # LLVM cannot tell on some systems
        return []
    return [level for level, needed in LEVELS.items() if needed <= features]


def target_settings(level: str) -> dict[str, str]:
    """The environment in which Numba compiles for a level, and looks for kernels of that level."""
    return {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": ""}


def aim_at_prebuilt() -> None:
    """Aim Numba at this processor's level, if there are prebuilt kernels and the user has chosen no target."""
    if os.environ.get(FOLDER_VARIABLE) and "NUMBA_CPU_NAME" not in os.environ and (levels := levels_reached()):
        os.environ.update(target_settings(levels[0]))
        numba.config.reload_config()


def with_prebuilt(function: Any, cache: Any) -> Any:
    """A cache that looks among the prebuilt kernels first, and leaves all else to `cache`."""
    return _PrebuiltCache(function, cache) if os.environ.get(FOLDER_VARIABLE) else cache


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """Numba's own locators pass over a folder that they cannot write in."""

    def get_cache_path(self) -> str:
        return os.path.join(os.environ[FOLDER_VARIABLE], self.get_suitable_cache_subpath(self._py_file))

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(function, source)


class _Files(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _PrebuiltCache(FunctionCache):  # type: ignore[misc]
    _impl_class = _Files

    def __init__(self, function: Any, writable: Any) -> None:
        super().__init__(function)
        self._writable = writable

    def load_overload(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, context) or self._writable.load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._writable.save_overload(signature, compiled)
