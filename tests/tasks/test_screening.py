import tomllib

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support.runs import contracts, lognormal, run_file, scenario_table, values

from seriatim import tasks
from seriatim.engine.screening import Ranking, ranks, stratified_sample

pytestmark = pytest.mark.usefixtures("no_cluster")


def test_sample_stands_for_the_money_of_each_product():
    random = np.random.default_rng(1)
    block = pd.DataFrame({"product": random.choice(list("abc"), 5000), "count": random.integers(1, 4, 5000) * 1.0})
    block["fund_a"], block["gmdb_base"] = random.lognormal(11, 1, (2, 5000))
    sample = stratified_sample(pa.Table.from_pandas(block), 200).to_pandas()
    whole, part = (
        (rows["count"] * (rows.fund_a + rows.gmdb_base)).groupby(rows["product"]).sum() for rows in (block, sample)
    )
    assert len(sample) <= 200
    # Systematic sampling misses a stratum's money by less than one step.
    assert np.abs(part - whole).max() < whole.sum() / 200


def test_ranking_error_is_how_far_past_the_tail_one_of_its_scenarios_was_ranked():
    chances, true = np.full(100, 0.01), 100 - np.arange(100.0)
    sampled = true.copy()
    sampled[[2, 14]] = sampled[[14, 2]]  # the third worst looks like the fifteenth
    ranking = Ranking(0.9, 2, chances, ranks(sampled, chances))
    assert ranking.observed(np.array([np.zeros(100), true]), np.arange(100) < 20) == pytest.approx((0.10, 0.05))
    assert ranking.within(0.10, 0.0499).sum() == 10 + 2 * 5


def test_every_filed_figure_equals_the_full_run(tmp_path):
    tasks.init(tmp_path, contracts=400, scenarios=640)
    run = tomllib.loads((tmp_path / "run.toml").read_text()) | {"projection": {"years": 20}}
    inforce = tmp_path / "inforce.csv"
    full = tasks.run(run, tmp_path / "full", inforce=inforce)
    screened = tasks.run(run | {"screening": {"sample": 60}}, tmp_path / "screened", inforce=inforce)

    for basis in ("ag43", "c3p2", "lr027_draft", "vm21"):
        figures = {key: value for key, value in full.summary[basis].items() if isinstance(value, float)}
        del figures["standard_error"]  # moves a little with which of the scenarios tied at the floor count
        assert {key: screened.summary[basis][key] for key in figures} == pytest.approx(figures, rel=1e-12)
    assert screened.summary["screening"]["scenarios_projected"]["lr027_draft"] < 200
    assert screened.summary["screening"]["scenarios_projected"]["ag43"] < 500
    assert any("Tail screening was used" in warning for warning in screened.summary["warnings"])
    evidence = screened.table("screening")
    assert (evidence.projected_share >= evidence.tail_share + 2 * evidence.ranking_error_share - 1e-12).all()
    rows = screened.table("scenarios").query("basis == 'ag43' and group == 'all'")
    assert rows.value[rows.projected].tolist() == values(full)[rows.projected].tolist()


def test_a_misleading_sample_widens_the_projection_until_the_cte_is_right(tmp_path):
    # Each contract follows an index of its own, so ten of them say little of the forty.
    run = run_file({"gmab": {"term_years": 2}}, years=2, ag43={"cte_level": 0.9})
    run["funds"] = {f"f{n}": {"mix": {f"I{n}": 1.0}} for n in range(40)}
    paths = scenario_table(**{f"I{n}": lognormal(320, 24, seed=n) for n in range(40)})
    inforce = (
        contracts(*({f"fund_f{n}": 1000.0, "gmab_base": 1200.0} for n in range(40))).drop(columns="fund_a").fillna(0)
    )
    full = tasks.run(run, tmp_path / "full", inforce=inforce, scenarios=paths)
    screened = tasks.run(run | {"screening": {"sample": 10}}, tmp_path / "screened", inforce=inforce, scenarios=paths)
    assert screened.summary["screening"]["scenarios_projected"]["ag43"] > 200
    assert screened.summary["ag43"]["cte_amount"] == full.summary["ag43"]["cte_amount"]
