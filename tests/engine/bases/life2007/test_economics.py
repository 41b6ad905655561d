"""What must hold of any life reserve, on generated blocks whose cash value floors bind for some policies."""

import copy
import datetime

import numpy as np
import pytest
from support.life_blocks import generated
from support.life_runs import CSO, TERM, opened, policies, run_of, scenario_table, value, with_bond

SCENARIOS = scenario_table(2, 60)
RESERVES = ("deterministic_reserve", "stochastic_reserve", "reported_reserve")


def block(seed, folder, portfolios):
    run, rows = generated(seed, folder, of_each_kind=1)
    if portfolios:
        held = with_bond(folder, 1e7)
        run["products"]["p0"]["segment"], run["products"]["p1"]["segment"] = "ab"
        run["assets"] = {"segments": {"a": held, "b": held | {"imr": {"years": 5}}}}
        run["life"] |= {"collar": 0.1, "grouped_cells": 3, "grouped_passes": 1}
    return run, rows


def valued(run, rows):
    figures = value(run, policies(*rows), SCENARIOS)
    floored = figures.contracts["life_adjusted_cash_value"] > figures.contracts["life_seriatim_reserve"]
    assert 0 < floored.sum() < len(rows)
    return figures


def without_treaties(run, rows):
    direct = [{name: cell for name, cell in row.items() if not name.startswith("ceded_")} for row in rows]
    return {key: table for key, table in run.items() if key != "reinsurance"}, direct


@pytest.mark.parametrize(("seed", "portfolios"), [(20, False), (21, True)])
def test_the_gross_reserve_equals_the_run_without_treaties(tmp_path, seed, portfolios):
    run, rows = block(seed, tmp_path, portfolios)
    run["reinsurance"]["quota"]["products"] = list(run["products"])
    ceded, direct = valued(run, rows).summary["life"], valued(*without_treaties(run, rows)).summary["life"]
    assert ceded["notional_gross_reserve"] == pytest.approx(direct["reported_reserve"], rel=1e-10)
    assert ceded["reinsurance_credit"] == pytest.approx(direct["reported_reserve"] - ceded["reported_reserve"])


@pytest.mark.parametrize(
    ("treaty", "multipliers", "table"),
    [
        ({"kind": "coinsurance", "allowance": 0.01}, (0.55, 0.7, 0.85, 1.0), "0.85"),
        (
            {"kind": "yrt", "rates": {"male": "soa:1148", "female": "soa:1151", "multiplier": 1.1}},
            (0.55, 0.7, 0.85, 1.0),
            "0.85",
        ),
        ({"kind": "coinsurance", "allowance": 0.01}, (1.0,), "experience with margin"),
    ],
)
def test_the_gross_reserve_has_its_own_valuation_table(tmp_path, treaty, multipliers, table):
    (tmp_path / "study.csv").write_text("sex,issue_age,policy_year,exposure,deaths\nM,50,9,100000,450\n")
    study = {"study": str(tmp_path / "study.csv"), "margin": 0.005, "grading_years": 10}
    study["valuation_tables"] = {str(multiplier): CSO | {"multiplier": multiplier} for multiplier in multipliers}
    assumed = {"mortality": None, "lapse": 0.04, "expenses": {"per_policy": 60.0}}
    run = run_of({"term": TERM | {"level_years": 20}}, assumptions=assumed, life={"experience": study})
    policy = {"issue_date": datetime.date(2016, 6, 15), "issue_age": 50, "face_amount": 5e5, "premium": 3000.0}
    rows = policies(policy | {"product": "term", "premiums_a_year": 12, "count": 100.0})
    direct = value(run, rows).summary["life"]
    ceded = value(run | {"reinsurance": {"t": treaty | {"products": ["term"], "share": 1.0}}}, rows)
    assert direct["valuation_tables"] == {"all": "1.0"}
    assert ceded.summary["life"]["valuation_tables"] == {"all": table}
    assert ceded.summary["life"]["notional_gross_reserve"] == pytest.approx(direct["reported_reserve"], rel=1e-12)
    assert ["no table gives" in warning for warning in ceded.warnings] == [True] * (len(multipliers) == 1)


@pytest.mark.parametrize(("seed", "portfolios"), [(23, False), (24, True)])
def test_terms_with_no_effect_change_no_figure(tmp_path, seed, portfolios):
    run, rows = block(seed, tmp_path, portfolios)
    # Some of these terms put a product in the grouped model, which is exact only with a cell for each row.
    run["life"]["grouped_cells"] = 100
    idle, idle_rows = copy.deepcopy((run, rows))
    for name, product in idle["products"].items():
        lapse = idle["assumptions"]["products"][name]["lapse"]
        if product["kind"] != "term":
            product.setdefault("loans", {"rate": 0.08})
        if "crediting" in product or "dividends" in product:
            lapse.setdefault("dynamic", {"competitor": "UST_10y", "slope": 50.0, "cap": 1.0})
        if "crediting" in product:
            product.setdefault("guaranteed_cost_of_insurance", 1.0)
            product.setdefault("surrender_charges_per_thousand", [0.0, 0.0])
            if "secondary_guarantee" not in product:
                product["secondary_guarantee"] = {"until_age": 45}
                for row in idle_rows:
                    row |= {"guarantee_balance": 1e5} if row["product"] == name else {}
    everything = list(run["products"])
    idle["reinsurance"]["nothing"] = {"kind": "coinsurance", "products": everything, "share": 0.0}
    idle["reinsurance"]["retained"] = {"kind": "yrt", "products": everything, "share": 1.0, "rates": 0.01}
    idle["reinsurance"]["retained"]["retention"] = 1e7
    idle["projection"] = {"years": 45}
    before, after = valued(run, rows), valued(idle, [*idle_rows, idle_rows[0] | {"count": 0.0}])
    for name in (*RESERVES, "notional_gross_reserve"):
        assert after.summary["life"][name] == pytest.approx(before.summary["life"][name], rel=1e-9), name
    assert after.contracts["life_reserve"] == pytest.approx([*before.contracts["life_reserve"], 0], rel=1e-9)


@pytest.mark.parametrize(("seed", "portfolios"), [(25, False), (26, True)])
def test_a_policy_added_in_a_segment_of_its_own_changes_no_other_figure(tmp_path, seed, portfolios):
    run, rows = block(seed, tmp_path, portfolios)
    run["life"]["groups"] = {"old": ["a", "b"]}
    if portfolios:
        # The collar is on all segments together, so solving may stop in another round.
        run["life"]["starting_assets"] = valued(run, rows).summary["life"]["starting_assets"]
    larger = copy.deepcopy(run)
    larger["life"]["groups"]["new"] = ["c"]
    if portfolios:
        larger["life"]["starting_assets"]["c"] = 5000.0
        larger["assets"]["earned_rate"] = 0.04
    # It outlasts the others, and so lengthens the projection.
    young = rows[3] | {"segment": "c", "issue_age": 28, "loan": 0.0}
    before, after = valued(run, rows), valued(larger, [*rows, young])
    assert after.contracts["life_per_policy_reserve"][:-1] == pytest.approx(before.contracts["life_per_policy_reserve"])
    for column in ("deterministic_reserve", "stochastic_reserve_alone"):
        segments = [figures.tables["life_segments"][column].to_pylist()[:2] for figures in (before, after)]
        assert segments[1] == pytest.approx(segments[0], rel=1e-10)
    groups = [figures.summary["life"]["groups"]["old"]["cte_amount"] for figures in (before, after)]
    assert groups[1] == pytest.approx(groups[0], rel=1e-10)


def test_prescribed_figures_depend_on_nothing_that_the_company_assumes(tmp_path):
    """The deterministic path takes only today's yields from the scenarios, and cash values only contract terms."""
    run, rows = block(27, tmp_path, False)
    base = valued(run, rows)
    other_scenarios = value(run, policies(*rows), scenario_table(2, 60, volatility=2.0))
    assert np.array_equal(
        other_scenarios.contracts["life_per_policy_reserve"], base.contracts["life_per_policy_reserve"]
    )
    run["assumptions"]["mortality"]["multiplier"] *= 2
    for assumed in run["assumptions"]["products"].values():
        assumed["lapse"]["rates"] = [0.2]
    run["assets"] = {"earned_rate": 0.07}
    changed = valued(run, rows)
    assert np.array_equal(changed.contracts["life_adjusted_cash_value"], base.contracts["life_adjusted_cash_value"])


def test_a_geared_segment_earns_the_ratio_of_its_earnings_to_its_net_assets(tmp_path):
    """It borrows against a 3% bond until its net assets are under a fifth of its positions (4H(2) and (3))."""
    assets = {"segments": {"all": with_bond(tmp_path, 5e7) | {"shortfall": "borrow"}}}
    life = {"collar": 0.5, "starting_assets": {"all": 11_000.0}}
    run = run_of({"term": TERM | {"level_years": 20}}, 15, assets=assets, life=life)
    valuation, session, chunks, scenarios = opened(run, policies({"product": "term", "premium": 200.0}))
    projector = valuation.projector(chunks, scenarios)
    ((funded, _),) = projector.funded("all", 11_000.0, [projector.deterministic])
    account = session.evaluate(funded).funded.general_account
    net, gross = (
        account.parts["bonds"] + account.parts["borrowing"],
        account.parts["bonds"] - account.parts["borrowing"],
    )
    assert 0 < (net / gross).min() < 0.2
    rates = account.discount[:-1] / account.discount[1:] - 1
    assert rates == pytest.approx(account.earnings[1:] / net[:-1], abs=1e-12)
