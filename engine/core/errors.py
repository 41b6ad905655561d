"""Faults in the user's input, and the error that carries them."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto


class Topic(Enum):
    """The kinds of fault that a caller looks for, because it has more to say about them."""

    LATE_ISSUE_DATE = auto()
    SHORT_SCENARIOS = auto()


@dataclass(frozen=True)
class Advice:
    """A remedy that is to state a setting. A command that reads no run file needs other words for it."""

    setting: str
    in_run_file: str
    _: KW_ONLY
    as_flag: str = ""
    otherwise: str = ""
    """The remedy when the setting cannot be stated at all."""

    def worded(self, flags: Collection[str] | None) -> str:
        """Choose the words for a command that takes the settings in `flags`, or for a run file if that is None."""
        if flags is None:
            return self.in_run_file
        return self.as_flag if self.setting in flags else self.otherwise


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong: its problem, its remedy, and its place, which is a key or a cell of a file."""

    problem: str
    remedy: str | Advice = ""
    _: KW_ONLY
    file: str = ""
    key: str = ""
    row: int | None = None
    column: str = ""
    more_rows: int = 0
    """How many later rows have the same fault."""
    topic: Topic | None = None

    def __str__(self) -> str:
        row = "" if self.row is None else f"row {self.row:,}"
        place = ", ".join(filter(None, (self.file, self.key, row, self.column and f"column {self.column}")))
        remedy = self.remedy.in_run_file if isinstance(self.remedy, Advice) else self.remedy
        more = f" (and {self.more_rows:,} more row{'s' * (self.more_rows > 1)})" if self.more_rows else ""
        return (place and f"{place}: ") + self.problem + (remedy and f". {remedy}") + more


def as_fault(fault: Fault | str) -> Fault:
    """Take plain text as a fault whose problem says all that there is to say."""
    return Fault(fault) if isinstance(fault, str) else fault


class InputError(Exception):
    """Bad input. `problems` has a line for each of `faults`, which says where, what and how to mend it."""

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(map(as_fault, faults))
        self.problems = tuple(map(str, faults))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)
