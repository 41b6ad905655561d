import json

import pytest
from support import runs, small_results
from support.command import seriatim  # noqa: F401
from support.small_results import ROWS, value

from seriatim import tasks
from seriatim.tasks.diff import diff

pytestmark = pytest.mark.usefixtures("no_cluster")


def by_key(changes):
    return {row["key"]: (row["a"], row["b"]) for row in changes}


def test_the_same_inputs_in_another_folder_differ_in_nothing(anywhere, tmp_path):
    tasks.run(small_results.write_inputs(tmp_path / "b"), anywhere)
    found = diff(value(tmp_path / "a"), anywhere)
    assert (found["same_inputs"], found["same_results"]) == (True, True)
    assert found["results"]["scenario_values"] == []
    assert (found["results"]["contracts"]["compared"], found["results"]["contracts"]["changed"]) == (5, 0)


def test_a_setting_and_what_it_moves(tmp_path):
    a, b = value(tmp_path / "a"), value(tmp_path / "b", scenarios=72, assets={"earned_rate": 0.04})
    found = diff(a, b)
    assert list(by_key(found["inputs"]["files"])) == ["run.toml"]
    assert by_key(found["inputs"]["settings"]) == {
        "scenarios.generate.count": (70, 72),
        "assets.earned_rate": (0, 0.04),
    }
    figures = {row["key"]: row["change"] for row in found["results"]["figures"]}
    assert figures["ag43.cte_amount"] == b.summary["ag43"]["cte_amount"] - a.summary["ag43"]["cte_amount"] < 0
    assert "account_value" not in figures

    change = runs.values(b, group="west")[:70] - runs.values(a, group="west")
    assert found["results"]["scenario_values"][-1] == {
        "basis": "ag43",
        "group": "west",
        "compared": 70,
        "added": 2,
        "removed": 0,
        "changed": (change != 0).sum(),
        "mean_change": pytest.approx(change.mean()),
        "largest_change": change[abs(change).argmax()],
        "in_scenario": abs(change).argmax() + 1,
    }
    assert "contracts" not in found["results"]["tables"]


def test_contracts_are_matched_by_id_whatever_their_order(tmp_path):
    rows = [row | {"contract_id": name} for row, name in zip(ROWS, "abcde", strict=True)]
    later = [rows[4] | {"fund_a": 5010.0}, rows[3] | {"group": "north"}, rows[1] | {"fund_a": 1500.0}, rows[0]]
    found = diff(value(tmp_path / "a", rows), value(tmp_path / "b", [*later, rows[2] | {"contract_id": "f"}]))
    assert list(by_key(found["inputs"]["files"])) == ["inforce.csv"]
    assert found["results"]["contracts"] == {
        "compared": 4,
        "added": 1,
        "removed": 1,
        "changed": 2,
        "regrouped": 1,
        "first_added": ["f"],
        "first_removed": ["c"],
        "most_changed": [
            {"contract_id": "b", "column": "cash_surrender_value", "a": 2000, "b": 1500, "change": -500},
            {"contract_id": "e", "column": "cash_surrender_value", "a": 5000, "b": 5010, "change": 10},
        ],
    }
    north = next(row for row in found["results"]["scenario_values"] if row["group"] == "north")
    assert (north["compared"], north["added"], north["mean_change"]) == (0, 70, None)


def test_a_version_alone(tmp_path):
    value(tmp_path)
    a, b = tasks.load_results(tmp_path / "out"), tasks.load_results(tmp_path / "out")
    b.manifest["versions"]["numpy"] = "99"
    found = diff(a, b)
    assert by_key(found["inputs"]["versions"]) == {"numpy": (a.manifest["versions"]["numpy"], "99")}
    assert (found["same_inputs"], found["same_results"]) == (False, True)


def test_the_command_compares_a_run_with_a_run_or_a_grid(seriatim, tmp_path):  # noqa: F811
    a = value(tmp_path / "a")
    b = value(tmp_path / "b", [*ROWS, ROWS[0] | {"contract_id": "[bold]x"}], grid={"shocks": [0.0, 0.1]})
    folders = tmp_path / "a" / "out", tmp_path / "b" / "out"
    shown = seriatim("diff", *folders)
    assert shown.status == 0
    assert "Added: [bold]x" in shown.out
    assert ["account_value", "15,000", "16,000", "1,000"] in [line.split() for line in shown.out.splitlines()]
    assert json.loads(seriatim("diff", *folders, "--json").out) == diff(a, b)

    seriatim("grid", tmp_path / "b" / "run.toml", "--out", tmp_path / "grid")
    assert "grid.points" in seriatim("diff", folders[1], tmp_path / "grid").out
    assert seriatim("diff", folders[0], tmp_path).status == 2
