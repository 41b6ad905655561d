import math

import numba
import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats
from support import shared

from seriatim.engine.scenarios import portable
from seriatim.engine.scenarios.academy import Academy, generate
from seriatim.engine.scenarios.academy_rates import RateModel, starting_curve, treasury_yields
from seriatim.engine.scenarios.names import TENORS
from seriatim.engine.scenarios.picking import interest_significance

EQUITIES = ("US", "INTL", "SMALL", "AGGR")


def split_mix(seed, position):
    z = (seed + position * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def test_normals_are_box_muller_on_splitmix64():
    # The reference implementation's first outputs for this seed.
    assert [split_mix(1234567, n) for n in (1, 2)] == [6457827717110365317, 3203168211198807973]
    stream = split_mix(split_mix(2**63 - 1, 1), 77)
    uniform = np.array([((split_mix(stream, n) >> 12) + 0.5) / 2**52 for n in range(1, 2001)])
    radius, angle = np.sqrt(-2 * np.log(uniform[::2])), 2 * np.pi * (uniform[1::2] - 0.5)
    expected = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()
    assert portable.normals(2**63 - 1, np.array([77]), 2000)[:, 0] == pytest.approx(expected, abs=1e-14)


def test_normals_are_independent_along_and_across_scenarios_and_seeds():
    z, other_seed = (portable.normals(seed, np.arange(1, 501), 500) for seed in (1, 2))
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.01
    for a, b in ((z[1:], z[:-1]), (z[:, 1:], z[:, :-1]), (z, other_seed), (z[:, 1:], other_seed[:, :-1])):
        assert abs((a * b).mean()) < 4 / 500


def test_exp_and_log_agree_with_the_c_library():
    both = numba.njit(lambda x: (portable.exp(x), portable.log(abs(x))))
    for x in [*np.random.default_rng(1).normal(0, 8, 2000), 1.0, 1e-16, 1 - 2**-53]:
        assert both(x) == pytest.approx((math.exp(x), math.log(abs(x))), rel=1e-15, abs=0)


def test_a_scenario_depends_on_the_seed_and_its_number_alone():
    whole = generate(Academy(seed=7), np.arange(1, 201), 120).to_arrays()
    for numbers, months in (([150], 120), ([3, 199, 64, 65, 5], 7), (range(65, 129), 36)):
        part = generate(Academy(seed=7), np.array(numbers), months).to_arrays()
        for name in whole.keys() - {"scenario"}:
            assert np.array_equal(part[name], whole[name][: months + 1, np.array(numbers) - 1]), name
    assert not np.isin(generate(Academy(seed=8), np.arange(1, 201), 1).growth["US"][1], whole["US"][1]).any()


@pytest.fixture(scope="module")
def large():
    """Wealth at 1, 5, 10 and 20 years on 20,000 scenarios, and the whole paths of 2,000."""
    wealth = {name: [] for name in EQUITIES}
    for start in range(1, 20_001, 250):
        block = generate(Academy(), np.arange(start, start + 250), 240)
        for name in EQUITIES:
            wealth[name].append(block.growth[name].cumprod(axis=0)[[12, 60, 120, 240]])
    return {name: np.hstack(parts) for name, parts in wealth.items()}, generate(Academy(), np.arange(1, 2001), 360)


def test_us_wealth_ratios_are_the_published_ones(large):
    # C-3 Phase II report (June 2005), Appendix 2, Table 3, itself a sample of 10,000.
    published = {
        0.025: (0.776, 0.719, 0.785, 1.122),
        0.05: (0.828, 0.810, 0.929, 1.403),
        0.1: (0.888, 0.931, 1.116, 1.790),
        0.9: (1.294, 2.193, 3.823, 10.063),
        0.95: (1.362, 2.462, 4.525, 12.869),
        0.975: (1.424, 2.720, 5.218, 16.041),
    }
    # Three standard errors of the gap between two such samples at the outermost percentile.
    tolerance = 3 * 0.033 * 0.151 * np.sqrt([1, 5, 10, 20])
    for percentile, ratios in published.items():
        assert (np.abs(np.log(np.quantile(large[0]["US"], percentile, axis=1) / ratios)) < tolerance).all()


@pytest.mark.parametrize(
    ("name", "mean", "median", "volatility"),
    [
        ("US", 1.089, 2.089, 0.1510),
        ("INTL", 1.095, 2.120, 0.1703),
        ("SMALL", 1.103, 2.191, 0.2044),
        ("AGGR", 1.117, 2.219, 0.2508),
    ],
)
def test_each_class_has_the_pre_packaged_scenarios_statistics(large, name, mean, median, volatility):
    wealth, paths = large
    assert wealth[name][0].mean() == pytest.approx(mean, abs=0.04 * volatility)
    assert np.median(wealth[name][2]) == pytest.approx(median, rel=0.15 * volatility)
    assert np.log(paths.growth[name][1:]).std() * math.sqrt(12) == pytest.approx(volatility, rel=0.01)


def test_bond_funds_follow_their_yields_and_the_published_correlations(large):
    growth, yields = large[1].growth, large[1].yields
    shocks = []
    for name, tenor, kappa, duration, sigma in (
        ("MONEY", "UST_3m", -0.00445, -0.07148, 0.00370),
        ("ITGVT", "UST_7y", -0.00153, 3.65043, 0.05239),
        ("LTCORP", "UST_10y", 0.00704, 5.81293, 0.08282),
    ):
        before, change = yields[tenor][:-1], np.diff(yields[tenor], axis=0)
        shocks.append((growth[name][1:] - 1 - (before + kappa) / 12 + duration * change) / (sigma * np.sqrt(before)))
    shocks = np.reshape(shocks, (3, -1))
    assert shocks.mean(axis=1) == pytest.approx(0, abs=0.005)
    expected = np.array([[1, 0.047, -0.028], [0.047, 1, 0.697], [-0.028, 0.697, 1]])
    assert np.cov(shocks) == pytest.approx(expected, abs=0.006)
    assert np.corrcoef(shocks[1], np.diff(yields["UST_20y"], axis=0).ravel())[0, 1] == pytest.approx(0, abs=0.005)
    fixed = 0.65 * (growth["ITGVT"] - 1) + 0.35 * (growth["LTCORP"] - 1)
    np.testing.assert_allclose(growth["BALANCED"] - 1, 0.6 * (growth["US"] - 1) + 0.4 * fixed, atol=1e-15)
    assert all((series[0] == 1).all() for series in growth.values())


def test_the_2005_reports_bond_income_is_a_switch():
    opening, closing = (generate(Academy(bond_income=when), np.array([1]), 24) for when in ("opening", "closing"))
    gap = (closing.growth["ITGVT"] - opening.growth["ITGVT"])[1:]
    assert gap == pytest.approx(np.diff(opening.yields["UST_7y"], axis=0) / 12, abs=1e-15)


def test_rates_reproduce_pyesgs_sample_scenario():
    sample = np.loadtxt(shared("data/pyesg/academy_sample_scenario.csv"), delimiter=",")
    shocks = np.random.RandomState(42).standard_normal((360, 3))[:, :, None]

    def path(timing):
        yields = treasury_yields(RateModel(volatility_timing=timing, short_rate_floor=-1.0), shocks)
        return np.hstack([yields[name] for name in TENORS])

    assert np.abs(path("old") - sample).max() < 6e-8
    assert np.abs(path("new") - sample).max() == pytest.approx(0.0018, abs=5e-5)
    assert interest_significance(path("old")[1:, [8]]) == pytest.approx(12.031116, abs=1e-6)


def test_one_month_of_rates_worked_independently():
    model = RateModel(curve={"1y": 0.04, "20Y": 0.05}, mean_reversion=0.045)
    yields = treasury_yields(model, np.array([0.5, -1.0, 2.0]).reshape(1, 3, 1))
    volatility = 0.0287 * math.exp(0.11489 * 2)
    long = 0.05 ** (1 - 0.00509) * 0.045**0.00509 * math.exp(volatility * 0.5)
    shock = -0.19197 * 0.5 - math.sqrt(1 - 0.19197**2)
    spread = 0.01 + 0.0002 * math.log(0.05 / 0.045) + 0.04148 * 0.05 * shock
    assert (yields["UST_20y"][1, 0], yields["UST_1y"][1, 0]) == pytest.approx((long, long - spread), rel=1e-12)


def test_the_short_rate_is_floored_before_the_curve_is_fitted():
    shocks = np.zeros((12, 3, 1))
    shocks[-1, 1] = 40
    floored, free = (treasury_yields(RateModel(short_rate_floor=floor), shocks) for floor in (0.0001, -1.0))
    assert floored["UST_1y"][-1] == pytest.approx(0.0001) == free["UST_2y"][-1]
    assert floored["UST_2y"][-1] > 0.004


def test_a_tenor_left_out_lies_between_its_neighbours():
    curve = starting_curve(RateModel(curve={"12m": 0.04, "UST_10y": 0.046, "20y": 0.05}))
    assert (curve["UST_1y"], curve["UST_10y"], curve["UST_20y"]) == (0.04, 0.046, 0.05)
    assert all(0.04 < curve[f"UST_{years}y"] < 0.046 for years in (2, 3, 5, 7))


@pytest.mark.parametrize(
    ("curve", "words"),
    [({"1y": 0.04}, "20y"), ({"1y": 0.04, "4y": 0.04, "20y": 0.04}, "3y, 5y"), ({"1y": 0.5, "20y": 0.9}, "0.009")],
)
def test_a_bad_curve_is_refused(curve, words):
    with pytest.raises(ValidationError, match=words):
        RateModel(curve=curve)
