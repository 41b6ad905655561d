import numpy as np
import pytest
from scipy.stats import norm

from seriatim.engine.core.cte import (
    bootstrap,
    cte,
    scenarios_needed,
    standard_error_of_sum,
    tail_weights,
)


def test_the_c3_phase_ii_reports_example():
    losses = np.array([0, 0, 0, 3, 7, 12, 22, 38, 58, 100, *range(-90, 0)], dtype=float)
    assert cte(losses, 0.9) == pytest.approx(24, rel=1e-15)
    assert cte(losses, 0.95) == pytest.approx(46, rel=1e-15)


def test_the_boundary_value_counts_by_its_fraction():
    assert cte(np.arange(1.0, 26), 0.7) == pytest.approx((sum(range(19, 26)) + 0.5 * 18) / 7.5, rel=1e-15)
    assert cte(np.array([5.0]), 0.98) == 5
    assert cte(np.array([1.0, 2.0, 6.0]), 0) == pytest.approx(3)


@pytest.mark.parametrize("weights", [None, np.full(1000, 0.001)])
@pytest.mark.parametrize(("level", "size"), [(0.7, 300), (0.9, 100), (0.95, 50), (0.98, 20), (0.65, 350)])
def test_binary_rounding_lets_no_further_scenario_into_the_tail(level, size, weights):
    shares = tail_weights(np.arange(1000.0), level, weights)
    assert not shares[:-size].any()
    assert shares[-size:] == pytest.approx(1 / size, rel=1e-14)


def test_ties_go_to_the_first_and_a_common_floor_is_kept_to_the_bit():
    assert list(tail_weights(np.array([1.0, 2.0, 2.0, 2.0]), 0.5)) == [0, 0.5, 0.5, 0]
    assert cte(np.full(25, 1234567.891), 0.7) == 1234567.891


def test_a_weight_counts_like_repeating_the_scenario():
    random = np.random.default_rng(1)
    values, repeats = random.normal(size=40), random.integers(0, 5, 40)
    worst = np.sort(np.repeat(values, repeats * 10))[-3 * repeats.sum() :]
    assert cte(values, 0.7, repeats / repeats.sum()) == pytest.approx(worst.mean(), rel=1e-12)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="decimal"):
        cte(np.ones(3), 70)
    with pytest.raises(ValueError, match="finite"):
        cte(np.array([1.0, np.nan]), 0.7)


def standard_error(values, level):
    return standard_error_of_sum([(1.0, values)], level)


def test_the_standard_error_is_the_practice_notes_formula():
    values = np.random.default_rng(2).lognormal(size=1000)
    tail = np.sort(values)[-300:]
    expected = np.sqrt((tail.var(ddof=1) + 0.7 * (tail.mean() - tail[0]) ** 2) / 300)
    assert standard_error(values, 0.7) == pytest.approx(expected, rel=1e-12)
    assert standard_error(values[:10], 0.9) is None
    assert standard_error(np.ones(100), 0.7) == 0


def test_terms_that_move_together_add_and_cancel():
    values = np.random.default_rng(3).normal(size=500)
    assert standard_error_of_sum([(1, values), (1, values)], 0.7) == pytest.approx(2 * standard_error(values, 0.7))
    assert standard_error_of_sum([(1, values + 5), (-1, values)], 0.7) == pytest.approx(0, abs=1e-12)


def _one(random):
    return [(1.0, random.lognormal(0, 0.5, 1000))], None


def _opposed_groups(random):
    common = random.normal(size=1000)
    return [(1.0, common), (1.0, -common + random.normal(0, 0.3, 1000))], None


def _paired_difference(random):
    common = random.normal(size=1000)
    return [(1.0, 1.1 * common + random.normal(0, 0.1, 1000)), (-1.0, common)], None


def _tilted_to_the_tail(random):
    values = random.normal(0.5, 1, 1000)
    return [(1.0, values)], norm.pdf(values) / norm.pdf(values - 0.5)


@pytest.mark.parametrize("draw", [_one, _opposed_groups, _paired_difference, _tilted_to_the_tail])
def test_both_standard_errors_agree_with_the_spread_over_seeds(draw):
    samples = [draw(np.random.default_rng(seed)) for seed in range(400)]
    spread = np.std([sum(sign * cte(values, 0.7, weights) for sign, values in terms) for terms, weights in samples])
    by_formula = np.mean([standard_error_of_sum(terms, 0.7, weights) for terms, weights in samples[:50]])
    by_bootstrap = np.mean([bootstrap(terms, 0.7, weights, 200, 1).std() for terms, weights in samples[:8]])
    assert by_formula == pytest.approx(spread, rel=0.1)
    assert by_bootstrap == pytest.approx(spread, rel=0.12)


def test_halving_the_error_takes_four_times_the_scenarios():
    assert scenarios_needed(1000, 10.0, 5.0) == 4000
