"""The facts of a contract reach every projection, and no company assumption reaches a prescribed one."""

import datetime

import numpy as np
import pytest
from support.runs import contracts, lognormal, run_file, scenario_table

from seriatim import tasks
from seriatim.engine.annuity.model import VariableAnnuities
from seriatim.engine.annuity.position import roll_forward
from seriatim.engine.core.paths import Scenarios
from seriatim.tasks.valuation import read_inputs

pytestmark = pytest.mark.usefixtures("no_cluster")

YEAR_END = datetime.date(2026, 12, 31)
VM21 = {"edition": 2026, "treasury_10y": 0.04, "tax_status": "non_qualified"}
FLAT = scenario_table(US=np.ones((1, 840)))
ELECTION = {"moneyness": [1.0], "rates": [0.1], "interest": 0.03}
INCOME = {"charge": 0.01, "rate": 0.05, "lifetime": True}


def on_vm21(product, years, assumptions, **vm21):
    settings = run_file(product, years=years, assumptions=assumptions, assets={"earned_rate": 0.03}, vm21=VM21 | vm21)
    del settings["ag43"]
    return settings | {"valuation_date": YEAR_END}


def issued(years_ago, **row):
    return contracts({"issue_date": YEAR_END.replace(year=2026 - years_ago), "fund_a": 100_000.0, **row})


def months(settings, inforce):
    return tasks.explain(settings, contract="1", scenario=1, inforce=inforce, scenarios=FLAT).tables["months"]


def test_the_company_projects_withdrawals_that_have_started(tmp_path):
    product = {"maturity_age": 118, "account_charge": 0.01, "gmwb": INCOME | {"start_age": 72, "earliest_age": 60}}
    settings = on_vm21(product, 55, {"mortality": "soa:2582", "lapse": 0.02})
    inforce = issued(5, issue_age=58, sex="F", gmwb_base=160_000.0, withdrawals_started=True)
    summary = tasks.run(settings, tmp_path, inforce=inforce, scenarios=FLAT).summary
    assert summary["vm21"]["stochastic_reserve"] == pytest.approx(141_172.63, abs=0.01)


@pytest.mark.parametrize(
    ("gmwb", "row", "yearly"),
    [
        ({"start_age": 75}, {"withdrawals_started": True}, 6000),
        ({"start_age": 75}, {"automatic_withdrawal": 2400.0}, 2400),
        ({"start_age": 75}, {"automatic_withdrawal": 9000.0}, 6000),
        ({"start_age": 60}, {"withdrawals_started": False}, 6000),
        ({"start_age": 60}, {}, 4000),
        ({"earliest_age": 71}, {}, 0),
        (None, {"automatic_withdrawal": 2400.0}, 2400),
    ],
)
def test_the_first_withdrawal_of_a_contract_aged_70(gmwb, row, yearly):
    product = {"gmwb": {"rate": {60: 0.04, 70: 0.06}, "lifetime": True, **gmwb}} if gmwb else {}
    row = row | ({"gmwb_base": 100_000.0} if gmwb else {})
    table = months(on_vm21(product, 1, {"withdrawal_rate": 0.1}), issued(10, **row))
    assert 100_000 - table["contract_value"][1].as_py() == pytest.approx(yearly / 12)


@pytest.mark.parametrize("multiplier", [1.0, 1.5])
def test_an_elected_gmib_is_on_the_prescribed_mortality(multiplier, tmp_path):
    def prescribed_amount(multiplier, folder):
        product = {"maturity_age": 95, "gmib": {"purchase_rates": 0.06, "waiting_years": 10, "last_age": 85}}
        mortality = {"male": "soa:2581", "female": "soa:2582", "multiplier": multiplier}
        settings = on_vm21(product, 25, {"mortality": mortality, "gmib_election": ELECTION})
        results = tasks.run(settings, tmp_path / folder, inforce=issued(10, gmib_base=200_000.0), scenarios=FLAT)
        return results.summary["vm21"]["prescribed_projections_amount"]

    assert prescribed_amount(multiplier, "a") == prescribed_amount(0.5, "b") > 110_000


@pytest.mark.parametrize("start_age", [0, 60, 75])
def test_the_prescribed_projection_ignores_the_assumed_start_age(start_age, tmp_path):
    product = {"maturity_age": 118, "account_charge": 0.01, "gmwb": INCOME | {"start_age": start_age}}
    settings = on_vm21(product, 56, {"mortality": 0.01, "lapse": 0.05})
    inforce = issued(5, issue_age=57, sex="F", gmwb_base=160_000.0, withdrawals_started=False)
    with_standard_scenario = settings | {"ag43": {"standard_scenario": {"valuation_rate": 0.04}}}
    warnings = tasks.check(with_standard_scenario, inforce=inforce, scenarios=FLAT)["warnings"]
    assert any("gmwb.earliest_age is not stated" in warning for warning in warnings) == (start_age > 0)
    product["gmwb"]["earliest_age"] = 60
    summary = tasks.run(settings, tmp_path, inforce=inforce, scenarios=FLAT).summary
    assert summary["vm21"]["prescribed_projections_amount"] == pytest.approx(114_934.91, abs=0.01)


def test_growth_that_ends_before_withdrawals_are_allowed_still_brings_them_forward():
    gmwb = {"rate": {60: 0.05}, "start_age": 60, "lifetime": True, "rollup": 0.06, "until_age": 59}
    settings = on_vm21({"maturity_age": 118, "gmwb": gmwb}, 69, {}, cohorts={"every": 1})
    inforce = issued(0, issue_age=49, sex="F", gmwb_base=100_000.0)
    explained = tasks.explain(settings, contract="1", standard_scenario=True, inforce=inforce, scenarios=FLAT)
    # Without the step the weights are 0.097505 and 0.087485, of the 0.8 who ever withdraw (Section 6.C.5.g and h).
    expected = [0.097505 + 0.35 * (0.8 - 0.097505), 0.65 * 0.087485]
    assert explained.tables["cohorts"]["weight"].to_pylist()[:2] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("on", "lives"), [("monthly", (1 - 0.5 * (1 - 0.6 ** (1 / 12))) ** 12), ("annual", 0.8)])
def test_the_rate_that_the_lapse_multiplier_acts_on(on, lives):
    lapse = {"rates": [0.4], "dynamic": {"slope": 1.25, "threshold": 1.1, "floor": 0.5, "on": on}}
    table = months(on_vm21({"gmdb": {}}, 1, {"lapse": lapse}), issued(0, gmdb_base=200_000.0))
    assert table["lives"][12].as_py() == pytest.approx(lives, rel=1e-13)


@pytest.mark.parametrize("annual", [0.0, 0.003, 0.9, 0.999999, 1.0])
def test_an_annual_multiplier_of_one_changes_no_rate(annual):
    lapse = {"rates": [annual], "dynamic": {"slope": 0, "threshold": 1, "on": "annual"}}
    table = months(on_vm21({"gmdb": {}}, 1, {"lapse": lapse}), issued(0, gmdb_base=200_000.0))
    assert table["lives"][1].as_py() == pytest.approx((1 - annual) ** (1 / 12), rel=1e-13)


def test_no_charge_reduces_the_fixed_account_in_a_standard_scenario(tmp_path):
    product = {"credited_rate": 0.03, "maturity_age": 61, "gmab": {"charge": 0.01, "term_years": 1}}
    bases = {
        "ag43": {"standard_scenario": {"valuation_rate": 0.04}},
        "c3p2": {"standard_scenario": {"treasury_10y": 0.04}},
    }
    inforce = contracts({"fund_a": 0.0, "fixed_account": 100_000.0, "gmab_base": 110_000.0})
    results = tasks.run(run_file(product, years=1, **bases), tmp_path, inforce=inforce, scenarios=FLAT)
    shortfalls = results.table("contracts")[["c3p2_net_revenue_shortfall", "ag43_net_revenue_shortfall"]]
    assert shortfalls.iloc[0].tolist() == pytest.approx([3_373.93, 5_048.90], abs=0.01)


RIDERS = {
    "gmdb": {"charge": 0.004, "rollup": 0.05, "ratchet": True, "earnings_enhancement": {"share": 0.4}},
    "gmab": {"charge": 0.005, "term_years": 7, "ratchet": True},
    "gmib": {"charge": 0.006, "rollup": 0.05, "rollup_cap": 1.5, "ratchet": True, "purchase_rates": 0.07},
    "gmwb": INCOME | {"ratchet": True, "rate": {70: 0.06}, "start_age": 70},
}


@pytest.mark.parametrize("rider", RIDERS)
@pytest.mark.parametrize("base", [0.0, None])
def test_a_rider_with_no_base_was_not_elected(rider, base, tmp_path):
    other = "gmab" if rider == "gmdb" else "gmdb"

    def figures(folder, riders, **row):
        assumptions = {"mortality": 0.02, "lapse": 0.05, "withdrawal_rate": 0.03, "gmib_election": ELECTION}
        settings = on_vm21({"account_charge": 0.01, **{name: RIDERS[name] for name in riders}}, 12, assumptions)
        settings["products"]["q"] = {"maturity_age": 100, rider: RIDERS[rider]}
        settings["ag43"] = {"standard_scenario": {"valuation_rate": 0.04}}
        settings["reinsurance"] = {"t": {"share": 0.5, "riders": [rider], "premium": {"of_account": 0.01}}}
        inforce = issued(4, premium=90_000.0, recurring_premium=1000.0, **{f"{other}_base": 170_000.0}, **row)
        scenarios = scenario_table(US=lognormal(4, 144, drift=0))
        summary = tasks.run(settings, tmp_path / folder, inforce=inforce, scenarios=scenarios).summary
        return [summary[key] for key in ("ag43", "vm21", "present_values")], summary["warnings"]

    declined, warnings = figures("declined", (rider, other), **{f"{rider}_base": base})
    assert declined == figures("never offered", (other,))[0]
    assert any(f"column {rider}_base: is empty or 0 in every row" in warning for warning in warnings)


CAPPED = {"rollup": 0.06, "rollup_cap": 1.5, "withdrawals": "dollar", "waiting_years": 15, "purchase_rates": 0.06}
BY_AGE = {"rate": {60: 0.04, 65: 0.05, 66: 0.07}, "lifetime": True, "rollup": 0.05}


@pytest.mark.parametrize(
    ("product", "row"),
    [
        ({"gmdb": {"at_least_premium": True}, "gmib": CAPPED}, {"gmdb_base": 100_000.0, "gmib_base": 130_000.0}),
        ({"gmdb": {"ratchet": True, "withdrawals": "dollar"}}, {"gmdb_base": 1000.0}),
        ({"gmwb": BY_AGE | {"start_age": 60}}, {"gmwb_base": 150_000.0, "withdrawals_started": False}),
        ({"gmwb": BY_AGE | {"start_age": 75}}, {"gmwb_base": 150_000.0, "withdrawals_started": True}),
        ({"gmwb": {"rate": 0.1}, "gmdb": {}}, {"gmwb_base": 50_000.0, "gmwb_balance": 900.0, "gmdb_base": 90_000.0}),
    ],
)
def test_rolling_forward_loses_no_state(product, row):
    assumptions = {"mortality": 0.01, "withdrawal_rate": 0.05, "gmib_election": ELECTION | {"rates": [1.0]}}
    settings = on_vm21({"maturity_age": 90, **product}, 25, assumptions)
    now = read_inputs(settings, issued(10, issue_age=55, fund_a=50_000.0, premium=100_000.0, **row), FLAT).valuation
    flat = Scenarios.from_arrays({"scenario": np.ones(1), "US": np.ones((301, 1))})
    block = now.liabilities.block()
    rolled = roll_forward(block, now.contracts, flat, 13)
    later = read_inputs(settings | {"valuation_date": datetime.date(2028, 1, 31)}, rolled, FLAT).valuation
    straight = VariableAnnuities(block).project(now.contracts, flat)
    resumed = VariableAnnuities(later.liabilities.block()).project(later.contracts, flat)
    claims = [line for line in straight if line.endswith("_claims") and straight[line][14:].any()]
    assert claims
    for line in claims:
        assert resumed[line][1:-13] == pytest.approx(straight[line][14:], rel=1e-9, abs=1e-9)
