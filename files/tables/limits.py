"""The most that the reader takes. docs/input-tables.md states the same figures."""

from dataclasses import replace

from ...engine.core.errors import Advice, Fault

ROWS = 50_000_000
COLUMNS = 5_000
CELL_CHARACTERS = 32_767  # Excel's own limit
ROW_BYTES = 16 << 20
TITLE_ROWS = 100
WORKBOOK_BYTES = 1 << 30  # unpacked
PACKED_PARQUET_BYTES = 1 << 30  # unpacked, and held whole
FOLDER_BYTES = 8 << 30  # a zip of several files, unpacked
WORKBOOK_CELLS = 25_000_000  # rows × columns of one worksheet, which is held whole


class Unreadable(Exception):
    """The file cannot be read any further. Whoever knows its name reports the fault."""

    def __init__(self, problem: str, remedy: str | Advice = "", *, row: int | None = None) -> None:
        self._fault = Fault(problem, remedy, row=row)

    def in_file(self, name: str) -> Fault:
        return replace(self._fault, file=name)


def check_bytes(size: int, most: int) -> None:
    if size > most:
        raise Unreadable(f"unpacks to more than {most >> 20:,} MB", "Save the table as CSV")


def check_size(rows: int = 0, columns: int = 0) -> None:
    if rows > ROWS:
        raise Unreadable(f"has more than {ROWS:,} rows, the most that can be read", "Split it")
    if columns > COLUMNS:
        raise Unreadable(f"has more than {COLUMNS:,} columns, the most that can be read", "Remove those not needed")
