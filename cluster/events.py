"""What befalls a run, for its log and its user."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal[
    "started",
    "ended",
    "notice",
    "node_joined",
    "node_avoided",
    "start_failed",
    "worker_lost",
    "retry",
    "second_copy",
    "damaged",
]


@dataclass(frozen=True)
class Event:
    kind: Kind
    text: str
    """One line that says it all to a person. The other fields repeat its parts for a program."""
    step: str | None = None
    worker: int | None = None
    node: str | None = None
    cause: str | None = None


Log: TypeAlias = Callable[[Event], None]
