import tracemalloc

import numpy as np
import pandas as pd
import pytest
from support.scenario_files import LAYOUTS, NEEDS, goes_frame, load, long_frame, sample_set, write_academy

from seriatim.engine.core.errors import InputError
from seriatim.engine.scenarios.academy import Academy, generate
from seriatim.files.faults import Faults
from seriatim.files.scenarios.forms import Ambiguous, index_forms
from seriatim.files.scenarios.raw import Request
from seriatim.files.scenarios.reader import open_scenarios
from seriatim.files.scenarios.settings import ScenarioSource

SET = sample_set()


def refusal(*arguments, **settings):
    with pytest.raises(InputError) as caught:
        load(*arguments, **settings)
    return str(caught.value)


def saved(frame, folder):
    frame.to_csv(folder / "s.csv", index=False)
    return folder / "s.csv"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_scenarios(layout, tmp_path):
    path, settings = LAYOUTS[layout](SET, tmp_path)
    loaded, paths = load(path, months=48, **settings)
    assert list(loaded.numbers) == list(paths["scenario"]) == list(range(1, 13))
    for name, series in (SET.growth | SET.yields).items():
        np.testing.assert_allclose(paths[name], series[:49], rtol=1e-14, err_msg=name)
    assert loaded.starting_yields == pytest.approx({"UST_1y": 0.035, "UST_20y": 0.045})
    told = " ".join(loaded.warnings)
    assert ("cumulative wealth" in told) == (layout in ("workbook", "cumulative, percent"))
    assert ("read as percent" in told) == (layout == "cumulative, percent")


def test_a_goes_file_offers_its_other_funds_curve_and_tenors(tmp_path):
    path = saved(goes_frame(SET), tmp_path)
    _, paths = load(path, needs={"Mid Cap": "a fund"}, goes_curve="spot")
    assert paths["Mid Cap"] == pytest.approx(SET.growth["US"])
    assert paths["UST_1y"] == pytest.approx(SET.yields["UST_1y"] + 0.002)
    _, paths = load(path, columns={"UST_4y": "US Treasury 4 Year Yield - Coupon"})
    assert np.array_equal(paths["UST_4y"], SET.yields["UST_1y"])


def test_a_goes_file_with_a_part_missing_or_annual_rates_is_refused(tmp_path):
    frame = goes_frame(SET)
    assert "Large Cap Price is only a part of US" in refusal(given=frame.drop(columns="Large Cap Income"))
    frame.loc[7, "Large Cap Income"] = np.nan
    assert "row 9, column Large Cap Price + Large Cap Income: scenario 1, month 7" in refusal(saved(frame, tmp_path))
    frame[["Large Cap Price", "Large Cap Income"]] *= 12
    assert "a typical month moves" in refusal(given=frame)


def test_all_bad_cells_are_named_at_once(tmp_path):
    frame = long_frame(SET).astype(object)
    for row, column, cell in [
        (3, "US", "abc"),
        (70, "US", -0.02),
        (5, "ITGVT", np.inf),
        (61, "ITGVT", 1.01),
        (8, "UST_1y", 3.5),
        (9, "UST_1y", None),
    ]:
        frame.loc[row, column] = cell
    lines = refusal(saved(frame, tmp_path)).splitlines()
    places = [
        "5, column US",
        "72, column US",
        "7, column ITGVT",
        "63, column ITGVT",
        "10, column UST_1y",
        "11, column UST_1y",
    ]
    assert sorted(line.partition(":")[0] for line in lines) == sorted(f"s.csv, row {place}" for place in places)


def test_gaps_repeats_and_short_scenarios_are_named(tmp_path):
    frame = long_frame(SET)
    frame = pd.concat([frame.drop(index=[64, 65, 122, 731]), frame.loc[[5]]])
    told = refusal(saved(frame, tmp_path))
    assert "row 730, column month: scenario 1 has month 5 twice, here and in row 7" in told
    assert "row 66, column month: scenario 2 has no month 3 to 4" in told
    assert "(and 1 more row)" in told
    assert "scenario 12 is too short: it has no month 60" in told


@pytest.mark.parametrize("layout", ["long", "goes", "academy"])
def test_a_short_set_and_a_missing_index_are_refused_by_name(layout, tmp_path):
    told = refusal(LAYOUTS[layout](SET, tmp_path)[0], months=72, needs=NEEDS | {"SMALL": "fund micro"})
    assert "end at month 60, and 72 months are needed" in told
    assert "no SMALL, which fund micro needs" in told


def test_a_column_that_nothing_needs_cannot_stop_a_run(tmp_path):
    frame = long_frame(SET).assign(comment="base set")
    frame.loc[4, "MONEY"] = np.nan
    loaded, _ = load(saved(frame, tmp_path))
    assert set(loaded.series) == {"US", "ITGVT", "UST_1y", "UST_20y"}
    assert "comment" in " ".join(loaded.warnings)
    assert "s.csv, row 6, column MONEY" in " ".join(loaded.warnings)


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        ({"index": lambda f: f - 1}, {}, 'set form = "factors"'),
        ({"index": lambda f: np.vstack([f[:1], f[1:] - 1])}, {}, "goes on near 0"),
        ({"index": lambda f: 100 * f}, {}, "has 100 at month 0"),
        ({"index": lambda f: 100 * (f - 1)}, {"form": "returns"}, "percent_returns"),
        ({"index": lambda f: f.cumprod(axis=0)}, {"form": "factors"}, "move like cumulative"),
        ({}, {"form": "cumulative"}, "move like factors"),
        ({"rate": lambda y: 15 * y}, {}, "set yield_units"),
        ({"rate": lambda y: 100 * y}, {"yield_units": "decimal"}, "is not a yield"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_setting_that_settles_it(change, settings, words):
    assert words in refusal(given=long_frame(SET, **change), **settings)


@pytest.mark.parametrize(("count", "months"), [(1, 60), (1, 360), (3, 24), (3, 60), (10, 12), (50, 60), (50, 360)])
def test_detection_may_ask_but_never_guesses_wrong(count, months):
    """On the generator's indices, each alone and all together, at low rates and high."""
    for seed in range(12):
        level = (0.002, 0.02, 0.09)[seed % 3]
        model = Academy(seed=seed, curve={"1y": level, "20y": level + 0.01})
        growth = generate(model, np.arange(1, count + 1), months).growth
        for form, written in (("factors", growth), ("cumulative", {n: f.cumprod(axis=0) for n, f in growth.items()})):
            for sample in (written, *({name: series} for name, series in written.items())):
                for name, found in index_forms(sample).items():
                    assert found == form or isinstance(found, Ambiguous), (seed, name, len(sample))
            if count >= 3 and months >= 60:
                assert set(index_forms(written).values()) == {form}


@pytest.mark.parametrize(
    "factors",
    [[1.0] * 24, [1.005] * 24, [0.9] * 24, [0.5] + [1.0] * 23, [1.01] * 12 + [0.97] * 12, [1.04, 0.96] * 12],
)
def test_deterministic_paths_are_the_factors_that_the_long_table_promises(factors):
    frame = pd.DataFrame({"scenario": 1, "month": range(25), "US": [1.0, *factors]})
    assert list(load(given=frame, months=24, needs={"US": "a fund"})[1]["US"][1:, 0]) == factors


def test_faults_in_an_academy_folder_name_the_file_row_and_column(tmp_path):
    spoilt = sample_set()
    spoilt.growth["US"][14, 2] = -1.0
    spoilt.yields["UST_1y"][3, 4] = np.inf
    folder = write_academy(spoilt, tmp_path / "set")
    np.savetxt(folder / "ITGVT.csv", SET.growth["ITGVT"].T[:-1], delimiter=",")
    told = refusal(folder)
    assert "US.csv, row 3: -1 (scenario 3, month 14, column 15)" in told
    assert "UST_1y.csv, row 5: scenario 5, month 3, column 4 has no readable number" in told
    assert "ITGVT.csv: 11 rows, but US.csv has 12" in told
    assert "give the folder" in refusal(folder / "US.csv")
    (folder / "INTGOV.csv").write_text("1,1\n")
    assert "INTGOV.csv and ITGVT.csv both give ITGVT" in refusal(folder)


@pytest.mark.parametrize(
    ("written", "form", "words"),
    [
        (lambda factors: np.vstack([np.arange(61), factors]), None, "row 1: this is a title or header"),
        (lambda factors: np.column_stack([np.arange(1, 13), factors]), None, "column 1: this numbers the scenarios"),
        (lambda factors: factors.cumprod(axis=1)[:, 1:], "cumulative", "month 0 is the valuation date"),
        (lambda factors: factors[:, 1:] - 1, "returns", "must be 0, as month 0"),
    ],
)
def test_academy_files_whose_months_would_be_shifted_are_refused(written, form, words, tmp_path):
    np.savetxt(tmp_path / "US.csv", written(SET.growth["US"].T), delimiter=",")
    assert words in refusal(tmp_path, months=48, needs={"US": "a fund"}, form=form)


def test_other_files_in_an_academy_folder_are_passed_over(tmp_path):
    folder = write_academy(SET, tmp_path / "set")
    for name in ("UST.csv", "UST_Z1.csv", "FundNormalDraws.csv", "AGGR.csv"):
        (folder / name).write_text("not,scenarios\n")
    loaded, _ = load(folder)
    assert loaded.series == ("US", "MONEY", "ITGVT", "UST_1y", "UST_20y")
    assert ["AGGR is left out" in warning for warning in loaded.warnings] == [True]


def test_quarterly_academy_files_are_not_taken_for_monthly(tmp_path):
    wealth = sample_set(20, 180).growth["US"].cumprod(axis=0)
    np.savetxt(tmp_path / "US.csv", wealth[::3].T, delimiter=",")
    assert "step may be longer" in refusal(tmp_path, needs={"US": "a fund"})


def test_values_wait_on_disk(tmp_path):
    count, months, width = 2048, 60, 24
    frame = long_frame(sample_set(count, months))
    frame = frame.assign(**{f"FUND{n}": frame.US for n in range(width - 5)})
    frame.to_parquet(tmp_path / "s.parquet", row_group_size=4000)
    request = Request(ScenarioSource(path=str(tmp_path / "s.parquet")), "scenarios", months, NEEDS)
    tracemalloc.start()
    with open_scenarios(request, Faults()) as file:
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert np.array_equal(file.batch(np.array([count - 1])).growth["FUND3"][:, 0], frame.US[-61:])
    assert held < count * months * width * 8 / 4
