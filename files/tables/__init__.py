"""One reader for every table, however it was saved, and one writer of CSV.

`read_table(source, columns, faults)` gives a `Sheet`; `read_batches` gives a large file as several, in bounded memory.

- Bad cells are recorded in `faults` and come back as nulls, so check `faults` before trusting the values. A file that
  cannot be read at all, or lacks a required column, raises InputError; `with faults.gather():` carries on past it.
- `given`, an Arrow or pandas table, stands in for the file.
- `other` is asked about each header that `columns` does not list, trimmed but in the user's letter case.
- With `headerless`, `columns` are taken in order, and `other` is asked about the rest by position: "3", "4", ….
"""

from .header import spelling
from .packed import as_folder, plain_name
from .raw_table import quoted
from .reader import read_batches, read_table
from .sheet import Sheet
from .source import Column, TableSource
from .writer import csv_bytes

__all__ = [
    "Column",
    "Sheet",
    "TableSource",
    "as_folder",
    "csv_bytes",
    "plain_name",
    "quoted",
    "read_batches",
    "read_table",
    "spelling",
]
