"""Everything that is wrong with a run's inputs, gathered so that the user hears of it all at once."""

import errno
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NoReturn

import numpy as np
import pyarrow as pa

from ..engine.core.arrays import Ints
from ..engine.core.errors import InputError

_BAD_ROWS = pa.schema({"file": pa.string(), "row": pa.int64(), "column": pa.string(), "problem": pa.string()})
# Wording a million bad cells one by one would take longer than reading the file.
_WORDED_ROWS = 10_000
# A full disk or a failing server is not the fault of the path.
_WRONG_PLACE = (FileExistsError, FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """What a misspelt word was probably meant to be."""
    lowered = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.strip().lower()[:100], lowered, n=1, cutoff=0.65)
    return lowered[close[0]] if close else None


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """Return the remedy for an unknown name: the choice that it is close to, or else `otherwise`."""
    close = nearest(word, choices)
    return f'Did you mean "{close}"?' if close else otherwise


def unknown_names(key: str, kind: str, names: Iterable[str], known: Iterable[str]) -> Iterator[str]:
    """Yield a fault for each of the `names` listed under `key` that is not `known`."""
    choices = list(known)
    for name in names:
        if name not in choices:
            yield f'{key}: there is no {kind} "{name}". {did_you_mean(name, choices, "Remove it")}'


def locate(file: str, row: int, column: str, problem: str, count: int = 1) -> str:
    """One line for `count` rows that share a problem."""
    place = f"{file}, row {row:,}" + (f", column {column}" if column else "")
    more = f" (and {count - 1:,} more row{'s' * (count > 2)})" if count > 1 else ""
    return f"{place}: {problem}{more}"


@contextmanager
def writing_to(location: str, argument: str) -> Iterator[None]:
    """A place that cannot be written is bad input. `argument` is what the user gave it as."""
    try:
        yield
    except OSError as error:
        if not isinstance(error, _WRONG_PLACE) and error.errno != errno.EROFS:
            raise
        reason = "a file has the name of a folder" if isinstance(error, FileExistsError) else error.strerror or error
        raise InputError(f"{location}: cannot write there ({reason}). Give another {argument}") from None


@dataclass
class _BadRows:
    """The rows of one file that have one kind of fault in one column."""

    file: str
    column: str
    batches: list[Ints] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return locate(self.file, self.batches[0][0], self.column, self.problems[0], sum(map(len, self.batches)))

    def table(self) -> pa.Table:
        rows = np.concatenate(self.batches)
        rest = pa.repeat(f"the same fault as row {rows[0]:,}", len(rows) - len(self.problems))
        problems = pa.chunked_array([pa.array(self.problems), rest])
        return pa.table(
            [pa.repeat(self.file, len(rows)), rows, pa.repeat(self.column, len(rows)), problems], schema=_BAD_ROWS
        )


class Faults:
    """Faults stop the run; warnings are shown and recorded."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._found: dict[object, str | _BadRows] = {}

    def __len__(self) -> int:
        return len(self._found)

    @property
    def problems(self) -> list[str]:
        return [str(fault) for fault in self._found.values()]

    def add(self, message: str) -> None:
        self._found[message] = message

    def add_rows(self, file: str, column: str, rows: Ints, describe: Callable[[int], str], kind: object) -> None:
        """`describe` words the n-th of `rows`. Rows of one file, column and kind share a line, across batches too."""
        fault = self._found.setdefault((file, column, kind), _BadRows(file, column))
        assert isinstance(fault, _BadRows)
        fault.batches.append(rows)
        fault.problems += map(describe, range(min(len(rows), _WORDED_ROWS - len(fault.problems))))

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def raise_any(self) -> None:
        if self._found:
            raise InputError(*self.problems)

    def stop(self, *messages: str) -> NoReturn:
        """For a fault after which a file cannot be read on: raises it, with all found so far."""
        for message in messages:
            self.add(message)
        raise InputError(*self.problems)

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Keeps an InputError raised inside the block, so that the next file is still checked."""
        try:
            yield
        except InputError as error:
            known = set(self.problems)
            for problem in error.problems:
                if problem not in known:
                    self.add(problem)

    def bad_rows(self) -> pa.Table:
        """A line for every bad cell, in the order of the files and their rows."""
        tables = [fault.table() for fault in self._found.values() if isinstance(fault, _BadRows)]
        order = [("file", "ascending"), ("row", "ascending")]
        return pa.concat_tables([_BAD_ROWS.empty_table(), *tables]).sort_by(order)
