"""Runs dependent steps on a pool of workers, and runs them again when workers fail, vanish or lag."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Container, Iterable
from typing import Any, Protocol

from .errors import ClusterError
from .host import Blocked, Done, Failed, Lost, Refused, Reply
from .pace import Pace
from .pool import Pool, Worker
from .sizing import Sizing
from .steps import ReadySteps, Step

REVIEW_SECONDS = 0.25
# A spot node may be lost under any step, so losses are given more chances than errors.
ATTEMPTS = {Failed: 3, Lost: 5, Blocked: 8}
FAILURES_OF_A_SICK_WORKER = 3
REPLIES_BETWEEN_DISPATCHES = 32
# With this many steps ready, it does no harm that one waits behind a long one.
PLENTY = 64


class Job(Protocol):
    """What the steps mean."""

    def message(self, step: Step, held: Container[str]) -> Any:
        """What to send to a worker that has lately used the inputs `held`."""

    def finished(self, step: Step, value: Any) -> None:
        """Called once for each step."""

    def restore(self, step: Step, keys: tuple[str, ...]) -> None:
        """Put back the inputs that a step found missing, or add steps with those keys."""

    def cost_left(self) -> float | None:
        """Including steps that are not yet added. None when that is not known."""


class Scheduler:
    """Nothing happens between calls of `advance`. `open_pool` is called when the first step is to run."""

    def __init__(self, job: Job, open_pool: Callable[[], Pool], sizing: Sizing) -> None:
        self._job, self._open_pool, self._sizing = job, open_pool, sizing
        self.pool: Pool | None = None
        self.counts: Counter[str] = Counter()
        self.limit = 1
        self._steps: dict[str, Step] = {}
        self._ready = ReadySteps()
        self._again: dict[Step, None] = {}
        self._orders = itertools.count()
        self._pace = Pace()
        self._next_review = 0.0
        self._stragglers = 0

    def __len__(self) -> int:
        return len(self._steps)

    def __contains__(self, key: str) -> bool:
        return key in self._steps

    def add(self, step: Step, after: Iterable[str]) -> None:
        """`after` are the keys of the steps that it needs. Add those first; any that is absent counts as done."""
        if not self._steps:
            self._next_review = 0.0
        step.order = next(self._orders)
        self._steps[step.key] = step
        self._pace.expect(step)
        self._wait(step, after)

    def advance(self, wait: bool) -> None:
        """Feed the workers and take their replies, waiting a moment for one if `wait`."""
        if not self._steps:
            return
        if self.pool is None:
            self.pool = self._open_pool()
        self._dispatch(self.pool)
        for worker, step, reply, seconds in self.pool.replies(wait * REVIEW_SECONDS, REPLIES_BETWEEN_DISPATCHES):
            self._receive(self.pool, worker, step, reply, seconds)
        self._dispatch(self.pool)

    def seconds_left(self) -> float | None:
        core_seconds = self._core_seconds_left()
        if core_seconds is None or self.pool is None or not self.pool.workers:
            return None
        return core_seconds / min(len(self.pool.workers), self.limit)

    def _core_seconds_left(self) -> float | None:
        cost = self._job.cost_left()
        return None if cost is None else self._pace.core_seconds(cost)

    def _wait(self, step: Step, after: Iterable[str]) -> None:
        for key in after:
            step.combines = True
            if key in self._steps:
                self._steps[key].dependents.append(step)
                step.waiting_for += 1
        if not step.waiting_for:
            self._ready.add(step)

    def _dispatch(self, pool: Pool) -> None:
        if time.monotonic() >= self._next_review:
            self._review(pool)
            self._next_review = time.monotonic() + REVIEW_SECONDS
        retry_waits = self._send_again(pool)
        reach = 32 + 4 * len(pool.workers)
        while self._ready and pool.idle and pool.busy < self.limit:
            worker = next(reversed(pool.idle))  # the last to finish, so that spare workers stay idle and are released
            self._send(pool, worker, self._ready.take(worker.recent, worker.held, reach))
        if retry_waits or pool.busy > self.limit:
            return
        # A second step reads its inputs while the first computes. The last few are kept for whoever is free first.
        while pool.with_one_step and len(self._ready) >= min(self.limit, 8):
            worker = next(iter(pool.with_one_step))
            may_compile = worker.steps[0].kind not in worker.kinds
            if worker.steps[0].setbacks or (may_compile and len(self._ready) < max(self.limit, PLENTY)):
                del pool.with_one_step[worker]
            else:
                self._send(pool, worker, self._ready.take(worker.recent, worker.held, reach))

    def _send_again(self, pool: Pool) -> bool:
        """A retry runs alone, so that a crash is laid at the right step, and elsewhere if it can. True if one waits."""
        for step in list(self._again):
            if not pool.idle:
                break
            worker = next((worker for worker in pool.idle if worker.number not in step.avoid), None)
            if worker is None and all(worker.number in step.avoid for worker in pool.workers):
                worker = next(iter(pool.idle))
            if worker is not None:
                del self._again[step]
                self.counts["second_copies" if step.running else "retries"] += 1
                self._send(pool, worker, step)
        return bool(self._again)

    def _send(self, pool: Pool, worker: Worker, step: Step) -> None:
        step.running += 1
        pool.send(worker, step, self._job.message(step, worker.held))

    def _receive(self, pool: Pool, worker: Worker, step: Step, reply: Reply, seconds: float) -> None:
        if isinstance(reply, Refused):
            raise reply.error
        if isinstance(reply, Done):
            step.running -= 1
            if not step.done:
                self._pace.record(step, seconds, first=step.kind not in worker.kinds)
                self._finish(step, reply.value)
            worker.remember(step)
            return
        self._set_back(worker, step, reply)
        if isinstance(reply, Blocked):
            worker.held.clear()
            return
        worker.failures += 1
        if isinstance(reply, Lost) or worker.failures >= FAILURES_OF_A_SICK_WORKER:
            self._replace(pool, worker, reply.cause)

    def _finish(self, step: Step, value: Any) -> None:
        step.done = True
        del self._steps[step.key]
        self._again.pop(step, None)
        self._job.finished(step, value)
        for dependent in step.dependents:
            dependent.waiting_for -= 1
            if not dependent.waiting_for:
                self._ready.add(dependent)

    def _set_back(self, worker: Worker, step: Step, reply: Blocked | Failed | Lost) -> None:
        step.running -= 1
        if step.done or step.running:
            return
        step.setbacks += (type(reply),)
        if (times := step.setbacks.count(type(reply))) >= ATTEMPTS[type(reply)]:
            raise ClusterError(f"{step.label}: this step {_describe(reply, times)}")
        if isinstance(reply, Blocked):
            self._again.pop(step, None)
            self._job.restore(step, reply.keys)
            self._wait(step, reply.keys)
        else:
            step.avoid += (worker.number,)
            self._again[step] = None

    def _replace(self, pool: Pool, worker: Worker, cause: str) -> None:
        pool.dismiss(worker)
        self.counts["workers_lost"] += 1
        self._next_review = 0.0
        for step in worker.steps:
            self._set_back(worker, step, Lost(cause))

    def _review(self, pool: Pool) -> None:
        if not pool.has_replies:  # after a pause of the driver, every step would look slow
            self._stragglers = self._find_stragglers(pool)
        now, core_seconds = time.time(), self._core_seconds_left()
        cores, elastic = pool.actors.cores(), pool.actors.elastic
        if not cores and not elastic:
            raise ClusterError("Ray was stopped on this machine. Run the same command again: finished work is kept.")
        ceiling = self._sizing.ceiling(cores, elastic)
        # A straggler does none of the work that the pool was sized for.
        limit = self._sizing.limit(now, core_seconds, cores, elastic) + self._stragglers
        self.limit = min(limit, ceiling or limit)
        running = sum(len(worker.steps) for worker in pool.workers)
        wanted = min(self.limit, running + len(self._ready) + len(self._again))
        pool.resize(wanted)
        if self._steps:
            self._sizing.check_deadline(now, core_seconds, len(pool.workers), wanted, ceiling)
        if self._sizing.has_waited_too_long(now, len(pool.workers), cores):
            raise ClusterError(
                "The cluster supplied no worker. Check its autoscaler and quotas, then run the same command again: "
                "finished work is kept."
            )

    def _find_stragglers(self, pool: Pool) -> int:
        """Once no other step is ready, theirs are run a second time. One whose steps are then done is replaced."""
        now = time.monotonic()
        busy = [worker for worker in pool.workers if worker.steps]
        stragglers = [worker for worker in busy if self._pace.is_straggling(worker.steps[0], now - worker.since)]
        for worker in stragglers:
            if all(step.done for step in worker.steps):
                pool.dismiss(worker)
            elif not self._ready:
                for step in worker.steps:
                    if not step.copied and not step.done:
                        step.copied = True
                        self._again[step] = None
        return len(stragglers)


def _describe(reply: Blocked | Failed | Lost, times: int) -> str:
    if isinstance(reply, Blocked):
        return f"found its stored inputs damaged {times} times. Check the storage, then run the same command again."
    if isinstance(reply, Lost):
        return f"lost its worker {times} times, which may mean too little memory. The last cause was:\n{reply.cause}"
    return f"failed {times} times. The last cause was:\n{reply.cause}"
