"""Runs the benchmarks in turn and prints the table of docs/performance.md. Keep the machine otherwise idle."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the NumPy models are timed on one core

from . import (
    assembly,
    grids,
    kernel,
    life_kernel,
    lifelib_models,
    prescribed,
    reading,
    screening,
    sizing,
    whole_runs,
    yardstick,
)

# Each takes a scratch folder and the yardstick's rate.
PARTS = {
    "commands": lambda folder, _: whole_runs.commands(folder),
    "kernel": kernel.measure,
    "assembly": lambda folder, _: assembly.measure(folder),
    "lifelib": lambda folder, _: lifelib_models.measure(folder),
    "prescribed": lambda folder, _: prescribed.measure(folder),
    "life": life_kernel.measure,
    "throughput": whole_runs.throughput,
    "bases": lambda folder, _: whole_runs.bases(folder),
    "memory": lambda folder, _: whole_runs.memory(folder),
    "reading": lambda folder, _: reading.measure(folder),
    "grids": lambda folder, _: grids.measure(folder),
    "sizing": lambda folder, _: sizing.measure(folder),
    "screening": lambda folder, _: screening.measure(folder),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--yardstick", type=Path, action="append", default=[], help="a further C file; the faster counts"
    )
    asked = parser.parse_args()
    if unknown := set(asked.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")

    rates = yardstick.rates(asked.yardstick)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(", ".join(f"{name}: {rate / 1e6:.0f} M/s" for name, rate in rates.items()), end="\n\n")
    print("| Measure | Result | Target | Detail |\n|---|---|---|---|")
    for name in asked.parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for row in PARTS[name](Path(folder), max(rates.values())):
                print(row, flush=True)


if __name__ == "__main__":
    main()
