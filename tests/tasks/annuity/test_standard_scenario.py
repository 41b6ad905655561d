"""Each rider through each Standard Scenario, against a calculation that shares no code with the kernel."""

import datetime

import numpy as np
import pytest
from support.runs import contracts, run_file, scenario_table
from support.worked_standard_scenario import FUND_EXPENSES, Worked

from seriatim import tasks
from seriatim.engine.core.errors import InputError

pytestmark = pytest.mark.usefixtures("no_cluster")

FLAT = scenario_table(US=np.ones((2, 12)), ITGVT=1.0)
VALUATION_RATES = {2021: 0.0375, 2022: 0.0425}
DISCOUNT_RATE = 1.02**2 - 1 + 0.005
FUNDS = {
    "equity": {"mix": {"US": 1.0}},
    "bond": {"mix": {"ITGVT": 1.0}},
    "balanced": {"mix": {"US": 0.6, "ITGVT": 0.4}},
}
USUAL = {
    "maturity_age": 95,
    "account_charge": 0.014,
    "contract_fee": 30,
    "surrender_charges": [0.07, 0.07, 0.06, 0.06, 0.05, 0.04, 0.035, 0.03],
    "free_withdrawal": 0.1,
    "credited_rate": 0.045,
    "guaranteed_rate": 0.02,
}
GMIB = {"charge": 0.006, "rollup": 0.05, "until_age": 72, "waiting_years": 7, "last_age": 80, "purchase_rates": 0.062}
LIFETIME = {"charge": 0.009, "rate": 0.06, "start_age": 68, "lifetime": True, "rollup": 0.05, "ratchet": True}
# The product's own terms, and what its contracts have beside the usual.
CASES = {
    "no_guarantee": ({}, {}),
    "return_of_premium": ({"gmdb": {"charge": 0.001}}, {"gmdb_base": 260_000, "issue_age": 80}),
    "rollup": ({"gmdb": {"charge": 0.003, "rollup": 0.06, "rollup_cap": 2.0, "until_age": 90}}, {"issue_age": 75}),
    "ratchet": ({"gmdb": {"charge": 0.002, "ratchet": True, "until_age": 85}}, {"gmdb_base": 101_000}),
    "reset": ({"gmdb": {"reset_years": 6, "at_least_premium": True, "until_age": 80}}, {"gmdb_base": 150_000}),
    "greater_of": (
        {
            "gmdb": {
                "charge": 0.004,
                "rollup": 0.01,
                "ratchet": True,
                "earnings_enhancement": {"share": 0.4, "cap": 0.2},
            }
        },
        {"gmdb_base": 101_000, "premium": 80_000},
    ),
    "gmab": ({"gmab": {"charge": 0.006, "term_years": 10, "rollup": 0.01}}, {}),
    "renewing_gmab": ({"gmab": {"charge": 0.03, "term_years": 7, "renew": True, "ratchet": True}}, {}),
    "gmab_at_maturity": ({"gmab": {"charge": 0.005, "at_maturity": True}, "maturity_age": 72}, {}),
    "gmib": ({"gmib": GMIB}, {"gmib_base": 95_000}),
    "capped_gmib": ({"gmib": GMIB | {"rollup_cap": 1.4, "certain_years": 0, "last_age": 99}}, {}),
    "lifetime_gmwb": ({"gmwb": LIFETIME, "maturity_age": 118}, {}),
    "young_gmwb": (
        {"gmwb": {"charge": 0.005, "rate": 0.07}},
        {"issue_age": 42, "gmwb_base": 150_000, "gmwb_balance": 230_000},
    ),
    "gmwb_and_gmdb": ({"gmwb": LIFETIME, "gmdb": {"charge": 0.002, "withdrawals": "dollar"}}, {}),
    "gmwb_and_gmib": (
        {"gmwb": LIFETIME | {"start_age": 60, "rate": 0.04}, "gmib": GMIB | {"withdrawals": "dollar"}},
        {},
    ),
    "gmwb_worth_more": ({"gmwb": LIFETIME | {"start_age": 72, "rate": 0.1}, "gmib": GMIB}, {}),
    "gmab_and_gmib": ({"gmab": {"charge": 0.004, "term_years": 12}, "gmib": GMIB}, {"gmab_base": 190_000}),
    "standalone": ({"standalone": True, "gmab": {"charge": 0.006, "term_years": 10}}, {}),
    "rich_fixed_account": ({"gmdb": {}, "guaranteed_rate": 0.045}, {"fixed_account": 900_000}),
}
# One is valued on its anniversary, and one five months after it.
HOLDERS = {
    "anniversary": {"issue_date": datetime.date(2021, 12, 15), "sex": "M"},
    "mid_year": {"issue_date": datetime.date(2022, 7, 1), "sex": "F", "count": 3},
}


def row_of(case, holder):
    terms, own = CASES[case]
    bases = {f"{rider}_base": 120_000 for rider in ("gmdb", "gmab", "gmib", "gmwb") if rider in terms}
    money = {"fund_equity": 60_000, "fund_bond": 10_000, "fund_balanced": 20_000, "fixed_account": 10_000}
    names = {"contract_id": f"{case} {holder}", "product": case, "count": 1}
    return names | {"issue_age": 60, "premium": 100_000} | money | bases | HOLDERS[holder] | own


def worked(basis, case, holder):
    row = row_of(case, holder)
    rate, tax = (VALUATION_RATES[row["issue_date"].year], 0) if basis == "ag43" else (DISCOUNT_RATE, 0.35)
    return Worked(basis, block([case])[0], row, rate, tax)


def block(cases=CASES, **tables):
    election = {"moneyness": [1.0], "rates": [0.1], "interest": 0.04}
    run = run_file(
        years=1,
        assumptions={"gmib_election": election, "revenue_sharing": {"guaranteed": 0.001, "not_guaranteed": 0.002}},
        funds={name: fund | {"expense": FUND_EXPENSES[name]} for name, fund in FUNDS.items()},
        products={case: USUAL | CASES[case][0] for case in cases},
        ag43={"standard_scenario": {"valuation_rate": VALUATION_RATES}},
        c3p2={"standard_scenario": {"treasury_10y": 0.04}},
    )
    inforce = contracts(*(row_of(case, holder) for case in cases for holder in HOLDERS)).drop(columns="fund_a")
    return run | tables, {"inforce": inforce, "scenarios": FLAT}


@pytest.mark.parametrize("basis", ["ag43", "c3p2"])
@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("case", CASES)
def test_every_step_of_a_contract(case, holder, basis):
    run, given = block([case])
    explained = tasks.explain(run, contract=f"{case} {holder}", standard_scenario=True, basis=basis, **given)
    found, expected = explained.tables["steps"].to_pylist()[1:], worked(basis, case, holder)
    assert len(found) == sum(step["opening_lives"] > 0 for step in expected.steps)
    names = {"month": "month", "account_value": "account", "margin": "margin", "lives": "lives"}
    names |= {"expected_claims": "claims", "accumulated_net_revenue": "net_revenue"}
    for ours, theirs in zip(found, expected.steps, strict=False):
        assert {name: ours[name] for name in names} == pytest.approx(
            {name: theirs[key] for name, key in names.items()}, rel=1e-9, abs=1e-7
        )
        if basis == "ag43":
            values = {rider: ours.get(f"{rider}_current_value", 0) for rider in theirs["values"]}
            assert values == pytest.approx(theirs["values"], rel=1e-9, abs=1e-7)
    assert explained.tables["result"]["shortfall"][0].as_py() == pytest.approx(expected.shortfall, rel=1e-9)


def test_a_run_gives_each_contracts_reserve_and_table_a(tmp_path):
    run, given = block()
    results = tasks.run(run, tmp_path, **given)
    found = results.table("contracts").set_index("contract_id")
    by_year, seriatim, working = np.zeros(80), 0, 0
    for case, holder in ((case, holder) for case in CASES for holder in HOLDERS):
        ours, reserve, capital = (
            found.loc[f"{case} {holder}"],
            worked("ag43", case, holder),
            worked("c3p2", case, holder),
        )
        basic, adjusted = reserve.basic_reserve, reserve.basic_adjusted_reserve
        assert [ours.ag43_basic_reserve, ours.ag43_basic_adjusted_reserve] == pytest.approx([basic, adjusted])
        assert ours.ag43_standard_scenario_reserve == pytest.approx(reserve.reserve(), rel=1e-9)
        assert ours.c3p2_net_revenue_shortfall == pytest.approx(capital.shortfall, rel=1e-9)
        by_year += [capital.by_year.get(year, capital.by_year[max(capital.by_year)]) for year in range(80)]
        seriatim, working = seriatim + capital.shortfall, working + reserve.cash_value

    c3p2 = results.summary["c3p2"]
    assert 0 < -by_year.min() < seriatim
    assert c3p2["standard_scenario_amount"] == pytest.approx(working - by_year.min(), rel=1e-10)
    assert c3p2["seriatim_standard_scenario_amount"] == pytest.approx(working + seriatim, rel=1e-10)
    assert results.table("c3p2_standard_scenario").present_value.to_numpy()[:40] == pytest.approx(by_year[:40])
    assert found.ag43_reserve.sum() == pytest.approx(results.summary["ag43"]["aggregate_reserve"], rel=1e-12)


def steps_of(basis, product, row, settings=None, **tables):
    """Nobody dies unless `settings` says so."""
    own = {"valuation_rate": 0.04} if basis == "ag43" else {"treasury_10y": 0.04}
    election = {"gmib_election": {"moneyness": [1.0], "rates": [0.1], "interest": 0.04}}
    tables[basis] = {"standard_scenario": own | {"mortality": 0.0} | (settings or {})}
    given = {"inforce": contracts(row), "scenarios": FLAT, "contract": "1", "basis": basis}
    explained = tasks.explain(
        run_file(product, years=1, assumptions=election, **tables), standard_scenario=True, **given
    )
    return explained.tables["steps"].to_pandas(), explained.tables["result"].to_pylist()[0]


def test_gmib_is_in_the_money_by_11_4_percent():
    """Practice note Q9.8. The drop takes 125,000 to 100,000, and the rates are monthly for each 1,000."""
    product = {"gmib": {"purchase_rates": 12 * 0.008, "waiting_years": 1, "last_age": 61}}
    row = {"fund_a": 125_000, "gmib_base": 110_000}
    steps, _ = steps_of("c3p2", product, row, {"settlement_rates": {"p": 12 * 0.0078}})
    assert steps.account_value[1] == pytest.approx(100_000)
    assert round(steps.gmib_moneyness[1], 3) == 0.114


@pytest.mark.parametrize("basis", ["ag43", "c3p2"])
def test_gmib_is_out_of_the_money_when_the_settlement_option_pays_more(basis):
    product, row = {"gmib": {"purchase_rates": 0.09, "last_age": 61}}, {"gmib_base": 1000}
    assert steps_of(basis, product, row)[0].expected_claims.sum() > 0
    assert steps_of(basis, product, row, {"settlement_rates": {"p": 0.12}})[0].expected_claims.sum() == 0


def test_gmwb_is_in_the_money_by_10_3_percent():
    """Practice note Q9.8, with a fixed account for its steady 4%."""
    product = {"gmwb": {"rate": 1 / 3}, "credited_rate": 0.04, "guaranteed_rate": 0.04}
    row = {"fund_a": 0, "fixed_account": 125_000, "gmwb_base": 150_000, "gmwb_balance": 150_000}
    steps, _ = steps_of("c3p2", product, row)
    assert steps.account_value[:4].tolist() == pytest.approx([125_000, 80_000, 33_200, 0])
    assert steps.gmwb_cost[3] == pytest.approx(50_000 - 34_528)
    assert round(steps.gmwb_moneyness[1], 3) == 0.103
    assert steps.lapse_rate[1] == pytest.approx(0.05)


def test_charges_leave_1029_60():
    """Practice note Q9.20, in year 6, when an equity fund that costs 0.5% earns 5%."""
    opening = 1000.0
    for net in (0.025, 0.025, 0.025, 0.025, -0.015):
        opening = opening / (1 + net) + 10
    product, funds = {"contract_fee": 10, "account_charge": 0.01}, {"a": {"mix": {"US": 1.0}, "expense": 0.005}}
    steps, _ = steps_of("ag43", product, {"fund_a": opening / 0.865}, funds=funds)
    assert [steps.account_value[5], steps.charges[6], steps.account_value[6]] == pytest.approx([1000, 19.90, 1029.60])


@pytest.mark.parametrize(("factor", "period", "first_full_year"), [(100, 3.0, 4), (1, 0.03, 1)])
def test_amortization_period(factor, period, first_full_year):
    """The 3% charge falls more slowly than charges of 2% accrue, so the greatest present value is today's."""
    product = {"account_charge": 0.02, "surrender_charges": [0.03, 0.02, 0.01], "gmdb": {}}
    settings = {"amortization_factor": factor, "annuity_mortality": 0.0}
    steps, result = steps_of("ag43", product, {"gmdb_base": 1000}, settings)
    assert [result["basic_adjusted_reserve"], result["amortization_period"]] == pytest.approx([970, period])
    rates = (steps.margin / steps.account_value.shift())[1:6]
    assert rates.tolist() == pytest.approx([0.004 if year < first_full_year else 0.012 for year in range(1, 6)])


def test_margins_for_benefits_that_a_contract_lacks_are_a_setting():
    margins = [steps_of("ag43", {}, {}, {"margin_without_benefit": flag})[0].margin[1] for flag in (False, True)]
    assert margins == pytest.approx([0.002 * 865, 0.006 * 865])


@pytest.mark.parametrize(
    ("fund", "left"),
    [({"mix": {"US": 1.0}, "asset_class": "balanced"}, 919), ({"mix": {"US": 0.2, "ITGVT": 0.8}}, 973)],
)
def test_a_fund_drops_by_its_class_or_its_mix(fund, left):
    assert steps_of("ag43", {}, {}, funds={"a": fund})[0].account_value[0] == pytest.approx(left)


@pytest.mark.parametrize(("treasury", "rate"), [(0.01, 0.03), (0.06, 0.0659), (0.12, 0.09)])
def test_the_capital_discount_rate_is_held_between_3_and_9_percent(treasury, rate):
    assert steps_of("c3p2", {}, {}, {"treasury_10y": treasury})[1]["discount_rate"] == pytest.approx(rate)


@pytest.mark.parametrize(("basis", "level", "second_year"), [("ag43", 0.865, 0.04), ("c3p2", 0.8, 0.03)])
def test_a_payout_annuity_claims_on_its_floor(basis, level, second_year):
    """Three years of 1,200 a year with a floor of the same. A tenth die each year, and the table expects none to."""
    payout = {"assumed_rate": 0.03, "valuation_rate": 0.04, "valuation_mortality": 0.0, "charge": 0.005}
    product = {"maturity_age": 63, "account_charge": 0.01, "payout": payout}
    row = {"fund_a": 3500, "payment": 1200, "payout_floor": 1200}
    _, result = steps_of(basis, product, row, {"mortality": 0.1})

    def annuity(months, growth):
        return sum((growth / 1.03) ** (month / 12) for month in range(1, months + 1))

    rate, kept = (0.04, 1) if basis == "ag43" else (DISCOUNT_RATE * 0.65, 0.65)
    shortfall = 0
    for year, gross in enumerate([0, second_year, second_year]):
        account = 3500 * level * 0.9**year * annuity(36 - 12 * year, 1) / annuity(36, 1)
        first = (0.002 if basis == "ag43" else 0.001) + 0.005
        level *= (1 + gross - 0.015) / 1.03
        claims = 0.9**year * 1200 * (1 - level)
        shortfall += kept * (claims - account * (first + (0.015 - first) / 2)) / (1 + rate) ** (year + 1)
    assert result["shortfall"] == pytest.approx(shortfall)
    assert result["basic_adjusted_reserve"] == pytest.approx(100 * annuity(36, 1.025 / 1.04))


def test_a_contract_that_matures_between_anniversaries():
    row = {"gmab_base": 1200, "maturity_date": datetime.date(2027, 6, 30)}
    steps, result = steps_of("ag43", {"gmab": {"at_maturity": True}}, row)
    assert steps.month.tolist() == [0, 12, 18]
    claim = 1200 - 865 * 1.04**0.5
    assert result["shortfall"] == pytest.approx((claim - 0.002 * 865) / 1.04**1.5 - 0.004 * 865 / 1.04)
    assert result["worst_year"] == 2


@pytest.mark.parametrize("basis", ["ag43", "c3p2"])
def test_an_empty_account_is_paid_its_whole_gmwb_and_never_lapses(basis):
    row = {"fund_a": 0, "issue_age": 45, "gmwb_base": 1000, "gmwb_balance": 250}
    steps, _ = steps_of(basis, {"gmwb": {"rate": 0.1, "charge": 0.01}, "contract_fee": 30}, row)
    assert steps.expected_claims[:5].tolist() == pytest.approx([0, 100, 100, 50, 0])
    assert steps.expected_margins.sum() == 0


@pytest.mark.parametrize(("age_basis", "rate"), [("last", 0.018191), ("nearest", 0.017192)])
def test_mortality_follows_the_age_basis_of_the_in_force_file(age_basis, rate):
    """The 1994 MGDB table's rates for a man of 65."""
    inforce = contracts({"birth_date": datetime.date(1960, 12, 1)}).drop(columns="issue_age")
    run = run_file(years=1, ag43={"standard_scenario": {"valuation_rate": 0.04}})
    run["inforce"] = {"path": "inforce.csv", "age_basis": age_basis}
    explained = tasks.explain(run, contract="1", standard_scenario=True, inforce=inforce, scenarios=FLAT)
    assert explained.tables["steps"]["death_rate"][1].as_py() == pytest.approx(0.7 * rate)


def test_faults_in_the_settings_come_together():
    settings = {"valuation_rate": {2020: 0.04, 2021: 0.04}, "settlement_rates": {"gmob": 0.07}}
    run, given = block(["gmib"], ag43={"standard_scenario": settings})
    with pytest.raises(InputError) as caught:
        tasks.check(run, **given)
    assert "valuation_rate: contracts were issued in 2022, for which" in str(caught.value)
    assert 'no product "gmob" with a GMIB. Did you mean "gmib"?' in str(caught.value)


@pytest.mark.parametrize(("basis", "key"), [("ag43", "valuation_rate"), ("c3p2", "treasury_10y")])
def test_explain_says_what_it_needs(basis, key):
    given = {"inforce": contracts(), "scenarios": FLAT, "contract": "1", "basis": basis}
    with pytest.raises(InputError, match=key):
        tasks.explain(run_file(years=1, c3p2={}), standard_scenario=True, **given)


# With no interest, charges or deaths the account moves only by withdrawals.
STILL = {"fund_a": 0, "fixed_account": 1000.0}


@pytest.mark.parametrize("basis", ["ag43", "c3p2"])
def test_automatic_withdrawals_run_down_the_account_and_a_dollar_for_dollar_benefit(basis):
    """Practice note Q9.5."""
    row = STILL | {"gmdb_base": 1500.0, "automatic_withdrawal": 400.0}
    steps, _ = steps_of(basis, {"gmdb": {"withdrawals": "dollar"}}, row)
    assert steps.account_value[:5].tolist() == pytest.approx([1000, 600, 200, 0, 0])
    assert steps.gmdb_base[:5].tolist() == pytest.approx([1500, 1100, 700, 500, 500])
    assert not steps.expected_claims.any()


@pytest.mark.parametrize("basis", ["ag43", "c3p2"])
@pytest.mark.parametrize(
    ("gmwb", "row", "withdrawals"),
    [
        ({}, {"issue_age": 53}, [0, 0, 0.75 * 0.04 * 1210]),
        ({}, {"issue_age": 53, "gmwb_rate": 0.1}, [0, 0, 0.75 * 0.1 * 1210]),
        ({"earliest_age": 62}, {"issue_age": 61}, [0, 0.05 * 1100, 0.05 * 1100]),
        ({"rate": 0.05}, {"issue_age": 68}, [0, 0, 0.05 * 1210]),
        ({"rate": 0.05}, {"issue_age": 70, "gmwb_start_age": 72}, [0, 0, 0.05 * 1210]),
        ({}, {"issue_age": 62}, [50, 50, 50]),
        ({"earliest_age": 65}, {"issue_age": 62, "withdrawals_started": True}, [50, 50, 50]),
        ({}, {"issue_age": 70, "issue_date": datetime.date(2015, 12, 1)}, [60, 60, 60]),
        ({}, {"issue_age": 70, "issue_date": datetime.date(2015, 12, 1), "withdrawals_started": False}, [70, 70, 70]),
        ({}, {"issue_age": 55, "automatic_withdrawal": 10.0}, [30, 30, 30]),
        ({}, {"issue_age": 55, "automatic_withdrawal": 35.0}, [35, 35, 35]),
        ({}, {"issue_age": 55, "automatic_withdrawal": 90.0}, [40, 40, 40]),
    ],
)
def test_a_gmwb_is_drawn_as_soon_as_the_contract_allows(basis, gmwb, row, withdrawals):
    """Table III, whatever age the company expects."""
    rider = {"rate": {55: 0.04, 60: 0.05, 70: 0.06, 80: 0.07}, "start_age": 70, "lifetime": True, "rollup": 0.1}
    steps, _ = steps_of(basis, {"gmwb": rider | gmwb}, STILL | {"gmwb_base": 1000.0} | row)
    assert steps.withdrawal[1:4].tolist() == pytest.approx(withdrawals)
