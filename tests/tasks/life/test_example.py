"""The example, through the commands that a user types."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.command import seriatim  # noqa: F401
from support.in_process import InProcessActors, use_actors

from seriatim.engine.core.errors import InputError
from seriatim.tasks.check import check
from seriatim.tasks.examples import init
from seriatim.tasks.explain import explain
from seriatim.tasks.life import explain as life_explain
from seriatim.tasks.run import run


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("life")
    run_file = init(folder, example="life", contracts=40, scenarios=8, seed=2)
    with pytest.MonkeyPatch.context() as patch:
        use_actors(patch, InProcessActors())
        run(run_file, folder / "out")
    tables = {name: pd.read_parquet(folder / "out" / f"{name}.parquet") for name in ("contracts", "scenarios")}
    return Path(run_file), tables["contracts"].set_index("contract_id"), tables["scenarios"]


def test_the_demo_values_all_four_products_without_a_warning(seriatim, tmp_path):  # noqa: F811
    outcome = seriatim("demo", "--example", "life", "--out", tmp_path)
    assert outcome.status == 0, outcome.err
    assert "Reported Reserve" in outcome.out
    summary = json.loads((tmp_path / "summary.json").read_text())
    life, contracts = summary["life"], pd.read_parquet(tmp_path / "contracts.parquet")
    assert life["reported_reserve"] == max(life["deterministic_reserve"], life["stochastic_reserve"])
    assert contracts["life_reserve"].sum() == pytest.approx(life["reported_reserve"], rel=1e-12)
    assert sum(life["starting_assets"].values()) == pytest.approx(life["reported_reserve"], rel=0.02)
    assert life["reinsurance_credit"] > 0
    assert set(pd.read_parquet(tmp_path / "scenarios.parquet")["basis"]) == {"life"}
    assert pd.read_csv(tmp_path / "inforce.csv")["product"].nunique() == 4
    assert summary["warnings"] == []

    sheets = pd.read_parquet(tmp_path / "worksheets.parquet")
    for risk_class, chosen in life["valuation_tables"].items():
        tried = sheets[sheets["label"].str.contains(f"class {risk_class} on")].set_index("label")["amount"]
        on_experience, on_tables = tried.iloc[0], tried.iloc[1:]
        assert on_tables.min() < on_experience
        assert on_tables[on_tables >= on_experience].idxmin().endswith(chosen)


def test_the_planned_work_counts_each_valuation_table(small, monkeypatch):
    monkeypatch.chdir(small[0].parent)
    stated = tomllib.loads(small[0].read_text())
    tiles = check(stated)["work"]["tiles"]
    stated["life"]["experience"]["valuation_tables"].popitem()
    # A trial projects each of the three segments once, and each lies in one chunk. The gross trial shares those
    # ledgers, except in the segment whose crediting follows its own earned rates.
    assert tiles - check(stated)["work"]["tiles"] == 4


def test_the_manifest_records_only_the_assumptions_that_a_product_replaces(small):
    recorded = json.loads((small[0].parent / "out" / "manifest.json").read_text())["run"]["assumptions"]
    assert list(recorded["products"]["term20"]) == ["lapse"]
    assert recorded["expenses"]["per_policy"] == 55


def test_the_blocks_statements_tie_to_the_scenarios_value(small):
    run_file, _, scenarios = small
    tables = {name: table.to_pandas() for name, table in explain(run_file, scenario=5).tables.items()}
    found = tables["scenario_reserve"].set_index("group").loc["modeled"]
    expected = scenarios.set_index(["group", "scenario"]).loc[("modeled", 5)]
    assert found["scenario_reserve"] == pytest.approx(expected["value"], rel=1e-10)
    assert found["worst_year"] == expected["worst_year"]
    for segment, sheet in tables["balance_sheet"].groupby("segment"):
        gains = tables["income_statement"].query("segment == @segment")["gain"]
        assert np.diff(sheet["total_assets"]) == pytest.approx(gains.to_numpy(), abs=1e-6), segment


@pytest.mark.parametrize("policy", ["L0000002", "L0000004"])
def test_a_policys_months_discount_to_its_seriatim_reserve(small, policy):
    run_file, contracts, _ = small
    found = explain(run_file, contract=policy, standard_scenario=True)
    months = found.tables["months"].to_pandas()
    outgo = months.filter(["death_benefits", "surrender_benefits", "dividends", "expenses"]).sum(axis=1)
    income = months.filter(regex="premiums|revenue_sharing|transfers|excess_").sum(axis=1)
    reserve = ((outgo - income) * months["discount"]).sum() + months.get("separate_account", [0])[0]
    assert reserve == pytest.approx(contracts.loc[policy, "life_seriatim_reserve"], rel=1e-10)
    assert found.tables["reserve"]["amount"][-1].as_py() == contracts.loc[policy, "life_per_policy_reserve"]


def test_a_block_too_large_to_solve_again_is_told_to_state_its_starting_assets(small, monkeypatch):
    monkeypatch.setattr(life_explain, "LARGEST_SOLVED", 1)
    with pytest.raises(InputError, match=r"Copy life\.starting_assets"):
        explain(small[0], contract="L0000003", scenario=1)
