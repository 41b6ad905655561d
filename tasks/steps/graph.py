"""Walks a graph of work against the store, and gives the scheduler the steps that are left to do."""

from collections import Counter, deque
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...cluster.errors import ClusterError
from ...cluster.scheduler import Scheduler
from ...cluster.steps import Step
from .stored_work import StoredWork
from .tally import Tally
from .work import Derived, Node, Work
from .worker import Receipt, as_call

READS_OF_A_PIECE = 8


@dataclass(eq=False)
class Request:
    """One call of `compute`."""

    unseen_cost: float | None
    """Of the works that are not yet asked for. None when the caller has not said."""
    outstanding: int = 0
    arrived: deque[tuple[Work, bytes | None]] = field(default_factory=deque)
    """Works that are stored, each with its piece if a worker has sent that."""


class Graph:
    """Holds a work only while its step is unfinished or its piece undelivered."""

    def __init__(self, stored: StoredWork, make_scheduler: Callable[["Graph"], Scheduler]) -> None:
        self.stored = stored
        self.scheduler = make_scheduler(self)
        self.tally = Tally()
        self.requests: list[Request] = []
        self._uncounted = set(stored.keys)
        self._askers: dict[str, list[tuple[Request, Work]]] = {}
        self._users: Counter[str] = Counter()
        self._restaged: set[str] = set()
        self._unreadable: Counter[str] = Counter()

    def ask(self, request: Request, work: Work) -> None:
        known = self.tally.known
        request.outstanding += 1
        self._use(work)
        self._await(request, work)
        if request.unseen_cost:
            request.unseen_cost = max(request.unseen_cost - (self.tally.known - known), 0.0)

    def ask_again(self, request: Request, work: Work) -> None:
        """Its stored piece has proved damaged."""
        self._unreadable[work.key] += 1
        if self._unreadable[work.key] >= READS_OF_A_PIECE:
            raise ClusterError(f"{work.label}: the stored result is damaged each time it is made. Check the storage.")
        self._forget(work)
        self._await(request, work)

    def deliver(self, request: Request, work: Work) -> None:
        request.outstanding -= 1
        self._release(work)

    def message(self, step: Step, held: Container[str]) -> Any:
        return as_call(step.payload, held, lambda key: self._users[key] > 1), step.cost, step.key in self._askers

    def finished(self, step: Step, value: Receipt) -> None:
        work: Work = step.payload
        self.stored.keys.add(work.key)
        self.tally.compute(work, value)
        for request, asked in self._askers.pop(work.key, ()):
            request.arrived.append((asked, value.content))
        for needed in _needs(work):
            self._release(needed)

    def restore(self, step: Step, keys: tuple[str, ...]) -> None:
        for key in keys:
            if self.stored.restage(key):
                self.tally.damaged += key not in self._restaged
                self._restaged.add(key)
        for needed in _needs(step.payload):
            if needed.key in keys:
                self._forget(needed)
                self._admit(needed)

    def cost_left(self) -> float | None:
        if any(request.unseen_cost is None for request in self.requests):
            return None
        return max(self.total_cost() - self.tally.done, 0.0) if self.requests else 0.0

    def total_cost(self) -> float:
        return self.tally.known + sum(request.unseen_cost or 0.0 for request in self.requests)

    def _await(self, request: Request, work: Work) -> None:
        self._admit(work)
        if work.key in self.scheduler:
            self._askers.setdefault(work.key, []).append((request, work))
        else:
            request.arrived.append((work, None))

    def _admit(self, root: Work) -> None:
        """Add a step for each work under `root` that is needed and not stored: depth first, inputs first."""
        path: list[tuple[Work, list[Work] | None]] = [(root, None)]
        while path:
            work, needs = path.pop()
            if needs is not None:
                self.tally.expect(work)
                kept = tuple(node.key for node in _inputs(work) if not isinstance(node, Work))
                step = Step(work.key, work.kind, work.label, work.cost, kept, work)
                self.scheduler.add(step, [needed.key for needed in needs])
            elif self.stored.has(work.key):
                self._spare(work)
            elif work.key not in self.scheduler:
                needs = _needs(work)
                path.append((work, needs))
                for needed in reversed(needs):
                    self._use(needed)
                    path.append((needed, None))

    def _spare(self, stored: Work) -> None:
        """Count what an earlier run has spared this one, and remove what that run was stopped from removing."""
        waiting = [stored]
        while waiting:
            work = waiting.pop()
            is_of_this_run = work.key in self.scheduler or (
                work.key in self.stored.keys and work.key not in self._uncounted
            )
            if not is_of_this_run and self.tally.reuse(work):
                self._uncounted.discard(work.key)
                waiting += _needs(work)
                if not work.keep and work.key not in self._users:
                    self.stored.discard(work.key)

    def _forget(self, work: Work) -> None:
        self.tally.damaged += work.key in self.stored.keys
        self.stored.keys.discard(work.key)

    def _use(self, work: Work) -> None:
        self._users[work.key] += 1

    def _release(self, work: Work) -> None:
        self._users[work.key] -= 1
        if not self._users[work.key]:
            del self._users[work.key]
            if not work.keep:
                self.stored.discard(work.key)


def _inputs(work: Derived) -> Iterator[Node]:
    """Each node that a worker reads, derives or is sent in order to run this work."""
    found = dict(work.inputs)
    waiting = list(found.values())
    for node in waiting:
        yield node
        if isinstance(node, Derived) and not isinstance(node, Work):
            waiting += [found.setdefault(key, inner) for key, inner in node.inputs.items() if key not in found]


def _needs(work: Work) -> list[Work]:
    return [node for node in _inputs(work) if isinstance(node, Work)]
