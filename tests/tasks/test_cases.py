"""Cases whose answers were calculated elsewhere."""

import json

import numpy as np
import pandas as pd
import pytest
from support import shared
from support.runs import MIXED, contracts, lognormal, run_file, scenario_table, values

from seriatim import tasks

pytestmark = pytest.mark.usefixtures("no_cluster")


def test_mixed_block(tmp_path):
    expected = json.loads((MIXED / "expected.json").read_text())
    results = tasks.run(MIXED / "run.toml", tmp_path)
    assert results.summary["cash_surrender_value"] == pytest.approx(expected["cash_surrender_value"], rel=1e-9)
    assert results.summary["ag43"]["cte_amount"] == pytest.approx(expected["ag43"]["cte_amount"], rel=1e-9)
    for line, amount in expected["present_values"].items():
        assert results.summary["present_values"][line] == pytest.approx(amount, rel=1e-9)
    for group, amounts in expected["values"]["ag43"].items():
        assert values(results, group=group) == pytest.approx(amounts, rel=1e-9)


@pytest.fixture(scope="module")
def lifelib_paths():
    shocks = np.random.default_rng(1234).standard_normal((10_000, 242))[:, :120]
    return scenario_table(US=np.exp((0.02 - 0.03**2 / 2) / 12 + 0.03 / np.sqrt(12) * shocks))


# lifelib 0.17.2 (MIT), CashValue_ME_EX1: the present value of claims on 100 policies, by account value.
LIFELIB = {
    500_000: 26588.450463716705,
    475_000: 101227.47560466426,
    450_000: 333808.3856075668,
    425_000: 911249.6458234838,
    400_000: 2036346.5156943486,
    375_000: 3785184.074379571,
    350_000: 6000904.373606142,
    325_000: 8434895.016043643,
    300_000: 10925386.727665475,
}


@pytest.mark.parametrize("account_value", LIFELIB)
def test_lifelib_gmab(account_value, lifelib_paths, tmp_path):
    run = run_file({"gmab": {"term_years": 10}}, assets={"earned_rate": float(np.expm1(0.02))})
    inforce = contracts({"count": 100, "fund_a": account_value, "gmab_base": 500_000})
    results = tasks.run(run, tmp_path, inforce=inforce, scenarios=lifelib_paths)
    assert results.summary["present_values"]["gmab_claims"] == pytest.approx(LIFELIB[account_value], rel=1e-9)


def test_lifelib_values_are_the_published_ones():
    published = pd.read_csv(shared("data/lifelib/ex1_moneyness_expected.csv"))
    assert dict(zip(published.premium_pp, published.mc_gmab_10000, strict=True)) == pytest.approx(LIFELIB, rel=1e-14)


def test_static_gmwb_breaks_even_at_its_fair_fee(tmp_path):
    # 28.49 bp comes from backward induction. Each batch gives one estimate of charges less claims.
    fee = float(-12 * np.expm1(-0.002849 / 12))
    gmwb = {"rate": 0.05}
    run = run_file({"account_charge": fee, "gmwb": gmwb}, years=20, assets={"earned_rate": float(np.expm1(0.05))})
    inforce = contracts({"fund_a": 100.0, "gmwb_base": 100.0, "gmwb_balance": 100.0})
    charges, claims = np.transpose(
        [
            [found["charges"], found["gmwb_claims"]]
            for seed in range(8)
            for paths in [scenario_table(US=lognormal(4000, 240, seed))]
            for found in [
                tasks.run(run, tmp_path / str(seed), inforce=inforce, scenarios=paths).summary["present_values"]
            ]
        ]
    )
    error = np.std(charges - claims, ddof=1) / np.sqrt(8)
    assert error < 0.02 * claims.mean()
    assert abs(np.mean(charges - claims)) < 3 * error
