"""A job's work, done on Ray and stored under its results folder."""

import dataclasses
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from importlib import metadata
from typing import Any

import pyarrow as pa

from ...cluster.connection import connect, is_local
from ...cluster.events import Event
from ...cluster.local import LocalRay
from ...cluster.pool import Pool
from ...cluster.scheduler import Scheduler
from ...cluster.sizing import Sizing
from ...engine.core.errors import InputError
from ...files import storage
from ...files.stored.event_log import EventLog
from ...files.stored.folder_lock import FolderLock
from ...files.stored.pieces import Piece, decode, encode
from ...files.stored.results_folder import ResultsFolder
from ...files.stored.work_store import REQUESTS_AT_ONCE, WorkStore, has_pieces
from .code_version import code_version, versions
from .execution import Execution, Progress
from .fingerprint import fingerprint
from .grain import LONGEST_STEP_SECONDS
from .graph import Graph, Request
from .jobs import works_under
from .metrics import metrics_of
from .stored_work import StoredWork
from .tally import COST_A_SECOND
from .work import Staged, Work
from .worker import Worker, endpoint_settings

# How far a generator of works is read ahead of the workers.
LEAST_STEPS_AHEAD = 256
STEPS_AHEAD_PER_WORKER = 8
MOST_STEPS_AHEAD_PER_WORKER = 64
LONGEST_READ_SECONDS = 0.02
REPORT_SECONDS = 0.2
# Work is cut into steps before any worker has started. Without --workers, a cluster is taken to have this many.
CORES_OF_A_CLUSTER = 1000

_PRELOAD = (Worker.__module__, "numba")
_early_ray: ContextVar[LocalRay | None] = ContextVar("early_ray", default=None)


class StoredSession:
    """A `Session` whose steps run on Ray. Made by `open_session`."""

    def __init__(self, out: str, execution: Execution, lock: FolderLock, resources: ExitStack) -> None:
        self._out, self._execution, self._lock = out, execution, lock
        self._stored = StoredWork(WorkStore(out, code_version()))
        resources.callback(self._stored.close)
        self._cluster = resources.enter_context(ExitStack())
        deadline = execution.deadline.timestamp() if execution.deadline else None
        sizing = Sizing(execution.workers, deadline, time.time(), lambda text: self._log(Event("notice", text)))
        self._graph = Graph(
            self._stored,
            lambda graph: Scheduler(graph, self._open_pool, sizing, self._log),
            _cores_expected(execution),
            self._log,
        )
        self._scheduler = self._graph.scheduler
        self._next_report = 0.0
        self._folder: ResultsFolder | None = None
        self.is_finished = False
        self._events = EventLog(out)

    @property
    def has_claimed(self) -> bool:
        return self._folder is not None

    def claim(self, identity: str, inputs: Iterable[str] = ()) -> None:
        """Remove the folder's last results, or refuse it if they are of other inputs.

        `identity` is a hash of the job's inputs, and `inputs` are their locations.
        """
        self._folder = ResultsFolder(self._out, identity, inputs, self._execution.overwrite)
        text = f"The run started as process {os.getpid()} on {socket.gethostname()}."
        if self._lock.follows_lost_run:
            text += " The run before it was killed or cut off."
        self._log(Event("started", text))

    def stage(self, piece: Piece) -> Staged:
        staged = Staged(fingerprint(piece))
        self._stored.stage(staged.key, piece)
        return staged

    def remember(self, name: str, note: str, staged: Sequence[Staged]) -> None:
        """Store what was staged from an input, so that a later run need not read it. `name` is a hash of that input."""
        self._stored.finish_staging()
        key = fingerprint(("remembered", name))
        self._stored.store.write(key, encode(key, pa.table({"texts": [note, *(piece.key for piece in staged)]})))

    def recall(self, name: str) -> tuple[str, list[Staged]] | None:
        """Give what was remembered under `name`, if every piece of it is still sound."""
        store, key = self._stored.store, fingerprint(("remembered", name))
        if not (pieces := store.read([key])):
            return None
        table: pa.Table = pieces[key]
        note, *keys = table["texts"].to_pylist()
        for first in range(0, len(keys), REQUESTS_AT_ONCE):
            batch = keys[first : first + REQUESTS_AT_ONCE]
            if damaged := set(batch) - store.read(batch).keys():
                self._graph.tally.damaged += len(damaged & self._stored.keys)
                self._stored.keys -= damaged
                return None
        return note, [Staged(key) for key in keys]

    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        if isinstance(works, Sequence):
            expected_cost = sum(work.cost for work in works_under(works))
            works = self._holding(works)
        request = Request(expected_cost or 0.0, expected_cost)
        self._graph.requests.append(request)
        try:
            source: Iterator[Work] | None = iter(works)
            while source or request.outstanding:
                if source and not self._read_ahead(source, request):
                    source, request.unseen_cost = None, 0.0
                self._stored.finish_staging()
                self._scheduler.advance(wait=not request.arrived and not (source and self._has_room(request)))
                yield from self._deliver(request)
                if time.monotonic() >= self._next_report:
                    self._stored.remove_discarded()
                    self._report()
        finally:
            self._graph.requests.remove(request)
        self._report()

    def hold(self, works: Iterable[Work]) -> Callable[[], None]:
        return self._graph.hold(works)

    def statistics(self) -> dict[str, Any]:
        """Give what the manifest says of this run's execution."""
        counts, pool = self._scheduler.counts, self._scheduler.pool
        return {
            **self._graph.tally.statistics(self._stored.staged_bytes),
            **{name: counts[name] for name in ("retries", "second_copies", "workers_lost")},
            "nodes_avoided": pool.nodes_avoided if pool else 0,
            "peak_workers": pool.peak if pool else 0,
            "code_version": code_version(),
            "versions": {**versions(), "ray": metadata.version("ray")},
        }

    def write_results(self, files: Mapping[str, bytes]) -> None:
        """End the job: release the workers, then write these files in the claimed folder, `summary.json` last."""
        assert self._folder is not None, "claim the folder first"
        self._cluster.close()
        self._stored.settle()
        self._stored.store.remove_unfinished()
        self._lock.confirm()
        self._folder.write(files)
        self.is_finished = True

    def end_log(self, state: str, cause: str | None) -> None:
        if self.has_claimed:
            self._events.add("ended", f"The run ended: {state}.", cause=cause)
        self._events.close()

    def _holding(self, works: Sequence[Work]) -> Iterator[Work]:
        """The works are asked for gradually, and a passing piece must wait for the last that needs it."""
        holds = [self.hold([work]) for work in works]
        for work, release in zip(works, holds, strict=True):
            yield work
            release()

    def _has_room(self, request: Request) -> bool:
        steps, workers, tally = len(self._scheduler), self._scheduler.limit, self._graph.tally
        if len(request.arrived) >= 4 * REQUESTS_AT_ONCE:
            return False
        if self._scheduler.steps_ready < workers:
            return steps < max(LEAST_STEPS_AHEAD, MOST_STEPS_AHEAD_PER_WORKER * workers)
        # Long steps are planned late, when their speed is known.
        seconds_ahead = (tally.known - tally.done) / COST_A_SECOND / workers
        return steps < max(LEAST_STEPS_AHEAD, STEPS_AHEAD_PER_WORKER * workers) and seconds_ahead < LONGEST_STEP_SECONDS

    def _read_ahead(self, source: Iterator[Work], request: Request) -> bool:
        """Ask for more works while there is room, and say whether any may be left."""
        until = time.monotonic() + LONGEST_READ_SECONDS
        while self._has_room(request) and time.monotonic() < until:
            work = next(source, None)
            if work is None:
                return False
            self._graph.ask(request, work)
        return True

    def _deliver(self, request: Request) -> Iterator[tuple[Work, Piece]]:
        arrived = [request.arrived.popleft() for _ in range(min(len(request.arrived), REQUESTS_AT_ONCE))]
        read = self._stored.store.read([work.key for work, content in arrived if content is None])
        for work, content in arrived:
            piece = read.get(work.key) if content is None else decode(work.key, content)
            if piece is None:
                self._graph.ask_again(request, work)
            else:
                self._graph.deliver(request, work)
                yield work, piece

    def _open_pool(self) -> Pool:
        start_local = partial(_take_local_ray, self._execution)
        actors = self._cluster.enter_context(connect(self._execution.address, start_local))
        pool = Pool(actors, partial(Worker, self._out, self._lock.token, versions(), endpoint_settings()), self._log)
        self._cluster.callback(pool.close)
        return pool

    def _log(self, event: Event) -> None:
        text = self._events.add(**dataclasses.asdict(event))
        if event.kind not in ("started", "node_joined"):
            self._report(text)

    def _report(self, notice: str | None = None) -> None:
        self._next_report = time.monotonic() + REPORT_SECONDS
        tally, pool = self._graph.tally, self._scheduler.pool
        progress = Progress(
            done=tally.done,
            total=self._graph.total_cost(),
            computed=tally.computed.total(),
            reused=tally.reused.total(),
            workers=len(pool.workers) if pool else 0,
            seconds_left=self._scheduler.seconds_left(),
            notice=notice,
        )
        self._lock.report(progress=dataclasses.asdict(progress), **({"notice": notice} if notice else {}))
        if pool and pool.actors.elastic and not notice:
            pool.actors.publish(metrics_of(progress, self._scheduler, tally), {"results": self._out})
        _tell(self._execution, progress)


@contextmanager
def open_session(out: str, execution: Execution) -> Iterator[StoredSession]:
    """Lock the folder `out` for a job. Ray starts when a step first needs it."""
    out = storage.absolute(out).rstrip("/")
    with _ending_in_order():
        try:
            lock = FolderLock(out, lambda notice: _tell(execution, Progress(0, 0, 0, 0, 0, None, notice)))
        except (PermissionError, NotADirectoryError, FileExistsError) as error:
            raise InputError(
                f"{out}: cannot write in a folder there ({error.strerror}). Choose another --out"
            ) from None
        session, state, cause = None, "interrupted", None
        try:
            with ExitStack() as resources:
                session = StoredSession(out, execution, lock, resources)
                yield session
        except Exception as error:
            state, cause = "failed", str(error)
            raise
        finally:
            if session:
                state = "finished" if session.is_finished else state
                session.end_log(state, cause)
            if session and session.has_claimed:
                lock.release(state, cause)
            else:
                lock.withdraw()


@contextmanager
def starting_early(execution: Execution, out: str) -> Iterator[None]:
    """Start a local Ray for a session opened within, while the inputs are read, unless `out` may hold all the work."""
    with ExitStack() as stack:
        if is_local(execution.address) and not has_pieces(out):
            versions()  # before a worker reads the same files
            ray = LocalRay(execution.workers, _PRELOAD)
            stack.callback(ray.close)
            stack.callback(_early_ray.reset, _early_ray.set(ray))
        yield


def _cores_expected(execution: Execution) -> int:
    if not is_local(execution.address):
        return execution.workers or CORES_OF_A_CLUSTER
    cores = os.cpu_count() or 1
    return min(execution.workers or cores, cores)


def _take_local_ray(execution: Execution) -> LocalRay:
    early = _early_ray.get()
    _early_ray.set(None)
    return early or LocalRay(execution.workers, _PRELOAD)


def _tell(execution: Execution, progress: Progress) -> None:
    if execution.progress:
        execution.progress(progress)
    elif progress.notice:
        logging.getLogger("seriatim").warning(progress.notice)


@contextmanager
def _ending_in_order() -> Iterator[None]:
    """SIGTERM, as a scheduler sends it, unwinds like Ctrl-C, unless the caller has a handler of its own."""

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    ours = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours:
        signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
