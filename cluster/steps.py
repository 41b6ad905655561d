"""Steps, and the order in which those that are ready are taken."""

import heapq
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

from .host import Setback
from .nodes import Node


@dataclass(frozen=True)
class Try:
    """A try of a step that came to nothing."""

    setback: Setback
    worker: int
    node: Node | None
    when: float


@dataclass(eq=False, slots=True)
class Step:
    """Work that gives the same result however often and wherever it runs."""

    key: str
    kind: str
    """Steps of one kind take about the same time for the same cost."""
    label: str
    cost: float
    inputs: tuple[str, ...]
    """These are the keys of what a worker keeps in memory after it has run this step."""
    payload: Any
    home: str | None = None
    """This names an input so large that a worker which has it should be given the other steps that read it."""

    # The scheduler's record.
    order: int = 0
    combines: bool = False
    waiting_for: int = 0
    dependents: list["Step"] = field(default_factory=list)
    done: bool = False
    sent: bool = False
    running: int = 0
    copied: bool = False
    tries: tuple[Try, ...] = ()

    def times(self, kind: type[Setback]) -> int:
        return sum(isinstance(tried.setback, kind) for tried in self.tries)


class ReadySteps:
    """Steps leave in about the order they were added to the graph, so few results wait to be combined."""

    def __init__(self) -> None:
        self._steps: dict[int, Step] = {}
        # Heaps of orders. One whose step has left is dropped when it comes to the top.
        self._all: list[int] = []
        self._by_input: dict[str, list[int]] = {}

    def __len__(self) -> int:
        return len(self._steps)

    def add(self, step: Step) -> None:
        self._steps[step.order] = step
        heapq.heappush(self._all, step.order)
        for key in _keys(step):
            heapq.heappush(self._by_input.setdefault(key, []), step.order)

    def take(self, recent: tuple[str, ...], held: Container[str], reach: int, home: str | None = None) -> Step:
        """Take the first step, or one at most `reach` later for which a worker has more of the inputs."""
        step = first = self._steps[self._all[0]]
        if first.home:
            at_home = self._by_input.get(home or "")
            step = self._steps[at_home[0]] if at_home and at_home[0] <= first.order + reach else first
        elif not first.combines:
            orders = {self._by_input[key][0] for key in recent if key in self._by_input}
            near = [self._steps[order] for order in sorted(orders) if order <= first.order + reach]
            step = max([first, *near], key=lambda step: sum(key in recent or key in held for key in step.inputs))
        del self._steps[step.order]
        self._prune(self._all)
        for key in _keys(step):
            if not self._prune(self._by_input[key]):
                del self._by_input[key]
        return step

    def _prune(self, orders: list[int]) -> list[int]:
        while orders and orders[0] not in self._steps:
            heapq.heappop(orders)
        return orders


def _keys(step: Step) -> tuple[str, ...]:
    """Give the keys by which a worker may be matched with this step."""
    return (step.home,) if step.home else step.inputs
