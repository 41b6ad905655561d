"""A set that is trued up meets the published points, and is otherwise the set that was drawn."""

import numpy as np
import pytest
from support.scenario_files import load

from seriatim.engine.scenarios.calibration import CRITERIA, PERCENTILES


def generated(count, seed, months=240, **more):
    return load(months=months, needs={}, generate={"count": count, "seed": seed, **more})


def misses(factors):
    wealth = factors.cumprod(axis=0)
    return sum(
        (np.quantile(wealth[12 * years], percentile, method="hazen") > required) == (percentile < 0.5)
        for years, row in CRITERIA["final"].points.items()
        for percentile, required in zip(PERCENTILES, row, strict=True)
        if required
    )


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_few_whole_scenarios_are_replaced_by_later_draws(seed):
    _, drawn = generated(1000, seed)
    scenarios, trued = generated(1000, seed, true_up=True)
    assert (misses(drawn["US"]) > 0, misses(trued["US"])) == (True, 0)
    changed = (drawn["US"] != trued["US"]).any(axis=0)
    assert 0 < changed.sum() == scenarios.redrawn < 80
    assert np.array_equal(changed, (drawn["UST_20y"] != trued["UST_20y"]).any(axis=0))
    assert np.array_equal(trued["scenario"], np.arange(1, 1001))
    assert len(np.unique(trued["US"][1])) == 1000


def test_the_set_does_not_depend_on_the_horizon():
    assert np.array_equal(generated(300, 1, 24, true_up=True)[1]["US"], generated(300, 1, true_up=True)[1]["US"][:25])


def test_a_set_too_small_to_be_close_is_left_as_it_was_drawn():
    assert np.array_equal(generated(5, 1, true_up=True)[1]["US"], generated(5, 1)[1]["US"])
