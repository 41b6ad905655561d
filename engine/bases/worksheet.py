"""A worksheet as it is filled in. An input that was not given is NaN, and so is all that follows from it."""

import math
from dataclasses import dataclass, field
from typing import Literal

from ..core.worksheet import Line, Worksheet

MISSING = math.nan


def known(amount: float) -> float | None:
    return None if math.isnan(amount) else float(amount)


def greater(first: float, second: float) -> float:
    return MISSING if math.isnan(first + second) else max(first, second)


def lesser(first: float, second: float) -> float:
    return -greater(-first, -second)


@dataclass
class WorksheetBuilder:
    lines: list[Line] = field(default_factory=list)
    _lacking: list[str] = field(default_factory=list, init=False)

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
            if needs and needs not in self._lacking:
                self._lacking.append(needs)
            note = "needs " + (needs or self._all_lacking())
        self.lines.append(Line(label, known(amount), note, unit, total))
        return amount

    def extend(self, other: "WorksheetBuilder") -> None:
        self.lines += other.lines
        self._lacking += [needs for needs in other._lacking if needs not in self._lacking]

    def finished(self, basis: str, title: str) -> Worksheet:
        return Worksheet(basis, title, tuple(self.lines))

    def _all_lacking(self) -> str:
        """A run file table is named once for the keys that follow it."""
        named = []
        last = ""
        for needs in self._lacking:
            table, _, key = needs.partition("] ")
            named.append(key if table == last else needs)
            last = table
        return ", ".join(named)
