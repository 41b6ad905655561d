"""One module per job that a user asks for. The names in `__all__` are the Python API."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..engine.errors import InputError
    from ..files.results import Results, load_results
    from .check import check
    from .examples import demo, init
    from .explain import explain
    from .run import run

__all__ = ["InputError", "Results", "check", "demo", "explain", "init", "load_results", "run"]

_HOMES = {
    "InputError": "..engine.errors",
    "Results": "..files.results",
    "load_results": "..files.results",
    "demo": ".examples",
    "init": ".examples",
}


class _Api(ModuleType):
    """Imports each name on first use, so that a worker or a quick command loads only what it needs.

    A module-level `__getattr__` would not do: importing the module `run` would hide the function `run`.
    """

    def __getattribute__(self, name: str) -> Any:
        if name in __all__:
            return getattr(import_module(_HOMES.get(name, f".{name}"), __name__), name)
        return super().__getattribute__(name)


sys.modules[__name__].__class__ = _Api
