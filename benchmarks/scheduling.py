"""How many tiles a second one driver can schedule and reduce, and what that means for 1,000 cores.

The rate is measured, on a local Ray, with tiles that only sleep. The share of 1,000 cores kept busy is a projection,
made in two ways from that rate and the assumptions below: on paper, and by letting the real plan and scheduler drive
1,000 modelled workers in real time.
"""

import heapq
import itertools
import math
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from seriatim.cluster.host import Done
from seriatim.engine.core.ledger import add_ledgers
from seriatim.files.stored.pieces import encode
from seriatim.tasks.plan import CHUNK_CONTRACTS, FAN_IN, Chunk, ledger_cost, tile_ledgers
from seriatim.tasks.scenario_sets.blocks import split
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.jobs import works_under
from seriatim.tasks.steps.session import open_session
from seriatim.tasks.steps.work import Derived, Shared, Work, gather
from seriatim.tasks.steps.worker import Read, Receipt

from .common import Row

CONTRACTS, SCENARIOS, MONTHS, CORES = 1_000_000, 10_000, 360, 1_000

# Assumed, not measured here.
LEDGER_BYTES = 2.7e6
CHUNK_BYTES = 4e6
REQUEST_SECONDS = 0.03  # to S3's first byte
STREAM_BYTES_A_SECOND = 80e6  # one connection to S3; a step reads its inputs over several at once
REDUCING_SECONDS = 0.01


def sleep(seconds, contracts, scenarios):
    time.sleep(seconds)
    return {"line": np.ones(1)}


def plan(session, scenarios, seconds=0.0):
    """The valuation's own tiles and sums for the whole block, and a last step for each block of scenarios."""
    count = math.ceil(CONTRACTS / CHUNK_CONTRACTS)
    months = CONTRACTS * MONTHS // count
    chunks = [Chunk("all", session.stage({"n": np.array([n])}), np.arange(0), months, "") for n in range(count)]
    numbers = np.arange(scenarios)
    sizes = [len(block) for block in split(numbers)]
    blocks = SimpleNamespace(numbers=numbers, sizes=sizes, blocks=[Derived(int, n) for n in range(len(sizes))])
    model = Shared(seconds)
    ledgers = tile_ledgers(sleep, lambda chunk: (model, chunk.contracts), chunks, blocks)
    return [
        Work(add_ledgers, groups["all"], kind="fund", label="", cost=ledger_cost(len(groups["all"]), size))
        for groups, size in zip(ledgers, sizes, strict=True)
    ]


def measure_driver(scenarios):
    with tempfile.TemporaryDirectory() as out, open_session(out, Execution()) as session:
        gather(session, plan(session, 64, seconds=1e-9))  # starts Ray
        works = plan(session, scenarios)
        began, began_cpu = time.perf_counter(), time.process_time()
        tiles = int(sum(piece["line"][0] for piece in gather(session, works)))
        seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - began_cpu
    return {
        "tiles": tiles,
        "steps_a_second_of_driver_cpu": sum(1 for _ in works_under(works)) / cpu_seconds,
        "tiles_a_second_sharing_cores_with_the_workers": tiles / seconds,
        "tiles_a_second_of_driver_cpu": tiles / cpu_seconds,
    }


def transfer_seconds(size):
    return REQUEST_SECONDS + size / STREAM_BYTES_A_SECOND


def on_paper(driver_rate, kernel_rate):
    """Reads and writes overlap the next tile, so cores wait only at the start, in the last wave and at the end."""
    chunks, blocks = math.ceil(CONTRACTS / CHUNK_CONTRACTS), len(split(np.arange(SCENARIOS)))
    tiles = chunks * blocks
    work_seconds = CONTRACTS * SCENARIOS * MONTHS / kernel_rate
    waves = math.ceil(tiles / CORES) * work_seconds / tiles
    start = transfer_seconds(CHUNK_BYTES) + (tiles % CORES or CORES) / driver_rate / 2  # sending is half of the cost
    levels = math.ceil(math.log(chunks, FAN_IN))
    end = levels * (2 * transfer_seconds(LEDGER_BYTES) + REDUCING_SECONDS) + REQUEST_SECONDS
    seconds = start + max(waves, tiles / driver_rate) + end
    ledgers = tiles + blocks * math.ceil(chunks / FAN_IN)
    moved = 2 * ledgers * LEDGER_BYTES + tiles * CHUNK_BYTES  # at worst, every tile reads its contracts afresh
    return {
        "tiles": tiles,
        "tiles_a_second_needed": tiles * CORES / work_seconds,
        "seconds": {"start": start, "tiles": max(waves, tiles / driver_rate), "end": end},
        "megabytes_a_second_a_core": moved / 1e6 / seconds / CORES,
        "writes_a_second": ledgers / seconds,
        "busy": work_seconds / CORES / seconds,
    }


class ModelledActors:
    """Workers that take the assumed times. Each call and each reply queues for `call_seconds` of the driver."""

    elastic = False

    def __init__(self, call_seconds, kernel_rate):
        self.kernel_rate = kernel_rate
        self.call_seconds, self.busy_seconds, self.first_sent, self.chunk_reads = call_seconds, 0.0, None, 0
        self._driver_free_at = 0.0
        self._events, self._order, self._change = [], itertools.count(), threading.Condition()
        threading.Thread(target=self._keep_time, daemon=True).start()

    def cores(self):
        return CORES

    def start(self, opener, answer):
        answer(Done(None))
        return SimpleNamespace(free_at=0.0, chunks=set())

    def send(self, actor, message, answer):
        call, cost, is_wanted = message
        now = time.perf_counter()
        self.first_sent = self.first_sent or now
        if call.function is sleep:
            (chunk,) = (node.key for node in call.arguments if isinstance(node, Read))
            reading = 0.0 if chunk in actor.chunks else transfer_seconds(CHUNK_BYTES)
            self.chunk_reads += chunk not in actor.chunks
            actor.chunks.add(chunk)
            computing = cost / self.kernel_rate
        else:
            reading, computing = transfer_seconds(LEDGER_BYTES), REDUCING_SECONDS
        reply = Done(Receipt(computing, 0, 0, encode(call.key, {}) if is_wanted else None))

        def compute(when):
            actor.free_at = max(actor.free_at, when) + computing
            self.busy_seconds += computing
            ends = actor.free_at if call.function is sleep else when + 2 * computing  # a sum shares the core
            self._at(ends + transfer_seconds(0 if is_wanted else LEDGER_BYTES), arrive)

        def arrive(when):
            self._at(self._through_driver(when), lambda _: answer(reply))

        self._at(self._through_driver(now) + reading, compute)

    def _through_driver(self, when):
        with self._change:
            self._driver_free_at = max(self._driver_free_at, when) + self.call_seconds
            return self._driver_free_at

    def stop(self, actor):
        pass

    def _at(self, when, action):
        with self._change:
            heapq.heappush(self._events, (when, next(self._order), action))
            self._change.notify()

    def _keep_time(self):
        with self._change:
            while True:
                if self._events and self._events[0][0] <= time.perf_counter():
                    when, _, action = heapq.heappop(self._events)
                    action(when)
                else:
                    self._change.wait(self._events[0][0] - time.perf_counter() if self._events else None)


def with_modelled_workers(steps_a_second, kernel_rate):
    actors = ModelledActors(0.5 / steps_a_second, kernel_rate)

    @contextmanager
    def connect(address, start_local):
        yield actors

    with (
        patch("seriatim.tasks.steps.session.connect", connect),
        tempfile.TemporaryDirectory() as out,
        open_session(out, Execution()) as session,
    ):
        works = plan(session, SCENARIOS)
        gather(session, works)
        seconds = time.perf_counter() - actors.first_sent
    return {"seconds": seconds, "chunk_reads": actors.chunk_reads, "busy": actors.busy_seconds / CORES / seconds}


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
    modelled = with_modelled_workers(driver["steps_a_second_of_driver_cpu"], tile_rate)
    yield Row(
        "Projection: the real scheduler on 1,000 modelled workers, %",
        100 * modelled["busy"],
        detail=f"{modelled['seconds']:.1f} s",
    )
