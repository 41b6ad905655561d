import datetime
import json

import numpy as np
import pandas as pd
import pytest
from support.command import seriatim  # noqa: F401
from support.grids import example, steps
from support.reference import Contract
from support.runs import MIXED, contracts, lognormal, run_file, scenario_table

from seriatim import tasks
from seriatim.engine.annuity.model import VariableAnnuities
from seriatim.engine.annuity.position import roll_forward
from seriatim.engine.core.paths import Scenarios
from seriatim.tasks.valuation import read_inputs

pytestmark = pytest.mark.usefixtures("no_cluster")

START, END = datetime.date(2025, 12, 31), datetime.date(2026, 3, 31)
LEVELS = pd.DataFrame({"date": [START, "2026-01-31", "2026-02-28"], "US": [5000.0, 4500.0, 4950.0]}).astype(
    {"date": str}
)
PATHS = scenario_table(US=lognormal(20, 120))


def test_rolling_forward_and_then_projecting_is_projecting_straight_on(tmp_path, monkeypatch):
    run, _ = example(tmp_path, monkeypatch, contracts=300, scenarios=1)
    run["products"]["immediate"]["payout"]["certain_years"] = 0  # a row cannot say that its annuitant has died
    annuities = read_inputs(run).valuation
    later = read_inputs(run | {"valuation_date": datetime.date(2025, 12, 31)}, annuities.contracts).valuation
    block, names = annuities.liabilities.block(), annuities.liabilities.block().series_needed()
    series = {name: np.insert(lognormal(1, 384, seed), 0, 1)[:, None] for seed, name in enumerate(names)}
    series["UST_10y"] = np.full((385, 1), 0.04)

    def path(first):
        return Scenarios.from_arrays({"scenario": np.ones(1), **{n: each[first:] for n, each in series.items()}})

    for payout in (False, True):
        part = annuities.contracts.filter((annuities.contracts["product"].to_numpy() == "immediate") == payout)
        straight = VariableAnnuities(block).project(part, path(0))
        rolled = VariableAnnuities(later.liabilities.block()).project(roll_forward(block, part, path(0), 12), path(12))
        for line in ("separate_account", "in_force", *(() if payout else ("fixed_account", "cash_value"))):
            assert rolled[line][:-1] == pytest.approx(straight[line][1:], rel=1e-10), line
        for line in (name for name in straight if name.endswith("_claims")):
            assert rolled[line][1:-12] == pytest.approx(straight[line][13:], rel=1e-9, abs=1e-6), line


def test_a_sale_of_the_last_month_joins_as_it_was_issued(tmp_path, monkeypatch):
    run, inforce = example(tmp_path, monkeypatch, contracts=10, scenarios=4)
    run = {key: value for key, value in run.items() if key not in ("c3p2", "lr027_draft", "vm21")}
    end, names = datetime.date(2025, 1, 31), read_inputs(run).valuation.series_needed()
    levels = pd.DataFrame({"date": ["2024-12-31", "2025-01-31"], **dict.fromkeys(names, 0.04)})
    sales = inforce.assign(contract_id=inforce.contract_id + "b", issue_date="2025-01-15", group="new")
    found = tasks.informed_projection(run, "out", valuation_date=end, indices=levels, sales=[sales]).summary
    alone = tasks.run(run | {"valuation_date": end}, "alone", inforce=sales).summary
    assert found["ag43"]["groups"]["new"]["cte_amount"] == pytest.approx(alone["ag43"]["cte_amount"], rel=1e-12)


def test_the_ten_steps_agree_with_an_independent_roll_forward_and_a_run(tmp_path):
    lapse = {"rates": [0.1], "dynamic": {"slope": 1, "threshold": 1, "floor": 0.5, "cap": 1}}
    product = {"account_charge": 0.012, "credited_rate": 0.03, "gmdb": {"rollup": 0.05, "charge": 0.004}}
    run = run_file(product, assumptions={"mortality": 0.2, "lapse": lapse, "withdrawal_rate": 0.06})
    old = contracts({"gmdb_base": 1500.0, "fixed_account": 200.0})
    new = contracts({"contract_id": "new", "issue_date": datetime.date(2026, 1, 20), "gmdb_base": 1000.0})
    given = {"valuation_date": END, "indices": LEVELS, "sales": [new], "inforce": old, "scenarios": PATHS}
    unknown = tasks.informed_projection(run, tmp_path / "out", **given)
    found = tasks.informed_projection(run, tmp_path / "out", **given, actual=2000.0)

    rows = []
    for table, date, growth in ((old, START, [1, 0.9, 1.1, 1]), (new, datetime.date(2026, 1, 31), [1, 1.1, 1])):
        row = table.iloc[0].to_dict()
        aged = Contract(run | {"valuation_date": date}, row, {"US": growth}, {})
        for month in range(1, len(growth)):
            aged.month(month)
        state = {"fund_a": aged.funds["a"], "fixed_account": aged.fixed, "gmdb_base": aged.base["gmdb"]}
        rows.append(row | state | {"count": aged.lives})
    alone = tasks.run(run | {"valuation_date": END}, tmp_path / "run", inforce=pd.DataFrame(rows), scenarios=PATHS)
    modelled, amount = alone.summary["account_value"], alone.summary["ag43"]["cte_amount"]
    assert found.summary["informed_projection"] == {
        "prior_date": "2025-12-31",
        "prior_account_value": 1200,
        "sales": 1000,
        "modelled_account_value": pytest.approx(modelled, rel=1e-12),
        "actual_account_value": 2000,
        "gap_share": pytest.approx(modelled / 2000 - 1),
    }
    assert found.summary["ag43"]["estimate"] == pytest.approx(2000 - (modelled - amount), rel=1e-12)
    assert amount > modelled
    assert unknown.summary["ag43"]["estimate"] is None
    assert steps(found) == 0 < steps(unknown)
    assert any("earn 0% from then" in warning for warning in found.summary["warnings"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"valuation_date": START}, "not in a month after"),
        ({"indices": LEVELS[1:]}, "Give the levels on the in-force file's date"),
        ({"indices": LEVELS.assign(US=[0.01, -0.02, 0.03])}, "not its return"),
        ({"indices": LEVELS.assign(US=[0.01, 0.02, 0.03])}, "moves by \\+100% in a month"),
        ({"indices": LEVELS.rename(columns={"US": "SP500"})}, "US"),
        ({"indices": pd.concat([LEVELS, LEVELS[:1]])}, "row 4.*listed twice|row 5.*listed twice"),
        ({"sales": [contracts({"contract_id": "2"})]}, "List only new sales"),
        ({"sales": [contracts({"issue_date": END})]}, "already in force"),
        ({"sales": [contracts({"contract_id": "2", "issue_date": END, "group": "x"})]}, "column group in both"),
        ({"actual": -1.0}, "is no account value"),
    ],
)
def test_bad_input_is_refused(tmp_path, changes, words):
    given = {"valuation_date": END, "indices": LEVELS, "inforce": contracts(), "scenarios": PATHS}
    with pytest.raises(tasks.InputError, match=words):
        tasks.informed_projection(run_file(), tmp_path, **given | changes)


def test_the_command_shows_modelled_against_actual(tmp_path, seriatim):  # noqa: F811
    LEVELS.assign(ITGVT=100).to_csv(tmp_path / "indices.csv", index=False)
    command = ("informed-projection", MIXED, "--out", tmp_path / "out", "--valuation-date", END)
    command += ("--indices", tmp_path / "indices.csv", "--actual", MIXED / "inforce.csv")
    printed = seriatim(*command)
    found = json.loads((tmp_path / "out" / "summary.json").read_text())["informed_projection"]
    assert found["actual_account_value"] == found["prior_account_value"] > found["modelled_account_value"]
    assert printed.status == 0
    assert f"{found['modelled_account_value']:,.0f}" in printed.out
    assert seriatim(*command, "--account-value", 1).status == 2
