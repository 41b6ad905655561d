"""What a worker does with a step: read its inputs, compute, and store the piece."""

import os
import socket
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from typing import Any
from weakref import WeakKeyDictionary

from ...cluster.errors import ClusterError
from ...cluster.host import Fatal, Missing
from ...engine.core.errors import InputError
from ...files import storage
from ...files.stored.folder_lock import latest_attempt
from ...files.stored.pieces import encode
from ...files.stored.work_store import WorkStore
from .code_version import code_version, versions
from .totals import Total, totals_of
from .work import Derived, InTurn, Node, Shared, Work, replace_nodes

CACHE_BYTES = 96 * 2**20
# Kept whatever their size, or a large input would be read again for each step.
ALWAYS_CACHED = 4
SETTINGS_CACHED = 48
SMALL_SHARE = 0.1
# Ray sends a reply this small directly. The driver reads a larger piece from the store.
LARGEST_REPLY_BYTES = 90_000
# Passed to workers that lack them. Credentials never are: each machine has its own.
_ENDPOINT_SETTINGS = ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "AWS_DEFAULT_REGION", "AWS_REGION")


@dataclass(slots=True)
class Read(Node):
    key: str
    cache: bool


@dataclass(slots=True)
class Setting(Node):
    key: str


@dataclass(slots=True)
class Call(Node):
    key: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


@dataclass(slots=True)
class Calls(Node):
    """This is an `InTurn` as a worker receives it."""

    key: str
    items: list[Call]


@dataclass(frozen=True)
class Order:
    """A step as a worker receives it. The call gives a piece for each key."""

    call: Call
    keys: tuple[str, ...]
    settings: dict[str, Any]
    """These are the values, by key, of the settings that the worker is not known to have."""
    cost: float
    reply_with_pieces: bool


@dataclass(frozen=True)
class Receipt:
    seconds: float
    """Computing took this long, by the clock."""
    cpu_seconds: float
    """The whole step took this much CPU time, with reading and storing."""
    stored_bytes: int
    peak_memory: int
    contents: dict[str, bytes]
    """These are the pieces, by key, that were asked for and are small."""


# Many steps take the same values in turn, and shortening them anew would be most of the driver's work.
_shortened: WeakKeyDictionary[InTurn, Calls] = WeakKeyDictionary()


def order_for(
    works: Sequence[Work], held: Container[str], is_wanted_again: Callable[[str], bool], reply_with_pieces: bool
) -> Order:
    """Cut a work, or totals of the same parts, from their graph, for a worker that has the settings `held`."""

    def shorten(node: Node) -> Node:
        if isinstance(node, Shared):
            return Setting(node.key)
        if isinstance(node, Work):
            return Read(node.key, is_wanted_again(node.key))
        if isinstance(node, InTurn):
            if node not in _shortened:
                _shortened[node] = Calls(node.key, [as_call(item) for item in node.items])
            return _shortened[node]
        return as_call(node) if isinstance(node, Derived) else Read(node.key, True)

    def as_call(node: Derived) -> Call:
        return Call(node.key, node.function, replace_nodes(node.arguments, shorten))

    totals = [work for work in works if isinstance(work, Total)]
    whole = totals_of(totals) if len(works) > 1 else works[0]
    unsent = (node for key, node in whole.cached_inputs.items() if key not in held)
    settings = {node.key: node.value for node in unsent if isinstance(node, Shared)}
    keys = tuple(work.key for work in works)
    return Order(as_call(whole), keys, settings, sum(work.cost for work in works), reply_with_pieces)


def endpoint_settings() -> dict[str, str]:
    return {name: os.environ[name] for name in _ENDPOINT_SETTINGS if name in os.environ}


class Worker:
    """It is called from two threads, so that one step reads or stores while another computes."""

    def __init__(self, out: str, token: str, driver_versions: dict[str, str], endpoint: dict[str, str]) -> None:
        for name, value in endpoint.items():
            os.environ.setdefault(name, value)
        _check_code(driver_versions)
        _check_folder(out, token)
        self._store = WorkStore(out, code_version())
        self._values = _Cache(CACHE_BYTES, _bytes_in)
        self._settings = _Cache(SETTINGS_CACHED, lambda _: 1)
        # The inputs of the last values made in turn, whatever their size. The next such step is likely to be theirs.
        self._home: dict[str, Any] = {}
        self._computing = threading.Lock()
        self._current: tuple[object, float] = (None, 0.0)

    def __call__(self, order: Order) -> Receipt:
        cpu_began = time.thread_time()
        try:
            values = self._inputs(order)
            with self._turn(order.call, order.cost):
                began = time.perf_counter()
                result = self._evaluate(order.call, values)
                seconds = time.perf_counter() - began
            pieces = zip(order.keys, result if len(order.keys) > 1 else [result], strict=True)
            contents = {key: encode(key, piece) for key, piece in pieces}
            for key, content in contents.items():
                self._store.write(key, content)
        except InputError as error:
            raise Fatal(error) from None
        stored_bytes = sum(map(len, contents.values()))
        is_sent = order.reply_with_pieces and stored_bytes <= LARGEST_REPLY_BYTES
        return Receipt(
            seconds, time.thread_time() - cpu_began, stored_bytes, _peak_memory(), contents if is_sent else {}
        )

    @contextmanager
    def _turn(self, call: Call, cost: float) -> Iterator[None]:
        """One step computes at a time, but a small one of another function, such as a sum, need not wait for a tile."""
        function, current_cost = self._current
        if function != call.function and cost < SMALL_SHARE * current_cost:
            yield
            return
        with self._computing:
            self._current = call.function, cost
            try:
                yield
            finally:
                self._current = None, 0.0

    def _inputs(self, order: Order) -> dict[str, Any]:
        """Fetch all that the call needs, but for what must be derived."""
        values = {key: self._settings.add(key, value) for key, value in order.settings.items()}
        lacking: dict[str, Node] = {}
        home, new_home = self._home, set()
        waiting: list[Node] = []
        replace_nodes(order.call.arguments, waiting.append)
        for node in waiting:
            if node.key in values:
                continue
            if node.key in home:
                values[node.key] = home[node.key]
            elif cached := (self._settings if isinstance(node, Setting) else self._values).get(node.key):
                values[node.key] = cached[0]
            elif isinstance(node, Call):
                replace_nodes(node.arguments, waiting.append)
            elif isinstance(node, Calls):
                leaves = list(leaves_of(node))
                new_home |= {leaf.key for leaf in leaves if isinstance(leaf, Read)}
                waiting += leaves
            else:
                lacking[node.key] = node
        reads = {key: node for key, node in lacking.items() if isinstance(node, Read)}
        for key, piece in self._store.read(list(reads)).items():
            values[key] = self._values.add(key, piece) if reads[key].cache and key not in new_home else piece
        if missing := [key for key in lacking if key not in values]:
            raise Missing(*missing)
        if new_home:
            self._home = {key: values[key] for key in new_home}
        return values

    def _evaluate(self, call: Call, values: dict[str, Any], cache: bool = True) -> Any:
        def value_of(node: Node) -> Any:
            if isinstance(node, Calls):
                return (self._evaluate(item, dict(values), cache=False) for item in node.items)
            if isinstance(node, Call) and node.key not in values:
                cached = self._values.get(node.key)  # the step before this one may just have made it
                value = cached[0] if cached else self._evaluate(node, values, cache)
                values[node.key] = self._values.add(node.key, value) if cache else value
            return values[node.key]

        return call.function(*replace_nodes(call.arguments, value_of))


def leaves_of(root: Node) -> Iterator[Node]:
    """Give what is read or sent for a node of an order."""
    waiting = [root]
    for node in waiting:
        if isinstance(node, Calls):
            waiting += node.items
        elif isinstance(node, Call):
            replace_nodes(node.arguments, waiting.append)
        else:
            yield node


class _Cache:
    """It drops the values that were used longest ago."""

    def __init__(self, budget: int, weigh: Callable[[Any], int]) -> None:
        self._room, self._weigh = budget, weigh
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: str) -> tuple[Any, int] | None:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
            return self._entries.get(key)

    def add(self, key: str, value: Any) -> Any:
        weight = self._weigh(value)
        with self._lock:
            if key not in self._entries:
                self._entries[key] = (value, weight)
                self._room -= weight
            self._entries.move_to_end(key)
            while self._room < 0 and len(self._entries) > ALWAYS_CACHED:
                self._room += self._entries.popitem(last=False)[1][1]
            return self._entries[key][0]


def _bytes_in(value: Any) -> int:
    if hasattr(value, "nbytes"):
        return int(value.nbytes) + 100
    if isinstance(value, dict):
        value = list(value.values())
    elif is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    elif hasattr(value, "__dict__") and not callable(value):
        return sys.getsizeof(value) + sum(getattr(item, "nbytes", 100) for item in vars(value).values())
    return sys.getsizeof(value) + (sum(map(_bytes_in, value)) if isinstance(value, list | tuple) else 0)


def _peak_memory() -> int:
    import resource  # here, so that Windows, which lacks it, can import this module and be told what it needs

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _check_code(driver: dict[str, str]) -> None:
    if differences := [
        f"{name} {versions().get(name)} (the driver has {version})"
        for name, version in driver.items()
        if versions().get(name) != version
    ]:
        raise Fatal(
            ClusterError(
                f"The worker on {socket.gethostname()} has other code than the driver, so it could give other numbers: "
                f"{', '.join(differences)}. Install the same seriatim and libraries on every node, and do not change "
                "them during a run."
            )
        )


def _check_folder(out: str, token: str) -> None:
    worker = f"the worker on {socket.gethostname()}"
    try:
        if latest_attempt(out)[1].get("token") == token:
            return
    except InputError as error:
        raise Fatal(InputError(*(f"{problem} (for {worker})" for problem in error.problems))) from None
    except PermissionError:
        pass
    mend = (
        "Give every node the driver's AWS settings"
        if storage.is_url(out)
        else "Give --out an s3:// URL, or a folder that every node mounts at this path"
    )
    raise Fatal(InputError(f"{out}: {worker} cannot see this folder. {mend}"))
