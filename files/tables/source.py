"""What a caller asks of the reader: where the table is, how it was saved, and which columns it should have."""

import codecs
import os
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from ...engine.core.settings import Flag, Location, Settings
from ..storage import absolute

Kind = Literal["text", "number", "rate", "integer", "date", "sex", "flag"]
DateOrder = Literal["mdy", "dmy"]


class TableSource(Settings):
    """A table in a CSV, TSV, Excel or Parquet file, which may be zipped or gzipped.

    Only `path` is needed unless the file can be read in two ways.
    """

    path: Location
    """The table is in this file, which is relative to the run file or an s3:// URL."""
    sheet: str | None = None
    """This worksheet is read, when several in the workbook have the columns."""
    encoding: str | None = None
    """A text file that is neither UTF-8 nor UTF-16 is in this code page, such as "cp1252"."""
    decimal: Literal[".", ","] | None = None
    """This is the decimal mark, for when the numbers do not show whether 1.234 is about one or about a thousand."""
    date_order: DateOrder | None = None
    """When no date in the file shows it, this says whether 01/02/2024 is January 2 ("mdy") or February 1 ("dmy")."""
    short_rows: Flag = False
    """When true, a row of a text file may leave out its empty last cells. Otherwise a short row is a fault."""
    columns: dict[str, str] = Field(default_factory=dict)
    """This maps the names of columns to your own headers, as in { contract_id = "Policy No" }."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(name)
                codecs.getincrementaldecoder(name)
        except (LookupError, ValueError):
            raise ValueError(
                f'"{name}" is not an encoding. Windows in the US and western Europe uses "cp1252"'
            ) from None
        return name


def located(given: Any, name: str) -> tuple[str, Any]:
    """Return a path as its location and None; a table in memory as `name` and itself."""
    return (absolute(given), None) if isinstance(given, str | os.PathLike) else (name, given)


@dataclass(frozen=True)
class Column:
    """A column that the caller wants. An empty or unreadable cell comes back as a null.

    | kind | Arrow type | |
    |---|---|---|
    | text | string | trimmed |
    | number | float64 | finite |
    | rate | float64 | may be written 5%; beyond ±1 is a fault, unless `high` is given |
    | integer | int64 | |
    | date | date32 | |
    | sex | string | "M" or "F" |
    | flag | bool | |
    """

    name: str
    kind: Kind
    required: bool = False
    """The column must be there, and no cell of it may be empty."""
    low: float | None = None
    high: float | None = None
    aliases: tuple[str, ...] = ()
    """Other headers that mean this column."""
    lenient: bool = False
    """A bad cell is a null and no fault, for a column that the run may not need."""
    years_from: int | None = None
    """The first of the hundred years in which a date must lie. Without it, a two-digit year is a fault."""
