"""Compiles the installed seriatim's kernels for AVX2 and for AVX-512:  python build_kernels.py FOLDER

A process loads them when SERIATIM_KERNELS names that folder. Tiny valuations show which argument types each kernel is
called with. Those are then compiled for each level without being run, so the builder needs neither kind of processor.
"""

import importlib
import os
import pkgutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

import tomli_w
from numba.core.dispatcher import Dispatcher

from seriatim import tasks
from seriatim.engine.core import prebuilt

# Added to the annuity example, which has neither.
TREATY_AND_HEDGE = """
[reinsurance.death_benefits]
share = 0.5
riders = ["gmdb"]
premium = { of_base = 0.002 }

[hedging]
risk_free_rate = "UST_1y"
delta = { indices = ["US"], volatility = 0.17, rate = 0.04, trading_cost = 0.0005 }
months_of_experience = 36
effectiveness = 0.6
error = 0.2
"""


def write_examples(folder: Path) -> Iterator[Path]:
    for number, (example, additions) in enumerate([("va", ""), ("va", TREATY_AND_HEDGE), ("life", "")]):
        run_file = Path(tasks.init(folder / str(number), example=example, contracts=100, scenarios=40))
        run_file.write_text(tomli_w.dumps(tomllib.loads(run_file.read_text()) | tomllib.loads(additions)))
        yield run_file


def value_examples() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for run_file in write_examples(Path(folder)):
            # One worker, as two that add to a kernel's index at once could lose an entry.
            tasks.run(run_file, run_file.with_name("results"), workers=1)


def compile_as_called(package: str) -> None:
    """Compile each kernel of a package, for this process's target, with all the argument types in its cache."""
    modules = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
    members = [member for module in modules for member in vars(importlib.import_module(module.name)).values()]
    for kernel in {member for member in members if isinstance(member, Dispatcher) and member.stats.cache_path}:
        signatures = {signature for signature, *_ in kernel._cache._cache_file._load_index()}
        for signature in signatures:
            kernel.compile(signature)
        if not signatures:
            print(f"No example calls {kernel.__module__}.{kernel.__name__}: a node that needs it will compile it.")


def build(folder: str, package: str = "seriatim.engine", examples: str = "value_examples()") -> None:
    """Run the statement `examples`, then compile for every level. A process has one target, so each step is one."""
    unwanted = (prebuilt.FOLDER_VARIABLE, "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_CACHE_LOCATOR_CLASSES")
    variables = {name: value for name, value in os.environ.items() if name not in unwanted}
    variables["NUMBA_CACHE_DIR"] = os.path.abspath(folder)

    def run(statement: str, target: dict[str, str]) -> None:
        program = f"import runpy; globals().update(runpy.run_path({__file__!r})); {statement}"
        subprocess.run([sys.executable, "-P", "-c", program], env=variables | target, check=True)

    reached = prebuilt.levels_reached()
    run(examples, prebuilt.target_settings(reached[0]) if reached else {})
    for level in prebuilt.LEVELS:
        run(f"compile_as_called({package!r})", prebuilt.target_settings(level))


if __name__ == "__main__":
    build(sys.argv[1])
