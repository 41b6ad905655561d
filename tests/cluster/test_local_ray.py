"""Ray started by a run on this machine."""

import os
import signal
import socket

import psutil
import pytest
from support import toy_work as toy

from seriatim.cluster.connection import connect
from seriatim.cluster.errors import ClusterError
from seriatim.cluster.local import LocalRay
from seriatim.engine.core.errors import InputError
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.session import open_session, starting_early
from seriatim.tasks.steps.work import gather

pytestmark = pytest.mark.cluster


def state_of_this_process():
    variables = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    return variables, signal.getsignal(signal.SIGTERM), psutil.Process().children(recursive=True)


def test_real_actors_fail_and_die_and_the_caller_is_left_as_it_was(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("RAY_ADDRESS", "left over from another day")
    before, execution, out = state_of_this_process(), Execution(workers=1), str(tmp_path / "out")
    with starting_early(execution, out), open_session(out, execution) as session:
        first, second = (gather(session, [toy.step(toy.process_id, call)])[0]["line"] for call in range(2))
        assert first == second != os.getpid()

        gather(session, [toy.step(function, str(tmp_path / function.__name__)) for function in (toy.fail, toy.crash)])
        assert (session.statistics()["retries"], session.statistics()["workers_lost"]) in [(2, 1), (3, 1)]
        with pytest.raises(InputError, match="second fault"):
            gather(session, [toy.step(toy.refuse, str(tmp_path / "log"))])
    assert state_of_this_process() == before
    assert capfd.readouterr().out == ""


def test_a_ray_that_the_caller_has_joined_is_used_and_left_running(tmp_path):
    import ray

    with connect(None, lambda: LocalRay(1)):
        assert toy.run(tmp_path / "out")[0] == toy.answer()
        assert ray.get(ray.put(1)) == 1
        with pytest.raises(ClusterError, match=r"ray\.shutdown"):
            toy.run(tmp_path / "other", Execution(address="127.0.0.1:0"))


def test_an_early_start_that_is_not_needed_leaves_nothing(tmp_path):
    before = state_of_this_process()
    with starting_early(Execution(), str(tmp_path)):
        (head,) = set(psutil.Process().children()) - set(before[2])
        folder = head.cmdline()[-2]
        assert os.path.isdir(folder)
    assert state_of_this_process() == before
    assert not os.path.exists(folder)


def test_a_wrong_address_is_reported_at_once(tmp_path):
    with socket.socket() as shut:
        shut.bind(("127.0.0.1", 0))
        port = shut.getsockname()[1]
        for address, words in (
            (f"127.0.0.1:{port}", "No Ray cluster answers"),
            (f"http://127.0.0.1:{port}", "job submit"),
        ):
            with pytest.raises(ClusterError, match=words):
                toy.run(tmp_path, Execution(address=address))
