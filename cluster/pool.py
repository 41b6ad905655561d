"""The workers that a run has or has asked for, and their replies."""

import itertools
import queue
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from .errors import ClusterError
from .host import Done, Failed, Lost, Opener, Refused, Reply
from .steps import Step

IDLE_SECONDS = 10.0
FAILED_STARTS = 5
KEYS_HELD = 32


class Actors(Protocol):
    """Where workers run. `answer` is called once for each call, from any thread."""

    elastic: bool
    """Whether asking for more workers than there are cores may bring more, and releasing them helps anybody."""

    def cores(self) -> int: ...

    def start(self, opener: Opener, answer: Callable[[Reply], None]) -> Any: ...

    def send(self, actor: Any, message: Any, answer: Callable[[Reply], None]) -> None: ...

    def stop(self, actor: Any) -> None: ...


@dataclass(eq=False)
class Worker:
    number: int
    since: float
    """When it was asked for, or last began or ended a step."""
    actor: Any = None
    steps: list[Step] = field(default_factory=list)
    recent: tuple[str, ...] = ()
    """The inputs of the last step that it was sent."""
    held: dict[str, None] = field(default_factory=dict)
    """The inputs of the last steps that it finished, oldest first."""
    kinds: set[str] = field(default_factory=set)
    failures: int = 0

    def remember(self, step: Step) -> None:
        self.kinds.add(step.kind)
        self.failures = 0
        for key in step.inputs:
            self.held.pop(key, None)
            self.held[key] = None
        while len(self.held) > KEYS_HELD:
            del self.held[next(iter(self.held))]


class Pool:
    def __init__(self, actors: Actors, opener: Opener) -> None:
        self.actors, self._opener = actors, opener
        # Dictionaries serve as sets that keep their order.
        self.starting: dict[Worker, None] = {}
        self.workers: dict[Worker, None] = {}
        self.idle: dict[Worker, None] = {}
        self.with_one_step: dict[Worker, None] = {}
        self.peak = 0
        self._numbers = itertools.count()
        self._replies: queue.SimpleQueue[tuple[Worker, Step | None, Reply, float]] = queue.SimpleQueue()
        self._failed_starts = 0
        self._last_needed = time.monotonic()

    @property
    def busy(self) -> int:
        return len(self.workers) - len(self.idle)

    @property
    def has_replies(self) -> bool:
        return not self._replies.empty()

    def resize(self, wanted: int) -> None:
        """Ask for workers at once, but give them up only after a while: more work often follows."""
        now = time.monotonic()
        for _ in range(wanted - len(self.workers) - len(self.starting)):
            self._start(Worker(next(self._numbers), now))
        spare = len(self.workers) + len(self.starting) - wanted
        if not spare:
            self._last_needed = now
        elif self.actors.elastic:
            unwanted = list(reversed(self.starting)) if now - self._last_needed > IDLE_SECONDS else []
            unwanted += [worker for worker in self.idle if now - worker.since > IDLE_SECONDS]
            for worker in unwanted[:spare]:
                self.dismiss(worker)

    def send(self, worker: Worker, step: Step, message: Any) -> None:
        if not worker.steps:
            worker.since = time.monotonic()
        worker.steps.append(step)
        worker.recent = step.inputs or worker.recent
        self._file(worker)
        self.actors.send(worker.actor, message, self._answer(worker, step))

    def replies(self, wait: float, most: int) -> Iterator[tuple[Worker, Step, Reply, float]]:
        """Replies to steps, each with the seconds for which it occupied its worker."""
        for number in range(most):
            try:
                worker, step, reply, when = self._replies.get(timeout=0 if number else wait)
            except queue.Empty:
                return
            if step is None:
                self._started(worker, reply)
            elif worker in self.workers:
                seconds, worker.since = max(when - worker.since, 0.0), when
                worker.steps.remove(step)
                self._file(worker)
                yield worker, step, reply, seconds

    def dismiss(self, worker: Worker) -> None:
        for group in (self.starting, self.workers, self.idle, self.with_one_step):
            group.pop(worker, None)
        self.actors.stop(worker.actor)

    def close(self) -> None:
        for worker in [*self.starting, *self.workers]:
            self.dismiss(worker)

    def _start(self, worker: Worker) -> None:
        self.starting[worker] = None
        worker.actor = self.actors.start(self._opener, self._answer(worker, None))

    def _started(self, worker: Worker, reply: Reply) -> None:
        if worker not in self.starting:
            return
        if isinstance(reply, Refused):
            raise reply.error
        if isinstance(reply, Done):
            del self.starting[worker]
            self.workers[worker] = None
            self._file(worker)
            worker.since, self._failed_starts = time.monotonic(), 0
            self.peak = max(self.peak, len(self.workers))
        elif isinstance(reply, Failed | Lost):
            self.dismiss(worker)
            self._failed_starts += 1
            # One lost node fails all the workers that were starting on it, so allow for those.
            if not self.workers and self._failed_starts >= FAILED_STARTS + len(self.starting):
                raise ClusterError(f"Workers fail as they start. The last cause was:\n{reply.cause}")

    def _answer(self, worker: Worker, step: Step | None) -> Callable[[Reply], None]:
        return lambda reply: self._replies.put((worker, step, reply, time.monotonic()))

    def _file(self, worker: Worker) -> None:
        for steps, group in enumerate((self.idle, self.with_one_step)):
            if len(worker.steps) == steps:
                group[worker] = None
            else:
                group.pop(worker, None)
