import datetime
from dataclasses import replace

import numpy as np
import pytest
from support.life_policy import project
from support.life_runs import UNIVERSAL, opened, policies, run_of, scenario_table

from seriatim.engine.life.model import EARNED, LifeInsurance, with_earned_rates

YEARS = 25
FUNDS = {"stock": {"mix": {"US": 1.0}, "expense": 0.008}, "cheap": {"mix": {"US": 1.0}, "expense": 0.001}}
FIXED = UNIVERSAL | {
    "commissions": [0.5, 0.1, 0.1, 0.1, 0.02],
    "per_thousand": 0.3,
    "cost_of_insurance": 0.03,
    "guaranteed_cost_of_insurance": 0.025,
    "crediting": {"guaranteed": 0.03, "current": 0.035, "spread": -0.012, "margin": 0.002, "lag_months": 4},
    "surrender_charges_per_thousand": [50.0, 40.0, 30.0, 20.0, 10.0, 5.0],
    "loans": {"rate": 0.06, "credited_rate": 0.045},
    "secondary_guarantee": {"until_age": 75, "interest": 0.05, "premium_load": 0.04, "cost_of_insurance": 0.008},
}
PRODUCTS = {"fixed": FIXED, "variable": FIXED | {"kind": "variable_universal_life", "account_charge": 0.006}}
ASSUMED = {
    "mortality": 0.012,
    "lapse": {
        "rates": [0.1, 0.08, 0.06, 0.05, 0.04],
        "margin": [-0.05, -0.1, -0.2],
        "on_guarantee": 0.2,
        "dynamic": {"competitor": "UST_10y", "threshold": 0.005, "slope": 60.0, "cap": 2.5},
    },
    "expenses": {"per_policy": 70.0, "per_death": 200.0, "per_lapse": 30.0, "inflation": 0.03, "margin": 0.1}
    | {"of_account": 0.001, "of_premium": 0.02},
    "premiums": {"persistency": [1.0, 1.0, 1.0, 1.0, 0.95, 0.9]},
    "withdrawal_rate": 0.01,
    "loans": {"share": 0.2, "years": 5},
    "revenue_sharing": {"guaranteed": 0.001, "not_guaranteed": 0.002, "margin": 0.3},
}
TREATIES = {
    "quota": {
        "kind": "coinsurance",
        "products": list(PRODUCTS),
        "share": 0.3,
        "allowance": 0.1,
        "default_margin": 0.05,
    },
    "risk": {"kind": "yrt", "products": list(PRODUCTS), "share": 0.5, "retention": 40_000.0, "rates": 0.011},
}
POLICY = {
    "product": "fixed",
    "issue_date": datetime.date(2022, 7, 9),
    "issue_age": 52,
    "count": 3.0,
    "rating": 1.0,
    "premium": 1300.0,
    "premiums_a_year": 4,
    "death_benefit_option": "A",
    "fixed_account": 6000.0,
    "loan": 600.0,
    "guarantee_balance": 3000.0,
    "guarantee_premium": 0.0,
    "fund_stock": None,
    "fund_cheap": None,
}
VARIABLE = POLICY | {"product": "variable", "fund_stock": 9000.0, "fund_cheap": 3000.0}
CASES = {
    "runs out and lives on its guarantee": POLICY,
    "pays too little to keep its guarantee": POLICY | {"guarantee_premium": 700.0, "rating": 1.5, "premiums_a_year": 1},
    "in the corridor": POLICY | {"fixed_account": 80_000.0, "premiums_a_year": 12},
    "variable and increasing, to maturity": VARIABLE
    | {"death_benefit_option": "B", "premium": 5000.0, "issue_age": 58},
    "variable, on its guarantee": VARIABLE,
}


def projected(run, inforce, count=1, detail=False):
    years = run["projection"]["years"]
    valuation, session, _, scenario_set = opened(run, inforce, scenario_table(count, years))
    scenarios = scenario_set.fetch(scenario_set.numbers, session)
    scenarios = with_earned_rates(scenarios, scenarios.yields["UST_10y"] / 12)
    model = LifeInsurance(valuation.basis.block, detail)
    return model.project(valuation.contracts, scenarios), scenarios, model, valuation.contracts


def rich_run():
    life = {"equity_spread": 0.01}
    return run_of(PRODUCTS, YEARS, assumptions=ASSUMED, funds=FUNDS, reinsurance=TREATIES, life=life)


@pytest.mark.parametrize("case", CASES)
def test_a_policy_equals_one_worked_independently(case):
    policy = CASES[case] | {"face_amount": 100_000.0}
    ledger, scenarios, *_ = projected(rich_run(), policies(policy, VARIABLE | {"count": 0.0}), 35)
    on_guarantee = False
    for at in (0, 1, 34):
        series = {"earned": scenarios.growth[EARNED], "US": scenarios.growth["US"], **scenarios.yields}
        path = {name: values[:, at] for name, values in series.items()}
        lines = project(policy, rich_run(), path, 12 * YEARS)[0]
        on_guarantee |= any(lines["on_guarantee"])
        for name, line in ledger.items():
            assert line[1:, at] == pytest.approx(lines[name], rel=1e-9, abs=1e-6), name
    assert on_guarantee == ("its guarantee" in case)


def test_one_scenario_alone_equals_its_lane_and_the_account_rolls_forward():
    ledger, scenarios, model, contracts = projected(rich_run(), policies(*CASES.values()), 3, detail=True)
    alone = model.project(contracts, scenarios.take(np.array([2])))
    for name, line in ledger.items():
        assert alone[name][:, 0] == pytest.approx(line[:, 2], rel=1e-13, abs=1e-9), name
    plain = replace(model, detail=False).project(contracts, scenarios)
    assert all(np.array_equal(line, ledger[name]) for name, line in plain.items())
    moved = ledger["separate_account_return"] - ledger["transfers"]
    assert np.diff(ledger["separate_account"], axis=0) == pytest.approx(moved[1:], abs=1e-7)


def under_pattern(pattern, guarantee=None, **policy):
    product = UNIVERSAL | {"crediting": {"guaranteed": 0.03, "current": 0.03}, "cost_of_insurance": 0.02}
    product |= {"secondary_guarantee": guarantee} if guarantee else {}
    run = run_of({"ul": product}, assumptions={"mortality": 0.0, "premiums": {"pattern": pattern}})
    ledger = projected(run, policies({"product": "ul", "fixed_account": 3000.0, **policy}), detail=True)[0]
    return {name: line[:180, 0] for name, line in ledger.items()}


def test_with_no_further_premiums_the_policy_ends_when_its_account_is_spent():
    lines, account, months = under_pattern("none"), 3000.0, 0
    while account >= 0:
        account *= 1.03 ** (1 / 12)
        account, months = account - 5 - 0.02 / 12 * (100_000 - account), months + 1
    assert not lines["premiums"].any()
    assert lines["in_force"].sum() == months


def test_minimum_premiums_start_when_the_account_is_spent_and_leave_nothing_in_it():
    lines = under_pattern("minimum")
    first = np.flatnonzero(lines["premiums"])[0]
    assert first == under_pattern("none")["in_force"].sum()
    assert lines["in_force"].all()
    assert lines["account_value"][first:] == pytest.approx(0, abs=1e-8)
    assert lines["premiums"][first + 1 :] == pytest.approx((5 + 2000 / 12) / (1 + 0.02 / 12) / 0.95)


def test_minimum_premiums_take_the_guarantee_when_it_is_cheaper():
    lines = under_pattern(
        "minimum", {"until_age": 80}, guarantee_balance=0.0, guarantee_premium=600.0, fixed_account=0.0
    )
    assert lines["in_force"].all()
    assert lines["premiums"][1:] == pytest.approx(50)


@pytest.mark.parametrize(("pattern", "payments"), [("single", 1), ("level", 14)])
def test_a_prepayment_just_carries_the_account_to_maturity(pattern, payments):
    lines = under_pattern(pattern)
    paid = lines["premiums"][lines["premiums"] > 0]
    assert len(paid) == payments and np.ptp(paid) == 0
    assert lines["in_force"].all()
    assert lines["account_value"][179] == pytest.approx(0, abs=0.01)


def test_a_single_premium_for_a_guarantee_is_the_annuity_of_its_charges():
    guarantee = {"until_age": 75, "interest": 0.06, "premium_load": 0.1}
    lines = under_pattern("single", guarantee, guarantee_balance=0.0, guarantee_premium=1200.0)
    discount = 1.06 ** (-1 / 12)
    assert lines["premiums"].sum() == pytest.approx(100 * (1 - discount**119) / (1 - discount) / 0.9)
    assert lines["in_force"].sum() == 120
