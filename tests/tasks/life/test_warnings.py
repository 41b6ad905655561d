"""Inputs that can be valued but make no sense, and figures that a run must qualify."""

import datetime
import re

import pytest
from support.life_runs import (
    CSO,
    PARTICIPATING,
    PORTFOLIO,
    TERM,
    UNIVERSAL,
    opened,
    policies,
    run_of,
    scenario_table,
    value,
    with_bond,
)

from seriatim.tasks.check import check
from seriatim.tasks.grid import grid
from seriatim.tasks.life import reserves

GUARANTEED = UNIVERSAL | {"secondary_guarantee": {"until_age": 80}}
SHADOW = UNIVERSAL | {"secondary_guarantee": {"until_age": 80, "cost_of_insurance": 0.004}}
PRODUCTS = {"term": TERM, "par": PARTICIPATING, "ul": GUARANTEED, "shadow": SHADOW}
TERM_ROW, PAR = {"product": "term"}, {"product": "par", "premium": 4000.0}
UL = {"product": "ul", "fixed_account": 5000.0, "guarantee_balance": 100.0, "guarantee_premium": 800.0}
YRT = {"kind": "yrt", "products": ["term"], "share": 0.5, "rates": 0.012}
FLOOR = {"kind": "floor", "on": "UST_10y", "strike": 0.06, "notional": 1e6, "months": 120}


def checked(run, *rows):
    return check(run, inforce=policies(*({"premiums_a_year": 1} | row for row in rows)), scenarios=scenario_table())


def warned(run, *rows):
    return [warning for warning in checked(run, *rows)["warnings"] if "scenario" not in warning]


def dollars(words, text):
    return float(re.search(words + r" ([\d,]+)", text)[1].replace(",", ""))


def test_sound_inputs_draw_no_warning():
    shadow = UL | {"product": "shadow", "guarantee_premium": None}
    assert warned(run_of(PRODUCTS, reinsurance={"t": YRT | {"retention": 25_000.0}}), TERM_ROW, PAR, UL, shadow) == []


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (TERM_ROW | {"face_amount": 500.0, "premium": 3000.0}, "3,000.00 is over 25% of the face amount, 500.00"),
        (TERM_ROW | {"face_amount": 500.0, "premium": 3.0}, "the median face amount of product term is 500.00"),
        (PAR | {"face_amount": 2000.0}, "4,000.00 is over 100% of the face amount"),
        (TERM_ROW | {"premium": 1.2}, "1.20 is under 0.01% of the face amount"),
        (TERM_ROW | {"premium": 0.0}, "is 0 in a level period"),
        (TERM_ROW | {"face_amount": 999_999_999.99}, "looks like a filler"),
        (TERM_ROW | {"rating": 8.0}, "not a table number"),
        (UL | {"fixed_account": 5.0}, "the accounts of product ul come to 5.00"),
        (UL | {"fixed_account": 5e6}, "is over 20 times the face amount"),
        (UL | {"guarantee_balance": -1e6}, "is below zero by over 5 times"),
        (UL | {"guarantee_premium": 0.8}, "column guarantee_premium: 0.80 is under"),
        (UL | {"guarantee_premium": 0.0}, "valued as paid up"),
        (UL | {"product": "shadow", "guarantee_balance": 0.0, "guarantee_premium": 0.0}, "is exactly 0"),
    ],
)
def test_check_warns_of_an_amount_that_does_not_fit_its_row(row, words):
    assert words in "\n".join(warned(run_of(PRODUCTS), row))


def universal(**terms):
    return {"products": PRODUCTS | {"ul": GUARANTEED | terms}}


def portfolio(**terms):
    return {"assets": {"segments": {"all": PORTFOLIO | terms}}, "life": {"collar": 0.02}}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"assumptions": {"expenses": {"per_policy": 5500.0}}}, "assumptions.expenses.per_policy: 5,500.00"),
        ({"assumptions": {"products": {"ul": {"expenses": {"per_thousand": 60.0}}}}}, "ul.expenses.per_thousand"),
        ({"assumptions": {"premiums": {"persistency": [100.0, 95.0]}}}, "persistency: 100 means"),
        ({"assumptions": {"lapse": {"rates": [0.05], "on_guarantee": 80.0}}}, "on_guarantee: 80 means"),
        ({"assumptions": {"premiums": {"pattern": "single"}, "withdrawal_rate": 0.01}}, "no allowance for withdrawals"),
        (universal(policy_fee=6000.0), "products.ul.policy_fee"),
        (universal(surrender_charges_per_thousand=[0.07, 0.06]), "is 0.007% of the face amount"),
        (universal(cost_of_insurance=0.3), "cost_of_insurance: this year's rates are 30 times"),
        (universal(crediting={"guaranteed": 0.5, "current": 0.5}), "crediting.guaranteed: 0.5 means"),
        ({"reinsurance": {"t": YRT | {"rates": 0.000012}}}, "t.rates: this year's rates are 0.0012 times"),
        ({"reinsurance": {"t": YRT | {"retention": 50.0}}}, "retention: 50.00 is small"),
        ({"reinsurance": {"t": YRT | {"annual_limit": 0.0}}}, "remove it if there is no limit"),
        ({"reinsurance": {"t": YRT | {"settlement": 1e6}}}, "is more than the 50,000 ceded"),
        ({"life": {"added_amount": 1e6}}, "more than the block's face amount, 200,000"),
        ({"life": {"collar": 0.5}}, "write 0.005"),
        ({"life": {"cte_level": 0.35}}, "write 0.65"),
        ({"life": {"starting_assets": {"all": 5.0}}}, "5 is less than the segment's cash values of 5,000"),
        ({"life": {"margin_effects": True}}, "the margin in mortality is not measured"),
        (portfolio(spread_cap=0.0), "cuts every reinvestment spread"),
        (portfolio(derivatives=[FLOOR | {"notional": 1e3, "statement_value": 2e4}]), "on a notional of 1,000"),
        (portfolio(derivatives=[FLOOR | {"strike": 0.5}]), "a floor strikes at 50%"),
    ],
)
def test_check_warns_of_a_setting_that_does_not_fit_the_policies(tables, words):
    assert words in "\n".join(checked(run_of(**{"products": PRODUCTS} | tables), TERM_ROW, UL)["warnings"])


def test_only_policies_that_outlive_a_short_table_are_warned_of(tmp_path):
    table = tmp_path / "short.csv"
    table.write_text("age,q\n" + "".join(f"{age},{0.00006 * 1.095**age:.6f}\n" for age in range(76)))
    as_mortality = run_of(PRODUCTS, assumptions={"mortality": str(table)})
    assert warned(as_mortality, TERM_ROW) == []
    assert "stops at age 75" in warned(as_mortality, PAR)[0]
    as_cash_values = {"par": PARTICIPATING | {"cash_values": {"mortality": str(table), "interest": 0.04}}}
    assert "stops at age 75" in warned(run_of(as_cash_values, 5), PAR)[0]


def test_an_empty_guarantee_balance_means_that_it_was_not_elected():
    thin = UL | {"premium": 100.0, "guarantee_premium": 100.0, "fixed_account": 1000.0}
    without = thin | {"guarantee_balance": None, "guarantee_premium": None}
    run = run_of({"ul": GUARANTEED, "plain": UNIVERSAL})
    rows = thin, without, without | {"product": "plain"}
    elected, not_elected, plain = value(run, policies(*rows)).contracts["life_seriatim_reserve"]
    assert not_elected == plain < elected / 2
    assert checked(run, *rows)["control_totals"][0]["guarantees"] == 1


@pytest.mark.parametrize(("par", "unlisted"), [(50e6, False), (50e3, True)])
def test_bonds_that_fall_short_of_the_starting_assets_are_warned_of_by_check(tmp_path, par, unlisted):
    run = run_of({"par": PARTICIPATING}, assets={"segments": {"all": with_bond(tmp_path, par)}}, life={"collar": 0.02})
    row = PAR | {"count": 1000.0}
    totals = checked(run, row)["control_totals"][0]
    assert totals["listed_assets"] == par
    share = f"at least {1 - par / totals['cash_surrender_value']:.1%} of it is taken as cash"
    assert [share in warning for warning in warned(run, row)] == [True] * unlisted
    figures = value(run, policies(row))
    assert figures.tables["life_segments"]["listed_assets"].to_pylist() == [par]
    assert figures.warnings == []


def test_bonds_that_fall_short_of_a_reserve_with_no_cash_values_are_warned_of_by_the_run(tmp_path):
    run = run_of({"term": TERM}, assets={"segments": {"all": with_bond(tmp_path, 1000.0)}}, life={"collar": 0.02})
    row = TERM_ROW | {"premium": 300.0}
    assert warned(run, row) == []
    figures = value(run, policies(row))
    start = figures.summary["life"]["starting_assets"]["all"]
    assert [f"So {1 - 1000 / start:.1%} of it" in warning for warning in figures.warnings] == [True]
    run["reinsurance"] = {"t": {"kind": "coinsurance", "products": ["term"], "share": 0.9}}
    assert ["Notional Gross Reserve" in warning for warning in value(run, policies(row)).warnings] == [True]


def test_stated_starting_assets_are_compared_with_the_reserve_even_without_a_collar():
    figures = value(run_of({"term": TERM}, life={"starting_assets": {"all": 1e6}}), policies(TERM_ROW))
    assert "outside the collar of 10.0%" in figures.warnings[0]


def test_starting_assets_that_do_not_settle_give_a_reserve_and_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(reserves, "MOST_ROUNDS", 1)
    run = run_of({"term": TERM}, assets={"segments": {"all": with_bond(tmp_path, 1e6)}}, life={"collar": 1e-9})
    assert "They did not settle" in value(run, policies(TERM_ROW | {"premium": 300.0})).warnings[0]


def test_months_with_no_earned_rate_are_counted(tmp_path):
    """The swap costs over 1,000 a month, on assets of 3,000, and outlasts the policy's 60 months."""
    assets = {"segments": {"all": with_bond(tmp_path, 1e6) | {"derivatives": [FLOOR | {"kind": "payer_swap"}]}}}
    run = run_of({"term": TERM}, assets=assets, life={"collar": 0.5, "starting_assets": {"all": 3000.0}})
    warnings = "\n".join(value(run, policies(TERM_ROW), scenario_table(volatility=0)).warnings)
    assert 0 < dollars("no earned rate in", warnings) <= 60
    assert dollars("which leaves", warnings) > 10_000


def test_a_reserve_that_rests_on_net_assets_passing_through_zero_is_warned_of(tmp_path):
    def warnings(shortfall):
        assets = {"segments": {"all": with_bond(tmp_path, 1e6) | {"shortfall": shortfall}}}
        life = {"collar": 0.5, "starting_assets": {"all": 8500.0}}
        run = run_of({"term": TERM | {"level_years": 20}}, assets=assets, life=life)
        return "\n".join(value(run, policies(TERM_ROW | {"premium": 200.0})).warnings)

    assert "swings wildly" in warnings("borrow")
    assert "4H(2)" not in warnings("sell")


def few_long_guarantees(years):
    """The guaranteed policies are under 1% of the count, and all of the reserve."""
    lifetime = UNIVERSAL | {"maturity_age": 121, "cost_of_insurance": CSO, "secondary_guarantee": {"until_age": 120}}
    lifetime |= {"crediting": {"guaranteed": 0.02, "current": 0.03}, "premium_load": 0.0, "policy_fee": 0.0}
    assumed = {"mortality": {"male": "soa:3265", "female": "soa:3266"}, "lapse": 0.01}
    products = {"term": TERM | {"level_years": 20}, "ul": lifetime}
    run = run_of(products, years, assumptions=assumed, assets={"earned_rate": 0.045})
    issued = {"issue_date": datetime.date(2016, 6, 15), "premiums_a_year": 12}
    guaranteed = {"issue_age": 45, "sex": "F", "face_amount": 2e6, "count": 40.0, "fixed_account": 50_000.0}
    rows = policies(
        TERM_ROW | issued | {"issue_age": 35, "premium": 150.0, "count": 5000.0},
        UL | issued | guaranteed | {"premium": 14_000.0, "guarantee_balance": 0.0, "guarantee_premium": 14_000.0},
    )
    return run, rows, scenario_table(2, years or 68)


def test_the_horizon_warning_gives_the_dollars_that_running_off_adds():
    short, enough, whole = (value(*few_long_guarantees(years)) for years in (30, 60, None))
    assert short.summary["life"]["reported_reserve"] == 2_000_000
    assert whole.summary["life"]["reported_reserve"] == pytest.approx(6_353_158, abs=1)
    assert [dollars("adds about", warning) for warning in short.warnings] == [4_353_158]
    assert enough.warnings == whole.warnings == []


def test_a_grid_is_warned_of_its_horizon_too(no_cluster, tmp_path):
    run, rows, scenarios = few_long_guarantees(30)
    results = grid(run | {"grid": {"shocks": [0.0, 0.1]}}, tmp_path, inforce=rows, scenarios=scenarios)
    assert any("the horizon of 30 years is too short" in warning for warning in results.summary["warnings"])


@pytest.mark.parametrize(
    ("tables", "figure"),
    [
        ({"life": {"exclusion": {"segments": ["all"], "demonstrate": False}}}, "Reported"),
        ({"reinsurance": {"t": {"kind": "coinsurance", "products": ["term"], "share": 1.0}}}, "Notional Gross"),
    ],
)
def test_the_horizon_is_tested_for_excluded_segments_and_for_the_gross_reserve(tables, figure):
    figures = value(run_of({"term": TERM}, 2, **tables), policies(TERM_ROW | {"premium": 300.0}))
    assert [f"to the {figure} Reserve" in warning for warning in figures.warnings] == [True]


def test_policies_left_at_the_horizon_are_paid_their_cash_value():
    figures = value(run_of({"par": PARTICIPATING}, 5), policies(PAR))
    later = opened(run_of({"par": PARTICIPATING}), policies(PAR | {"issue_date": datetime.date(2014, 12, 1)}))
    paid = later[0].policies.cash_values[0] * (0.99 / 1.05) ** 5
    assert figures.summary["present_values"]["surrender_benefits"] == pytest.approx(paid)


def test_a_run_with_no_horizon_ends_in_the_year_of_its_last_policy():
    assert checked(run_of(PRODUCTS, None), TERM_ROW, PAR | {"issue_date": datetime.date(2020, 3, 1)})["years"] == 16
