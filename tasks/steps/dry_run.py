"""A session for checking inputs and sizing work."""

from collections.abc import Iterable, Iterator
from typing import Any

from .work import Piece, Session, Staged, Work


class DryRun(Session):
    """It keeps nothing and computes nothing."""

    def __init__(self) -> None:
        self._staged = 0

    def stage(self, piece: Piece) -> Staged:
        self._staged += 1
        return Staged(str(self._staged))

    def compute(self, works: Iterable[Work], expected_cost: float | None = None) -> Iterator[tuple[Work, Any]]:
        raise RuntimeError("a dry run computes nothing")
