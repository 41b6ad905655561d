import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from support.scenario_files import load, long_frame, sample_set
from typer.testing import CliRunner

from seriatim.cli.scenarios import app
from seriatim.engine.core.errors import InputError
from seriatim.engine.core.funds import Fund
from seriatim.engine.scenarios.academy import Academy, generate
from seriatim.tasks.scenarios import calibrate_scenarios


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in line else result.stdout


@pytest.mark.parametrize(
    ("out", "tolerance"), [("s.csv", 0), ("s.parquet", 0), ("s --layout academy", 0), ("s --layout airg", 1e-15)]
)
def test_generated_files_read_back_as_the_generator_gave_them(out, tolerance, tmp_path):
    told = command(f"generate --count 70 --seed 4 --years 3 --curve 1y=0.04,20y=0.05 --out {out} --json")
    assert (told["scenarios"], told["months"], len(told["warnings"])) == (70, 36, 1)
    expected = generate(Academy(seed=4, curve={"1y": 0.04, "20y": 0.05}), np.arange(1, 71), 36).to_arrays()
    _, paths = load(out.split()[0], months=36)
    assert list(paths) == list(expected)
    for name, series in expected.items():
        np.testing.assert_allclose(paths[name], series, rtol=tolerance)
    assert (tmp_path / "s/INTGOV.csv").exists() == ("airg" in out)


@pytest.mark.parametrize("out", ["s.parquet", "set --layout academy"])
def test_sets_are_written_to_and_read_from_s3(out, s3):
    bucket = s3.new_bucket()
    command(f"generate --count 3 --years 1 --out {bucket}/{out}")
    _, paths = load(f"{bucket}/{out.split()[0]}", months=12)
    assert np.array_equal(paths["US"], generate(Academy(), np.arange(1, 4), 12).growth["US"])


def test_a_run_files_scenarios_can_be_written(tmp_path):
    (tmp_path / "run.toml").write_text("format = 1\n[projection]\nyears = 2\n[scenarios]\ngenerate = { count = 3 }\n")
    assert f"Wrote 3 scenarios of 24 months to {tmp_path}/s.csv" in command("generate --run run.toml --out s.csv")
    with pytest.raises(InputError, match="set seed there"):
        command("generate --run run.toml --seed 2 --out t.csv")


def test_nothing_is_replaced_or_mixed_unasked(tmp_path):
    command("generate --count 2 --years 1 --out s.csv")
    command("generate --count 2 --years 1 --out set --layout airg")
    for line, words in (
        ("generate --out s.csv", "--overwrite"),
        ("generate --out set --layout academy --overwrite", "INT.csv, INTGOV.csv of another set"),
        ("generate --out s.xlsx", ".csv or .parquet"),
        ("pick s.csv --count 1 --measure-months 12 --out s.csv --overwrite", "being read"),
        ("pick s.csv --count 3 --out t.csv", "set's 2 scenarios"),
        ("pick s.csv --count 1 --out t.csv", "--measure-months from 1 to 12"),
    ):
        with pytest.raises(InputError, match=words):
            command(line)
    command("generate --count 5 --years 1 --out s.csv --overwrite")
    assert len(pd.read_csv("s.csv")) == 5 * 13
    assert sorted(path.name for path in tmp_path.iterdir()) == ["s.csv", "set"]


def test_a_set_with_thin_tails_is_reported_as_failing():
    frame = long_frame(sample_set(300, 120), index=lambda factors: factors**0.5)
    frame.assign(SMALL=frame.US).to_parquet("s.parquet")
    found = command("calibrate s.parquet --json")
    assert found["passed"] is False
    assert [point["status"] for point in found["points"][:6]] == ["fail"] * 6
    assert "FAIL" in command("calibrate s.parquet")
    small = command("calibrate s.parquet --criteria early-small-cap --json")
    assert (small["index"], len(small["points"]), small["points"][-1]["required"]) == ("SMALL", 18, 11.38)
    assert calibrate_scenarios(frame, criteria="early-sp500")["points"][0]["required"] == 0.86


@pytest.mark.parametrize("options", ["", "--measure interest", "--measure interest --from-month-0"])
def test_pick_writes_the_middle_of_each_stratum(options):
    whole = sample_set(330, 360)
    long_frame(whole).to_parquet("s.parquet")
    found = command(f"pick s.parquet --count 33 --out picked.parquet {options} --json")
    if options:
        rates = whole.yields["UST_20y"][:-1] if "month-0" in options else whole.yields["UST_20y"][1:]
        significance = np.sqrt(((1 + rates / 2) ** (-1 / 3)).cumprod(axis=0).sum(axis=0))
    else:
        significance = np.sqrt((whole.growth["US"][1:181].cumprod(axis=0) ** -2).sum(axis=0))
    positions = np.sort(np.argsort(significance)[4::10])
    assert found["picked"] == list(positions + 1)
    assert found["significance"] == pytest.approx(significance[positions])
    assert found["calibration"]["scenarios"] == 33
    _, paths = load("picked.parquet", months=360)
    assert np.array_equal(paths["US"], whole.growth["US"][:, positions])


@pytest.fixture
def history():
    returns = pd.DataFrame(np.random.default_rng(2).normal(0.005, [0.04, 0.05, 0.01], (60, 3)))
    returns.columns = ["US", "intl", "ITGVT"]
    return returns.assign(**{"Growth Fund": returns @ [0.7, 0, 0.3] - 0.001})


def test_fit_prints_lines_that_a_run_file_takes(history):
    history.assign(date="a label", remark="text").to_csv("h.csv", index=False)
    fund = tomllib.loads(command("fit h.csv"))["funds"]["growth_fund"]
    assert Fund(**fund).mix == {"US": 0.7, "ITGVT": 0.3}
    assert "1.20% a year more" in command("fit h.csv --json")["warnings"][1]
    assert command("fit h.csv --fund US --index intl --json")["funds"]["US"]["mix"] == {"intl": 1.0}


def test_fit_takes_levels_in_any_order_and_asks_about_percent(history):
    levels = 100 * (1 + history).cumprod()
    levels["date"] = pd.date_range("2015-01-31", periods=60, freq="ME")
    levels[::-1].to_csv("h.csv", index=False)
    assert command("fit h.csv --form cumulative --json")["funds"]["Growth Fund"]["mix"] == {"US": 0.7, "ITGVT": 0.3}
    levels.drop(index=9).to_csv("h.csv", index=False)
    with pytest.raises(InputError, match="row 11, column date"):
        command("fit h.csv --form cumulative")
    (100 * history).to_csv("h.csv", index=False)
    with pytest.raises(InputError, match="--form"):
        command("fit h.csv")
    history.assign(BALANCED=0.6 * history.US + 0.4 * history.ITGVT).to_csv("h.csv", index=False)
    assert "blend" in command("fit h.csv --json")["warnings"][0]
