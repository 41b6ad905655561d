"""Numbers, dates and words, cell by cell. Python's own correctly rounded parser gives the expected numbers."""

import csv
import datetime
import io
import random
from fractions import Fraction

import pyarrow as pa
import pytest
from support.tables import read, refusal

from seriatim.files.tables import Column, csv_bytes


def column_of(kind, *cells, **limits):
    """Tab-separated, which suggests no decimal mark."""
    return "n\tx\n" + "".join(f"1\t{cell}\n" for cell in cells), [Column("x", kind, **limits)]


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        **dict.fromkeys(["$1,234.50", "1 234,5", "1.234,50", "1'234.5", "+1234.5", "1.2345E+03", "USD 1234.5"], 1234.5),
        **dict.fromkeys(["(12.00)", "($12.00)", "$(12)", "-$12", "$-12", "-12\u2003", "12-", "−12", "$ (12.00) "], -12),
        **dict.fromkeys([" $-   ", " -   ", "-0.0"], 0),
        **dict.fromkeys(["", "NULL", "n/a"], None),
        **{"1,234,567": 1234567, "1.234.567": 1234567, "0.123": 0.123, "0,123": 0.123, "1234,567": 1234.567},
        **{".5": 0.5, "5.": 5, "1,5e3": 1500, "1\xa0234": 1234},
    }.items(),
)
def test_numbers(tmp_path, cell, value):
    assert read(tmp_path, *column_of("number", cell)).table["x"].to_pylist() == [value]


@pytest.mark.parametrize(
    "cell",
    ["1,23,4", "1.2.3", "12 34", "--1", "(-1)", "(1", "1e", "0x10", "1_000", "-", ".", "$", "5%", "€5", "1k", "１"],
)
def test_not_numbers(tmp_path, cell):
    assert f'row 2, column x: "{cell}" is' in refusal(tmp_path, *column_of("number", cell))


@pytest.mark.parametrize(
    ("kind", "cells", "limits", "message"),
    [
        ("number", ["nan", "inf", "1e999"], {}, '"nan" is not a finite number (and 2 more rows)'),
        ("number", ["1.234"], {}, 'Set decimal = "." or decimal = ","'),
        ("number", ["1.5", "2.5", "1,23"], {}, 'row 4, column x: "1,23" is not a number when the decimal mark is "."'),
        ("number", ["-1"], {"low": 0}, '"-1" is negative'),
        ("number", ["11"], {"high": 10}, '"11" is above 10'),
        ("rate", ["5"], {}, "write 5% as 0.05"),
        ("rate", ["$0.5"], {}, "is an amount"),
        ("integer", ["1.5"], {}, "is not a whole number"),
        ("integer", ["9007199254740993"], {}, "is too large"),
        ("flag", ["maybe"], {}, "is neither true nor false"),
        ("date", ["01/02/2024"], {}, 'Set date_order = "mdy" or "dmy"'),
        (
            "date",
            ["1/13/2024", "1/14/2024", "13/1/2024"],
            {},
            'row 4, column x: "13/1/2024" is not a date in the order',
        ),
        ("date", ["2023-02-29"], {}, "is not a day of the calendar"),
        ("date", ["0001-01-01"], {}, "is before 1850"),
        ("date", ["8/27/19"], {}, "has a two-digit year"),
        ("date", ["19-08-27"], {"years_from": 1926}, "Set date_order"),
        ("date", ["2019", "201908", "0", "2019-08"], {}, "is not a date. Write it as 2024-01-31 (and 3 more rows)"),
    ],
)
def test_faults(tmp_path, kind, cells, limits, message):
    assert message in refusal(tmp_path, *column_of(kind, *cells, **limits))


def test_a_doubtful_number_follows_the_setting_or_the_other_numbers(tmp_path):
    def first(*cells, **settings):
        return read(tmp_path, *column_of("number", *cells), **settings).numbers("x")[0]

    assert first("1.234", decimal=".") == first("1.234", "0.5") == first("1,234", "0,5") == 1.234
    assert first("1.234", decimal=",") == first("1.234", "0,5") == first("1,234", "0.5") == 1234


def test_numbers_are_correctly_rounded(tmp_path):
    draw = random.Random(1)
    exact = [(draw.randrange(10 ** draw.randint(1, 12)), str(draw.randrange(10**12)).zfill(12)) for _ in range(2000)]
    nearest = [float(Fraction(f"{whole}.{part}")) for whole, part in exact]
    for form in ("{}.{}", "${:,}.{}", "{},{}"):
        assert read(tmp_path, *column_of("number", *(form.format(*n) for n in exact))).numbers("x").tolist() == nearest
    percents = [f"{points // 100}.{points % 100:02}%" for points in range(10_001)]
    assert read(tmp_path, *column_of("rate", *percents)).numbers("x").tolist() == [n / 10_000 for n in range(10_001)]


@pytest.mark.parametrize(
    "cell",
    [
        *("2019-08-27", "2019/8/27", "8/27/2019", "27/08/2019", "27.08.2019", "20190827", "08272019", "8/27/19"),
        *("43704", "43704.75", "27-Aug-2019", "27AUG2019:00:00:00", "August 27, 2019", "Tuesday, August 27, 2019"),
        *("2019-08-27T23:59:59.5-05:00", "8/27/2019 12:00:00 AM", "27-Aug-19"),
    ],
)
def test_dates(tmp_path, cell):
    # Excel's serial 43466 is January 1, 2019, and August 27 is 238 days later.
    sheet = read(tmp_path, *column_of("date", cell, years_from=1926))
    assert sheet.table["x"].to_pylist() == [datetime.date(2019, 8, 27)]


@pytest.mark.parametrize(("order", "date"), [("mdy", "2024-01-02"), ("dmy", "2024-02-01")])
def test_date_order_settles_a_doubtful_date(tmp_path, order, date):
    assert str(read(tmp_path, *column_of("date", "01/02/2024"), date_order=order).table["x"][0]) == date


def test_a_lenient_column_has_nulls_and_no_faults(tmp_path):
    assert read(tmp_path, *column_of("number", "2", "comment", lenient=True)).table["x"].to_pylist() == [2, None]


def test_flags(tmp_path):
    sheet = read(tmp_path, *column_of("flag", "TRUE", "n", "1", ""))
    assert sheet.table["x"].to_pylist() == [True, False, True, None]


def test_written_text_is_never_a_formula():
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", "\tx", " =1", 'a,"b"', "é"]
    table = pa.table({"=h": texts, "coded": pa.array(texts).dictionary_encode(), "n": [-0.1 - 0.2] * 8})
    header, *rows = csv.reader(io.StringIO(csv_bytes(table).decode("utf-8-sig")))
    assert header == ["'=h", "coded", "n"]
    assert [row[0] for row in rows] == [row[1] for row in rows] == [f"'{text}" for text in texts[:6]] + texts[6:]
    assert float(rows[0][2]) == -0.1 - 0.2
