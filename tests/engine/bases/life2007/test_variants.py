"""Grids and sensitivities on a life block."""

import pyarrow.compute as pc
import pytest
from support.life_runs import PORTFOLIO, UNIVERSAL, policies, run_of, scenario_table, value

from seriatim.tasks.grid import grid
from seriatim.tasks.run import run

SCENARIOS = scenario_table(6)
BLOCK = policies({"product": "ul", "fixed_account": 9000.0, "fund_stock": 30_000.0, "premium": 1500.0})


def variable_run(**tables):
    return run_of(
        {"ul": UNIVERSAL | {"kind": "variable_universal_life"}},
        funds={"stock": {"mix": {"US": 1.0}}},
        assets={"segments": {"all": PORTFOLIO}},
        life={"equity_spread": 0.02, "collar": 0.02},
        **tables,
    )


def test_a_grid_point_equals_a_run_on_the_shocked_file(no_cluster, tmp_path):
    results = grid(variable_run(grid={"shocks": [-0.25, 0.0]}), tmp_path, inforce=BLOCK, scenarios=SCENARIOS)
    at = BLOCK.column_names.index("fund_stock")
    shocked = BLOCK.set_column(at, "fund_stock", pc.multiply(BLOCK["fund_stock"], 0.75))
    expected = [
        value(variable_run(), each, SCENARIOS).summary["life"]["stochastic_reserve"] for each in (shocked, BLOCK)
    ]
    assert results.tables["grid"]["cte_amount"].to_pylist() == expected


def test_a_sensitivity_equals_a_run_with_the_change(no_cluster, tmp_path):
    change = {"assumptions": {"mortality": 0.012}}
    asked = variable_run(sensitivities={"changes": {"mortality": change}})
    summary = run(asked, tmp_path, inforce=BLOCK, scenarios=SCENARIOS).summary
    changed = value(variable_run(**change), BLOCK, SCENARIOS).summary["life"]["stochastic_reserve"]
    effect = summary["sensitivities"]["mortality"]["life"]["effect"]
    assert effect > 0
    assert effect == pytest.approx(changed - summary["life"]["stochastic_reserve"])
