"""The horizon: run-off by default, and warnings when a stated one leaves out dollars that matter."""

import numpy as np
import pytest
from support.runs import contracts, run_file, scenario_table

from seriatim import tasks
from seriatim.tasks import InputError

pytestmark = pytest.mark.usefixtures("no_cluster")

INCOME = {"maturity_age": 115, "gmwb": {"rate": 0.05, "start_age": 55, "lifetime": True}}
IN_CLAIM = {"fund_a": 0.0, "gmwb_base": 100_000.0}


def running_off(product=None, **tables):
    return {key: value for key, value in run_file(product, **tables).items() if key != "projection"}


def flat(years, count=2):
    return scenario_table(US=np.ones((count, 12 * years)))


def test_with_no_horizon_an_income_is_valued_to_its_end(tmp_path):
    settings = running_off(INCOME, assumptions={"mortality": 0.04}, assets={"earned_rate": 0.03})
    results = tasks.run(settings, tmp_path, inforce=contracts(IN_CLAIM), scenarios=flat(60))
    months = np.arange(1, 12 * 55 + 1)
    income = (5000 / 12 * 0.96 ** ((months - 1) / 12) / 1.03 ** (months / 12)).sum()
    assert results.summary["ag43"]["cte_amount"] == pytest.approx(income)
    assert results.summary["years"] == results.manifest["run"]["projection"]["years"] == 55
    assert not any("horizon" in warning for warning in results.summary["warnings"])


def test_run_off_takes_the_whole_year_in_which_the_last_contract_ends():
    rows = contracts({"issue_age": 90}, {"issue_age": 80, "issue_date": np.datetime64("2020-03-31")})
    rows["issue_date"] = rows["issue_date"].astype("datetime64[s]")
    assert tasks.check(running_off(projection={}), inforce=rows, scenarios=flat(20))["years"] == 15


def test_scenarios_that_end_before_the_block_does_are_refused_with_the_mend():
    with pytest.raises(InputError, match=r"last contract ends, in year 40\. Give scenarios of 480 months, or state"):
        tasks.check(running_off(), inforce=contracts(), scenarios=flat(30))


def test_a_sensitivity_that_lengthens_the_contracts_lengthens_its_horizon(tmp_path):
    change = {"changes": {"longer": {"products": {"p": {"maturity_age": 80}}}}}
    settings = running_off(INCOME | {"maturity_age": 70}, sensitivities=change)
    results = tasks.run(settings, tmp_path, inforce=contracts(IN_CLAIM), scenarios=flat(20))
    assert results.table("sensitivities").cte_amount.max() == pytest.approx(20 * 5000)


def horizon_warnings(warnings):
    return [warning for warning in warnings if warning.startswith("projection.years")]


def checked(settings, rows):
    return horizon_warnings(tasks.check(settings, inforce=rows, scenarios=flat(40))["warnings"])


def test_check_gives_the_dollars_of_an_income_beyond_the_horizon_and_the_mend():
    settings = run_file(INCOME, years=30, assumptions={"mortality": 0.04}, assets={"earned_rate": 0.03})
    months = np.arange(361, 12 * 55 + 1)
    lost = (5000 / 12 * 0.96 ** ((months - 1) / 12) / 1.03 ** (months / 12)).sum()
    (warning,) = checked(settings, contracts(IN_CLAIM))
    assert f"{lost:,.0f} to CTE 70 in ag43" in warning
    assert "Remove projection.years" in warning


@pytest.mark.parametrize(
    ("product", "row"),
    [
        ({"gmab": {"term_years": 11}}, {"gmab_base": 1000.0}),
        (
            {"gmib": {"purchase_rates": 0.07, "waiting_years": 11, "last_age": 85, "rollup": 0.05}},
            {"gmib_base": 1000.0},
        ),
        ({"gmwb": {"rate": 0.05, "start_age": 72, "lifetime": True, "rollup": 0.05}}, {"gmwb_base": 1000.0}),
    ],
)
def test_check_warns_of_a_benefit_that_has_not_begun_by_the_horizon(product, row):
    election = {"gmib_election": {"moneyness": [1.0], "rates": [0.2], "interest": 0.03}} if "gmib" in product else {}
    assert checked(run_file(product, years=10, assumptions={"mortality": 0.02, **election}), contracts(row))


def test_a_few_large_guarantees_are_seen_among_many_small_contracts():
    settings = run_file({"gmab": {"term_years": 11}}, years=10)
    settings["products"]["bare"] = {"maturity_age": 65}
    rows = contracts(*[{"product": "bare", "fund_a": 5000.0}] * 3000, {"fund_a": 500_000.0, "gmab_base": 1e6})
    assert checked(settings, rows)


@pytest.mark.parametrize(
    ("product", "row"),
    [
        ({}, {}),
        ({"gmab": {"term_years": 10}}, {"gmab_base": 2000.0}),
        ({"gmab": {"term_years": 11}}, {"gmab_base": 300.0}),
        ({"gmdb": {}, "account_charge": 0.015}, {"gmdb_base": 1000.0}),
    ],
)
def test_contracts_in_force_at_the_horizon_raise_no_warning_if_they_would_cost_nothing_more(product, row, tmp_path):
    settings = run_file(product, years=10, assumptions={"mortality": 0.01})
    results = tasks.run(settings, tmp_path, inforce=contracts(row), scenarios=flat(10))
    assert not horizon_warnings(results.summary["warnings"])


@pytest.mark.parametrize("basis", ["ag43", "c3p2", "lr027_draft", "vm21"])
def test_a_deficiency_that_is_still_growing_is_carried_on_in_dollars(basis, tmp_path):
    # With no guarantee there is no trial. Expenses go on, and a fifth of the contracts leaves each year.
    settings = run_file(years=5, assumptions={"lapse": 0.2, "expenses": {"per_contract": 1200}})
    del settings["ag43"]
    settings[basis] = {"tax_rate": 0.0} if basis in ("c3p2", "lr027_draft") else {}
    results = tasks.run(settings, tmp_path, inforce=contracts(), scenarios=flat(5))
    lost = 100 * (0.8 ** (np.arange(60, 2400) / 12)).sum()
    (warning,) = horizon_warnings(results.summary["warnings"])
    assert f"about {lost:,.0f} to CTE" in warning


@pytest.mark.parametrize(("years", "is_short"), [(20, True), (30, True), (58, False)])
def test_a_horizon_that_cuts_only_the_prescribed_projection_is_noticed(years, is_short):
    # The company expects 15% to surrender each year, and VM-21 far fewer while the guarantee is in the money.
    gmwb = {"charge": 0.01, "rate": 0.05, "earliest_age": 60, "start_age": 70, "lifetime": True}
    settings = run_file(
        {"maturity_age": 115, "account_charge": 0.01, "gmwb": gmwb},
        years=years,
        assumptions={"mortality": {"male": "soa:2581", "female": "soa:2582"}, "lapse": 0.15},
        assets={"earned_rate": 0.03},
        vm21={"tax_status": "non_qualified"},
    )
    del settings["ag43"]
    rows = contracts({"fund_a": 1e5, "gmwb_base": 1.8e5, "withdrawals_started": False, "issue_age": 50})
    warnings = horizon_warnings(tasks.check(settings, inforce=rows, scenarios=flat(60))["warnings"])
    assert ["to CTE 70 in the prescribed projection of vm21" in warning for warning in warnings] == [True] * is_short
