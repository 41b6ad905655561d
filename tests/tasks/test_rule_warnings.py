"""Warnings belong to the rule and date in use, and `check` gives all that need no projection."""

import datetime

import pytest
from support.command import seriatim as seriatim
from support.runs import MIXED, contracts, lognormal, run_file, scenario_table
from support.scenario_files import goes_frame, long_frame, sample_set, write_academy

from seriatim import tasks

pytestmark = pytest.mark.usefixtures("no_cluster")

SET = sample_set(12, 60)
GENERATE = {"count": 20, "mean_reversion": 0.035, "curve": {"1y": 0.04, "20y": 0.048}}
# 12% volatility is too thin for every point of the left tail.
THIN = scenario_table(
    US=lognormal(200, 60, volatility=0.12), ITGVT=lognormal(200, 60, 2, 0.03, 0.04), UST_1y=lognormal(200, 60, 3) / 30
)
THIN.loc[THIN.month == 0, "UST_1y"] = 1 / 30


def run_of(year=2024, bases=("vm21",), edition=None, earned_rate="UST_1y", **tables):
    """One contract that matures within five years."""
    run = run_file({"maturity_age": 65}, years=5, assets={"earned_rate": earned_rate}, **tables)
    del run["ag43"]
    run |= {name: {} for name in bases} | {"valuation_date": datetime.date(year, 12, 31)}
    if "vm21" in bases:
        run["vm21"] = {"edition": edition or year}
    return run


INFORCE = contracts({"issue_date": datetime.date(2023, 12, 31)})


def heard(run, scenarios=None):
    return tasks.check(run, inforce=INFORCE, scenarios=scenarios)["warnings"]


def test_the_academys_generator_is_prescribed_before_2026_and_not_from_then():
    generated = {"scenarios": {"generate": GENERATE}}
    assert heard(run_of(2024) | generated) == []
    (warning,) = heard(run_of(2026) | generated)
    assert all(words in warning for words in ("GOES", "no materially lower total asset requirement", "8.E"))
    assert not any("GOES" in warning for warning in heard(run_of(2026, ["ag43"]) | generated))


def test_a_files_layout_shows_its_generator(tmp_path):
    folder = write_academy(SET, tmp_path / "set")
    assert heard(run_of(2024), folder) == heard(run_of(2026), goes_frame(SET)) == []
    assert heard(run_of(2024), long_frame(SET)) == heard(run_of(2026), long_frame(SET)) == []
    assert ["Academy's layout" in warning for warning in heard(run_of(2026), folder)] == [True]
    assert ["is a GOES file" in warning for warning in heard(run_of(2024), goes_frame(SET))] == [True]


def test_yields_from_the_academys_generator_beside_goes_returns():
    run = run_of(2026) | {"scenarios": {"interest": {"generate": GENERATE | {"count": 12}}}}
    assert [warning.partition(":")[0] for warning in heard(run, goes_frame(SET))] == ["scenarios.interest"]


@pytest.mark.parametrize(
    ("year", "edition", "mend"),
    [
        (2026, 2024, "set edition = 2026"),
        (2024, 2026, "set edition = 2024"),
        (2025, 2024, "check that the 2025 edition"),
        (2027, 2026, "check that the 2027 edition"),
    ],
)
def test_an_edition_that_is_not_in_force(year, edition, mend):
    (warning,) = heard(run_of(year, edition=edition), THIN)
    assert f"the {edition} edition of VM-21 is not in force" in warning
    assert mend in warning


def test_vm21_alone_requires_stochastic_interest():
    swap = {"assets": {"earned_rate": "swap", "swap_curve": {"rates": {"1": 0.04, "10": 0.04}}}}
    for run, scenarios in (
        (run_of(earned_rate=0.03), THIN),
        (run_of(earned_rate=0), THIN),
        (run_of() | swap, THIN),
        (run_of(), THIN.assign(UST_1y=0.03)),
    ):
        assert sum("Section 12.B.3" in warning for warning in heard(run, scenarios)) == 1
    assert not any("12.B.3" in warning for warning in heard(run_of(bases=["ag43"], earned_rate=0.03), THIN))


@pytest.mark.parametrize(
    ("bases", "index", "named"),
    [
        (["ag43"], "US", "under AG 43."),
        (["ag43", "c3p2", "vm21"], "US", "under AG 43 and C-3 Phase II."),
        (["lr027_draft"], "US", "under the draft LR027."),
        (["vm21"], "US", None),
        (["ag43", "c3p2"], "ITGVT", None),
    ],
)
def test_calibration_is_asked_only_of_equities_under_the_rules_that_have_it(bases, index, named):
    warnings = heard(run_of(bases=bases, funds={"a": {"mix": {index: 1.0}}}), THIN)
    assert [named in warning for warning in warnings if "calibration" in warning] == ([True] if named else [])


def test_a_run_under_vm21_records_the_calibration_without_a_warning(tmp_path):
    summary = tasks.run(run_of(), tmp_path, inforce=INFORCE, scenarios=THIN).summary
    assert (summary["calibration"]["passed"], summary["warnings"]) == (False, [])
    assert "for reference" in summary["calibration"]["verdict"]


def test_life_hears_nothing_of_the_annuity_rules(tmp_path):
    warnings = tasks.check(tasks.init(tmp_path, example="life", contracts=20, scenarios=4))["warnings"]
    assert not any(word in warning for warning in warnings for word in ("calibration", "VM-21"))


def test_check_gives_every_warning_of_run_but_those_that_need_a_projection(tmp_path):
    gmwb = {"rate": 0.05, "start_age": 60, "lifetime": True, "rollup": 0.05, "charge": 0.5}
    run = run_of(2026, ["ag43", "c3p2", "lr027_draft", "vm21"], edition=2024, earned_rate=0.03)
    run["products"]["p"] |= {"gmwb": gmwb, "maturity_age": 90}
    run["vm21"] |= {"tax_status": "qualified"}
    run |= {"scenarios": {"generate": {"count": 20}}}
    inforce = INFORCE.assign(gmwb_base=3000.0, fixed_account=500.0, remark="x")
    checked = tasks.check(run, inforce=inforce)["warnings"]
    valued = tasks.run(run, tmp_path, inforce=inforce).summary["warnings"]
    for subject in ("calibration", "GOES", "edition", "12.B.3", "no curve", "remark", "prescribed projection", "50%"):
        assert any(subject in warning for warning in checked), subject
    assert valued[: len(checked)] == checked
    # What is left to the run is what the horizon cut off, which only a projection shows.
    assert [warning for warning in valued[len(checked) :] if "projection.years" not in warning] == []


def test_check_does_not_call_inputs_sound_while_it_has_warnings(seriatim, tmp_path):
    doubtful = seriatim("check", MIXED / "run.toml")
    assert (doubtful.status, "sound" in doubtful.out, "Warning: " in doubtful.err) == (0, False, True)
    assert "warning" in doubtful.out.splitlines()[0]


def test_the_demos_inputs_are_sound(seriatim, tmp_path):
    done = seriatim("check", tasks.init(tmp_path))
    assert (done.out.startswith("The inputs are sound: 2,000 contracts"), done.err) == (True, "")


def test_a_small_example_runs_off_and_meets_its_rules_with_no_warning(tmp_path):
    summary = tasks.run(tasks.init(tmp_path, contracts=40, scenarios=100), tmp_path).summary
    assert (summary["warnings"], summary["calibration"]["passed"]) == ([], True)
    assert summary["years"] > 50  # lifetime income, to age 115
