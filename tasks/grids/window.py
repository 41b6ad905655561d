"""Runs any number of jobs in one stream of work, holding only those that the workers are about to need."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ..steps.jobs import Job, works_under
from ..steps.work import Session, Work


@dataclass
class _StartedJob:
    job: Job[None]
    releases: list[Callable[[], None]] = field(default_factory=list)
    pieces: list[Any] = field(default_factory=list)
    """These are the results of its current round, of which so many are still `lacking`."""
    lacking: int = 0


class _Window:
    """A job's passing pieces are held until it ends, since the works that share one may be asked for far apart."""

    def __init__(self, session: Session, jobs: Iterable[Job[None]]) -> None:
        self._session = session
        self._jobs = iter(jobs)
        self._waiting: dict[str, list[tuple[_StartedJob, int]]] = {}
        self.unasked: deque[Work] = deque()

    def works(self) -> Iterator[Work]:
        """A job starts only when the session wants more and those under way have nothing to ask."""
        while True:
            while self.unasked:
                yield self.unasked.popleft()
            if (job := next(self._jobs, None)) is None:
                return
            self._resume(_StartedJob(job), None)

    def deliver(self, work: Work, piece: Any) -> None:
        for asker, place in self._waiting.pop(work.key):
            asker.pieces[place] = piece
            asker.lacking -= 1
            if not asker.lacking:
                self._resume(asker, asker.pieces)

    def _resume(self, asker: _StartedJob, pieces: Any) -> None:
        try:
            while not (works := asker.job.send(pieces)):
                pieces = []
        except StopIteration:
            for release in asker.releases:
                release()
            return
        asker.releases.append(self._session.hold(works))
        asker.pieces = [None] * len(works)
        asker.lacking = len(works)
        for place, work in enumerate(works):
            if work.key not in self._waiting:
                self.unasked.append(work)
            self._waiting.setdefault(work.key, []).append((asker, place))


def finish_each(session: Session, jobs: Iterable[Job[None]], expected_cost: float) -> None:
    """Run every job to its end. Unlike `together`, no job waits for another's round."""
    window = _Window(session, jobs)
    while True:
        for work, piece in session.compute(window.works(), expected_cost):
            window.deliver(work, piece)
        if not window.unasked:
            return
        expected_cost = sum(work.cost for work in works_under(window.unasked))
