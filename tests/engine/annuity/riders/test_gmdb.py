import pytest
from support.one_contract import live_through, opened

from seriatim.engine.annuity import guarantees
from seriatim.engine.annuity.riders import gmdb


@pytest.mark.parametrize(
    ("terms", "account", "after_five_years"),
    [
        ({}, 2000, 1000),
        ({"rollup": 0.05}, 2000, 1000 * 1.05**5),
        ({"rollup": 0.05, "until_age": 62}, 2000, 1000 * 1.05**2),
        ({"rollup": 0.05, "rollup_cap": 1.4}, 2000, 800 * 1.4),
        ({"rollup": 0.05, "rollup_cap": 1.1}, 2000, 1000),
        ({"ratchet": True}, 2000, 2000),
        ({"ratchet": True}, 500, 1000),
        ({"ratchet": True, "until_age": 60}, 2000, 1000),
        ({"ratchet": True, "until_age": 61}, 2000, 2000),
        ({"reset_years": 5}, 500, 500),
        ({"reset_years": 6}, 500, 1000),
        ({"reset_years": 5, "at_least_premium": True}, 500, 800),
        ({"rollup": 0.05, "ratchet": True}, 1200, 1000 * 1.05**5),
        ({"rollup": 0.05, "ratchet": True}, 1300, 1300),
    ],
)
def test_the_benefit_grows_as_its_terms_say_and_as_valuers_are_told(terms, account, after_five_years):
    contract, state = opened({"gmdb": terms}, gmdb_base=1000.0, premium=800.0)
    foreseen = gmdb.benefit_at(contract.gmdb, state.gmdb, 0, 61, account)
    live_through(contract, state, 60, account)
    assert gmdb.benefit(contract.gmdb, state.gmdb) == pytest.approx(after_five_years)
    guarantees.roll_up(contract, state, 61)
    assert foreseen == pytest.approx(gmdb.benefit(contract.gmdb, state.gmdb))


def test_a_death_in_the_month_of_a_ratchet_comes_before_it():
    contract, state = opened({"gmdb": {"ratchet": True}}, gmdb_base=1000.0)
    assert [gmdb.benefit_at(contract.gmdb, state.gmdb, 0, month, 1500.0) for month in (12, 13)] == [1000, 1500]


@pytest.mark.parametrize(("withdrawals", "left"), [("proportional", [750, 675, 600]), ("dollar", [900, 800, 700])])
def test_a_withdrawal_reduces_both_bases_and_the_premium(withdrawals, left):
    terms = {"rollup": 0.05, "ratchet": True, "at_least_premium": True, "withdrawals": withdrawals}
    contract, state = opened({"gmdb": terms}, gmdb_base=1000.0, gmdb_ratchet_base=900.0, premium=800.0)
    guarantees.reduce(contract, state, 100.0, 400.0)
    assert [state.gmdb.benefit_base, state.gmdb.step_up_base, state.gmdb.premium] == left


@pytest.mark.parametrize(("account", "claim"), [(700, 300), (1100, 0.4 * 300), (3000, 0.5 * 800)])
def test_a_claim_is_the_shortfall_and_a_capped_share_of_the_gain(account, claim):
    terms = {"earnings_enhancement": {"share": 0.4, "cap": 0.5}}
    contract, state = opened({"gmdb": terms}, gmdb_base=1000.0, premium=800.0)
    assert gmdb.claim(contract.gmdb, state.gmdb, account) == pytest.approx(claim)
