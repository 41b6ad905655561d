"""Everything that is wrong with a run's inputs, gathered so that the user hears of it all at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NoReturn

import pyarrow as pa

from ..engine.arrays import Ints
from ..engine.errors import InputError

# Words the problem of the n-th row of a batch. Called only when needed, since a million rows may be bad.
Describe = Callable[[int], str]


def locate(file: str, rows: Ints, column: str, problem: str, count: int) -> str:
    """One line for `count` rows that share a problem."""
    place = f"{file}, row {rows[0]:,}" + (f", column {column}" if column else "")
    more = f" (and {count - 1:,} more row{'s' * (count > 2)})" if count > 1 else ""
    return f"{place}: {problem}{more}"


@dataclass
class _BadRows:
    """The rows of one file that have one kind of fault in one column."""

    file: str
    column: str
    batches: list[tuple[Ints, Describe]] = field(default_factory=list)

    def __str__(self) -> str:
        first, describe = self.batches[0]
        return locate(self.file, first, self.column, describe(0), sum(len(rows) for rows, _ in self.batches))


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

    def add_rows(self, file: str, column: str, rows: Ints, describe: Describe, kind: object) -> None:
        """Rows with the same file, column and kind share one line, also when they come in several batches."""
        fault = self._found.setdefault((file, column, kind), _BadRows(file, column))
        assert isinstance(fault, _BadRows)
        fault.batches.append((rows, describe))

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
        faults = [fault for fault in self._found.values() if isinstance(fault, _BadRows)]
        schema = pa.schema({"file": pa.string(), "row": pa.int64(), "column": pa.string(), "problem": pa.string()})
        parts = [
            pa.table(
                [
                    pa.repeat(fault.file, len(rows)),
                    rows,
                    pa.repeat(fault.column, len(rows)),
                    [describe(at) for at in range(len(rows))],
                ],
                schema=schema,
            )
            for fault in faults
            for rows, describe in fault.batches
        ]
        return pa.concat_tables([schema.empty_table(), *parts]).sort_by([("file", "ascending"), ("row", "ascending")])
