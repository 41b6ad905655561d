import numpy as np
import pytest
from pydantic import ValidationError
from support.bond_ledger import keep_account, monthly, starting_bond

from seriatim.engine.assets.bonds import Bonds
from seriatim.engine.assets.iteration import least_starting_amount
from seriatim.engine.assets.model import AssetModel
from seriatim.engine.assets.settings import Investments
from seriatim.engine.core.paths import Scenarios

MONTHS = 72
# par, book value, coupon, months between coupons, maturity, spread, default cost, first call, call price
ROWS = [
    (1000.0, 1030.0, 0.060, 6, 100, 0.010, 0.002, 14, 1.01),
    (2000.0, 1900.0, 0.030, 6, 29, 0.008, 0.001, 999, 1.0),
    (500.0, 500.0, 0.050, 12, 60, 0.020, 0.010, 999, 1.0),
    (800.0, 610.0, 0.000, 6, 85, 0.000, 0.000, 999, 1.0),
]
BONDS = Bonds(*(np.array(column) for column in zip(*ROWS, strict=True)))
LISTED = 1030 + 1000 * 0.06 * 2 / 12 + 1900 + 2000 * 0.03 / 12 + 500 + 610


def policy(**changes):
    given = {"reinvestment": [{"years": 3, "spread": 0.007}], "borrowing": {"spread": 0.015}}
    return Investments(**{**given, "curve": ["UST_1y", "UST_10y"], **changes})


def wandering(count=3):
    """Rates that fall, rise and wander, so that one scenario calls the first bond and one does not."""
    noise = np.random.default_rng(4).normal(0, 0.0007, (2, MONTHS + 1, count))
    steps = noise + np.resize([-0.0004, 0.001, 0], count)
    steps[:, 0] = 0
    short, long = np.cumsum(steps, axis=1) + np.array([0.04, 0.05])[:, None, None]
    return Scenarios(np.arange(count), {}, {"UST_1y": short, "UST_10y": long})


def flat(rate=0.04, growth=1.01):
    level = np.full((MONTHS + 1, 1), rate)
    return Scenarios(np.array([1]), {"US": np.full_like(level, growth)}, {"UST_1y": level, "UST_10y": level})


def mixed_flows(count=3):
    flows = np.random.default_rng(5).normal(-70, 150, (MONTHS + 1, 1))
    return np.repeat(flows, count, axis=1)


def independently(scenarios, at, start, flows, sells=True):
    share = np.clip(start / LISTED, 0, 1)
    bonds = [
        starting_bond(
            par * share, book * share, *terms, spread=spread, cost=1.5 * cost + 0.001, first_call=call, call_price=price
        )
        for par, book, *terms, spread, cost, call, price in (ROWS if share else [])
    ]
    short, long = (scenarios.yields[name][:, at] for name in ("UST_1y", "UST_10y"))
    return keep_account(bonds, start - share * LISTED, flows[:, at], short, long, 36, 0.007, 0.015, sells)


@pytest.mark.parametrize("shortfall", ["sell", "borrow"])
@pytest.mark.parametrize("start", [3000.0, 6000.0, -500.0])
def test_a_small_portfolio_equals_one_kept_bond_by_bond(start, shortfall):
    scenarios, flows = wandering(), mixed_flows()
    investments = policy(shortfall=shortfall, investment_expense=0.001, default_margin=0.5)
    paths = AssetModel(investments, BONDS).along(scenarios, MONTHS).project(start, flows)
    for at in range(3):
        values, _ = independently(scenarios, at, start, flows, shortfall == "sell")
        assert paths.value[:, at] == pytest.approx(values, abs=1e-7)
        assert paths.earnings[1:, at] == pytest.approx(np.diff(values) - flows[1:, at], abs=1e-7)


def test_the_imr_releases_the_opening_balance_and_each_gain_evenly():
    scenarios, flows = wandering(), mixed_flows()
    imr = {"years": 2, "opening": 48.0, "negative_limit": 5.0}
    investments = policy(investment_expense=0.001, default_margin=0.5, imr=imr)
    paths = AssetModel(investments, BONDS).along(scenarios, MONTHS).project(3000.0, flows)
    values, gains = independently(scenarios, 1, 3048.0, flows)
    gains[0] += 48
    balance = [sum(gains[u] * max(0, 1 - (t - u) / 24) for u in range(t + 1)) for t in range(MONTHS + 1)]
    assert min(balance) < -5
    assert paths.value[:, 1] == pytest.approx(values - np.maximum(balance, -5), abs=1e-7)
    assert np.diff(paths.value[:, 1]) == pytest.approx(paths.earnings[1:, 1] + flows[1:, 1], abs=1e-7)


def test_flows_discounted_at_the_earned_rates_explain_the_change_in_assets():
    flows = mixed_flows()
    paths = AssetModel(policy(imr={"years": 5}), BONDS).along(wandering(), MONTHS).project(9000.0, flows)
    assert 9000 + (flows * paths.discount).sum(axis=0) == pytest.approx(paths.value[-1] * paths.discount[-1])


@pytest.mark.parametrize(("cap", "spreads"), [(None, (0.01, 0.02)), (0.02, (0.01, 0.02)), (0.007, (0.004, 0.008))])
def test_new_money_earns_treasuries_plus_the_spread_under_the_aggregate_cap(cap, spreads):
    purchases = [{"years": 2, "share": 0.25, "spread": 0.01}, {"years": 10, "share": 0.75, "spread": 0.02}]
    account = AssetModel(policy(reinvestment=purchases, spread_cap=cap)).along(flat(), MONTHS)
    expected = 0.25 * monthly(0.04 + spreads[0]) + 0.75 * monthly(0.04 + spreads[1])
    assert account.additional_assets().earned_rates[1, 0] == pytest.approx(expected, rel=1e-12)


def test_the_earned_rate_stays_level_through_zero_assets_when_all_rates_are_level():
    investments = policy(borrowing={"spread": 0.0, "at_least_reinvestment_rate": True})
    paths = AssetModel(investments).along(flat(), MONTHS).project(0.0, mixed_flows(1) + 70)
    assert paths.value.min() < 0 < paths.value.max()
    assert paths.earned_rates[1:] == pytest.approx(monthly(0.047), rel=1e-9)


@pytest.mark.parametrize(("kind", "paid"), [("floor", 50), ("payer_swap", -50)])
def test_a_derivatives_payments_do_not_set_the_earned_rate_of_assets_that_have_run_out(kind, paid):
    held = {"kind": kind, "on": "UST_10y", "strike": 0.05, "notional": 60_000.0, "months": MONTHS}
    account = AssetModel(policy(derivatives=[held], borrowing={"spread": 0.007})).along(flat(), MONTHS)
    flows = np.full((MONTHS + 1, 1), -10.0 - paid)
    flows[0] = 0
    paths = account.project(300.0, flows)
    # The account loses 10 a month net of the derivative, so what it needs is an annuity of 10.
    annuity = (1 - (1 + monthly(0.047)) ** -MONTHS) / monthly(0.047)
    assert 300 - (paths.value * paths.discount)[-1, 0] == pytest.approx(10 * annuity)


def test_equity_earns_its_index_less_expense():
    equity = {"mix": {"US": 1.0}, "value": 100.0, "share": 1.0, "expense": 0.012}
    paths = AssetModel(policy(equity=equity)).along(flat(), MONTHS).project(250.0, np.zeros((MONTHS + 1, 1)))
    assert paths.value[:, 0] == pytest.approx(250 * (1.01 * 0.999) ** np.arange(MONTHS + 1))


def test_policy_loans_count_in_the_earned_rate():
    loans = np.full((MONTHS + 1, 1), 400.0)
    paths = (
        AssetModel(policy())
        .along(flat(), MONTHS)
        .project(1000.0, 0 * loans, loans, 0.005 * loans * (loans.cumsum(0) > 400))
    )
    assert paths.earned_rates[1, 0] == pytest.approx(0.4 * 0.005 + 0.6 * monthly(0.047))


@pytest.mark.parametrize(
    ("kind", "on", "strike", "paid"),
    [
        ("cap", "UST_10y", 0.03, [1.0] * 12),
        ("floor", "UST_10y", 0.03, [0.0] * 12),
        ("floor", "UST_10y", 0.06, [2.0] * 12),
        ("receiver_swap", "UST_1y", 0.03, [-1.0] * 12),
        ("payer_swap", "UST_1y", 0.05, [-1.0] * 12),
        ("call", "US", 1.0, [0.0] * 11 + [1200 * (1.01**12 - 1)]),
        ("put", "US", 1.2, [0.0] * 11 + [1200 * (1.2 - 1.01**12)]),
    ],
)
def test_a_derivative_pays_its_terms_and_is_written_off(kind, on, strike, paid):
    held = {"kind": kind, "on": on, "strike": strike, "notional": 1200.0, "months": 12, "statement_value": 24.0}
    paths = AssetModel(policy(derivatives=[held])).along(flat(), MONTHS).project(5000.0, np.zeros((MONTHS + 1, 1)))
    invested = 5000 - 24
    for cash in paid:
        invested = invested * (1 + monthly(0.047)) + cash
    assert paths.value[0, 0] == pytest.approx(5000)
    assert paths.parts["derivatives"][6, 0] == pytest.approx(12)
    assert paths.value[12, 0] == pytest.approx(invested)


def test_direct_iteration_leaves_a_worst_deficiency_of_zero_whatever_the_block():
    scenarios, flows = wandering(40), mixed_flows(40)
    model = AssetModel(policy(investment_expense=0.001, default_margin=0.5), BONDS)
    start, year = least_starting_amount(model.along(scenarios, MONTHS), flows, np.zeros((7, 40)))
    for at in (0, 1, 39):
        year_ends = independently(scenarios, at, start[at], flows)[0][::12]
        assert year_ends.min() == pytest.approx(0, abs=1e-5)
        assert year_ends.argmin() == year[at]
    alone = model.along(scenarios.take(np.array([39])), MONTHS)
    assert least_starting_amount(alone, flows[:, :1], np.zeros((7, 1)))[0][0] == start[39]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"reinvestment": [{"years": 5, "share": 0.6, "spread": 0.0}]}, "add up to 0.6"),
        ({"imr": {"years": 5, "opening": -1.0}}, "negative_limit"),
        ({"derivatives": [{"kind": "cap", "on": "US", "notional": 1.0, "strike": 0.1, "months": 1}]}, "on a yield"),
    ],
)
def test_a_policy_that_makes_no_sense_is_refused(changes, words):
    with pytest.raises(ValidationError, match=words):
        policy(**changes)
