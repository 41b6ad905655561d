"""Finds the header row, and which of its cells are the columns that were asked for."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...engine.core.errors import Advice, Fault
from ..faults import did_you_mean, nearest
from .raw_table import SPACES, headline, quoted
from .source import Column

Other = Callable[[str], Column | None]


def spelling(header: str) -> str:
    """Return the same for "Issue Date", "issue_date" and "ISSUE-DATE"."""
    return re.sub(r"[\s_\-\"\u200b\ufeff]+", "", unicodedata.normalize("NFKC", header)).casefold()


def headers_of(row: Sequence[str]) -> list[str]:
    headers = [cell.strip(SPACES) for cell in row]
    while headers and not headers[-1]:
        headers.pop()
    return headers


@dataclass(frozen=True)
class WantedColumns:
    columns: Sequence[Column]
    mapping: Mapping[str, str]
    """The user's header for each column that the run file renames."""
    other: Other | None
    headerless: bool

    @cached_property
    def _listed(self) -> dict[str, Column]:
        free = [column for column in self.columns if column.name not in self.mapping]
        return {spelling(name): column for column in free for name in (*column.aliases, column.name)}

    @cached_property
    def _known(self) -> set[str]:
        return {*self._listed, *map(spelling, self.mapping.values())}

    @cached_property
    def _required(self) -> list[Column]:
        return [column for column in self.columns if column.required and column.name not in self.mapping]

    def score(self, row: Sequence[str]) -> int:
        """Return how many of the columns a row names."""
        return len(self._known.intersection(map(spelling, row)))

    def complete(self, row: Sequence[str]) -> bool:
        """Return whether a row names every required column."""
        named = {self._listed.get(key) for key in map(spelling, row)}
        return named.issuperset(self._required) and {*map(spelling, self.mapping.values())} <= {*map(spelling, row)}

    def header_row(self, rows: Sequence[Sequence[str]]) -> int:
        """Return the first row that names the most columns. Failing that, the first that is not a narrow title."""
        scores = [self.score(row) for row in rows]
        if any(scores):
            return scores.index(max(scores))
        filled = [sum(bool(cell.strip(SPACES)) for cell in row) for row in rows]
        return next((at for at, count in enumerate(filled) if 2 * count > max(filled)), 0)

    def match(self, headers: Sequence[str]) -> tuple[dict[int, Column], list[Fault]]:
        """Return the column at each position that is used, and what is wrong with the header."""
        if self.headerless:
            return self._match_in_order(len(headers))
        keys = [spelling(header) for header in headers]
        mapped, problems = self._mapped(headers, keys)
        exact = {column.name: column for column in self._listed.values()}
        matched: dict[int, Column] = {}
        taken: dict[str, int] = {}
        for at, (header, key) in enumerate(zip(headers, keys, strict=True)):
            column = mapped.get(key) or exact.get(header) or self._listed.get(key) or self._other(header)
            if column is None or (column.name in self.mapping and key not in mapped):
                continue
            if (first := taken.setdefault(column.name, at)) == at:
                matched[at] = column
            else:
                both = f"columns {first + 1} and {at + 1} ({quoted(headers[first])} and {quoted(header)}) are both"
                problems.append(Fault(f"{both} {column.name}", "Remove or rename one"))
        spare = [header for at, header in enumerate(headers) if at not in matched and header]
        if missing := [column.name for column in self._required if column.name not in taken]:
            problems.append(_missing(missing, spare, nothing_found=not matched))
        return matched, problems

    def _other(self, header: str) -> Column | None:
        return self.other(header) if self.other and header else None

    def _mapped(self, headers: Sequence[str], keys: Sequence[str]) -> tuple[dict[str, Column], list[Fault]]:
        by_name = {column.name: column for column in self.columns}
        mapped: dict[str, Column] = {}
        problems = []
        for name, header in self.mapping.items():
            column = by_name.get(name) or self._other(name)
            key = spelling(header)
            if column is None:
                problems.append(Fault(f"columns.{name} is not a column of this table", did_you_mean(name, by_name)))
            elif key not in keys:
                mend = did_you_mean(header, map(headline, headers))
                problems.append(Fault(f"has no column {quoted(header)}, which columns.{name} names", mend))
            elif mapped.setdefault(key, column) is not column:
                both = f"columns.{mapped[key].name} and columns.{name} both name {quoted(header)}"
                problems.append(Fault(both, "Change one"))
        return mapped, problems

    def _match_in_order(self, width: int) -> tuple[dict[int, Column], list[Fault]]:
        columns = [*self.columns[:width], *(self._other(str(at + 1)) for at in range(len(self.columns), width))]
        problems = [Fault("has no header, so columns cannot rename one", "Remove that setting")] if self.mapping else []
        if any(column.required for column in self.columns[width:]):
            problems.append(Fault(f"has {width:,} columns and needs {len(self._required):,}"))
        return {at: column for at, column in enumerate(columns) if column}, problems


def _missing(names: Sequence[str], spare: Sequence[str], nothing_found: bool) -> Fault:
    guesses = {name: close for name in names if (close := nearest(name, spare))}
    example = ", ".join(f"{name} = {quoted(header)}" for name, header in (guesses or {names[0]: "Your header"}).items())
    seen = f". Its first row is {quoted(', '.join(spare))}" if nothing_found else ""
    name_them = f"Add what is missing, or name your own headers with columns = {{ {example} }}"
    mend = Advice("columns", name_them, otherwise="Add what is missing, or rename the header")
    return Fault(f"has no column{'s' * (len(names) > 1)} {', '.join(names)}{seen}", mend)
