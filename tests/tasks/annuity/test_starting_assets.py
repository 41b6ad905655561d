"""Starting assets are about the reserve: solved for where they matter, and tested when they are stated."""

import numpy as np
import pytest
from support.funding import crash
from support.runs import contracts, run_file, scenario_table, values

from seriatim import tasks

pytestmark = pytest.mark.usefixtures("no_cluster")

GMAB = {"gmab": {"term_years": 3}, "maturity_age": 64}
ROW = {"gmab_base": 1000.0}
BORROWING = {"earned_rate": 0.0, "borrowing": {"spread": 0.06, "at_least_reinvestment_rate": True}}
YIELDS = dict.fromkeys(("UST_1y", "UST_5y", "UST_10y"), 0.04)
# Claims are 600 and 400 in the worst two of four scenarios. What is borrowed in year 3 grows by 1.05² in year 4, so
# the CTE 50 is 1000 + x, where x = (x + (600 - x) × 1.1025 + 400) / 2.
LEVELS = (0.4, 0.6, 1.0, 1.2)
EXCESS = (600 * 1.1025 + 400) / 2.1025
SCENARIOS = scenario_table(US=crash(4, *LEVELS), **YIELDS)
HALF = {"cte_level": 0.5}


def valued(folder, assets=BORROWING, rows=(ROW,), **tables):
    settings = run_file(GMAB, years=4, assets=assets, **{"ag43": HALF} | tables)
    settings = {key: table for key, table in settings.items() if table is not None}
    return tasks.run(settings, folder, inforce=contracts(*rows), scenarios=SCENARIOS)


def warned(results, words="assets.starting_assets"):
    return [warning for warning in results.summary["warnings"] if words in warning]


def test_every_basis_starts_from_the_reserve(tmp_path):
    results = valued(tmp_path, c3p2={"cte_level": 0.75, "tax_rate": 0.0}, lr027_draft={}, vm21=HALF)
    summary = results.summary
    for basis in ("ag43", "c3p2", "lr027_draft"):
        assert summary[basis]["starting_assets"] == pytest.approx(1000 + EXCESS)
    assert summary["ag43"]["cte_amount"] == pytest.approx(1000 + EXCESS)
    assert summary["c3p2"]["cte_amount"] == pytest.approx(1000 + EXCESS + (600 - EXCESS) * 1.1025)
    assert summary["vm21"]["starting_assets"] == pytest.approx(summary["vm21"]["aggregate_reserve"])
    assert not warned(results)


def test_an_income_in_claim_borrows_nothing(tmp_path):
    income = {"maturity_age": 70, "gmwb": {"rate": 0.05, "start_age": 55, "lifetime": True}}
    # The prescribed projection has its own, lighter mortality, so the additional amount is part of the reserve.
    settings = run_file(income, assumptions={"mortality": 0.1}, vm21={"tax_status": "non_qualified"})
    inputs = {"inforce": contracts({"fund_a": 0.0, "gmwb_base": 1e5, "withdrawals_started": True})}
    inputs["scenarios"] = scenario_table(US=np.ones((2, 120)), **YIELDS)
    plain = tasks.run(settings, tmp_path / "plain", **inputs).summary["vm21"]
    solved = tasks.run(settings | {"assets": BORROWING}, tmp_path / "solved", **inputs).summary["vm21"]
    assert plain["additional_standard_projection_amount"] > 10_000
    assert solved["aggregate_reserve"] == pytest.approx(plain["aggregate_reserve"])
    assert "starting_assets" not in plain


def test_the_standard_scenario_counts_in_the_reserve(tmp_path):
    settings = run_file(GMAB, years=4, assets=BORROWING, ag43={"standard_scenario": {"valuation_rate": 0.04}})
    rising = scenario_table(US=crash(4, 2.0, 3.0), **YIELDS)
    summary = tasks.run(settings, tmp_path, inforce=contracts({"gmab_base": 1500.0}), scenarios=rising).summary["ag43"]
    assert summary["starting_assets"] == pytest.approx(summary["standard_scenario_amount"])
    assert summary["starting_assets"] > summary["cte_amount"] + 100


def test_capital_alone_starts_from_its_stated_reserve(tmp_path):
    results = valued(tmp_path, ag43=None, c3p2={"cte_level": 0.75, "tax_rate": 0.0, "statutory_reserve": 1200})
    assert results.summary["c3p2"]["cte_amount"] == pytest.approx(1200 + 400 * 1.1025)


def test_each_sub_grouping_and_the_gross_figures_are_solved_by_themselves(tmp_path):
    rows = [ROW | {"group": "a"}, {"gmab_base": 100.0, "group": "b"}]
    summary = valued(
        tmp_path, rows=rows, reinsurance={"half": {"share": 0.5, "riders": ["gmab"], "premium": {}}}
    ).summary
    for figures, share in ((summary["ag43"], 0.5), (summary["ag43"]["gross"], 1)):
        assert figures["groups"]["a"]["cte_amount"] == pytest.approx(1000 + share * EXCESS)
        assert figures["groups"]["b"]["cte_amount"] == pytest.approx(1000)


def test_pimr_is_held_beside_the_reserve(tmp_path):
    summary = valued(tmp_path, ag43=None, vm21=HALF | {"pimr": 50}).summary["vm21"]
    assert summary["starting_assets"] == pytest.approx(summary["aggregate_reserve"] + 50)


def test_grids_sensitivities_and_explain_solve_as_the_run_does(tmp_path):
    change = {"worst": 0.5, "changes": {"dearer": {"assets": {"borrowing": {"spread": 0.16}}}}}
    settings = run_file(GMAB, years=4, assets=BORROWING, ag43=HALF, sensitivities=change, grid={"shocks": [0.0, 0.25]})
    inputs = {"inforce": contracts(ROW), "scenarios": SCENARIOS}
    results = tasks.run(settings, tmp_path / "run", **inputs)
    assert results.table("sensitivities").cte_amount.max() == pytest.approx(1000 + (600 * 1.21 + 400) / 2.21)
    grid = tasks.grid(settings, tmp_path / "grid", **inputs).table("grid")
    shocked = 1250 + (500 * 1.1025 + 250) / 2.1025
    assert sorted(set(grid.cte_amount)) == pytest.approx([1000 + EXCESS, shocked])
    explained = tasks.explain(settings, scenario=1, **inputs).tables["scenario_value"]
    assert explained["value"].to_pylist() == pytest.approx([values(results)[0]])


@pytest.mark.parametrize(("stated", "gap"), [(1000, "551 below"), (3000, "1,500 above"), (1505, None)])
def test_stated_assets_far_from_the_reserve_are_warned_of_with_the_gap(stated, gap, tmp_path):
    warnings = warned(valued(tmp_path, BORROWING | {"starting_assets": stated}))
    assert [gap in warning for warning in warnings] == [True] * bool(gap)


def test_check_warns_of_stated_assets_below_the_cash_value():
    settings = run_file(GMAB, years=4, assets=BORROWING | {"starting_assets": 500})
    warnings = tasks.check(settings, inforce=contracts(ROW), scenarios=SCENARIOS)["warnings"]
    assert any("500 is below even the cash value of 1,000" in warning for warning in warnings)


def test_stated_assets_that_do_not_matter_are_not_warned_of(tmp_path):
    assert not warned(valued(tmp_path, {"earned_rate": 0.0, "starting_assets": 0}, c3p2={}))


@pytest.mark.parametrize(("par", "warns"), [(1, True), (1000, False)])
def test_bonds_that_cover_little_of_the_general_account_are_warned_of(par, warns, tmp_path):
    bonds = tmp_path / "bonds.csv"
    header = "bond_id,par,book_value,coupon,coupons_a_year,maturity_date,spread,default_cost"
    bonds.write_text(f"{header}\nB,{par},{par},0.04,2,2028-12-31,0,0")
    portfolio = {"curve": list(YIELDS), "reinvestment": [{"years": 5, "spread": 0.0}], "bonds": {"path": str(bonds)}}
    assets = {"earned_rate": "portfolio", "portfolio": portfolio | {"borrowing": {"spread": 0.0}}}
    results = valued(tmp_path / "out", assets)
    assert results.summary["ag43"]["starting_assets"] == pytest.approx(results.summary["ag43"]["cte_amount"])
    assert bool(warned(results, "taken as cash")) == warns
    stated = run_file(GMAB, years=4, assets=assets | {"starting_assets": 1450})
    checked = tasks.check(stated, inforce=contracts(ROW), scenarios=SCENARIOS)
    assert any("99.8% of it is taken as cash" in warning for warning in checked["warnings"]) == warns
