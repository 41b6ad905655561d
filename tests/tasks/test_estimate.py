import datetime
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support.command import seriatim  # noqa: F401
from support.grids import example, mixed, mixed_inforce, shocked
from support.runs import MIXED, contracts, lognormal, run_file, scenario_table

from seriatim import tasks

pytestmark = pytest.mark.usefixtures("no_cluster")

NOTE = {"shocks": [-0.15, -0.10, 0.0, 0.10, 0.15]}


@pytest.mark.parametrize("ratio_of", ["excess", "total"])
def test_it_is_exact_at_a_point_from_the_folder_alone(tmp_path, ratio_of):
    shutil.copytree(MIXED, tmp_path / "inputs")
    with (tmp_path / "inputs" / "run.toml").open("a") as run:
        run.write(f'[vm21]\n[grid]\nshocks = [-0.1, 0, 0.1]\nrate_shifts = [0, 0.01]\nratio_of = "{ratio_of}"\n')
    found = tasks.grid(tmp_path / "inputs", tmp_path / "grid")
    assert sum("is not stated, so the Risk Elements" in warning for warning in found.summary["warnings"]) == 2
    shutil.rmtree(tmp_path / "inputs")
    shutil.copytree(tmp_path / "grid", tmp_path / "moved", ignore=shutil.ignore_patterns("work"))
    estimated = tasks.estimate(tmp_path / "moved", shocked(mixed_inforce(), -0.1), -0.1, at={"rate_shift": 0.01})
    at = found.table("grid").set_index(["basis", "shock", "rate_shift"])
    assert list(estimated) == ["ag43", "vm21"]
    for basis, own in estimated.items():
        for key, column in (("estimate", "cte_amount"), ("risk_elements", "risk_elements"), ("ratio", "ratio")):
            assert own[key] == pytest.approx(at[column][basis, -0.1, 0.01], rel=1e-13)


def test_between_points_it_is_within_one_percent_of_the_excess_on_the_example(tmp_path, monkeypatch):
    run, inforce = example(tmp_path, monkeypatch, contracts=300, scenarios=128)
    tasks.grid(run, "grid")
    for shock in (-0.05, 0.06):
        for own in tasks.estimate("grid", shocked(inforce, shock), shock, verify=True).values():
            excess = own["full_valuation"] - own["cash_surrender_value"] - own["payout_reserves"]
            assert 0 < abs(own["error"]) < 0.01 * excess
    recorded = tasks.load_results("grid").table("estimates")
    assert recorded[recorded.basis == "ag43"].shock.tolist() == [-0.05, 0.06]


def test_verify_is_the_full_valuation_at_the_later_date(tmp_path):
    tasks.grid(mixed(grid=NOTE), tmp_path / "grid")
    later, inforce = datetime.date(2026, 3, 31), shocked(mixed_inforce(), 0.04)[1:]
    own = tasks.estimate(tmp_path / "grid", inforce, 0.04, valuation_date=later, verify=True)["ag43"]
    alone = tasks.run(mixed(valuation_date=later), tmp_path / "run", inforce=inforce).summary
    assert own["full_valuation"] == alone["ag43"]["cte_amount"]
    assert own["cash_surrender_value"] == pytest.approx(alone["cash_surrender_value"], rel=1e-14)
    assert own["error"] == own["estimate"] - own["full_valuation"]


def test_twice_the_business_gives_twice_the_estimate_net_of_a_quota_share(tmp_path):
    found = tasks.grid(mixed(grid=NOTE, reinsurance={"half": {"share": 0.4, "products": ["income"]}}), tmp_path / "g")
    alone = tasks.run(mixed(reinsurance={"half": {"share": 0.4, "products": ["income"]}}), tmp_path / "run").summary
    inforce = mixed_inforce()
    own = tasks.estimate(tmp_path / "g", inforce.assign(count=2 * inforce["count"]), 0)["ag43"]
    assert set(found.table("single_scenarios").interpolated) == {"ratio"}
    assert own["estimate"] == pytest.approx(2 * alone["ag43"]["cte_amount"], rel=1e-13)
    net = sum(group["cash_surrender_value"] for group in alone["ag43"]["groups"].values())
    assert own["cash_surrender_value"] == pytest.approx(2 * net, rel=1e-13)
    assert net < alone["cash_surrender_value"]
    assert any("much the same business" in warning for warning in own["warnings"])


def test_without_risk_elements_the_excess_itself_is_interpolated(tmp_path):
    run = run_file(assumptions={"expenses": {"of_account": 0.012}}, grid={"shocks": [-0.1, 0.1]})
    found = tasks.grid(run, tmp_path, inforce=contracts(), scenarios=scenario_table(US=np.ones((1, 120))))
    assert found.table("grid").ratio.isna().all()
    own = tasks.estimate(tmp_path, contracts({"fund_a": 1020.0}), 0.05)["ag43"]
    assert own["estimate"] == pytest.approx(1020 + 10 * 0.012 * 1050)
    assert (own["leave_one_out_error"], own["next_point"]) == (None, {"shock": 0})
    assert any("zero or nearly so" in warning for warning in own["warnings"])


def test_the_leave_one_out_error_is_that_of_a_grid_without_the_point(tmp_path):
    run, inforce = run_file({"gmab": {"term_years": 5}}), contracts({"gmab_base": 1400})
    given = {"inforce": inforce, "scenarios": scenario_table(US=lognormal(20, 120))}
    held = {"reserve_held": 1e9}  # the worst scenario, which is the same at every point
    full = tasks.grid(run | {"grid": {"shocks": [-0.3, 0, 0.2], **held}}, tmp_path, **given).table("grid")
    reported = tasks.estimate(tmp_path, inforce, 0)["ag43"]
    tasks.grid(run | {"grid": {"shocks": [-0.3, 0.2], **held}}, tmp_path, **given)
    missed = tasks.estimate(tmp_path, inforce, 0)["ag43"]["estimate"] - full.cte_amount[1]
    assert reported["leave_one_out_error"] == pytest.approx(abs(missed), rel=1e-9)
    assert reported["next_point"] == {"shock": -0.15}


def test_a_grid_stored_in_format_1_still_opens_and_is_exact(tmp_path):
    folder = shutil.copytree(MIXED.parent / "grid-format-1", tmp_path / "grid")
    (folder / "summary.json").write_text("{}")
    valued = json.loads((folder / "estimator.json").read_text())["surfaces"]["ag43"].values()
    own = tasks.estimate(folder, folder / "inforce.csv", 0)["ag43"]
    assert "ratio" in {group["interpolated"] for group in own["groups"].values()}
    assert own["estimate"] == pytest.approx(sum(group["cte_amounts"][1] for group in valued), rel=1e-9)
    assert any("not recorded" in warning for warning in own["warnings"])


def test_the_command_takes_a_negative_shock_and_refuses_bad_input(tmp_path, seriatim, anywhere):  # noqa: F811
    tasks.grid(mixed(grid=NOTE | {"rate_shifts": [0]}), anywhere)
    inforce, file = shocked(mixed_inforce(), -0.05), tmp_path / "actual.csv"
    inforce.to_csv(file, index=False)
    command = ("estimate", anywhere, "--inforce", file, "--shock")
    printed = seriatim(*command, "-0.05", "--json")
    assert printed.status == 0
    assert "no move is assumed" in printed.err
    amount = json.loads(printed.out)["ag43"]["estimate"]
    assert f"Estimated CTE Amount  {amount:,.0f}" in seriatim(*command, "-0.05", "--at", "rate_shift=0").out
    assert tasks.load_results(anywhere).table("estimates").estimate.tolist() == [amount]

    def refusal(*arguments):
        outcome = seriatim(*command, *arguments)
        assert (outcome.status, outcome.out) == (2, "")
        return outcome.err

    assert "Add -0.2 to grid.shocks" in refusal("-0.2")
    assert "Add 0.01 to grid.rate_shifts" in refusal("0", "--at", "rate_shift=0.01")
    assert 'Did you mean "rate_shift"' in refusal("0", "--at", "rates_shift=0")
    assert "not an axis and a decimal" in refusal("0", "--at", "0.01")
    assert "Write a decimal" in refusal("-5")
    assert "Write a decimal" in refusal("nan")
    assert "before the grid's" in refusal("0", "--valuation-date", "2025-01-31")
    assert "is not a date" in refusal("0", "--valuation-date", "31/12/2025")
    inforce.assign(group="new").to_csv(file, index=False)
    assert "valued no group new" in refusal("0")
    pd.concat([inforce, inforce[:1].assign(contract_id="x", issue_date="2026-02-01")]).to_csv(file, index=False)
    assert "Give the file's date" in refusal("0")


@pytest.mark.parametrize(("content", "words"), [("{", "damaged"), ('{"format": 2}', "Upgrade"), (None, "no finished")])
def test_a_folder_that_cannot_be_used_is_refused(tmp_path, content, words):
    if content:
        (tmp_path / "summary.json").write_text("{}")
        (tmp_path / "estimator.json").write_text(content)
    with pytest.raises(tasks.InputError, match=words):
        tasks.estimate(tmp_path, contracts(), 0)
