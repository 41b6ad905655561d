from seriatim.cluster.pace import Pace
from seriatim.cluster.steps import ReadySteps, Step


def tile(order, *inputs, cost=1.0, combines=False):
    return Step(str(order), "tile", "", cost, inputs, None, order=order, combines=combines)


def ready(*steps):
    queue = ReadySteps()
    for step in steps:
        queue.add(step)
    return queue


def test_a_worker_gets_a_step_whose_inputs_it_holds_if_one_is_near():
    steps = [tile(0, "model", "a", "1"), tile(1, "model", "b", "1"), tile(2, "model", "c", "1")]
    recent = ("model", "c", "0")
    assert ready(*steps).take(recent, recent, reach=2).order == 2
    assert ready(*steps).take(recent, recent, reach=1).order == 0


def test_a_step_that_combines_results_is_never_passed_over():
    assert ready(tile(5, combines=True), tile(6, "a")).take(("a",), ("a",), reach=9).order == 5


def test_every_step_leaves_once():
    queue = ready(*(tile(order, "model", f"chunk {order % 3}") for order in range(30)))
    assert sorted(queue.take(("chunk 2",), (), reach=7).order for _ in range(30)) == list(range(30))
    assert len(queue) == 0


def test_compiling_spoils_neither_the_estimate_nor_the_test_for_stragglers():
    pace = Pace()
    for _ in range(16):
        pace.expect(tile(0, cost=10))
    assert not pace.is_straggling(tile(0), 200)
    pace.record(tile(0, cost=10), 20, first=True)
    assert pace.core_seconds(100) is None
    for seconds in (1, 1, 19, 1, 1):  # the 19 compiles a second kernel
        pace.record(tile(0, cost=10), seconds, first=False)
    assert pace.core_seconds(100) == 10
    assert [pace.is_straggling(tile(0, cost=10), seconds) for seconds in (25, 61)] == [False, True]
    assert not pace.is_straggling(tile(0, cost=1000), 200)


def test_the_time_of_small_side_steps_is_not_taken_for_that_of_the_main_work():
    pace, side = Pace(), Step("side", "calibration", "", 1, (), None)
    for step in [side] * 9 + [tile(0, cost=1e9)]:
        pace.expect(step)
    for _ in range(8):
        pace.record(side, 0.01, first=False)
    assert pace.core_seconds(1e9) is None
