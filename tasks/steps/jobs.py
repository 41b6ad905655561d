"""Calculations that wait on the cluster, written as straight-line code.

A job is a generator: it yields the works that it needs next, is sent their pieces in the same order, and returns its
result. Jobs run `together` share each round, so the cluster stays full and work that they have in common is done once.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

from .work import Derived, Node, Session, Work, gather, replace_nodes

T = TypeVar("T")
Job: TypeAlias = Generator[Sequence[Work], list[Any], T]


def together(jobs: Iterable[Job[Any]]) -> Job[list[Any]]:
    """The jobs' results, in their order."""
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
    while True:
        try:
            works = job.send(pieces)
        except StopIteration as finished:
            result: T = finished.value
            return result
        pieces = gather(session, works)


def works_under(nodes: Iterable[Node]) -> Iterator[Work]:
    """Every work that `nodes` need, themselves included, once each."""
    seen = set()
    waiting = list(nodes)
    while waiting:
        node = waiting.pop()
        if isinstance(node, Derived) and node.key not in seen:
            seen.add(node.key)
            replace_nodes(node.arguments, waiting.append)
            if isinstance(node, Work):
                yield node
