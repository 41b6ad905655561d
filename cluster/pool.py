"""The workers that a run has or has asked for, and their replies."""

import queue
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from .errors import ClusterError, in_brief, in_full
from .events import Event, Kind, Log
from .host import Done, Failed, Lost, Opener, Placed, Refused, Reply
from .nodes import AVOIDED_SECONDS, Health, Node
from .sizing import duration_text
from .steps import Step

IDLE_SECONDS = 10.0
FAILED_STARTS = 5
# Once workers have started on this many other nodes, one that refuses to start has a fault of its own node.
NODES_THAT_PROVE_THE_SETTINGS = 2
KEYS_HELD = 32


class Metric(NamedTuple):
    name: str
    meaning: str


class Actors(Protocol):
    """Where workers run. `answer` is called once for each call, from any thread."""

    elastic: bool
    """True if asking for more workers than there are cores may bring more, and releasing them helps anybody."""

    def cores(self) -> int: ...

    def node_ids(self) -> set[str]:
        """Name the living nodes that have cores. This is asked only of actors that say where they are `Placed`."""

    def avoid(self, nodes: Collection[Node]) -> None:
        """Start no actor on these nodes from now on."""

    def start(self, opener: Opener, answer: Callable[[Reply | Placed], None]) -> Any: ...

    def send(self, actor: Any, message: Any, answer: Callable[[Reply], None]) -> None: ...

    def stop(self, actor: Any) -> None: ...

    def publish(self, values: Mapping[Metric, float], labels: dict[str, str]) -> None:
        """Offer these values to the cluster's monitoring."""


@dataclass(eq=False)
class Worker:
    number: int
    since: float
    """This is when it was asked for, or last began or ended a step."""
    actor: Any = None
    node: Node | None = None
    steps: list[Step] = field(default_factory=list)
    recent: tuple[str, ...] = ()
    """These are the inputs of the last step that it was sent."""
    home: str | None = None
    """This is the large input that it was last sent a step for."""
    held: dict[str, None] = field(default_factory=dict)
    """These are the inputs of the last steps that it finished, oldest first."""
    kinds: set[str] = field(default_factory=set)
    failures: int = 0
    """It has failed this many steps since it last finished one."""

    def __str__(self) -> str:
        return f"worker {self.number}" + (f" on {self.node}" if self.node else "")

    @property
    def is_proven(self) -> bool:
        return bool(self.kinds) and not self.failures

    def event(self, kind: Kind, text: str, step: Step | None = None, cause: str | None = None) -> Event:
        return Event(kind, text, step.label if step else None, self.number, str(self.node or "") or None, cause)

    def remember(self, step: Step) -> None:
        self.kinds.add(step.kind)
        self.failures = 0
        for key in step.inputs:
            self.held.pop(key, None)
            self.held[key] = None
        while len(self.held) > KEYS_HELD:
            del self.held[next(iter(self.held))]


class Pool:
    def __init__(self, actors: Actors, opener: Opener, log: Log = lambda event: None) -> None:
        self.actors, self._opener, self._log = actors, opener, log
        self.health = Health()
        # Dictionaries serve as sets that keep their order.
        self.starting: dict[Worker, None] = {}
        self.workers: dict[Worker, None] = {}
        self.idle: dict[Worker, None] = {}
        self.with_one_step: dict[Worker, None] = {}
        self.peak = self.steps_sent = self.nodes_avoided = 0
        self._asked_for = 0
        self._first_cores = actors.cores()
        self._replies: queue.SimpleQueue[tuple[Worker, Step | None, Any, float]] = queue.SimpleQueue()
        self._nodes: set[Node] = set()
        self._avoiding: list[Node] = []
        # By node, with None for those that are not known: rounds of failed starts, and the first worker of the next.
        self._failed_starts: Counter[Node | None] = Counter()
        self._next_round: Counter[Node | None] = Counter()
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
        if (avoided := self.health.avoided) != self._avoiding:
            self.actors.avoid(avoided)
            if set(self._avoiding) - set(avoided):
                # Those that wait for a core could never take one on a node that was avoided when they were asked for.
                for worker in list(self.starting):
                    self.dismiss(worker)
            self._avoiding = avoided
        for _ in range(wanted - len(self.workers) - len(self.starting)):
            self._start(Worker(self._asked_for, now))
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
        self.steps_sent += 1
        worker.recent = step.inputs or worker.recent
        worker.home = step.home or worker.home
        self._file(worker)
        self.actors.send(worker.actor, message, self._answer(worker, step))

    def replies(self, wait: float, most: int) -> Iterator[tuple[Worker, Step, Reply, float]]:
        """Give the replies to steps, each with the seconds for which it occupied its worker."""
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
                self.steps_sent -= 1
                self._file(worker)
                yield worker, step, reply, seconds

    def dismiss(self, worker: Worker) -> None:
        for group in (self.starting, self.workers, self.idle, self.with_one_step):
            group.pop(worker, None)
        self.steps_sent -= len(worker.steps)
        self.actors.stop(worker.actor)

    def may_have_node_beside(self, node: Node) -> bool:
        """Say whether another node is in use or may be waited for, which it may once in a cluster that changes size."""
        avoided = {sick.id for sick in self.health.avoided}
        is_worth_waiting = self.actors.cores() != self._first_cores and not avoided
        return is_worth_waiting or bool(self.actors.node_ids() - avoided - {node.id})

    def avoid(self, node: Node, reason: str) -> None:
        """Place no new worker on this node for a while."""
        self.health.avoid(node)
        self.nodes_avoided += 1
        text = f"Node {node} is avoided for {duration_text(AVOIDED_SECONDS)}: {reason}."
        self._log(Event("node_avoided", text, node=str(node), cause=reason))

    def close(self) -> None:
        for worker in [*self.starting, *self.workers]:
            self.dismiss(worker)

    def _start(self, worker: Worker) -> None:
        self._asked_for += 1
        self.starting[worker] = None
        worker.actor = self.actors.start(self._opener, self._answer(worker, None))

    def _started(self, worker: Worker, reply: Reply | Placed) -> None:
        if worker not in self.starting:
            return
        if isinstance(reply, Placed):
            worker.node, reply = reply.node, reply.reply
        if worker.node in self.health.avoided:
            self.dismiss(worker)
        elif isinstance(reply, Refused):
            if len(self._nodes - {worker.node}) < NODES_THAT_PROVE_THE_SETTINGS:
                raise reply.error
            self._count_failed_start(worker, Failed(str(reply.error)))
        elif isinstance(reply, Done):
            self._admit(worker)
        elif isinstance(reply, Failed | Lost):
            self._count_failed_start(worker, reply)

    def _admit(self, worker: Worker) -> None:
        del self.starting[worker]
        self.workers[worker] = None
        self._file(worker)
        worker.since = time.monotonic()
        self._failed_starts[worker.node] = self._failed_starts[None] = 0
        self.peak = max(self.peak, len(self.workers))
        if worker.node and worker.node not in self._nodes:
            self._nodes.add(worker.node)
            self._log(worker.event("node_joined", f"The first worker started on {worker.node}."))

    def _count_failed_start(self, worker: Worker, reply: Failed | Lost) -> None:
        """One fault of a node fails all the workers that were starting on it, so those count as one round."""
        self.dismiss(worker)
        text = f"Could not start {worker}: {in_brief(reply)}"
        self._log(worker.event("start_failed", text, cause=in_full(reply)))
        node = worker.node
        if worker.number < self._next_round[node]:
            return
        self._next_round[node] = self._asked_for
        self._failed_starts[node] += 1
        if self._failed_starts[node] < FAILED_STARTS:
            return
        has_own_workers = any(other.node == node for other in self.workers)
        if node and not has_own_workers and self.may_have_node_beside(node):
            self.avoid(node, "its workers fail as they start")
        elif not self.workers:
            raise ClusterError(f"Workers fail as they start. The last cause was:\n{in_full(reply)}")

    def _answer(self, worker: Worker, step: Step | None) -> Callable[[Reply | Placed], None]:
        return lambda reply: self._replies.put((worker, step, reply, time.monotonic()))

    def _file(self, worker: Worker) -> None:
        for steps, group in enumerate((self.idle, self.with_one_step)):
            if len(worker.steps) == steps:
                group[worker] = None
            else:
                group.pop(worker, None)
