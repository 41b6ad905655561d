import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from seriatim.engine.core.errors import InputError
from seriatim.files import storage
from seriatim.files.stored import folder_lock
from seriatim.files.stored.folder_lock import FolderLock, LockLost, latest_attempt


def leave_record(out, number=1, **record):
    record = {"state": "running", "host": "elsewhere", "machine": "another", "pid": 7, "token": "theirs"} | record
    storage.write_bytes(f"{out}/work/attempt-{number}.json", json.dumps({"updated": time.time()} | record).encode())


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(folder_lock, "BEAT_SECONDS", 0.02)
    monkeypatch.setattr(folder_lock, "SILENT_SECONDS", 0.2)


def test_of_runs_that_start_together_one_gets_the_folder(anywhere):
    def attempt(_):
        try:
            return FolderLock(anywhere, print)
        except InputError as error:
            assert "another run is using this folder" in str(error)

    for _ in range(2):
        with ThreadPoolExecutor(5) as threads:
            (winner,) = filter(None, threads.map(attempt, range(5)))
        winner.release("finished")
    assert storage.names_in(f"{anywhere}/work") == ["attempt-2.json"]


def test_a_killed_process_on_this_machine_blocks_nobody(anywhere):
    script = (
        "from seriatim.files.stored.folder_lock import *; FolderLock(sys.argv[1], print); print(flush=True); input()"
    )
    command = [sys.executable, "-P", "-c", f"import sys; {script}", anywhere]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match=f"process {holder.pid} on"):
            FolderLock(anywhere, pytest.fail)
        holder.kill()
    FolderLock(anywhere, pytest.fail).release("finished")


def test_a_silent_run_elsewhere_is_watched_and_then_replaced(anywhere, impatient):
    leave_record(anywhere)
    notices = []
    FolderLock(anywhere, notices.append).release("finished")
    assert len(notices) == 1
    assert latest_attempt(anywhere)[0] == 2


def test_a_run_elsewhere_that_still_beats_keeps_the_folder_though_its_clock_is_behind(anywhere, impatient):
    leave_record(anywhere, updated=time.time() - 300)
    with pytest.raises(InputError, match="process 7 on elsewhere"):
        FolderLock(anywhere, lambda _: leave_record(anywhere, updated=time.time() - 298))


def test_a_run_that_died_long_ago_is_not_waited_for(anywhere):
    leave_record(anywhere, updated=time.time() - 86_400)
    FolderLock(anywhere, pytest.fail).release("finished")


def test_a_run_that_has_lost_the_folder_learns_it_and_leaves_the_new_record(anywhere):
    lock = FolderLock(anywhere, pytest.fail)
    lock.confirm()
    leave_record(anywhere, number=2)
    with pytest.raises(LockLost):
        lock.confirm()
    lock.release("failed")
    assert latest_attempt(anywhere)[1]["token"] == "theirs"
