"""A session that goes through a finished job again in this process, and changes nothing in its folder."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ...files.stored.pieces import Piece, encode
from ...files.stored.work_store import REQUESTS_AT_ONCE, WorkStore
from ..steps.fingerprint import fingerprint
from ..steps.jobs import works_under
from ..steps.work import Derived, InTurn, Node, Session, Shared, Staged, Work, replace_nodes


class NotStored(Exception):
    """A piece that the job kept is no longer there."""


@dataclass
class Replay(Session):
    """It takes pieces from `stored`, or without it computes them. What it stages or computes goes to `scratch`."""

    scratch: WorkStore
    stored: WorkStore | None = None
    seen: dict[str, dict[str, Work]] = field(default_factory=dict)
    """These are the stored works behind all that was asked for, by kind and key."""
    damaged: dict[str, Work] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._keys = set(self.stored.keys() if self.stored else ())

    def stage(self, piece: Piece) -> Staged:
        staged = Staged(fingerprint(piece))
        self.scratch.write(staged.key, encode(staged.key, piece))
        return staged

    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        waiting = iter(works)
        while batch := list(islice(waiting, REQUESTS_AT_ONCE)):
            for work in works_under(batch):
                if work.key in self._keys:
                    self.seen.setdefault(work.kind, {})[work.key] = work
            if self.stored and any(work.keep and work.key not in self._keys for work in batch):
                raise NotStored
            pieces = self.stored.read([work.key for work in batch]) if self.stored else {}
            for work in batch:
                yield work, pieces[work.key] if work.key in pieces else self._piece(work)

    def sample(self, tiles: int) -> list[Work]:
        """Draw stored steps that hold at least that many tiles, and one step of every other kind."""
        chosen = []
        for kind, works in sorted(self.seen.items()):
            wanted = tiles if kind == "tile" else 1
            for work in random.sample(list(works.values()), min(wanted, len(works))):
                if wanted > 0:
                    chosen.append(work)
                    wanted -= work.count
        return chosen

    def agrees(self, work: Work) -> bool:
        """Say whether a stored piece is, to the bit, what its step gives now."""
        stored = self._read(work)
        return stored is not None and fingerprint(stored) == fingerprint(self._evaluate(work, {}))

    def _read(self, work: Work) -> Piece | None:
        if self.stored is None or work.key not in self._keys:
            return None
        piece = self.stored.read([work.key]).get(work.key)
        if piece is None:
            self.damaged[work.key] = work
        return piece

    def _piece(self, work: Work) -> Piece:
        piece = self.scratch.read([work.key]).get(work.key)
        piece = self._read(work) if piece is None else piece
        if piece is None:
            piece = self._evaluate(work, {})
            self.scratch.write(work.key, encode(work.key, piece))
        return piece

    def _evaluate(self, step: Derived, values: dict[str, Any]) -> Any:
        """`values` lasts for one step, so that memory does not grow with the block."""

        def value_of(node: Node) -> Any:
            if isinstance(node, Shared):
                return node.value
            if isinstance(node, Work):
                return self._piece(node)
            if isinstance(node, InTurn):
                return (self._evaluate(item, dict(values)) for item in node.items)
            if not isinstance(node, Derived):
                return self.scratch.read([node.key])[node.key]
            if node.key not in values:
                values[node.key] = self._evaluate(node, values)
            return values[node.key]

        return step.function(*replace_nodes(step.arguments, value_of))
