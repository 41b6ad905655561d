"""The worker's side of a step: what an actor runs, and what it answers."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from .nodes import Node

# Called once in each actor. It gives the function that takes each step's message, two at a time in two threads.
Opener: TypeAlias = Callable[[], Callable[[Any], Any]]


class Missing(Exception):
    """Raised by a step that lacks the inputs with these keys. It runs again once they are restored."""

    def __init__(self, *keys: str) -> None:
        self.keys = keys


class Fatal(Exception):
    """Raised by a step with an error that no retry would mend. The driver raises that error itself."""

    def __init__(self, error: Exception) -> None:
        self.error = error


@dataclass(frozen=True)
class Done:
    value: Any


@dataclass(frozen=True)
class Blocked:
    keys: tuple[str, ...]
    cause: str = "an input was missing or damaged"


@dataclass(frozen=True)
class Refused:
    error: Exception


@dataclass(frozen=True)
class Failed:
    """The step raised an error. The error itself stays behind, as the driver may be unable to rebuild its class."""

    message: str
    error_type: str = ""
    trace: str = ""

    @property
    def cause(self) -> str:
        return f"{self.error_type}: {self.message}" if self.error_type else self.message


@dataclass(frozen=True)
class Lost:
    """The actor or its node is gone."""

    cause: str


@dataclass(frozen=True)
class Stuck:
    """The actor is alive, and the driver has stopped waiting for its answer."""

    cause: str


Reply: TypeAlias = Done | Blocked | Refused | Failed | Lost
Setback: TypeAlias = Blocked | Failed | Lost | Stuck


@dataclass(frozen=True)
class Placed:
    """The reply of an actor that was started, with the node that it is on."""

    node: Node
    reply: Reply


class Host:
    def open(self, opener: Opener) -> Reply:
        return _attempt(lambda: setattr(self, "_run", opener()))

    def run(self, message: Any) -> Reply:
        return _attempt(lambda: self._run(message))

    _run: Callable[[Any], Any]


def _attempt(action: Callable[[], Any]) -> Reply:
    try:
        return Done(action())
    except Missing as missing:
        return Blocked(missing.keys)
    except Fatal as fatal:
        return Refused(fatal.error)
    except Exception as error:
        trace = "".join(traceback.format_tb(error.__traceback__, limit=-6))
        return Failed(str(error), type(error).__name__, trace.rstrip())
