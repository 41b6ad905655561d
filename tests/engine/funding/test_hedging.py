"""Hedges held, claims replacement, and the credit that each basis gives."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.funding import Projection, crash, refusal
from support.runs import contracts, lognormal, run_file, scenario_table

from seriatim import tasks
from seriatim.engine.core.black_scholes import put_value
from seriatim.engine.core.errors import InputError
from seriatim.engine.funding.hedging import Held
from seriatim.tasks.valuation import read_inputs

GMAB = {"gmab": {"term_years": 3}}
ROW = {"gmab_base": 1000.0}
GROUPS = ({**ROW, "group": "a"}, {**ROW, "group": "b", "count": 3})
TERMS = {"index": "US", "notional": 1000, "strike": 1.0, "months": 36}
# At no interest, Black-Scholes gives 1000 × (2 N(0.2 √3 / 2) - 1).
PRICE = 1000 * math.erf(0.1 * math.sqrt(1.5))
PUT = {"kind": "put", **TERMS, "implied_volatility": 0.2, "statement_value": PRICE}
FUTURE = {"kind": "short_future", **TERMS}
DELTA = {"indices": ["US"], "volatility": 0.2, "rate": 0.0, "trading_cost": 0.001}
PROVEN = {"risk_free_rate": 0.0, "months_of_experience": 24, "effectiveness": 0.3, "error": 0.1}
LEVELS = np.array([0.5, 0.7, 0.9, 1.3])


def hedged(hedging, *rows, growth=None, **tables):
    run = run_file(GMAB, years=4, hedging={"risk_free_rate": 0.0, **hedging}, **tables)
    return Projection(run, contracts(*(rows or [ROW])), US=crash(4, *LEVELS) if growth is None else growth)


def replaced(value, *rows, share=1.0, **tables):
    return hedged({**PROVEN, "replacement": {"risk_neutral_value": value, "share": share}}, *rows, **tables)


def test_black_scholes_gives_the_textbook_value():
    # Hull, Options, Futures, and Other Derivatives: a put on 42 struck at 40, at 10% and 20% for six months.
    assert put_value(42.0, 40.0, 0.5, math.expm1(0.1), 0.2) == pytest.approx(0.81, abs=0.005)


def test_the_volatility_implicit_in_a_statement_value():
    assert Held(**PUT | {"implied_volatility": 0.5}).implicit_volatility(0.0) == pytest.approx(0.2)
    with pytest.raises(InputError, match="no volatility"):
        Held(**PUT | {"strike": 2.0}).implicit_volatility(0.0)


def test_a_put_that_matches_the_guarantee_leaves_only_its_price():
    found = hedged({"held": {"put": PUT}}, growth=lognormal(20, 48)).distribution()
    assert found.values["all"] == pytest.approx(1000 + PRICE)
    assert found.deficiencies[3:] == pytest.approx(PRICE)


def test_a_put_is_marked_to_black_scholes_until_it_expires():
    found = hedged({"held": {"put": PUT}}, growth=crash(4, 1.0)).distribution()
    marks = [1000 * math.erf(0.1 * math.sqrt(left / 2)) for left in (3, 2, 1, 0, 0)]
    assert found.deficiencies[:, 0] == pytest.approx(PRICE - np.array(marks), abs=1e-9)


def test_a_future_pays_its_price_less_the_index_without_dividends():
    found = hedged({"held": {"future": FUTURE | {"strike": 1.03, "dividend_yield": 0.02}}}).distribution()
    assert found.present_values["held_hedge_proceeds"] == pytest.approx(1000 * (1.03 - LEVELS * math.exp(-0.06)))


def test_a_future_settles_monthly_so_its_gain_earns_interest():
    found = hedged({"held": {"future": FUTURE}}, assets={"earned_rate": 0.05}).distribution()
    assert found.present_values["held_hedge_proceeds"] == pytest.approx(1000 * (1 - LEVELS) / 1.05 ** (1 / 12))


def test_a_hedge_on_a_fund_bears_its_expense():
    future = {key: value for key, value in FUTURE.items() if key != "index"} | {"fund": "a"}
    found = hedged({"held": {"future": future}}, funds={"a": {"mix": {"US": 1.0}, "expense": 0.012}}).distribution()
    assert found.present_values["held_hedge_proceeds"] == pytest.approx(1000 * (1 - LEVELS * 0.999**36))


def test_a_hedge_supports_its_own_group_or_is_shared():
    own = hedged({"held": {"put": PUT | {"group": "a"}}}, *GROUPS).distribution().values
    assert (own["a"][0], own["b"][0], own["all"][0]) == pytest.approx((1000 + PRICE, 4500, 5500 + PRICE))
    shared = hedged({"held": {"put": PUT}}, *GROUPS).distribution().values
    assert shared["a"][0] == pytest.approx(1500 - (500 - PRICE) / 4)


def test_a_shock_moves_a_hedge_as_a_lower_index_would():
    price = float(put_value(800.0, 1000.0, 3.0, 0.0, 0.2))
    lower = {"notional": 800, "strike": 1.25}
    rows = {**ROW, "fund_a": 800.0}
    restated = hedged({"held": {"put": PUT | lower | {"statement_value": price}}}, rows).values()
    for growth in (0.8, {"US": 0.8, "INTL": 0.5}):
        found = hedged({"held": {"put": PUT}}, rows)
        found.projector = replace(found.projector, economics=found.projector.economics.shocked(growth))
        assert found.values() == pytest.approx(restated)


@pytest.mark.parametrize(("stated", "cost"), [(100.0, 225), (300.0, 300)])
def test_replacement_is_the_best_efforts_result_that_each_basis_blends(stated, cost):
    # Claims are 500, 300, 100 and 0, so PVP is 225 and their CTE 50 is 400.
    found = replaced(stated)
    for basis in ("ag43", "lr027_draft"):
        assert found.tail(basis, 0.5).amount == pytest.approx(1000 + 0.3 * cost + 0.7 * 400)
    for basis in ("c3p2", "vm21"):
        assert found.tail(basis, 0.5).amount == pytest.approx(1000 + cost + 0.1 * (400 - cost))


def test_replacement_is_of_a_share_of_the_retained_claims():
    treaties = {"whole": {"share": 0.2}, "rider": {"share": 0.3, "riders": ["gmab"], "premium": {}}}
    found = replaced(0.0, share=0.5, reinsurance=treaties).tail("c3p2", 0.5)
    assert found.amount == pytest.approx(800 + 0.9 * (0.25 * 400 + 0.25 * 225) + 0.1 * 0.5 * 400)


@pytest.mark.parametrize(("stated", "costs"), [(1200.0, (300, 900)), ({"a": 300, "b": 0}, (300, 675))])
def test_the_risk_neutral_value_is_shared_or_stated_by_group(stated, costs):
    best_efforts = replaced(stated, *GROUPS).tail("c3p2").distribution.values
    assert best_efforts["a"] == pytest.approx(1000 + costs[0])
    assert best_efforts["b"] == pytest.approx(3000 + costs[1])
    assert best_efforts["all"] == pytest.approx(4000 + sum(costs))


def test_options_are_paid_for_even_if_no_scenario_has_a_claim():
    found = hedged({**PROVEN, "replacement": {"risk_neutral_value": 40.0}}, growth=crash(4, 1.5, 2.0))
    assert found.tail("c3p2").amount == pytest.approx(1040)


def test_the_mean_of_hedged_claims_is_by_the_scenarios_weights():
    found = replaced(0.0)
    weighted = replace(found.projector.scenarios, weights=np.array([0.1, 0.2, 0.3, 0.4]))
    found.projector = replace(found.projector, scenarios=weighted)
    assert found.tail("c3p2").distribution.values["all"] == pytest.approx(1000 + 50 + 60 + 30)


@pytest.mark.parametrize("charge", [0.01, 0.12])
def test_a_fairly_priced_hedge_of_certain_claims_changes_no_figure(charge, tmp_path, no_cluster):
    # The higher charge pays for the claim, so that every floor binds.
    bases = {
        "c3p2": {"modified_cte": True, "statutory_reserve": 4000},
        "lr027_draft": {"after_tax": True},
        "vm21": {"after_tax": True, "treasury_10y": 0.04},
    }
    run = run_file(GMAB | {"account_charge": charge}, years=4, assets={"earned_rate": 0.05}, **bases)
    fair = 4 * 1000 * (1 - (1 - charge / 12) ** 36) / 1.05**3
    inputs = {
        "inforce": contracts(*({"count": 1, **row} for row in GROUPS)),
        "scenarios": scenario_table(US=crash(4, 1.0, 1.0)),
    }
    unhedged = tasks.run(run, tmp_path / "unhedged", **inputs).summary
    run["hedging"] = {**PROVEN, "replacement": {"risk_neutral_value": fair}}
    with_hedge = tasks.run(run, tmp_path / "hedged", **inputs).summary
    for basis in ("ag43", *bases):
        for key in ("cte_amount", "whole_block_cte", "cte98", "cte98_after_tax", "aggregate_reserve"):
            if unhedged[basis].get(key) is not None:
                assert with_hedge[basis][key] == pytest.approx(unhedged[basis][key], rel=1e-12), (basis, key)


def test_one_scenario_is_explained_at_the_cost_that_all_scenarios_give():
    run = run_file(GMAB, years=4, hedging={**PROVEN, "replacement": {"risk_neutral_value": 0}})
    tables = tasks.explain(
        run, scenario=1, inforce=contracts(ROW), scenarios=scenario_table(US=crash(4, *LEVELS))
    ).tables
    assert tables["scenario_value"]["value"].to_pylist() == pytest.approx([1225])
    assert tables["income_statement"]["option_cost"].to_pylist() == pytest.approx([0, 0, -225, 0])


@pytest.mark.parametrize(("months", "error", "warns"), [(3, 0.05, False), (11, 0.2, False), (2, 0.3, True)])
def test_vm21_leaves_e_to_judgment_after_three_months_with_mock_testing(months, error, warns):
    hedging = {**PROVEN, "delta": DELTA, "months_of_experience": months, "mock_tested": True, "error": error}
    run = run_file(GMAB, years=4, hedging=hedging, vm21={})
    checked = tasks.check(run, inforce=contracts(ROW), scenarios=scenario_table(US=crash(4, *LEVELS)))
    assert any("sets E to 1" in warning for warning in checked["warnings"]) == warns


@pytest.mark.parametrize(("trading_cost", "helps"), [(0.001, True), (0.5, False)])
def test_each_basis_blends_best_efforts_and_adjusted_by_its_own_rule(trading_cost, helps):
    hedging = {**PROVEN, "effectiveness": 0.6, "error": {"c3p2": 0.05, "vm21": 0.2}}
    hedging["delta"] = DELTA | {"trading_cost": trading_cost}
    growth = lognormal(40, 48, drift=0.0)
    found = hedged(hedging, growth=growth)
    best = np.sort(found.values(strategy=True))[-12:].mean()
    adjusted = np.sort(hedged({}, growth=growth).values())[-12:].mean()
    assert (best < adjusted) == helps
    for basis in ("ag43", "lr027_draft"):
        assert found.tail(basis).amount == pytest.approx(0.6 * best + 0.4 * adjusted)
    assert found.tail("c3p2").amount == pytest.approx(best + 0.05 * max(adjusted - best, 0))
    assert found.tail("vm21").amount == pytest.approx(best + 0.2 * max(adjusted - best, 0))
    floored = hedged(hedging | {"at_least_best_efforts": True}, growth=growth).tail("ag43")
    assert floored.amount == pytest.approx(best + 0.4 * max(adjusted - best, 0))


@pytest.mark.parametrize(
    ("basis", "changes", "message"),
    [
        ("ag43", {"effectiveness": 0.71}, "hedging.effectiveness: 0.71 is above 0.70"),
        ("lr027_draft", {"effectiveness": None}, "[lr027_draft] needs E"),
        ("ag43", {"effectiveness": 0.4, "months_of_experience": 11}, "above 0.30"),
        ("ag43", {"effectiveness": 0.4, "delta": None, "replacement": {"risk_neutral_value": 1}}, "above 0.30"),
        ("c3p2", {"error": 0.04}, "hedging.error: 0.04 is below 0.05"),
        ("vm21", {"error": {"c3p2": 0.1}}, "[vm21] needs E"),
        ("vm21", {"error": {"vm21": 0.2, "ag43": 0.1}}, "hedging.error: [ag43] takes effectiveness instead"),
        ("vm21", {"months_of_experience": 6}, "below 1.00"),
        ("vm21", {"months_of_experience": 2, "mock_tested": True}, "below 0.30"),
        ("ag43", {"months_of_experience": None}, "state months_of_experience"),
        ("ag43", {"delta": None}, "effectiveness applies to a strategy"),
        ("ag43", {"replacement": {"risk_neutral_value": 1}}, "Keep one"),
        ("ag43", {"risk_free_rate": None}, "need risk_free_rate"),
        ("ag43", {"delta": DELTA | {"indices": ["SMALL"]}}, 'index "SMALL"'),
        ("ag43", {"delta": DELTA | {"riders": ["gmwb"]}}, "nothing to hedge"),
        ("ag43", {"held": {"h": PUT | {"group": "x"}}}, 'hedging.held.h.group: there is no sub-grouping "x"'),
        ("ag43", {"held": {"h": PUT | {"index": None, "fund": "x"}}}, 'there is no fund "x"'),
        ("ag43", {"held": {"h": PUT | {"implied_volatility": None}}}, "state the put's implied_volatility"),
    ],
)
def test_refusals(basis, changes, message):
    run = run_file(GMAB, hedging={**PROVEN, "delta": DELTA, **changes}, **{basis: {}})
    assert message in refusal(run, contracts(ROW))


def test_replacement_refuses_a_treaty_over_hedged_and_unhedged_riders():
    hedging = {**PROVEN, "replacement": {"risk_neutral_value": 1, "riders": ["gmab"]}}
    treaties = {"t": {"share": 0.5, "riders": ["gmab", "gmdb"], "premium": {}}}
    assert "split the treaty" in refusal(run_file(GMAB, hedging=hedging, reinsurance=treaties), contracts(ROW))


@pytest.mark.parametrize("working_reserve", [True, False])
def test_gross_figures_share_a_hedge_and_pimr_as_the_run_without_treaties_does(working_reserve):
    rows = contracts(ROW | {"group": "a"}, {"product": "plain", "group": "b"})
    direct = run_file(GMAB, years=4, hedging={"risk_free_rate": 0.0, "held": {"p": PUT}})
    direct["products"]["plain"] = {"maturity_age": 100}
    ceded = direct | {"reinsurance": {"quota": {"share": 0.9, "products": ["plain"]}}}
    rules = {"net": False, "pimr": 50.0, "working_reserve": working_reserve}
    expected, gross = (Projection(run, rows, US=crash(4, *LEVELS)).distribution(**rules) for run in (direct, ceded))
    for group in ("a", "b", "all"):
        assert gross.values[group] == pytest.approx(expected.values[group], rel=1e-12)
        assert gross.reserves_backed[group] == pytest.approx(expected.reserves_backed[group], rel=1e-12)


@pytest.mark.parametrize(("change", "doubted"), [({}, 0), ({"notional": 1.0}, 1), ({"statement_value": 0.14}, 1)])
def test_a_statement_value_in_other_units_than_the_notional_is_doubted(change, doubted):
    run = run_file(GMAB, years=4, hedging={"risk_free_rate": 0.0, "held": {"put": PUT | change, "future": FUTURE}})
    warnings = read_inputs(run, contracts(ROW), scenario_table(US=crash(4, *LEVELS))).faults.warnings
    assert sum("hedging.held.put.statement_value" in warning for warning in warnings) == doubted
