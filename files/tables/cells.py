"""Turns a column of cells into values of its kind."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...engine.core.arrays import Ints
from ...engine.core.errors import Advice, Fault, as_fault
from . import dates, limits
from .decoding import SAVE_AS_UNICODE
from .numbers import NOTHING, decimal_marks, read_numbers
from .raw_table import MIXED, RawTable, as_text
from .sheet import as_mask
from .source import Column, DateOrder, TableSource

NUMERIC = ("number", "rate", "integer")

_SEXES = dict.fromkeys(("m", "male", "man", "men"), "M") | dict.fromkeys(("f", "female", "woman", "women"), "F")
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False)
_CONFIRM_CODE_PAGE = Advice(
    "encoding",
    'If they look right, set encoding = "cp1252"',
    as_flag='If they look right, set --encoding "cp1252"',
    otherwise=SAVE_AS_UNICODE,
)
EXCEL_ERRORS = ("#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#NOT CALCULATED")

# What is wrong, in words that follow the cell's text → the positions of the cells.
Problems = dict[Fault, Ints]
T = TypeVar("T")


@dataclass
class CellReader:
    """One file has one decimal mark and one order of dates: those stated, or else those that its own cells show."""

    source: TableSource
    raw: RawTable
    columns: Mapping[int, Column]
    warn: Callable[[Column, str, str], None]

    @cached_property
    def decimal(self) -> str | None:
        def marks(cells: pa.Array) -> Counter[str]:
            cells = cells.field("text") if cells.type == MIXED else cells
            return decimal_marks(cells) if cells.type == pa.string() else Counter()

        return self.source.decimal or self._shown(NUMERIC, marks) or self.raw.usual_decimal

    @cached_property
    def date_order(self) -> DateOrder | None:
        def orders(cells: pa.Array) -> Counter[DateOrder]:
            return Counter(filter(None, map(dates.order_shown, as_text(cells).drop_null().unique().to_pylist())))

        return self.source.date_order or self._shown(("date",), orders)

    def _shown(self, kinds: tuple[str, ...], count: Callable[[pa.Array], Counter[T]]) -> T | None:
        """Read ahead, as far as it must, to the first batch whose cells decide. Those that disagree become faults."""
        positions = [at for at, column in self.columns.items() if column.kind in kinds]
        for batch in self.raw.batches():
            whole = pa.array(batch.ragged == 0)
            votes: Counter[T] = sum((count(batch.cells[at].filter(whole)) for at in positions), Counter())
            if votes:
                return votes.most_common(1)[0][0]
        return None

    def read(self, cells: pa.Array, column: Column) -> tuple[pa.Array, Problems]:
        """A cell that is empty or has a problem is null."""
        if column.kind in NUMERIC:
            values, problems = self.numbers(cells, rate=column.kind == "rate")
            values = _without(values, dict(_out_of_range(values, column)), problems)
            return (values.cast(pa.int64()) if column.kind == "integer" else values), problems
        text = _unwrapped(as_text(cells))
        if column.kind == "date":
            return self._dates(text, column)
        if column.kind == "sex":
            return _each_distinct(
                text, lambda cell: _SEXES.get(cell, Fault("is not a sex", "Write M or F")), pa.string()
            )
        if column.kind == "flag":
            return _each_distinct(text, lambda cell: _FLAGS.get(cell, Fault("is neither true nor false")), pa.bool_())
        problems = {}
        return _without(text, dict(self._bad_text(text, cells)), problems), problems

    def numbers(self, cells: pa.Array, rate: bool) -> tuple[pa.Array, Problems]:
        problems: Problems = {}
        if cells.type == MIXED:
            values, problems = self.numbers(cells.field("text"), rate)
            values = pc.coalesce(values, cells.field("number"))
        elif cells.type == pa.string():
            values, problems = read_numbers(cells, lambda: self.decimal, rate)
        else:
            values = cells.cast(pa.float64(), safe=False)
        return _without(values, {"is not a finite number": pc.invert(pc.is_finite(values))}, problems), problems

    def _dates(self, text: pa.Array, column: Column) -> tuple[pa.Array, Problems]:
        if (iso := _iso_dates(text)) is not None:
            return iso, {}
        distinct = text.drop_null().unique().to_pylist()
        order = self.date_order if any(map(dates.needs_order, distinct)) else None
        first = column.years_from
        if first is not None and any(map(dates.has_short_year, distinct)):
            mend = "Write four digits if that is wrong"
            self.warn(column, f"two-digit years are read as {first} to {first + 99}", mend)
        return _each_distinct(text, lambda cell: dates.read_date(cell, order, first), pa.date32())

    def _bad_text(self, text: pa.Array, cells: pa.Array) -> Iterator[tuple[Fault | str, Any]]:
        yield "is an error left by a spreadsheet's formula", pc.is_in(text, pa.array(EXCEL_ERRORS))
        most = limits.CELL_CHARACTERS
        yield f"has more than {most:,} characters", pc.greater(pc.utf8_length(text), most)
        if self.raw.unknown_code_page:
            problem = Fault("has letters that depend on the code page", _CONFIRM_CODE_PAGE)
            yield problem, pc.invert(pc.string_is_ascii(text))
        numbers = cells.field("number") if cells.type == MIXED else cells
        if numbers.type == pa.float64():
            problem = Fault("is stored as a number, which keeps only 15 digits", "Store it as text")
            yield problem, pc.greater_equal(pc.abs(numbers), 1e15)


def _unwrapped(text: pa.Array) -> pa.Array:
    """Exports protect a cell from Excel as ="0012", and a space after a comma leaves a cell its quotes."""
    if not pc.ends_with(text, '"').true_count:
        return text
    return as_text(pc.replace_substring_regex(text, r'^=?"([^"]*)"$', r"\1"))


def _iso_dates(text: pa.Array) -> pa.Array | None:
    """Read a column of ISO dates quickly. Return None if it holds anything else."""
    try:
        text[:64].cast(pa.date32())
        values = text.cast(pa.date32())
    except pa.ArrowInvalid:
        return None
    return None if pc.less(pc.year(values), dates.EARLIEST_YEAR).true_count else values


def _each_distinct(text: pa.Array, read: Callable[[str], object], kind: pa.DataType) -> tuple[pa.Array, Problems]:
    """Read each distinct cell once. `read` returns its value, or a Fault."""
    coded = text.dictionary_encode()
    values = [None if cell in NOTHING else read(cell) for cell in pc.utf8_lower(coded.dictionary).to_pylist()]
    bad: dict[Fault, list[int]] = {}
    for code, value in enumerate(values):
        if isinstance(value, Fault):
            bad.setdefault(value, []).append(code)
            values[code] = None
    codes = coded.indices.fill_null(-1).to_numpy()
    problems = {problem: np.flatnonzero(np.isin(codes, which)) for problem, which in bad.items()}
    return pa.array(values, kind).take(coded.indices), problems


def _out_of_range(values: pa.Array, column: Column) -> Iterator[tuple[Fault | str, Any]]:
    numbers = values.to_numpy(zero_copy_only=False)
    if column.low is not None:
        yield "is negative" if column.low == 0 else f"is below {column.low:,g}, the least allowed", numbers < column.low
    if column.kind == "rate" and column.high in (None, 1):
        yield Fault("is more than 100%", "Rates are decimals: write 5% as 0.05"), np.abs(numbers) > 1
    elif column.high is not None:
        yield f"is above {column.high:,.15g}, the most allowed", numbers > column.high
    if column.kind == "integer":
        yield "is not a whole number", numbers > np.floor(numbers)
        yield "is too large", np.abs(numbers) >= 2.0**53


def _without(values: pa.Array, masks: Mapping[Fault | str, Any], problems: Problems) -> pa.Array:
    """Make nulls of the cells in `masks`, and adds the first problem of each to `problems`."""
    bad = np.zeros(len(values), bool)
    for problem, mask in masks.items():
        if (at := np.flatnonzero(as_mask(mask) & ~bad)).size:
            problems[as_fault(problem)] = at
            bad[at] = True
    return pc.if_else(pa.array(bad), None, values) if bad.any() else values
