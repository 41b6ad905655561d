"""What `check` says a job will take, against the CPU time that its workers use and the bytes that they store."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from seriatim import tasks

from .common import Row, example

WORKERS = 2
HEDGING = {
    "risk_free_rate": "UST_1y",
    "delta": {"indices": ["US", "INTL"], "volatility": 0.17, "rate": 0.04, "trading_cost": 0.0005},
    "months_of_experience": 36,
    "effectiveness": 0.6,
}
CHANGES = {f"mortality {scale}": {"assumptions": {"mortality": {"multiplier": scale}}} for scale in (0.8, 1.2)}


def jobs(folder: Path, scale: float) -> Iterator[tuple[str, Path, bool]]:
    """Each job's name, its run file, and whether it is a grid. Each takes about a minute of CPU at `scale` 1."""

    def block(name: str, contracts: int, scenarios: int, **changes: object) -> Path:
        return example(folder / name, int(contracts * scale), scenarios, **changes)

    yield "the AG 43 CTE", block("cte", 80_000, 512), False
    yield "all four bases, with VM-21's cohorts", block("bases", 30_000, 512).with_name("run.toml"), False
    yield "a delta hedge", block("hedge", 20_000, 512, hedging=HEDGING), False
    yield "two sensitivities", block("changes", 30_000, 512, sensitivities={"changes": CHANGES}), False
    axes = {"shocks": [-0.1, 0.0, 0.1], "rate_shifts": [0.0, 0.01]}
    yield "a grid of six points", block("grid", 30_000, 256, grid=axes), True
    yield "life", Path(tasks.init(folder / "life", example="life", contracts=int(20_000 * scale), scenarios=256)), False


def measure(folder: Path, scale: float = 1.0) -> Iterator[Row]:
    for name, run, is_grid in jobs(folder, scale):
        size = tasks.check(run, workers=WORKERS)["work"]
        size, value = (size["grid"], tasks.grid) if is_grid else (size, tasks.run)
        used = value(run, run.parent / "out", workers=WORKERS).manifest["execution"]
        shutil.rmtree(run.parent / "out")
        for what, said, seen, unit in (
            ("core-hours", size["core_hours"] * 3600, used["cpu_seconds"], "CPU s"),
            ("bytes", size["written_bytes"] / 1e6, used["bytes_stored"] / 1e6, "MB"),
        ):
            detail = f"{said:,.1f} against {seen:,.1f} {unit}" + ("" if size["is_timed"] else ", untimed")
            yield Row(f"Error of `check` in {what}, {name}, %", 100 * abs(said / seen - 1), "<=", 30, detail)
