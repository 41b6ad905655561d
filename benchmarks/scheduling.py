"""How fast one driver schedules, and what that means for a valuation and a grid on thousands of cores.

The driver's rate is measured, on a local Ray, with tiles that only sleep. The rest is a projection: on paper, and by
letting the real grid, plan and scheduler drive modelled workers.
"""

import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pyarrow as pa

from seriatim.cluster.actors import RayActors
from seriatim.engine.core.ledger import add_ledgers
from seriatim.files.run_files.common import read_run_file
from seriatim.tasks import projector
from seriatim.tasks.grid import value_grid
from seriatim.tasks.plan import CHUNK_CONTRACTS, FAN_IN, SUMS_IN_A_STRIP, Chunk, ledger_cost, tile_ledgers
from seriatim.tasks.scenario_sets.blocks import split
from seriatim.tasks.scenario_sets.loading import ScenarioBatch
from seriatim.tasks.steps import totals
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.session import open_session
from seriatim.tasks.steps.work import Derived, InProcess, Shared, Work, gather
from seriatim.tasks.valuation import read_inputs

from .common import Row, example
from .modelled_cluster import CHUNK_BYTES, LEDGER_BYTES, REQUEST_SECONDS, ModelledCluster, transfer_seconds

CONTRACTS, SCENARIOS, MONTHS, CORES = 1_000_000, 10_000, 360, 1_000
CHUNKS, BLOCKS = math.ceil(CONTRACTS / CHUNK_CONTRACTS), len(split(np.arange(SCENARIOS)))
GRID = {"shocks": [step / 50 for step in range(-12, 13)], "rate_shifts": [step / 1000 for step in range(-10, 10)]}
REDUCING_SECONDS = 0.01  # assumed


def sleep(seconds, contracts, scenarios):
    time.sleep(seconds)
    return {"line": np.ones(1)}


def stand_in_chunks(session, pieces):
    """Small pieces that are planned for as if they held the whole block."""
    return [Chunk("all", session.stage(piece), np.arange(0), CONTRACTS * MONTHS // CHUNKS, "") for piece in pieces]


def plan(session, scenarios, seconds=0.0):
    """The valuation's own tiles and sums for the whole block, and a last step for each block of scenarios."""
    chunks = stand_in_chunks(session, [{"n": np.array([number])} for number in range(CHUNKS)])
    numbers = np.arange(scenarios)
    sizes = [len(block) for block in split(numbers)]
    batches = [ScenarioBatch(Derived(int, n), size, "") for n, size in enumerate(sizes)]
    model = Shared(seconds)
    ledgers = tile_ledgers(sleep, lambda chunk: (model, chunk.contracts), chunks, batches)
    return [
        Work(add_ledgers, groups["all"], kind="fund", label="", cost=ledger_cost(len(groups["all"]), size))
        for groups, size in zip(ledgers, sizes, strict=True)
    ]


def measure_driver(scenarios):
    send, sending = RayActors.send, []

    def timed_send(*arguments):
        began = time.thread_time()
        send(*arguments)
        sending.append(time.thread_time() - began)

    a_step_a_tile = patch("seriatim.tasks.steps.grain.STEPS_A_CORE", math.inf)
    with a_step_a_tile, tempfile.TemporaryDirectory() as out, open_session(out, Execution()) as session:
        gather(session, plan(session, 64, seconds=1e-9))  # starts Ray
        works = plan(session, scenarios)
        steps_before = steps_computed(session)
        began, began_cpu, began_thread = time.perf_counter(), time.process_time(), time.thread_time()
        with patch.object(RayActors, "send", timed_send):
            tiles = int(sum(piece["line"][0] for piece in gather(session, works)))
        own_seconds = time.thread_time() - began_thread - sum(sending)
        seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - began_cpu
        steps = steps_computed(session) - steps_before
    return {
        "tiles": tiles,
        "ray_seconds_a_step": (cpu_seconds - own_seconds) / steps,
        "tiles_a_second_sharing_cores_with_the_workers": tiles / seconds,
        "tiles_a_second_of_driver_cpu": tiles / cpu_seconds,
    }


def steps_computed(session):
    return sum(kind["computed"] for kind in session.statistics()["steps"].values())


def on_paper(driver_rate, kernel_rate):
    """Reads and writes overlap the next tile, so cores wait only at the start, in the last wave and at the end."""
    tiles = CHUNKS * BLOCKS
    work_seconds = CONTRACTS * SCENARIOS * MONTHS / kernel_rate
    waves = math.ceil(tiles / CORES) * work_seconds / tiles
    start = transfer_seconds(CHUNK_BYTES) + (tiles % CORES or CORES) / driver_rate / 2  # sending is half of the cost
    levels = 3  # sums of tiles, strips, and the fund step
    end = levels * (2 * transfer_seconds(LEDGER_BYTES) + REDUCING_SECONDS) + REQUEST_SECONDS
    seconds = start + max(waves, tiles / driver_rate) + end
    ledgers = tiles + BLOCKS * (math.ceil(CHUNKS / FAN_IN) + math.ceil(CHUNKS / FAN_IN / SUMS_IN_A_STRIP))
    moved = 2 * ledgers * LEDGER_BYTES + tiles * CHUNK_BYTES  # at worst, every tile reads its contracts afresh
    return {
        "tiles": tiles,
        "tiles_a_second_needed": tiles * CORES / work_seconds,
        "seconds": {"start": start, "tiles": max(waves, tiles / driver_rate), "end": end},
        "megabytes_a_second_a_core": moved / 1e6 / seconds / CORES,
        "writes_a_second": ledgers / seconds,
        "busy": work_seconds / CORES / seconds,
    }


class Recording(InProcess):
    """Notes a piece for each function and cost of the works that a job asks for."""

    def __init__(self):
        super().__init__()
        self.replies = {}

    def compute(self, works, expected_cost=None):
        for work, piece in super().compute(works):
            if work.kind != "scenarios":
                self.replies[work.function, work.cost] = piece
            yield work, piece


def value_stand_ins(run, grid, session, scenarios, staged=lambda keys: None):
    """The real grid of the example, with a contract standing in for each chunk."""
    text = read_run_file(str(run))
    inputs = read_inputs(replace(text, data=text.data | {"grid": grid}), None, None)
    table = inputs.valuation.contracts
    table = table.set_column(table.column_names.index("group"), "group", pa.repeat("all", len(table)))
    chunks = stand_in_chunks(session, [table.slice(row, 1) for row in range(CHUNKS)])
    staged(chunk.contracts.key for chunk in chunks)
    scenario_set = inputs.scenarios(session)
    with patch("seriatim.tasks.grid.stage_chunks", lambda *_: chunks):
        value_grid(inputs, session, scenario_set.subset(scenario_set.numbers[:scenarios]))


def modelled_grid(grid, cores, call_seconds, tile_rate):
    """From the first step sent to the last figure. `call_seconds` is the driver's CPU time in Ray for a step."""
    ledger_functions = (projector._tile, add_ledgers, totals._total, totals._totals)
    with tempfile.TemporaryDirectory() as folder:
        run, recording = example(Path(folder), CHUNKS, SCENARIOS), Recording()
        value_stand_ins(run, {"shocks": [0.0]}, recording, 64 + SCENARIOS % 64)
        cluster = ModelledCluster(cores, tile_rate, call_seconds, recording.replies, ledger_functions)
        with cluster.in_place_of_ray(), open_session(f"{folder}/out", Execution(cores, "modelled")) as session:
            value_stand_ins(run, grid, session, SCENARIOS, cluster.chunks.update)
            seconds, statistics = cluster.clock.monotonic() - cluster.first_sent, session.statistics()
    points = math.prod(map(len, grid.values()))
    assert statistics["steps"]["tile"]["computed"] == points * CHUNKS * BLOCKS
    busy = cluster.counts["computing"] / cores / seconds
    return SimpleNamespace(**cluster.counts, points=points, seconds=seconds, busy=busy, longest=cluster.longest_step)


def grid_rows(cores, call_seconds, tile_rate):
    """Against a step and a stored ledger for each tile and each sum, with no bytes counted for reading contracts."""
    job = modelled_grid(GRID, cores, call_seconds, tile_rate)
    ledgers = job.points * BLOCKS * (CHUNKS + math.ceil(CHUNKS / FAN_IN))
    steps, moved = ledgers + job.points * (BLOCKS + CHUNKS), 2 * ledgers * LEDGER_BYTES
    name = f"Projection: {job.points} points on {cores:,} modelled cores"
    detail = f"{job.seconds:,.0f} s; {job.preparing / job.computing:.1%} of the work is preparing contracts"
    yield Row(f"{name}, % busy", 100 * job.busy, ">=", 95, detail)
    yield Row(f"{name}, steps ÷ a step a tile", job.steps / steps, "<=", 0.2, f"{job.steps:,} of {steps:,}")
    detail = f"{job.written / 1e12:.2f} TB written and {job.read / 1e12:.2f} TB read, of {moved / 1e12:.1f} TB"
    yield Row(f"{name}, bytes ÷ a ledger a tile", (job.read + job.written) / moved, "<=", 0.1, detail)
    yield Row(f"{name}, seconds that a lost core can cost", job.longest, "<=", 180)


def measure(tile_rate: float) -> Iterator[Row]:
    """The driver is taken to have one core. `tile_rate` is a worker's, as measured on whole tiles."""
    driver = measure_driver(4096)
    paper = on_paper(driver["tiles_a_second_of_driver_cpu"], tile_rate)
    detail = (
        f"{driver['tiles_a_second_sharing_cores_with_the_workers']:,.0f} by the clock, sharing cores with the workers"
    )
    yield Row(
        "Sleeping tiles scheduled and reduced in a second of driver CPU",
        driver["tiles_a_second_of_driver_cpu"],
        detail=detail,
    )
    seconds = paper["seconds"]
    detail = (
        f"{paper['tiles']:,} tiles at {tile_rate / 1e6:.0f} M/s need {paper['tiles_a_second_needed']:,.0f} a second; "
        f"{seconds['start']:.2f} s to start, {seconds['tiles']:.2f} s of tiles, {seconds['end']:.2f} s to reduce; "
        f"{paper['megabytes_a_second_a_core']:.1f} MB/s a core, {paper['writes_a_second']:,.0f} writes a second"
    )
    yield Row("Projection: 1,000 cores busy, on paper, %", 100 * paper["busy"], ">=", 90, detail)
    call_seconds = driver["ray_seconds_a_step"]
    point = modelled_grid({"shocks": [0.0]}, CORES, call_seconds, tile_rate)
    detail = f"{point.seconds:.1f} s"
    yield Row("Projection: one point on 1,000 modelled cores, % busy", 100 * point.busy, detail=detail)
    for cores in (CORES, 5 * CORES):
        yield from grid_rows(cores, call_seconds, tile_rate)
