"""Treaties, on contracts whose claims can be written down: the index halves at once, and nothing earns interest."""

import numpy as np
import pytest
from support.funding import Projection, crash, refusal
from support.runs import contracts, lognormal, run_file

from seriatim.engine.funding.treaties import Treaty
from seriatim.tasks import plan

GMDB = {"gmdb": {}}
DYING = {"mortality": 0.2}
DEATHS = np.array([0.2, 0.16, 0.128])  # of one life, by year
FREE = {"premium": {}}
RICH = {
    "account_charge": 0.02,
    "credited_rate": 0.01,
    "surrender_charges": [0.07, 0.05],
    "gmdb": {"charge": 0.003, "rollup": 0.05},
    "gmab": {"term_years": 2, "charge": 0.01},
}
COSTLY = {**DYING, "lapse": 0.1, "expenses": {"per_contract": 9}, "revenue_sharing": {"not_guaranteed": 0.002}}
RICH_ROW = {"gmdb_base": 1000.0, "gmab_base": 1500.0, "fixed_account": 200.0}


def halved(treaties, *rows, product=GMDB, assumptions=DYING, **tables):
    run = run_file(product, years=3, assumptions=assumptions, reinsurance=treaties, **tables)
    return Projection(run, contracts(*(rows or [{"gmdb_base": 1000.0}])), US=crash(3, 0.5))


def rich(treaties, *rows):
    run = run_file(RICH, years=3, assumptions=COSTLY, reinsurance=treaties, assets={"earned_rate": 0.03})
    run["products"]["q"] = run["products"]["p"]
    return Projection(run, contracts(*(RICH_ROW | row for row in rows)), US=lognormal(9, 36))


def rider(share, **terms):
    return {"share": share, "riders": ["gmdb"], **FREE, **terms}


@pytest.mark.parametrize("view", [{}, {"tax_rate": 0.35}, {"working_reserve": False}])
def test_a_quota_share_is_the_same_as_fewer_contracts(view):
    ceded = rich({"t": {"share": 0.3, "products": ["p"]}}, {}, {"product": "q"})
    assumed = rich({"t": {"share": 0.7, "products": ["p"], "direction": "assumed"}}, {}, {"product": "q"})
    fewer = rich({}, {"count": 0.7}, {"product": "q"}).distribution(**view)
    for found in (ceded.distribution(**view), assumed.distribution(**view), assumed.distribution(net=False, **view)):
        assert found.values["all"] == pytest.approx(fewer.values["all"], rel=1e-12)
        assert found.cash_values == pytest.approx(fewer.cash_values)
    assert ceded.values(net=False, **view) == pytest.approx(rich({}, {}, {"product": "q"}).values(**view), rel=1e-12)


def test_gross_of_a_quota_share_the_reserve_ceded_is_added_to_stated_assets():
    assets = {"earned_rate": 0.0, "starting_assets": 600, "borrowing": {"spread": 0.1}}
    run = run_file(years=3, reinsurance={"t": {"share": 0.4}}, assets=assets)
    found = Projection(run, contracts(), US=crash(3, 1.0), UST_1y=0.04)
    assert (found.values(), found.values(net=False)) == pytest.approx((600, 1000))


def test_a_block_ceded_whole_needs_nothing():
    assert rich({"t": {"share": 1.0}}, {"group": "a"}, {"group": "b"}).values() == pytest.approx(0, abs=1e-9)


def test_a_rider_treaty_pays_its_share_of_claims_for_its_share_of_the_premium():
    premium = {"of_base": 0.002, "of_account": 0.001, "of_charges": 0.5}
    found = halved({"t": rider(0.6, premium=premium)}, product={"gmdb": {"charge": 0.012}})
    lives, account = 0.8 ** (np.arange(37) / 12), 500.0 - np.arange(37)  # the charge is 1 a month
    claims = (-np.diff(lives) * (1000 - account[1:])).sum()
    premiums = (lives[:-1] * (1000 * 0.002 + account[:-1] * 0.001 + 0.5 * 12) / 12).sum()
    gross = 1000 + claims - lives[:-1].sum()
    assert found.values(net=False) == pytest.approx(gross)
    assert found.values() == pytest.approx(gross + 0.6 * (premiums - claims))
    reported = found.distribution().present_values
    assert reported["gmdb_claims"] == pytest.approx(claims)
    assert reported["reinsurance_premiums"] == pytest.approx(0.6 * premiums)
    assert reported["reinsurance_recoveries"] == pytest.approx(0.6 * claims)


def test_the_reinsurer_of_a_rider_holds_only_its_claims_premiums_and_expenses():
    treaty = rider(0.6, direction="assumed", premium={"of_base": 0.012})
    found = halved({"t": treaty}, assumptions={**DYING, "expenses": {"per_contract": 24}})
    months = (0.8 ** (np.arange(36) / 12)).sum()
    for net in (True, False):
        assert found.values(net=net) == pytest.approx(0.6 * 500 * DEATHS.sum() + (2 - 0.6) * months)
    assert found.distribution().cash_values == {"all": 0}


def test_a_limit_applies_to_each_contract():
    found = halved({"t": rider(0.5, contract_limit=300)}, {"gmdb_base": 1000.0, "count": 3}, {"gmdb_base": 2000.0})
    assert found.values(net=False) - found.values() == pytest.approx((3 * 250 + 300) * DEATHS.sum())


def test_a_limit_is_used_up_by_withdrawal_claims():
    treaty = {"share": 0.5, "riders": ["gmwb"], "contract_limit": 110, **FREE}
    product = {"gmwb": {"rate": 0.6, "lifetime": True}}
    ledger = halved({"t": treaty}, {"gmwb_base": 1000.0}, product=product, assumptions={}).ledger()
    assert ledger["t/claims"][10:17, 0] == pytest.approx([0, 25, 25, 25, 25, 10, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("terms", "recovered"),
    [
        ({"annual_deductible": 140}, 60 + 20),
        ({"annual_cap": 150}, 150 + 150 + 128),
        ({"lifetime_cap": 300}, 300),
        ({"annual_deductible": 100, "annual_cap": 70}, 70 + 60 + 28),
        ({"annual_deductible": 100, "annual_cap": 70, "lifetime_cap": 140}, 140),
    ],
)
def test_aggregate_terms_apply_to_all_groups_together_and_are_shared_by_claims(terms, recovered):
    # The treaty's claims are 200, 160 and 128, a quarter of them in group a.
    found = halved({"t": rider(0.5, **terms)}, {"gmdb_base": 1000.0, "group": "a"}, {"gmdb_base": 2000.0, "group": "b"})
    gross, net = found.distribution(net=False), found.distribution()
    assert net.present_values["reinsurance_recoveries"] == pytest.approx(recovered)
    for group, share in {"a": 0.25, "b": 0.75, "all": 1}.items():
        assert gross.values[group] - net.values[group] == pytest.approx(share * recovered)


def test_recoveries_start_when_the_deductible_is_met_and_stop_at_the_cap():
    treaty = Treaty(**rider(1.0, annual_deductible=5, annual_cap=6, lifetime_cap=10))
    claims = np.array([0, 4, 4, 4, 4, 1, 9, 9, 0.0])
    assert treaty.recoveries(claims, steps_a_year=4).tolist() == [0, 0, 3, 3, 0, 0, 4, 0, 0]


def test_an_aggregate_cap_gives_the_same_result_under_any_tiling(monkeypatch):
    treaty = {"share": 0.8, "riders": ["gmdb", "gmab"], "premium": {"of_base": 0.002}}
    capped = {"t": treaty | {"annual_deductible": 100, "annual_cap": 4000, "lifetime_cap": 4500}}
    rows = [{"gmdb_base": 800.0 + 40 * n, "group": "ab"[n % 2]} for n in range(20)]
    whole = rich(capped, *rows).distribution().values
    assert (whole["all"] > rich({"t": treaty}, *rows).values() + 100).any()
    for size in (1, 3):
        monkeypatch.setattr(plan, "CHUNK_CONTRACTS", size)
        cut = rich(capped, *rows)
        assert len(cut.projector.chunks) >= 20 / size
        for group, values in cut.distribution().values.items():
            assert values == pytest.approx(whole[group], rel=1e-12)
    assert rich(capped, *(row | {"group": "c"} for row in rows)).values() == pytest.approx(whole["all"], rel=1e-12)


def test_shares_of_a_quota_share_and_a_rider_treaty_add():
    found = halved({"whole": {"share": 0.3}, "deaths": rider(0.5)})
    assert found.values() == pytest.approx(700 + 0.2 * 500 * DEATHS.sum())


@pytest.mark.parametrize(
    ("treaties", "message"),
    [
        ({"a": {"share": 0.6}, "b": rider(0.5)}, "a, b add up to 110% of the gmdb of product p"),
        ({"a": {"share": 0.6}, "b": {"share": 0.6}}, "120% of the contract of product plain"),
        ({"a": rider(0.5, riders=["gmwb"])}, "covers nothing in p, plain"),
        ({"a": rider(0.5, products=["p", "plain"])}, "covers nothing in plain"),
        ({"a": rider(0.5, direction="assumed")}, "covers nothing in plain"),
        ({"a": {"share": 0.5, "direction": "assumed"}, "b": rider(0.2)}, "product p is both assumed and ceded"),
        ({"a": {"share": 0.5, "annual_cap": 5}}, "State riders"),
        ({"a": {"share": 0.5, "riders": ["gmdb"]}}, "state the premium"),
        ({"a/b": {"share": 0.5}}, "Rename it"),
    ],
)
def test_refusals(treaties, message):
    run = run_file(GMDB, reinsurance=treaties)
    run["products"]["plain"] = {"maturity_age": 100}
    assert message in refusal(run, contracts({"gmdb_base": 1000.0}))
