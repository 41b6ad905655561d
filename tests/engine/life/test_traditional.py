"""Term and whole life against commutation columns, which are built here from the mortality table alone."""

import datetime

import numpy as np
import pytest
from support.life_runs import CSO, PARTICIPATING, TERM, opened, policies, run_of, scenario_table, value

from seriatim.engine.core.errors import InputError
from seriatim.engine.life.model import LifeInsurance, with_earned_rates
from seriatim.files.mortality import load_table

FACE = 100_000
UNIFORM = {"mortality": CSO, "deaths_within_year": "uniform"}


def commutation(rates, interest):
    """D, N and M by completed periods."""
    lives = np.concatenate([[1], np.cumprod(1 - rates)])
    d = lives / (1 + interest) ** np.arange(len(lives))
    c = np.append(d[:-1] * rates / (1 + interest), 0)
    return d, np.cumsum(d[::-1])[::-1], np.cumsum(c[::-1])[::-1]


def select_rates(issue_age, years):
    return load_table(CSO["male"]).rates(np.array(issue_age), np.arange(years))


def sooner(interest):
    """i / i⁽¹²⁾: with deaths uniform over the year, what paying claims at month ends adds."""
    return interest / (12 * ((1 + interest) ** (1 / 12) - 1))


def test_a_term_reserve_is_the_net_level_premium_reserve():
    d, n, m = commutation(select_rates(60, 10), 0.05)
    premium = FACE * sooner(0.05) * (m[0] - m[10]) / (n[0] - n[10])
    rows = [{"product": "term", "premium": premium, "issue_date": datetime.date(2024 - t, 12, 1)} for t in range(10)]
    found = value(run_of({"term": TERM}, assumptions=UNIFORM), policies(*rows))
    terminal = (FACE * sooner(0.05) * (m - m[10]) - premium * (n - n[10])) / d
    # The premium of the December anniversary has been paid, so these are initial reserves.
    assert found.contracts["life_seriatim_reserve"] == pytest.approx(terminal[:10] + premium, rel=1e-11)
    assert found.summary["life"]["deterministic_reserve"] == pytest.approx((terminal[:10] + premium).sum())


@pytest.mark.parametrize("paying", [None, 20])
def test_a_whole_life_reserve_is_the_net_level_premium_reserve(paying):
    d, n, m = commutation(select_rates(45, 55), 0.05)
    insurance, annuity = sooner(0.05) * m + d[55], np.maximum(n - n[paying or 55], 0)
    premium = FACE * insurance[0] / annuity[0]
    product = {"kind": "whole_life", "maturity_age": 100, "cash_values": {"mortality": CSO, "interest": 0.06}}
    product |= {"premium_years": paying} if paying else {}
    durations = np.array([0, 1, 10, 19, 20, 40, 54])
    rows = [
        {"product": "life", "issue_age": 45, "premium": premium, "issue_date": datetime.date(2024 - t, 12, 1)}
        for t in durations
    ]
    found = value(run_of({"life": product}, 55, assumptions=UNIFORM), policies(*rows))
    initial = (FACE * insurance - premium * annuity)[durations] / d[durations] + premium * (durations < (paying or 55))
    assert found.contracts["life_reserve"] == pytest.approx(initial, rel=1e-11)


def test_monthly_premiums_and_a_constant_force_match_monthly_columns_between_anniversaries():
    d, n, m = commutation(np.repeat(1 - (1 - select_rates(60, 10)) ** (1 / 12), 12), 1.05 ** (1 / 12) - 1)
    row = {"product": "term", "issue_date": datetime.date(2021, 5, 20), "premiums_a_year": 12, "premium": 900.0}
    found = value(run_of({"term": TERM}, assumptions={"mortality": CSO}), policies(row))
    assert found.contracts["life_reserve"] == pytest.approx((FACE * m[43] - 75 * (n[44] - n[120])) / d[43], rel=1e-11)


@pytest.mark.parametrize("issue_age", [35, 70])
def test_cash_values_are_the_standard_nonforfeiture_minimum(issue_age):
    d, n, m = commutation(select_rates(issue_age, 80 - issue_age), 0.04)
    insurance, annuity = (m + d[-1]) / d, (n - d[-1]) / d
    adjusted = (insurance[0] + 0.01 + 1.25 * min(insurance[0] / annuity[0], 0.04)) / annuity[0]
    minimum = FACE * np.maximum(insurance - adjusted * annuity, 0)
    dates = datetime.date(2023, 12, 1), datetime.date(2019, 12, 1), datetime.date(2019, 9, 1)
    rows = [{"product": "par", "issue_age": issue_age, "issue_date": day} for day in dates]
    valuation = opened(run_of({"par": PARTICIPATING}), policies(*rows))[0]
    assert valuation.policies.cash_values == pytest.approx(
        [minimum[1], minimum[5], 0.75 * minimum[5] + 0.25 * minimum[6]]
    )


def test_cash_values_may_come_from_a_table_that_reaches_maturity(tmp_path):
    rows = "".join(f"M,60,{year},{50 * year}\n" for year in range(1, 21))
    (tmp_path / "values.csv").write_text("sex,issue_age,policy_year,cash_value\n" + rows)
    run = run_of(
        {"life": {"kind": "whole_life", "maturity_age": 80, "cash_values": {"table": str(tmp_path / "values.csv")}}}
    )
    found = value(run, policies({"product": "life", "premium": 9000.0}))
    assert found.contracts["life_seriatim_reserve"] < 25_000
    assert found.contracts["life_reserve"] == pytest.approx([25_000])
    with pytest.raises(InputError, match="column issue_age: lacks a row of the cash value table"):
        value(run, policies({"product": "life", "sex": "F"}))


def test_a_cash_value_table_is_read_like_any_other(tmp_path):
    rows = "".join(f"M;60;{year};{min(50 * year, 999)},5\n" for year in range(1, 124))
    (tmp_path / "values.csv").write_text("sex;issue_age;Jahr;cash_value\n" + rows)
    table = {"path": str(tmp_path / "values.csv"), "columns": {"policy_year": "Jahr"}, "decimal": ","}
    run = run_of({"life": {"kind": "whole_life", "maturity_age": 80, "cash_values": {"table": table}}})
    assert opened(run, policies({"product": "life"}))[0].policies.cash_values == pytest.approx([25_050])


@pytest.mark.parametrize("follows", [{}, {"spread": -0.003}])
def test_a_dividend_that_is_held_apart_leaves_the_reserve(follows):
    product = {"kind": "whole_life", "maturity_age": 80, "cash_values": PARTICIPATING["cash_values"]}
    dividends = {"interest": {"guaranteed": 0.04, "current": 0.045, **follows}, "mortality": 0.014}
    inforce, later = (policies({"product": "par", "issue_date": datetime.date(y, 12, 1)}) for y in (2019, 2018))
    whole, apart = (
        value(run_of({"par": product | {"dividends": dividends | {"next_held_apart": held}}}), inforce)
        for held in (False, True)
    )
    opening, closing = (opened(run_of({"par": product}), each)[0].policies.cash_values[0] for each in (inforce, later))
    dividend = (0.005 * opening + 0.004 * (FACE - closing)) * 0.99 / 1.05
    for name in ("deterministic_reserve", "stochastic_reserve"):
        assert whole.summary["life"][name] - apart.summary["life"][name] == pytest.approx(dividend)


def ledger_of(run, inforce, earned=0.05):
    valuation, session, _, scenario_set = opened(run, inforce, scenario_table(2))
    scenarios = scenario_set.fetch([1, 2], session)
    scenarios = with_earned_rates(scenarios, np.full((241, 2), (1 + np.array(earned)) ** (1 / 12) - 1))
    model = LifeInsurance(valuation.basis.block, detail=True)
    return model.project(valuation.contracts, scenarios), model.along(
        model.project_once(valuation.contracts), scenarios
    )


def test_the_shock_lapse_comes_before_the_first_renewal_premium_and_mortality_follows_it():
    product = TERM | {"maturity_age": 74, "renewal_premiums": 0.04, "policy_fee": 50.0}
    lapse = {"rates": [0.05], "shock": {"rates": [0.8, 0.3], "mortality": [3.0, 2.0]}}
    ledger, _ = ledger_of(run_of({"term": product}, assumptions={"lapse": lapse}), policies({"product": "term"}))
    lives = np.cumprod(0.95 * np.array([0.99] * 4 + [0.99 * 0.2, 0.97 * 0.7, 0.98, 0.98, 0]))
    assert ledger["in_force"][12:109:12, 0] == pytest.approx(lives)
    assert ledger["premiums"][12:109:12, 0] == pytest.approx(lives * ([1000] * 4 + [4050] * 5))
    assert ledger["death_benefits"][61, 0] == pytest.approx(FACE * lives[4] * (1 - 0.97 ** (1 / 12)))


def test_dividends_follow_the_earned_rate_after_the_lag_and_need_only_one_projection():
    interest = {"guaranteed": 0.04, "current": 0.045, "spread": -0.01, "margin": 0.002, "lag_months": 6}
    product = PARTICIPATING | {"dividends": {"interest": interest, "mortality": 0.014, "mortality_share": 0.5}}
    ledger, from_once = ledger_of(run_of({"par": product}), policies({"product": "par"}), earned=[0.07, 0.02])
    lives = 0.99 ** np.arange(4)
    values = ledger["cash_value"][:37:12, 0] / lives
    half_seen = np.sqrt(1.055 * 1.07) - 1
    for at, rates in enumerate(([0.045, half_seen - 0.008, 0.062], [0.045, 0.04, 0.04])):
        each = (np.array(rates) - 0.04) * values[:-1] + 0.5 * 0.004 * (FACE - values[1:])
        assert ledger["dividends"][12:37:12, at] == pytest.approx(lives[1:] * each)
    for name, line in ledger.items():
        assert from_once[name] == pytest.approx(line, rel=1e-12, abs=1e-9), name


def test_a_whole_life_loan_keeps_its_share_of_the_cash_value():
    product = PARTICIPATING | {"loans": {"rate": 0.06}}
    ledger, _ = ledger_of(run_of({"par": product}), policies({"product": "par", "loan": 4000.0}))
    assert ledger["loans"] == pytest.approx(ledger["cash_value"] * 4000 / ledger["cash_value"][0])
    assert ledger["loan_interest"][1:] == pytest.approx(ledger["loans"][:-1] * (1.06 ** (1 / 12) - 1))


def test_net_level_cash_values_are_terminal_reserves():
    d, n, _ = commutation(select_rates(60, 20), 0.04)
    annuity = (n - d[-1]) / d
    product = PARTICIPATING | {"cash_values": PARTICIPATING["cash_values"] | {"method": "net_level"}}
    valuation = opened(run_of({"par": product}), policies({"product": "par"}))[0]
    assert valuation.policies.cash_values == pytest.approx([FACE * (1 - annuity[5] / annuity[0])])


def test_lapses_rise_when_the_dividend_rate_trails_the_market():
    lapse = {"rates": [0.05], "dynamic": {"competitor": "UST_10y", "threshold": -0.01, "slope": 50.0, "cap": 3.0}}
    ledger, _ = ledger_of(run_of({"par": PARTICIPATING}, assumptions={"lapse": lapse}), policies({"product": "par"}))
    # Both the 10-year yield and the dividend rate start at 4.5%.
    assert ledger["lapses"][1] == pytest.approx(0.99 ** (1 / 12) * (1 - 0.95 ** (1 / 12)) * 1.5)
