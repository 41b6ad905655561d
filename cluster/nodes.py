"""Which nodes are sick, so that no worker is placed on them."""

import time
from collections import Counter
from dataclasses import dataclass

STRIKES_OF_A_SICK_NODE = 3
# Shorter than the wait for workers after which a run gives up, so that a node which has recovered is tried first.
AVOIDED_SECONDS = 600.0


@dataclass(frozen=True)
class Node:
    """A machine or pod of the cluster."""

    id: str
    host: str

    def __str__(self) -> str:
        return f"{self.host} ({self.id[:8]})"


class Health:
    """A failure counts against a node only once the same step has succeeded on another, which clears the step."""

    def __init__(self) -> None:
        self._strikes: Counter[Node] = Counter()
        self._avoided_until: dict[Node, float] = {}

    @property
    def avoided(self) -> list[Node]:
        now = time.monotonic()
        return [node for node, until in self._avoided_until.items() if until > now]

    def avoid(self, node: Node) -> None:
        self._avoided_until[node] = time.monotonic() + AVOIDED_SECONDS
        self.clear(node)

    def clear(self, node: Node) -> None:
        self._strikes.pop(node, None)

    def strike(self, node: Node) -> bool:
        """Count a failure against a node, and say whether it is now known to be sick."""
        self._strikes[node] += 1
        return self._strikes[node] >= STRIKES_OF_A_SICK_NODE
