"""On the values 1 to 100, whose percentiles and tail means are known."""

import numpy as np
import pyarrow as pa
import pytest

from seriatim.engine.core.distribution import CteAmount, Distribution
from seriatim.tasks.figures import Figures
from seriatim.tasks.result_tables import result_tables

RISING = np.arange(1.0, 101.0)


def distribution(values, weights=None):
    years = {group: (each > 90).astype(int) * 2 for group, each in values.items()}
    paths = np.outer([0, 0.5, 1, 0.25], values["all"])
    return Distribution(np.arange(1, 101), weights, values, years, dict.fromkeys(values, 1.0), deficiencies=paths)


def tables(tail):
    found = result_tables(Figures(tails={"ag43": tail}), pa.table({}))
    return {name: table.to_pandas() for name, table in found.items()}


def test_equally_likely_scenarios():
    found = tables(CteAmount(0.7, ((1.0, distribution({"all": RISING})),)))
    percentiles = found["percentiles"].set_index("percentile")
    assert percentiles.loc[[0, 0.5, 0.7, 0.98, 1], "value"].tolist() == [1, 50, 70, 98, 100]
    assert percentiles.loc[[0, 0.7, 0.98, 1], "cte"].tolist() == pytest.approx([50.5, 85.5, 99.5, 100])
    assert found["worst_years"].scenario_share.tolist() == [0.9, 0, 0.1, 0]
    assert found["worst_years"].tail_share.tolist() == pytest.approx([2 / 3, 0, 1 / 3, 0])
    year_1 = found["deficiencies"].loc[1, ["percentile_5", "percentile_95", "tail_mean", "worst_scenario"]]
    assert year_1.tolist() == pytest.approx([2.5, 47.5, 42.75, 50])
    # The worst 30% of 1 to n have the mean 0.85 n + 0.5.
    assert found["convergence"].scenarios.tolist() == [10, 20, 50, 100]
    assert found["convergence"].cte_amount.tolist() == pytest.approx([9, 17.5, 43, 85.5])


def test_groups_that_offset_each_other_and_a_blend():
    hedged = distribution({"up": RISING, "down": RISING[::-1], "all": np.full(100, 101.0)})
    unhedged = distribution({group: 2 * values for group, values in hedged.values.items()})
    found = tables(CteAmount(0.7, ((0.75, hedged), (0.25, unhedged)), {"up": 4.0, "all": 4.0}))["aggregation"]
    assert found.group.tolist() == ["up", "down", "all"]
    assert found.scenario_cte.tolist() == pytest.approx([85.5, 85.5, 101])
    assert found.cte_amount.tolist() == pytest.approx([1.25 * 85.5 + 4, 1.25 * 85.5, 1.25 * 101 + 4])


def test_weighted_scenarios_leave_out_those_of_no_weight():
    weights = np.where((RISING > 10) & (RISING <= 26), 1 / 16, 0.0)
    found = tables(CteAmount(0.75, ((1.0, distribution({"all": RISING}, weights)),)))
    assert found["percentiles"].set_index("percentile").value[[0, 0.5, 1]].tolist() == [11, 18, 26]
    assert found["convergence"][["scenarios", "cte_amount"]].to_numpy().tolist() == [[100, 24.5]]
    assert found["deficiencies"].worst_scenario[2] == 26
