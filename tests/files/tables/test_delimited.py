"""Text files: encodings, separators, headers, margins and limits."""

import hashlib

import pytest
from support.tables import CLEAN, COLUMNS, VALUES, read, refusal

from seriatim.engine.core.errors import InputError
from seriatim.files.faults import Faults
from seriatim.files.tables import Column, TableSource, delimited, limits, read_batches, read_table

HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " , "),
    "quotes after spaces": CLEAN.replace("0.05", ' "0.05"').replace("007", ' "007"'),
    "guarded id": CLEAN.replace("007", '="007"'),
    "header spelling": " ID ,Issue Date,SEX\xa0,Value,CHARGE\n" + FIRST + SECOND,
    "titles": 'In force; all, as of 12/31\n\n"Two\nlines",,,,\n' + CLEAN,
    "empty rows": HEADER + "\n" + FIRST + ",,,,\n  \n" + SECOND + "\n\n",
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "trailing commas below the header": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "totals": CLEAN + 'Grand Total,,,"$1,222.50",\n',
    "totals without a label": CLEAN + ",,,1222.5,\n",
    "totals and notes": CLEAN + "Total,,,1222.5\n\n(2 rows affected)\nSource: admin\n",
    "code page in an unused column": CLEAN.replace("\n", ",Müller\n").encode("cp1252"),
    "formatted": HEADER + '007,8/27/2019,Female,"$1,234.50",5%\n008,1/2/2020,m,(12.00),0.35 %\n',
}


@pytest.mark.parametrize("name", SAME)
def test_saved_another_way_gives_the_same_table(tmp_path, name):
    assert read(tmp_path, SAME[name]).table.to_pydict() == VALUES


REFUSED = {
    "": "t.csv: is empty",
    HEADER: "has no rows below its header",
    CLEAN.replace("issue_date", "issued date"): 'columns = { issue_date = "issued date" }',
    CLEAN.replace("charge", "Value"): 'columns 4 and 5 ("value" and "Value") are both value',
    CLEAN.replace("1234.5", "1,234.5"): "row 2: the cells number 6, not 5",
    CLEAN + "009,2020-01-02,M,1,234,\n": "row 4: the cells number 6, not 5",
    CLEAN + "009,2020-01-02,M\n": "row 4: the cells number 3, not 5",
    CLEAN + "009\n": "row 4: the cells number 1, not 5",
    CLEAN + ",,,,,lost\n": "row 4: the cells number 6, not 5",
    CLEAN.replace("007", '"007'): "row 2: has a quote",
    CLEAN.replace("0.0035", '"0.0035'): "row 3: has a quote",
    HEADER.replace("\n", ",note\n")
    + FIRST.replace("\n", ',"a\n')
    + SECOND.replace("\n", ',b"\n'): "row 2: has a quote",
    FIRST + HEADER + SECOND: "row 1: is above the header",
    CLEAN + "Total,,,1300,\n": "row 4, column value: 1,300.00 is not the sum of the rows above, 1,222.50",
    CLEAN + ",,,55,\n": "If this is a row of the table",
    CLEAN + "Total,,M,1222.5,\n": "row 4, column issue_date: is empty",
    HEADER + FIRST + "Total,,,1234.5,\n" + SECOND: "row 3, column issue_date: is empty",
    CLEAN.replace("007", "#N/A"): "is an error left by a spreadsheet",
    CLEAN.replace("008", "0\0"): "row 3: has a zero byte",
    CLEAN.replace("F", "\x1b[2J"): r'"\x1b[2J" is not a sex',
    CLEAN.replace("007", "7" * 40_000): "row 2: has a cell of more than 32,767 characters",
    CLEAN.replace("007", "7" * 200_000): "row 2: has a cell of more than 32,767 characters",
    "id,issue_date" + ",x" * 5_000: "more than 5,000 columns",
    b"\xd0\xcf\x11\xe0\xa1\xb1": "old-style or password-protected",
    b"\xef\xbb\xbf" + CLEAN.replace("008", "é").encode("cp1252"): "row 3: is not utf-8 text",
}


@pytest.mark.parametrize(("content", "message"), REFUSED.items(), ids=range(len(REFUSED)))
def test_refusal_names_the_place_and_the_cause(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    content = "Title\n\n" + HEADER + FIRST.replace("007", '"0\n07"') + "\n" + SECOND
    sheet = read(tmp_path, content)
    assert sheet.rows.tolist() == [4, 6]
    assert sheet.sha256 == hashlib.sha256(content.encode()).hexdigest()


def test_all_that_is_left_out_is_reported(tmp_path):
    assert read(tmp_path, "In $000\n" + CLEAN + "Total,,,1222.5,\nEnd of report\n").faults.warnings == [
        't.csv: the title above the header is left out: "In $000". '
        "Check that it gives no unit, such as thousands, and remove it",
        't.csv, row 6: the note "End of report" below the table is left out. '
        "Remove it, unless it changes what the rows mean",
        "t.csv, row 5: the totals row is left out. It agrees with the sum of value. Remove it to end this warning",
    ]


def test_a_contract_called_total_is_kept(tmp_path):
    assert read(tmp_path, CLEAN + "TOTAL,2021-01-01,,1222.5,\n").table["id"].to_pylist() == ["007", "008", "TOTAL"]


def test_only_its_sums_show_a_totals_row_that_has_all_a_row_needs(tmp_path):
    columns, content = [COLUMNS[0], COLUMNS[3]], "id,value\na,1\nb,2\nTotal,"
    assert len(read(tmp_path, content + "3", columns)) == 2
    assert "If this is a row of the table" in refusal(tmp_path, content + "5", columns)


def test_a_code_page_that_changes_a_value_must_be_stated(tmp_path):
    content = CLEAN.replace("007", "Ж7").encode("cp1251")
    assert "row 2, column id" in (message := refusal(tmp_path, content)) and "set encoding" in message
    assert read(tmp_path, content, encoding="cp1251").table["id"][0].as_py() == "Ж7"


def test_short_rows_can_be_allowed(tmp_path):
    assert read(tmp_path, CLEAN + "009,2020-01-02\n", short_rows=True).table["value"].to_pylist() == [1234.5, -12, None]


def test_own_headers(tmp_path):
    content = "Policy No,issue_date,id,Growth,note\n007,2019-08-27,x,3,y\n"

    def fund(header):
        return Column(header, "number") if header.startswith("fund_") else None

    sheet = read(tmp_path, content, other=fund)
    assert sheet.table["id"].to_pylist() == ["x"]
    source = TableSource(path=str(tmp_path / "t.csv"), columns={"id": "policy no", "fund_growth": "Growth"})
    sheet = read_table(source, COLUMNS, Faults(), other=fund)
    assert sheet.table.select(["id", "fund_growth"]).to_pylist() == [{"id": "007", "fund_growth": 3}]
    assert sheet.unused == ["id", "note"]
    with pytest.raises(InputError) as caught:
        read_table(source.model_copy(update={"columns": {"valu": "Growth", "id": "Policy N"}}), COLUMNS, Faults())
    assert 'Did you mean "value"?' in caught.value.problems[0]
    assert 'Did you mean "Policy No"?' in caught.value.problems[1]


@pytest.mark.parametrize("content", ["1,1.5,2\n1,0.5,3\n", "1;1,5;2\n1;0,5;3\n", "1\t1.5\t2\t\n1\t.5\t3\t\n"])
def test_a_file_with_no_header(tmp_path, content):
    sheet = read(tmp_path, content, [], other=lambda header: Column(header, "number"), headerless=True)
    assert sheet.table.to_pydict() == {"1": [1, 1], "2": [1.5, 0.5], "3": [2, 3]}
    assert sheet.rows.tolist() == [1, 2]


def test_batches_share_one_reading_of_the_file(tmp_path, monkeypatch):
    """Only the last row shows the decimal mark and the order of dates, and cuts fall inside quoted cells."""
    monkeypatch.setattr(delimited, "BATCH_CELLS", 300)
    rows = [f'{n};01/02/2020;{"X" if n % 100 == 7 else "M"};1.000;"a\n\n""b""\nc"\n' for n in range(500)]
    path, faults = tmp_path / "t.csv", Faults()
    path.write_text("id;issue_date;sex;value;note\n" + "".join(rows) + "z;13/02/2020;F;0,5;\n")
    monkeypatch.setattr("seriatim.files.tables.margins.FOOT_ROWS", 1)
    sheets = list(read_batches(TableSource(path=str(path)), COLUMNS, faults))
    assert len(sheets) > 10
    assert [row for sheet in sheets for row in sheet.rows] == list(range(2, 503))
    assert sum(sheet.numbers("value").sum() for sheet in sheets) == 500_000.5
    assert str(sheets[0].table["issue_date"][0]) == "2020-02-01"
    assert faults.problems == ['t.csv, row 9, column sex: "X" is not a sex. Write M or F (and 4 more rows)']
    assert faults.bad_rows()["row"].to_pylist() == [9, 109, 209, 309, 409]


def test_a_file_of_several_reads_loses_no_row(tmp_path):
    count = 250_000
    rows = "".join(f"é{n},2020-01-02,M,{n},0.5\r\n" for n in range(count))
    sheet = read(tmp_path, HEADER + rows + "short,2020-01-02\r\n", short_rows=True)
    assert sheet.numbers("value", count).tolist() == list(range(count + 1))
    assert sheet.rows[-1] == count + 2


def test_too_many_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 1)
    assert "has more than 1 rows" in refusal(tmp_path, CLEAN)


def test_gathering_goes_on_past_a_file_that_cannot_be_read(tmp_path):
    faults = Faults()
    for path in (tmp_path / "none.csv", tmp_path):
        with faults.gather():
            read_table(TableSource.model_validate(str(path)), COLUMNS, faults)
    assert [problem.split(": ")[1][:13] for problem in faults.problems] == ["no such file", "is not a file"]


@pytest.mark.parametrize("label", ["Total", "Average:"])
def test_a_summary_below_a_table_of_rates_is_not_one_of_its_rows(tmp_path, label):
    sheet = read(tmp_path, f"month,US\nJan,0.01\nFeb,0.02\n{label},0.03\n", [Column("US", "rate", required=True)])
    assert sheet.numbers("US").tolist() == [0.01, 0.02]
    assert sheet.faults.warnings[0].startswith("t.csv, row 4: the totals row is left out")
