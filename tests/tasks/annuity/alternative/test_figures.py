"""Contracts valued by factors, in the reserve and capital of each basis."""

import datetime

import numpy as np
import pandas as pd
import pytest
from support import factor_files
from support.runs import contracts, lognormal, run_file, scenario_table

from seriatim.engine.core.errors import InputError
from seriatim.tasks import check, explain, informed_projection, run

pytestmark = pytest.mark.usefixtures("no_cluster")

SCENARIOS = scenario_table(US=lognormal(40, 120), UST_10y=0.04)
BASES = ("ag43", "c3p2", "lr027_draft", "vm21")
TAX = {"tax_reserve": {"share_of_excess": 0.5}}
PROJECTED = [{"product": "p", "gmab_base": 1100.0}, {"product": "p", "gmab_base": 900.0}]
# With no charges GC is f × guarantee, where f is 0.1 for reserves and 0.3 for capital.
FACTORED = [{"product": "death", "gmdb_base": 1200.0}, {"product": "plain"}, {"product": "death", "gmdb_base": 800.0}]
# The plain contract's cash value is 950, and its AG 33 reserve is the account value that it can have in a year.
CASH, RESERVE, REQUIREMENT = 2950, 2000 + 200 + 1000, 2000 + 600 + 950 + 0.65 * 0.11 * 50


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("factors")
    return {
        f"{purpose}_factors": factor_files.write(
            folder / purpose, factor_files.grid(lambda *_, f=f: (f, 0.04, 1, 0), [0], (3, 4))
        )
        for purpose, f in (("reserve", 0.1), ("capital", 0.3))
    }


def settings(files=None, **tables):
    given = run_file({"account_charge": 0.01, "gmab": {"term_years": 5}}, assumptions={"mortality": 0.01})
    given["products"] |= {"death": {"maturity_age": 70, "gmdb": {}}}
    given["products"] |= {"plain": {"maturity_age": 70, "surrender_charges": [0.05]}}
    given |= {"ag43": {"standard_scenario": {"valuation_rate": 0.04}}, "c3p2": TAX, "vm21": TAX}
    given["lr027_draft"] = TAX | {"non_admitted_tax_asset": 0}
    return given | ({"alternative": {"products": ["death", "plain"], **files}} if files else {}) | tables


def valued(tmp_path, given, rows):
    return run(given, tmp_path, inforce=contracts(*rows), scenarios=SCENARIOS, overwrite=True)


def assert_contracts_add_up(results):
    table = results.table("contracts")
    for basis in ("ag43", "vm21"):
        assert table[f"{basis}_reserve"].sum() == pytest.approx(results.summary[basis]["aggregate_reserve"])
        assert (table[f"{basis}_reserve"] >= table.get("vm21_cash_value") - 1e-9).all()


def test_every_contract_by_factors(tmp_path, files):
    results = valued(tmp_path, settings(files), FACTORED)
    ag43, c3p2, draft, vm21 = (results.summary[basis] for basis in BASES)
    assert (vm21["stochastic_reserve"], vm21["additional_standard_projection_amount"]) == (0, 0)
    assert vm21["aggregate_reserve"] == ag43["cte_amount"] == pytest.approx(RESERVE)
    assert ag43["standard_scenario_amount"] > CASH
    assert ag43["aggregate_reserve"] == pytest.approx(max(RESERVE, ag43["standard_scenario_amount"]))
    assert results.table("contracts").vm21_reserve.tolist() == pytest.approx([1120, 1000, 1080])
    assert_contracts_add_up(results)

    assert c3p2["standard_scenario_amount"] == pytest.approx(REQUIREMENT)
    for found, rate, reserve in ((c3p2, 0.35, ag43), (draft, 0.21, ag43), (vm21, 0.21, vm21)):
        held = reserve["aggregate_reserve"]
        required = REQUIREMENT + rate * 0.5 * 0.5 * (held - CASH)
        assert (found["total_asset_requirement"], found["rbc"]) == pytest.approx((required, required - held))


@pytest.mark.parametrize("groups", [("x",) * 5, ("x", "y", "y", "z", "z")])
def test_they_add_to_what_the_projected_contracts_give_alone(tmp_path, files, groups):
    rows = [row | {"group": group} for row, group in zip(PROJECTED + FACTORED, groups, strict=True)]
    alone = valued(tmp_path / "alone", settings(), rows[:2])
    results = valued(tmp_path / "both", settings(files), [rows[at] for at in (2, 0, 3, 1, 4)])
    both, own, table = results.summary, alone.summary, results.table("contracts")
    assert_contracts_add_up(results)
    assert table.alternative.tolist() == [True, False, True, False, True]
    assert table.vm21_reserve[~table.alternative].tolist() == pytest.approx(
        alone.table("contracts").vm21_reserve.tolist()
    )
    for basis, amount in zip(BASES, (RESERVE, REQUIREMENT, REQUIREMENT, RESERVE), strict=True):
        assert both[basis]["cte_amount"] == pytest.approx(own[basis]["cte_amount"] + amount)
        assert sum(each["cash_surrender_value"] for each in both[basis]["groups"].values()) == pytest.approx(
            CASH + 2000
        )

    vm21_capital = REQUIREMENT + 0.21 * 0.5 * 0.5 * (RESERVE - CASH)
    added = {"stochastic_reserve": 0, "aggregate_reserve": RESERVE, "total_asset_requirement": vm21_capital}
    assert {key: both["vm21"][key] - own["vm21"][key] for key in added} == pytest.approx(added)

    # AG 43's Standard Scenario does not care how a contract's CTE Amount is found.
    projected = valued(tmp_path / "projected", settings(), rows).summary
    assert both["ag43"]["standard_scenario_amount"] == pytest.approx(projected["ag43"]["standard_scenario_amount"])
    assert both["c3p2"]["standard_scenario_amount"] == pytest.approx(
        own["c3p2"]["standard_scenario_amount"] + REQUIREMENT
    )
    assert both["ag43"]["aggregate_reserve"] == both["ag43"]["cte_amount"]  # so the draft has no add-on to share
    assert own["ag43"]["aggregate_reserve"] == own["ag43"]["cte_amount"]
    key = "total_asset_requirement"
    assert both["lr027_draft"][key] == pytest.approx(own["lr027_draft"][key] + vm21_capital)

    def f(summary, cash):
        return summary["c3p2"]["tax_adjustment"] / (0.35 * 0.5 * (summary["ag43"]["aggregate_reserve"] - cash))

    excesses = [own["ag43"]["aggregate_reserve"] - 2000, RESERVE - CASH]
    assert f(both, CASH + 2000) == pytest.approx(np.average([f(own, 2000), 0.5], weights=excesses))


def test_the_draft_shares_an_add_on_with_them(tmp_path, files):
    given = settings(files | {"designs": {"death": "return_of_premium"}})
    given["ag43"]["standard_scenario"]["mortality"] = 0.5  # only the death benefits' Standard Scenario rises
    rows = [*PROJECTED, {"product": "death", "gmdb_base": 3000.0}]
    both = valued(tmp_path / "both", given, rows).summary
    own = valued(tmp_path / "own", given | {"alternative": None}, PROJECTED).summary
    assert both["ag43"]["aggregate_reserve"] > both["ag43"]["cte_amount"]
    assert both["lr027_draft"]["additional_standard_projection_amount"] == 0
    theirs = both["ag43"]["aggregate_reserve"] - own["ag43"]["cte_amount"]
    expected = own["lr027_draft"]["total_asset_requirement"] + 1900 + 0.21 * 0.5 * 0.5 * (theirs - 1000)
    assert both["lr027_draft"]["total_asset_requirement"] == pytest.approx(expected)


@pytest.mark.parametrize("change", [{"own_mortality": True}, {"model_office": True}])
def test_adjusted_factors_go_through_c3p2s_standard_scenario(tmp_path, files, change):
    found = valued(tmp_path / "a", settings(files | change), FACTORED).summary["c3p2"]
    subject = FACTORED if "model_office" in change else FACTORED[::2]
    expected = valued(tmp_path / "b", settings(), subject).summary["c3p2"]["standard_scenario_amount"]
    assert found["standard_scenario_amount"] == pytest.approx(expected + (len(subject) == 2) * (950 + 0.65 * 0.11 * 50))


def test_a_death_benefit_that_was_not_elected_is_no_guarantee(tmp_path, files):
    given = settings(files | {"own_mortality": True})
    given["products"]["death"]["surrender_charges"] = [0.05]
    unelected, plain = (
        valued(tmp_path / name, given, [FACTORED[0], {"product": name}]).summary for name in ("death", "plain")
    )
    for basis in BASES[1:]:
        assert unelected[basis] == plain[basis]


def test_the_floors_hold_in_aggregate_and_not_for_capital(tmp_path, files):
    # GC = 0.1 × guarantee - 1,000 × 0.04 × 3 for reserves. AG 33 gives 1,000 and the cash value is 990.
    given = settings(files | {"margin_offsets": {"death": 0.03}, "ag43_floor": "cash_value"})
    given["products"]["death"]["surrender_charges"] = [0.01]
    ca = 10 * (0.0025 + 1 / 1.0575)
    rows = [{"product": "death", "gmdb_base": base} for base in (1500.0, 1000.0)]
    found = valued(tmp_path, given, rows)
    assert found.summary["vm21"]["aggregate_reserve"] == pytest.approx(1980 + 2 * ca + 30 - 20)
    assert found.table("contracts").vm21_reserve.tolist() == pytest.approx([990 + 2 * ca + 10, 990])
    found = valued(tmp_path, given, [{"product": "death", "gmdb_base": 300.0}]).summary
    assert (found["vm21"]["aggregate_reserve"], found["ag43"]["cte_amount"]) == pytest.approx((1000, 990))
    assert found["c3p2"]["cte_amount"] == pytest.approx(990 + 6.5 * (0.0025 + 1 / 1.0374) + 90 - 120)
    assert found["vm21"]["rbc"] == 0


def test_a_quota_share_is_pro_rata_and_a_phase_in_is_allocated(tmp_path, files):
    phase_in = {"since": "2025-12-31", "reserve": 30}
    given = settings(files, reinsurance={"t": {"share": 0.25}}, vm21=TAX | {"phase_in": phase_in})
    results = valued(tmp_path, given, FACTORED)
    for basis, key, amount in (("ag43", "cte_amount", RESERVE), ("c3p2", "standard_scenario_amount", REQUIREMENT)):
        found = results.summary[basis]
        assert (found[key], found["gross"][key]) == pytest.approx((0.75 * amount, amount))
    assert results.summary["vm21"]["aggregate_reserve"] == pytest.approx(0.75 * RESERVE - 30)
    assert results.table("contracts").vm21_gross_reserve.sum() == pytest.approx(RESERVE - 30)
    assert_contracts_add_up(results)


@pytest.mark.parametrize(("projected", "worst"), [([], 1.0), (PROJECTED, 1.0), (PROJECTED, 0.5)])
def test_sensitivities_include_them(tmp_path, files, projected, worst):
    change = {"alternative": {"margin_offsets": {"death": 0.01}}}
    given = settings(files, sensitivities={"worst": worst, "changes": {"margin": change}})
    found = valued(tmp_path, given, projected + FACTORED).summary
    for basis in BASES:
        effect = found["sensitivities"]["margin"][basis]
        assert (effect["base"], effect["effect"]) == pytest.approx((found[basis]["cte_amount"], -2000 * 0.04))


def test_with_screening_and_hedges_on_the_projected_contracts(tmp_path, files):
    rows = [row | {"group": row["product"]} for row in PROJECTED + FACTORED]
    hedging = {
        "delta": {"indices": ["US"], "volatility": 0.2, "rate": 0.0, "trading_cost": 0.0},
        "months_of_experience": 36,
    }
    tables = {"screening": {}, "hedging": hedging | {"risk_free_rate": 0.0, "effectiveness": 0.6, "error": 0.2}}
    both = valued(tmp_path / "both", settings(files, **tables), rows).summary
    own = valued(tmp_path / "own", settings(**tables), rows[:2]).summary
    assert both["ag43"]["cte_amount"] == pytest.approx(own["ag43"]["cte_amount"] + RESERVE)
    assert any("no credit for hedges" in warning for warning in both["warnings"])


def test_an_informed_projection_includes_them(tmp_path, files):
    levels = pd.DataFrame({"date": ["2025-12-31", "2026-01-31"], "US": [100.0, 90.0]})
    given = {"indices": levels, "inforce": contracts(FACTORED[0]), "scenarios": SCENARIOS}
    found = informed_projection(settings(files), tmp_path, valuation_date=datetime.date(2026, 1, 31), **given)
    assert found.summary["ag43"]["cte_amount"] == pytest.approx((900 + 120) * 0.99 ** (1 / 12))


def test_vm21_capital_says_what_it_lacks(tmp_path, files):
    given = settings({"reserve_factors": files["reserve_factors"]}, c3p2=None, lr027_draft=None)
    results = valued(tmp_path, given, FACTORED)
    assert (results.summary["vm21"]["aggregate_reserve"], results.summary["vm21"]["rbc"]) == (
        pytest.approx(RESERVE),
        None,
    )
    assert "needs [alternative] capital_factors" in set(results.table("worksheets").note)


def test_check_and_the_blocks_statements(files):
    given = {"inforce": contracts(*FACTORED), "scenarios": SCENARIOS}
    only_vm21 = settings(files | {"valuation_rate": 0.04}, ag43=None, c3p2=None, lr027_draft=None)
    assert check(only_vm21, **given)["work"]["contract_scenario_months"] == 0
    with pytest.raises(InputError, match="no contract is projected"):
        explain(only_vm21, scenario=1, **given)
    mixed = explain(settings(files), scenario=1, inforce=contracts(*PROJECTED, *FACTORED), scenarios=SCENARIOS)
    assert any("Alternative Methodology" in note for note in mixed.notes)
    steps = explain(settings(files), contract="1", standard_scenario=True, **given)
    assert np.all(steps.tables["steps"]["lives"].to_numpy()[:2] > 0)


def capital_lines(tmp_path, given, rows, scenarios, risk):
    tables = {basis: given[basis] | {"interest_rate_risk": risk} for basis in BASES[1:]}
    summary = run(
        given | tables, tmp_path, inforce=contracts(*rows).fillna(0), scenarios=scenarios, overwrite=True
    ).summary
    return np.array([[summary[basis][line] for line in ("line_35", "line_37")] for basis in BASES[1:]])


VARYING = scenario_table(US=lognormal(40, 120), UST_10y=np.linspace(0.03, 0.05, 40)[:, None])


@pytest.mark.parametrize("change", [{}, {"own_mortality": True}])
def test_their_amount_is_all_market_risk(tmp_path, files, change):
    """C-3 Phase II report, Appendix 6. It is so even when the scenarios' rates vary."""
    given = settings(files | change, assets={"earned_rate": "UST_10y"})
    rows = [{"product": "death", "gmdb_base": 1200.0, "fund_a": 600.0, "fixed_account": 400.0}]
    with_risk, without = (capital_lines(tmp_path, given, rows, VARYING, risk) for risk in (4.6, 0.0))
    assert with_risk - without == pytest.approx(np.array([[4.6, 0]] * 3))


def test_only_the_projected_contracts_interest_rate_risk_is_in_the_cte(tmp_path, files):
    given = settings(files, assets={"earned_rate": "UST_10y"})
    given["c3p2"] = {"statutory_reserve": 2500.0, "tax_reserve": 2400.0, "standard_scenario": {"treasury_10y": 0.04}}
    rows = [PROJECTED[0] | {"fixed_account": 100.0}, FACTORED[0] | {"fixed_account": 300.0}]
    with_risk, without = (capital_lines(tmp_path, given, rows, VARYING, risk) for risk in (4.0, 0.0))
    assert with_risk - without == pytest.approx(np.array([[4, -1]] * 3))
