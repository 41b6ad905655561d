"""Sums of many parts, which may be made in one step or in several. The key and the bits are the same either way.

Parts are added in runs of `fan_in`, and then the runs are added. A step that makes a whole total stores no part.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from .work import Derived, InTurn, Node, Piece, Staged, Work

Add = Callable[[Iterable[Any]], Any]


@dataclass(frozen=True)
class Part:
    """Its piece is `function(*arguments, *case.arguments)`, and costs `cost` × `case.size`."""

    function: Callable[..., Piece]
    arguments: tuple[Any, ...]
    label: str
    cost: float


@dataclass(frozen=True)
class Case:
    """Every part of one total is given a case's arguments last. A scenario batch is a case."""

    arguments: tuple[Any, ...]
    label: str
    size: float
    cost_to_add: float
    """This is the cost of reading one stored part and adding it."""


class Parts(InTurn):
    """They are hashed once, however many cases they are totalled for. `add` sums pieces in the order given."""

    def __init__(self, parts: Sequence[Part], add: Add, fan_in: int, kind: str) -> None:
        super().__init__([Derived(_bound, part.function, part.arguments) for part in parts])
        self.parts, self.add, self.fan_in, self.kind = parts, add, fan_in, kind
        self.cost = sum(part.cost for part in parts)

    def total(self, case: Case, keep: bool) -> Work:
        if len(self.parts) > 1:
            return Total(self, case, keep)
        (part,) = self.parts
        label, cost = _label(part.label, case), part.cost * case.size
        return Work(part.function, *part.arguments, *case.arguments, kind=self.kind, label=label, cost=cost, keep=keep)

    @cached_property
    def shares(self) -> list["Parts"]:
        """Split the parts into their runs or, if they are one run, into single parts."""
        length = self.fan_in if len(self.parts) > self.fan_in else 1
        starts = range(0, len(self.parts), length)
        return [Parts(self.parts[start : start + length], self.add, self.fan_in, self.kind) for start in starts]

    @cached_property
    def home(self) -> str | None:
        """Give the key of the first staged input, which stands for them all."""
        return next(_staged_under(self), None)


class Total(Work):
    """The sum of the parts for one case."""

    def __init__(self, parts: Parts, case: Case, keep: bool) -> None:
        label = _label(f"{parts.parts[0].label} and {len(parts.parts) - 1} more after them", case)
        arguments = (parts.add, parts.fan_in, parts, case.arguments)
        super().__init__(_total, *arguments, kind=parts.kind, label=label, cost=parts.cost * case.size, keep=keep)
        self.parts, self.case, self.count = parts, case, len(parts.parts)
        self.as_sum: Work | None = None
        """This is set once the total is divided."""

    def divide(self) -> Work:
        """Give a step that makes the same piece by adding the stored totals of its shares."""
        if self.as_sum is None:
            shares = [share.total(self.case, keep=False) for share in self.parts.shares]
            cost = len(shares) * self.case.cost_to_add
            self.as_sum = Work(self.parts.add, shares, kind="sum", label=self.label, cost=cost, keep=self.keep)
            self.as_sum.key = self.key
        return self.as_sum


def totals_of(totals: Sequence[Total]) -> Derived:
    """Join several totals of the same parts, so that what a part derives is made once for them all."""
    parts = totals[0].parts
    return Derived(_totals, parts.add, parts.fan_in, parts, [total.case.arguments for total in totals])


def _bound(function: Callable[..., Piece], arguments: tuple[Any, ...]) -> Callable[..., Piece]:
    return partial(function, *arguments)


def _total(add: Add, fan_in: int, parts: Iterable[Callable[..., Piece]], case: tuple[Any, ...]) -> Piece:
    return _totals(add, fan_in, parts, [case])[0]


def _totals(add: Add, fan_in: int, parts: Iterable[Callable[..., Piece]], cases: list[tuple[Any, ...]]) -> list[Piece]:
    runs: list[list[Piece]] = [[] for _ in cases]
    for position, part in enumerate(parts):
        for sums, case in zip(runs, cases, strict=True):
            earlier = [sums.pop()] if position % fan_in else []
            sums.append(add([*earlier, part(*case)]))
    return [add(sums) for sums in runs]


def _label(parts: str, case: Case) -> str:
    return f"{parts}, {case.label}" if case.label else parts


def _staged_under(node: Node) -> Iterator[str]:
    if isinstance(node, Staged):
        yield node.key
    elif isinstance(node, Derived) and not isinstance(node, Work):
        for inner in node.inputs.values():
            yield from _staged_under(inner)
