"""A worksheet as it is filled in. An input that was not given is NaN, and so is all that follows from it."""

import math
from dataclasses import dataclass, field
from typing import Literal

from ..worksheet import Line

MISSING = math.nan


def known(amount: float) -> float | None:
    return None if math.isnan(amount) else float(amount)


def greater(first: float, second: float) -> float:
    return MISSING if math.isnan(first + second) else max(first, second)


def lesser(first: float, second: float) -> float:
    return -greater(-first, -second)


@dataclass
class Working:
    lines: list[Line] = field(default_factory=list)

    def add(
        self,
        label: str,
        amount: float,
        note: str = "",
        *,
        needs: str = "",
        unit: Literal["money", "ratio", "count"] = "money",
        total: bool = False,
    ) -> float:
        """Write a line and give its amount back. `needs` names the input without which this line is missing."""
        if math.isnan(amount):
            earlier = (line.note.removeprefix("needs ") for line in self.lines if line.amount is None)
            keys = dict.fromkeys(key for note in earlier for key in note.split(", ") if key.startswith("["))
            note = "needs " + (needs or ", ".join(keys))
        self.lines.append(Line(label, known(amount), note, unit, total))
        return amount
