"""The prescribed projection, against a contract worked independently."""

import datetime

import numpy as np
import pytest
from support import prescribed
from support.runs import contracts, lognormal, run_file, scenario_table

from seriatim.engine.core.errors import InputError
from seriatim.tasks import explain, run

pytestmark = pytest.mark.usefixtures("no_cluster")

YEARS, EARNED, TREASURY = 22, 0.03, 0.04
INTEREST = 1.02**2 - 1
CHARGES = {"surrender_charges": [0.07, 0.06, 0.05, 0.04, 0.03, 0.02, 0.01], "free_withdrawal": 0.025}
GMIB = {"charge": 0.006, "waiting_years": 7, "last_age": 80, "purchase_rates": {55: 0.05, 70: 0.065, 75: 0.075}}
HYBRID = GMIB | {"rollup": 0.05, "until_age": 76, "withdrawals": "dollar"}
LIFETIME = {"charge": 0.012, "rate": {64: 0.05, 70: 0.06}, "start_age": 66, "lifetime": True}
LIFETIME |= {"rollup": 0.05, "ratchet": True, "until_age": 69}
TERM = {"charge": 0.005, "rate": 0.09, "start_age": 60}
STARTED = {"issue_age": 66, "withdrawals_started": True}

CASES = {
    "no guarantee": (CHARGES | {"contract_fee": 300}, {}),
    "no surrender charges": ({}, {"issue_date": datetime.date(2024, 8, 1)}),
    "ratchet GMDB": (CHARGES | {"gmdb": {"charge": 0.002, "ratchet": True, "until_age": 80}}, {}),
    "roll-up GMDB": ({"gmdb": {"charge": 0.004, "rollup": 0.06, "until_age": 82, "withdrawals": "dollar"}}, {}),
    "two-base GMDB with a cap": (
        {"gmdb": {"charge": 0.004, "rollup": 0.06, "rollup_cap": 2.0, "ratchet": True, "until_age": 85}},
        {"premium": 90_000.0, "gmdb_ratchet_base": 105_000.0},
    ),
    "automatic withdrawals": (CHARGES | {"gmdb": {"charge": 0.001}}, {"automatic_withdrawal": 6000.0}),
    "simple 403(b)": (CHARGES | {"gmdb": {}}, {"tax_status": "403b", "issue_age": 55, "recurring_premium": 5000.0}),
    "deposits are not assumed": ({"gmdb": {}}, {"recurring_premium": 5000.0}),
    "GMAB": (CHARGES | {"gmab": {"charge": 0.006, "term_years": 10, "rollup": 0.01}, "gmdb": {}}, {"sex": "F"}),
    "GMIB": (CHARGES | {"gmib": GMIB | {"ratchet": True}}, {}),
    "GMIB with growth": ({"gmib": GMIB | {"rollup": 0.05, "until_age": 78}}, {"sex": "F"}),
    "GMIB outweighed by a GMDB": ({"gmib": GMIB, "gmdb": {"rollup": 0.07, "until_age": 85}}, {}),
    "GMIB outweighed by a GMWB": ({"gmib": GMIB, "gmwb": LIFETIME}, STARTED | {"gmwb_base": 200_000.0}),
    "hybrid GMIB, started": (CHARGES | {"gmib": HYBRID}, STARTED),
    "hybrid GMIB, deferring": ({"gmib": HYBRID}, {"tax_status": "non_qualified"}),
    "lifetime GMWB, started": (CHARGES | {"gmwb": LIFETIME, "gmdb": {"charge": 0.001}}, STARTED),
    "lifetime GMWB, automatic": ({"gmwb": LIFETIME}, {"issue_age": 66, "automatic_withdrawal": 5800.0}),
    "lifetime GMWB, deferring": (CHARGES | {"gmwb": LIFETIME}, {"sex": "F"}),
    "fixed-term GMWB, started": ({"gmwb": TERM}, STARTED | {"gmwb_balance": 95_000.0}),
    "fixed-term GMWB, deferring": ({"gmwb": TERM}, {"gmwb_balance": 120_000.0, "tax_status": "non_qualified"}),
}


def case(name, edition=2026, **vm21):
    terms, own = CASES[name]
    product = {"account_charge": 0.012, "premium_until_age": 90, **terms}
    row = {"product": "p", "issue_date": datetime.date(2022, 5, 20), "issue_age": 58, "sex": "M", "fund_a": 100_000.0}
    row |= {f"{rider}_base": 120_000.0 for rider in ("gmdb", "gmab", "gmib", "gmwb") if rider in product}
    row |= {"tax_status": "qualified", "withdrawals_started": False, **own}
    election = {"moneyness": [1.0], "rates": [0.3], "interest": 0.05, "mortality": 0.0}
    settings = run_file(
        product,
        years=YEARS,
        assumptions={"gmib_election": election, "lapse": 0.1, "withdrawal_rate": 0.1},
        assets={"earned_rate": EARNED},
        vm21={"edition": edition, "treasury_10y": TREASURY, **vm21},
    )
    del settings["ag43"]
    return settings, row


@pytest.fixture(scope="module")
def growth():
    """A fair path, a poor one, and one that empties every account."""
    paths = lognormal(3, 12 * YEARS, seed=5, volatility=0.15)
    return paths * np.array([[1.003], [0.994], [0.97]])


@pytest.mark.parametrize("edition", [2024, 2026])
@pytest.mark.parametrize("name", CASES)
def test_each_kind_of_contract(tmp_path, growth, name, edition):
    every = 2 if edition == 2026 else 5
    settings, row = case(name, edition, cohorts={"every": every})
    results = run(settings, tmp_path, inforce=contracts(row), scenarios=scenario_table(US=growth))
    expected = [prescribed.books(settings, [row], {"US": [1, *path]}).value("vm21") for path in growth]
    np.testing.assert_allclose(results.table("vm21_scenarios").prescribed, expected, rtol=1e-8)


def explained(settings, row, growth):
    inputs = {"inforce": contracts(row), "scenarios": scenario_table(US=growth)}
    return explain(settings, contract="1", standard_scenario=True, **inputs).tables


@pytest.mark.parametrize("status", ["qualified", "non_qualified", "403b"])
@pytest.mark.parametrize("name", [name for name in CASES if "deferring" in name])
def test_cohort_weights(growth, name, status):
    settings, row = case(name, cohorts={"every": 1})
    row["tax_status"] = status
    found = {
        each["first_withdrawal_age"]: each["weight"] for each in explained(settings, row, growth)["cohorts"].to_pylist()
    }
    assert found == pytest.approx(prescribed.cohort_weights(settings, row), rel=1e-8)


def test_a_new_contract_has_the_rule_s_share_who_never_withdraw(growth):
    settings, row = case("hybrid GMIB, deferring", cohorts={"every": 1})
    row |= {"issue_date": datetime.date(2025, 12, 31), "issue_age": 60}
    assert explained(settings, row, growth)["cohorts"]["weight"][-1].as_py() == pytest.approx(0.40)


@pytest.mark.parametrize("name", CASES)
def test_explain_shows_the_gapvs_and_rates(growth, name):
    settings, row = case(name)
    first = explained(settings, row, growth)["years"].to_pylist()[-YEARS - 1]
    contract = prescribed.Contract(settings, row)
    shown = {key.removesuffix("_gapv"): value for key, value in first.items() if key.endswith("_gapv")}
    assert shown == pytest.approx(contract.gapvs(), rel=1e-8)
    assert first["surrender_rate"] == pytest.approx(contract.surrender_rate())


def test_explain_shows_the_rate_of_annuitization(growth):
    settings, row = case("GMIB with growth")
    years = explained(settings, row | {"gmib_base": 900_000.0}, growth)["years"].to_pydict()
    assert years["policy_year"][:5] == [4, 5, 6, 7, 8]
    assert years["annuitization_rate"][:5] == pytest.approx([0, 0, 0, 0.25, 0.125])


def opening_gapv(riders, row, growth, name):
    settings, usual = case("no surrender charges")
    settings["products"]["p"] |= riders
    usual |= {"issue_date": datetime.date(2023, 12, 31), "withdrawals_started": False}  # aged 60 today
    return explained(settings, usual | row, growth)["years"][f"{name}_gapv"][0].as_py()


def test_gapvs_of_the_less_usual_designs(growth):
    def alive(years):
        return prescribed.endowment("M", 720, 720 + 12 * years, INTEREST)

    deaths = [alive(year) / (1 + INTEREST) - alive(year + 1) for year in range(62)]
    reset = {"gmdb": {"reset_years": 5, "at_least_premium": True}}
    found = opening_gapv(reset, {"gmdb_base": 150_000.0, "premium": 110_000.0}, growth, "gmdb")
    assert found == pytest.approx(150_000 * sum(deaths[:3]) + 110_000 * sum(deaths[3:]))

    enhanced = {"gmdb": {"earnings_enhancement": {"share": 0.4}}}
    found = opening_gapv(enhanced, {"gmdb_base": 60_000.0, "premium": 60_000.0}, growth, "gmdb")
    assert found == pytest.approx(76_000 * sum(deaths))

    at_maturity = {"gmab": {"at_maturity": True, "ratchet": True}, "maturity_age": 75}
    assert opening_gapv(at_maturity, {"gmab_base": 80_000.0}, growth, "gmab") == pytest.approx(100_000 * alive(15))

    later = {"gmwb": {"rate": 0.4, "start_age": 70, "earliest_age": 62, "ratchet": True, "ratchet_balance": True}}
    found = opening_gapv(later, {"gmwb_base": 50_000.0, "gmwb_balance": 50_000.0}, growth, "withdrawal")
    assert found == pytest.approx(40_000 * (alive(2) + alive(3)) + 20_000 * alive(4))


def test_explain_names_a_missing_input(growth):
    settings, row = case("GMAB")
    del settings["vm21"]["treasury_10y"]
    with pytest.raises(InputError, match="treasury_10y"):
        explained(settings, row, growth)


def test_sampled_cohorts_are_unbiased_and_follow_the_contract_s_id(tmp_path, growth):
    def value(folder, rows, **cohorts):
        settings, _ = case("lifetime GMWB, deferring", cohorts=cohorts)
        results = run(settings, tmp_path / folder, inforce=rows, scenarios=scenario_table(US=growth))
        return results.table("vm21_scenarios").prescribed.to_numpy()

    rows = contracts(*[case("lifetime GMWB, deferring")[1]] * 1000)
    exact, drawn = value("exact", rows), value("drawn", rows, sample=2)
    assert np.all(drawn != exact)
    np.testing.assert_allclose(drawn, exact, rtol=0.004)
    np.testing.assert_allclose(value("reversed", rows[::-1], sample=2), drawn, rtol=1e-12)
    assert np.all(value("seed", rows, sample=2, seed=2) != drawn)
    np.testing.assert_allclose(value("all", rows, sample=50), exact, rtol=1e-12)
