import numpy as np
import pytest
from scipy.stats import norm

from seriatim.engine.scenarios.calibration import CRITERIA, YEARS, calibrate, wealth_ratios


def lognormal_points(mu, sigma, z, weights=None):
    ratios = {years: np.exp(12 * years * mu + sigma * np.sqrt(12 * years) * z) for years in YEARS}
    return calibrate(CRITERIA["final"], ratios, weights)


def test_each_point_is_judged_as_the_closed_form_would():
    # The C-3 Phase II report's two lognormal models: the first fails, and the second was fitted to the table.
    z = norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    for mu, sigma, failures in ((0.008356, 0.042558, range(8, 23)), (0.006667, 0.050518, range(3))):
        points = lognormal_points(mu, sigma, z)
        assert len(points) == 22
        for point in points:
            months = 12 * point.years
            exact = np.exp(months * mu + sigma * np.sqrt(months) * norm.ppf(point.percentile))
            assert point.actual == pytest.approx(exact, rel=1e-5)
            assert (point.status == "pass") == ((exact - point.required) * (point.percentile - 0.5) >= 0)
        assert sum(point.status == "fail" for point in points) in failures


@pytest.mark.parametrize("shift", [0, -0.5])
def test_a_points_error_agrees_with_its_spread_over_seeds(shift):
    runs = []
    for seed in range(200):
        z = np.random.default_rng(seed).normal(shift, 1, 2000)
        runs.append(lognormal_points(0.007, 0.045, z, norm.pdf(z) / norm.pdf(z - shift) if shift else None)[:4])
    actual, errors = (
        np.array([[getattr(p, key) for p in run] for run in runs]) for key in ("actual", "standard_error")
    )
    assert actual.mean(axis=0) == pytest.approx(
        np.exp(0.084 + 0.045 * 12**0.5 * norm.ppf([0.025, 0.05, 0.1, 0.9])), 2e-3
    )
    assert errors.mean(axis=0) == pytest.approx(actual.std(axis=0), rel=0.15)


def test_too_few_scenarios_give_no_error_and_short_ones_no_ratio():
    ratios = wealth_ratios(np.vstack([np.ones(5), np.full((119, 5), 1.01)]))
    assert ratios[:, 0] == pytest.approx([1.01**12, 1.01**60])
    points = calibrate(CRITERIA["final"], dict(zip(YEARS, ratios, strict=False)))
    assert [point.status == "not tested" for point in points] == [False] * 12 + [True] * 10
    assert points[0].standard_error is None
