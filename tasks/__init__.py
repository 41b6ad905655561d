"""One module per job that a user asks for. The names in `__all__` are the Python API."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..engine.core.errors import InputError
    from ..files.results import Results, load_results
    from ..files.run_files.schema import run_file_schema
    from .check import check
    from .diff import diff
    from .estimate import estimate
    from .examples import demo, init
    from .explain import explain
    from .fund_fit import fit_funds
    from .grid import grid
    from .import_gan_valdez import import_gan_valdez
    from .informed_projection import informed_projection
    from .run import run
    from .scenario_precision import scenario_precision
    from .scenarios import calibrate_scenarios, generate_scenarios, pick_scenarios
    from .status import clear, status
    from .verify import verify

__all__ = [
    "InputError",
    "Results",
    "calibrate_scenarios",
    "check",
    "clear",
    "demo",
    "diff",
    "estimate",
    "explain",
    "fit_funds",
    "generate_scenarios",
    "grid",
    "import_gan_valdez",
    "informed_projection",
    "init",
    "load_results",
    "pick_scenarios",
    "run",
    "run_file_schema",
    "scenario_precision",
    "status",
    "verify",
]

# Any other name is in the module of that name.
_HOMES = {
    "InputError": "..engine.core.errors",
    "Results": "..files.results",
    "load_results": "..files.results",
    "run_file_schema": "..files.run_files.schema",
    "demo": ".examples",
    "init": ".examples",
    "generate_scenarios": ".scenarios",
    "calibrate_scenarios": ".scenarios",
    "pick_scenarios": ".scenarios",
    "fit_funds": ".fund_fit",
    "clear": ".status",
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
