"""The worker's side of a step: what an actor runs, and what it answers."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

# Called once in each actor. It gives the function that takes each step's message, two at a time in two threads.
Opener: TypeAlias = Callable[[], Callable[[Any], Any]]


class Missing(Exception):
    """Raised by a step that lacks the inputs with these keys. It runs again once they are restored."""


class Fatal(Exception):
    """Raised by a step with an error that no retry would mend. The driver raises that error itself."""


@dataclass(frozen=True)
class Done:
    value: Any


@dataclass(frozen=True)
class Blocked:
    keys: tuple[str, ...]


@dataclass(frozen=True)
class Refused:
    error: Exception


@dataclass(frozen=True)
class Failed:
    cause: str


@dataclass(frozen=True)
class Lost:
    """The actor or its node is gone."""

    cause: str


Reply: TypeAlias = Done | Blocked | Refused | Failed | Lost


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
        return Blocked(missing.args)
    except Fatal as fatal:
        return Refused(fatal.args[0])
    except Exception as error:
        where = "".join(traceback.format_tb(error.__traceback__, limit=-6))
        return Failed(f"{type(error).__name__}: {error}\n{where.rstrip()}")
