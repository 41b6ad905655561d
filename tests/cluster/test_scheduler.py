"""The scheduler on a cluster of threads, which can be made to fail in exact ways."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import datetime, timedelta

import pytest
from support import toy_work as toy
from support.cluster import wait_until
from support.in_process import ThreadActors, use_actors

from seriatim.cluster.errors import ClusterError
from seriatim.cluster.host import Failed, Host, Lost
from seriatim.tasks.steps.code_version import versions
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.session import open_session
from seriatim.tasks.steps.work import gather
from seriatim.tasks.steps.worker import Worker, order_for

RELEASED = threading.Event()


def wait_for_release(marker=None):
    """Always, or with a marker only the first time."""
    if marker is None or toy.is_first_call(marker):
        assert RELEASED.wait(30)
    return toy.number(1)


@pytest.fixture
def cluster(monkeypatch):
    def make(cores, elastic=False):
        actors = ThreadActors(cores, elastic)
        use_actors(monkeypatch, actors)
        return actors

    monkeypatch.setattr("seriatim.cluster.scheduler.REVIEW_SECONDS", 0.01)
    monkeypatch.setattr("seriatim.tasks.steps.session.REPORT_SECONDS", 0.0)
    RELEASED.clear()
    yield make
    RELEASED.set()


def compute(out, works, **execution):
    with open_session(str(out), Execution(**execution)) as session:
        return [piece["line"][0] for piece in gather(session, works)], session.statistics()


@pytest.mark.parametrize("seed", range(4))
def test_lost_workers_errors_and_damage_at_random_change_no_number(cluster, tmp_path, seed):
    actors, dice = cluster(5), random.Random(seed)

    def run(actor, message):
        roll = dice.random()
        if roll < 0.005:
            return Failed("a passing error")
        reply = actor.host.run(message)
        if roll < 0.04 and (pieces := list(tmp_path.glob("work/pieces/*/*.arrows"))):
            dice.choice(pieces).write_bytes(b"cut")
        return Lost("its node was taken") if roll > 0.97 else reply

    actors.run = run
    values, statistics = toy.run(tmp_path, chunks=6, blocks=40)
    assert values == toy.answer(6, 40)
    assert statistics["retries"] > 0
    assert actors.running == actors.waiting == []


def test_a_lost_worker_costs_only_its_unfinished_steps(cluster, tmp_path):
    actors, calls = cluster(1), []

    def run(actor, message):
        calls.append(actor)
        return Lost("gone") if actor is calls[0] and len(calls) > 7 else actor.host.run(message)

    actors.run = run
    values, statistics = toy.run(tmp_path)
    assert (values, statistics["workers_lost"]) == (toy.answer(), 1)
    assert 15 < len(calls) == 15 + statistics["retries"] <= 17


def test_a_step_that_keeps_failing_stops_the_run_with_its_cause_and_contracts(cluster, tmp_path):
    cluster(2)
    with pytest.raises(
        ClusterError, match=r"(?s)contracts A1 to A9.*3 times.*ZeroDivisionError: no account value.*in fail"
    ):
        compute(tmp_path, [toy.step(toy.fail)])


def test_a_worker_that_fails_every_step_does_not_stop_the_run(cluster, tmp_path):
    actors, sick = cluster(3), []

    def run(actor, message):
        sick.append(actor)
        return Failed("its disk is full") if actor is sick[0] else actor.host.run(message)

    actors.run = run
    assert toy.run(tmp_path, blocks=10, pause=0.002)[0] == toy.answer(blocks=10)


def test_a_step_that_kills_its_worker_is_named_and_not_its_neighbour(cluster, tmp_path):
    actors, killer = cluster(1), toy.step(toy.number, -1, label="the killer")
    dead = []

    def run(actor, message):
        if message.call.key == killer.key:
            dead.append(actor)
        return Lost("out of memory") if actor in dead else actor.host.run(message)

    actors.run = run
    with pytest.raises(ClusterError, match=r"(?s)the killer: .*lost its worker 5 times.*out of memory"):
        compute(tmp_path, [toy.step(toy.number, 0, 0.05), killer, toy.step(toy.number, 1)])


def test_workers_that_cannot_start_are_reported(cluster, tmp_path, monkeypatch):
    cluster(2)
    monkeypatch.setattr(Host, "open", lambda *_: Lost("No module named 'seriatim'"))
    with pytest.raises(ClusterError, match="No module named"):
        toy.run(tmp_path)


@pytest.mark.parametrize("deadline", [None, timedelta(hours=1)], ids=["two workers", "one worker for a deadline"])
def test_a_straggler_is_run_a_second_time_elsewhere(cluster, tmp_path, monkeypatch, deadline):
    cluster(2)
    monkeypatch.setattr("seriatim.cluster.pace.STRAGGLER_SECONDS", 0.2)
    works = [*(toy.step(toy.number, n) for n in range(8)), toy.step(wait_for_release, str(tmp_path / "marker"))]
    values, statistics = compute(tmp_path, works, deadline=deadline and datetime.now() + deadline)
    assert values == [*range(8), 1]
    assert statistics["second_copies"] >= 1
    assert statistics["steps"]["step"]["computed"] == 9


def test_a_worker_stuck_before_the_end_does_not_hold_up_a_pool_sized_for_a_deadline(cluster, tmp_path, monkeypatch):
    cluster(2)
    monkeypatch.setattr("seriatim.cluster.pace.STRAGGLER_SECONDS", 0.2)
    works = [toy.step(toy.number, n) for n in range(20)]
    works[8] = toy.step(wait_for_release, str(tmp_path / "marker"))
    assert compute(tmp_path, works, deadline=datetime.now() + timedelta(hours=1))[1]["peak_workers"] == 2


def test_an_empty_cluster_is_reported_and_nodes_that_join_are_used_and_released(cluster, tmp_path, monkeypatch):
    actors, seen = cluster(0, elastic=True), []
    monkeypatch.setattr("seriatim.cluster.sizing.FIRST_NOTICE_SECONDS", 0.05)
    monkeypatch.setattr("seriatim.cluster.pool.IDLE_SECONDS", 0.05)

    def watch(progress):
        seen.append(progress)
        if progress.notice:
            actors.grow(1)
        elif progress.workers == 1 == actors.cores():
            actors.grow(2)
        elif progress.computed == 30 and len(actors.running) == 1 and not actors.waiting:
            RELEASED.set()

    works = [toy.step(wait_for_release, kind="last"), *(toy.step(toy.number, n, 0.005) for n in range(30))]
    statistics = compute(tmp_path, works, progress=watch, workers=4)[1]
    assert (statistics["peak_workers"], statistics["retries"]) == (3, 0)
    assert [progress.notice[:19] for progress in seen if progress.notice] == ["Waiting for workers"]


@pytest.mark.parametrize(("elastic", "words"), [(True, "supplied no worker"), (False, "stopped on this machine")])
def test_a_cluster_that_never_supplies_a_worker_stops_the_run(cluster, tmp_path, monkeypatch, elastic, words):
    cluster(0, elastic)
    monkeypatch.setattr("seriatim.cluster.sizing.GIVE_UP_SECONDS", 0.05)
    with pytest.raises(ClusterError, match=words):
        toy.run(tmp_path)


def test_a_distant_deadline_takes_one_worker_and_a_near_one_all_with_a_warning(cluster, tmp_path):
    cluster(4, elastic=True)
    for seconds, workers, warnings in ((3600, 1, 0), (0.2, 4, 1)):
        seen, deadline = [], datetime.now() + timedelta(seconds=seconds)
        execution = Execution(workers=4, deadline=deadline, progress=seen.append)
        statistics = toy.run(tmp_path / str(seconds), execution, blocks=3 if workers == 1 else 20, pause=0.02)[1]
        assert statistics["peak_workers"] == workers
        assert sum("deadline cannot be met" in (progress.notice or "") for progress in seen) == warnings


def test_a_small_step_runs_beside_a_long_one_but_never_two_of_one_function(tmp_path):
    with open_session(str(tmp_path), Execution()) as session, ThreadPoolExecutor(2) as threads:
        worker = Worker(str(tmp_path), session._lock.token, versions(), {})

        def send(work):
            return threads.submit(worker, order_for([work], (), bool, False))

        RELEASED.clear()
        marker = tmp_path / "marker"
        send(toy.step(wait_for_release, str(marker), cost=100))
        wait_until(marker.exists, "the long step to start")
        assert send(toy.step(toy.number, 1)).result(timeout=20).stored_bytes > 0
        same_function = send(toy.step(wait_for_release, str(marker)))
        assert not wait([same_function], timeout=0.1).done
        RELEASED.set()
