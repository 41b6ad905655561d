"""What must hold for any block, tried on seeded example blocks with every rider."""

import importlib
import tomllib

import numpy as np
import pandas as pd
import pytest
from support.runs import values

from seriatim import tasks
from seriatim.engine.annuity.model import VariableAnnuities
from seriatim.engine.funding.lines import INCOME, OUTGO
from seriatim.tasks.steps.work import InProcess
from seriatim.tasks.valuation import read_inputs

pytestmark = pytest.mark.usefixtures("no_cluster")
GROUPS = ("all", "accumulation", "death", "income")
KEPT = ("format", "valuation_date", "scenarios", "funds", "products", "assumptions", "assets")


@pytest.fixture(params=[1, 2, 3])
def block(request, tmp_path):
    """The example's settings on the AG 43 CTE alone, and its contracts."""
    tasks.init(tmp_path, contracts=90, scenarios=70, seed=request.param)
    run = tomllib.loads((tmp_path / "run.toml").read_text())
    return {key: run[key] for key in KEPT} | {"ag43": {}, "projection": {"years": 30}}, pd.read_csv(
        tmp_path / "inforce.csv"
    )


def detailed_ledger(run, inforce):
    inputs, session = read_inputs(run, inforce), InProcess()
    scenarios = inputs.scenarios(session).fetch(range(1, 41), session)
    ledger = VariableAnnuities(inputs.valuation.liabilities.block(), detail=True).project(
        inputs.valuation.contracts, scenarios
    )
    return lambda *names: sum(ledger.get(name, 0) for name in names)


def test_money_and_lives_roll_forward(block):
    run, inforce = block
    line = detailed_ledger(run, inforce)
    added = line("growth", "premiums", "gmab_claims")
    taken = line(
        "deductions", "withdrawals", "released_by_death", "annuitized", "surrendered", "matured", "payout_gains"
    )
    account = line("account_value")
    assert np.abs(np.diff(account, axis=0) - (added - taken)[1:]).max() < 1e-13 * account.max()

    line = detailed_ledger(run, inforce[inforce["product"].isin(["lifetime"])])  # none matures in 30 years
    assert np.abs(np.diff(line("lives"), axis=0) + line("deaths", "lapses")[1:]).max() < 1e-12


def test_general_account_takes_what_leaves_the_separate_account(block):
    """With no fixed account interest, the two accounts together change only by growth and outside cash."""
    run, inforce = block
    line = detailed_ledger(
        run,
        inforce[inforce["product"] != "wrapper"].assign(
            credited_rate=np.where(inforce["product"][inforce["product"] != "wrapper"] == "immediate", np.nan, 0.0),
            guaranteed_rate=lambda rows: rows.credited_rate,
        ),
    )
    paid = line("withdrawals", "released_by_death", "annuitized", "surrendered", "matured") - line("surrender_charges")
    claims = line("gmdb_claims", "gmib_claims", "gmwb_claims", "payout_floor_claims")
    outside = line("growth", "premiums", "revenue_sharing") - paid - claims - line("expenses", "commissions")
    general = np.cumsum(line(*INCOME) - line(*OUTGO), axis=0)[::12]
    separate = line("separate_account")
    residual = general + separate - separate[0] - np.cumsum(outside, axis=0)[::12]
    assert np.abs(residual).max() < 1e-12 * separate.max()


def test_value_is_independent_of_row_order_tiling_and_starting_assets(block, tmp_path, monkeypatch):
    run, inforce = block
    first = tasks.run(run, tmp_path / "first", inforce=inforce)
    shuffled = tasks.run(run, tmp_path / "shuffled", inforce=inforce.sample(frac=1, random_state=5))
    richer = tasks.run(run | {"assets": run["assets"] | {"starting_assets": 5e7}}, tmp_path / "richer", inforce=inforce)
    monkeypatch.setattr(importlib.import_module("seriatim.tasks.plan"), "CHUNK_CONTRACTS", 4)
    tiled = tasks.run(run, tmp_path / "tiled", inforce=inforce)
    assert tiled.manifest["execution"]["steps"]["sum"]["computed"] > 0
    for other in (shuffled, richer, tiled):
        for group in GROUPS:
            assert values(other, group=group) == pytest.approx(values(first, group=group), rel=1e-12)


def test_whole_block_cte_lies_between_cash_value_and_the_sum_of_its_groups(block, tmp_path):
    run, inforce = block
    inforce["group"] = np.random.default_rng(1).choice(list("abcd"), len(inforce))
    results = tasks.run(run, tmp_path / "out", inforce=inforce)
    ag43 = results.summary["ag43"]
    assert results.summary["cash_surrender_value"] < ag43["whole_block_cte"] <= ag43["cte_amount"]
    assert ag43["cte_amount"] == pytest.approx(
        sum(np.sort(values(results, group=name))[-21:].mean() for name in "abcd")
    )
