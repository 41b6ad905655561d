"""Tail screening against the full run, over ten seeds of contracts and scenarios.

Time is the workers' seconds of computing, so it leaves out the start of Ray and the reading and writing of files.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from seriatim import tasks
from seriatim.engine.core.cte import cte

from .common import Row, example

CONTRACTS, SCENARIOS, SEEDS = 100_000, 2000, range(1, 11)
TARGETS = {0.98: 8, 0.70: 2}
SETTINGS = {0.98: {"sample": 300}, 0.70: {}}


def measure(folder: Path) -> Iterator[Row]:
    found: dict[float, list[tuple[bool, float, float, int]]] = {level: [] for level in TARGETS}
    for seed in SEEDS:

        def run(seed: int = seed, **changes: object) -> tasks.Results:
            results = tasks.run(example(folder / str(seed), CONTRACTS, SCENARIOS, seed, **changes), folder / "out")
            shutil.rmtree(folder / "out")
            return results

        full = run()
        groups = full.table("scenarios").query("group != 'all'").groupby("group").value
        for level, rows in found.items():
            screened = run(ag43={"cte_level": level}, screening=SETTINGS[level])
            expected = sum(cte(values.to_numpy(), level) for _, values in groups)
            computing = [each.manifest["execution"]["compute_seconds"] for each in (full, screened)]
            clock = [sum(each.manifest["timings"].values()) for each in (full, screened)]
            projected = screened.summary["screening"]["scenarios_projected"]["ag43"]
            same = screened.summary["ag43"]["cte_amount"] == expected
            rows.append((same, computing[0] / computing[1], clock[0] / clock[1], projected))
    for level, rows in found.items():
        same, faster, by_clock, projected = np.transpose(rows)
        yield Row(
            f"Screened CTE {100 * level:g}: seeds equal to the full run, to the bit", same.sum(), ">=", len(SEEDS)
        )
        detail = (
            f"{faster.min():.1f} to {faster.max():.1f}; {np.median(by_clock):.1f} by the clock with start-up; "
            f"{projected.min():.0f} to {projected.max():.0f} of {SCENARIOS:,} scenarios projected"
        )
        yield Row(
            f"Screened CTE {100 * level:g}: times faster, median", np.median(faster), ">=", TARGETS[level], detail
        )
