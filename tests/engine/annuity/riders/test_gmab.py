import pytest
from support.one_contract import live_through, opened

from seriatim.engine.annuity import guarantees
from seriatim.engine.annuity.lives import NO_MONTH
from seriatim.engine.annuity.riders import gmab


@pytest.mark.parametrize(
    ("terms", "due"),
    [
        ({"term_years": 7}, [84]),
        ({"term_years": 2}, []),
        ({"term_years": 20}, []),
        ({"term_years": 7, "renew": True}, [84, 168]),
        ({"term_years": 7, "renew": True, "at_maturity": True}, [84, 168, 180]),
        ({"at_maturity": True}, [180]),
    ],
)
def test_when_it_falls_due_on_a_contract_in_its_fourth_year(terms, due):
    contract, _ = opened({"gmab": terms, "maturity_age": 75}, years_ago=3, gmab_base=1000.0)
    assert [month for month in range(37, 181) if gmab.falls_due(contract.gmab, month)] == due
    assert gmab.next_due(contract.gmab, 36) == min(due, default=NO_MONTH)


@pytest.mark.parametrize(
    ("renew", "account", "top_up", "base"), [(False, 700, 300, 0), (True, 700, 300, 1000), (True, 1200, 0, 1200)]
)
def test_a_top_up_ends_or_renews_the_rider(renew, account, top_up, base):
    contract, state = opened({"gmab": {"term_years": 1, "renew": renew}}, gmab_base=1000.0)
    assert gmab.top_up(contract.gmab, state.gmab, account) == top_up
    assert state.gmab.benefit_base == base


@pytest.mark.parametrize(("term_years", "base"), [(1, 1030), (3, 1500 * 1.03**2)])
def test_only_a_ratchet_before_the_top_up_counts(term_years, base):
    contract, state = opened({"gmab": {"term_years": term_years, "ratchet": True, "rollup": 0.03}}, gmab_base=1000.0)
    assert gmab.base_at(contract.gmab, state.gmab, 0, 12 * term_years, 1500.0) == pytest.approx(base)
    live_through(contract, state, 12 * term_years, 1500.0)
    assert state.gmab.benefit_base == pytest.approx(base)


def test_premiums_raise_the_base_until_the_term_ends():
    contract, state = opened({"gmab": {"term_years": 1}}, gmab_base=1000.0)
    for month in (12, 13):
        guarantees.add_premium(contract, state, month, 50.0)
    assert state.gmab.benefit_base == 1050
