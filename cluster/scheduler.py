"""Runs dependent steps on a pool of workers, and runs them again when workers fail, vanish or lag."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Container, Iterable
from typing import Any, Protocol

from .errors import ClusterError, StepError, in_brief, in_full
from .events import Log
from .host import Blocked, Done, Failed, Lost, Refused, Reply, Setback, Stuck
from .nodes import Node
from .pace import Pace
from .placement import worker_for_retry
from .pool import Pool, Worker
from .sizing import Sizing, duration_text
from .steps import ReadySteps, Step, Try

REVIEW_SECONDS = 0.25
# A spot node may be lost under any step, so losses are given more chances than errors.
ATTEMPTS = {Failed: 3, Stuck: 3, Lost: 5, Blocked: 8}
FAILURES_OF_A_SICK_WORKER = 3
REPLIES_BETWEEN_DISPATCHES = 32
# With this many steps ready, it does no harm that one waits behind a long one.
PLENTY = 64
# These two bound the driver's time on a large pool.
WORKERS_WATCHED_A_SECOND = 500
RETRIES_PASSED_OVER = 8


class Job(Protocol):
    """The job knows what the steps mean, which the scheduler does not."""

    def message(self, step: Step, held: Container[str]) -> Any:
        """Give what to send to a worker that has lately used the inputs `held`."""

    def finished(self, step: Step, value: Any) -> None:
        """Take a step's result. This is called once for each step."""

    def restore(self, step: Step, keys: tuple[str, ...]) -> Iterable[str]:
        """Put back the inputs that a step found missing, or add steps that make them and give those steps' keys."""

    def cost_left(self) -> float | None:
        """Give the cost left, with that of steps not yet added, or None when it is not known."""


class Scheduler:
    """Nothing happens between calls of `advance`. `open_pool` is called when the first step is to run."""

    def __init__(self, job: Job, open_pool: Callable[[], Pool], sizing: Sizing, log: Log | None = None) -> None:
        self._job, self._open_pool, self._sizing = job, open_pool, sizing
        self._log: Log = log or (lambda event: sizing.notify(event.text))
        self.pool: Pool | None = None
        self.counts: Counter[str] = Counter()
        self.limit = 1
        self._steps: dict[str, Step] = {}
        self._ready = ReadySteps()
        self._again: dict[Step, None] = {}
        self._orders = itertools.count()
        self._pace = Pace()
        self._next_review = self._next_watch = 0.0
        self._stragglers = 0

    def __len__(self) -> int:
        return len(self._steps)

    @property
    def steps_ready(self) -> int:
        return len(self._ready)

    def add(self, step: Step, after: Iterable[str]) -> None:
        """`after` are the keys of the steps that it needs. Add those first; any that is absent counts as done."""
        if not self._steps:
            self._next_review = 0.0
        step.order = next(self._orders)
        self._steps[step.key] = step
        self._pace.expect(step)
        self._wait(step, after)

    def enlarge(self, step: Step, cost: float) -> None:
        """Note that more work was put into a step that has not been sent."""
        self._pace.enlarge(step, cost)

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
            self._send(pool, worker, self._ready.take(worker.recent, worker.held, reach, worker.home))
        if retry_waits or pool.busy > self.limit:
            return
        # A second step reads its inputs while the first computes. The last few are kept for whoever is free first.
        while pool.with_one_step and len(self._ready) >= min(self.limit, 8):
            worker = next(iter(pool.with_one_step))
            may_compile = worker.steps[0].kind not in worker.kinds
            if worker.steps[0].tries or (may_compile and len(self._ready) < max(self.limit, PLENTY)):
                del pool.with_one_step[worker]
            else:
                self._send(pool, worker, self._ready.take(worker.recent, worker.held, reach, worker.home))

    def _send_again(self, pool: Pool) -> bool:
        """Send retries, and say if one waits. Each runs alone, so that a crash is laid at the right step."""
        passed_over = 0
        for step in list(itertools.islice(self._again, len(pool.idle) + RETRIES_PASSED_OVER)):
            if not pool.idle or passed_over == RETRIES_PASSED_OVER:
                break
            if worker := worker_for_retry(step, pool):
                del self._again[step]
                self.counts["second_copies" if step.running else "retries"] += 1
                self._send(pool, worker, step)
            else:
                passed_over += 1
        return bool(self._again)

    def _send(self, pool: Pool, worker: Worker, step: Step) -> None:
        step.sent = True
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
            if worker.node:
                self._judge_nodes(pool, step, worker.node)
        elif isinstance(reply, Blocked):
            worker.held.clear()
            self._set_back(pool, worker, step, reply)
        elif isinstance(reply, Lost):
            self._replace(pool, worker, reply, [step, *worker.steps])
        else:
            worker.failures += 1
            self._set_back(pool, worker, step, reply)
            if worker.failures >= FAILURES_OF_A_SICK_WORKER and worker in pool.workers:
                self._replace(pool, worker, Lost(f"it failed {worker.failures} steps in a row"), worker.steps)

    def _finish(self, step: Step, value: Any) -> None:
        step.done = True
        del self._steps[step.key]
        self._again.pop(step, None)
        self._job.finished(step, value)
        for dependent in step.dependents:
            dependent.waiting_for -= 1
            if not dependent.waiting_for:
                self._ready.add(dependent)

    def _set_back(self, pool: Pool, worker: Worker, step: Step, setback: Setback) -> None:
        step.running -= 1
        if step.done or step.running:
            return
        step.tries += (Try(setback, worker.number, worker.node, time.monotonic()),)
        times = step.times(type(setback))
        suspect = self._only_node_tried(pool, step) if times == ATTEMPTS[type(setback)] else None
        if times >= ATTEMPTS[type(setback)] and not suspect:
            raise StepError(step.label, setback, times)
        text = f"Trying again ({step.kind}: {step.label}), after try {len(step.tries)} by {worker}: {in_brief(setback)}"
        self._log(worker.event("retry", text, step, in_full(setback)))
        if isinstance(setback, Blocked):
            self._again.pop(step, None)
            self._wait(step, self._job.restore(step, setback.keys))
        else:
            self._again[step] = None
        if suspect:
            self._avoid(pool, suspect, f"a step failed {times} times there, and has been tried nowhere else")

    def _only_node_tried(self, pool: Pool, step: Step) -> Node | None:
        """Give the node of the last try, if no other living node has failed the step so, and another may try it."""
        last = step.tries[-1]
        if last.node is None or not pool.may_have_node_beside(last.node):
            return None
        alike = {tried.node.id for tried in step.tries if tried.node and type(tried.setback) is type(last.setback)}
        return None if alike & pool.actors.node_ids() - {last.node.id} else last.node

    def _judge_nodes(self, pool: Pool, step: Step, sound: Node) -> None:
        """This step has succeeded on the node `sound`, so its failures elsewhere were not its own fault."""
        pool.health.clear(sound)
        for node in {tried.node for tried in step.tries if not isinstance(tried.setback, Blocked)}:
            # A node that is gone needs no avoiding.
            if node and node != sound and pool.health.strike(node) and node.id in pool.actors.node_ids():
                self._avoid(pool, node, "steps that failed there have succeeded elsewhere")

    def _avoid(self, pool: Pool, node: Node, reason: str) -> None:
        if node not in pool.health.avoided:
            pool.avoid(node, reason)
            self._next_review = 0.0
        for worker in [worker for worker in pool.workers if worker.node == node]:
            if worker in pool.workers:
                self._replace(pool, worker, Lost("its node is avoided"), worker.steps)

    def _replace(self, pool: Pool, worker: Worker, setback: Lost | Stuck, steps: list[Step]) -> None:
        """The first of `steps` is the one that it was working on."""
        pool.dismiss(worker)
        self.counts["workers_lost"] += 1
        self._next_review = 0.0
        self._log(worker.event("worker_lost", f"Lost {worker}: {in_brief(setback)}", cause=setback.cause))
        for step in steps:
            self._set_back(pool, worker, step, setback if step is steps[0] else Lost(setback.cause))

    def _review(self, pool: Pool) -> None:
        # After a pause of the driver, every step would look slow until the replies are taken.
        if not pool.has_replies and time.monotonic() >= self._next_watch:
            self._stragglers = self._watch(pool)
            self._next_watch = time.monotonic() + len(pool.workers) / WORKERS_WATCHED_A_SECOND
        now, core_seconds = time.time(), self._core_seconds_left()
        cores, elastic = pool.actors.cores(), pool.actors.elastic
        if not cores and not elastic:
            raise ClusterError("Ray was stopped on this machine. Run the same command again: finished work is kept.")
        ceiling = self._sizing.ceiling(cores, elastic)
        # A straggler does none of the work that the pool was sized for.
        limit = self._sizing.limit(now, core_seconds, cores, elastic) + self._stragglers
        self.limit = min(limit, ceiling or limit)
        wanted = min(self.limit, pool.steps_sent + len(self._ready) + len(self._again))
        pool.resize(wanted)
        if self._steps:
            self._sizing.check_deadline(now, core_seconds, len(pool.workers), wanted, ceiling)
        if self._sizing.has_waited_too_long(now, len(pool.workers), cores):
            raise ClusterError(
                "The cluster supplied no worker. Check its autoscaler and quotas, then run the same command again: "
                "finished work is kept."
            )

    def _watch(self, pool: Pool) -> int:
        """Replace stuck workers and count the stragglers, whose steps are copied once no other step is ready."""
        now, stragglers = time.monotonic(), 0
        for worker in [worker for worker in pool.workers if worker.steps]:
            seconds = now - worker.since
            if not self._pace.is_straggling(worker.steps[0], seconds) or worker not in pool.workers:
                continue
            silence = f"no answer in {duration_text(seconds)}"
            if all(step.done for step in worker.steps):
                pool.dismiss(worker)
            elif self._pace.is_stuck(worker.steps[0], seconds):
                self._replace(pool, worker, Stuck(silence), worker.steps)
            else:
                stragglers += 1
                if not self._ready:
                    self._copy_steps(worker, silence)
        return stragglers

    def _copy_steps(self, worker: Worker, silence: str) -> None:
        for step in worker.steps:
            if not step.copied and not step.done:
                step.copied = True
                self._again[step] = None
                text = f"Slow ({step.kind}: {step.label}): {silence} from {worker}. The next free worker runs it too."
                self._log(worker.event("second_copy", text, step, silence))
