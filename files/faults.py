"""Everything that is wrong with a run's inputs, gathered so that the user hears of it all at once."""

import errno
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import NoReturn

import numpy as np
import pyarrow as pa

from ..engine.core.arrays import Ints
from ..engine.core.errors import Advice, Fault, InputError, Topic, as_fault

_BAD_ROWS = pa.schema({"file": pa.string(), "row": pa.int64(), "column": pa.string(), "problem": pa.string()})
# Wording a million bad cells one by one would take longer than reading the file.
_WORDED_ROWS = 10_000
# A full disk or a failing server is not the fault of the path.
_WRONG_PLACE = (FileExistsError, FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Return what a misspelt word was probably meant to be."""
    lowered = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.strip().lower()[:100], lowered, n=1, cutoff=0.65)
    return lowered[close[0]] if close else None


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """Return the remedy for an unknown name: the choice that it is close to, or else `otherwise`."""
    close = nearest(word, choices)
    return f'Did you mean "{close}"?' if close else otherwise


def unknown_names(key: str, kind: str, names: Iterable[str], known: Collection[str]) -> Iterator[str]:
    """Yield a line for each of the `names` listed under `key` that is not `known`."""
    otherwise = f"Choose from {', '.join(known)}" if known else "Remove it"
    for name in names:
        if name not in known:
            yield f'{key}: there is no {kind} "{name}". {did_you_mean(name, known, otherwise)}'


@contextmanager
def writing_to(location: str, argument: str) -> Iterator[None]:
    """Treat a place that cannot be written as bad input. `argument` is the flag or argument that named it."""
    try:
        yield
    except OSError as error:
        if not isinstance(error, _WRONG_PLACE) and error.errno != errno.EROFS:
            raise
        reason = "a file has the name of a folder" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(Fault(f"cannot write there ({reason})", f"Give another {argument}", file=location)) from None


@dataclass
class _BadRows:
    """The rows of one file that have one kind of fault in one column."""

    file: str
    column: str
    rows: list[Ints] = field(default_factory=list)
    worded: list[Fault] = field(default_factory=list)

    def summary(self) -> Fault:
        more = sum(map(len, self.rows)) - 1
        return replace(self.worded[0], file=self.file, row=int(self.rows[0][0]), column=self.column, more_rows=more)

    def table(self) -> pa.Table:
        rows = np.concatenate(self.rows)
        rest = pa.repeat(f"the same fault as row {rows[0]:,}", len(rows) - len(self.worded))
        problems = pa.chunked_array([pa.array(map(str, self.worded)), rest])
        files, columns = pa.repeat(self.file, len(rows)), pa.repeat(self.column, len(rows))
        return pa.table([files, rows, columns, problems], schema=_BAD_ROWS)


class Faults:
    """Faults stop the run; warnings are shown and recorded.

    A command that reads no run file gives `flags`, the settings that it takes as flags, so that no remedy names a key.
    """

    def __init__(self, flags: Collection[str] | None = None) -> None:
        self.flags = flags
        self.warnings: list[str] = []
        self._recorded: dict[object, Fault | _BadRows] = {}

    def __len__(self) -> int:
        return len(self._recorded)

    def __iter__(self) -> Iterator[Fault]:
        return (fault.summary() if isinstance(fault, _BadRows) else fault for fault in self._recorded.values())

    @property
    def problems(self) -> list[str]:
        return list(map(str, self))

    def has(self, topic: Topic) -> bool:
        return any(fault.topic is topic for fault in self)

    def worded(self, fault: Fault | str) -> Fault:
        """Return the fault with a remedy that this user can follow."""
        fault = as_fault(fault)
        return replace(fault, remedy=fault.remedy.worded(self.flags)) if isinstance(fault.remedy, Advice) else fault

    def add(self, *faults: Fault | str) -> None:
        self._recorded |= {str(fault): fault for fault in map(self.worded, faults)}

    def add_rows(
        self, file: str, column: str, rows: Ints, describe: Callable[[int], Fault | str], kind: object
    ) -> None:
        """`describe` words the n-th of `rows`. Rows of one file, column and kind share a line, across batches too."""
        if len(rows):
            bad = self._recorded.setdefault((file, column, kind), _BadRows(file, column))
            assert isinstance(bad, _BadRows)
            bad.rows.append(rows)
            bad.worded += (self.worded(describe(n)) for n in range(min(len(rows), _WORDED_ROWS - len(bad.worded))))

    def warn(self, *warnings: Fault | str) -> None:
        for line in map(str, map(self.worded, warnings)):
            if line not in self.warnings:
                self.warnings.append(line)

    def raise_any(self) -> None:
        if self._recorded:
            self.stop()

    def stop(self, *faults: Fault | str) -> NoReturn:
        """Raise a fault after which reading cannot go on, with all that were recorded before it."""
        self.add(*faults)
        raise InputError(*self)

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Record an InputError raised inside the block, so that the next file is still checked."""
        try:
            yield
        except InputError as error:
            known = set(self.problems)
            self.add(*(fault for fault in error.faults if str(fault) not in known))

    def bad_rows(self) -> pa.Table:
        """Return a line for every bad cell, in the order of the files and their rows."""
        tables = [bad.table() for bad in self._recorded.values() if isinstance(bad, _BadRows)]
        order = [("file", "ascending"), ("row", "ascending")]
        return pa.concat_tables([_BAD_ROWS.empty_table(), *tables]).sort_by(order)
