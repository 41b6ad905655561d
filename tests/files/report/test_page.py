"""The page in a real browser, and the workbook in another library than the one that wrote it."""

import datetime
import io
import re
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from support import runs, small_results
from support.browser import browser  # noqa: F401
from support.small_results import ROWS, value

from seriatim import tasks
from seriatim.files.report.page import report_html
from seriatim.files.report.plot import axis
from seriatim.files.workbook import MOST_CELLS, workbook_bytes
from seriatim.tasks.estimate import estimate
from seriatim.tasks.grid import grid
from seriatim.tasks.verify import verify

pytestmark = pytest.mark.usefixtures("no_cluster")

TEXTS = [
    "<script>document.title = 'ran'</script>",
    '"><img src=x>',
    "=SUM(1,2)",
    "{=A1}",
    "<r><t>raw & rich</t></r>",
    "{{ 7 * 7 }}",
    "https://example.invalid/",
    "007",
    "_x0041_",
]
PRINTED_WIDTH = 940  # a window whose text is as wide as a printed page's
PROBE = """{
    text: document.body.innerText,
    sections: [...document.querySelectorAll('h2')].map(each => each.textContent),
    cards: [...document.querySelectorAll('.card')].map(each => each.innerText),
    plots: [...document.querySelectorAll('figure')].map(each => each.querySelector('figcaption').textContent),
    tags: [...new Set([...document.querySelectorAll('main *')].map(each => each.localName))],
    requests: performance.getEntriesByType('resource').length,
    brokenLinks: [...document.links].filter(link => !document.querySelector(link.hash)).length,
    tooWide: [document.documentElement, ...document.querySelectorAll('.scroll, .card dl')]
        .filter(each => each.scrollWidth > each.clientWidth + 1).length,
    outside: [...document.querySelectorAll('svg :not(text)')].map(each => each.getBBox())
        .filter(box => box.x < 50 || box.y < 0 || box.x + box.width > 470 || box.y + box.height > 215)
        .map(box => [box.x, box.y, box.width, box.height]),
}"""


@pytest.fixture
def look(browser, tmp_path):  # noqa: F811
    def look(page):
        if not hasattr(page, "read_text"):
            (tmp_path / "page.html").write_text(report_html(page), "utf-8")
            page = tmp_path / "page.html"
        found = browser.evaluate(page, PROBE, width=PRINTED_WIDTH)
        assert [found[name] for name in ("requests", "brokenLinks", "tooWide", "outside")] == [0, 0, 0, []]
        assert not re.search(r"\b(nan|inf|None)\b", found["text"])
        return found

    return look


def sheets(results):
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(results)))
    return {sheet.title: sheet for sheet in book}


def test_the_annuity_example_in_a_browser_and_on_paper(look, browser, tmp_path):  # noqa: F811
    results = tasks.run(tasks.init(tmp_path, contracts=40, scenarios=25), tmp_path)
    found = look(tmp_path / "report.html")
    assert found["sections"][0] == "Result"
    assert {"Worksheets", "Scenario values", "Sub-groupings", "Convergence", "Calibration"} < set(found["sections"])
    assert not {"Grid", "Life results"} & set(found["sections"])
    assert f"{results.summary['ag43']['cte_amount']:,.0f}" in found["cards"][0]
    expected = [*results.summary["warnings"], *results.manifest["inputs"].values(), *results.table("worksheets").label]
    assert [text for text in expected if text not in found["text"]] == []
    assert "<script" not in (tmp_path / "report.html").read_text("utf-8")

    browser.pdf(tmp_path / "report.html", tmp_path / "report.pdf")
    pages = re.findall(rb"/MediaBox \[0 0 612 792\]", (tmp_path / "report.pdf").read_bytes())
    assert 4 < len(pages) < 40


def test_the_life_example(look, tmp_path):
    results = tasks.run(tasks.init(tmp_path, example="life", contracts=30, scenarios=12), tmp_path)
    found = look(tmp_path / "report.html")
    assert f"Reported Reserve\n${results.summary['life']['reported_reserve']:,.0f}" in found["cards"][0]
    assert "Life results" in found["sections"]
    assert "Net earned rates on the deterministic scenario" in found["plots"]


def test_a_grid_gains_its_estimate(look, tmp_path):
    axes = {"shocks": [-0.1, 0.0, 0.1], "funds": {"a": [-0.05, 0.05]}}
    grid(small_results.write_inputs(tmp_path, grid=axes), tmp_path / "out")
    assert "estimated for" not in (tmp_path / "out" / "report.html").read_text("utf-8")
    amount = estimate(tmp_path / "out", inforce=tmp_path / "inforce.csv", shock=0.02)["ag43"]["estimate"]
    found = look(tmp_path / "out" / "report.html")
    assert f"CTE Amount estimated for 2025-12-31\n${amount:,.0f}" in found["cards"][0]
    assert found["plots"].count("Excess over cash value") == 2
    assert "estimates" in openpyxl.load_workbook(tmp_path / "out" / "results.xlsx").sheetnames
    assert verify(tmp_path / "out")["passed"]

    with (tmp_path / "out" / "grid_accuracy.parquet").open("r+b") as stream:
        content = stream.read()
        stream.seek(0)
        stream.write(content.replace(b"parquet-cpp", b"PARQUET-cpp"))
    estimate(tmp_path / "out", inforce=tmp_path / "inforce.csv", shock=0.03)
    assert not verify(tmp_path / "out")["passed"], "an estimate must not give a changed file a new hash"


def test_an_informed_projection_leads_with_its_estimate(tmp_path):
    run, out = small_results.write_inputs(tmp_path), tmp_path / "out"
    (tmp_path / "indices.csv").write_text("date,US\n2025-12-31,100\n2026-03-31,95\n")
    given = {"valuation_date": datetime.date(2026, 3, 31), "indices": tmp_path / "indices.csv", "actual": 14e3}
    amount = tasks.informed_projection(run, out, **given).summary["ag43"]["estimate"]
    assert f"<dt>Estimated CTE Amount</dt><dd>${amount:,.0f}</dd>" in (out / "report.html").read_text("utf-8")
    assert [check["status"] for check in verify(out)["checks"]] == ["passed", "passed", "passed", "skipped"]


def test_users_text_stays_text(look, tmp_path):
    rows = [ROWS[0] | {"contract_id": text, "group": text} for text in TEXTS]
    changes = {text: {"assets": {"earned_rate": 0.01 * number}} for number, text in enumerate(TEXTS, 1)}
    results = value(tmp_path, rows, scenarios=10, sensitivities={"changes": changes})
    results.summary["warnings"].append("bell\a, escape\x1b[2J, reversed\u202e, unpaired\udc80")
    escaped = r"bell\x07, escape\x1b[2J, reversed\u202e, unpaired\udc80"

    found = look(results)
    assert [text for text in (*TEXTS, escaped) if text not in found["text"]] == []
    assert "Sensitivities" in found["sections"]
    assert not {"script", "img", "r", "a"} & set(found["tags"])

    book = sheets(results)
    assert [(cell.value, cell.data_type) for cell in book["contracts"]["A"][1:]] == [(text, "s") for text in TEXTS]
    assert book["warnings"]["A"][-1].value == escaped
    with zipfile.ZipFile(io.BytesIO(workbook_bytes(results))) as parts:
        assert not any(re.search(rb"<f[ >]|<hyperlink", parts.read(name)) for name in parts.namelist())


def test_200_groups_on_weighted_scenarios_and_an_unknown_table(look, tmp_path):
    contracts = runs.contracts(*(ROWS[0] | {"group": f"group {number}"} for number in range(200)))
    scenarios = runs.scenario_table(US=runs.lognormal(8, 60)).assign(weight=lambda table: table.scenario % 3)
    results = tasks.run(small_results.settings(), tmp_path, inforce=contracts, scenarios=scenarios)
    large = dict.fromkeys(("aggregate_reserve", "rbc", "total_asset_requirement"), 888e9)
    wide = {f"amount_{number}": np.arange(300) * 1e9 for number in range(20)}
    unknown = pa.table({"name": [f"row {n}" for n in range(300)], "lapse_rate": [0.125, None] * 150, **wide})
    results.summary.update(dict.fromkeys(("ag43", "c3p2", "lr027_draft", "vm21"), results.summary["ag43"] | large))
    results.summary["novel"] = {"figure": 1234567.0}
    found = look(replace(results, tables=results.tables | {"novel_table": unknown}))
    for text in ("group 199", "Novel table", "12.50%", "Amount 19", "first 15 of 300 rows", "figure = 1,234,567"):
        assert text in found["text"]


@pytest.mark.parametrize("money", [0.0, 1000.0])
def test_one_scenario_in_which_nothing_happens(tmp_path, money):
    contracts, scenarios = runs.contracts({"fund_a": money}), runs.scenario_table(US=np.ones((1, 12)))
    tasks.run(runs.run_file(years=1), tmp_path, inforce=contracts, scenarios=scenarios)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"<dd>${money:,.0f}</dd>" in page
    assert "Sub-groupings" not in page
    assert not re.search(r"\bnan\b", page)


def test_the_page_is_made_from_the_stored_results_alone(tmp_path):
    value(tmp_path)
    assert report_html(tasks.load_results(tmp_path / "out")) == (tmp_path / "out" / "report.html").read_text("utf-8")


def test_no_credential_reaches_a_result(s3, tmp_path, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "not-for-results")
    out = f"{s3.new_bucket()}/out"
    results = tasks.run(small_results.write_inputs(tmp_path), out)
    cells = [str(cell) for sheet in sheets(results).values() for row in sheet.values for cell in row]
    assert "not-for-results" not in "".join([report_html(results), str(results.manifest), *cells])


def test_a_model_of_ones_own_with_a_secret_option(tmp_path):
    shutil.copytree(Path(__file__).parents[3] / "examples" / "own_model", tmp_path, dirs_exist_ok=True)
    model, run = tmp_path / "model.py", tmp_path / "run.toml"
    model.write_text(model.read_text().replace("exit_rate):", "exit_rate, api_key, source):"))
    options = 'options = { api_key = "hunter2", source = "db://ann:hunter2@host/rates",'
    run.write_text(run.read_text().replace("options = {", options).replace("count = 1000", "count = 20"))
    tasks.run(run, tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "exit_rate = <b>0.04" in page
    assert "not given" in page
    settings = dict(openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")["settings"].values)
    assert "hunter2" not in page + (tmp_path / "out" / "manifest.json").read_text() + str(settings)
    assert {check["status"] for check in verify(tmp_path / "out")["checks"]} == {"passed"}


@pytest.mark.parametrize(
    ("values", "kind", "labels"),
    [
        ([-3.2e6, 4e6], "money", ["-4M", "-2M", "0", "2M", "4M"]),
        ([2.5001e9, 2.5003e9], "money", ["2,500.10M", "2,500.15M", "2,500.20M"]),
        ([0, 0.012, None], "percent", ["0.0%", "0.2%", "0.4%"]),
        ([0, 2], "whole", ["0", "1", "2"]),
    ],
)
def test_an_axis_has_round_and_distinct_labels(values, kind, labels):
    assert list(axis(values, kind).ticks.values())[: len(labels)] == labels


def test_the_workbook_has_every_table_cell_for_cell(tmp_path):
    results = value(tmp_path)
    book = sheets(results)
    scenarios = {column[0]: column[1:] for column in zip(*book["scenarios"].values, strict=True)}
    assert list(scenarios) == ["scenario", "ag43: east", "ag43: west", "ag43: all"]
    assert scenarios["ag43: west"] == pytest.approx(runs.values(results, group="west"), rel=1e-15)
    for name in results.tables.keys() - {"scenarios"}:
        table = results.tables[name]
        heading, *rows = book[name].values
        assert list(heading) == table.column_names
        expected = [
            [pytest.approx(c, rel=1e-15) if isinstance(c, float) else c for c in row.values()]
            for row in table.to_pylist()
        ]
        assert [list(row) for row in rows] == expected
    assert dict(book["summary"].values)["ag43.cte_amount"] == pytest.approx(results.summary["ag43"]["cte_amount"])
    assert dict(book["settings"].values)["products.p.gmdb.rollup"] == "0.05"


def test_the_workbook_says_which_table_it_leaves_to_parquet(tmp_path):
    results, small = value(tmp_path), pa.table({"x": [float("nan"), 1.0]})
    more = {"large": pa.table({"x": np.zeros(MOST_CELLS)}), "summary": small, "a/b" * 20: small}
    book = sheets(replace(results, tables=results.tables | more))
    places = {table: where for table, _, where in book["contents"].values}
    assert "large" not in book
    assert places["Large"].endswith("open large.parquet")
    assert list(book[places["Summary"].removeprefix("sheet ")].values) == [("x",), (None,), (1,)]
