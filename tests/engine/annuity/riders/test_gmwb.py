import datetime

import numpy as np
import pytest
from support.one_contract import live_through, opened
from support.runs import contracts, lognormal, run_file, scenario_table

from seriatim import tasks
from seriatim.engine.annuity import guarantees
from seriatim.engine.annuity.riders import gmwb

FOR_LIFE = {"rate": {60: 0.04, 65: 0.05, 70: 0.06}, "lifetime": True}
OFFERED = gmwb.offered_rates([gmwb.Gmwb(**FOR_LIFE)])


@pytest.mark.parametrize(
    ("terms", "row", "starts", "rate", "has_started"),
    [
        ({"start_age": 70}, {}, 121, 0.06, False),
        ({"start_age": 62}, {}, 25, 0.04, True),
        ({"start_age": 62}, {"withdrawals_started": False}, 73, 0.05, False),
        ({"start_age": 70}, {"withdrawals_started": True}, 73, 0.05, True),
        ({"start_age": 70}, {"automatic_withdrawal": 10.0, "gmwb_rate": 0.07}, 73, 0.07, True),
        ({"start_age": 62, "earliest_age": 68}, {}, 97, 0.05, False),
    ],
)
def test_the_schedule_of_a_man_of_66(terms, row, starts, rate, has_started):
    contract, _ = opened({"gmwb": FOR_LIFE | terms}, years_ago=6, gmwb_base=1000.0, **row)
    assert (contract.gmwb.starts, contract.gmwb.rate, contract.gmwb.has_started) == (starts, rate, has_started)


def test_the_base_rolls_up_until_withdrawals_start_and_ratchets_until_the_stated_age():
    terms = FOR_LIFE | {"start_age": 65, "rollup": 0.05, "ratchet": True, "until_age": 68}
    contract, state = opened({"gmwb": terms}, gmwb_base=1000.0)
    assert gmwb.base_at(contract.gmwb, state.gmwb, 0, 60, 1100.0) == pytest.approx(1100 * 1.05**4)
    live_through(contract, state, 84, 1100.0)
    assert state.gmwb.benefit_base == pytest.approx(1100 * 1.05**4)
    guarantees.step_up(contract, state, 96, 2000.0)
    guarantees.step_up(contract, state, 108, 3000.0)
    assert state.gmwb.benefit_base == 2000


def test_an_empty_account_fixes_the_rate_and_stops_the_roll_up():
    contract, state = opened(
        {"gmwb": FOR_LIFE | {"start_age": 70, "earliest_age": 65, "rollup": 0.05}}, gmwb_base=1200.0
    )

    def starts(month, account):
        return gmwb.start_when_empty(contract.gmwb, state.gmwb, contract.life, OFFERED, month, account)

    assert [starts(60, 0.0), starts(61, 1.0), starts(61, 0.0)] == [False, False, True]
    guarantees.roll_up(contract, state, 62)
    assert gmwb.start_on_schedule(contract.gmwb, state.gmwb, 121)
    assert gmwb.monthly_guarantee(state.gmwb) == pytest.approx(5)
    assert gmwb.rate_at(contract.gmwb, state.gmwb, contract.life, OFFERED, 130) == pytest.approx(0.05)


def test_a_rider_with_a_balance_ends_for_good_when_that_is_spent():
    terms = {"rate": 0.12, "ratchet": True, "ratchet_balance": True}
    contract, state = opened({"gmwb": terms}, gmwb_base=1000.0, gmwb_balance=15.0)
    guarantees.add_premium(contract, state, 1, 2.0)
    assert (state.gmwb.benefit_base, gmwb.balance_at(contract.gmwb, state.gmwb, 0, 12, 400.0)) == (1002, 400)
    assert [gmwb.withdraw(contract.gmwb, state.gmwb, 10.0) for _ in range(3)] == [10, 7, 0]
    guarantees.add_premium(contract, state, 4, 100.0)
    guarantees.step_up(contract, state, 12, 400.0)
    assert not gmwb.lasts(state.gmwb)
    assert state.gmwb.balance == 0


def test_a_rider_that_was_not_elected_has_no_terms():
    contract, _ = opened({"gmwb": FOR_LIFE | {"charge": 0.01, "ratchet": True}}, gmwb_base=0.0, gmwb_rate=0.05)
    assert not np.any(contract.gmwb.tolist())


@pytest.mark.usefixtures("no_cluster")
def test_a_roll_up_stops_at_its_cap_on_every_basis(tmp_path):
    terms = {"rate": 0.07, "start_age": 68, "earliest_age": 60, "lifetime": True, "charge": 0.004}
    capped = terms | {"rollup": 0.06, "rollup_cap": 2.0}
    contract, state = opened({"gmwb": capped}, gmwb_base=1000.0, premium=600.0)
    assert gmwb.base_at(contract.gmwb, state.gmwb, 0, 36, 0.0) == pytest.approx(1000 * 1.06**3)
    live_through(contract, state, 48, 0.0)
    assert state.gmwb.benefit_base == 1200

    def figures(folder, rider):
        strategy = {"indices": ["US"], "volatility": 0.2, "rate": 0.03, "trading_cost": 0.001}
        hedging = {
            "delta": strategy,
            "risk_free_rate": 0.03,
            "months_of_experience": 12,
            "effectiveness": 0.5,
            "error": 0.5,
        }
        bases = {"ag43": {"standard_scenario": {"valuation_rate": 0.04}}, "lr027_draft": {}}
        bases |= {
            "c3p2": {"standard_scenario": {"treasury_10y": 0.04}},
            "vm21": {"treasury_10y": 0.04, "tax_status": "qualified"},
        }
        settings = run_file({"gmwb": rider}, years=30, assumptions={"mortality": 0.01}, hedging=hedging, **bases)
        row = {"issue_date": datetime.date(2020, 12, 31), "issue_age": 52, "gmwb_base": 1500.0, "premium": 750.0}
        scenarios = scenario_table(US=lognormal(4, 360, drift=0))
        summary = tasks.run(settings, tmp_path / folder, inforce=contracts(row), scenarios=scenarios).summary
        return {basis: summary[basis] for basis in bases}

    assert figures("at its cap", capped) == figures("no roll-up", terms)
