"""The sections on variants of a valuation: the grid with its estimates, and sensitivities."""

from collections.abc import Iterator
from typing import Any

from .blocks import Unshown


def grid(tables: Unshown) -> Iterator[Any]:
    yield from ()


def sensitivities(tables: Unshown) -> Iterator[Any]:
    yield from ()
