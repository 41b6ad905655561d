"""What `check` says of a job's size, against the job itself. Its time is compared in `benchmarks/sizing.py`."""

from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from support import life_runs
from support.grids import steps
from support.runs import contracts, lognormal, run_file, scenario_table

from seriatim import tasks
from seriatim.tasks import plan, sizing
from seriatim.tasks.life import valuation
from seriatim.tasks.steps import trial
from seriatim.tasks.steps.work import Staged, Work

CHANGES = {"changes": {"lapse": {"assumptions": {"lapse": 0.1}}, "assets": {"assets": {"earned_rate": 0.01}}}}
CLOCK = SimpleNamespace(now=0.0)


@pytest.mark.parametrize("command", [tasks.run, tasks.grid])
def test_tiles_and_bytes_are_those_of_the_job(no_cluster, tmp_path, monkeypatch, command):
    monkeypatch.setattr(sizing, "_SECONDS_WORTH_TIMING", {"run": 0, "grid": 0})
    monkeypatch.setattr(plan, "CHUNK_CONTRACTS", 2)
    axes = {"shocks": [-0.1, 0, 0.1], "rate_shifts": [0, 0.01]}
    run = run_file({"gmab": {"term_years": 2}, "account_charge": 0.01}, grid=axes, sensitivities=CHANGES)
    inforce = contracts(*({"gmab_base": 1100 + row} for row in range(4)))
    given = {"inforce": inforce, "scenarios": scenario_table(US=lognormal(80, 120), UST_1y=0.03)}
    size = tasks.check(run, **given, workers=1000, price=0.05)["work"]
    assert size["grid"]["points"] == 6
    size = size["grid"] if command is tasks.grid else size
    done = command(run, tmp_path, **given, workers=1000)

    # Two chunks on two blocks: for six points, or for the run and the one change that moves its contracts.
    assert size["tiles"] == steps(done) == 4 * (6 if command is tasks.grid else 2)
    assert size["written_bytes"] == pytest.approx(done.manifest["execution"]["bytes_stored"], rel=0.3)
    assert size["is_timed"]
    assert size["dollars"] == 0.05 * size["core_hours"] > 0


@pytest.mark.parametrize(("collar", "is_one_round"), [(0.5, True), (1e-4, False)])
def test_a_life_run_is_sized_for_the_rounds_that_solving_takes(no_cluster, tmp_path, monkeypatch, collar, is_one_round):
    monkeypatch.setattr(sizing, "_COST_WORTH_A_PILOT", 0)
    monkeypatch.setattr(valuation, "PILOT_POLICIES", 2)
    assets = {"segments": {"all": life_runs.with_bond(tmp_path, 40_000)}}
    run = life_runs.run_of({"ul": life_runs.UNIVERSAL}, 5, assets=assets, life={"collar": collar, "added_amount": 5000})
    inforce = life_runs.policies(*[{"product": "ul", "fixed_account": 9000.0, "issue_age": 70}] * 6)
    given = {"inforce": inforce, "scenarios": life_runs.scenario_table(8, 5)}
    planned = tasks.check(run, **given)["work"]["tiles"]
    done = tasks.run(run, tmp_path / "out", **given)
    assert ("solved in 1 stochastic" in str(done.tables["worksheets"].to_pylist())) == is_one_round
    assert planned == steps(done)


def slow_step(table):
    CLOCK.now += 2 + 0.001 * len(table)
    return {"amounts": np.zeros(len(table))}


def test_only_the_time_and_bytes_that_grow_with_the_rows_are_scaled_up(monkeypatch):
    monkeypatch.setattr(trial, "time", SimpleNamespace(thread_time=lambda: CLOCK.now))
    sampled = trial.Trial()
    sampled.note(Staged("table"), pa.table({"amount": np.ones(50_000)}))
    use = sampled.use_of(Work(slow_step, Staged("table"), kind="step", label="", cost=1), tables=1)
    assert use.seconds == pytest.approx(2 + 50)
    assert use.stored_bytes == pytest.approx(8 * 50_000, rel=0.01)


@pytest.mark.parametrize("price", [-1.0, float("nan"), float("inf")])
def test_a_price_that_is_none_is_refused(price):
    with pytest.raises(tasks.InputError, match="--price"):
        tasks.check(run_file(), price=price)
