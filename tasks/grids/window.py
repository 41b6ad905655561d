"""Runs any number of jobs in one stream of work, holding only those that the workers are about to need."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..steps.jobs import Job, works_under
from ..steps.work import Session, Work

T = TypeVar("T")


@dataclass
class _Round:
    position: int
    job: Job[Any]
    pieces: list[Any]
    lacking: int


class _Window(Generic[T]):
    """A job's passing pieces are held until it ends, since the works that share one may be asked for far apart."""

    def __init__(self, session: Session, jobs: Iterable[Job[T]]) -> None:
        self._session = session
        self._jobs = enumerate(jobs)
        self._holds: defaultdict[int, list[Callable[[], None]]] = defaultdict(list)
        self._waiting: dict[str, list[tuple[_Round, int]]] = {}
        self.unasked: deque[Work] = deque()
        self.results: dict[int, T] = {}

    def works(self) -> Iterator[Work]:
        """A job starts only when the session wants more and those under way have nothing to ask."""
        while True:
            while self.unasked:
                yield self.unasked.popleft()
            if (started := next(self._jobs, None)) is None:
                return
            self._resume(*started, None)

    def deliver(self, work: Work, piece: Any) -> None:
        for asker, place in self._waiting.pop(work.key):
            asker.pieces[place] = piece
            asker.lacking -= 1
            if not asker.lacking:
                self._resume(asker.position, asker.job, asker.pieces)

    def _resume(self, position: int, job: Job[T], pieces: Any) -> None:
        try:
            while not (works := job.send(pieces)):
                pieces = []
        except StopIteration as finished:
            self.results[position] = finished.value
            for release in self._holds.pop(position, ()):
                release()
            return
        self._holds[position].append(self._session.hold(works))
        asker = _Round(position, job, [None] * len(works), len(works))
        for place, work in enumerate(works):
            if work.key not in self._waiting:
                self.unasked.append(work)
            self._waiting.setdefault(work.key, []).append((asker, place))


def finish_each(session: Session, jobs: Iterable[Job[T]], expected_cost: float) -> list[T]:
    """Give the jobs' results in their order. Unlike `together`, no job waits for another's round."""
    window = _Window(session, jobs)
    while True:
        for work, piece in session.compute(window.works(), expected_cost):
            window.deliver(work, piece)
        if not window.unasked:
            return [window.results[position] for position in range(len(window.results))]
        expected_cost = sum(work.cost for work in works_under(window.unasked))
