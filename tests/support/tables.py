"""A small table of contracts, and a short way to read bytes as one."""

import datetime

import pytest

from seriatim.engine.core.errors import InputError
from seriatim.files.faults import Faults
from seriatim.files.tables import Column, TableSource, read_table

COLUMNS = [
    Column("id", "text", required=True),
    Column("issue_date", "date", required=True),
    Column("sex", "sex"),
    Column("value", "number"),
    Column("charge", "rate"),
]
CLEAN = "id,issue_date,sex,value,charge\n007,2019-08-27,F,1234.5,0.05\n008,2020-01-02,M,-12,0.0035\n"
VALUES = {
    "id": ["007", "008"],
    "issue_date": [datetime.date(2019, 8, 27), datetime.date(2020, 1, 2)],
    "sex": ["F", "M"],
    "value": [1234.5, -12.0],
    "charge": [0.05, 0.0035],
}


def read(folder, content, columns=COLUMNS, *, other=None, headerless=False, flags=None, **settings):
    """Raises the faults, if any."""
    path, faults = folder / "t.csv", Faults(flags)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    sheet = read_table(TableSource(path=str(path), **settings), columns, faults, other=other, headerless=headerless)
    faults.raise_any()
    return sheet


def refusal(*arguments, **settings):
    with pytest.raises(InputError) as caught:
        read(*arguments, **settings)
    return str(caught.value)
