"""A grid's cost per point beside one run's, its driver's memory as points are added, and the time of an estimate."""

import time
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from seriatim import tasks

from .common import Row, alone, example, peak_bytes

POINTS = 25
SMALL_BLOCK = 50, 128  # contracts and scenarios: little enough that what the driver keeps by point would show


def measure(folder: Path) -> Iterator[Row]:
    """The run asks for the CTE alone, so its valuing is all projection."""
    block, small = example(folder / "block", 10_000, 1000), example(folder / "small", *SMALL_BLOCK)
    alone(_grid, small, 2)  # compiles the kernels
    one, many = alone(_run, block), alone(_grid, block, POINTS)
    detail = f"10,000 × 1,000; {many['core_seconds'] / POINTS / one['core_seconds']:.2f} in workers' seconds"
    yield Row(
        "A point of a 25-point grid ÷ one run's projection", many["seconds"] / POINTS / one["seconds"], "<=", 1, detail
    )

    few, tenfold = alone(_grid, small, POINTS), alone(_grid, small, 10 * POINTS)
    detail = ", ".join(
        f"{who} {few[who] / 1e6:.0f} MB, then {tenfold[who] / 1e6:.0f} MB" for who in ("driver", "worker")
    )
    yield Row("Ten times the grid points, 25 to 250: time", tenfold["seconds"] / few["seconds"], "<=", 10.5, detail)

    large = example(folder / "large", 1_000_000, 1000).with_name("inforce.csv")
    seconds = alone(_estimate, block.with_name(f"grid{POINTS}"), large)
    yield Row("`estimate` on 1,000,000 contracts, seconds", seconds, "<=", 60)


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
        "driver": peak_bytes(),
        "worker": manifest["execution"]["peak_worker_memory_bytes"],
    }


def _estimate(grid: Path, inforce: Path) -> float:
    started = time.perf_counter()
    tasks.estimate(grid, inforce, -0.05)
    return time.perf_counter() - started
