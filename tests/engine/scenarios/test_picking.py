import numpy as np
import pytest

from seriatim.engine.scenarios.picking import equity_significance, interest_significance, stratified


def test_significance_of_level_paths_is_a_geometric_series():
    def series(ratio, terms):
        return np.sqrt(ratio * (1 - ratio**terms) / (1 - ratio))

    assert equity_significance(np.vstack([[1.0], np.full((180, 1), 1.005)])) == pytest.approx(series(1.005**-2, 180))
    assert interest_significance(np.full((360, 1), 0.04)) == pytest.approx(series(1.02 ** (-1 / 3), 360))


def test_the_middle_of_each_stratum_is_picked():
    ranks = np.random.default_rng(1).permutation(10_000) + 1.0
    assert list(ranks[stratified(ranks, 50)]) == list(range(100, 10_000, 200))
    assert list(stratified(np.arange(7.0), 7)) == list(range(7))
    assert list(stratified(np.arange(9.0), 3)) == [1, 4, 7]
