"""What economics requires of every basis, whatever its formulas: pairs of runs that must give the same figures."""

import copy
import datetime

import numpy as np
import pandas as pd
import pytest
from support import generated
from support.generated import valued
from support.reference import annuity_of
from support.reference_books import Books, projected
from support.reference_terms import RIDERS
from support.runs import VALUATION_DATE, contracts, lognormal, run_file, scenario_table, values

from seriatim import tasks

YEARS, EARNED = 10, 0.03
CAPITAL = {"tax_reserve": {"share_of_excess": 0.9}, "interest_rate_risk": {"of_fixed_account": 0.01}}
BASES = {
    "ag43": {"standard_scenario": {"valuation_rate": 0.04, "treasury_1y": 0.03, "treasury_5y": 0.03}},
    "c3p2": CAPITAL | {"standard_scenario": {"treasury_10y": 0.04}},
    "lr027_draft": CAPITAL | {"after_tax": True},
    "vm21": CAPITAL | {"after_tax": True, "treasury_10y": 0.04, "tax_status": "qualified", "cohorts": {"every": 4}},
}
FILED = {"ag43": "aggregate_reserve", "c3p2": "rbc", "lr027_draft": "rbc", "vm21": "rbc"}
DEFERRED = {"maturity_age": 74, "account_charge": 0.015, "credited_rate": 0.02, "surrender_charges": [0.06, 0.05, 0.04]}
PRODUCTS = {
    "death": DEFERRED | {"gmdb": {"charge": 0.003, "rollup": 0.04}, "gmab": {"charge": 0.005, "term_years": 8}},
    "income": DEFERRED | {"gmib": {"charge": 0.005, "rollup": 0.04, "waiting_years": 5, "purchase_rates": 0.06}},
    "withdrawal": DEFERRED | {"gmwb": {"charge": 0.008, "rate": 0.13, "start_age": 67, "earliest_age": 62}},
}
ASSUMPTIONS = {
    "mortality": 0.02,
    "lapse": {"rates": [0.12]},
    "withdrawal_rate": 0.04,
    "expenses": {"per_contract": 80},
    "gmib_election": {"moneyness": [1.0], "rates": [0.03], "last_chance": 0.3, "interest": 0.04},
}
HOLDER = {"issue_date": datetime.date(2024, 5, 20), "issue_age": 63, "fund_a": 90_000.0, "fixed_account": 10_000.0}
HOLDER |= {"withdrawals_started": False}
ROWS = [
    HOLDER | {"product": "death", "group": "closed", "gmdb_base": 130_000.0, "gmab_base": 115_000.0},
    HOLDER | {"product": "income", "group": "open", "gmib_base": 105_000.0, "sex": "F"},
    HOLDER | {"product": "withdrawal", "group": "open", "gmwb_base": 140_000.0, "gmwb_balance": 140_000.0},
]
MARKETS = scenario_table(US=lognormal(20, 12 * YEARS, drift=0.04))


def settings(products=PRODUCTS, **tables):
    run = run_file(years=YEARS, assumptions=ASSUMPTIONS, products=products, assets={"earned_rate": EARNED})
    return copy.deepcopy(run | BASES | tables)


@pytest.fixture(scope="module")
def value(tmp_path_factory):
    def run(run, rows=ROWS, scenarios=MARKETS):
        return valued(run, tmp_path_factory.mktemp("results"), contracts(*rows), scenarios)

    return run


@pytest.fixture(scope="module")
def plain(value):
    return value(settings())


def figures(summary):
    """Every amount of every basis, by its path in the summary."""

    def flattened(path, entry):
        if not isinstance(entry, dict):
            return {path: entry} if isinstance(entry, int | float) else {}
        return {name: amount for key in entry for name, amount in flattened(f"{path}.{key}", entry[key]).items()}

    assert all(summary[basis][key] is not None for basis, key in FILED.items())
    return {name: amount for basis in BASES for name, amount in flattened(basis, summary[basis]).items()}


def same(expected, cents=0.01):
    return pytest.approx(expected, rel=1e-9, abs=cents / 100)


def test_the_block_has_floors_that_bind_in_some_scenarios_and_figures_above_them(plain):
    for group, totals in plain.summary["ag43"]["groups"].items():
        for basis in ("ag43", "vm21"):
            floored = np.isclose(values(plain, basis, group), totals["cash_surrender_value"])
            assert 0 < floored.sum() < 14
    amounts = figures(plain.summary)
    assert min(amounts[f"{basis}.rbc"] for basis in ("c3p2", "lr027_draft", "vm21")) > 100
    assert min(amounts["c3p2.tax_adjustment"], amounts["vm21.additional_standard_projection_amount"]) > 100


def test_terms_with_no_effect_change_no_figure(value, plain):
    run = settings()
    run["funds"]["unused"] = {"mix": {"US": 1.0}, "expense": 0.02}
    run["assumptions"]["lapse"] = {"rates": [0.24, 0.24], "multiplier": 0.5, "dynamic": {"slope": 0, "threshold": 1}}
    run["assumptions"] |= {"gmwb_utilization": 1.0, "revenue_sharing": {"not_guaranteed": 0.004, "margin": 1.0}}
    not_elected = {
        "gmdb": {"charge": 0.01, "ratchet": True, "rollup": 0.05},
        "gmab": {"charge": 0.01, "ratchet": True, "term_years": 2},
        "gmib": {"charge": 0.01, "ratchet": True, "rollup": 0.05, "withdrawals": "dollar", "purchase_rates": 0.1},
        "gmwb": {"charge": 0.01, "ratchet": True, "rate": 0.1, "lifetime": True},
    }
    for name, product in run["products"].items():
        product |= {"premium_until_age": 64, "premium_commission": 0.05, "trail_commission": 0.01}
        product |= {"trail_start_year": 30, "surrender_charges": [0.06, 0.05, 0.04, 0, 0], "account_charge": 0.03}
        run["products"][name] = not_elected | product
    run["products"]["death"]["gmdb"] |= {"rollup_cap": 20.0, "earnings_enhancement": {"share": 0.0}}
    run["products"]["death"]["gmab"] |= {"until_age": 60, "ratchet": True, "rollup": 0.05}
    run["products"]["income"]["gmib"] |= {"rollup_cap": 20.0, "last_age": 90, "purchase_rates": {40: 0.06, 95: 0.2}}
    run["products"]["withdrawal"]["gmwb"] |= {"rate": {62: 0.13, 70: 0.13}, "until_age": 100}
    inert = {"account_charge": 0.015, "premium": 1e6, "recurring_premium": 5000.0, "fund_unused": 0.0}
    inert |= {"maturity_date": datetime.date(2060, 1, 1)}
    # Each row is cut in two. One part says that a rider was not elected by an empty base, and the other by 0.
    rows = [row | inert | {"count": 0.25} for row in ROWS]
    rows += [{f"{rider}_base": 0.0 for rider in RIDERS} | row | inert | {"count": 0.75} for row in ROWS]
    assert figures(value(run, rows).summary) == same(figures(plain.summary))


def test_prescribed_amounts_depend_on_no_assumption_that_is_prescribed(value, plain):
    run = settings()
    run["products"]["withdrawal"]["gmwb"]["start_age"] = 71
    run["assumptions"] = {
        "mortality": generated.IMPROVING,
        "lapse": {"rates": [0.2, 0.1], "dynamic": {"slope": 1.0, "threshold": 1.0, "floor": 0.2}},
        "withdrawal_rate": 0.07,
        "gmwb_utilization": 0.5,
        "expenses": {"per_contract": 300, "of_account": 0.003, "inflation": 0.05},
        "gmib_election": {"moneyness": [0.5, 2.0], "rates": [0.3, 0.6], "last_chance": 0.2, "interest": 0.04},
    }
    changed, before = figures(value(run).summary), figures(plain.summary)
    prescribed = [name for name in before if name.endswith(("standard_scenario_amount", "projections_amount"))]
    assert {"ag43.standard_scenario_amount", "vm21.prescribed_projections_amount"} < set(prescribed)
    assert {name: changed[name] for name in prescribed} == same({name: before[name] for name in prescribed})
    assert changed["vm21.stochastic_reserve"] != pytest.approx(before["vm21.stochastic_reserve"], rel=0.01)


def test_gross_figures_are_those_of_the_run_without_treaties(value, plain):
    premium = {"of_base": 0.002, "of_account": 0.001, "of_charges": 0.5}
    treaties = {
        "quota": {"share": 0.3, "products": ["death", "income"]},
        "limited": {"share": 0.4, "riders": ["gmdb", "gmwb"], "premium": premium, "contract_limit": 9000},
        "capped": {"share": 0.5, "riders": ["gmab", "gmib"], "premium": premium, "annual_cap": 2000},
    }
    ceded = value(settings(reinsurance=treaties))
    gross, direct = figures({basis: ceded.summary[basis]["gross"] for basis in BASES}), figures(plain.summary)
    assert gross == same({name: direct[name] for name in gross})
    for basis in ("ag43", "vm21"):
        assert ceded.summary[basis]["aggregate_reserve"] < 0.9 * direct[f"{basis}.aggregate_reserve"]
        by_contract = ceded.table("contracts")[f"{basis}_gross_reserve"].tolist()
        assert by_contract == same(plain.table("contracts")[f"{basis}_reserve"].tolist())


NO_GUARANTEE = {"product": "none", "group": "apart", "fixed_account": 0.0, "withdrawals_started": False}


def test_a_contract_with_no_guarantee_in_its_own_group_changes_no_other_group(value, plain):
    added = value(settings(PRODUCTS | {"none": DEFERRED}), [*ROWS, NO_GUARANTEE | {"fund_a": 500_000.0}])
    after, before = figures(added.summary), figures(plain.summary)
    # The AG 43 reserve is compared with the Standard Scenario Amount for the whole block, and then shared out.
    kept = [name for name in before if ".groups." in name and not name.endswith("aggregate_reserve")]
    assert {name: after[name] for name in kept} == same({name: before[name] for name in kept})
    for column in ("ag43_standard_scenario_reserve", "c3p2_net_revenue_shortfall", "vm21_stochastic_excess"):
        assert added.table("contracts")[column].tolist()[:-1] == same(plain.table("contracts")[column].tolist())


def test_a_speck_of_cash_value_changes_no_figure_of_guarantees_that_have_none(value):
    run = settings({name: product | {"standalone": True} for name, product in PRODUCTS.items()} | {"none": DEFERRED})
    before = figures(value(run).summary)
    after = figures(value(run, [*(row | {"count": 1.0} for row in ROWS), NO_GUARANTEE | {"count": 1e-7}]).summary)
    assert min(before["c3p2.tax_adjustment"], before["vm21.rbc"]) > 100
    assert {name: after[name] for name in before} == same(before, cents=1)


CERTAIN = scenario_table(US=np.full((2, 12 * YEARS), (1 + EARNED) ** (1 / 12)))
STRATEGY = {"risk_free_rate": EARNED, "months_of_experience": 36, "effectiveness": 0.3, "error": 0.05}


@pytest.fixture(scope="module", params=["charges pay for the claims", "claims exceed the charges"])
def certain_world(request, value):
    """Every fund earns what the general account does, so a hedge is worth the present value of its known proceeds."""
    rich = request.param == "charges pay for the claims"
    products = {"death": PRODUCTS["death"] | {"account_charge": 0.04 if rich else 0.005}}
    run, rows = settings(products), [ROWS[0] | {"gmab_base": 100_000.0 if rich else 190_000.0}]
    summary = value(run, rows, CERTAIN).summary
    for basis, key in (("ag43", "cte_amount"), ("c3p2", "cte_amount"), ("vm21", "stochastic_reserve")):
        assert (summary[basis][key] == pytest.approx(summary["cash_surrender_value"])) == rich
    return run, rows, summary


@pytest.mark.parametrize("kind", ["held", "delta", "replacement"])
def test_a_fairly_priced_hedge_in_a_certain_world_changes_no_figure(value, certain_world, kind):
    run, rows, unhedged = certain_world
    cost = 0.8 * sum(unhedged["present_values"][f"{rider}_claims"] for rider in ("gmdb", "gmab"))
    assert cost > 1000
    underlying = {"index": "US", "notional": 50_000, "months": 60}
    put = {"kind": "put", "strike": 2.0, "implied_volatility": 0.001, "statement_value": 100_000 / 1.03**5 - 50_000}
    hedging = {
        "held": {
            "risk_free_rate": EARNED,
            "held": {"put": underlying | put, "future": underlying | {"kind": "short_future", "strike": 1.03**5}},
        },
        "delta": STRATEGY | {"delta": {"indices": ["US"], "volatility": 0.18, "rate": EARNED, "trading_cost": 0.0}},
        "replacement": STRATEGY
        | {"replacement": {"riders": ["gmdb", "gmab"], "share": 0.8, "risk_neutral_value": cost}},
    }[kind]
    hedged, expected = figures(value(run | {"hedging": hedging}, rows, CERTAIN).summary), figures(unhedged)
    assert {name: hedged[name] for name in expected} == same(expected)


@pytest.mark.usefixtures("no_cluster")
@pytest.mark.parametrize(("seed", "months"), [(11, 7), (13, 41)])
def test_rolling_forward_and_then_projecting_is_projecting_straight_on(tmp_path, seed, months):
    """Straight on is the reference's projection, which the generated contracts tie to the engine's."""
    run, rows = generated.block(seed, generated.DEFERRED + generated.PAYOUT, groups=3)
    run |= {"projection": {"years": 8}, "assets": {"earned_rate": EARNED}, "vm21": {}, "c3p2": {}, "reinsurance": {}}
    for assumptions in run["assumptions"]["products"].values():
        # Costs that outweigh the charges make the last year the worst. What goes by projection year is left out.
        assumptions |= {"expenses": {"per_contract": 9000}, "revenue_sharing": {"guaranteed": 0.001}}
    # A row cannot say that its annuitant has died, or where an empty account's money was. A payout annuity's reserve
    # takes its fund expenses from the mix on the valuation date, which one fund keeps the same.
    run["products"][rows[-1]["product"]]["payout"]["certain_years"] = 0
    rows[-1] |= {"fund_bond": 0.0, "fund_balanced": 0.0}
    rows = [row for row in rows if row["fund_equity"]]

    paths = generated.paths_of(generated.scenarios())
    past = {name: series[: months + 1] for name, series in paths[2].items()}
    dates = [(pd.Timestamp(VALUATION_DATE) + pd.offsets.MonthEnd(month)).date() for month in range(months + 1)]
    levels = {"date": dates, "UST_10y": past["UST_10y"], **{name: np.cumprod(past[name]) for name in ("US", "ITGVT")}}
    rolled = tasks.informed_projection(
        run,
        tmp_path,
        valuation_date=dates[-1],
        indices=pd.DataFrame(levels),
        inforce=pd.DataFrame(rows),
        scenarios=generated.scenarios(),
    )

    def straight_on(path):
        def project(row):
            contract = annuity_of(run, row, past)
            for month in range(1, months + 1):
                contract.month(month)
            contract.growth = contract.yields = path
            contract.flows.clear()
            return projected(contract, 96)

        return Books(run, rows, path, project)

    books = [straight_on(path) for path in paths]
    for group in ("g0", "g1", "g2"):
        assert values(rolled, "ag43", group) == same([scenario.value("ag43", group) for scenario in books])
        assert values(rolled, "vm21", group) == same([scenario.value("vm21", group) for scenario in books])
    assert values(rolled, "c3p2") == same([scenario.value("ag43", tax_rate=0.35) for scenario in books])
