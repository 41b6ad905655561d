"""What the benchmarks share: example blocks, timing, and the rows of the table."""

import json
import multiprocessing
import operator
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import tomli_w

from seriatim import tasks

SERIATIM = str(Path(sys.executable).with_name("seriatim"))
_BESIDE_THE_CTE = ("c3p2", "lr027_draft", "vm21", "sensitivities", "reinsurance", "hedging")


@dataclass(frozen=True)
class Row:
    measure: str
    value: float
    sign: str = ""
    target: float = 0
    """`sign` is ">=", "<=", or empty for a figure with no target."""
    detail: str = ""

    def __str__(self) -> str:
        verdict = ""
        if self.sign:
            met = {">=": operator.ge, "<=": operator.le}[self.sign](self.value, self.target)
            verdict = f"{'at least' if self.sign == '>=' else 'at most'} {self.target:,g}: {'met' if met else 'MISSED'}"
        shown = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.measure} | {shown} | {verdict} | {self.detail} |"


def thirty_year_block(folder: Path, contracts: int | None, scenarios: int | None, seed: int = 1) -> Path:
    """The `init` block's run file, on the horizon that the published figures state and the scenarios as drawn."""
    path = Path(tasks.init(folder, contracts=contracts, scenarios=scenarios, seed=seed))
    run = tomllib.loads(path.read_text())
    del run["scenarios"]["generate"]["true_up"]
    path.write_text(tomli_w.dumps(run | {"projection": {"years": 30}}))
    return path


def example(folder: Path, contracts: int, scenarios: int, seed: int = 1, **changes: Any) -> Path:
    """That block, asking for the AG 43 CTE alone unless `changes` add to it."""
    (folder / "run.toml").unlink(missing_ok=True)  # `init` does not replace one that was changed
    written = thirty_year_block(folder, contracts, scenarios, seed)
    run = {key: value for key, value in tomllib.loads(written.read_text()).items() if key not in _BESIDE_THE_CTE}
    path = folder / "cte.toml"
    path.write_text(tomli_w.dumps(run | {"ag43": {}} | changes))
    return path


def peak_bytes() -> int:
    """Of this process. `getrusage` would count the peak of the one that started it."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, whose peak memory is then its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def cpu_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """The best of several calls."""
    best = float("inf")
    for _ in range(repeats):
        started = time.process_time()
        call()
        best = min(best, time.process_time() - started)
    return best


@dataclass(frozen=True)
class Command:
    seconds: float
    peak_bytes: int
    """Of the command's own process, which is the driver."""
    execution: dict[str, Any]
    """From the manifest, if the command wrote one."""

    @property
    def worker_bytes(self) -> int:
        return int(self.execution["peak_worker_memory_bytes"])


def command(*arguments: object, out: Path | None = None) -> Command:
    """Runs the installed command from start to exit."""
    line = [SERIATIM, *map(str, arguments), *(("--out", str(out)) if out else ())]
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as running:
        watched = psutil.Process(running.pid)
        while True:
            try:
                errors = running.communicate(timeout=0.1)[1]
                break
            except subprocess.TimeoutExpired:
                peak = max(peak, watched.memory_info().rss)
    if running.returncode:
        raise RuntimeError(f"{' '.join(line)} failed:\n{errors}")
    seconds = time.perf_counter() - started
    return Command(seconds, peak, json.loads((out / "manifest.json").read_text())["execution"] if out else {})
