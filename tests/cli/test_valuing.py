import json
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support.command import seriatim as seriatim
from support.runs import MIXED


@pytest.fixture
def mixed(tmp_path):
    return shutil.copytree(MIXED, tmp_path / "mixed")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_json_is_the_summary_and_nothing_else(seriatim, mixed):
    done = seriatim("run", mixed / "run.toml", "--out", mixed / "out", "--json")
    assert done.status == 0
    assert done.out == (mixed / "out" / "summary.json").read_text()
    assert json.loads(done.out)["ag43"]["aggregate_reserve"] is None
    assert "lifetime GMWB" in done.err
    assert list(pd.read_parquet(mixed / "out" / "scenarios.parquet")) == [
        "basis",
        "group",
        "scenario",
        "value",
        "worst_year",
    ]
    assert pd.read_parquet(mixed / "out" / "contracts.parquet").contract_id[0] == "0000001"


def test_summary_shows_the_cte_and_what_a_missing_figure_needs(seriatim, mixed):
    done = seriatim("run", mixed / "run.toml", "--out", mixed / "out")
    assert "4,554,461" in done.out
    assert "valuation_rate" in done.out


def test_faults_of_every_file_come_at_once_and_nothing_is_written(seriatim, mixed):
    edit(mixed / "inforce.csv", "2023-05-27", "2031-04-01")
    edit(mixed / "inforce.csv", "40412.92", "-5")
    edit(mixed / "scenarios.csv", "0.983242", "nan")
    for command in (("run", "--out", mixed / "out"), ("check", "--bad-rows", mixed / "bad.csv")):
        done = seriatim(command[0], mixed / "run.toml", *command[1:])
        assert (done.status, done.out) == (2, "")
        assert "inforce.csv, row 3, column issue_date" in done.err
        assert "inforce.csv, row 4, column fund_growth" in done.err
        assert "scenarios.csv, row 3, column US" in done.err
    assert not (mixed / "out" / "summary.json").exists()
    assert len(pd.read_csv(mixed / "bad.csv")) == 3


def test_unknown_key_suggests_the_nearest(seriatim, mixed):
    edit(mixed / "run.toml", "rollup = 0.055", "rolup = 0.055")
    done = seriatim("check", mixed / "run.toml")
    assert (done.status, done.err) == (
        2,
        'run.toml, products.rollup.gmdb: unknown key "rolup". Did you mean "rollup"?\n',
    )


def test_a_charge_typed_as_a_percentage_draws_a_warning(seriatim, mixed):
    edit(mixed / "run.toml", "charge = 0.003", "charge = 0.3")
    assert "gmdb.charge: 0.3 means 30% a year" in seriatim("check", mixed / "run.toml").err


def test_a_mortality_file_is_not_told_to_use_settings(seriatim, mixed):
    edit(mixed / "male.csv", "age,q", "years,q")
    assert seriatim("check", mixed / "run.toml").err == (
        "male.csv: has no column age. Add what is missing, or rename the header\n"
    )


def test_bad_input_leaves_earlier_results_even_with_overwrite(seriatim, mixed):
    before = seriatim("run", mixed / "run.toml", "--out", mixed / "out", "--json").out
    edit(mixed / "scenarios.csv", "0.983242", "")
    assert seriatim("run", mixed / "run.toml", "--out", mixed / "out", "--overwrite").status == 2
    assert (mixed / "out" / "summary.json").read_text() == before


def test_check_gives_control_totals_and_the_size_of_the_work(seriatim, mixed):
    found = json.loads(seriatim("check", mixed / "run.toml", "--json").out)
    rows = pd.read_csv(mixed / "inforce.csv", parse_dates=["issue_date"])
    account = (rows["count"] * (rows.fund_growth + rows.fund_balanced + rows.fixed_account)).sum()
    assert found["control_totals"][-1]["account_value"] == pytest.approx(account)
    maturity = rows["product"].map({"plain": 90, "rollup": 95, "accumulator": 90, "income": 105, "term_income": 95})
    elapsed = 12 * (2025 - rows.issue_date.dt.year) + 12 - rows.issue_date.dt.month
    assert (
        found["work"]["contract_scenario_months"]
        == 25 * (12 * (maturity - rows.issue_age) - elapsed).clip(upper=360).sum()
    )
    assert found["work"]["tiles"] == 3


def test_explain_shows_the_first_month_as_the_manual_defines_it(seriatim, mixed):
    done = seriatim(
        "explain", mixed / "run.toml", "--contract", "0000001", "--scenario", 1, "--json", "--csv", mixed / "csv"
    )
    first = json.loads(done.out)["months"][1]
    variable = 3811.95 * 0.983242 * (1 - 0.009 / 12) + 19423.63 * (0.6 * 0.983242 + 0.4 * 0.993829) * (1 - 0.006 / 12)
    account = (variable * (1 - 0.011 / 12) + 23097.62 * 1.03 ** (1 / 12)) * (1 - 0.02 / 12)
    assert (first["policy_year"], first["age"]) == (7, 57)
    assert first["contract_value"] == pytest.approx(account, rel=1e-12)
    assert pd.read_csv(mixed / "csv" / "months.csv").contract_value[1] == pytest.approx(account, rel=1e-12)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--contract", "1", "--scenario", 1), 'no contract "1"'),
        (("--contract", "0000001", "--scenario", 26), "no scenario 26"),
        (("--contract", "0000001"), "--scenario"),
        (("--scenario", 1, "--basis", "vm21"), "Choose ag43"),
    ],
)
def test_explain_refuses_what_the_run_does_not_have(seriatim, flags, message):
    done = seriatim("explain", MIXED / "run.toml", *flags)
    assert done.status == 2
    assert message in done.err


def test_init_never_replaces_a_changed_file(seriatim, tmp_path):
    assert seriatim("init", tmp_path, "--contracts", 30).status == 0
    assert seriatim("init", tmp_path, "--contracts", 30).status == 0
    edit(tmp_path / "run.toml", "years = 30", "years = 40")
    assert seriatim("init", tmp_path, "--contracts", 30).status == 2
    assert "years = 40" in (tmp_path / "run.toml").read_text()


def test_users_text_is_not_read_as_terminal_codes(seriatim, mixed):
    (mixed / "inforce.csv").write_text((mixed / "inforce.csv").read_text().replace(",death,", ",[red]death[/],"))
    edit(mixed / "run.toml", "[products.plain]", '[products."pl\\u001b[2Jain"]')
    refused = seriatim("check", mixed / "run.toml")
    assert refused.status == 2
    assert "\x1b" not in refused.err
    edit(mixed / "run.toml", '"pl\\u001b[2Jain"', "plain")
    assert "[red]death[/]" in seriatim("check", mixed / "run.toml").out


@pytest.mark.parametrize(
    "command",
    [
        ("init", "--contracts", 30),
        ("demo", "--out"),
        ("check", MIXED / "run.toml", "--bad-rows"),
        ("explain", MIXED / "run.toml", "--contract", "0000001", "--scenario", 1, "--csv"),
        ("scenarios", "generate", "--count", 2, "--years", 1, "--out"),
    ],
)
def test_a_place_that_cannot_be_written_is_bad_input(seriatim, tmp_path, command):
    (tmp_path / "file").touch()
    done = seriatim(*command, tmp_path / "file" / "new.csv")
    assert done.status == 2
    assert "new.csv: cannot write there" in done.err


def test_the_list_of_bad_rows_empties_once_they_are_mended(seriatim, mixed):
    for old, new, count in (("40412.92", "-5.55", 1), ("-5.55", "40412.92", 0)):
        edit(mixed / "inforce.csv", old, new)
        seriatim("check", mixed / "run.toml", "--bad-rows", mixed / "bad.csv")
        assert len(pd.read_csv(mixed / "bad.csv")) == count


def test_the_list_of_bad_rows_replaces_no_other_file(seriatim, mixed):
    edit(mixed / "inforce.csv", "40412.92", "-5")
    before = (mixed / "inforce.csv").read_bytes()
    done = seriatim("check", mixed / "run.toml", "--bad-rows", mixed / "inforce.csv")
    assert (done.status, "would be lost" in done.err) == (2, True)
    assert (mixed / "inforce.csv").read_bytes() == before


def test_each_part_of_a_wide_table_names_its_rows(seriatim, mixed, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    with (mixed / "run.toml").open("a") as run_file:
        run_file.write("[grid]\nshocks = [-0.125, 0.0]\n")
    for command, row in ((("check",), "term_income"), (("grid", "--out", mixed / "out"), "-0.125")):
        parts = [part for part in seriatim(*command, mixed / "run.toml").out.split("\n\n") if row in part]
        assert len(parts) > 1
        assert max(len(line) for part in parts for line in part.splitlines()[1:]) <= 80


def test_a_narrow_terminal_splits_no_number_of_a_worksheet(seriatim, mixed, monkeypatch):
    command = ("run", mixed / "run.toml", "--out", mixed / "out")
    wide = seriatim(*command).out
    monkeypatch.setenv("COLUMNS", "80")
    narrow = seriatim(*command).out
    assert narrow.split() == wide.split()
    assert max(map(len, narrow.partition("Results are in")[0].splitlines())) <= 80


def test_check_words_a_small_job_plainly(seriatim):
    assert "Estimate: 1 core-second." in seriatim("check", MIXED / "run.toml").out


def test_init_prints_a_command_that_a_shell_can_take(seriatim, tmp_path):
    folder = tmp_path / "year end"
    printed = seriatim("init", folder, "--contracts", 30).out.splitlines()[-1]
    assert shlex.split(printed) == ["seriatim", "run", f"{folder}/run.toml", "--out", f"{folder}/results"]
    assert json.loads(seriatim("init", folder, "--contracts", 30, "--json").out) == {"run": f"{folder}/run.toml"}


def test_help_imports_nothing_heavy():
    code = (
        "import sys, seriatim.cli.main; print([m for m in ('numpy', 'pydantic', 'pyarrow', 'ray') if m in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
