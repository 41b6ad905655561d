"""Capital on every basis: aggregation, the tax adjustment and interest rate risk.

Most runs last a year, with no interest. The fund halves in the first month, and every contract matures at 61.
"""

import itertools
import re

import numpy as np
import pytest
from support.runs import contracts, lognormal, run_file, scenario_table

from seriatim import tasks

pytestmark = pytest.mark.usefixtures("no_cluster")

HALVING = np.array([[0.5] + [1.0] * 11] * 2)
GMAB = {"maturity_age": 61, "gmab": {"term_years": 1}}
GUARANTEED = {"group": "one", "fund_a": 100_000.0, "gmab_base": 100_000.0}
STANDARD = {"standard_scenario": {"treasury_10y": 0.04}}
HELD = {"statutory_reserve": 1_100_000.0, "tax_reserve": 1_100_000.0}
CAPITAL_BASES = ("c3p2", "lr027_draft", "vm21")


@pytest.fixture
def run(tmp_path):
    folders = (tmp_path / str(number) for number in itertools.count())

    def valued(settings, *rows, scenarios=None):
        scenarios = scenario_table(US=HALVING) if scenarios is None else scenarios
        return tasks.run(settings, next(folders), inforce=contracts(*rows).fillna(0), scenarios=scenarios)

    return valued


def two_products(guaranteed, plain, years=1, **tables):
    settings = run_file(guaranteed, years=years, **tables)
    settings["products"]["plain"] = {"maturity_age": 61} | plain
    return settings


def fees(account_value, rate):
    return account_value * (1 - (1 - rate / 12) ** 12)


def test_c3p2_is_in_aggregate_unless_told_otherwise(run):
    rows = GUARANTEED, {"product": "plain", "group": "two", "fund_a": 1_000_000.0}
    together, apart = (
        run(two_products(GMAB, {"account_charge": 0.02}, c3p2=HELD | STANDARD | choice), *rows).summary
        for choice in ({}, {"in_aggregate": False})
    )
    capital = 0.65 * (50_000 - fees(500_000, 0.02))
    assert capital == pytest.approx(26_059.25, abs=0.005)
    assert (together["c3p2"]["cte_amount"], together["c3p2"]["rbc"]) == pytest.approx((1_100_000 + capital, capital))
    assert (apart["c3p2"]["cte_amount"], apart["c3p2"]["rbc"]) == pytest.approx((1_132_500, 32_500))
    assert together["c3p2"]["groups"] == apart["c3p2"]["groups"]
    assert together["ag43"]["cte_amount"] == pytest.approx(1_150_000)


OFFSETTING = [
    {"group": "one", "gmab_base": 1100.0},
    {"group": "two", "product": "plain", "fund_a": 3000.0},
    {"group": "three", "gmab_base": 1500.0, "issue_age": 55},
]
UNGROUPED = [{key: value for key, value in row.items() if key != "group"} for row in OFFSETTING]
RANDOM = scenario_table(US=lognormal(100, 60), UST_10y=0.04)
HEDGING = {"months_of_experience": 36, "error": 0.2, "effectiveness": 0.3}
DELTA = {"delta": {"indices": ["US"], "volatility": 0.2, "rate": 0.0, "trading_cost": 0.0}, "risk_free_rate": 0.0}
LAPSES = {"changes": {"lapses": {"assumptions": {"lapse": 0.01}}}}


def offsetting(c3p2=None, **tables):
    plain = {"account_charge": 0.01, "maturity_age": 100}
    capital = {"statutory_reserve": 5300.0, "tax_reserve": 5200.0} | (c3p2 or {})
    return two_products({"gmab": {"term_years": 4}}, plain, 5, assumptions={"lapse": 0.05}, c3p2=capital, **tables)


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"c3p2": {"modified_cte": True, "statutory_reserve": 5700.0}},
        {"hedging": HEDGING | DELTA},
        {"hedging": HEDGING | {"replacement": {"riders": ["gmab"], "risk_neutral_value": 700.0}}},
        {"screening": {}},
        {"reinsurance": {"t": {"share": 0.3, "products": ["p"]}}},
        {"sensitivities": LAPSES},
        {"sensitivities": LAPSES | {"worst": 0.4}},
    ],
    ids=["plain", "modified", "delta", "replacement", "screening", "reinsurance", "sensitivity", "on the worst"],
)
def test_sub_groupings_change_no_figure_that_is_taken_in_aggregate(run, tables):
    def figures(summary):
        c3p2, keys = summary["c3p2"], ("cte_amount", "standard_error", "tax_adjustment", "rbc")
        effect = summary["sensitivities"]["lapses"]["c3p2"] if "sensitivities" in tables else {}
        return [*(c3p2[key] for key in keys), c3p2.get("gross", c3p2)["cte_amount"], *effect.values()]

    grouped, ungrouped = (
        run(offsetting(**tables), *rows, scenarios=RANDOM).summary for rows in (OFFSETTING, UNGROUPED)
    )
    assert figures(grouped) == pytest.approx(figures(ungrouped), rel=1e-9)
    assert sum(group["cte_amount"] for group in grouped["c3p2"]["groups"].values()) > grouped["c3p2"]["cte_amount"] + 1


def test_the_audit_of_results_follows_the_aggregation(tmp_path):
    given = {"inforce": contracts(*OFFSETTING).fillna(0), "scenarios": RANDOM}
    c3p2 = tasks.run(offsetting(), tmp_path, **given).summary["c3p2"]
    assert [check["status"] for check in tasks.verify(tmp_path, **given)["checks"] if check["problems"]] == []
    precision = tasks.scenario_precision(tmp_path, resamples=100)["bases"]["c3p2"]
    assert (precision["cte"], precision["standard_error"]) == pytest.approx(
        (c3p2["cte_amount"], c3p2["standard_error"])
    )
    assert "C-3 Phase II, taken in aggregate" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_grids_and_estimates_follow_the_aggregation(tmp_path):
    def figures(name, rows):
        inforce, settings = contracts(*rows).fillna(0), offsetting(grid={"shocks": [-0.2, 0.0, 0.2]})
        grid = tasks.grid(settings, tmp_path / name, inforce=inforce, scenarios=RANDOM)
        points, accuracy = (grid.table(table).query("basis == 'c3p2'") for table in ("grid", "grid_accuracy"))
        estimate = tasks.estimate(tmp_path / name, inforce.assign(fund_a=0.9 * inforce.fund_a), -0.1)["c3p2"]
        assert (
            set(grid.table("grid_groups").group) == set(estimate["groups"]) == {row.get("group", "all") for row in rows}
        )
        errors = [*points.standard_error, *accuracy.leave_one_out_error, estimate["leave_one_out_error"]]
        return [*points.cte_amount, *points.ratio, estimate["estimate"], *errors]

    assert figures("grouped", OFFSETTING) == pytest.approx(figures("ungrouped", UNGROUPED), rel=1e-9)


def tax_adjustments(results):
    lines = results.table("worksheets").query("label == 'Plus tax adjustment'")
    return [results.summary[basis]["tax_adjustment"] for basis in CAPITAL_BASES[:2]] + lines.amount.tolist()


def standalone(plain, c3p2=None, **tables):
    """The guarantee has no working reserve. It costs 50,000."""
    tax = {"tax_reserve": {"share_of_excess": 1.0}}
    bases = {
        "ag43": {"standard_scenario": {"valuation_rate": 0.04}},
        "c3p2": tax | STANDARD | (c3p2 or {}),
        "lr027_draft": tax | {"after_tax": True},
        "vm21": tax | {"after_tax": True, "treasury_10y": 0.04, "tax_status": "non_qualified"},
    }
    return two_products(GMAB | {"standalone": True}, plain, **bases | tables)


SMALL = {"product": "plain", "group": "two", "fund_a": 100.0}


def test_a_small_contract_does_not_take_away_the_tax_adjustment(run):
    """The guarantee's reserve and tax reserve are 40,000, and its f is 1. The other contract's fees offset a little."""
    for rows, offset in (([GUARANTEED], 0), ([GUARANTEED, SMALL], 0.65 * fees(50, 0.01))):
        reserve = {"statutory_reserve": 40_000.0 + 100 * (len(rows) - 1)}
        c3p2 = run(standalone({"account_charge": 0.01}, reserve), *rows).summary["c3p2"]
        expected = 14_000, 6_500 - offset, 10_000 - offset / 0.65
        assert (c3p2["tax_adjustment"], c3p2["rbc"], c3p2["line_37"]) == pytest.approx(expected)


@pytest.mark.parametrize("c3p2", [{}, {"modified_cte": True}, {"statutory_reserve": 20_000.0, "modified_cte": True}])
def test_a_contract_with_no_guarantee_in_its_own_group_changes_no_capital(run, c3p2):
    def valued(*rows):
        stated = {"statutory_reserve": 20_000.0 + 100 * (len(rows) - 1)} if "statutory_reserve" in c3p2 else {}
        settings = standalone({"account_charge": 0.01, "maturity_age": 100}, c3p2 | stated | {"in_aggregate": False})
        if stated:  # there is then no AG 43 reserve to say where it is held
            settings["ag43"] = {}
            settings["lr027_draft"] |= stated | {"additional_standard_projection_amount": 0.0}
        return run(settings, *rows)

    alone, both = valued(GUARANTEED), valued(GUARANTEED, SMALL)
    assert alone.summary["c3p2"]["tax_adjustment"] > 0
    assert tax_adjustments(both) == pytest.approx(tax_adjustments(alone), rel=1e-4)
    for basis in CAPITAL_BASES:
        assert both.summary[basis]["rbc"] == pytest.approx(alone.summary[basis]["rbc"], rel=1e-4, abs=1e-6)


FIXED = {"product": "plain", "group": "one", "fund_a": 0.0, "fixed_account": 1_000_000.0}
FACTOR = {"of_fixed_account": 0.0115}


def with_fixed_account(risk, reserve=1_100_000.0, **tables):
    stated = {"statutory_reserve": reserve} | ({} if risk is None else {"interest_rate_risk": risk})
    bases = {
        "c3p2": stated | STANDARD | {"tax_reserve": 1_100_000.0},
        "lr027_draft": stated | {"additional_standard_projection_amount": 0.0},
        "vm21": stated | {"treasury_10y": 0.04, "tax_status": "non_qualified"},
    }
    return two_products(GMAB, {}, **bases | tables)


def lines(summary, bases=CAPITAL_BASES):
    return np.array([[summary[basis][key] for key in ("line_35", "line_37", "rbc")] for basis in bases])


def test_interest_rate_risk_is_added_at_a_level_rate(run):
    summary = run(with_fixed_account(FACTOR), GUARANTEED, FIXED).summary
    assert lines(summary)[:2] == pytest.approx(np.array([[11_500, 50_000, 39_975], [11_500, 12_500, 18_960]]))
    for basis in CAPITAL_BASES[:2]:
        assert summary[basis]["total_asset_requirement"] == pytest.approx(1_100_000 + summary[basis]["rbc"])


RISING = np.linspace(0.0, 0.002, 12)
LEVEL, ONE_PATH, TWO_PATHS = 0.001, RISING, np.array([RISING, RISING[::-1]])
LATE = np.vstack([np.tile(RISING, (64, 1)), RISING + 0.001])  # the first block of scenarios is all alike
TERMS = ("3m", "1y", "5y", "10y", "20y", "30y")
PORTFOLIO = {
    "earned_rate": "portfolio",
    "portfolio": {
        "reinvestment": [{"years": 1, "spread": 0.0}],
        "borrowing": {"spread": 0.0, "at_least_reinvestment_rate": True},
    },
}


@pytest.mark.parametrize(
    ("assets", "yields", "in_the_cte"),
    [
        ({"earned_rate": 0.001}, TWO_PATHS, False),
        ({"earned_rate": "swap", "swap_curve": {"rates": {1: 0.005, 10: 0.01}}}, TWO_PATHS, False),
        ({"earned_rate": "UST_1y"}, LEVEL, False),
        ({"earned_rate": "UST_1y"}, ONE_PATH, False),
        ({"earned_rate": "UST_1y"}, TWO_PATHS, True),
        ({"earned_rate": "UST_1y"}, LATE, True),
        (PORTFOLIO, LEVEL, False),
        (PORTFOLIO, TWO_PATHS, True),
    ],
)
def test_it_is_carved_out_only_when_earned_rates_differ_by_scenario(run, assets, yields, in_the_cte):
    scenarios = scenario_table(US=HALVING[0], **{f"UST_{term}": yields for term in TERMS})
    with_risk, without = (
        lines(run(with_fixed_account(risk, assets=assets), GUARANTEED, FIXED, scenarios=scenarios).summary)
        for risk in (1000.0, 0.0)
    )
    expected = [[1000, -1000, 0] if in_the_cte else [1000, 0, 1000 * (1 - tax)] for tax in (0.35, 0.21, 0.21)]
    assert with_risk - without == pytest.approx(np.array(expected), abs=1e-6)


def test_a_redundant_reserve_does_not_absorb_it_in_the_scaled_formulas(run):
    summary = run(with_fixed_account(FACTOR, reserve=1_300_000.0), GUARANTEED, FIXED).summary
    assert lines(summary, CAPITAL_BASES[1:]) == pytest.approx(np.array([[11_500, 0, 0.79 * 11_500]] * 2), abs=1e-6)


def test_it_is_added_gross_of_reinsurance_on_the_gross_fixed_account(run):
    settings = with_fixed_account(FACTOR, reserve=550_000.0, reinsurance={"t": {"share": 0.5}})
    for basis in CAPITAL_BASES[:2]:
        settings[basis] |= {"gross": HELD} if basis == "c3p2" else {"gross": {"statutory_reserve": 1_100_000.0}}
    settings["c3p2"]["tax_reserve"] = 550_000.0
    summary = run(settings, GUARANTEED, FIXED).summary
    gross = {basis: summary[basis]["gross"] for basis in CAPITAL_BASES}
    assert lines(gross)[:2] == pytest.approx(np.array([[11_500, 50_000, 39_975], [11_500, 12_500, 18_960]]))
    assert lines(summary)[:2] == pytest.approx(lines(gross)[:2] / 2)
    assert (summary["vm21"]["line_35"], gross["vm21"]["line_35"]) == pytest.approx((5750, 11_500))


@pytest.mark.parametrize(
    ("earned_rate", "yields", "by_check", "by_run"),
    [(0.0, LEVEL, 2, 2), ("UST_1y", LEVEL, 0, 2), ("UST_1y", TWO_PATHS, 0, 0)],
)
def test_capital_that_leaves_it_out_says_so(run, earned_rate, yields, by_check, by_run):
    settings = with_fixed_account(None, assets={"earned_rate": earned_rate})
    scenarios = scenario_table(US=HALVING, UST_1y=yields)
    checked = tasks.check(settings, inforce=contracts(GUARANTEED, FIXED).fillna(0), scenarios=scenarios)
    summary = run(settings, GUARANTEED, FIXED, scenarios=scenarios).summary
    counts = [
        sum("leaves out the interest rate risk" in text for text in said["warnings"]) for said in (checked, summary)
    ]
    assert counts == [by_check, by_run]
    assert summary["c3p2"]["rbc"] is None


def test_a_tax_reserve_above_the_statutory_reserve_is_noticed_on_every_basis():
    stated = {"statutory_reserve": 1000.0, "tax_reserve": 1001.0}
    settings = run_file(years=1, **dict.fromkeys(CAPITAL_BASES, stated))
    warnings = tasks.check(settings, inforce=contracts(), scenarios=scenario_table(US=HALVING))["warnings"]
    assert tuple(text.split(".")[0] for text in warnings if "above the statutory reserve" in text) == CAPITAL_BASES


def doubted_keys(**tables):
    warnings = tasks.check(run_file(years=1, **tables), inforce=contracts(), scenarios=scenario_table(US=HALVING))[
        "warnings"
    ]
    keys = (re.match(r"(\w+\.[\w.]+)[,:] .*(in dollars|as dollars|%, write)", text) for text in warnings)
    return [key[1] for key in keys if key]


@pytest.mark.parametrize("basis", CAPITAL_BASES)
@pytest.mark.parametrize(
    ("stated", "keys"),
    [
        ({"statutory_reserve": 1.02, "tax_reserve": 1.01}, ["statutory_reserve", "tax_reserve"]),
        ({"smoothing": {"prior_amount": 1050.0, "prior_base": 1.0}}, ["smoothing"]),
        ({"interest_rate_risk": 0.0115}, ["interest_rate_risk"]),
        ({"interest_rate_risk": {"of_fixed_account": 0.77}}, ["interest_rate_risk.of_fixed_account"]),
        ({"statutory_reserve": 1020, "tax_reserve": 1010, "interest_rate_risk": {"of_fixed_account": 0.0077}}, []),
    ],
)
def test_an_amount_in_the_wrong_unit_is_doubted(basis, stated, keys):
    assert doubted_keys(**{basis: stated}) == [f"{basis}.{key}" for key in keys]


def test_reserves_are_compared_with_the_cash_value_on_their_own_side_of_a_treaty():
    stated = {"statutory_reserve": 110.0, "gross": {"statutory_reserve": 110.0}}
    assert doubted_keys(c3p2=stated, reinsurance={"t": {"share": 0.9}}) == ["c3p2.gross.statutory_reserve"]


def test_last_years_requirement_is_doubted_when_it_is_far_below_the_cash_value():
    smoothing = {"smoothing": {"prior_amount": 1.05, "prior_base": 1000.0}}
    assert doubted_keys(c3p2=smoothing, lr027_draft=smoothing) == ["c3p2.smoothing"]
