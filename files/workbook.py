"""results.xlsx: the summary and the tables of a run, with every text kept as text."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import pyarrow as pa
import xlsxwriter

from .results import Results, figures_of, inputs_of, settings_of, versions_of
from .words import is_number, label, printable, setting, unit_of

# Over all sheets. A cell costs as much as hundreds of Parquet values, so the largest tables are left to Parquet.
MOST_CELLS = 80_000
_NUMBER_FORMATS = {"percent": "0.00%", "whole": "#,##0", "cents": "#,##0.00", "ratio": "0.0000", "plain": "0"}
_PLACED = ["basis", "group", "scenario", "value"]
_MOST_COLUMNS = 16_384
_SAMPLE = 200
_LONGEST_NAME, _WIDEST = 31, 70

Columns = Mapping[str, Sequence[Any]]


def workbook_bytes(results: Results) -> bytes:
    manifest = results.manifest
    figures = figures_of(results.summary)
    inputs = inputs_of(manifest)
    settings = settings_of(manifest)
    versions = versions_of(manifest)
    tables = results.tables | _scenarios_across(results.tables.get("scenarios"))
    written = {name: _sheet_name(name, place) for place, name in enumerate(_fitting(tables), 1)}
    sheets: dict[str, Columns] = {"summary": {"key": list(figures), "value": list(figures.values())}}
    if results.summary["warnings"]:
        sheets["warnings"] = {"warning": results.summary["warnings"]}
    sheets |= {sheet: tables[name].to_pydict() for name, sheet in written.items()}
    sheets |= {
        "settings": {"key": list(settings), "value": [setting(value) for value in settings.values()]},
        "inputs": {"input": list(inputs), "sha256": list(inputs.values())},
        "versions": {"name": list(versions), "version": list(versions.values())},
    }
    places = {name: f"sheet {sheet}" for name, sheet in written.items()}
    if "scenarios" in places:
        places["scenarios"] += (
            ", with a column of values for each basis and group; worst years are in scenarios.parquet"
        )
    contents: Columns = {
        "table": [label(name) for name in results.tables],
        "rows": [len(table) for table in results.tables.values()],
        "where": [places.get(name, f"too large for this workbook: open {name}.parquet") for name in results.tables],
    }
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.fromisoformat(manifest["started"])})
        writer = _Writer(book)
        for name, columns in {"contents": contents, **sheets}.items():
            writer.add(name, columns)
    return stream.getvalue()


def _scenarios_across(table: pa.Table | None) -> dict[str, pa.Table]:
    """Return a row for each scenario, which takes a fifth of the cells and suits a spreadsheet's formulas."""
    if table is None or len(table) > MOST_CELLS:
        return {}
    columns: dict[str, dict[int, Any]] = {}
    for basis, group, scenario, value in zip(*table.select(_PLACED).to_pydict().values(), strict=True):
        columns.setdefault(f"{basis}: {group}", {})[scenario] = value
    numbers = list(dict.fromkeys(table["scenario"].to_pylist()))
    across = {name: [values.get(number) for number in numbers] for name, values in columns.items()}
    weights = {"weight": table["weight"][: len(numbers)]} if "weight" in table.column_names else {}
    return {"scenarios": pa.table({"scenario": numbers, **weights, **across})}


def _fitting(tables: Mapping[str, pa.Table]) -> list[str]:
    """Return the tables that get a sheet, smallest first until the room is spent, in the run's order."""
    cells = {name: table.num_rows * table.num_columns for name, table in tables.items()}
    room = MOST_CELLS
    fitting = set()
    for name in sorted(cells, key=cells.__getitem__):
        if (room := room - cells[name]) >= 0 and tables[name].num_columns <= _MOST_COLUMNS:
            fitting.add(name)
    return [name for name in cells if name in fitting]


def _sheet_name(name: str, place: int) -> str:
    """Excel limits a name's length and letters, and ignores its case."""
    is_ours = name in ("contents", "summary", "warnings", "settings", "inputs", "versions", "history")
    if re.fullmatch(rf"[a-z0-9_]{{1,{_LONGEST_NAME}}}", name) and not is_ours:
        return name
    return f"{re.sub(r'[^a-z0-9]', '_', name.lower())[: _LONGEST_NAME - 4]} {place}"


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._numbers = {unit: book.add_format({"num_format": code}) for unit, code in _NUMBER_FORMATS.items()}
        # As text, so that editing a cell does not turn it into a formula or drop an id's leading zeros.
        self._text = book.add_format({"num_format": "@"})
        heading = {"num_format": "@", "bold": True, "font_color": "#FFFFFF", "bg_color": "#122C44"}
        self._heading = book.add_format(heading)

    def add(self, name: str, columns: Columns) -> None:
        sheet = self._book.add_worksheet(name)
        rows = 0
        for place, (heading, values) in enumerate(columns.items()):
            rows = len(values)
            sample = values[:_SAMPLE]
            widths = (16 if isinstance(value, float) else len(str(value)) for value in sample)
            sheet.set_column(place, place, min(max(len(heading) + 3, *widths, 0) + 1, _WIDEST))
            self._write_text(sheet, 0, place, heading, self._heading)
            styles = self._styles(name, heading, columns)
            for row, (value, style) in enumerate(zip(values, styles, strict=True), 1):
                if is_number(value):
                    if math.isfinite(value):
                        sheet.write_number(row, place, value, style)
                elif isinstance(value, bool):
                    sheet.write_boolean(row, place, value)
                elif value is not None:
                    text = setting(value) if isinstance(value, list | dict) else str(value)
                    self._write_text(sheet, row, place, text, self._text)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, rows, max(len(columns) - 1, 0))
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def _styles(self, name: str, heading: str, columns: Columns) -> list[Any]:
        """Return the format of each cell of a column. Two sheets mix amounts with ratios."""
        values = columns[heading]
        if (name, heading) == ("summary", "value"):
            keys = (key.rpartition(".")[2] for key in columns["key"])
            return [self._numbers[unit_of(key, [value])] for key, value in zip(keys, values, strict=True)]
        if (name, heading) == ("worksheets", "amount"):
            return [self._numbers["ratio" if unit == "ratio" else "whole"] for unit in columns["unit"]]
        return [self._numbers[unit_of(heading, values[:: len(values) // _SAMPLE + 1])]] * len(values)

    @staticmethod
    def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        text = printable(text)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would copy this into the file as XML, unescaped. It escapes the runs of a rich string.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)
