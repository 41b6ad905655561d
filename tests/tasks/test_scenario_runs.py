"""Scenario sets through a whole valuation."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from support.runs import MIXED, contracts, run_file, values
from support.scenario_files import LAYOUTS, long_frame, sample_set
from typer.testing import CliRunner

from seriatim import tasks
from seriatim.cli.main import app
from seriatim.engine.core.paths import Scenarios
from seriatim.tasks.scenario_precision import scenario_precision
from seriatim.tasks.scenarios import generate_scenarios, pick_scenarios

pytestmark = pytest.mark.usefixtures("no_cluster")

BLOCK = contracts({"gmab_base": 1300.0, "group": "deep"}, {"gmab_base": 1000.0, "group": "near"})


def value(out, scenarios, given=None):
    run = run_file({"gmab": {"term_years": 5}}, years=5, assets={"earned_rate": "UST_1y"}, scenarios=scenarios)
    return tasks.run(run, out, inforce=BLOCK, scenarios=given)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_independently_calculated_reserve(layout, tmp_path):
    table = pd.read_csv(MIXED / "scenarios.csv")
    series = {name: table.pivot(index="month", columns="scenario")[name].to_numpy() for name in table.columns[2:]}
    growth = {"US": series["US"], "ITGVT": series["ITGVT"], "MONEY": series["ITGVT"]}
    scenarios = Scenarios(np.arange(1, 26), growth, {"UST_1y": series["UST_1y"], "UST_20y": series["UST_1y"]})
    path, settings = LAYOUTS[layout](scenarios, tmp_path)
    run = tomllib.loads((MIXED / "run.toml").read_text()) | {"scenarios": {"path": str(path), **settings}}
    run["assumptions"]["mortality"] |= {sex: str(MIXED / f"{sex}.csv") for sex in ("male", "female")}
    found = tasks.run(run, tmp_path / "out", inforce=MIXED / "inforce.csv").summary["ag43"]["cte_amount"]
    assert found == pytest.approx(json.loads((MIXED / "expected.json").read_text())["ag43"]["cte_amount"], rel=1e-9)


def test_generated_written_and_picked_scenarios_have_the_same_values(tmp_path):
    generated = {"generate": {"count": 400, "seed": 3}}
    whole = values(value(tmp_path / "whole", generated))
    generate_scenarios(tmp_path / "all.csv", count=400, seed=3, years=5)
    assert np.array_equal(values(value(tmp_path / "written", {"path": str(tmp_path / "all.csv")})), whole)
    picked = pick_scenarios(tmp_path / "all.csv", tmp_path / "some.csv", count=40, measure_months=60)["picked"]
    for name, scenarios in {
        "file": {"path": str(tmp_path / "some.csv")},
        "list": generated | {"subset": picked},
    }.items():
        assert np.array_equal(values(value(tmp_path / name, scenarios)), whole[np.array(picked) - 1])


def test_a_weighted_set_is_valued_as_if_its_scenarios_were_repeated(tmp_path):
    scenarios, repeats = sample_set(20), np.arange(20) % 4 + 1
    copies = scenarios.take(np.repeat(np.arange(20), repeats))
    repeated = long_frame(Scenarios(np.arange(1, 51), copies.growth, copies.yields))
    weighted = long_frame(scenarios).assign(weight=np.repeat(repeats / 50, 61))
    one, other = (value(tmp_path / str(n), {}, table).summary for n, table in enumerate((repeated, weighted)))
    assert other["ag43"]["cte_amount"] == pytest.approx(one["ag43"]["cte_amount"], rel=1e-12)
    assert other["present_values"] == pytest.approx(one["present_values"], rel=1e-12)
    assert scenario_precision(tmp_path / "1")["bases"]["ag43"]["cte"] == pytest.approx(one["ag43"]["cte_amount"])


def test_a_run_records_that_its_scenarios_fail_calibration(tmp_path):
    summary = value(tmp_path, {}, long_frame(sample_set(200), index=lambda factors: factors**0.5)).summary
    assert summary["calibration"]["passed"] is False
    assert any("fails calibration at 12 of 12" in warning for warning in summary["warnings"])


def test_the_standard_error_agrees_with_the_spread_over_seeds(tmp_path):
    runs = [value(tmp_path / str(seed), {"generate": {"count": 128, "seed": seed}}) for seed in range(40)]
    amounts, errors = ([run.summary["ag43"][key] for run in runs] for key in ("cte_amount", "standard_error"))
    # The spread of 40 seeds is itself known to 11%.
    assert np.mean(errors) == pytest.approx(np.std(amounts, ddof=1), rel=0.25)

    line = ["scenarios", "precision", str(tmp_path / "0"), "--dollars", "10"]
    found = json.loads(CliRunner().invoke(app, [*line, "--json"], catch_exceptions=False).stdout)["bases"]["ag43"]
    assert (found["cte"], found["standard_error"]) == pytest.approx((amounts[0], errors[0]))
    assert found["bootstrap_standard_error"] == pytest.approx(errors[0], rel=0.15)
    assert found["scenarios_needed"] == pytest.approx(128 * (1.96 * found["bootstrap_standard_error"] / 10) ** 2, 1e-3)
    assert f"{found['scenarios_needed']:,}  scenarios needed for 10" in CliRunner().invoke(app, line).stdout
    with pytest.raises(tasks.InputError, match=r"write 0\.7 for CTE 70"):
        scenario_precision(tmp_path / "0", level=70)
