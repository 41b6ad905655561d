"""The installed command from start to exit, on a local Ray cluster."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from seriatim import tasks

from . import scheduling
from .common import Command, Row, command, example

WORKERS = 2


def _run(run: Path, workers: int = WORKERS) -> Command:
    shutil.rmtree(out := run.parent / f"{run.stem}-{workers}", ignore_errors=True)
    done = command("run", run, "--workers", workers, out=out)
    shutil.rmtree(out / "work")
    return done


def commands(folder: Path) -> Iterator[Row]:
    command("demo", out=folder / "first")  # compiles
    yield Row("`seriatim --help`, seconds", min(command("--help").seconds for _ in range(3)), "<=", 0.5)
    checked = min(command("check", folder / "first" / "run.toml").seconds for _ in range(3))
    yield Row("`seriatim check` on the demo, seconds", checked, "<=", 3)
    yield Row("`seriatim demo` once compiled, seconds", command("demo", out=folder / "again").seconds, "<=", 20)


def throughput(folder: Path, yardstick: float) -> Iterator[Row]:
    run = example(folder, 100_000, 1000)
    months = tasks.check(run)["work"]["contract_scenario_months"]
    two, one = _run(run), _run(run, 1)
    rate = months / two.seconds / WORKERS
    detail = f"{two.seconds:.1f} s, {rate / 1e6:.0f} M/s a core"
    yield Row("Whole run of 100,000 × 1,000 × 30 years, a core ÷ yardstick", rate / yardstick, ">=", 0.6, detail)
    alone, paired = (each.execution["compute_seconds"] for each in (one, two))
    detail = f"one takes {one.seconds:.1f} s, {alone:.1f} s of it computing; two compute for {paired / 2:.1f} s each"
    yield Row("Two workers ÷ one, on that run", one.seconds / two.seconds, ">=", 1.85, detail)

    for axis, tenth in (("contracts", (10_000, 1000)), ("scenarios", (100_000, 100))):
        small = _run(example(folder / axis, *tenth))
        memory = f"worker {small.worker_bytes / 1e6:.0f} MB, then {two.worker_bytes / 1e6:.0f} MB"
        yield Row(f"Ten times the {axis}, up to that run: time", two.seconds / small.seconds, "<=", 10.5, memory)

    yield from scheduling.measure(months / two.execution["steps"]["tile"]["seconds"])


def bases(folder: Path) -> Iterator[Row]:
    alone = _run(example(folder, 20_000, 1000))
    filing = {"ag43": {"standard_scenario": {"valuation_rate": 0.045}}, "c3p2": {}, "lr027_draft": {}}
    together = _run(example(folder, 20_000, 1000, **filing))
    every = _run(folder / "run.toml")

    def cost(done: Command) -> float:
        return float(done.execution["compute_seconds"])

    detail = f"workers' seconds on 20,000 × 1,000; {together.seconds / alone.seconds:.2f} by the clock"
    yield Row(
        "AG 43, C-3 Phase II and the LR027 draft ÷ the CTE alone", cost(together) / cost(alone), "<=", 1.5, detail
    )
    yield Row("The same with VM-21 and its prescribed projection", cost(every) / cost(alone))


def memory(folder: Path) -> Iterator[Row]:
    for contracts, scenarios in ((1_000_000, 64), (1000, 100_000)):
        done, size = _run(example(folder / str(contracts), contracts, scenarios)), f"{contracts:,} × {scenarios:,}"
        yield Row(f"Driver's peak on {size}, MB", done.peak_bytes / 1e6, "<=", 2000, f"{done.seconds:.0f} s")
        yield Row(f"Worker's peak on {size}, MB", done.worker_bytes / 1e6, "<=", 1000)
