"""A grid's cost per point beside one run's, its driver's memory as points are added, and the time of an estimate.

python -m benchmarks.grids [CONTRACTS [SCENARIOS [CONTRACTS_ESTIMATED]]]
"""

import json
import multiprocessing
import resource
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from seriatim import tasks

from .common import example

POINTS = 25
SMALL_BLOCK = 50, 128  # contracts and scenarios: little enough that what the driver keeps by point would show


def grids(contracts: int = 10_000, scenarios: int = 1000, estimated: int = 1_000_000) -> dict[str, float]:
    """The run asks for the CTE alone, so its valuing is all projection. Both times include starting the workers."""
    with tempfile.TemporaryDirectory() as scratch:
        block, small = (
            example(Path(scratch, "block"), contracts, scenarios),
            example(Path(scratch, "small"), *SMALL_BLOCK),
        )
        large = example(Path(scratch, "large"), estimated, scenarios)
        _alone(_grid, small, 2)  # compiles the kernels
        one, many = _alone(_run, block), _alone(_grid, block, POINTS)
        few, tenfold = _alone(_grid, small, POINTS), _alone(_grid, small, 10 * POINTS)
        seconds = _alone(_estimate, block.with_name(f"grid{POINTS}"), large.with_name("inforce.csv"))
    return {
        "seconds_of_one_run": one["seconds"],
        "seconds_per_point": many["seconds"] / POINTS,
        "point_to_run": many["seconds"] / POINTS / one["seconds"],
        "point_to_run_in_core_seconds": many["core_seconds"] / POINTS / one["core_seconds"],
        "tenfold_points_time": tenfold["seconds"] / few["seconds"],
        "tenfold_points_driver_memory": tenfold["memory"] / few["memory"],
        "contracts_estimated": estimated,
        "estimate_seconds": seconds,
    }


def _alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, whose peak memory is then its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _run(path: Path) -> dict[str, float]:
    return _measured(tasks.run(path, path.with_name("run")).manifest)


def _grid(path: Path, points: int) -> dict[str, float]:
    run = tomllib.loads(path.read_text(encoding="utf-8"))
    run["grid"]["shocks"] = np.linspace(-0.15, 0.15, points).round(6).tolist()
    return _measured(tasks.grid(run, path.with_name(f"grid{points}"), inforce=path.with_name("inforce.csv")).manifest)


def _measured(manifest: dict[str, Any]) -> dict[str, float]:
    return {
        "seconds": manifest["timings"]["valuing"],
        "core_seconds": manifest["execution"]["compute_seconds"],
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    }


def _estimate(grid: Path, inforce: Path) -> float:
    started = time.perf_counter()
    tasks.estimate(grid, inforce, -0.05)
    return time.perf_counter() - started


if __name__ == "__main__":
    print(json.dumps(grids(*map(int, sys.argv[1:])), indent=2))
