"""Calculations that wait on the cluster, written as straight-line code.

A job is a generator: it yields the works that it needs next, is sent their pieces in the same order, and returns its
result. Jobs run `together` share each round, so the cluster stays full and work that they have in common is done once.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeAlias, TypeVar, overload

from .work import Derived, Node, Session, Work, gather

T = TypeVar("T")
A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
D = TypeVar("D")
E = TypeVar("E")
F = TypeVar("F")
Job: TypeAlias = Generator[Sequence[Work], list[Any], T]


@overload
def together(jobs: Iterator[Job[T]], /) -> Job[list[T]]: ...
@overload
def together(jobs: Sequence[Job[Any]], /) -> Job[list[Any]]: ...
@overload
def together(a: Job[A], b: Job[B], /) -> Job[tuple[A, B]]: ...
@overload
def together(a: Job[A], b: Job[B], c: Job[C], /) -> Job[tuple[A, B, C]]: ...
@overload
def together(a: Job[A], b: Job[B], c: Job[C], d: Job[D], /) -> Job[tuple[A, B, C, D]]: ...
@overload
def together(a: Job[A], b: Job[B], c: Job[C], d: Job[D], e: Job[E], /) -> Job[tuple[A, B, C, D, E]]: ...
@overload
def together(a: Job[A], b: Job[B], c: Job[C], d: Job[D], e: Job[E], f: Job[F], /) -> Job[tuple[A, B, C, D, E, F]]: ...
def together(*jobs: Any) -> Job[Any]:
    """Give the jobs' results in order: a tuple for jobs given one by one, and a list for an iterable of jobs.

    The results keep their types, unless the jobs are given as a list or tuple.
    """
    if len(jobs) == 1:
        return (yield from _in_rounds(jobs[0]))
    return tuple((yield from _in_rounds(jobs)))


def _in_rounds(jobs: Iterable[Job[T]]) -> Job[list[T]]:
    running = dict(enumerate(jobs))
    results: list[Any] = [None] * len(running)
    replies: dict[int, Any] = dict.fromkeys(running)
    while running:
        asked = {}
        for position, job in list(running.items()):
            try:
                asked[position] = job.send(replies[position])
            except StopIteration as finished:
                results[position] = finished.value
                del running[position]
        distinct = {work.key: work for works in asked.values() for work in works}
        pieces = dict(zip(distinct, (yield list(distinct.values())), strict=True)) if distinct else {}
        replies = {position: [pieces[work.key] for work in works] for position, works in asked.items()}
    return results


def finish(session: Session, job: Job[T]) -> T:
    pieces: Any = None
    with ExitStack() as holds:
        while True:
            try:
                works = job.send(pieces)
            except StopIteration as finished:
                result: T = finished.value
                return result
            # Jobs of several rounds fall out of step, so one may yet ask for what another has used. Most have one
            # round, and holding that would store every sensitivity's ledgers at once.
            if pieces is not None:
                holds.callback(session.hold(works))
            pieces = gather(session, works)


def works_under(nodes: Iterable[Node]) -> Iterator[Work]:
    """Give every work that `nodes` need, themselves included, once each."""
    seen = set()
    waiting = list(nodes)
    while waiting:
        node = waiting.pop()
        if isinstance(node, Derived) and node.key not in seen:
            seen.add(node.key)
            waiting += node.needs.values()
            if isinstance(node, Work):
                yield node
