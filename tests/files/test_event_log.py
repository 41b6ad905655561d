import json
from datetime import UTC, datetime

import pytest
from support import toy_work as toy
from support.cluster import wait_until

from seriatim.cluster.errors import ClusterError
from seriatim.files import storage
from seriatim.files.stored import event_log
from seriatim.tasks.status import clear, status
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.session import open_session
from seriatim.tasks.steps.work import gather


def lines_in(out):
    folder = f"{out}/work/events"
    text = b"".join(storage.read_bytes(f"{folder}/{name}") for name in storage.names_in(folder))
    return [json.loads(line) for line in text.splitlines()]


def test_every_attempt_and_retry_is_logged_and_shown_and_survives_clear(no_cluster, anywhere):
    began, seen = datetime.now(UTC).replace(microsecond=0), []
    with pytest.raises(ClusterError), open_session(anywhere, Execution(progress=seen.append)) as session:
        session.claim("toy")
        gather(session, [toy.step(toy.fail)])
    toy.run(anywhere)
    clear(anywhere)

    events = lines_in(anywhere)
    kinds = [(event["attempt"], event["kind"]) for event in events]
    assert kinds == [(1, "started"), (1, "retry"), (1, "retry"), (1, "ended"), (2, "started"), (2, "ended")]
    times = [datetime.fromisoformat(event["time"]) for event in events]
    assert began <= times[0] and times == sorted(times)
    assert {event["format"] for event in events} == {1}
    assert events[1]["step"] == "contracts A1 to A9"
    assert all("ZeroDivisionError: no account value" in event["cause"] for event in events[1:4])
    assert [progress.notice for progress in seen if progress.notice] == [event["text"] for event in events[1:3]]
    assert status(anywhere)["events"] == events


def test_a_long_log_is_written_in_parts_while_it_is_open_and_outlasts_failing_storage(tmp_path, monkeypatch):
    monkeypatch.setattr(event_log, "EVENTS_IN_A_PART", 4)
    monkeypatch.setattr(event_log, "SECONDS_BETWEEN_WRITES", 0.01)
    write, failures = storage.write_bytes, [OSError("storage is down")] * 2

    def flaky(*arguments, **options):
        if failures:
            raise failures.pop()
        write(*arguments, **options)

    monkeypatch.setattr(storage, "write_bytes", flaky)
    log = event_log.EventLog(str(tmp_path))
    for number in range(10):
        log.add("notice", str(number))
    wait_until(lambda: len(event_log.latest_events(str(tmp_path), 99)) == 10, "the events to be written")
    log.close()
    assert len(storage.names_in(f"{tmp_path}/work/events")) == 3
    (tmp_path / "work/events/000002-000001.jsonl").write_text('{"format": 2}\n{"cut')
    assert [event["text"] for event in event_log.latest_events(str(tmp_path), 5)] == list("56789")
