"""The VM-21 reserve, its allocation, and capital."""

import datetime
import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from support.runs import MIXED, contracts, lognormal, run_file, scenario_table, values

from seriatim.engine.core.errors import InputError
from seriatim.tasks import run

pytestmark = pytest.mark.usefixtures("no_cluster")

GIVEN = {"treasury_10y": 0.04, "tax_status": "qualified", "edition": 2026}
# With no deaths, lapses, charges or interest, scenario n ends with an account of 10 n against a guarantee of 1,000.
ENDINGS = np.arange(1, 101) / 100
GMAB = {"gmab": {"term_years": 1}}


def cte(amounts, count):
    whole = int(count)
    worst = sorted(amounts, reverse=True)
    return (sum(worst[:whole]) + (count - whole) * worst[whole]) / count


def mixed(folder, tables=None, inforce=None, **vm21):
    settings = tomllib.loads((MIXED / "run.toml").read_text())
    del settings["ag43"]
    for sex in ("male", "female"):
        settings["assumptions"]["mortality"][sex] = str(MIXED / f"{sex}.csv")
    inforce = MIXED / "inforce.csv" if inforce is None else inforce
    return run(settings | {"vm21": vm21} | (tables or {}), folder, inforce=inforce, scenarios=MIXED / "scenarios.csv")


def small(folder, rows=({"gmab_base": 1000.0},), product=GMAB, tables=None, **vm21):
    settings = run_file(product, years=2, vm21=GIVEN | vm21, **tables or {})
    del settings["ag43"]
    growth = np.ones((100, 24))
    growth[:, 0] = ENDINGS
    return run(settings, folder, inforce=contracts(*rows), scenarios=scenario_table(US=growth))


def notes(results):
    lines = results.table("worksheets")
    return dict(zip(lines.label, lines.note, strict=True))


def test_mixed_with_a_bare_table(tmp_path):
    expected, results = json.loads((MIXED / "expected.json").read_text()), mixed(tmp_path)
    found, by_group = results.summary["vm21"], expected["values"]["vm21"]
    for group, amounts in by_group.items():
        np.testing.assert_allclose(values(results, "vm21", group), amounts, rtol=1e-9)
    assert found["stochastic_reserve"] == pytest.approx(expected["vm21"]["stochastic_reserve"], rel=1e-9)
    assert found["cte98"] == pytest.approx(sum(max(each) for group, each in by_group.items() if group != "all"))
    assert [found[key] for key in ("additional_standard_projection_amount", "aggregate_reserve", "rbc")] == [None] * 3
    for label in ("Aggregate reserve", "Risk-based capital, after tax"):
        assert "treasury_10y" in notes(results)[label] and "tax_status" in notes(results)[label]
    assert results.table("contracts").vm21_reserve.isna().all()


def test_the_additional_amount_is_the_buffered_excess_summed_over_groups(tmp_path):
    optimistic = {"lapse": 0.3, "expenses": {}}
    results = mixed(tmp_path, **GIVEN, assumptions=optimistic)
    found, prescribed, adjusted, buffer = results.summary["vm21"], 0, 0, 0
    for group, rows in results.table("vm21_scenarios").groupby("group"):
        floor = found["groups"][group]["cash_surrender_value"]
        prescribed += cte(rows.prescribed.clip(floor), 7.5)
        adjusted += cte(rows.company.clip(floor), 7.5)
        buffer += cte(rows.company, 7.5) - cte(rows.company, 8.75)
    assert results.table("vm21_scenarios").query("group == 'death'").company.min() < 1_093_996  # so the floor counts
    assert prescribed - adjusted > buffer > 0
    assert found["additional_standard_projection_amount"] == pytest.approx(prescribed - adjusted - buffer)
    assert found["aggregate_reserve"] == pytest.approx(prescribed - buffer)
    by_contract = results.table("contracts")
    assert by_contract.vm21_reserve.sum() == pytest.approx(found["aggregate_reserve"], rel=1e-12)
    assert (by_contract.vm21_reserve >= by_contract.cash_surrender_value).all()
    for group, rows in by_contract.groupby("group"):
        own = rows.vm21_cash_value.sum() + rows.vm21_stochastic_excess.sum()
        assert own == pytest.approx(found["groups"][group]["cte_amount"])


def test_the_additional_amount_is_never_negative(tmp_path):
    found = small(tmp_path, assumptions={"expenses": {"per_contract": 500}}).summary["vm21"]
    assert found["prescribed_projections_amount"] < found["stochastic_reserve"] == pytest.approx(1845 + 1000)
    assert found["additional_standard_projection_amount"] == 0
    assert found["buffer"] == pytest.approx(25)


def test_the_treasury_yield_comes_from_the_scenarios(tmp_path):
    def amount(folder, stated, **series):
        settings = run_file({"gmdb": {"rollup": 0.05, "until_age": 80}}, years=20, vm21=stated)
        scenarios = scenario_table(US=lognormal(10, 240), **series)
        results = run(settings, tmp_path / folder, inforce=contracts({"gmdb_base": 1500.0}), scenarios=scenarios)
        return results.summary["vm21"]["prescribed_projections_amount"]

    assert amount("a", {}, UST_10y=0.01) == amount("b", {"treasury_10y": 0.01}, UST_10y=0.08)
    assert amount("c", {}, UST_10y=0.01) > amount("d", {}, UST_10y=0.08)


@pytest.mark.parametrize(("edition", "stochastic"), [(2024, 2845), (2026, 2745)])
def test_pimr_is_deducted_once(tmp_path, edition, stochastic):
    results = small(tmp_path, edition=edition, pimr=100, assumptions={"expenses": {"per_contract": 500}})
    assert results.summary["vm21"]["stochastic_reserve"] == pytest.approx(stochastic)
    assert results.summary["vm21"]["aggregate_reserve"] == pytest.approx(2745)
    assert results.table("contracts").vm21_reserve.sum() == pytest.approx(2745)


@pytest.mark.parametrize(("product", "vm21"), [({"standalone": True}, {}), ({}, {"not_administered": ["p"]})])
def test_a_contract_that_another_company_administers_costs_35(tmp_path, product, vm21):
    rows = [{"gmdb_base": 0.01, "issue_age": 10}]
    results = small(tmp_path, rows, {"gmdb": {}, **product}, edition=2024, **vm21)
    opening = 0.96 ** (np.arange(24) / 12)  # a child's mortality is within the tolerance
    expenses = (opening * 35 / 12 * np.repeat([1, 1.02], 12)).sum()
    held = 0 if product else 1000
    assert results.table("vm21_scenarios").prescribed.iloc[-1] - held == pytest.approx(expenses, rel=3e-4)


def test_the_allocation_example_of_section_13(tmp_path):
    rows = [{"fund_a": cash, "risk_measure": risk} for cash, risk in [(28.0, 38.0), (40.0, 52.0), (52.0, 50.0)]]
    phase_in = {"since": datetime.date(2025, 12, 31), "reserve": 120 + 3 * 2 * 500 - 140}
    expenses = {"expenses": {"per_contract": 500}}
    results = small(tmp_path, rows, {}, allocation="column", phase_in=phase_in, assumptions=expenses)
    assert results.summary["vm21"]["aggregate_reserve"] == pytest.approx(140)
    assert results.table("contracts").vm21_reserve.round(2).tolist() == [37.09, 50.91, 52.00]


def test_the_risk_measure_is_each_contract_s_cost_in_the_tail(tmp_path):
    rows = [{"gmab_base": 1000.0}, {"gmab_base": 500.0, "count": 2}, {"gmab_base": 5.0}]
    by_contract = small(tmp_path, [{"count": 1, **row} for row in rows]).table("contracts")
    assert by_contract.vm21_risk_measure.tolist() == pytest.approx([1845, 2 * 1345, 1000])  # the tail ends at 155
    assert by_contract.vm21_stochastic_excess.tolist() == pytest.approx([845, 690, 0], abs=1e-9)


def test_a_long_tail_is_stood_for_by_scenarios_spread_through_it(tmp_path):
    results = small(tmp_path, cte_level=0.2)
    assert results.table("contracts").vm21_risk_measure[0] == pytest.approx(2000 - 405, rel=1e-3)


TREATIES = {
    "quota": {"share": 0.3, "products": ["plain", "accumulator"]},
    "riders": {
        "share": 0.5,
        "riders": ["gmwb", "gmdb"],
        "premium": {"of_base": 0.004},
        "products": ["accumulator", "income"],
    },
}


@pytest.mark.parametrize("direction", ["ceded", "assumed"])
def test_risk_measures_add_up_to_the_cost_of_running_off(tmp_path, direction):
    treaties = {name: treaty | {"direction": direction} for name, treaty in TREATIES.items()}
    results = mixed(tmp_path, {"reinsurance": treaties}, assumptions={"expenses": {"per_contract": 50_000}})
    # Expenses so high make the last year the worst, where a scenario reserve is a sum over contracts.
    assert results.table("contracts").vm21_risk_measure.sum() == pytest.approx(
        results.summary["vm21"]["stochastic_reserve"], rel=1e-9
    )


def test_gross_figures_are_those_with_no_treaty(tmp_path):
    given = GIVEN | {"assumptions": {"lapse": 0.3}}
    ceded, plain = mixed(tmp_path / "a", {"reinsurance": TREATIES}, **given), mixed(tmp_path / "b", **given)
    net, expected = ceded.summary["vm21"], plain.summary["vm21"]
    assert "gross" not in expected
    for key in ("stochastic_reserve", "additional_standard_projection_amount", "aggregate_reserve", "cte98", "rbc"):
        assert net["gross"][key] == pytest.approx(expected[key], rel=1e-9)
        assert net[key] < expected[key]
    np.testing.assert_allclose(ceded.table("contracts").vm21_gross_reserve, plain.table("contracts").vm21_reserve)
    assert ceded.table("contracts").vm21_reserve.sum() == pytest.approx(net["aggregate_reserve"])


def test_gross_capital_is_not_measured_from_net_reserves(tmp_path):
    tables = {"reinsurance": {"half": {"share": 0.5}}} | COSTLY
    net = {"statutory_reserve": 1400.0, "smoothing": {"prior_amount": 500.0, "prior_base": 1000.0}}
    gross = small(tmp_path / "a", tables=tables, **net).summary["vm21"]["gross"]
    assert gross["rbc"] == pytest.approx(0.25 * (2985 - 2845) * 0.79)
    taxed = small(tmp_path / "b", tables=tables, after_tax=True, tax_reserve=700.0).summary["vm21"]
    assert taxed["rbc"] is not None
    assert taxed["gross"]["rbc"] is None


def test_a_contracts_own_start_age_is_prescribed_for_as_a_products_is(tmp_path):
    def prescribed(name, start_age, **own):
        product = {"gmwb": {"rate": 0.5, "start_age": start_age, "lifetime": True}}
        found = small(tmp_path / name, [{"gmwb_base": 1000.0, **own}], product)
        return found.summary["vm21"]["prescribed_projections_amount"]

    assert prescribed("own", 60, gmwb_start_age=62) == pytest.approx(prescribed("late", 62))
    assert prescribed("early", 60) > prescribed("later", 62)


def test_the_general_account_minimum_is_not_negative(tmp_path):
    found = small(tmp_path, [{}], {}, edition=2024, pimr=900.0).summary["vm21"]
    assert found["aggregate_reserve"] < 1000
    assert found["general_account_minimum"] == 0


def test_the_standard_projection_ignores_a_hedging_strategy(tmp_path):
    hedging = {
        "error": 0.2,
        "risk_free_rate": 0.03,
        "months_of_experience": 24,
        "delta": {"volatility": 0.18, "rate": 0.03, "indices": ["US"], "trading_cost": 0.001},
    }
    given = GIVEN | {"assumptions": {"lapse": 0.3}}
    hedged = mixed(tmp_path / "a", {"hedging": hedging}, **given).summary["vm21"]
    plain = mixed(tmp_path / "b", **given).summary["vm21"]
    assert hedged["stochastic_reserve"] != plain["stochastic_reserve"]
    assert hedged["additional_standard_projection_amount"] == pytest.approx(
        plain["additional_standard_projection_amount"]
    )


# The company's expenses exceed the prescribed, so the reserve is CTE 70 = 2,845, and CTE 98 is 2,985.
COSTLY = {"assumptions": {"expenses": {"per_contract": 500}}}


@pytest.mark.parametrize(
    ("settings", "rbc"),
    [
        ({}, 0.25 * 140 * 0.79),
        ({"capital_level": 0.9, "capital_scalar": 0.5}, 0.5 * 100 * 0.79),
        ({"tax_reserve": 2745, "non_admitted_tax_asset": 50}, 0.25 * (140 * 0.79 - 21)),
        ({"tax_reserve": 2745, "non_admitted_tax_asset": 10}, 0.25 * (140 * 0.79 - 10)),
        ({"tax_reserve": 1000, "non_admitted_tax_asset": 500}, 0),
        ({"statutory_reserve": 2900}, 0.25 * 85 * 0.79),
        ({"smoothing": {"prior_amount": 20, "prior_base": 2000}}, 2845 * 0.4 * 0.01 + 0.6 * 0.25 * 140 * 0.79),
        ({"phase_in": {"since": datetime.date(2024, 12, 31), "reserve": 300, "capital": 15}}, 0.25 * 140 * 0.79 - 10),
    ],
)
def test_capital_by_the_macro_tax_adjustment(tmp_path, settings, rbc):
    found = small(tmp_path, **COSTLY, **settings).summary["vm21"]
    assert found["rbc"] == pytest.approx(rbc)
    assert (found["line_35"], found["line_37"]) == pytest.approx((0, rbc / 0.79))
    assert found["aggregate_reserve"] == pytest.approx(2645 if "phase_in" in settings else 2845)
    if not {"phase_in", "smoothing"} & set(settings):
        assert found["total_asset_requirement"] == pytest.approx(2845 + rbc)


def test_smoothing_is_measured_against_the_reserve_after_its_phase_in(tmp_path):
    phase_in = {"since": datetime.date(2024, 12, 31), "reserve": 300}
    smoothing = {"prior_amount": 20, "prior_base": 2000}
    summary = small(tmp_path, **COSTLY, phase_in=phase_in, smoothing=smoothing).summary["vm21"]
    assert summary["rbc"] == pytest.approx((2845 - 200) * 0.4 * 0.01 + 0.6 * 0.25 * 140 * 0.79)


def test_the_gross_reserve_is_phased_in_by_its_own_amount(tmp_path):
    phase_in = {"since": datetime.date(2024, 12, 31), "reserve": 150, "gross_reserve": 300}
    summary = small(tmp_path, tables={"reinsurance": {"half": {"share": 0.5}}} | COSTLY, phase_in=phase_in).summary
    assert summary["vm21"]["aggregate_reserve"] == pytest.approx(2845 / 2 - 150 * 24 / 36)
    assert summary["vm21"]["gross"]["aggregate_reserve"] == pytest.approx(2845 - 300 * 24 / 36)


def test_capital_by_specific_tax_recognition(tmp_path):
    # The contract matures with its guarantee, so f is 1 and 500 of expenses are paid.
    product, given = GMAB | {"maturity_age": 61}, {"after_tax": True, "statutory_reserve": 2000, **COSTLY}
    found = small(tmp_path / "a", product=product, tax_reserve=1800, **given).summary["vm21"]
    after_tax = 1000 + 0.79 * 1485
    assert (found["cte98"], found["cte98_after_tax"]) == pytest.approx((2485, after_tax))
    assert found["rbc"] == pytest.approx(0.25 * (after_tax + 0.21 * 800 - 2000))
    lacking = small(tmp_path / "b", product=product, **given)
    assert lacking.summary["vm21"]["rbc"] is None
    assert notes(lacking)["Risk-based capital, after tax"] == "needs [vm21] tax_reserve"


def test_lines_35_and_37_and_the_general_account(tmp_path):
    rows = [{"gmab_base": 1200.0, "fixed_account": 200.0}]
    lacking = small(tmp_path / "a", rows, **COSTLY)
    assert notes(lacking)["Line 37: market risk"] == "needs [vm21] interest_rate_risk"
    given = {"interest_rate_risk": {"of_fixed_account": 0.01}, "page": {"unqualified_opinion": True}}
    found = small(tmp_path / "b", rows, **COSTLY, **given).summary["vm21"]
    # The earned rate is level, so the interest rate risk is on top of the market risk.
    assert (found["line_35"], found["line_36"], found["line_37"]) == pytest.approx((2, 2, 35))
    assert found["general_account_minimum"] == pytest.approx(found["aggregate_reserve"] - 1000)


def test_a_payout_annuity_is_allocated_from_its_account(tmp_path):
    payout = {"assumed_rate": 0.0, "valuation_rate": 0.0, "valuation_mortality": 0.0, "certain_years": 2}
    rows = [{"payment": 500.0, "payout_floor": floor} for floor in (400.0, 0.0)]
    results = small(tmp_path, rows, {"payout": payout, "maturity_age": 62}, edition=2024)
    by_contract = results.table("contracts")
    assert by_contract.vm21_cash_value.tolist() == [1000, 1000]
    assert by_contract.vm21_stochastic_excess.tolist() == pytest.approx([800 - 155, 0], abs=1e-9)
    expenses = 2 * 202 + 2 * 0.0007 * 155 * (24 * 25 / 2) / 24 / 12
    assert results.summary["vm21"]["prescribed_projections_amount"] == pytest.approx(2645 + expenses)


def test_a_payout_annuity_s_profit_takes_no_other_contract_below_its_cash_value(tmp_path):
    payout = {"assumed_rate": 0.0, "valuation_rate": 0.0, "valuation_mortality": 0.0, "certain_years": 2}
    products = {"p": {"maturity_age": 100}, "income": {"maturity_age": 62, "account_charge": 0.05, "payout": payout}}
    rows = [{"payment": 0.0}, {"product": "income", "payment": 500.0}]
    prudent = {"expenses": {"per_contract": 1}}
    by_contract = small(tmp_path, rows, tables={"products": products}, assumptions=prudent).table("contracts")
    assert by_contract.vm21_stochastic_excess[0] == 0
    charges = sum(0.05 / 12 * 155 * (24 - month) / 24 * (1 - 0.05 / 12) ** month for month in range(24))
    assert by_contract.vm21_stochastic_excess[1] == pytest.approx(2 * 2 - charges)


def test_tax_statuses_as_extracts_spell_them(tmp_path):
    def amount(folder, statuses):
        inforce = pd.read_csv(MIXED / "inforce.csv")
        inforce["tax_status"] = np.resize(statuses, len(inforce))
        return mixed(tmp_path / folder, inforce=inforce, treasury_10y=0.04).summary["vm21"]["aggregate_reserve"]

    assert amount("a", ["Q", "Non-Qualified", "403(b)"]) == amount("b", ["qualified", "non_qualified", "403b"])
    with pytest.raises(InputError, match=r'column tax_status: "IRA\?" is not a tax status'):
        amount("c", ["IRA?"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"not_administered": ["q"]}, 'no product "q"'),
        ({"allocation": "column"}, "has no column risk_measure"),
        ({"phase_in": {"since": datetime.date(2026, 12, 31)}}, "after the valuation date"),
        ({"after_tax": True, "non_admitted_tax_asset": 5}, "for the macro tax adjustment"),
        ({"edition": 2025}, "edition"),
    ],
)
def test_refusals(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        small(tmp_path, **settings)
