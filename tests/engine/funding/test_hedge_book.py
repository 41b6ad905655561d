"""The dynamic delta strategy."""

import numpy as np
import pytest
from scipy.stats import norm
from support.funding import Projection, crash
from support.runs import contracts, lognormal, run_file

GMAB = {"gmab": {"term_years": 5}}
ELECTION = {"moneyness": [1.0, 1.2], "rates": [0.05, 0.25], "interest": 0.03}
LAPSE = {"rates": [0.04], "dynamic": {"slope": 1.25, "threshold": 1.1, "floor": 0.5}}
BEHAVIOUR = {"mortality": 0.03, "lapse": LAPSE, "gmib_election": ELECTION}
RIDERS = {
    "gmab": GMAB,
    "gmab with a ratchet": {"gmab": {"term_years": 10, "ratchet": True}},
    "gmdb": {"gmdb": {"rollup": 0.04}},
    "gmdb with a ratchet": {"gmdb": {"ratchet": True}},
    "gmib": {"gmib": {"purchase_rates": 0.06, "rollup": 0.05, "waiting_years": 10, "last_age": 80}},
    "gmwb for life": {"gmwb": {"rate": 0.05, "lifetime": True, "start_age": 65, "rollup": 0.05}},
    "gmwb with a ratchet": {"gmwb": {"rate": 0.05, "lifetime": True, "ratchet": True}},
    "gmwb for a term": {"gmwb": {"rate": 0.07}},
}


def hedged(product, growth, *rows, delta=None, held=None, series=None, **tables):
    strategy = {"indices": ["US"], "volatility": 0.2, "rate": 0.03, "trading_cost": 0.0, **(delta or {})}
    hedging = {"delta": strategy, "held": held or {}, "risk_free_rate": 0.03}
    hedging |= {"months_of_experience": 12, "effectiveness": 0.7}
    run = run_file(product, years=growth.shape[1] // 12, hedging=hedging, assets={"earned_rate": 0.03}, **tables)
    row = {f"{rider}_base": 1000.0 for rider in product if rider.startswith("gm")}
    if "gmwb" in product and not product["gmwb"].get("lifetime"):
        row["gmwb_balance"] = 1000.0
    return Projection(run, contracts(*(row | each for each in rows or [{}])), US=growth, **(series or {}))


def test_the_delta_of_a_gmab_is_that_of_black_scholes():
    growth = lognormal(8, 60)
    account = 1000 * np.cumprod(np.vstack([np.ones(8), growth.T * (1 - 0.012 / 12)]), axis=0)[:60]
    left = (60 - np.arange(60)[:, None]) / 12
    kept = account * np.exp(-0.012 * left)
    d1 = np.log(kept * 1.03**left / 1000) / (0.2 * np.sqrt(left)) + 0.1 * np.sqrt(left)
    delta = hedged({**GMAB, "account_charge": 0.012}, growth).ledger()["delta:US"]
    assert delta[:60] / account == pytest.approx(kept * norm.cdf(-d1) / account, abs=0.01)
    assert not delta[60].any()


@pytest.mark.parametrize("rider", RIDERS)
def test_the_hedge_narrows_the_spread_of_what_each_rider_costs(rider):
    product = {**RIDERS[rider], "account_charge": 0.02}
    found = hedged(product, lognormal(128, 300, drift=0.06), assumptions=BEHAVIOUR).distribution(strategy=True)
    claims = found.present_values[f"{rider[:4]}_claims"]
    assert (claims - found.present_values["strategy_gains"]).std() < (
        0.7 if "ratchet" in rider else 0.35
    ) * claims.std()


def test_the_hedge_narrows_scenario_values_around_the_price_of_the_option():
    found = hedged(GMAB, lognormal(128, 60, drift=0.08))
    d1 = np.log(1.03**5) / (0.2 * 5**0.5) + 0.1 * 5**0.5
    price = 1000 * (norm.cdf(0.2 * 5**0.5 - d1) / 1.03**5 - norm.cdf(-d1))
    at_the_end = found.distribution(strategy=True).deficiencies[-1]
    assert at_the_end.mean() == pytest.approx(price, rel=0.06)
    assert found.values(strategy=True).std() < 0.5 * found.values().std()


def test_nothing_is_used_from_the_future():
    product = {name: terms for rider in list(RIDERS.values())[1:6] for name, terms in rider.items()}
    put = {"kind": "put", "index": "US", "notional": 300, "strike": 1.0, "months": 100}
    held = {"put": put | {"implied_volatility": 0.2, "statement_value": 40}}
    growth = lognormal(5, 180)
    altered = np.hstack([growth[:, :48], lognormal(5, 132, seed=2)])
    first, second = (
        hedged(product, each, delta={"trading_cost": 0.01}, held=held, assumptions=BEHAVIOUR)
        for each in (growth, altered)
    )
    before, after = first.ledger()["delta:US"], second.ledger()["delta:US"]
    assert (before[:49] == after[:49]).all()
    assert (before[49] != after[49]).all()
    before, after = (each.distribution(strategy=True).deficiencies for each in (first, second))
    assert (before[:5] == after[:5]).all()
    assert (before[5] != after[5]).all()


@pytest.mark.parametrize("every", [1, 5])
def test_gains_and_costs_follow_the_trades(every):
    growth = lognormal(1, 72)
    terms = {"share": 0.8, "trading_cost": 0.002, "holding_cost": 0.006, "rebalance_months": every}
    found = hedged(GMAB, growth, delta=terms)
    target = found.ledger()["delta:US"][:, 0]
    contracts_sold, index, gains, costs = 0.0, 1.0, 0.0, 0.0
    for month, factor in enumerate(growth[0]):
        discount = 1.03 ** (-(month + 1) / 12)
        if month % every == 0:
            wanted = 0.8 * target[month] / index
            costs += discount * 0.002 * abs(wanted - contracts_sold) * index
            contracts_sold = wanted
        costs += discount * 0.0005 * contracts_sold * index
        gains += discount * contracts_sold * (index * 1.03 ** (1 / 12) - index * factor)
        index *= factor
    reported = found.distribution(strategy=True).present_values
    assert (reported["strategy_gains"], reported["trading_costs"]) == pytest.approx((gains, costs))


def test_hedges_held_count_towards_the_target():
    growth = lognormal(16, 60)
    put = {"kind": "put", "index": "US", "notional": 1000, "strike": 1.0, "months": 60}
    held = {"put": put | {"implied_volatility": 0.2, "statement_value": 100}}
    alone, beside = (
        hedged(GMAB, growth, held=each).distribution(strategy=True).present_values["strategy_gains"]
        for each in ({}, held)
    )
    assert np.abs(beside).max() < 0.05 * np.abs(alone).max()


def test_only_the_retained_share_of_the_named_indices_is_hedged():
    flat, treaty = crash(5, 1.0), {"share": 0.3, "riders": ["gmab"], "premium": {}}
    whole = hedged(GMAB, flat).ledger()["delta:US"]
    ceded = hedged(GMAB, flat, reinsurance={"a": {"share": 0.2}, "b": treaty}).ledger()["delta:US"]
    assumed = hedged(GMAB, flat, reinsurance={"b": treaty | {"direction": "assumed"}}).ledger()["delta:US"]
    assert (ceded, assumed) == (pytest.approx(0.5 * whole), pytest.approx(0.3 * whole))
    # Half in an index twice as volatile is the same account, with half its delta in that index.
    funds = {"a": {"mix": {"US": 0.5, "MONEY": 0.5}}}
    mixed = hedged(GMAB, flat, delta={"volatility": 0.4}, funds=funds, series={"MONEY": flat}).ledger()
    assert mixed["delta:US"] == pytest.approx(0.5 * whole)
    assert "delta:MONEY" not in mixed


@pytest.mark.parametrize("rider", ["gmdb", "gmab", "gmib", "gmwb for life"])
def test_each_rider_is_hedged_net_of_its_treaty(rider):
    def delta(**tables):
        return hedged(RIDERS[rider], crash(15, 0.8), assumptions=BEHAVIOUR, **tables).ledger()["delta:US"]

    whole = delta()
    assert whole[0] > 0
    treaty = {"share": 0.3, "riders": list(RIDERS[rider]), "premium": {}}
    assert delta(reinsurance={"t": treaty}) == pytest.approx(0.7 * whole)


def test_contracts_that_are_empty_dying_or_maturing_have_a_finite_delta():
    product = {name: terms for rider in list(RIDERS.values())[1:] for name, terms in rider.items()}
    rows = [{"fund_a": 0.0}, {"issue_age": 99}, {"gmdb_base": 0.0, "gmab_base": 0.0, "gmwb_base": 0.0}, {}]
    for mortality in (0.03, 1.0):
        found = hedged(product, crash(5, 0.11, 9.0), *rows, assumptions=BEHAVIOUR | {"mortality": mortality})
        assert np.isfinite(found.ledger()["delta:US"]).all()


@pytest.mark.parametrize("rider", ["gmdb", "gmib"])
def test_a_base_at_its_cap_has_the_delta_of_one_that_does_not_roll_up(rider):
    def delta(**growth):
        product = {rider: RIDERS[rider][rider] | growth}
        return hedged(product, lognormal(4, 180), {"premium": 500.0}, assumptions=BEHAVIOUR).ledger()["delta:US"]

    assert delta(rollup=0.05, rollup_cap=2.0) == pytest.approx(delta(rollup=0.0), rel=1e-12)
