"""Excel workbooks. The package is measured first, because a small file can unpack to more than memory holds."""

import io
import itertools
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from defusedxml import ElementTree
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...engine.core.errors import Advice
from . import limits
from .decoding import READ_BYTES, sha256
from .header import WantedColumns, headers_of
from .limits import Unreadable
from .packed import read_unpacked
from .raw_table import BATCH_CELLS, RawTable, RowBatch, as_written, from_values, quoted
from .source import TableSource

# Cells that hold something; a cell that is only formatted closes its own tag.
_FILLED = re.compile(rb"""<c\s(?:[^>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
# Calamine gives these two as empty cells: errors such as #N/A, and formulas that were saved without a value.
_ERROR = re.compile(rb"""\st=["']e["']""")
_NO_VALUE = re.compile(rb"(?:</f>|<f\b[^>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")
_DAMAGED = (zipfile.BadZipFile, zlib.error, CalamineError, ElementTree.ParseError, EOFError, KeyError, ValueError)


def open_workbook(source: TableSource, wanted: WantedColumns) -> RawTable:
    content = read_unpacked(source.path, limits.WORKBOOK_BYTES)
    try:
        package = zipfile.ZipFile(io.BytesIO(content))
        limits.check_bytes(sum(member.file_size for member in package.infolist()), limits.WORKBOOK_BYTES)
        parts = _worksheet_parts(package)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet = _choose([_Worksheet(book, name, package, parts[name]) for name in _names(book, source.sheet)], wanted)
    except (*_DAMAGED, OSError, RuntimeError, NotImplementedError):
        raise Unreadable("is damaged, or is a workbook of another kind than xlsx", "Save it again as xlsx") from None
    above = 0 if wanted.headerless else wanted.header_row(sheet.top) + 1
    width = max(map(len, sheet.top))
    limits.check_size(columns=width)
    headers = [str(at + 1) for at in range(width)] if wanted.headerless else headers_of(sheet.top[above - 1])
    headers += [""] * (width - len(headers))
    digest = sha256(source.path)
    return RawTable(
        headers, lambda: sheet.batches(above), digest, titles=sheet.top[: max(above - 1, 0)], usual_decimal=None
    )


def _worksheet_parts(package: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    sheets = ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    return {sheet.get("name"): targets[sheet.get(key)] for sheet in sheets for key in sheet.attrib if key[-3:] == "}id"}


def _names(book: CalamineWorkbook, stated: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if stated is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if names := [sheet.name for sheet in sheets if sheet.name.strip().casefold() == stated.strip().casefold()]:
        return names
    raise Unreadable(f"has no sheet {quoted(stated)}", _choose_sheet(book.sheet_names))


def _choose_sheet(names: list[str]) -> Advice:
    one = f"one of {', '.join(map(quoted, names))}"
    return Advice("sheet", f"Set sheet to {one}", as_flag=f"Set --sheet to {one}", otherwise=f"Keep only {one}")


def _choose(sheets: list["_Worksheet"], wanted: WantedColumns) -> "_Worksheet":
    sheets = [sheet for sheet in sheets if any(map(headers_of, sheet.top))]
    if not sheets:
        raise Unreadable("is empty")
    fitting = [sheet for sheet in sheets if wanted.headerless or any(map(wanted.complete, sheet.top))]
    if len(fitting) > 1:
        raise Unreadable("several sheets could be the table", _choose_sheet([sheet.name for sheet in fitting]))
    return fitting[0] if fitting else max(sheets, key=lambda sheet: max(map(wanted.score, sheet.top)))


class _Worksheet:
    def __init__(self, book: CalamineWorkbook, name: str, package: zipfile.ZipFile, part: str) -> None:
        self.name = name
        self._book = book
        self._errors: dict[int, dict[int, str]] = {}
        self._survey(package, part)
        # Not kept, so that a workbook of many sheets holds one at a time.
        self.top = [[*map(as_written, row)] for row in itertools.islice(self._rows(), limits.TITLE_ROWS + 1)]

    def _survey(self, package: zipfile.ZipFile, part: str) -> None:
        """Calamine holds the whole rectangle around the cells, so its size is checked before it is loaded."""
        last_row, last_column, held = 0, 0, b""
        with package.open(part) as stream:
            while piece := stream.read(READ_BYTES):
                held += piece
                end = held.rfind(b"row>") + 1
                xml, held = held[:end], held[end:]
                if b":c " in xml:  # some writers put a prefix on every tag
                    xml = re.sub(rb"(</?)\w+:", rb"\1", xml)
                if cells := _FILLED.findall(xml):
                    letters, numbers = map(set, zip(*cells, strict=True))
                    last_row = max(last_row, *map(int, numbers))
                    last_column = max(last_column, *map(_column_number, letters))
                if last_row * last_column > limits.WORKBOOK_CELLS or len(held) > limits.ROW_BYTES:
                    raise Unreadable(
                        f"sheet {quoted(self.name)} spans more than {limits.WORKBOOK_CELLS:,} cells",
                        "Delete stray cells far from the table, or save it as CSV",
                    )
                self._note_errors(xml)

    def _note_errors(self, xml: bytes) -> None:
        formulas = _NO_VALUE.finditer(xml) if b"<f" in xml else ()
        for match in itertools.chain(_ERROR.finditer(xml), formulas):
            if not (cell := _FILLED.match(xml, max(xml.rfind(b"<c ", 0, match.start() + 1), 0))):
                continue
            if match.re is _ERROR:
                value = re.search(rb"<v>(#[ -;]*[A-Z/0!?_]+)</v>", xml[cell.end() : xml.find(b"</c>", cell.end())])
                text = value[1].decode() if value else "#VALUE!"
            elif b'"str"' in cell[0]:
                continue  # a formula whose value is empty text
            else:
                text = "#NOT CALCULATED"
            self._errors.setdefault(int(cell[2]), {})[_column_number(cell[1]) - 1] = text

    def _rows(self) -> Iterator[list[Any]]:
        """Yield the cells from row 1, and from the first column that holds anything."""
        sheet: CalamineSheet = self._book.get_sheet_by_name(self.name)
        if sheet.start is None:
            return
        left = sheet.start[1]
        width = max([sheet.width, *(at - left + 1 for errors in self._errors.values() for at in errors)])
        below = itertools.repeat((), max(self._errors, default=0) - sheet.start[0] - sheet.height)
        for number, cells in enumerate(itertools.chain(sheet.iter_rows(), below), 1):
            row: list[Any] = [*cells, *[""] * (width - len(cells))]
            for at, text in self._errors.get(number, {}).items():
                if at >= left:
                    row[at - left] = text
            yield row

    def batches(self, above: int) -> Iterator[RowBatch]:
        rows = itertools.islice(self._rows(), above, None)
        first = above + 1
        # Python's values take several times the room of Arrow's.
        while run := list(itertools.islice(rows, BATCH_CELLS // 4 // len(self.top[0]))):
            cells = [from_values(column) for column in zip(*run, strict=True)]
            yield RowBatch(cells, first + np.arange(len(run)), np.zeros(len(run), np.int64))
            first += len(run)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[::-1]))
