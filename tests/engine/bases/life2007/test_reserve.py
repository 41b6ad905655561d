import datetime
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from support.life_runs import (
    PARTICIPATING,
    PORTFOLIO,
    TERM,
    UNIVERSAL,
    opened,
    policies,
    run_of,
    scenario_table,
    value,
)

from seriatim.engine.bases.life2007.deterministic import PolicyValues, per_policy_reserves
from seriatim.engine.bases.life2007.scenario import ULTIMATE_CURVE, deterministic
from seriatim.engine.core.paths import Scenarios
from seriatim.engine.life.grouping import group_policies
from seriatim.engine.life.treaties import Treaty, aggregate_flows
from seriatim.tasks import plan
from seriatim.tasks.steps.jobs import finish, works_under

SCENARIOS = scenario_table(20)
PRODUCTS = {
    "term": TERM | {"segment": "a"},
    "par": PARTICIPATING | {"segment": "b", "loans": {"rate": 0.06}},
    "ul": UNIVERSAL | {"segment": "c", "kind": "variable_universal_life", "secondary_guarantee": {"until_age": 80}},
}
UL = {"product": "ul", "fixed_account": 9000.0, "fund_stock": 6000.0, "guarantee_balance": 0.0, "premium": 300.0}
BLOCK = policies(
    {"product": "term", "premium": 500.0, "count": 4.0},
    {"product": "term", "premium": 3000.0},
    {"product": "par", "premium": 3000.0, "loan": 2000.0},
    UL,
    {"product": "par", "premium": 4500.0, "issue_date": datetime.date(2015, 3, 1), "sex": "F"},
    UL | {"issue_age": 57, "fund_stock": 40_000.0},
)


def block_run(portfolios=True, **life):
    assets = {"segments": dict.fromkeys("abc", PORTFOLIO)} if portfolios else {"earned_rate": "UST_10y"}
    life = {"equity_spread": 0.03, "ultimate_curve": {"1": 0.08}, **({"collar": 0.02} if portfolios else {}), **life}
    assumptions = {"mortality": 0.02, "lapse": 0.03, "expenses": {"per_policy": 50.0}}
    funds = {"stock": {"mix": {"US": 1.0}}}
    return run_of(PRODUCTS, assumptions=assumptions, funds=funds, assets=assets, life=life)


@pytest.fixture(scope="module")
def base():
    return value(block_run(), BLOCK, SCENARIOS)


def test_the_prescribed_path_follows_the_drafts_example():
    start = np.full((200, 1), 2 * (1.0285**0.5 - 1))
    given = Scenarios(np.array([1]), {}, {"UST_5y": start, "UST_10y": start, "UST_3m": start})
    path = Scenarios.from_arrays(deterministic(given.to_arrays(), ["UST_5y", "UST_3m", "US"], ULTIMATE_CURVE, 0.01))
    effective = {name: (1 + series[:, 0] / 2) ** 2 - 1 for name, series in path.yields.items()}
    assert effective["UST_5y"] == pytest.approx(0.0285 + 0.0001 * np.minimum(np.arange(200), 120))
    assert effective["UST_3m"][150] == pytest.approx(0.0333)
    assert path.growth["US"][[1, 61, 199], 0] ** 12 - 1 == pytest.approx([0.0385, 0.04575, 0.053])


def test_a_scenario_reserve_is_the_greatest_present_value_of_cumulative_outgo():
    rows = policies({"product": "term", "premium": 700.0})
    found = value(run_of({"term": TERM}, assets={"earned_rate": "UST_10y", "spread": 0.004}), rows, SCENARIOS)
    yields = SCENARIOS["UST_10y"].to_numpy().reshape(20, -1)[:, :60]
    lives = 0.99 ** (np.arange(61) / 12)
    outgo = -100_000 * np.diff(lives) - 700 * lives[1:] * np.isin(np.arange(1, 61), [12, 24, 36, 48])
    expected = np.cumsum(outgo / np.cumprod((1 + (yields + 0.004) / 2) ** (1 / 6), axis=1), axis=1)[:, 11::12].max(
        axis=1
    )
    assert found.tails["life"].distribution.values["all"] == pytest.approx(expected)
    assert found.summary["life"]["stochastic_reserve"] == pytest.approx(np.sort(expected)[-7:].mean())


def test_policy_reserves_add_up_to_the_reported_reserve(base):
    life, contracts = base.summary["life"], base.contracts
    assert life["reported_reserve"] == life["stochastic_reserve"] > life["deterministic_reserve"]
    assert contracts["life_reserve"].sum() == pytest.approx(life["reported_reserve"], rel=1e-12)
    assert contracts["life_per_policy_reserve"].sum() == pytest.approx(life["deterministic_reserve"], rel=1e-12)
    assert contracts["life_seriatim_reserve"][1] < 0 == contracts["life_reserve"][1]
    assert (contracts["life_reserve"] >= contracts["cash_surrender_value"]).all()
    assert contracts["life_separate_account"].tolist() == [0, 0, 0, 6000, 0, 40_000]
    assert life["general_account_reserve"] == pytest.approx(life["reported_reserve"] - 46_000)


def test_solved_starting_assets_lie_in_the_collar_and_give_the_same_reserves_when_stated(base):
    life = base.summary["life"]
    assert sum(life["starting_assets"].values()) == pytest.approx(life["reported_reserve"], rel=0.02)
    again = value(block_run(starting_assets=life["starting_assets"]), BLOCK, SCENARIOS)
    assert again.summary["life"] == life
    assert not any("collar" in warning for warning in again.warnings)
    short = value(block_run(starting_assets=dict.fromkeys("abc", 1000.0)), BLOCK, SCENARIOS)
    assert "outside the collar" in short.warnings[0]


@pytest.mark.parametrize("portfolios", [False, True])
def test_with_starting_assets_set_to_a_scenario_reserve_the_worst_deficiency_is_zero(portfolios):
    """With one scenario and a tight collar, the solved starting assets are that scenario's reserve."""
    rows = policies(UL, UL | {"issue_age": 57})
    run = block_run(portfolios, **({"collar": 1e-9} if portfolios else {}), equity_spread=0.2)
    run["assets"] = {"segments": {"c": PORTFOLIO}} if portfolios else run["assets"]
    found = value(run, rows, scenario_table(1))
    life = found.summary["life"]
    assert life["starting_assets"]["c"] == pytest.approx(life["stochastic_reserve"], rel=1e-8)
    assert life["stochastic_reserve"] > life["deterministic_reserve"]
    assert found.tails["life"].distribution.deficiencies.max() == pytest.approx(0, abs=1e-3)


def test_stand_alone_subsets_add_their_ctes_and_lose_the_effect_of_aggregation():
    together = value(block_run(False, added_amount=100.0), BLOCK, SCENARIOS).summary["life"]
    apart = value(block_run(False, groups={"x": ["a"], "y": ["b", "c"]}), BLOCK, SCENARIOS).summary["life"]
    alone = [
        value(block_run(False), BLOCK.take(rows), SCENARIOS).summary["life"]
        for rows in ([0, 1], [2, 3, 4, 5], [2, 4], [3, 5])
    ]
    assert apart["stochastic_reserve"] == pytest.approx(alone[0]["stochastic_reserve"] + alone[1]["stochastic_reserve"])
    assert apart["whole_block_cte"] + 100 == pytest.approx(together["stochastic_reserve"])
    assert apart["whole_block_cte"] < apart["stochastic_reserve"]
    by_segment = sum(alone[at]["reported_reserve"] for at in (0, 2, 3))
    assert apart["aggregation_effect"] == pytest.approx(by_segment - apart["reported_reserve"])


@pytest.mark.parametrize(("additional", "holds"), [(20_000.0, True), (0.0, False)])
def test_the_exclusion_holds_only_if_the_modified_reserve_covers_the_stochastic_one(additional, holds):
    own, rest = (
        value(block_run(False), BLOCK.take(rows), SCENARIOS).summary["life"] for rows in ([3, 5], [0, 1, 2, 4])
    )
    found = value(block_run(False, exclusion={"segments": ["c"], "additional_reserve": additional}), BLOCK, SCENARIOS)
    life, modified = found.summary["life"], own["deterministic_reserve"] + additional
    assert life["modified_deterministic_reserve"] == pytest.approx(modified)
    assert (modified >= own["stochastic_reserve"]) == holds == (not found.warnings)
    held = modified if holds else own["stochastic_reserve"]
    assert life["stochastic_reserve"] == pytest.approx(rest["stochastic_reserve"] + held)
    assert found.contracts["life_reserve"].sum() == pytest.approx(life["reported_reserve"])


def test_the_modified_reserve_takes_the_worst_year_of_the_deterministic_scenario():
    """Renewals pay for earlier losses, which the Seriatim Reserve nets and the Scenario Reserve does not."""
    product = TERM | {"maturity_age": 75, "renewal_premiums": 0.05}
    lapse = {"rates": [0.0], "shock": {"rates": [0.0], "mortality": [1.0]}}
    life = {"exclusion": {"segments": ["all"], "demonstrate": False}}
    found = value(
        run_of({"term": product}, assumptions={"lapse": lapse}, life=life),
        policies({"product": "term", "premium": 0.0}),
    )
    monthly, discount = 0.99 ** (1 / 12), 1.05 ** (-1 / 12)
    four_years = 100_000 * (1 - monthly) * discount * (1 - (monthly * discount) ** 48) / (1 - monthly * discount)
    assert found.summary["life"]["deterministic_reserve"] == 0
    assert found.summary["life"]["reported_reserve"] == pytest.approx(four_years)
    assert found.contracts["life_reserve"] == pytest.approx([four_years])


def test_coinsurance_on_original_terms_cedes_its_share_of_the_reserve():
    run = run_of({"term": TERM, "par": PARTICIPATING})
    rows = policies({"product": "term", "premium": 500.0}, {"product": "par", "premium": 9000.0})
    gross = value(run, rows)
    run["reinsurance"] = {"quota": {"kind": "coinsurance", "products": ["term", "par"], "share": 0.4}}
    net = value(run, rows)
    reserve = gross.summary["life"]["reported_reserve"]
    assert gross.contracts["life_reserve"][1] == gross.contracts["cash_surrender_value"][1]
    assert net.contracts["life_reserve"] == pytest.approx(0.6 * gross.contracts["life_reserve"])
    assert net.summary["life"]["notional_gross_reserve"] == pytest.approx(reserve)
    assert net.summary["life"]["reinsurance_credit"] == pytest.approx(0.4 * reserve)


def test_aggregate_reinsurance_is_allocated_by_p_over_q():
    treaty = Treaty(kind="coinsurance", products=("x",), share=0.5, settlement=-20.0)
    terms = dict.fromkeys(("expenses", "premiums", "other_revenue", "separate_account"), np.zeros(3))
    values = PolicyValues(
        terms | {"benefits": np.array([200.0, 50, 10])},
        cash_value=np.array([40.0, 60, 0]),
        face_amount=np.array([2.0, 2, 4]),
        in_risk_class={},
        ceded_flows={"t": np.array([70.0, 10, -5])},
        ceded_cash_value={"t": np.array([20.0, 30, 0])},
        ceded_face_amount={"t": np.array([1.0, 1, 2])},
    )
    reserves = per_policy_reserves(values, {"t": treaty}, {"t": 10.0})
    # P is 70, 30 and 0, so Q is 100.
    assert reserves.seriatim_reserve == pytest.approx([200 - 70 - 7, 50 - 10 - 3, 10 + 5])
    assert reserves.adjusted_cash_value == pytest.approx([40 - 20 + 14, 60 - 30 + 6, 0])
    values = replace(values, ceded_flows={"t": np.full(3, -1.0)}, ceded_cash_value={"t": np.zeros(3)})
    assert per_policy_reserves(values, {"t": treaty}, {"t": 8.0}).terms["reinsurance"] == pytest.approx([1, 1, 3])


def test_a_limit_caps_each_years_claims_and_a_refund_waits_for_losses_to_be_made_good():
    treaty = Treaty(kind="yrt", products=("x",), share=1.0, rates=0.01, annual_limit=150.0, experience_refund=0.5)
    claims = np.concatenate([[0], np.repeat([5.0, 20, 8, 0], 12)])[:, None]
    premiums = np.concatenate([[0], np.full(48, -10.0)])[:, None]
    ledger = {"t/claims": claims, "t/premiums": premiums, "t/other": 0 * claims}
    flows = aggregate_flows("t", treaty, ledger)[:, 0]
    # The reinsurer's profits are 60, -30, 24 and 120.
    expected = dict.fromkeys(range(21, 25), -20) | {12: 30, 20: -10, 48: 57}
    assert {month: flows[month] for month in np.flatnonzero(flows)} == expected


def test_a_refund_reaches_both_reserves():
    treaty = {"kind": "yrt", "products": ["term"], "share": 0.5, "rates": 0.03, "experience_refund": 1.0}
    rows = policies({"product": "term", "premium": 500.0}, {"product": "term", "premium": 100.0, "face_amount": 5e4})
    life = value(run_of({"term": TERM}, assets={"earned_rate": 0.0}, reinsurance={"t": treaty}), rows).summary["life"]
    assert life["deterministic_reserve"] == pytest.approx(life["notional_gross_reserve"])
    assert life["stochastic_reserve"] == pytest.approx(life["notional_gross_reserve"])


def test_each_effect_equals_a_separate_run():
    def run(lapse, expenses, crediting, pattern="planned", **life):
        found = block_run(False, **life)
        found["assumptions"] |= {"lapse": {"rates": [0.03], "margin": lapse}, "premiums": {"pattern": pattern}}
        found["assumptions"]["expenses"]["margin"] = expenses
        found["products"]["ul"]["crediting"]["margin"] = crediting
        return value(found, BLOCK, scenario_table(3))

    def reserve(*margins, **life):
        return run(*margins, **life).summary["life"]["reported_reserve"]

    curve = {"1": 0.05, "10": 0.06}
    found = run(-0.2, 0.1, 0.003, margin_effects=True, premium_sensitivities=True, anticipated_curve=curve)
    life = found.summary["life"]
    others = {
        "lapses": reserve(0.0, 0.1, 0.003),
        "expenses": reserve(-0.2, 0.0, 0.003),
        "non-guaranteed elements": reserve(-0.2, 0.1, 0.0),
        "interest rates": reserve(-0.2, 0.1, 0.003, ultimate_curve=curve),
        "all": reserve(0.0, 0.0, 0.0, ultimate_curve=curve),
    }
    assert life["margin_effects"] == pytest.approx(
        {name: life["reported_reserve"] - each for name, each in others.items()}
    )
    assert list(life["premium_sensitivities"]) == ["minimum", "none", "single", "level"]
    assert life["premium_sensitivities"]["none"] == pytest.approx(
        reserve(-0.2, 0.1, 0.003, "none") - life["reported_reserve"]
    )


def test_a_grouped_model_keeps_the_totals():
    random = np.random.default_rng(1)
    amounts = zip(random.integers(50, 70, 300).tolist(), *random.uniform(1e3, 9e4, (2, 300)), strict=True)
    rows = [
        UL | {"issue_age": age, "face_amount": face, "fund_stock": fund, "count": 2.0} for age, face, fund in amounts
    ]
    valuation = opened(block_run(False), policies(*rows))[0]
    cells = group_policies(valuation.basis.block, valuation.contracts, 12)
    assert len(cells) == 12
    for name in ("face_amount", "premium", "fund_stock"):
        assert np.dot(cells["count"], cells[name]) == pytest.approx(2 * sum(row[name] for row in rows))


def test_more_passes_bring_the_crediting_rates_to_those_that_the_assets_then_earn():
    gaps = []
    for passes in (1, 6):
        valuation, session, chunks, scenarios = opened(block_run(grouped_passes=passes), BLOCK, SCENARIOS)
        projector = valuation.projector(chunks, scenarios)
        credited = session.evaluate(projector.first_pass("c", 90_000.0, projector.deterministic))["earned_rates"]
        earned = session.evaluate(*projector.values("c", 90_000.0, [projector.deterministic]))["earned_rates"]
        gaps.append(np.abs(credited - earned).max())
    assert gaps[1] < 1e-12 < gaps[0]


def test_cash_flows_that_no_scenario_affects_are_projected_once():
    valuation, _, chunks, scenarios = opened(block_run(), BLOCK, scenario_table(130))
    valuation = replace(valuation, planned_rounds=2)
    tiles = [work for work in works_under(valuation.planned_work(chunks, scenarios)) if work.kind == "tile"]
    counts = {name: sum(f"segment {name}" in tile.label for tile in tiles) for name in "abc"}
    # Two estimates on the deterministic scenario, then two rounds on that and on every block.
    assert counts == {"a": 1, "b": 1, "c": 2 + 2 * (len(scenarios.batches) + 1)}


def test_the_reserves_do_not_depend_on_how_policies_are_cut_into_chunks(base, monkeypatch):
    monkeypatch.setattr(plan, "CHUNK_CONTRACTS", 1)
    monkeypatch.setattr(plan, "FAN_IN", 2)
    valuation, session, chunks, scenarios = opened(block_run(), BLOCK, SCENARIOS)
    assert len(chunks) == 6
    found = finish(session, valuation.value(chunks, scenarios))
    assert found.contracts["life_reserve"] == pytest.approx(base.contracts["life_reserve"], rel=1e-10)
    tail = finish(session, valuation.tails(chunks, scenarios))["life"]
    assert tail.amount == found.summary["life"]["stochastic_reserve"]


def test_one_segment_gains_nothing_from_aggregation_when_it_is_excluded_and_has_an_added_amount():
    run = run_of({"term": TERM}, life={"added_amount": 500.0, "exclusion": {"segments": ["all"]}})
    life = value(run, policies({"product": "term"})).summary["life"]
    assert life["reported_reserve"] == pytest.approx(life["modified_deterministic_reserve"] + 500)
    assert life["aggregation_effect"] == pytest.approx(0, abs=1e-9)


def test_a_scenario_of_double_weight_counts_as_two():
    months = len(SCENARIOS) // 20
    weighted = SCENARIOS.append_column("weight", pa.array(np.repeat([1] * 19 + [2], months) / 21))
    again = SCENARIOS.slice(19 * months).set_column(0, "scenario", pa.array([21] * months))
    found = [value(block_run(False), BLOCK, each) for each in (weighted, pa.concat_tables([SCENARIOS, again]))]
    assert found[0].contracts["life_reserve"] == pytest.approx(found[1].contracts["life_reserve"], rel=1e-12)
    assert found[0].tails["life"].amount == pytest.approx(found[1].tails["life"].amount, rel=1e-12)
