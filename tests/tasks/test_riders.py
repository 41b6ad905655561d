"""Each rider against a plain-Python projection that shares nothing with the kernel, and against closed forms."""

import datetime

import numpy as np
import pytest
from support.reference import scenario_value
from support.runs import contracts, lognormal, run_file, scenario_table, values

from seriatim import tasks

pytestmark = pytest.mark.usefixtures("no_cluster")

PRODUCT = {
    "maturity_age": 84,
    "account_charge": 0.012,
    "contract_fee": 30,
    "credited_rate": 0.02,
    "surrender_charges": [0.07, 0.06, 0.05, 0.04, 0.03],
}
ASSUMPTIONS = {
    "mortality": 0.03,
    "lapse": {"rates": [0.02, 0.03, 0.08], "dynamic": {"slope": 1.25, "threshold": 1.1, "floor": 0.2, "cap": 1.3}},
    "withdrawal_rate": 0.03,
    "gmwb_utilization": 0.8,
    "expenses": {"per_contract": 80, "of_account": 0.0005, "inflation": 0.02},
    "revenue_sharing": {"guaranteed": 0.001},
    "gmib_election": {
        "moneyness": [1.0, 1.3],
        "rates": [0.05, 0.2],
        "last_chance": 0.9,
        "interest": "UST_10y",
        "spread": 0.004,
        "mortality": 0.04,
    },
}
GMIB = {"charge": 0.006, "rollup": 0.05, "waiting_years": 7, "purchase_rates": {60: 0.055, 72: 0.07}}
CASES = {
    "return of premium": {"gmdb": {"charge": 0.002}},
    "capped roll-up": {"gmdb": {"charge": 0.004, "rollup": 0.06, "rollup_cap": 1.5}},
    "capped roll-up, dollar for dollar": {"gmdb": {"rollup": 0.06, "rollup_cap": 1.5, "withdrawals": "dollar"}},
    "reset": {"gmdb": {"charge": 0.002, "reset_years": 3, "until_age": 78}},
    "reset above premium": {"gmdb": {"charge": 0.002, "reset_years": 5, "at_least_premium": True}},
    "greater of": {"gmdb": {"charge": 0.005, "rollup": 0.03, "ratchet": True, "until_age": 80}},
    "roll-up and reset": {"gmdb": {"rollup": 0.02, "reset_years": 4}},
    "earnings enhancement": {"gmdb": {"earnings_enhancement": {"share": 0.4, "cap": 0.25}}},
    "renewing GMAB": {"gmab": {"charge": 0.006, "term_years": 5, "renew": True}},
    "GMAB at maturity": {"gmab": {"charge": 0.004, "at_maturity": True, "rollup": 0.02, "withdrawals": "dollar"}},
    "ratchet GMAB": {"gmab": {"charge": 0.006, "term_years": 10, "ratchet": True}, "gmdb": {}},
    "GMIB to a last age": {"gmib": GMIB | {"last_age": 78, "ratchet": True}, "gmdb": {"charge": 0.001}},
    "capped GMIB to maturity": {"gmib": GMIB | {"rollup_cap": 1.8, "certain_years": 0, "withdrawals": "dollar"}},
    "GMWB by starting age": {
        "gmwb": {
            "charge": 0.01,
            "rate": {55: 0.05, 67: 0.09, 70: 0.1},
            "start_age": 68,
            "lifetime": True,
            "rollup": 0.05,
        },
        "gmdb": {},
    },
    "term GMWB with a ratchet": {
        "gmwb": {"charge": 0.006, "rate": 0.12, "ratchet": True, "ratchet_balance": True, "until_age": 67},
        "gmdb": {"charge": 0.001, "withdrawals": "dollar"},
    },
    "term GMWB alone": {"gmwb": {"charge": 0.006, "rate": 0.15}},
    "every rider": {
        "gmdb": {"charge": 0.002, "ratchet": True},
        "gmab": {"charge": 0.003, "term_years": 6},
        "gmib": GMIB,
        "gmwb": {"charge": 0.005, "rate": 0.05, "start_age": 70, "lifetime": True},
    },
    "premiums, commissions and free withdrawals": {
        "gmdb": {"rollup": 0.04, "ratchet": True, "rollup_cap": 1.3},
        "gmab": {"term_years": 10},
        "premium_until_age": 75,
        "premium_commission": 0.05,
        "trail_commission": 0.01,
        "trail_start_year": 5,
        "free_withdrawal": 0.1,
    },
}


def contract_of(product):
    row = {"product": "p", "issue_date": datetime.date(2023, 5, 9), "issue_age": 62, "count": 2.0}
    row |= {"fund_a": 60_000.0, "fund_b": 30_000.0, "fixed_account": 10_000.0}
    row |= {f"{rider}_base": 112_000.0 for rider in ("gmdb", "gmab", "gmib", "gmwb") if rider in product}
    if any(key in str(product) for key in ("rollup_cap", "at_least_premium", "earnings_enhancement")):
        row["premium"] = 95_000.0
    if "gmwb" in product and not product["gmwb"].get("lifetime"):
        row["gmwb_balance"] = 108_000.0
    if "premium_until_age" in product:
        row["recurring_premium"] = 6_000.0
    return row


@pytest.mark.parametrize("name", CASES)
def test_rider_equals_an_independent_projection(name, tmp_path):
    run = run_file(PRODUCT | CASES[name], years=22, assumptions=ASSUMPTIONS, assets={"earned_rate": 0.035})
    run["funds"]["b"] = {"mix": {"US": 0.3, "ITGVT": 0.7}, "expense": 0.007}
    row = contract_of(CASES[name])
    equity = lognormal(6, 264) * np.exp(np.linspace(-0.12, 0.08, 6) / 12)[:, None]
    table = scenario_table(US=equity, ITGVT=lognormal(6, 264, 2, 0.03, 0.05), UST_10y=0.04 * lognormal(6, 264, 3) ** 4)

    results = tasks.run(run, tmp_path, inforce=contracts(row), scenarios=table)

    paths = [{name: column.to_numpy() for name, column in path.items()} for _, path in table.groupby("scenario")]
    expected = [scenario_value(run, row, path, path) for path in paths]
    assert values(results) == pytest.approx([value for value, _ in expected], rel=1e-10)
    for kind in expected[0][1]:
        mean = np.mean([claims[kind] for _, claims in expected])
        assert results.summary["present_values"][kind] == pytest.approx(mean, rel=1e-10, abs=1e-9)
    rider = next(iter(CASES[name]))
    assert results.summary["present_values"][f"{rider}_claims"] > 1, "the case must exercise its rider"


def test_gmib_costs_an_annuity_certain_less_the_account(tmp_path):
    # Everybody elects on the first anniversary and then dies at once, so only the ten certain payments of 80 are made.
    gmib = {"purchase_rates": {"male": 0.08, "female": 0.05}, "waiting_years": 1, "certain_years": 10}
    election = {"moneyness": [1.0], "rates": [1.0], "interest": 0.03, "mortality": 1.0}
    run = run_file({"gmib": gmib}, years=2, assumptions={"gmib_election": election})
    inforce = contracts({"fund_a": 500.0, "gmib_base": 1000.0}, {"fund_a": 500.0, "gmib_base": 1000.0, "sex": "F"})
    results = tasks.run(run, tmp_path, inforce=inforce, scenarios=scenario_table(US=np.ones((1, 24))))
    annuity_due = (1 - 1.03**-10) / (0.03 / 1.03)
    assert 50 * annuity_due < 500  # hers is out of the money
    assert results.summary["present_values"]["gmib_claims"] == pytest.approx(80 * annuity_due - 500)


def test_stand_alone_guarantee_counts_only_its_own_charges_and_claims(tmp_path):
    product = {"standalone": True, "account_charge": 0.012, "gmab": {"charge": 0.012, "term_years": 1}}
    run = run_file(product, years=1, assumptions={"revenue_sharing": {"guaranteed": 0.01}})
    inforce = contracts({"fund_a": 800.0, "gmab_base": 1000.0})
    results = tasks.run(run, tmp_path, inforce=inforce, scenarios=scenario_table(US=np.ones((1, 12))))
    account = 800 * 0.999**12 - sum(0.999**month for month in range(12))  # the rider takes 1 a month
    assert results.summary["cash_surrender_value"] == 0
    assert values(results) == pytest.approx([1000 - account - 12])


def test_overrides_and_product_assumptions_equal_products_of_their_own(tmp_path):
    gmwb = {"charge": 0.01, "rate": 0.05, "start_age": 65, "lifetime": True}
    lapse = {"rates": [0.15]}
    paths = scenario_table(US=lognormal(5, 360, drift=0.0))
    own = run_file(
        {"account_charge": 0.02, "maturity_age": 88, "gmwb": gmwb | {"rate": 0.08, "start_age": 61}}, years=30
    )
    own["assumptions"]["lapse"] = lapse
    overridden = run_file({"gmwb": gmwb}, years=30, assumptions={"products": {"p": {"lapse": lapse}}})
    row = {"gmwb_base": 1500.0}
    overrides = {"account_charge": 0.02, "maturity_age": 88, "gmwb_rate": 0.08, "gmwb_start_age": 61}
    expected = values(tasks.run(own, tmp_path / "a", inforce=contracts(row), scenarios=paths))
    found = values(tasks.run(overridden, tmp_path / "b", inforce=contracts(row | overrides), scenarios=paths))
    assert found.tolist() == expected.tolist()
    assert expected.min() > 1000


def test_ag43_caps_revenue_sharing_that_is_not_guaranteed():
    run = run_file(years=7, assumptions={"revenue_sharing": {"not_guaranteed": 0.006, "margin": 0.15}})
    explained = tasks.explain(
        run, contract="1", scenario=1, inforce=contracts(), scenarios=scenario_table(US=np.ones((1, 84)))
    )
    yearly = explained.tables["months"]["other_revenue_sharing"].to_numpy()[1:].reshape(7, 12).sum(axis=1)
    # Practice note Q3.2a on 1,000: the prudent 5.10, then 80%, 70% and 60% of 6, then 0.25% in place of 50%.
    assert yearly == pytest.approx([5.1, 5.1, 4.8, 4.2, 3.6, 2.5, 2.5])


def test_payout_annuity_with_a_floor(tmp_path):
    air, q, valuation_q, charge, months = 0.04, 0.05, 0.03, 0.015, 120
    payout = {"assumed_rate": air, "certain_years": 3, "charge": 0.005, "valuation_rate": 0.05}
    product = {"maturity_age": 70, "account_charge": 0.01, "payout": payout | {"valuation_mortality": valuation_q}}
    run = run_file(product, years=11, assumptions={"mortality": q}, assets={"earned_rate": 0.03})
    growth = lognormal(4, 132, drift=0.0)
    inforce = contracts({"fund_a": 9000.0, "payment": 1200.0, "payout_floor": 1080.0})
    results = tasks.run(run, tmp_path, inforce=inforce, scenarios=scenario_table(US=growth))

    def annuity(t, discount):
        """Of 1 a month after month t, summed forwards."""
        alive = (1 - q) ** (t / 12)
        chance = [1 if n <= 36 else alive * (1 - valuation_q) ** ((n - t) / 12) for n in range(t + 1, months + 1)]
        return sum(p * discount ** ((n + 1) / 12) for n, p in enumerate(chance))

    expected, reserve_discount = [], (1.05 - charge) / 1.05 / (1 + air)
    for path in growth:
        payment, separate, general = 100.0, 9000.0, -9000.0
        deficiencies = [payment * annuity(0, reserve_discount)]
        for t in range(1, months + 1):
            payment *= path[t - 1] * (1 - charge / 12) / (1 + air) ** (1 / 12)
            kept = payment * annuity(t, 1 / (1 + air)) * 9000 / (100 * annuity(0, 1 / (1 + air)))
            paid = max(payment, 90) * (1 if t <= 36 else (1 - q) ** (t / 12))
            general, separate = general * 1.03 ** (1 / 12) + separate * path[t - 1] - kept - paid, kept
            if t % 12 == 0:
                deficiencies.append((payment * annuity(t, reserve_discount) - separate - general) / 1.03 ** (t / 12))
        expected.append(max(deficiencies))
    assert values(results) == pytest.approx(expected, rel=1e-11)
    assert results.summary["present_values"]["payout_floor_claims"] > 100
    assert results.summary["cash_surrender_value"] == 0


def test_payout_annuity_with_no_stated_payment_pays_what_its_funds_buy():
    payout = {"assumed_rate": 0.04, "valuation_rate": 0.04, "valuation_mortality": 0.0}
    run = run_file({"maturity_age": 70, "payout": payout})
    paths = scenario_table(US=np.full((1, 120), 1.04 ** (1 / 12)))
    explained = tasks.explain(run, contract="1", scenario=1, inforce=contracts(), scenarios=paths)
    annuity_certain = (1 - 1.04**-10) / (1.04 ** (1 / 12) - 1)
    assert explained.tables["months"]["withdrawals"].to_numpy()[1:] == pytest.approx(1000 / annuity_certain)
