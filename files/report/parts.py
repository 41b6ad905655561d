"""The parts of a page. The template has a macro for each, and escapes all their text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, TypeAlias

import pyarrow as pa

from ..words import BASES, Unit, is_number, label, shown, unit_of
from .plot import Plots

Row = dict[str, Any]

# A longer table is left to its file, and only its start is shown.
_MOST_ROWS, _FIRST_ROWS = 250, 15
# In characters: what a printed page holds across, what a column's margins take, and where a text starts to wrap.
_PAGE_WIDTH, _MARGINS, _WRAPPED = 122, 3, 28


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Warnings:
    texts: Sequence[str]


@dataclass(frozen=True)
class Card:
    basis: str
    figures: Mapping[str, float | None]
    """The first figure is the headline."""


@dataclass(frozen=True)
class Cards:
    cards: Sequence[Card]

    @property
    def largest(self) -> float:
        return max(abs(amount or 0) for card in self.cards for amount in card.figures.values())


@dataclass(frozen=True)
class Pairs:
    """Lists of keys and values, each under its name."""

    groups: Mapping[str, Sequence[tuple[str, str]]]


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    style: str = "text"
    bars: Sequence[tuple[float, float]] = ()
    """Bars stand in for the cells. Each has a start and a signed length, as shares of the column's width."""

    @property
    def width(self) -> int:
        words = [*self.heading.split(), *self.cells]
        return min(max(map(len, words), default=0), _WRAPPED) + _MARGINS


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    marks: Mapping[int, str] = field(default_factory=dict)
    """These are the styles of rows, by position."""
    style: str = ""


Part: TypeAlias = Heading | Note | Warnings | Cards | Pairs | Table | Plots


class ResultTables:
    """The run's tables. Those that no section takes are shown as they are, so that nothing is left out."""

    def __init__(self, tables: Mapping[str, pa.Table]) -> None:
        self.all = tables
        self.unshown = dict(tables)

    def take(self, name: str) -> list[Row]:
        self.unshown.pop(name, None)
        rows: list[Row] = self.all[name].to_pylist() if name in self.all else []
        return rows

    def show(
        self, name: str, title: str, units: Mapping[str, Unit] | None = None, keys: int | None = None
    ) -> Iterator[Part]:
        """Show a table under its title, unless the run lacks it or a section has taken it."""
        if name in self.unshown:
            yield Heading(title)
            yield from abridged(self.unshown.pop(name), name, units, keys)


def abridged(table: pa.Table, name: str, units: Mapping[str, Unit] | None, keys: int | None) -> Iterator[Part]:
    is_long = len(table) > _MOST_ROWS
    yield from tabulate(table.slice(0, _FIRST_ROWS if is_long else None).to_pylist(), units=units, keys=keys)
    if is_long:
        yield Note(f"These are the first {_FIRST_ROWS} of {len(table):,} rows. {name}.parquet has them all.")


def by(key: str, rows: Sequence[Row]) -> dict[Any, list[Row]]:
    """Gather the rows under each value of a column, without that column."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append({name: value for name, value in row.items() if name != key})
    return groups


def tabulate(
    rows: Sequence[Row],
    marks: Mapping[int, str] | None = None,
    units: Mapping[str, Unit] | None = None,
    keys: int | None = None,
) -> Iterator[Table]:
    """Columns that would not fit a printed page go on below, with the `keys` that name the rows repeated."""
    names = dict.fromkeys(name for row in rows for name in row)
    filled = {name: [row.get(name) for row in rows] for name in names if any(row.get(name) is not None for row in rows)}
    columns = [_column(name, values, (units or {}).get(name)) for name, values in filled.items()]
    naming = columns[: keys or max(len(list(takewhile(lambda column: column.style == "text", columns[:3]))), 1)]
    room = _PAGE_WIDTH - sum(column.width for column in naming)
    rest = columns[len(naming) :]
    for count in range(1, max(len(rest), 1) + 1) if columns else ():
        pages = [rest[len(rest) * page // count : len(rest) * (page + 1) // count] for page in range(count)]
        if count >= len(rest) or all(sum(column.width for column in page) <= room for page in pages):
            yield from (Table([*naming, *page], marks or {}) for page in pages)
            return


def _column(name: str, values: list[Any], unit: Unit | None) -> Column:
    if name == "basis":
        values = [BASES.get(value, value) for value in values]
    unit = unit or unit_of(name, values)
    style = "number" if any(map(is_number, values)) else "text"
    return Column(label(name), [shown(value, unit) for value in values], style)
