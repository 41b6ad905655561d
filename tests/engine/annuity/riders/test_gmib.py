import datetime

import pytest
from support.one_contract import live_through, opened

from seriatim.engine.annuity import guarantees
from seriatim.engine.annuity.riders import gmib

RATE = {"purchase_rates": 0.05}


@pytest.mark.parametrize(
    ("terms", "row", "due"),
    [
        ({"last_age": 63}, {}, [12, 24, 36]),
        ({"waiting_years": 3, "last_age": 64}, {}, [36, 48]),
        ({"waiting_years": 3, "last_age": 62}, {}, []),
        ({"waiting_years": 1}, {"maturity_date": datetime.date(2028, 6, 30)}, [12, 24, 30]),
        ({"waiting_years": 3}, {"maturity_date": datetime.date(2028, 6, 30)}, []),
    ],
)
def test_when_the_income_may_be_elected(terms, row, due):
    contract, _ = opened({"gmib": RATE | terms}, gmib_base=1000.0, **row)
    assert [month for month in range(1, contract.months_left + 1) if gmib.falls_due(contract.gmib, month)] == due
    assert not due or gmib.last_chance(contract.gmib) == due[-1]


@pytest.mark.parametrize(
    ("terms", "base"),
    [
        ({"rollup": 0.06}, 1000 * 1.06**10),
        ({"rollup": 0.06, "rollup_cap": 1.5}, 1.5 * 900),
        ({"rollup": 0.06, "ratchet": True}, 1300 * 1.06**9),
        ({"rollup": 0.06, "ratchet": True, "until_age": 64}, 1300 * 1.06**3),
        ({"rollup": 0.06, "ratchet": True, "until_age": 60}, 1000),
    ],
)
def test_the_base_grows_as_its_terms_say_and_as_valuers_are_told(terms, base):
    contract, state = opened({"gmib": RATE | terms}, gmib_base=1000.0, premium=500.0, gmib_premium=900.0)
    assert gmib.base_at(contract.gmib, state.gmib, 0, 120, 1300.0) == pytest.approx(base)
    live_through(contract, state, 120, 1300.0)
    assert state.gmib.benefit_base == pytest.approx(base)


def test_premiums_and_withdrawals_move_the_base_and_its_cap():
    contract, state = opened(
        {"gmib": RATE | {"rollup_cap": 2.0, "withdrawals": "dollar"}}, gmib_base=1000.0, premium=900.0
    )
    guarantees.add_premium(contract, state, 1, 50.0)
    guarantees.reduce(contract, state, 20.0, 100.0)
    assert (state.gmib.benefit_base, state.gmib.premium) == (1030, 930)


@pytest.mark.parametrize(("sex", "month", "income"), [("M", 119, 50), ("M", 120, 60), ("F", 120, 45)])
def test_the_income_goes_by_sex_and_the_age_at_election(sex, month, income):
    stated = gmib.PurchaseRates(male={60: 0.05, 70: 0.06}, female=0.045)
    contract, _ = opened({"gmib": {"purchase_rates": stated}}, gmib_base=1000.0, sex=sex)
    assert gmib.income(contract.gmib, contract.life, gmib.purchase_rates([stated]), 1000.0, month) == income
