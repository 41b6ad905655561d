"""Workbooks, Parquet and tables in memory; and any bytes at all."""

import datetime
import io
import random
import zipfile
from contextlib import suppress
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from support.tables import CLEAN, COLUMNS, VALUES, read, refusal

from seriatim.engine.core.errors import InputError
from seriatim.files import storage
from seriatim.files.faults import Faults
from seriatim.files.tables import TableSource, limits, read_table

ROWS = [list(VALUES), *map(list, zip(*VALUES.values(), strict=True))]


def workbook(cells=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for place, value in (cells or {}).items():
        sheet[place] = value
    book.save(content := io.BytesIO())
    return content.getvalue()


def parquet(table):
    pyarrow.parquet.write_table(table, content := io.BytesIO())
    return content.getvalue()


def given(table):
    sheet = read_table(TableSource(path="frame"), COLUMNS, faults := Faults(), given=table)
    faults.raise_any()
    return sheet


def test_the_sheet_with_the_columns_is_found_wherever_its_table_starts(tmp_path):
    rows = [[], [], [None, None, "Title"], *([None, None, *row] for row in [*ROWS, [], ["Total", None, None, 1222.5]])]
    sheet = read(tmp_path, workbook(notes=[["Read me"]], blank=[], data=rows))
    assert sheet.table.to_pydict() == VALUES
    assert sheet.rows.tolist() == [5, 6]
    assert sheet.unused == []


def test_two_fitting_sheets_need_the_setting(tmp_path):
    content = workbook(June=ROWS[:2], December=ROWS)
    assert 'Set sheet to one of "June", "December"' in refusal(tmp_path, content)
    assert 'has no sheet "May"' in refusal(tmp_path, content, sheet="May")
    assert read(tmp_path, content, sheet="december").table.to_pydict() == VALUES
    assert "has no sheets" in refusal(tmp_path, CLEAN, sheet="December")


def test_numbers_and_text_side_by_side_in_a_worksheet(tmp_path):
    cells = {"A2": 12345678901, "B2": 43704, "B3": datetime.datetime(2020, 1, 2, 9), "D2": 1.234, "D3": "1.234,5"}
    table = read(tmp_path, workbook(cells, data=ROWS)).table.to_pydict()
    assert table == VALUES | {"id": ["12345678901", "008"], "value": [1.234, 1234.5]}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"D3": "#N/A"}, 'row 3, column value: "#N/A" is not a number'),
        ({"E2": "#DIV/0!", "E3": "#DIV/0!"}, 'row 2, column charge: "#DIV/0!"'),
        ({"D3": "=1+1"}, 'row 3, column value: "#NOT CALCULATED"'),
        ({"A5": "=A3"}, 'row 5, column id: "#NOT CALCULATED"'),
        ({"D3": True}, 'row 3, column value: "True" is not a number'),
        ({"A2": 1234567890123456789}, "keeps only 15 digits"),
        ({"XFD1048576": 1}, "spans more than 25,000,000 cells"),
    ],
)
def test_worksheet_faults(tmp_path, cells, message):
    assert message in refusal(tmp_path, workbook(cells, data=ROWS))


def test_a_workbook_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    content = workbook(data=ROWS)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", len(content) + 1)
    assert "unpacks to more than" in refusal(tmp_path, content)


def test_typed_columns(tmp_path):
    table = pa.table(
        {
            "ID": pa.array(VALUES["id"], pa.large_string()),
            "issue_date": pa.array([datetime.datetime(2019, 8, 28, 1), datetime.datetime(2020, 1, 2, 12)]).cast(
                pa.timestamp("ns", "-05:00")
            ),
            "sex": pa.array(["female", "M"]).dictionary_encode(),
            "value": [Decimal("1234.50"), Decimal("-12.00")],
            "charge": pa.array(VALUES["charge"], pa.float32()),
            "history": [[1], [2, 3]],
        }
    )
    assert read(tmp_path, parquet(table)).table.to_pydict() == given(table).table.to_pydict() == VALUES
    nested = table.drop_columns("value").rename_columns({"history": "value"})
    assert 'column "value" holds lists' in refusal(tmp_path, parquet(nested))


def test_a_frame_with_an_index_gaps_and_mixed_cells():
    frame = pd.DataFrame(VALUES | {"value": [1234.5, "(12)"], "issue_date": [20190827, 20200102]}).set_index("id")
    assert given(frame).table.to_pydict() == VALUES
    assert given(frame.assign(charge=[0.05, float("nan")])).table["charge"].to_pylist() == [0.05, None]
    with pytest.raises(InputError, match=r'frame, row 2, column charge: "5" is more than 100%'):
        given(frame.assign(charge=[0.05, 5]))


def test_the_hash_of_a_table_in_memory_follows_its_values():
    table = pa.table(VALUES)
    assert given(pa.concat_tables([table[:1], table[1:]])).sha256 == given(table).sha256
    assert given(pa.table(VALUES | {"value": [1234.5, -12.01]})).sha256 != given(table).sha256


def test_every_format_from_any_location(anywhere):
    source = TableSource(path=f"{anywhere}/t")
    with pytest.raises(InputError, match="no such file"):
        read_table(source, COLUMNS, Faults())
    for content in (CLEAN.encode("utf-16"), workbook(data=ROWS), parquet(pa.table(VALUES))):
        storage.write_bytes(source.path, content)
        assert read_table(source, COLUMNS, Faults()).table.to_pydict() == VALUES


def damaged(content, draw):
    scraps = [b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff\xfe", b"\xef\xbb\xbf", b"$", b"%", b"(", b"-", b"e9", b" "]
    content = bytearray(content)
    for _ in range(draw.randint(1, 5)):
        at = draw.randrange(len(content) + 1)
        content[at : at + draw.choice([0, 1, 1, 2, 20])] = draw.choice([*scraps, draw.randbytes(1), draw.randbytes(2)])
    return bytes(content)


def with_damaged_part(content, draw):
    """The archive is sound, so that the damage reaches the XML."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result := io.BytesIO(), "w") as new:
        victim = draw.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), draw) if name == victim else old.read(name))
    return result.getvalue()


@pytest.mark.parametrize("seed", range(3))
def test_any_bytes_give_a_table_or_an_input_error(tmp_path, seed):
    draw, book, tables = random.Random(seed), workbook(data=ROWS), 0
    samples = [CLEAN.encode(), (CLEAN + "Total,,,1,\n").encode(), CLEAN.encode("utf-16"), book, b""]
    samples.append(parquet(pa.table(VALUES)))
    for _ in range(60):
        for content in (draw.randbytes(40), with_damaged_part(book, draw), *(damaged(s, draw) for s in samples)):
            with suppress(InputError):
                sheet = read(tmp_path, content, headerless=draw.random() < 0.1)
                assert len(sheet.table) == len(sheet.rows) > 0
                tables += 1
    assert tables
