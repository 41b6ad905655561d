"""A session for a job of several rounds that is done without a cluster or a results folder."""

from typing import Any

from ..steps.work import Derived, InProcess, Node, Work, replace_nodes


class Remembering(InProcess):
    """Holds in memory each piece that a run would store, so that a later round does not compute it again."""

    def __init__(self) -> None:
        super().__init__()
        self._kept: dict[str, Any] = {}

    def evaluate(self, node: Node) -> Any:
        if not isinstance(node, Derived):
            return super().evaluate(node)
        if node.key in self._kept:
            return self._kept[node.key]
        piece = node.function(*replace_nodes(node.arguments, self.evaluate))
        if isinstance(node, Work) and node.keep:
            self._kept[node.key] = piece
        return piece
