"""A scenario file after parsing, before its numbers are understood. The values wait on disk, not in memory."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from ...engine.arrays import Floats, Ints
from ...engine.scenarios.names import standard_name
from .settings import Form


class Spool:
    """Rows of numbers in a temporary file that has no name, so none is left behind."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - open until close()
        self._shape = (0, 0)

    def __len__(self) -> int:
        return self._shape[0]

    def append(self, rows: Floats) -> None:
        if rows.size:
            self._file.write(np.ascontiguousarray(rows).data)
            self._shape = (len(self) + len(rows), rows.shape[1])

    def take(self, positions: Ints) -> Floats:
        self._file.flush()
        # Mapped anew each time, so that pages already read do not stay in this process.
        return np.asarray(np.memmap(self._file, np.float64, "r", shape=self._shape)[positions])

    def close(self) -> None:
        self._file.close()


@dataclass(frozen=True)
class Origin:
    """Where a series stands in the user's files."""

    file: str
    column: str
    """Empty when the series has the file to itself, with a column per month."""
    rows: Callable[[Ints, Ints], Ints]
    """The file's rows, for months and positions of scenarios."""

    def __str__(self) -> str:
        return f"{self.file}, column {self.column}" if self.column else self.file


@dataclass(frozen=True)
class RawSet:
    name: str
    numbers: Ints
    """Ascending."""
    origins: dict[str, Origin]
    """By standard name."""
    values: Callable[[Ints], dict[str, Floats]]
    """For positions of scenarios: each series as it is written, with a row per month and NaN for a bad cell."""
    notes: list[str]
    form: Form | None = None
    """What the layout itself says of its indices."""
    weights: Floats | None = None


def lacking(source: str, series: Sequence[str], needs: Mapping[str, str], key: str = "") -> list[str]:
    """A refusal for each series that is needed and not there."""
    problems = []
    for name, user in needs.items():
        if standard_name(name) not in series:
            near = get_close_matches(standard_name(name), series, 1, 0.75)
            mend = f' Did you mean "{near[0]}"?' if near else ""
            if key:
                mend += f' If it goes by another name, set {key}.columns = {{ {name} = "that name" }}'
            problems.append(
                f"{source}: no {name}, which {user} needs. It has {', '.join(series) or 'no series'}.{mend}"
            )
    return problems


def too_short(source: str, last: int, months: int) -> str:
    return (
        f"{source}: the scenarios are too short: they end at month {last:,}, and {months:,} months are needed. "
        "Give longer scenarios with a step of one month, or shorten the projection"
    )


def some(numbers: Ints) -> str:
    """The first few of many scenario numbers."""
    shown = ", ".join(str(number) for number in numbers[:5])
    return shown + (f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else "")
