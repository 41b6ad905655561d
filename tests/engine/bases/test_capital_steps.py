"""Every step of both capital calculations, on numbers small enough to follow."""

import numpy as np
import pytest
from pydantic import ValidationError

from seriatim.engine.bases.c3p2.basis import C3p2
from seriatim.engine.bases.c3p2.capital import nine_steps
from seriatim.engine.bases.c3p2.standard_scenario import StandardScenarioAmounts, standard_scenario_amounts
from seriatim.engine.bases.capital import share_released
from seriatim.engine.bases.capital_basis import CapitalPosition
from seriatim.engine.bases.interest_rate_risk import InterestRateRisk
from seriatim.engine.bases.lr027_draft.basis import Lr027Draft
from seriatim.engine.bases.lr027_draft.capital import five_steps
from seriatim.engine.bases.lr027_page import Lr027Page, fill_page
from seriatim.engine.bases.standard_scenario.results import ContractAmounts, StandardResults, YearlyTotals
from seriatim.engine.bases.worksheet import MISSING, WorksheetBuilder
from seriatim.engine.core.distribution import CteAmount, Distribution


def tail_of(worst, in_force=(0.7, 0.5)):
    """Of twenty scenarios, the two in the tail have the values `worst`."""
    values, left = np.array([*worst, *[900.0] * 18]), np.array([*in_force, *[1.0] * 18])
    return CteAmount(
        0.9, ((1.0, Distribution(np.arange(20), None, {"all": values}, {}, {"all": 900.0}, {"all": left})),)
    )


def position(settings, reserve=1000.0, net=True):
    in_the_cte = InterestRateRisk(settings.interest_rate_risk, fixed_account=200.0, modelled_share=1.0)
    return CapitalPosition(settings, net, reserve, 900.0, 900.0, in_the_cte)


def amounts(sheet):
    return {line.label: line.amount for line in sheet.lines}


def numbered(sheet):
    return [line.amount for line in sheet.lines if line.label.startswith("Step")]


def c3p2(standard, reserve=1000.0, **settings):
    sheet, settings = WorksheetBuilder(), C3p2(**{"tax_reserve": 950.0, "interest_rate_risk": 20.0} | settings)
    found = nine_steps(
        tail_of([1300, 1100]), StandardScenarioAmounts(standard, 0, 0.8), position(settings, reserve), sheet
    )
    return found, sheet


def test_nine_steps_when_the_scenarios_govern():
    found, sheet = c3p2(1100, smoothing={"prior_amount": 1000.0, "prior_base": 800.0})
    first = 1200 + 0.35 * 0.4 * 50
    smoothed = (0.4 * 1000 / 800 + 0.6 * 1194 / 900) * 900
    assert (first, smoothed) == pytest.approx((1207, 1166.4))
    expected = [1207, 1194, 1100 + 0.35 * 0.8 * 50, 1194, 1166.4, 1179.4, 179.4, 276, 20, 256]
    assert numbered(sheet) == pytest.approx(expected)
    assert [found[key] for key in ("total_asset_requirement", "rbc", "line_37")] == pytest.approx([1179.4, 179.4, 256])


def test_nine_steps_when_the_standard_scenario_governs():
    found, sheet = c3p2(1233, interest_rate_risk={"of_fixed_account": 0.1})
    assert numbered(sheet) == pytest.approx([1207, 1194, 1247, 1247, 1247, 1260, 260, 400, 20, 380])
    assert found["standard_scenario_amount"] == 1233


@pytest.mark.parametrize(("reserve", "expected"), [(1200.5, [6.5, 10, 10, 0]), (1300, [0, 0, 0, 0])])
def test_neither_line_is_negative(reserve, expected):
    assert numbered(c3p2(1100, reserve)[1])[6:] == pytest.approx(expected)


@pytest.mark.parametrize(("tax_reserve", "adjustment"), [(850.0, 0), ({"share_of_excess": 0.9}, 0.35 * 0.4 * 90)])
def test_tax_adjustment(tax_reserve, adjustment):
    assert c3p2(1100, tax_reserve=tax_reserve)[0]["tax_adjustment"] == pytest.approx(adjustment)


def test_a_missing_input_is_named_on_every_line_that_lacks_it():
    _, sheet = c3p2(1100, tax_reserve=None, interest_rate_risk=None)
    assert numbered(sheet) == [None] * 10
    assert sheet.lines[-1].note == "needs [c3p2] tax_reserve, interest_rate_risk"


def test_f_weighs_each_sub_groupings_own_tail():
    values = {"a": np.array([5.0, 1, 3, 0]), "b": np.array([0.0, 9, 1, 4]), "all": np.zeros(4)}
    left = {"a": np.array([0.2, 1, 0.8, 1]), "b": np.array([1, 0.6, 1, 0.9]), "all": np.ones(4)}
    found = Distribution(np.arange(4), None, values, {}, {"a": 0.0, "b": 2.0, "all": 2.0}, left)
    # A tail of 1.5 scenarios counts its second by half.
    tail, left_in_a, left_in_b = CteAmount(0.625, ((1.0, found),)), (0.2 + 0.4) / 1.5, (0.6 + 0.45) / 1.5
    assert share_released(tail, {"a": 30.0, "b": 10.0}) == pytest.approx(1 - (3 * left_in_a + left_in_b) / 4)
    # With no reserves the CTEs above cash values serve: 13/3 and 16/3.
    assert share_released(tail, {}) == pytest.approx(1 - (13 * left_in_a + 16 * left_in_b) / 29)


def test_f_is_blended_as_the_cte_is():
    hedged, unhedged = tail_of([1000, 950], (0.9, 0.7)), tail_of([1300, 1100], (0.3, 0.1))
    tail = CteAmount(0.9, ((0.25, hedged.distribution), (0.75, unhedged.distribution)))
    assert share_released(tail, {}) == pytest.approx(0.25 * 0.2 + 0.75 * 0.8)


def test_the_standard_scenarios_f_is_at_its_own_worst_year():
    years = YearlyTotals(net_revenue=np.array([0.0, 10, -40, 5]), in_force=np.array([10.0, 8, 6, 4]), treaties=None)
    amounts = {"basic_adjusted_reserve": np.array([400.0, 500]), "shortfall": np.array([45.0, 0])}
    results = StandardResults(ContractAmounts(**dict.fromkeys(ContractAmounts._fields) | amounts), years)
    assert standard_scenario_amounts(results, [], WorksheetBuilder()) == StandardScenarioAmounts(930, 945, 0.4)


def draft(add_on=40.0, reserve=1000.0, **settings):
    sheet, settings = WorksheetBuilder(), Lr027Draft(**{"interest_rate_risk": 5.0} | settings)
    pre_tax = tail_of([1500, 1220])
    tail = tail_of([1300, 1100]) if settings.after_tax else pre_tax
    return five_steps(tail, pre_tax, add_on, position(settings, reserve), settings, sheet), sheet


@pytest.mark.parametrize(("non_admitted", "offset"), [(50.0, 10.5), (4.0, 4)])
def test_five_steps_before_tax_with_the_deferred_tax_asset_cap(non_admitted, offset):
    found, sheet = draft(tax_reserve=950.0, non_admitted_tax_asset=non_admitted)
    capital = 0.25 * ((1360 + 40 - 1000) * 0.79 - offset)
    market = capital / 0.79 - 5
    assert numbered(sheet) == pytest.approx([1000 + capital, capital, capital / 0.79, 5, market, market])
    assert [found["total_asset_requirement"], found["rbc"]] == pytest.approx([1000 + capital, capital])


def test_the_draft_smooths_market_risk_alone():
    found, sheet = draft(smoothing={"prior_amount": 40.0, "prior_base": 800.0})
    assert numbered(sheet) == pytest.approx([1079, 79, 100, 5, 95, (0.4 * 0.05 + 0.6 * 95 / 900) * 900])
    assert found["rbc"] == pytest.approx((5 + 75) * 0.79)


def test_five_steps_after_tax_with_the_pre_tax_figures_disclosed():
    found, sheet = draft(after_tax=True, tax_reserve=950.0, non_admitted_tax_asset=4.0)
    assert found["rbc"] == pytest.approx(0.25 * (1200 + 0.21 * 0.4 * 50 + 40 * 0.79 - 1000))
    assert amounts(sheet)["  its risk-based capital"] == pytest.approx(78)


def test_the_drafts_capital_is_floored_but_its_requirement_is_not():
    found, _ = draft(reserve=1500.0)
    assert [found["total_asset_requirement"], found["rbc"], found["line_37"]] == pytest.approx([1480.25, 0, 0])


def test_a_tax_reserve_without_the_asset_is_not_passed_over():
    _, sheet = draft(tax_reserve=950.0)
    assert sheet.lines[-1].amount is None
    assert "non_admitted_tax_asset" in sheet.lines[-1].note


PAGE = {
    "unqualified_opinion": True,
    "medium_risk_factor": 0.03,
    "high_risk_factor": 0.06,
    "tested": {"low_risk": 1e4, "medium_risk": 1e3, "high_risk": 2e3, "other_high_risk": 7.0, "synthetic_gics": 16.0},
    "other": {
        "low_risk": 2e4,
        "medium_risk": 300.0,
        "high_risk": 100.0,
        "synthetic_gics": 6.0,
        "callable_excess": 13.0,
    },
}
PAGE["tested"]["callable_excess"] = 26.0


@pytest.mark.parametrize(("line_33", "line_34"), [(0.0, 400), (50.0, 230), (10.0, 200), (500.0, 680)])
def test_the_page_and_the_rule_for_line_34(line_33, line_34):
    summary, sheet = fill_page(Lr027Page(**PAGE, cash_flow_testing=line_33), "c3p2", 0.35, 9, 100)
    expected = [77, 20, 80, 7, 87, 16, 20, 200, 154, 6, 4, 6, 10, 400, line_33, line_34, 9, line_34 + 9, 100]
    assert [line.amount for line in sheet.lines] == pytest.approx(expected)
    assert summary["line_36"] == pytest.approx(line_34 + 9)


def test_a_qualified_opinion_earns_no_credit():
    summary, _ = fill_page(Lr027Page(**PAGE | {"unqualified_opinion": False}), "c3p2", 0.35, MISSING, MISSING)
    assert summary["line_17"] == pytest.approx(115 + 30 + 120 + 7 + 16)
    assert summary["line_36"] is None


def test_a_factor_that_the_instructions_do_not_give_must_be_stated():
    with pytest.raises(ValidationError, match="no high_risk_factor"):
        Lr027Page(**PAGE | {"high_risk_factor": None})
