"""Discount rates, starting assets, tax and the asset model. A GMAB gives one known claim at one known time."""

from dataclasses import replace

import numpy as np
import pytest
from support.funding import Projection, crash, refusal
from support.runs import contracts, lognormal, run_file, scenario_table, values

from seriatim import tasks

GMAB = {"gmab": {"term_years": 3}}
ONE = contracts({"gmab_base": 1000.0})
GROUPS = contracts({"gmab_base": 1000.0, "group": "a"}, {"gmab_base": 3300.0, "fund_a": 3000.0, "group": "b"})
YIELDS = dict.fromkeys(("UST_1y", "UST_5y"), 0.04)
AT_YIELD = 1.02**2
PORTFOLIO = {
    "curve": list(YIELDS),
    "reinvestment": [{"years": 5, "spread": 0.0}],
    "borrowing": {"spread": 0.0, "at_least_reinvestment_rate": True},
}
RICH = {"account_charge": 0.02, "surrender_charges": [0.07, 0.05, 0.03], "gmab": {"term_years": 3, "charge": 0.01}}


def halved(assets, inforce=ONE, product=GMAB):
    """The fund halves, so the guarantee costs 500 after three years."""
    return Projection(run_file(product, years=4, assets=assets), inforce, US=crash(4, 0.5), **YIELDS)


def varied(assets, rising=0.0):
    rates = 0.04 + rising * np.arange(72) / 12 * np.linspace(-0.5, 1, 6)[:, None]
    run = run_file(RICH, years=6, assets=assets, assumptions={"lapse": 0.1})
    return Projection(run, GROUPS, US=lognormal(6, 72, drift=-0.05), UST_1y=rates, UST_5y=rates)


def test_swap_rates_discount_at_forwards_less_the_risk_premium():
    assets = {"earned_rate": "swap", "spread": 0.001, "swap_curve": {"rates": {"1": 0.04}}}
    assert halved(assets).values() == pytest.approx(1000 + 500 / (1.041 * 1.0385 * 1.0385))


def test_a_rate_shift_moves_the_swap_curve():
    found = halved({"earned_rate": "swap", "swap_curve": {"rates": {"1": 0.04}, "risk_premiums": [0.0]}})
    found.projector = replace(found.projector, economics=found.projector.economics.shocked(1.0, rate_shift=0.01))
    assert found.values() == pytest.approx(1000 + 500 / 1.05**3)


def test_a_gmib_on_the_swap_basis_is_priced_on_the_expected_curve_less_30_basis_points():
    product = {"gmib": {"purchase_rates": 0.5, "waiting_years": 2, "last_age": 62, "certain_years": 2}}
    election = {"moneyness": [1.0], "rates": [0.1], "interest": "swap", "mortality": 0.5}
    assets = {"earned_rate": 0.0, "swap_curve": {"rates": {"1": 0.04}}}
    run = run_file(product, years=3, assets=assets, assumptions={"gmib_election": election})
    # f - RP(2 + k) + RP(k) - 0.30%
    premiums = [0.005, 0.0075, 0.0075, 0.0085, 0.009, 0.0095, 0.01, 0.011] + [0.0115] * 60
    discounts = 1 / np.cumprod([1.037 - premiums[k + 2] + premiums[k] for k in range(58)])
    annuity = 1 + discounts[0] + sum(discounts[k - 1] * 0.5**k for k in range(2, 59))
    assert Projection(run, contracts({"gmib_base": 1000.0}), US=crash(3, 0.5)).values() == pytest.approx(
        1000 + 500 * annuity - 500, rel=1e-12
    )


def test_interest_scenarios_are_paired_in_rotation(tmp_path, no_cluster):
    yields = np.array([0.02, 0.04, 0.06])
    scenario_table(UST_1y=np.repeat(yields[:, None], 48, axis=1)).to_csv(tmp_path / "rates.csv", index=False)
    scenarios = {"interest": {"path": str(tmp_path / "rates.csv")}}
    run = run_file(GMAB, years=4, assets={"earned_rate": "UST_1y"}, scenarios=scenarios)
    levels = np.linspace(0.5, 0.8, 7)
    results = tasks.run(run, tmp_path / "out", inforce=ONE, scenarios=scenario_table(US=crash(4, *levels)))
    assert values(results) == pytest.approx(1000 + 1000 * (1 - levels) / (1 + np.resize(yields, 7) / 2) ** 6)


@pytest.mark.parametrize("view", [{}, {"tax_rate": 0.35}, {"working_reserve": False}])
def test_without_borrowing_the_value_does_not_depend_on_starting_assets(view):
    usual = varied({"earned_rate": "UST_1y"}, 0.01).distribution(**view).values
    for stated in (0, 9000, {"a": 5000, "b": 100}):
        found = varied({"earned_rate": "UST_1y", "starting_assets": stated}, 0.01).distribution(**view).values
        assert np.array(list(found.values())) == pytest.approx(np.array(list(usual.values())), rel=1e-12)


def test_a_negative_general_account_grows_at_the_borrowing_rate():
    assets = {"earned_rate": 0.03, "starting_assets": 900, "borrowing": {"spread": 0.02}}
    owed = (100 * 1.03**6 + 500) * 1.03**2
    found = halved(assets).distribution()
    assert (found.values["all"], found.worst_years["all"]) == (pytest.approx(900 + owed / 1.03**4), 4)


def test_borrowing_may_be_floored_at_the_earned_rate():
    assets = {"earned_rate": 0.09, "starting_assets": 900, "borrowing": {"spread": 0.0}}
    assets["borrowing"]["at_least_reinvestment_rate"] = True
    assert halved(assets).values() == pytest.approx(1000 + 500 / 1.09**3)


def test_stated_starting_assets_are_shared_by_working_reserve():
    assets = {"earned_rate": 0.03, "borrowing": {"spread": 0.02}}
    shared = halved(assets | {"starting_assets": 3600}, GROUPS).distribution().values
    stated = halved(assets | {"starting_assets": {"a": 900, "b": 2700}}, GROUPS).distribution().values
    assert np.array(list(shared.values())) == pytest.approx(np.array(list(stated.values())))
    assert shared["a"] == pytest.approx(halved(assets | {"starting_assets": 900}).values())


def test_tax_relieves_a_claim_and_lowers_the_discount_rate():
    assert halved({"earned_rate": 0.05}).values(tax_rate=0.2) == pytest.approx(1000 + 0.8 * 500 / 1.04**3)


def test_pimr_is_shared_among_groups_and_deducted():
    found = halved({"earned_rate": 0.0}, GROUPS).distribution(working_reserve=False, pimr=40.0).values
    assert found == pytest.approx({"a": 1500 - 10, "b": 4800 - 30, "all": 6300 - 40})


def test_direct_iteration_finds_the_start_that_just_repays_what_is_borrowed():
    product = {**GMAB, "account_charge": 0.012}
    run = run_file(product, years=3, assets={"earned_rate": 0.03, "borrowing": {"spread": 0.02}})
    found = Projection(run, contracts({"gmab_base": 1.0}), US=crash(3, 2.0), **YIELDS)
    charges = 2.0 * 0.999 ** np.arange(36)
    repaid = (charges / 1.03 ** (np.arange(1, 37) / 6)).sum()
    assert found.values(working_reserve=False, direct_iteration=True) == pytest.approx(1000 - repaid, rel=1e-12)


@pytest.mark.parametrize(
    "view", [{}, {"tax_rate": 0.35}, {"working_reserve": False}, {"working_reserve": False, "direct_iteration": True}]
)
def test_on_a_level_curve_a_portfolio_is_the_same_as_one_earned_rate(view):
    simple = varied({"earned_rate": "UST_1y"}).distribution(**view).values
    found = varied({"earned_rate": "portfolio", "portfolio": PORTFOLIO}).distribution(**view).values
    for group in simple:
        assert found[group] == pytest.approx(simple[group], rel=1e-10)


def test_a_bond_that_yields_more_than_new_money_lowers_the_value(tmp_path):
    bonds = tmp_path / "bonds.csv"
    bonds.write_text(
        "bond_id,par,book_value,coupon,coupons_a_year,maturity_date,spread,default_cost\nB,400,400,0.1,1,2028-12-31,0,0"
    )
    assets = {"earned_rate": "portfolio", "starting_assets": 4400}
    found = halved(assets | {"portfolio": PORTFOLIO | {"bonds": {"path": str(bonds)}}}, GROUPS).distribution().values
    gain = 40 / AT_YIELD + 40 / AT_YIELD**2 + 440 / AT_YIELD**3 - 400
    assert found["a"] == pytest.approx(1000 + 500 / AT_YIELD**3 - gain / 4)
    assert found["all"] == pytest.approx(4000 + 2300 / AT_YIELD**3 - gain)


def test_starting_at_the_directly_iterated_amount_leaves_no_deficiency():
    assets = {"earned_rate": "portfolio", "portfolio": PORTFOLIO | {"borrowing": {"spread": 0.03}}}
    least = varied(assets, 0.01).values(working_reserve=False, direct_iteration=True)
    for scenario in (0, 5):
        found = varied(assets | {"starting_assets": float(least[scenario])}, 0.01).distribution(working_reserve=False)
        assert found.deficiencies[:, scenario].max() == pytest.approx(0, abs=1e-6)
        assert found.deficiencies[:, 5 - scenario].max() != pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    ("assets", "message"),
    [
        ({"earned_rate": "swap"}, "state the curve"),
        ({"swap_curve": {"rates": {"1": 0.04}}}, "assets.swap_curve: nothing uses it"),
        ({"earned_rate": "portfolio"}, "add the table [assets.portfolio]"),
        ({"portfolio": PORTFOLIO}, 'set earned_rate = "portfolio"'),
        ({"earned_rate": "portfolio", "portfolio": PORTFOLIO, "spread": 0.01}, "its own spreads"),
        ({"starting_assets": {"a": 1}}, "there is no amount for b"),
        ({"starting_assets": {"a": 1, "b": 1, "c": 1}}, 'there is no sub-grouping "c"'),
        ({"borrowing": {"spread": 0.01}}, "Set at_least_reinvestment_rate = true"),
        ({"earned_rate": "portfolio", "portfolio": PORTFOLIO | {"imr": {"years": 5}}}, "deducts the pre-tax IMR"),
    ],
)
def test_refusals(assets, message):
    assert message in refusal(run_file(GMAB, assets={"earned_rate": 0.03, **assets}, vm21={}), GROUPS)
