"""A job's work, done on Ray and stored under its results folder."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .execution import Execution
from .work import InProcess, Work


class StoredSession(InProcess):
    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        return super().compute(works)

    def statistics(self) -> dict[str, Any]:
        return {}

    def finish(self) -> None:
        pass


@contextmanager
def open_session(
    out: str, execution: Execution, identity: str, results: Sequence[str] = (), inputs: Iterable[str] = ()
) -> Iterator[StoredSession]:
    yield StoredSession()
