import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from support.scenario_files import NEEDS, load, long_frame, sample_set, write_academy

from seriatim.engine.core.errors import InputError
from seriatim.engine.scenarios.academy import Academy, generate
from seriatim.files.faults import Faults
from seriatim.files.scenarios.settings import ScenarioSettings
from seriatim.tasks.inputs import scenarios_key
from seriatim.tasks.scenario_sets import sources
from seriatim.tasks.scenario_sets.calibration import calibration_of
from seriatim.tasks.scenario_sets.loading import load_scenarios
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.session import open_session
from seriatim.tasks.steps.work import InProcess

SET = sample_set(400, 24)


def generated(count, months=12, needs=NEEDS, **keys):
    return load_scenarios(ScenarioSettings(generate={"count": count, **keys}), months, needs, InProcess(), Faults())


def keys(loaded):
    return [batch.paths.key for batch in loaded.batches]


@pytest.mark.parametrize(("count", "width"), [(1, 1), (1000, 64), (16_384, 64), (16_385, 128), (100_000, 256)])
def test_batch_width_depends_on_the_count(count, width):
    sizes = [batch.size for batch in generated(count).batches]
    assert (sizes[0], sum(sizes)) == (width, count)
    assert len(sizes) <= 400


def test_generated_scenarios_keep_the_key_that_released_results_folders_recorded():
    loaded = generated(100, needs={"us": "a fund"})
    assert scenarios_key(loaded) == "f3cfedc43c4f4a631673d3477966d9772a530262"


def test_keys_do_not_change_with_what_is_needed_nor_with_more_scenarios():
    assert keys(generated(128)) == keys(generated(200, needs={"UST_10y": "a GMIB"}))[:2]
    assert keys(generated(128))[0] != keys(generated(128, seed=2))[0]
    one, other = (load(given=long_frame(SET), months=24, needs=needs)[0] for needs in (NEEDS, {"UST_20y": "a GMIB"}))
    assert keys(one) == keys(other)


def test_default_rates_are_named_in_warnings():
    curve, target = generated(10).warnings
    assert "2019-12-31" in curve
    assert "3.50%" in target
    own = generated(10, curve={"1y": 0.04, "20y": 0.05}, mean_reversion=0.0375)
    assert (own.warnings, own.starting_yields["UST_1y"]) == ([], 0.04)


def test_the_generator_refuses_an_index_that_it_lacks():
    with pytest.raises(InputError, match=r'no SMAL, which fund micro needs.*Did you mean "SMALL"'):
        generated(10, needs={"SMAL": "fund micro"})


def test_series_are_offered_as_the_run_file_spells_them():
    frame = long_frame(SET).rename(columns={"US": "Tech fund", "ITGVT": "intgov", "UST_1y": "ust 12m"})
    _, paths = load(given=frame, months=24, needs={"tech_fund": "", "Itgvt": "", "UST_1y": ""})
    assert np.array_equal(paths["tech_fund"], SET.growth["US"])
    assert np.array_equal(paths["Itgvt"], SET.growth["ITGVT"])
    assert np.array_equal(paths["UST_1y"], SET.yields["UST_1y"])


def test_subsets_are_dense_and_a_few_paths_can_be_fetched():
    session = InProcess()
    loaded, _ = load(given=long_frame(SET), months=24, session=session)
    chosen = np.arange(3, 400, 5)
    subset = loaded.subset(chosen[::-1])
    assert [batch.size for batch in subset.batches] == [64, 16]
    assert np.array_equal(
        np.hstack([session.evaluate(b.paths)["US"] for b in subset.batches]), SET.growth["US"][:, chosen - 1]
    )
    assert np.array_equal(loaded.fetch([399, 2], session).yields["UST_1y"], SET.yields["UST_1y"][:, [398, 1]])
    with pytest.raises(InputError, match="no scenario 401"):
        loaded.fetch([401], session)


@pytest.mark.parametrize("chosen", [{}, {"first": 250}, {"subset": [400, 7, 201]}])
def test_interest_scenarios_are_paired_in_rotation(chosen, tmp_path):
    rates = sample_set(200, 24, seed=9)
    interest = {"path": str(write_academy(rates, tmp_path / "phase1"))}
    frame = long_frame(SET).drop(columns="UST_1y")
    loaded, paths = load(given=frame, months=24, interest=interest, **chosen)
    numbers = np.array(sorted(chosen.get("subset", range(1, chosen.get("first", 400) + 1))))
    assert np.array_equal(paths["scenario"], numbers)
    assert np.array_equal(paths["US"], SET.growth["US"][:, numbers - 1])
    for tenor, series in rates.yields.items():
        assert np.array_equal(paths[tenor], np.tile(series, 2)[:, numbers - 1])
    assert any("equally often" in warning for warning in loaded.warnings) == bool(chosen)
    assert any("ITGVT do not move" in warning for warning in loaded.warnings)


def test_generated_rates_can_be_the_second_source():
    _, paths = load(given=long_frame(SET), months=24, interest={"generate": {"count": 200, "seed": 3}})
    rates = generate(Academy(seed=3), np.arange(1, 201), 24).yields["UST_1y"]
    assert np.array_equal(paths["UST_1y"], np.tile(rates, 2))


def test_weights_come_from_a_column_or_a_table(tmp_path):
    frame, file = long_frame(sample_set(3)), tmp_path / "weights.csv"
    file.write_text("scenario,weight\n3,50%\n1,20%\n2,30%\n")
    loaded, _ = load(given=frame, weights=str(file))
    assert (list(loaded.weights), loaded.warnings, list(loaded.hashes)) == ([0.2, 0.3, 0.5], [], [str(file)])
    assert list(loaded.subset([3, 1]).weights) == [0.2, 0.5]
    weighted = frame.assign(weight=frame.scenario * 1.0)
    loaded, _ = load(given=weighted)
    assert loaded.weights == pytest.approx([1 / 6, 2 / 6, 3 / 6])
    assert "sum to 6" in loaded.warnings[0]
    with pytest.raises(InputError, match="Keep one"):
        load(given=weighted, weights=str(file))
    weighted.loc[5, "weight"] = 9
    with pytest.raises(InputError, match="column weight"):
        load(given=weighted)
    file.write_text("scenario,weight\n1,0.5\n1,-0.5\n")
    with pytest.raises(InputError, match=r"(?s)row 3, column weight.*listed twice.*no weight for scenario 2, 3"):
        load(given=frame, weights=str(file))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"path": "s.csv", "generate": {"count": 1}}, "not both"),
        ({"generate": {"count": 1}, "form": "returns"}, "form is for reading a file"),
        ({"generate": {"count": 0}}, "greater than 0"),
        ({"path": "s.csv", "first": 0}, "greater than 0"),
        ({"generate": {"count": 1, "mean_reversion": 0.0}}, "greater than 0"),
        ({"generate": {"count": 1, "long_rate_min": 0.0}}, "greater than 0"),
        ({"path": "s.csv", "subset": [1, 1]}, "twice"),
        ({"path": "s.csv", "subset": [1], "first": 1}, "not both"),
    ],
)
def test_no_setting_is_ignored(settings, words):
    with pytest.raises(ValidationError, match=words):
        ScenarioSettings(**settings)


@pytest.mark.parametrize(
    ("settings", "words"), [({"first": 401}, "the 400"), ({"subset": [1, 999]}, "no scenario 999")]
)
def test_scenarios_that_are_not_there_cannot_be_chosen(settings, words):
    with pytest.raises(InputError, match=words):
        load(given=long_frame(SET), months=24, **settings)


def test_a_file_is_parsed_once_until_it_changes(tmp_path, monkeypatch, no_cluster):
    path, parsed, parse = tmp_path / "s.csv", [], sources.open_scenarios
    monkeypatch.setattr(sources, "open_scenarios", lambda *given: parsed.append(1) or parse(*given))

    def us_path(frame, needs=NEEDS):
        frame.to_csv(path, index=False)
        with open_session(str(tmp_path / "out"), Execution()) as session:
            session.claim("a job")
            loaded = load_scenarios(ScenarioSettings(path=str(path)), 24, needs, session, Faults())
            return loaded.fetch([70], session).growth["US"][:, 0], loaded.warnings

    frame = long_frame(SET).assign(MONEY=-1.0)
    first, again = us_path(frame), us_path(frame, {"US": "a fund"})
    assert np.array_equal(again[0], SET.growth["US"][:, 69])
    assert (again[1], len(parsed)) == (first[1], 1)
    with pytest.raises(InputError, match="column MONEY"):
        us_path(frame, {"MONEY": "a fund"})
    assert np.array_equal(us_path(frame.assign(US=frame.ITGVT))[0], SET.growth["ITGVT"][:, 69])


def test_scattered_scenarios_in_rotation_are_collected_on_the_workers(tmp_path, no_cluster):
    settings = ScenarioSettings(interest={"generate": {"count": 200}})
    with open_session(str(tmp_path), Execution()) as session:
        session.claim("a job")
        loaded = load_scenarios(settings, 24, NEEDS, session, Faults(), long_frame(SET))
        found = loaded.fetch(range(400, 0, -50), session)
    assert np.array_equal(found.growth["US"], SET.growth["US"][:, ::-50])
    assert np.array_equal(
        found.yields["UST_1y"], generate(Academy(), np.array([200, 150, 100, 50] * 2), 24).yields["UST_1y"]
    )


def lognormal_table(mu, sigma, years=20, count=1000):
    factors = np.exp(np.random.default_rng(1).normal(mu, sigma, (count, 12 * years + 1)))
    factors[:, 0] = 1
    index = pd.MultiIndex.from_product([range(1, count + 1), range(12 * years + 1)], names=["scenario", "month"])
    return pd.DataFrame({"US": factors.ravel()}, index).reset_index()


@pytest.mark.parametrize(
    ("mu", "sigma", "years", "passed", "words"),
    [
        (0.008356, 0.042558, 20, False, "fails calibration"),
        (0.006, 0.065, 20, True, "meets all 22"),
        (0.006, 0.065, 10, None, "4 more are not tested: the scenarios as used end at month 120"),
    ],
)
def test_calibration_passes_fails_or_says_what_it_could_not_test(mu, sigma, years, passed, words):
    session, table = InProcess(), lognormal_table(mu, sigma, years)
    found = calibration_of(load(given=table, months=12 * years, needs={}, session=session)[0], session)
    assert found.passed is passed
    assert words in found.verdict
    wealth = table[table.month <= 60].groupby("scenario").US.prod()
    assert found.table["actual"][6].as_py() == pytest.approx(np.quantile(wealth, 0.025, method="hazen"))


def test_a_set_without_us_equity_is_not_calibrated():
    session = InProcess()
    found = calibration_of(
        load(given=long_frame(SET).drop(columns="US"), months=24, needs={}, session=session)[0], session
    )
    assert (found.passed, found.verdict) == (None, "Calibration is not tested: the scenarios have no US index.")
