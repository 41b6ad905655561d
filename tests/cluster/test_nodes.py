"""Sick nodes, lost nodes and steps that never return, on stand-in workers and a clock that the test moves."""

from types import SimpleNamespace

import pytest

from seriatim.cluster import nodes, pool, scheduler
from seriatim.cluster.errors import ClusterError, StepError
from seriatim.cluster.host import Done, Failed, Lost, Placed, Refused, Stuck
from seriatim.cluster.sizing import Sizing
from seriatim.cluster.steps import Step

A, B, C = (nodes.Node(letter * 56, f"host {letter}") for letter in "abc")
FULL = Failed("No space left on device", "OSError")
JOB = SimpleNamespace(message=lambda step, held: step.key, finished=lambda *_: None, cost_left=lambda: None)


class Cluster:
    """Workers fill the nodes in order. `on_start(node)` and `on_step(actor, key)` give seconds and a reply.

    `changes` has times, each with the cores by node from then on.
    """

    elastic = True

    def __init__(self, monkeypatch, cores, placed=True):
        self.now, self.events, self._due, self._avoided = 1.0, [], [], []
        self._cores, self._placed, self._actors = cores, placed, []
        self.changes = []
        self.on_start = lambda node: (3, Done(None))
        self.on_step = lambda actor, key: (1, Done(None))
        clock = SimpleNamespace(time=lambda: self.now, monotonic=lambda: self.now)
        for module in (nodes, pool, scheduler):
            monkeypatch.setattr(module, "time", clock)

    def cores(self):
        return sum(self._cores.values())

    def node_ids(self):
        return {node.id for node in self._cores}

    def avoid(self, avoided):
        self._avoided = avoided

    def start(self, opener, answer):
        self._actors.append(actor := SimpleNamespace(node=None, answer=answer, avoided=self._avoided, me=object()))
        return actor

    def send(self, actor, key, answer):
        seconds, reply = self.on_step(actor, key)
        self._due.append((self.now + seconds, answer, reply))

    def stop(self, actor):
        self._actors.remove(actor)

    def run(self, kinds, workers, tick=0.25):
        sizing, log = Sizing(workers, None, self.now, lambda notice: None), self.events.append
        steps = scheduler.Scheduler(JOB, lambda: pool.Pool(self, None, log), sizing, log)
        for number, kind in enumerate(kinds):
            steps.add(Step(f"{kind}{number}", kind, f"step {number}", 1.0, (), None), [])
        while len(steps):
            assert self.now < 1e5, "the run hangs"
            self.now += tick
            if self.changes and self.changes[0][0] <= self.now:
                self._cores = self.changes.pop(0)[1]
            self._place()
            due, self._due = self._due, [call for call in self._due if call[0] > self.now]
            for when, answer, reply in due:
                if when <= self.now:
                    answer(reply)
            steps.advance(False)

    def logged(self, kind):
        return [event for event in self.events if event.kind == kind]

    def _place(self):
        for actor in self._actors:
            for node, cores in self._cores.items():
                if not actor.node and node not in actor.avoided and sum(a.node == node for a in self._actors) < cores:
                    actor.node = node
                    seconds, reply = self.on_start(node)
                    is_placed = self._placed and not isinstance(reply, Lost)
                    self._due.append((self.now + seconds, actor.answer, Placed(node, reply) if is_placed else reply))


@pytest.mark.parametrize("cores", [5, 8, 64])
def test_a_node_lost_while_its_workers_start_is_one_failure(monkeypatch, cores):
    cluster = Cluster(monkeypatch, {A: cores})
    cluster.on_start = lambda node: (3, Lost("the node died") if cluster.now < 10 else Done(None))
    cluster.run(["tile"] * 100, cores)
    assert len(cluster.logged("start_failed")) >= 2 * cores


@pytest.mark.parametrize("workers", [2, 16], ids=["all workers on the sick node", "half of them"])
@pytest.mark.parametrize("fault", [FULL, Lost("out of memory")], ids=["errors", "crashes"])
def test_a_sick_node_is_avoided_and_the_run_finishes_on_the_sound_one(monkeypatch, workers, fault):
    cluster = Cluster(monkeypatch, {A: 8, B: 8})
    cluster.on_step = lambda actor, key: (0.1, fault) if actor.node == A else (1, Done(None))
    cluster.run(["tile"] * 400, workers)
    assert [event.node for event in cluster.logged("node_avoided")] == [str(A)]
    assert 0 < len(cluster.logged("retry")) < 100
    assert fault.cause in cluster.logged("retry")[0].cause


def test_sick_workers_whose_node_is_unknown_do_not_stop_the_run(monkeypatch):
    cluster = Cluster(monkeypatch, {A: 8, B: 8}, placed=False)
    cluster.on_step = lambda actor, key: (0.1, FULL) if actor.node == A else (20, Done(None))
    cluster.run(["tile"] * 40, 16)
    assert cluster.logged("worker_lost")


def test_a_node_on_which_no_worker_can_start_is_avoided(monkeypatch):
    cluster = Cluster(monkeypatch, {A: 8, B: 8})
    cluster.on_start = lambda node: (3, FULL if node == A else Done(None))
    cluster.run(["tile"] * 20, 4)
    assert [event.node for event in cluster.logged("node_avoided")] == [str(A)]


def test_a_cluster_on_which_no_worker_can_start_stops_the_run_soon(monkeypatch):
    cluster = Cluster(monkeypatch, {A: 8, B: 8})
    cluster.on_start = lambda node: (3, FULL)
    with pytest.raises(ClusterError, match=r"(?s)fail as they start.*No space"):
        cluster.run(["tile"] * 20, 16)
    assert cluster.now < 60


def test_an_avoided_node_is_used_again_later(monkeypatch):
    cluster, used = Cluster(monkeypatch, {A: 2, B: 2}), []

    def on_step(actor, key):
        used.append((actor.node, cluster.now))
        return (0.1, FULL) if actor.node == A and cluster.now < 100 else (5, Done(None))

    cluster.on_step = on_step
    cluster.run(["tile"] * 600, 4, tick=1)
    assert min(when for node, when in used if node == A and when > 100) > nodes.AVOIDED_SECONDS


@pytest.mark.parametrize("workers", [1, 16])
def test_a_step_that_fails_everywhere_stops_the_run_only_after_both_nodes_have_tried(monkeypatch, workers):
    cluster, tried = Cluster(monkeypatch, {A: 8, B: 8}), []
    cluster.on_step = lambda actor, key: (1, (tried.append(actor.node) or FULL) if key == "tile9" else Done(None))
    with pytest.raises(StepError) as caught:
        cluster.run(["tile"] * 50, workers)
    assert (caught.value.label, caught.value.setback, set(tried)) == ("step 9", FULL, {A, B})
    assert len(tried) <= 4


@pytest.mark.parametrize(
    ("workers", "key", "within"),
    [(8, "tile30", 60), (8, "totals50", 400), (1, "tile30", 400), (1, "totals50", 3800)],
)
def test_a_step_that_never_returns_is_reported_and_tried_elsewhere(monkeypatch, workers, key, within):
    cluster, frozen = Cluster(monkeypatch, {A: 8}), []

    def on_step(actor, sent):
        if sent == key and not frozen:
            frozen.append(actor)
        return (1e9 if actor in frozen else 1), Done(None)

    cluster.on_step = on_step
    cluster.run(["tile"] * 50 + ["totals"], workers, tick=1)
    assert cluster.now < within
    assert any(event.step == f"step {key[-2:]}" and "no answer in" in event.text for event in cluster.events)


def test_a_step_that_is_only_slow_finishes_and_one_that_is_endless_stops_the_run(monkeypatch):
    for seconds in (1000, 1e9):
        cluster = Cluster(monkeypatch, {A: 1})
        cluster.on_step = lambda actor, key, seconds=seconds: (seconds if key == "tile9" else 1, Done(None))
        if seconds == 1000:
            cluster.run(["tile"] * 10, 1, tick=2)
            assert len(cluster.logged("worker_lost")) == 1
        else:
            with pytest.raises(StepError, match="step 9: this step never returned") as caught:
                cluster.run(["tile"] * 10, 1, tick=2)
            assert isinstance(caught.value.setback, Stuck)


def test_a_sick_node_that_outlives_a_sound_one_does_not_stop_the_run(monkeypatch):
    """A step is lost with one node and then fails on the other, minutes before the autoscaler brings a third."""
    cluster = Cluster(monkeypatch, {A: 2, B: 2})
    cluster.changes = [(10, {A: 2}), (200, {A: 2, C: 2})]

    def on_step(actor, key):
        if cluster.now < 9:
            return (20, Done(None)) if actor.node == A else (10, Lost("the node died"))
        return (0.1, FULL) if actor.node == A else (1, Done(None))

    cluster.on_step = on_step
    cluster.run(["tile"] * 40, 4)
    assert [event.node for event in cluster.logged("node_avoided")] == [str(A)]


@pytest.mark.parametrize("fails", ["on_start", "on_step"])
def test_the_first_node_that_an_autoscaler_brings_may_be_sick(monkeypatch, fails):
    cluster = Cluster(monkeypatch, {})
    cluster.changes = [(60, {A: 8}), (200, {A: 8, B: 8})]
    setattr(cluster, fails, lambda where, key=None: (1, FULL if (where.node if key else where) == A else Done(None)))
    cluster.run(["tile"] * 40, 16)
    assert [event.node for event in cluster.logged("node_avoided")] == [str(A)]


@pytest.mark.parametrize("cores", [{A: 8}, {}], ids=["one fixed node", "an autoscaler's nodes"])
def test_a_step_that_fails_everywhere_does_not_wait_long_for_more_nodes(monkeypatch, cores):
    cluster = Cluster(monkeypatch, cores)
    cluster.changes = [] if cores else [(60, {A: 8}), (200, {A: 8, B: 8})]
    cluster.on_step = lambda actor, key: (1, FULL)
    with pytest.raises(StepError, match="No space"):
        cluster.run(["tile"] * 40, 16)
    assert cluster.now < (30 if cores else 230)


@pytest.mark.parametrize("sound", [{B: 2, C: 2}, {B: 4}], ids=["two sound nodes", "one"])
def test_a_node_that_cannot_see_the_folder_stops_the_run_unless_two_others_can(monkeypatch, sound):
    cluster = Cluster(monkeypatch, sound | {A: 2})
    cluster.on_start = lambda node: (5, Refused(ValueError("no credentials"))) if node == A else (3, Done(None))
    if len(sound) == 1:
        with pytest.raises(ValueError, match="no credentials"):
            cluster.run(["tile"] * 200, 6)
    else:
        cluster.run(["tile"] * 200, 6)
        assert [event.node for event in cluster.logged("node_avoided")] == [str(A)]
        assert "no credentials" in cluster.logged("start_failed")[0].text
