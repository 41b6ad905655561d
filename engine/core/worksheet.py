"""The lines of a calculation, in the order an actuary follows them."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Line:
    label: str
    amount: float | None
    """This is None when an input is missing, and `note` then says which."""
    note: str = ""
    """This gives the formula or the rule's section."""
    unit: Literal["money", "ratio", "count"] = "money"
    total: bool = False
    """This is true for a figure that is filed, and false for a step towards one."""


@dataclass(frozen=True)
class Worksheet:
    basis: str
    title: str
    lines: tuple[Line, ...]
