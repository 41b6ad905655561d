"""The lines of a calculation, in the order an actuary follows them."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Line:
    label: str
    amount: float | None
    """None when an input is missing; `note` then says which."""
    note: str = ""
    """The formula or the rule's section."""
    unit: Literal["money", "ratio", "count"] = "money"
    total: bool = False
    """A figure that is filed, not a step towards one."""


@dataclass(frozen=True)
class Worksheet:
    basis: str
    title: str
    lines: tuple[Line, ...]
