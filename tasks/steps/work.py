"""Work as a graph of pure functions, each named by a hash of all that determines its result."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NotRequired, Protocol, TypeAlias, TypedDict, TypeVar, Unpack, overload

from ...files.stored.pieces import Piece as Piece
from .fingerprint import fingerprint

T = TypeVar("T")
Takes4: TypeAlias = Callable[[Any, Any, Any, Any], T]
Takes5: TypeAlias = Callable[[Any, Any, Any, Any, Any], T]
Takes6: TypeAlias = Callable[[Any, Any, Any, Any, Any, Any], T]
Takes7: TypeAlias = Callable[[Any, Any, Any, Any, Any, Any, Any], T]
Takes8: TypeAlias = Callable[[Any, Any, Any, Any, Any, Any, Any, Any], T]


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
    """A cheap result, such as a generated scenario batch. The worker that needs it makes it; it is never stored.

    `function` is at module level. Nodes may stand among `arguments` directly or inside lists, tuples and dicts.
    There is an overload for each number of arguments, so that a type checker finds one missing or surplus.
    """

    @overload
    def __init__(self, function: Callable[[], object], /) -> None: ...
    @overload
    def __init__(self, function: Callable[[Any], object], a: Any, /) -> None: ...
    @overload
    def __init__(self, function: Callable[[Any, Any], object], a: Any, b: Any, /) -> None: ...
    @overload
    def __init__(self, function: Callable[[Any, Any, Any], object], a: Any, b: Any, c: Any, /) -> None: ...
    @overload
    def __init__(self, function: Takes4[object], a: Any, b: Any, c: Any, d: Any, /) -> None: ...
    @overload
    def __init__(self, function: Takes5[object], a: Any, b: Any, c: Any, d: Any, e: Any, /) -> None: ...
    @overload
    def __init__(self, function: Takes6[object], a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, /) -> None: ...
    @overload
    def __init__(self, function: Takes7[object], a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, g: Any, /) -> None: ...
    @overload
    def __init__(
        self, function: Takes8[object], a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, g: Any, h: Any, /
    ) -> None: ...
    def __init__(self, function: Callable[..., Any], /, *arguments: Any) -> None:
        self.function = function
        self.arguments = arguments
        self.inputs: dict[str, Node] = {}
        self.key = fingerprint((function, replace_nodes(arguments, self._note)))

    @cached_property
    def needs(self) -> dict[str, "Work"]:
        """Give the works whose pieces this reads, directly or through values that are derived."""
        needs = {}
        for key, node in self.inputs.items():
            if isinstance(node, Work):
                needs[key] = node
            elif isinstance(node, Derived):
                needs |= node.needs
        return needs

    @cached_property
    def cached_inputs(self) -> dict[str, Node]:
        """Give the other nodes behind this one, which a worker keeps in memory for later steps."""
        cached: dict[str, Node] = {}
        for key, node in self.inputs.items():
            if not isinstance(node, Work):
                cached[key] = node
                if isinstance(node, Derived):
                    cached |= node.cached_inputs
        return cached

    def _note(self, node: Node) -> bytes:
        self.inputs[node.key] = node
        return node.key.encode()


class InTurn(Derived):
    """Derived values that are too large to hold together. A function receives an iterator that makes each in turn."""

    def __init__(self, items: Sequence[Derived]) -> None:
        super().__init__(iterate, list(items))
        self.items = items

    @cached_property
    def cached_inputs(self) -> dict[str, Node]:
        behind = (node for item in self.items for node in item.cached_inputs.values())
        return {node.key: node for node in behind if isinstance(node, Shared)}


def iterate(items: list[Any]) -> Iterator[Any]:
    return iter(items)


class About(TypedDict):
    """What is said of a work beside its function and arguments. None of it is part of the key."""

    kind: str
    """It is counted under this in the manifest."""
    label: str
    """It tells the user which contracts and scenarios a failure concerns."""
    cost: float
    """The cost is in contract-scenario-months or their equivalent."""
    keep: NotRequired[bool]
    """If false, the piece is removed once all that needs it is stored."""


class Work(Derived):
    """A step that runs on a worker and whose piece is stored."""

    count = 1
    """It stands for this many steps of its kind."""

    @overload
    def __init__(self, function: Callable[[], Piece], /, **about: Unpack[About]) -> None: ...
    @overload
    def __init__(self, function: Callable[[Any], Piece], a: Any, /, **about: Unpack[About]) -> None: ...
    @overload
    def __init__(self, function: Callable[[Any, Any], Piece], a: Any, b: Any, /, **about: Unpack[About]) -> None: ...
    @overload
    def __init__(
        self, function: Callable[[Any, Any, Any], Piece], a: Any, b: Any, c: Any, /, **about: Unpack[About]
    ) -> None: ...
    @overload
    def __init__(self, function: Takes4[Piece], a: Any, b: Any, c: Any, d: Any, /, **about: Unpack[About]) -> None: ...
    @overload
    def __init__(
        self, function: Takes5[Piece], a: Any, b: Any, c: Any, d: Any, e: Any, /, **about: Unpack[About]
    ) -> None: ...
    @overload
    def __init__(
        self, function: Takes6[Piece], a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, /, **about: Unpack[About]
    ) -> None: ...
    @overload
    def __init__(
        self, function: Takes7[Piece], a: Any, b: Any, c: Any, d: Any, e: Any, f: Any, g: Any, /, **about: Unpack[About]
    ) -> None: ...
    @overload
    def __init__(
        self,
        function: Takes8[Piece],
        a: Any,
        b: Any,
        c: Any,
        d: Any,
        e: Any,
        f: Any,
        g: Any,
        h: Any,
        /,
        **about: Unpack[About],
    ) -> None: ...
    def __init__(self, function: Callable[..., Any], /, *arguments: Any, **about: Unpack[About]) -> None:
        super().__init__(function, *arguments)
        self.kind, self.label, self.cost = about["kind"], about["label"], about["cost"]
        self.keep = about.get("keep", True)


def replace_nodes(value: Any, replacement: Callable[[Node], Any]) -> Any:
    if isinstance(value, Node):
        return replacement(value)
    if type(value) in (list, tuple):
        return type(value)([replace_nodes(item, replacement) for item in value])
    if type(value) is dict:
        return {name: replace_nodes(item, replacement) for name, item in value.items()}
    return value


class Session(Protocol):
    """Where work is done."""

    def stage(self, piece: Piece) -> Staged: ...

    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        """Give each work with its piece, in any order. Only what is not yet stored is computed.

        A generator is read only as fast as the workers need steps. Give the cost of its whole graph as
        `expected_cost`, or the time left is not known.
        """

    def hold(self, works: Iterable[Work]) -> Callable[[], None]:
        """Remove no piece that these works need, though it is not one to keep, until the function given is called."""
        return lambda: None

    def remember(self, name: str, note: str, staged: Sequence[Staged]) -> None:
        """Store what was staged from an input under a hash of that input, if the store outlives the session."""
        return None

    def recall(self, name: str) -> tuple[str, list[Staged]] | None:
        """Give what was remembered under `name`, if every piece of it is still sound."""
        return None


def gather(session: Session, works: Sequence[Work]) -> list[Any]:
    """Give the pieces of `works`, in their order."""
    pieces = {work.key: piece for work, piece in session.compute(works)}
    return [pieces[work.key] for work in works]


class InProcess(Session):
    """It does work here and stores none, for jobs too small to start a cluster for, such as `explain`."""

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
