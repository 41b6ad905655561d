"""A scenario file after parsing, before its numbers are understood. The values wait on disk, not in memory."""

import tempfile
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...engine.core.arrays import Floats, Ints
from ...engine.core.errors import Advice, Fault, Topic
from ...engine.scenarios.names import is_yield, standard_name
from ..faults import Faults, did_you_mean
from .settings import Form, ScenarioSource

FileLayout = Literal["long", "goes", "academy"]


@dataclass(frozen=True)
class Request:
    """What is asked of a source of scenarios."""

    source: ScenarioSource
    key: str
    """The source's table in the run file."""
    months: int
    needs: Mapping[str, str]
    """Each series that must be there, and who needs it."""
    or_fewer: bool = False
    """A file that ends before `months` will do."""
    given: Any = None
    """A table that stands in for the file."""

    @property
    def needed(self) -> set[str]:
        return {standard_name(name) for name in self.needs}

    def lacking(self, name: str, series: Collection[str]) -> list[Fault]:
        """Return a refusal for each series that is needed and not there."""
        problems = []
        for need, user in self.needs.items():
            if standard_name(need) not in series:
                close = "" if is_yield(need) else did_you_mean(need, series)
                held = f"It has {', '.join(series) or 'none'}. {close}".rstrip()
                rename = f"{held} If it goes by another name,"
                mapping = f'set columns = {{ {need} = "that name" }} under [{self.key}]'
                mend = Advice("columns", f"{rename} {mapping}", otherwise=f"{rename} rename it")
                problem = f"no {need}, which {user} needs"
                problems.append(Fault(problem, held if self.source.generate else mend, file=name))
        return problems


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
    layout: FileLayout
    numbers: Ints
    """The scenarios' numbers, in ascending order."""
    origins: dict[str, Origin]
    """Where each series stands, by its standard name."""
    values: Callable[[Ints], dict[str, Floats]]
    """For positions of scenarios: each series as it is written, with a row per month and NaN for a bad cell."""
    notes: list[str]
    form: Form | None = None
    """What the layout itself says of its indices."""
    weights: Floats | None = None


def too_short(file: str, last: int, months: int) -> Fault:
    problem = f"the scenarios are too short: they end at month {last:,}, and {months:,} months are needed"
    mend = "Give longer scenarios with a step of one month, or shorten the projection"
    return Fault(problem, mend, file=file, topic=Topic.SHORT_SCENARIOS)


def unusable(series: str, faults: Faults) -> str:
    return f"{series} is left out, as nothing needs it. Remove it, or mend this fault: {faults.problems[0]}"


def first_few(numbers: Ints) -> str:
    """Return the first few of many scenario numbers."""
    shown = ", ".join(str(number) for number in numbers[:5])
    return shown + (f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else "")
