"""Generated products and policies against the reference model, from monthly cash flows to both reserves."""

import numpy as np
import pytest
from support import life_policy
from support.life_blocks import generated
from support.life_runs import opened, policies, scenario_table, value

from seriatim.engine.life.model import LifeInsurance, with_earned_rates

SEEDS = range(6)
RECEIVED = {"premiums": 1, "revenue_sharing": 1, "transfers": 1}
RECEIVED |= dict.fromkeys(("death_benefits", "surrender_benefits", "dividends", "expenses"), -1)


def path_of(ten_year, equity):
    earned = np.concatenate([[1], (1 + (ten_year[:-1] + 0.004) / 2) ** (1 / 6)])
    return {"UST_10y": ten_year, "US": equity, "earned": earned}


def paths_of(table, count):
    series = (table[name].to_numpy().reshape(count, -1) for name in ("UST_10y", "US"))
    return [path_of(*scenario) for scenario in zip(*series, strict=True)]


def deterministic_path(months):
    """From 4.5%, bond-equivalent, to the 4.3% of Guideline MAR in ten years; equity earns 2% more."""
    effective = np.interp(np.arange(months + 1), [0, 120], [1.0225**2 - 1, 0.043])
    return path_of(2 * ((1 + effective) ** 0.5 - 1), np.concatenate([[1], (1.02 + effective[:-1]) ** (1 / 12)]))


def discounted_inflows(lines, path):
    ceded = sum(np.array(line) for name, line in lines.items() if "/" in name)
    inflows = ceded + sum(sign * np.array(lines[name]) for name, sign in RECEIVED.items())
    return inflows / np.cumprod(path["earned"])[1 : len(inflows) + 1]


def test_each_policys_months_equal_the_reference(tmp_path):
    table, reached = scenario_table(2, 22), set()
    paths = paths_of(table, 2)
    for seed in SEEDS:
        run, rows = generated(seed, tmp_path, 22)
        valuation, session, _, scenario_set = opened(run, policies(*rows), table)
        earned = np.transpose([path["earned"] for path in paths]) - 1
        scenarios = with_earned_rates(scenario_set.fetch(scenario_set.numbers, session), earned)
        for at, row in enumerate(rows):
            ledger = LifeInsurance(valuation.basis.block).project(valuation.contracts.slice(at, 1), scenarios)
            lines = life_policy.project(row, run, paths[at % 2], 12 * 22)[0]
            for name, line in ledger.items():
                np.testing.assert_allclose(line[1:, at % 2], lines[name], 1e-8, 1e-5, err_msg=f"{seed}, {at}: {name}")
            reached |= {name for name, line in lines.items() if any(line)}
    assert reached >= {"on_guarantee", "ended_by_loan", "dividends", "loans", "revenue_sharing"}


@pytest.mark.parametrize(("seed", "years"), [(10, None), (11, 12)])
def test_both_reserves_equal_those_of_the_reference(tmp_path, seed, years):
    run, rows = generated(seed, tmp_path, years)
    table, months = scenario_table(2, 36), 12 * (years or 36)
    figures = value(run, policies(*rows), table)
    separate = np.array([row["count"] * life_policy.separate_account(row) for row in rows])

    path, seriatim, floors = deterministic_path(months), [], []
    for row, funds in zip(rows, separate, strict=True):
        lines, cash_value = life_policy.project(row, run, path, months)
        seriatim.append(funds - discounted_inflows(lines, path).sum())
        coinsured = life_policy.ceded_share(row, "quota", run["reinsurance"]["quota"])
        floors.append((1 - coinsured) * row["count"] * cash_value + coinsured * funds)
    assert 0 < np.greater(floors, seriatim).sum() < len(rows)
    assert figures.contracts["life_seriatim_reserve"] == pytest.approx(seriatim, rel=1e-8, abs=1e-4)
    assert figures.contracts["life_per_policy_reserve"] == pytest.approx(np.maximum(seriatim, floors), 1e-8, 1e-4)

    for path, scenario_reserve in zip(
        paths_of(table, 2), figures.tails["life"].distribution.values["all"], strict=True
    ):
        ledgers = [life_policy.project(row, run, path, months)[0] for row in rows]
        held = (
            sum(np.array(lines["separate_account"]) for lines in ledgers) / np.cumprod(path["earned"])[1 : months + 1]
        )
        needed = separate.sum() - np.cumsum(sum(discounted_inflows(lines, path) for lines in ledgers)) - held
        assert scenario_reserve == pytest.approx(max(needed[11::12].max(), 0), rel=1e-8)
