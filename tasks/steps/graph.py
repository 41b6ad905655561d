"""Walks a graph of work against the store, and gives the scheduler the steps that are left to do."""

from collections import Counter, deque
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field

from ...cluster.errors import ClusterError
from ...cluster.events import Event, Log
from ...cluster.scheduler import Scheduler
from ...cluster.steps import Step
from .grain import Grain
from .jobs import works_under
from .stored_work import StoredWork
from .tally import Tally
from .totals import Total
from .work import Work
from .worker import Order, Receipt, order_for

READS_OF_A_PIECE = 8


@dataclass(eq=False)
class Request:
    """One call of `compute`."""

    whole_cost: float
    """This is the cost of all its works, or 0 when the caller has not said."""
    unseen_cost: float | None
    """This is the cost of the works that are not yet asked for, or None when the caller has not said."""
    outstanding: int = 0
    arrived: deque[tuple[Work, bytes | None]] = field(default_factory=deque)
    """These works are stored, and each has its piece here if a worker has sent that."""


class Graph:
    """The graph holds a work only while its step is unfinished or its piece undelivered.

    A step's payload is a list of works: one, or several totals of the same parts.
    """

    def __init__(
        self, stored: StoredWork, make_scheduler: Callable[["Graph"], Scheduler], cores: int, log: Log
    ) -> None:
        self.stored, self._log = stored, log
        self.scheduler = make_scheduler(self)
        self.tally = Tally()
        self.requests: list[Request] = []
        self._grain = Grain(self.tally, lambda: max(cores, self.scheduler.limit))
        self._steps: dict[str, Step] = {}
        # By the key of their parts, the latest steps of totals. Until it is sent, such a step may take more.
        self._open_steps: dict[str, Step] = {}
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
        """Make a work again, as its stored piece has proved damaged."""
        self._unreadable[work.key] += 1
        if self._unreadable[work.key] >= READS_OF_A_PIECE:
            raise ClusterError(f"{work.label}: the stored result is damaged each time it is made. Check the storage.")
        self._forget(work)
        self._await(request, work)

    def deliver(self, request: Request, work: Work) -> None:
        request.outstanding -= 1
        self._release(work)

    def hold(self, works: Iterable[Work]) -> Callable[[], None]:
        passing = [work for work in works_under(works) if not work.keep]
        for work in passing:
            self._use(work)

        def release() -> None:
            while passing:
                self._release(passing.pop())

        return release

    def message(self, step: Step, held: Container[str]) -> Order:
        is_asked_for = any(work.key in self._askers for work in step.payload)
        return order_for(step.payload, held, lambda key: self._users[key] > 1, is_asked_for)

    def finished(self, step: Step, value: Receipt) -> None:
        works: list[Work] = step.payload
        self.tally.compute(works, value)
        if isinstance(works[0], Total) and self._open_steps.get(works[0].parts.key) is step:
            del self._open_steps[works[0].parts.key]
        for work in works:
            del self._steps[work.key]
            self.stored.keys.add(work.key)
            for request, asked in self._askers.pop(work.key, ()):
                request.arrived.append((asked, value.contents.get(work.key)))
            for needed in work.needs.values():
                self._release(needed)

    def restore(self, step: Step, keys: tuple[str, ...]) -> list[str]:
        for key in keys:
            if self.stored.restage(key) and key not in self._restaged:
                self._restaged.add(key)
                self.tally.damaged += 1
                self._log(Event("damaged", f"The stored input {key} was damaged or gone, and is stored again."))
        # The works of one step have the same needs.
        missing = [needed for needed in step.payload[0].needs.values() if needed.key in keys]
        for needed in missing:
            self._forget(needed)
            self._admit(needed, Request(0.0, None))
        return self._step_keys(missing)

    def cost_left(self) -> float | None:
        if any(request.unseen_cost is None for request in self.requests):
            return None
        return max(self.total_cost() - self.tally.done, 0.0) if self.requests else 0.0

    def total_cost(self) -> float:
        return self.tally.known + sum(request.unseen_cost or 0.0 for request in self.requests)

    def _await(self, request: Request, work: Work) -> None:
        self._admit(work, request)
        if work.key in self._steps:
            self._askers.setdefault(work.key, []).append((request, work))
        else:
            request.arrived.append((work, None))

    def _admit(self, root: Work, request: Request) -> None:
        """Add a step for each work under `root` that is needed and not stored: depth first, inputs first."""
        path = [(root, False)]
        while path:
            work, has_inputs = path.pop()
            if has_inputs:
                self.tally.expect(work)
                self._add_step(work, request)
            elif self.stored.has(work.key):
                self._spare(work, request)
            elif work.key not in self._steps:
                work = self._grain.divided(work, request.whole_cost)
                path.append((work, True))
                for needed in reversed(work.needs.values()):
                    self._use(needed)
                    path.append((needed, False))

    def _add_step(self, work: Work, request: Request) -> None:
        step = self._open_steps.get(work.parts.key) if isinstance(work, Total) else None
        if step and self._has_room(step, work, request):
            step.payload.append(work)
            step.label = f"{step.payload[0].label}, and {len(step.payload) - 1} more like it"
            self.scheduler.enlarge(step, work.cost)
        else:
            step = Step(work.key, work.kind, work.label, work.cost, tuple(work.cached_inputs), [work])
            if isinstance(work, Total):
                step.home, self._open_steps[work.parts.key] = work.parts.home, step
            self.scheduler.add(step, self._step_keys(work.needs.values()))
        self._steps[work.key] = step

    def _has_room(self, step: Step, work: Work, request: Request) -> bool:
        is_alike = not step.sent and work.needs.keys() == step.payload[0].needs.keys()
        return is_alike and len(step.payload) < self._grain.totals_in_a_step(work, request.unseen_cost or 0.0)

    def _step_keys(self, works: Iterable[Work]) -> list[str]:
        """Give the keys of the steps that will make these works. One that is stored stands for itself."""
        return [self._steps[work.key].key if work.key in self._steps else work.key for work in works]

    def _spare(self, stored: Work, request: Request) -> None:
        """Count what an earlier run has spared this one, and remove what that run was stopped from removing."""
        waiting = [stored]
        while waiting:
            work = waiting.pop()
            if work.key in self._steps or (work.key in self.stored.keys and work.key not in self._uncounted):
                continue  # it is of this run
            if self.tally.reuse(work := self._grain.divided(work, request.whole_cost)):
                self._uncounted.discard(work.key)
                waiting += work.needs.values()
                if not work.keep and work.key not in self._users:
                    self.stored.discard(work.key)

    def _forget(self, work: Work) -> None:
        if work.key in self.stored.keys:
            self.stored.keys.discard(work.key)
            self.tally.damaged += 1
            text = f"A stored result was damaged or gone, and is made again ({work.kind}: {work.label})."
            self._log(Event("damaged", text, work.label))

    def _use(self, work: Work) -> None:
        self._users[work.key] += 1

    def _release(self, work: Work) -> None:
        self._users[work.key] -= 1
        if not self._users[work.key]:
            del self._users[work.key]
            if not work.keep:
                self.stored.discard(work.key)
