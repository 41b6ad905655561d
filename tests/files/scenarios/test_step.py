"""A scenario set is tested as a whole: its step, its units and its variety."""

import gzip
import shutil

import numpy as np
import pytest
from support.scenario_files import goes_frame, load, long_frame, write_academy

from seriatim.engine.core.errors import InputError
from seriatim.engine.core.paths import Scenarios
from seriatim.engine.scenarios.academy import Academy, generate

COUNT, STEPS = 40, 120


@pytest.fixture(scope="module")
def monthly():
    return generate(Academy(curve={"1y": 0.04, "20y": 0.048}), np.arange(1, COUNT + 1), 12 * STEPS)


def stepped(scenarios, months, keep=None):
    """The same paths at `months` a step."""
    growth = {}
    for name, factors in scenarios.growth.items():
        wealth = factors.cumprod(axis=0)[::months][: STEPS + 1]
        growth[name] = np.vstack([wealth[:1], wealth[1:] / wealth[:-1]])
    yields = {name: scenarios.yields[name][::months][: STEPS + 1] for name in ("UST_1y", "UST_20y")}
    growth, yields = ({name: part[name] for name in part if name in (keep or part)} for part in (growth, yields))
    return Scenarios(scenarios.numbers, growth, yields)


FORMATS = {
    "factors": lambda paths, at: {"path": write_academy(paths, at / "set")},
    "wealth": lambda paths, at: {"path": write_academy(paths, at / "set", cumulative=True)},
    "stated wealth": lambda paths, at: {"path": write_academy(paths, at / "set", True), "form": "cumulative"},
    "long": lambda paths, at: {"given": long_frame(paths)},
    "goes": lambda paths, at: {"given": goes_frame(paths)},
}


def warnings_of(needs=None, **source):
    return load(months=STEPS, needs=needs or {"ITGVT": "a fund"}, **source)[0].warnings


@pytest.mark.parametrize("layout", FORMATS)
@pytest.mark.parametrize("months", [3, 6, 12])
def test_a_long_step_is_refused_in_every_layout_though_the_run_uses_only_bonds(monthly, tmp_path, layout, months):
    with pytest.raises(InputError, match="step may be longer"):
        warnings_of(**FORMATS[layout](stepped(monthly, months), tmp_path))


@pytest.mark.parametrize("layout", FORMATS)
def test_a_monthly_step_is_not_doubted(monthly, tmp_path, layout):
    assert not any("step" in warning for warning in warnings_of(**FORMATS[layout](stepped(monthly, 1), tmp_path)))


@pytest.mark.parametrize("series", [("US", "BALANCED"), ("BALANCED",), ("SMALL",), ("FIXED",), ("ITGVT", "UST_20y")])
def test_any_index_shows_the_step_of_its_folder(monthly, tmp_path, series):
    needs = {[name for name in series if not name.startswith("UST")][-1]: "a fund"}
    with pytest.raises(InputError, match="step may be longer"):
        warnings_of(needs, path=write_academy(stepped(monthly, 3, series), tmp_path / "quarterly"))
    assert warnings_of(needs, path=write_academy(stepped(monthly, 1, series), tmp_path / "monthly")) == []


@pytest.mark.parametrize(("name", "monthly_return"), [("TECH", 0.01), ("LTCORP", 0.012)])
def test_one_odd_fund_does_not_stop_a_table_whose_leading_index_is_monthly(monthly, name, monthly_return):
    table = long_frame(stepped(monthly, 1, ("US", "UST_20y")))
    table[name] = table.US**1.7 * np.where(table.month > 0, 1 + monthly_return, 1)
    (warning,) = warnings_of({"US": "a fund"}, given=table)
    assert f"column {name}: read as monthly" in warning


def test_an_academy_folder_may_be_zipped_whole_or_gzipped_by_file(monthly, tmp_path):
    folder = write_academy(stepped(monthly, 1, ("US", "ITGVT", "UST_1y")), tmp_path / "set")
    _, plain = load(folder)
    _, zipped = load(shutil.make_archive(str(tmp_path / "all"), "zip", folder))
    for file in list(folder.iterdir()):
        file.with_suffix(".csv.gz").write_bytes(gzip.compress(file.read_bytes()))
        file.unlink()
    for packed in (zipped, load(folder)[1]):
        assert packed.keys() == plain.keys()
        assert all(np.array_equal(packed[name], plain[name]) for name in plain)


def test_a_goes_file_may_be_zipped(monthly, tmp_path):
    paths = stepped(monthly, 1)
    goes_frame(paths).to_csv(tmp_path / "goes.zip", index=False, compression={"method": "zip", "archive_name": "s.csv"})
    assert load(tmp_path / "goes.zip", STEPS)[1]["US"] == pytest.approx(paths.growth["US"])


def test_months_that_count_in_threes_are_refused_as_a_step(monthly):
    table = long_frame(stepped(monthly, 3))
    with pytest.raises(InputError, match="the step is 3 months, and must be one"):
        warnings_of(given=table.assign(month=3 * table.month), monthly=True)


def test_a_volatile_monthly_set_is_doubted_until_it_is_confirmed(monthly):
    table = long_frame(stepped(monthly, 1))
    table["US"] = table.US**2 / np.where(table.month > 0, 1.008, 1)
    assert ["set monthly = true" in warning for warning in warnings_of(given=table)] == [True]
    assert warnings_of(given=table, monthly=True) == []


def test_level_paths_of_any_size_say_nothing_of_the_step(monthly):
    table = long_frame(stepped(monthly, 1))
    level = np.where(table.month > 0, 1 + table.scenario / 1000, 1)
    assert warnings_of(given=table.assign(US=level, ITGVT=level)) == []


def test_yields_alone_show_a_yearly_step():
    walk = np.random.default_rng(1).normal(0, 0.008, (STEPS + 1, COUNT))
    walk[0] = 0
    for step in range(1, STEPS + 1):
        walk[step] += 0.9 * walk[step - 1]
    table = long_frame(Scenarios(np.arange(1, COUNT + 1), {"US": np.ones_like(walk)}, {"UST_20y": 0.05 + walk}))
    warnings = warnings_of({"UST_20y": "assets"}, given=table.drop(columns="US"))
    assert ["step may be longer" in warning for warning in warnings] == [True]


def test_units_stated_wrongly_are_doubted(monthly):
    paths = stepped(monthly, 1, ("US", "UST_1y"))
    small_percents = long_frame(paths, rate=lambda yields: 0.4 + yields)
    (warning,) = warnings_of({"US": "a fund"}, given=small_percents, yield_units="decimal")
    assert 'set yield_units = "percent"' in warning
    returns = long_frame(paths, lambda factors: factors - 1)
    (warning,) = warnings_of({"US": "a fund"}, given=returns, form="percent_returns")
    assert "read as monthly percent_returns, it has a volatility of 0.15% a year" in warning


@pytest.mark.parametrize(
    ("distinct", "words"), [(1, "all 40 scenarios are identical"), (20, "20 of the 40 scenarios"), (38, None)]
)
def test_repeated_scenarios(monthly, distinct, words):
    paths, places = stepped(monthly, 1), np.arange(COUNT) % distinct
    growth, yields = ({name: part[name][:, places] for name in part} for part in (paths.growth, paths.yields))
    warnings = warnings_of({"US": "a fund"}, given=long_frame(Scenarios(paths.numbers, growth, yields)))
    assert [words in warning for warning in warnings if "step" not in warning] == ([True] if words else [])


def test_an_equity_index_that_is_the_same_in_every_scenario_matters_when_it_is_used(monthly):
    table = long_frame(stepped(monthly, 1))
    table["SMALL"] = np.where(table.month > 0, 1.005, 1)
    assert warnings_of({"US": "a fund"}, given=table) == []
    assert ["the same path of SMALL" in warning for warning in warnings_of({"SMALL": "a fund"}, given=table)] == [True]
