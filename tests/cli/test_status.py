import json
import sys

import pytest
from support import toy_work as toy
from support.cluster import wait_until

from seriatim.cli import progress as display
from seriatim.cli import status as commands
from seriatim.cluster.errors import ClusterError
from seriatim.engine.core.errors import InputError
from seriatim.files import storage
from seriatim.tasks.status import clear, status
from seriatim.tasks.steps.execution import Execution, Progress
from seriatim.tasks.steps.session import open_session
from seriatim.tasks.steps.work import gather

pytestmark = pytest.mark.usefixtures("no_cluster")


def test_status_follows_a_run_to_its_failure(anywhere, monkeypatch, capsys):
    monkeypatch.setattr("seriatim.files.stored.folder_lock.BEAT_SECONDS", 0.05)
    with pytest.raises(ClusterError), open_session(anywhere, Execution()) as session:
        session.claim("toy")
        gather(session, list(toy.plan(session)))
        wait_until(lambda: status(anywhere)["steps_computed"] == 15, "the progress to be recorded")
        assert (status(anywhere)["state"], status(anywhere)["workers"]) == ("running", 2)
        with pytest.raises(InputError, match="another run"):
            clear(anywhere)
        gather(session, [toy.step(toy.fail)])
    commands.status(anywhere)
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("failed", "no account value", "15 steps computed", "same command"))


def test_a_refused_run_leaves_the_status_as_it_was(tmp_path):
    toy.run(tmp_path)
    before = status(str(tmp_path))
    with pytest.raises(InputError):
        toy.run(tmp_path, identity="other")
    assert status(str(tmp_path)) == before
    assert (before["state"], before["share_done"]) == ("finished", 1)


def test_clear_removes_stored_work_and_nothing_else(anywhere, capsys):
    toy.run(anywhere)
    (version,) = storage.names_in(f"{anywhere}/work/pieces")
    theirs = [f"{anywhere}/work/notes.txt", f"{anywhere}/work/pieces/{version}/mine.arrows"]
    for location in theirs:
        storage.write_bytes(location, b"mine")
    commands.clear(anywhere)
    assert "Removed 7 pieces" in capsys.readouterr().out
    commands.status(anywhere, as_json=True)
    report = json.loads(capsys.readouterr().out)
    assert (report["state"], report["stored_bytes"], report["steps_computed"]) == ("finished", 0, 15)
    assert all(storage.exists(location) for location in [*theirs, f"{anywhere}/values.txt"])
    assert toy.run(anywhere)[1]["steps"]["tile"]["computed"] == 12


@pytest.mark.parametrize("command", [status, clear])
def test_a_folder_with_no_run_is_refused_and_not_created(tmp_path, command):
    with pytest.raises(InputError, match="no run has used"):
        command(str(tmp_path / "typo"))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_goes_to_standard_error(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr(display, "SECONDS_BETWEEN_LINES", 0)
    with display.show_progress() as show:
        show(Progress(0, 4, 0, 0, 0, None, "Waiting for [workers]"))
        show(Progress(1, 4, 1, 0, 2, 95.0))
    shown = capsys.readouterr()
    assert shown.out == ""
    assert "Waiting for [workers]" in shown.err
    assert "25%, 2 workers, 1m 35s left" in shown.err
