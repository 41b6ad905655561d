import json
import re
import shutil
from pathlib import Path

import pytest
from support import runs, small_results

from seriatim import tasks
from seriatim.files.results_writer import result_files

# Written by release 0.1.0 from the mixed case. Never write it again: it stands for the folders that users keep.
STORED = Path(__file__).parents[1] / "cases" / "results_format_1"
LEFT_OUT = ("report.html", "results.xlsx")  # for their size
MANUAL = Path(__file__).parents[2] / "docs" / "results.md"


def test_results_of_format_1_still_open():
    results, expected = tasks.load_results(STORED), json.loads((runs.MIXED / "expected.json").read_text())
    assert results.summary["ag43"]["cte_amount"] == pytest.approx(expected["ag43"]["cte_amount"], rel=1e-9)
    assert list(results.table("scenarios").columns) == ["basis", "group", "scenario", "value", "worst_year"]
    assert results.table("contracts").cash_surrender_value.sum() == pytest.approx(expected["cash_surrender_value"])
    assert f"{expected['ag43']['cte_amount']:,.0f}".encode() in result_files(results)["report.html"]
    checks = {check["name"]: check for check in tasks.verify(STORED)["checks"]}
    assert checks["CTE Amounts"]["status"] == "passed"
    assert checks["Result files"]["problems"] == [f"{STORED / name} is missing" for name in LEFT_OUT]


def test_todays_results_keep_every_key_and_column_of_format_1(no_cluster, tmp_path):
    stored, now = tasks.load_results(STORED), tasks.run(runs.MIXED, tmp_path)
    assert [row["key"] for row in tasks.diff(stored, now)["results"]["figures"] if row["b"] is None] == []
    assert stored.manifest.keys() <= now.manifest.keys()
    for name, table in stored.tables.items():
        assert set(table.column_names) <= set(now.tables[name].column_names)


def test_results_load_as_pandas_tables_from_anywhere(no_cluster, anywhere, tmp_path):
    made = tasks.run(small_results.write_inputs(tmp_path / "inputs"), anywhere)
    loaded = tasks.load_results(anywhere)
    assert loaded.summary == made.summary
    assert all(loaded.table(name).equals(made.table(name)) for name in made.tables)
    with pytest.raises(KeyError, match="The tables are worksheets, scenarios"):
        loaded.table("scenario")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("summary.json", None, "no finished results"),
        ("summary.json", lambda content: content.replace(b'"format": 1', b'"format": 2'), "Upgrade seriatim"),
        ("manifest.json", lambda content: content[:100], "manifest.json: this is not as seriatim wrote it"),
        ("contracts.parquet", None, "contracts.parquet: this file of the results is missing"),
        ("scenarios.parquet", lambda content: content[:4] + bytes(200) + content[204:], "scenarios.parquet: this is"),
    ],
)
def test_a_folder_that_cannot_be_read_says_why(tmp_path, name, change, message):
    path = shutil.copytree(STORED, tmp_path / "results") / name
    path.write_bytes(change(path.read_bytes())) if change else path.unlink()
    with pytest.raises(tasks.InputError, match=message):
        tasks.load_results(path.parent)


def test_the_manual_names_every_file_key_and_column_and_its_python_runs(tmp_path, monkeypatch):
    results, manual = tasks.load_results(STORED), MANUAL.read_text("utf-8")
    names = {*results.summary, *results.summary["ag43"], *results.manifest, *results.tables}
    names |= {
        column for name, table in results.tables.items() if name != "control_totals" for column in table.column_names
    }
    names |= {name for name in result_files(results) if not name.endswith(".parquet")}
    assert {name for name in names if not re.search(f"`{name}[`.]", manual)} == set()
    shutil.copytree(STORED, tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
