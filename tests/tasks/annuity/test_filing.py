"""Whole runs, from scenarios to the Aggregate Reserve and capital."""

import itertools
import math
import tomllib
from statistics import NormalDist

import numpy as np
import pytest
from support.runs import MIXED, contracts, run_file, scenario_table, values

from seriatim import tasks
from seriatim.engine.core.errors import InputError

pytestmark = pytest.mark.usefixtures("no_cluster")

DISCOUNT_RATE = 1.02**2 - 1 + 0.005
ACCUMULATION = 0.65 * DISCOUNT_RATE
BASES = ("ag43", "c3p2", "lr027_draft")


@pytest.fixture
def run(tmp_path):
    folders = (tmp_path / str(number) for number in itertools.count())
    return lambda settings, **given: tasks.run(settings, next(folders), **given)


def mixed(**tables):
    settings = tomllib.loads((MIXED / "run.toml").read_text())
    settings["assumptions"]["revenue_sharing"] = {"guaranteed": 0.001, "not_guaranteed": 0.006}
    return settings | tables


@pytest.fixture
def in_mixed(monkeypatch):
    monkeypatch.chdir(MIXED)


def test_bare_tables_run_and_say_what_they_need(run):
    results = run(
        run_file(years=1, c3p2={}, lr027_draft={}), inforce=contracts(), scenarios=scenario_table(US=np.ones((2, 12)))
    )
    summary, notes = results.summary, results.table("worksheets").set_index("label").note
    assert [summary[basis]["cte_amount"] for basis in BASES] == pytest.approx([1000] * 3)
    assert summary["ag43"]["aggregate_reserve"] is summary["ag43"]["groups"]["all"]["aggregate_reserve"] is None
    assert (
        summary["c3p2"]["standard_scenario_amount"] is summary["c3p2"]["rbc"] is summary["lr027_draft"]["rbc"] is None
    )
    assert notes["Aggregate Reserve"] == "needs [ag43.standard_scenario] valuation_rate"
    assert all(
        key in notes["Step 9. Line 37, market risk"] for key in ("treasury_10y", "statutory_reserve", "tax_reserve")
    )


@pytest.mark.usefixtures("in_mixed")
def test_without_tax_every_basis_has_ag43s_scenario_values(run):
    results = run(mixed(c3p2={"tax_rate": 0.0, "cap_revenue_sharing": True}, lr027_draft={}))
    for group in results.table("scenarios").group.unique():
        assert values(results, "c3p2", group).tolist() == values(results, "ag43", group).tolist()
        assert values(results, "lr027_draft", group).tolist() == values(results, "ag43", group).tolist()
    uncapped = values(run(mixed(c3p2={"tax_rate": 0.0})), "c3p2")
    assert (uncapped <= values(results)).all()
    assert (uncapped < values(results)).any()


@pytest.mark.usefixtures("in_mixed")
def test_the_draft_takes_ag43s_assumptions_and_c3p2_its_own(run):
    own = {"assumptions": {"lapse": 0.0}}
    results = run(mixed(ag43=own, c3p2={"tax_rate": 0.0}, lr027_draft={}))
    assert values(results, "lr027_draft").tolist() == values(results).tolist() != values(results, "c3p2").tolist()


def crashing():
    """Two years of a GMAB with no charges, deaths or interest, in ten scenarios that lose 0% to 90% at once."""
    growth = np.ones((10, 24))
    growth[:, 0] = 1 - np.arange(10) / 10
    return scenario_table(US=growth, UST_1y=0.02, UST_5y=0.03, UST_10y=0.04)


def gmab_run(**tables):
    standard = {"mortality": 0.0, "annuity_mortality": 0.0}
    usual = {
        "ag43": {"standard_scenario": standard | {"valuation_rate": 0.04}},
        "c3p2": {"standard_scenario": standard, "tax_reserve": {"share_of_excess": 1.0}},
        "lr027_draft": {},
    }
    merged = {name: usual.get(name, {}) | tables.get(name, {}) for name in usual | tables}
    return run_file({"gmab": {"term_years": 2}}, years=2, **merged)


def ag43_shortfall(base, margins=1.0, claims=1.0):
    """A GMAB of `base` on 1,000, at least 20% in the money. The account is 865 for a year, and then earns 4%."""
    return claims * (base - 865 * 1.04) / 1.04**2 - margins * 865 * 0.004 * (1 / 1.04 + 1 / 1.04**2)


def c3p2_shortfall(base, margins=1.0, claims=1.0):
    v = 1 / (1 + ACCUMULATION)
    return 0.65 * (claims * (base - 824) * v**2 - margins * 800 * 0.003 * (v + v**2))


def test_the_excess_goes_to_sub_groupings_and_then_to_contracts(run):
    """Group b holds only a fixed account, whose margin is 0.2% + 0.2% + 0.4%."""
    rows = [{"group": "a", "gmab_base": 1200}, {"group": "b", "gmab_base": 1500, "fund_a": 0, "fixed_account": 1000}]
    inforce = contracts(*rows, {"group": "a", "gmab_base": 1400}).fillna(0)
    results = run(gmab_run(), inforce=inforce, scenarios=crashing())
    margins = [ag43_shortfall(1200), 500 / 1.04**2 - 8 * (1 / 1.04 + 1 / 1.04**2), ag43_shortfall(1400)]
    ctes = {"a": 2000 + 2600 - 2 * 200, "b": 1500}
    excess = {"a": ctes["a"] - 2000 - margins[0] - margins[2], "b": ctes["b"] - 1000 - margins[1]}
    expected = [
        1000 + margins[0] + excess["a"] * margins[0] / (margins[0] + margins[2]),
        ctes["b"],
        1000 + margins[2] + excess["a"] * margins[2] / (margins[0] + margins[2]),
    ]
    ag43, found = results.summary["ag43"], results.table("contracts")
    assert found.ag43_reserve.tolist() == pytest.approx(expected)
    assert ag43["aggregate_reserve"] == pytest.approx(5700) == found.ag43_reserve.sum()
    assert ag43["standard_scenario_amount"] == pytest.approx(3000 + sum(margins))
    assert {name: group["aggregate_reserve"] for name, group in ag43["groups"].items()} == pytest.approx(ctes)
    assert ag43["general_account_minimum"] == pytest.approx(5700 - 2000)


def test_capital_rests_on_this_runs_reserve_unless_one_is_stated(run):
    given = {"inforce": contracts({"gmab_base": 1200}), "scenarios": crashing()}
    summary = run(gmab_run(), **given).summary
    # The worst three scenarios need 900, 1,000 and 1,100 beside the account. Nobody leaves, so f is 0.
    assert summary["c3p2"]["statutory_reserve"] == summary["ag43"]["aggregate_reserve"] == pytest.approx(2000)
    assert summary["c3p2"]["total_asset_requirement"] == pytest.approx(1000 + 0.65 * 1100)
    assert summary["c3p2"]["standard_scenario_amount"] == pytest.approx(1000 + c3p2_shortfall(1200))
    assert [summary["c3p2"]["rbc"], summary["lr027_draft"]["rbc"]] == pytest.approx([0, 0.25 * 0.79 * 100])

    stated = {"statutory_reserve": 1500.0, "page": {"unqualified_opinion": False, "other": {"low_risk": 1000.0}}}
    results = run(
        gmab_run(
            c3p2=stated | {"tax_reserve": 1600.0}, lr027_draft=stated | {"after_tax": True, "tax_reserve": 1000.0}
        ),
        **given,
    )
    summary = results.summary
    assert [summary["c3p2"]["rbc"], summary["c3p2"]["line_37"]] == pytest.approx([215, 215 / 0.65])
    assert summary["lr027_draft"]["rbc"] == pytest.approx(0.25 * (1000 + 0.79 * 1100 - 1500))
    assert summary["lr027_draft"]["line_36"] == pytest.approx(11.5)
    assert any("above the statutory reserve" in warning for warning in summary["warnings"])


def test_the_drafts_add_on_is_the_standard_scenarios_excess(run):
    rising = scenario_table(US=np.full((2, 24), 1.02))
    summary = run(gmab_run(), inforce=contracts({"gmab_base": 1200}), scenarios=rising).summary["lr027_draft"]
    assert summary["additional_standard_projection_amount"] == pytest.approx(ag43_shortfall(1200))
    assert summary["total_asset_requirement"] == pytest.approx(1000 + ag43_shortfall(1200))


def test_the_modified_cte_counts_no_gain_over_the_reserve(run):
    given = {"inforce": contracts({"gmab_base": 1200}), "scenarios": crashing()}
    c3p2 = {"tax_rate": 0.0, "cte_level": 0.7, "modified_cte": True}
    assert run(gmab_run(c3p2=c3p2), **given).summary["c3p2"]["cte_amount"] == pytest.approx((2000 + 2000 + 2100) / 3)
    with pytest.raises(InputError, match=r"State c3p2\.statutory_reserve"):
        run(gmab_run(c3p2=c3p2) | {"ag43": {}}, **given)


def standard_amounts(summary):
    return [summary[basis]["standard_scenario_amount"] for basis in ("ag43", "c3p2")]


def premiums(yearly, rate):
    return yearly * (1 / (1 + rate) + 1 / (1 + rate) ** 2)


RIDER_TREATY = {"share": 0.5, "riders": ["gmab"], "premium": {"of_base": 0.01}}
TREATIES = {
    "quota share": ({"share": 0.4}, [0.6 * (1000 + ag43_shortfall(1200)), 0.6 * (1000 + c3p2_shortfall(1200))]),
    "riders": (
        RIDER_TREATY,
        [
            1000 + ag43_shortfall(1200, claims=0.5) + premiums(6, 0.04),
            1000 + c3p2_shortfall(1200, claims=0.5) + 0.65 * premiums(6, ACCUMULATION),
        ],
    ),
    "limited": (
        RIDER_TREATY | {"contract_limit": 50.0},
        [
            1000 + ag43_shortfall(1150) + premiums(6, 0.04),
            1000 + c3p2_shortfall(1150) + 0.65 * premiums(6, ACCUMULATION),
        ],
    ),
    "aggregate": (
        RIDER_TREATY | {"annual_cap": 50.0},
        [
            1000 + ag43_shortfall(1200) - 50 / 1.04**2 + premiums(6, 0.04),
            1000 + c3p2_shortfall(1200) - 50 / (1 + ACCUMULATION) ** 2 + premiums(6, ACCUMULATION),
        ],
    ),
}


@pytest.mark.parametrize("name", TREATIES)
def test_reinsurance_ceded_is_reported_net_and_gross(run, name):
    treaty, net = TREATIES[name]
    given = {"inforce": contracts({"gmab_base": 1200}), "scenarios": crashing()}
    results, direct = run(gmab_run(reinsurance={"t": treaty}), **given), run(gmab_run(), **given).summary
    assert standard_amounts(results.summary) == pytest.approx(net)
    row_b = 1000 + c3p2_shortfall(1200) if name == "aggregate" else net[1]
    assert results.summary["c3p2"]["seriatim_standard_scenario_amount"] == pytest.approx(row_b)
    for basis in BASES:
        assert results.summary[basis]["gross"] == direct[basis]
    found = results.table("contracts")
    assert found.ag43_reserve[0] == pytest.approx(results.summary["ag43"]["aggregate_reserve"])
    assert found.ag43_gross_reserve[0] == pytest.approx(2000)


@pytest.mark.parametrize("name", TREATIES)
def test_a_reinsurer_holds_what_the_treaty_takes_off_the_direct_writer(run, name):
    treaty, net = TREATIES[name]
    settings = gmab_run(reinsurance={"t": treaty | {"direction": "assumed"}})
    summary = run(settings, inforce=contracts({"gmab_base": 1200}), scenarios=crashing()).summary
    whole = np.array([1000 + ag43_shortfall(1200), 1000 + c3p2_shortfall(1200)])
    assert standard_amounts(summary) == pytest.approx(whole - net)
    assert "gross" not in summary["ag43"]


def test_an_aggregate_cap_binds_on_all_chunks_together(run, monkeypatch):
    inforce = contracts(
        *({"gmab_base": base, "group": group} for base, group in zip((1200, 1300, 1400), "aba", strict=True))
    )
    settings = gmab_run(reinsurance={"t": RIDER_TREATY | {"annual_cap": 400.0}})
    monkeypatch.setattr("seriatim.tasks.plan.CHUNK_CONTRACTS", 1)
    found = run(settings, inforce=inforce, scenarios=crashing()).table("contracts")
    shortfalls = np.array([ag43_shortfall(base) for base in (1200, 1300, 1400)])
    value = 400 / 1.04**2 - premiums(19.5, 0.04)
    assert found.ag43_credit.tolist() == pytest.approx(value * shortfalls / shortfalls.sum())


def put(spot, years, rate, volatility):
    spread = volatility * math.sqrt(years)
    d = math.log(spot * (1 + rate) ** years) / spread + spread / 2
    return NormalDist().cdf(spread - d) / (1 + rate) ** years - spot * NormalDist().cdf(-d)


def test_approved_hedges_are_sold_after_a_year_or_run_to_expiry(run):
    cost = 500 * put(1, 3, DISCOUNT_RATE, 0.25)
    common = {"index": "US", "strike": 1.0, "approved": True}
    held = {
        "long": common
        | {"kind": "put", "notional": 500.0, "months": 36, "implied_volatility": 0.2, "statement_value": cost},
        "short": common
        | {"kind": "put", "notional": 100.0, "months": 6, "implied_volatility": 0.2, "statement_value": 5.0},
        "future": common | {"kind": "short_future", "notional": 200.0, "months": 3},
        "other": common | {"kind": "short_future", "notional": 900.0, "months": 3, "approved": False},
    }
    settings = gmab_run(hedging={"held": held, "risk_free_rate": 0.03})
    summary = run(settings, inforce=contracts({"gmab_base": 1200}), scenarios=crashing()).summary
    ag43 = 500 * put(0.865, 2, 1.015**2 - 1, 0.2) / 1.01**2 - cost + 13.5 / 1.01 - 5 + 27 / 1.01**0.5
    v = 1 / (1 + ACCUMULATION)
    c3p2 = (0.65 * 500 * put(0.8, 2, DISCOUNT_RATE, 0.25) + 0.35 * cost) * v - cost
    c3p2 += (0.65 * 20 + 0.35 * 5) * v**0.5 - 5 + 0.65 * 40 * v**0.25
    expected = [1000 + ag43_shortfall(1200) - ag43, 1000 + c3p2_shortfall(1200) - c3p2]
    assert standard_amounts(summary) == pytest.approx(expected)
    assert summary["c3p2"]["seriatim_standard_scenario_amount"] == pytest.approx(1000 + c3p2_shortfall(1200))


def test_a_hedge_lowers_only_its_sub_grouping_and_never_below_the_cash_value(run):
    held = {"kind": "short_future", "index": "US", "notional": 9000.0, "strike": 1.0, "months": 3}
    settings = gmab_run(hedging={"held": {"h": held | {"approved": True, "group": "b"}}})
    inforce = contracts({"gmab_base": 1200, "group": "a"}, {"gmab_base": 1200, "group": "b"})
    found = run(settings, inforce=inforce, scenarios=crashing()).table("contracts")
    assert found.ag43_standard_scenario_reserve.tolist() == pytest.approx([1000 + ag43_shortfall(1200), 1000])


def test_an_unknown_index_is_equity_with_a_warning(run):
    settings = gmab_run() | {"funds": {"a": {"mix": {"OWN": 1.0}}}}
    summary = run(
        settings, inforce=contracts({"gmab_base": 1200}), scenarios=scenario_table(OWN=np.ones((2, 24)))
    ).summary
    assert summary["ag43"]["standard_scenario_amount"] == pytest.approx(1000 + ag43_shortfall(1200))
    assert any("class of OWN" in warning for warning in summary["warnings"])


@pytest.mark.usefixtures("in_mixed")
def test_worksheets_are_complete_and_short_enough_to_print(run):
    capital = {"tax_reserve": {"share_of_excess": 0.9}, "interest_rate_risk": {"of_fixed_account": 0.0115}}
    tables = {
        "ag43": {"standard_scenario": {"valuation_rate": 0.04}},
        "c3p2": capital | {"standard_scenario": {"treasury_10y": 0.04}},
        "lr027_draft": capital | {"non_admitted_tax_asset": 100.0, "page": {"unqualified_opinion": True}},
        "reinsurance": {"t": {"share": 0.3}},
    }
    results = run(mixed(**tables))
    lines, ag43 = results.table("worksheets"), results.summary["ag43"]
    assert set(lines.label[lines.amount.isna()]) <= {"Standard error of the CTE Amount"}
    assert lines.label.str.len().max() < 55
    by_group = results.table("contracts").groupby("group").ag43_reserve.sum().to_dict()
    assert by_group == pytest.approx({name: group["aggregate_reserve"] for name, group in ag43["groups"].items()})
    assert sum(by_group.values()) == pytest.approx(max(ag43["cte_amount"], ag43["standard_scenario_amount"]))
