"""The block's yearly statements add up, and tie to the run."""

import numpy as np
import pytest
from support.funding import crash
from support.runs import contracts, lognormal, run_file, scenario_table, values

from seriatim import tasks

PRODUCT = {
    "account_charge": 0.015,
    "credited_rate": 0.02,
    "surrender_charges": [0.06, 0.04, 0.02],
    "gmdb": {"charge": 0.003, "rollup": 0.04},
    "gmab": {"term_years": 4, "charge": 0.008},
}
ROW = {"gmdb_base": 1000.0, "gmab_base": 1600.0}
INFORCE = contracts({**ROW, "group": "a", "fixed_account": 400.0}, {**ROW, "group": "b", "count": 3})
RATES = 0.03 + 0.0005 * np.arange(72) * np.ones((4, 1))
SCENARIOS = scenario_table(US=lognormal(4, 72, drift=-0.03), UST_1y=RATES, UST_5y=RATES + 0.01)
BORROWING = {"spread": 0.02, "at_least_reinvestment_rate": True}
PORTFOLIO = {"curve": ["UST_1y", "UST_5y"], "reinvestment": [{"years": 5, "spread": 0.01}], "borrowing": BORROWING}
PUT = {"kind": "put", "index": "US", "notional": 900, "strike": 1.0, "months": 30}
HEDGING = {
    "held": {"put": PUT | {"implied_volatility": 0.2, "statement_value": 80}},
    "risk_free_rate": "UST_1y",
    "months_of_experience": 24,
    "effectiveness": 0.3,
    "error": 0.2,
}
TREATIES = {
    "whole": {"share": 0.2},
    "riders": {"share": 0.5, "riders": ["gmdb", "gmab"], "premium": {"of_base": 0.004}, "annual_cap": 300},
}
BASES = {"ag43": {}, "c3p2": {"tax_rate": 0.35}, "lr027_draft": {}, "vm21": {"pimr": 25}}
VARIANTS = {
    "borrowing and a delta strategy": (
        {"earned_rate": "UST_1y", "borrowing": BORROWING},
        {"delta": {"indices": ["US"], "volatility": 0.2, "rate": 0.03, "trading_cost": 0.002}},
    ),
    "a portfolio and replacement": (
        {"earned_rate": "portfolio", "portfolio": PORTFOLIO},
        {"replacement": {"risk_neutral_value": 100, "share": 0.5}},
    ),
}


def frames(explanation):
    return {name: table.to_pandas().set_index(table.column_names[0]) for name, table in explanation.tables.items()}


@pytest.mark.parametrize("variant", VARIANTS)
def test_statements_add_up_and_tie_to_the_run_on_every_basis(variant, tmp_path, no_cluster):
    assets, strategy = VARIANTS[variant]
    assumptions = {"mortality": 0.03, "lapse": 0.05, "expenses": {"per_contract": 5}}
    tables = {"assets": assets, "hedging": HEDGING | strategy, "reinsurance": TREATIES, **BASES}
    run = run_file(PRODUCT, years=6, assumptions=assumptions, **tables)
    results = tasks.run(run, tmp_path, inforce=INFORCE, scenarios=SCENARIOS)
    for basis in BASES:
        found = frames(tasks.explain(run, scenario=3, basis=basis, inforce=INFORCE, scenarios=SCENARIOS))
        income, balance, value = found["income_statement"], found["balance_sheet"], found["scenario_value"]
        assert {"reinsurance_recoveries", "held_hedge_proceeds", "investment_income"} <= set(income)
        assert income.net_income.to_numpy() == pytest.approx(np.diff(balance.surplus), abs=1e-8)
        assert balance.loc[:, :"total_assets"].sum(axis=1).to_numpy() == pytest.approx(2 * balance.total_assets)
        if basis == "c3p2":
            assert income.tax.to_numpy() == pytest.approx(-0.35 * income.income_before_tax, abs=1e-8)
        for group in ("a", "b", "all"):
            assert value.value[group] == pytest.approx(values(results, basis, group)[2], rel=1e-12)
        greatest = (balance.accumulated_deficiency * balance.discount_factor).max()
        total = balance.total_assets[0] + greatest - (25 if basis == "vm21" else 0)
        assert max(total, balance.working_reserve[0]) == pytest.approx(value.value["all"])


def test_a_statement_worked_independently():
    product = {"surrender_charges": [0.1, 0.1], "gmab": {"term_years": 2}}
    run = run_file(product, years=2, assets={"earned_rate": 0.05}, c3p2={"tax_rate": 0.2})
    given = {"inforce": contracts({"gmab_base": 1000.0}), "scenarios": scenario_table(US=crash(2, 0.6))}
    explanation = tasks.explain(run, scenario=1, basis="c3p2", **given)
    found = frames(explanation)
    # The general account starts at 900 - 1,000, and is at -105 + 9 after a year.
    assert found["income_statement"].to_dict("list") == {
        "gmab_claims": pytest.approx([0, -400]),
        "investment_income": pytest.approx([-5, -4.8]),
        "change_in_separate_account": pytest.approx([-400, 400]),
        "change_in_working_reserve": pytest.approx([360, -460]),
        "income_before_tax": pytest.approx([-45, -464.8]),
        "tax": pytest.approx([9, 92.96]),
        "net_income": pytest.approx([-36, -371.84]),
    }
    assert found["balance_sheet"].general_account.tolist() == pytest.approx([-100, -96, -407.84])
    assert found["contract_flows"].account_value.tolist() == pytest.approx([1000, 600, 1000])
    assert f"value is {900 + 407.84 / 1.04**2:,.2f}" in explanation.notes[0]
