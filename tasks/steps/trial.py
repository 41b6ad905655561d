"""Times steps in this process on samples of their contracts, to tell what they would take in full."""

import time
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ...files.stored.pieces import Piece, decode, encode
from .fingerprint import fingerprint
from .work import Derived, InTurn, Node, Session, Shared, Staged, Work, replace_nodes

SAMPLE_ROWS = 3072  # of all the tables together
LEAST_SAMPLE_ROWS = 192  # of each
FEW_ROWS = 16


@dataclass(frozen=True)
class Use:
    """The time that a step takes, and the size of its piece."""

    seconds: float
    stored_bytes: float


class Trial(Session):
    """A session that keeps a sample of each table. Of other pieces, the first of each shape stands for the rest."""

    def __init__(self) -> None:
        self.staged_bytes = 0
        self._tables: dict[str, tuple[pa.Table, int]] = {}
        self._stand_ins: dict[str, Piece] = {}
        self._firsts: dict[object, Piece] = {}
        self._tables_under: dict[str, frozenset[str]] = {}
        self._values: dict[tuple[str, int], Any] = {}
        self._contents: dict[tuple[str, int], bytes] = {}

    def stage(self, piece: Piece) -> Staged:
        staged = Staged(fingerprint(piece))
        self.note(staged, piece)
        return staged

    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        with warnings.catch_warnings(action="ignore"):
            return iter([(work, self._value(work, SAMPLE_ROWS)) for work in works])

    def note(self, staged: Staged, piece: Piece) -> None:
        if staged.key in self._tables or staged.key in self._stand_ins:
            return
        if isinstance(piece, pa.Table):
            self.staged_bytes += piece.nbytes
            self._tables[staged.key] = sample_of(piece, SAMPLE_ROWS), len(piece)
        else:
            self.staged_bytes += sum(array.nbytes for array in piece.values())
            shape = tuple((name, array.shape) for name, array in piece.items())
            self._stand_ins[staged.key] = self._firsts.setdefault(shape, piece)

    def likeness(self, work: Work) -> str:
        """Give a hash that is the same for works that differ only in which scenarios they take."""

        def without_scenarios(node: Node) -> Any:
            return node.key if isinstance(node, Shared) else None

        settings = sorted(key for key, node in work.cached_inputs.items() if isinstance(node, Shared))
        # An amount, such as starting assets, changes what a step gives and not what it takes.
        arguments = [argument for argument in work.arguments if not isinstance(argument, float)]
        plain = replace_nodes(arguments, without_scenarios)
        return fingerprint((work.function, work.cost, plain, settings, sorted(self._tables_of(work))))

    def use_of(self, work: Work, tables: int) -> Use:
        """`tables` is how many share the sample. What grows with the rows is scaled up, and the rest is not."""
        sample = max(SAMPLE_ROWS // max(tables, 1), LEAST_SAMPLE_ROWS)
        lengths = [self._tables[key][1] for key in self._tables_of(work)]
        few, sampled = (sum(min(length, rows) for length in lengths) for rows in (FEW_ROWS, sample))
        # A sample may be a block that makes no sense, and its figures are thrown away.
        with warnings.catch_warnings(action="ignore"):
            self._time(work, FEW_ROWS)  # compiles
            use = self._time(work, sample)
            if sampled == sum(lengths):
                return use
            least = self._time(work, FEW_ROWS)
        further = (sum(lengths) - sampled) / (sampled - few)
        seconds = use.seconds + further * max(use.seconds - least.seconds, 0.0)
        # A ledger gains lines with the variety of its contracts, not with their number.
        growth = 0.0 if work.kind == "tile" else max(use.stored_bytes - least.stored_bytes, 0.0)
        return Use(seconds, use.stored_bytes + further * growth)

    def _time(self, work: Work, rows: int) -> Use:
        for needed in work.needs.values():
            self._content(needed, rows)
        for node in work.cached_inputs.values():
            if self._tables_of(node):
                self._value(node, rows)
        began = time.thread_time()
        content = self._contents[work.key, rows] = encode(work.key, self._call(work, rows))
        return Use(time.thread_time() - began, len(content))

    def _content(self, work: Work, rows: int) -> bytes:
        if (work.key, rows) not in self._contents:
            self._contents[work.key, rows] = encode(work.key, self._call(work, rows))
        return self._contents[work.key, rows]

    def _call(self, node: Derived, rows: int) -> Any:
        return node.function(*replace_nodes(node.arguments, lambda inner: self._value(inner, rows)))

    def _value(self, node: Node, rows: int) -> Any:
        """As on a worker, what is derived from contracts is kept for the next step, and scenarios are made anew."""
        if isinstance(node, Shared):
            return node.value
        if isinstance(node, Work):
            return decode(node.key, self._content(node, rows))
        if isinstance(node, InTurn):
            return (self._value(item, rows) for item in node.items)
        if not self._tables_of(node):
            return self._call(node, rows) if isinstance(node, Derived) else self._stand_ins[node.key]
        if (node.key, rows) not in self._values:
            self._values[node.key, rows] = (
                self._call(node, rows) if isinstance(node, Derived) else sample_of(self._tables[node.key][0], rows)
            )
        return self._values[node.key, rows]

    def _tables_of(self, node: Node) -> frozenset[str]:
        """Give the staged tables that a node reads itself, and not through a stored piece."""
        if not isinstance(node, Derived):
            return frozenset({node.key} if node.key in self._tables else ())
        if node.key not in self._tables_under:
            inputs = (inner for inner in node.inputs.values() if not isinstance(inner, Work))
            self._tables_under[node.key] = frozenset().union(*map(self._tables_of, inputs))
        return self._tables_under[node.key]


def sample_of(table: pa.Table, rows: int) -> pa.Table:
    """Give at most that many rows, from all over the table and in its order."""
    if len(table) <= rows:
        return table
    return table.take(np.sort(np.random.default_rng(0).choice(len(table), rows, replace=False)))
