"""No work is done twice, and the size of the steps changes neither a bit nor what can be reused."""

from collections import Counter

import numpy as np
import pytest
from support import life_runs
from support.grids import steps
from support.runs import contracts, lognormal, run_file, scenario_table

from seriatim import tasks
from seriatim.engine.core.ledger import add_ledgers
from seriatim.files.stored.work_store import WorkStore, measure_pieces
from seriatim.tasks import plan
from seriatim.tasks.steps import grain, session, worker
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.totals import Case, Part, Parts
from seriatim.tasks.steps.work import Derived, Work, gather

pytestmark = pytest.mark.usefixtures("no_cluster")

BASES = {"ag43": {}, "c3p2": {"tax_rate": 0.21}, "lr027_draft": {"tax_rate": 0.21}, "vm21": {}}
GMAB = {"gmab": {"term_years": 2}}
PREPARED = Counter()


@pytest.fixture
def writes(monkeypatch):
    """How often each piece is stored, by a session whose window is far smaller than its jobs."""
    counts, write = Counter(), WorkStore.write
    monkeypatch.setattr(
        WorkStore, "write", lambda store, key, content: counts.update([key]) or write(store, key, content)
    )
    for name in ("LEAST_STEPS_AHEAD", "STEPS_AHEAD_PER_WORKER", "MOST_STEPS_AHEAD_PER_WORKER"):
        monkeypatch.setattr(session, name, 2)
    monkeypatch.setattr(session, "REPORT_SECONDS", 0)
    return counts


def block(scenarios, rows=2):
    inforce = contracts(*({"gmab_base": 1000 + 37 * row, "group": "ab"[row % 2]} for row in range(rows)))
    return {"inforce": inforce, "scenarios": scenario_table(US=lognormal(scenarios, 24))}


def test_the_bases_of_a_grid_share_every_tile_however_far_apart_they_ask(tmp_path, writes):
    run = run_file(GMAB, years=2, **BASES, grid={"shocks": [0, 0.1]})
    found = tasks.grid(run, tmp_path, **block(512))
    assert steps(found) == 2 * 2 * 8  # points × groups × blocks
    assert set(writes.values()) == {1}
    assert measure_pieces(str(tmp_path))[0] == len(writes) - steps(found)


@pytest.mark.parametrize("screening", [{}, {"screening": {}}], ids=["in full", "screened"])
@pytest.mark.parametrize("command", [tasks.run, tasks.grid])
def test_nothing_is_done_twice_in_sensitivities_or_over_several_rounds(tmp_path, writes, command, screening):
    changes = {"changes": {"lapse": {"assumptions": {"lapse": 0.1}}}}
    run = run_file(GMAB, years=2, **BASES, **screening, grid={"shocks": [0]}, sensitivities=changes)
    command(run, tmp_path, **block(320))
    assert set(writes.values()) == {1}


@pytest.mark.parametrize("command", [tasks.run, tasks.grid])
def test_nothing_is_done_twice_for_life_policies(tmp_path, writes, monkeypatch, command):
    monkeypatch.setattr(plan, "CHUNK_CONTRACTS", 1)
    assets = {"segments": {"all": life_runs.PORTFOLIO}}
    run = life_runs.run_of({"ul": life_runs.UNIVERSAL}, 5, assets=assets, life={"collar": 0.02}, grid={"shocks": [0]})
    inforce = life_runs.policies(*({"product": "ul", "fixed_account": 9000.0 + row} for row in range(2)))
    command(run, tmp_path, inforce=inforce, scenarios=life_runs.scenario_table(130, 5))
    assert set(writes.values()) == {1}


def test_whole_strips_store_few_ledgers_and_give_the_bits_and_keys_of_single_tiles(tmp_path, writes, monkeypatch):
    monkeypatch.setattr(plan, "CHUNK_CONTRACTS", 1)
    monkeypatch.setattr(plan, "FAN_IN", 2)
    run, given = run_file(GMAB, years=2), block(256, rows=22)
    monkeypatch.setattr(grain, "STEPS_A_CORE", 10**9)
    by_tile = tasks.run(run, tmp_path / "by tile", **given)
    pieces_by_tile = writes.total()
    monkeypatch.setattr(grain, "STEPS_A_CORE", 0)
    whole = tasks.run(run, tmp_path / "whole", **given)

    assert whole.tables["scenarios"].equals(by_tile.tables["scenarios"])
    assert steps(whole) == steps(by_tile) == 22 * 4
    # A group of 11 is a strip of 8 tiles and 4 sums, and a strip of 3 tiles and 1 sum.
    assert pieces_by_tile - (writes.total() - pieces_by_tile) == 2 * 4 * (12 + 4)
    again = tasks.run(run | {"c3p2": BASES["c3p2"]}, tmp_path / "by tile", **given, overwrite=True)
    assert (steps(again), again.manifest["execution"]["steps"]["tile"]["reused"]) == (0, 22 * 4)
    assert tasks.verify(tmp_path / "whole", **given)["passed"]


def prepare(number):
    PREPARED[number] += 1
    return 1 / (3 + number)


def term(prepared, factor):
    return {"line": np.array([prepared * factor])}


def doubled(ledger):
    return {"line": 2 * ledger["line"]}


def totals(count, cases):
    parts = Parts([Part(term, (Derived(prepare, n),), "", 1.0) for n in range(count)], add_ledgers, 8, "tile")
    return [parts.total(Case((1.1 + case,), "", 1, 0.01), keep=False) for case in range(cases)]


def expected(count, case):
    terms = [1 / (3 + number) * (1.1 + case) for number in range(count)]
    return np.cumsum([np.cumsum(terms[start : start + 8])[-1] for start in range(0, count, 8)])[-1]


@pytest.mark.parametrize(("cases", "sums"), [(3, 3 * (4 + 1)), (8, 8), (400, 0)], ids=["tiles", "runs", "whole"])
def test_steps_are_as_long_as_still_fills_the_cores(tmp_path, cases, sums):
    PREPARED.clear()
    with session.open_session(str(tmp_path), Execution(workers=1)) as stored:
        pieces = gather(stored, totals(32, cases))
        statistics = stored.statistics()["steps"]
    assert [piece["line"][0] for piece in pieces] == [expected(32, case) for case in range(cases)]
    assert (statistics["tile"]["computed"], statistics.get("sum", {}).get("computed", 0)) == (32 * cases, sums)


def test_a_step_of_several_totals_derives_each_part_once_and_survives_damage(tmp_path, writes, monkeypatch):
    for name in ("LEAST_STEPS_AHEAD", "MOST_STEPS_AHEAD_PER_WORKER"):
        monkeypatch.setattr(session, name, 16)
    sums, encode = totals(8, 400), worker.encode
    spoiled = {total.key for total in sums[200:210]}
    monkeypatch.setattr(worker, "encode", lambda key, piece: encode(key, piece)[key in spoiled and not writes[key] :])
    PREPARED.clear()
    with session.open_session(str(tmp_path), Execution(workers=1)) as stored:
        pieces = gather(stored, [Work(doubled, total, kind="fund", label="", cost=0.01) for total in sums])
        assert stored.statistics()["corrupt_pieces_redone"] == 10
    assert [piece["line"][0] for piece in pieces] == [2 * expected(8, case) for case in range(400)]
    assert PREPARED[0] < 400 / 2


def test_no_step_is_planned_to_outlast_what_a_lost_worker_may_cost(tmp_path, monkeypatch):
    monkeypatch.setattr(grain, "LONGEST_STEP_SECONDS", 0.0)
    with session.open_session(str(tmp_path), Execution(workers=1)) as stored:
        gather(stored, totals(8, 40))
        assert stored.statistics()["steps"]["sum"]["computed"] == 40
