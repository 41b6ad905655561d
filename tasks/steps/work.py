"""Work as a graph of pure functions, each named by a hash of all that determines its result."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol

from ...files.stored.pieces import Piece as Piece
from .fingerprint import fingerprint


class Node:
    """Something that an argument of `Work` stands for. The function receives the value itself."""

    key: str


class Staged(Node):
    """An input that the driver stored, named by its content. `Session.stage` makes one."""

    def __init__(self, key: str) -> None:
        self.key = key


class Shared(Node):
    """Settings that many steps take, such as a model: hashed once, and sent to each worker once."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.key = fingerprint(value)


class Derived(Node):
    """A cheap result, such as a generated block of scenarios. The worker that needs it makes it; it is never stored.

    `function` is at module level. Nodes may stand among `arguments` directly or inside lists, tuples and dicts.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.function = function
        self.arguments = arguments
        self.inputs: dict[str, Node] = {}
        self.key = fingerprint((function, replace_nodes(arguments, self._note)))

    def _note(self, node: Node) -> bytes:
        self.inputs[node.key] = node
        return node.key.encode()


class Work(Derived):
    """A step that runs on a worker and whose piece is stored.

    `kind` is counted in the manifest. `label` tells the user which contracts and scenarios a failure concerns.
    `cost` is in contract-scenario-months or their equivalent. Without `keep`, the piece is removed once all that
    needs it is stored. None of these is part of the key.
    """

    def __init__(
        self,
        function: Callable[..., Piece],
        *arguments: Any,
        kind: str,
        label: str,
        cost: float,
        keep: bool = True,
    ) -> None:
        super().__init__(function, *arguments)
        self.kind, self.label, self.cost, self.keep = kind, label, cost, keep


def replace_nodes(value: Any, replacement: Callable[[Node], Any]) -> Any:
    if isinstance(value, Node):
        return replacement(value)
    if type(value) in (list, tuple):
        return type(value)(replace_nodes(item, replacement) for item in value)
    if type(value) is dict:
        return {name: replace_nodes(item, replacement) for name, item in value.items()}
    return value


class Session(Protocol):
    """Where work is done."""

    def stage(self, piece: Piece) -> Staged: ...

    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        """Each work with its piece, in any order. Only what is not yet stored is computed.

        A generator is read only as fast as the workers need steps. Give the cost of its whole graph as
        `expected_cost`, or the time left is not known.
        """


def gather(session: Session, works: Sequence[Work]) -> list[Any]:
    """The pieces of `works`, in their order."""
    pieces = {work.key: piece for work, piece in session.compute(works)}
    return [pieces[work.key] for work in works]


class InProcess:
    """Does work here and stores none, for jobs too small to start a cluster for, such as `explain`."""

    def __init__(self) -> None:
        self._staged: dict[str, Piece] = {}

    def stage(self, piece: Piece) -> Staged:
        staged = Staged(fingerprint(piece))
        self._staged[staged.key] = piece
        return staged

    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        for work in works:
            yield work, self.evaluate(work)

    def evaluate(self, node: Node) -> Any:
        values: dict[str, Any] = {}

        def value_of(node: Node) -> Any:
            if isinstance(node, Shared):
                return node.value
            if not isinstance(node, Derived):
                return self._staged[node.key]
            if node.key not in values:
                values[node.key] = node.function(*replace_nodes(node.arguments, value_of))
            return values[node.key]

        return value_of(node)
