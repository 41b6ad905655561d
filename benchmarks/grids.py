"""A grid's cost per point beside one run's, its driver's memory as points are added, and the time of an estimate.

python benchmarks/grids.py [CONTRACTS [SCENARIOS [CONTRACTS_ESTIMATED]]]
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

POINTS = 25
SMALL_BLOCK = 50, 128  # contracts and scenarios: little enough that what the driver keeps by point would show


def grids(contracts: int = 10_000, scenarios: int = 1000, estimated: int = 1_000_000) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        block, small, large = (Path(scratch, name) for name in ("block", "small", "large"))
        tasks.init(block, contracts=contracts, scenarios=scenarios)
        tasks.init(small, contracts=SMALL_BLOCK[0], scenarios=SMALL_BLOCK[1])
        tasks.init(large, contracts=estimated)
        _alone(_grid, small, 1)  # compiles the kernels
        one, many = _alone(_grid, block, 1), _alone(_grid, block, POINTS)
        few, tenfold = _alone(_grid, small, POINTS), _alone(_grid, small, 10 * POINTS)
        seconds = _alone(_estimate, block / f"grid{POINTS}", large / "inforce.csv")
    return {
        "projection_seconds_of_one_run": one["projection"],
        "seconds_per_point": many["valuing"] / POINTS,
        "point_to_run": many["valuing"] / POINTS / one["projection"],
        "core_seconds_point_to_run": many["core_seconds"] / POINTS / one["projection_core_seconds"],
        "tenfold_points_time": tenfold["valuing"] / few["valuing"],
        "tenfold_points_driver_memory": tenfold["memory"] / few["memory"],
        "contracts_estimated": estimated,
        "estimate_seconds": seconds,
    }


def _alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, whose peak memory is then its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _grid(folder: Path, points: int) -> dict[str, float]:
    """A grid of one point does a run's projection and fund step, and none of its Standard Scenarios or filing."""
    run = tomllib.loads((folder / "run.toml").read_text(encoding="utf-8"))
    run["grid"]["shocks"] = np.linspace(-0.15, 0.15, points).round(6).tolist() if points > 1 else [0.0]
    manifest = tasks.grid(run, folder / f"grid{points}", inforce=folder / "inforce.csv").manifest
    execution, valuing = manifest["execution"], manifest["timings"]["valuing"]
    beside = execution["steps"]["risk elements"]["seconds"]
    return {
        "valuing": valuing,
        "projection": valuing - beside,
        "core_seconds": execution["compute_seconds"],
        "projection_core_seconds": execution["compute_seconds"] - beside,
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    }


def _estimate(grid: Path, inforce: Path) -> float:
    started = time.perf_counter()
    tasks.estimate(grid, inforce, -0.05)
    return time.perf_counter() - started


if __name__ == "__main__":
    print(json.dumps(grids(*map(int, sys.argv[1:])), indent=2))
