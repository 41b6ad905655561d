"""Tables written as CSV for a spreadsheet to open."""

import codecs

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv


def _inert(text: pa.Array) -> pa.Array:
    """A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe comes first."""
    return pc.replace_substring_regex(text, r"^(\s*[=+\-@]|[\t\r])", r"'\1", max_replacements=1)


def csv_bytes(table: pa.Table) -> bytes:
    """Return the table as CSV in which text stays text and numbers keep every digit."""
    columns = [
        column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column for column in table
    ]
    columns = [
        _inert(column.cast(pa.large_string())) if column.type in ("string", "large_string", "string_view") else column
        for column in columns
    ]
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.table(columns, names=_inert(pa.array(table.column_names, pa.string())).to_pylist()), sink)
    content: bytes = sink.getvalue().to_pybytes()
    # Without the mark, Excel reads UTF-8 in the Windows code page.
    return content if content.isascii() else codecs.BOM_UTF8 + content
