from datetime import datetime, timedelta

import pytest

from seriatim.cluster.local import usable_cores
from seriatim.cluster.sizing import Sizing
from seriatim.engine.core.errors import InputError
from seriatim.tasks.steps.execution import Execution, parse_deadline

NOON = datetime(2026, 1, 14, 12, 0).astimezone()


@pytest.mark.parametrize(
    ("ceiling", "core_seconds", "cores", "elastic", "limit"),
    [
        (None, None, 4, False, 4),
        (16, 1e6, 4, False, 4),
        (2, 1e6, 4, False, 2),
        (500, None, 0, True, 500),
        (None, None, 0, True, 8),
        (None, 1e6, 100, True, 208),
        (None, 60, 100, True, 100),
    ],
)
def test_the_pool_without_a_deadline(ceiling, core_seconds, cores, elastic, limit):
    assert Sizing(ceiling, None, 0, pytest.fail).limit(1, core_seconds, cores, elastic) == limit


def test_a_deadline_sizes_the_pool_from_the_work_left_up_to_the_ceiling():
    sizing = Sizing(50, 1000, 0, pytest.fail)
    assert sizing.limit(10, None, 0, True) == 1
    assert sizing.limit(100, None, 0, True) == 50
    # It aims at second 800, so at second 300 there are 500 left.
    assert [sizing.limit(300, work, 0, True) for work in (100, 10_000, 10_001, 1e6)] == [1, 20, 21, 50]
    assert sizing.limit(900, 100, 0, True) == 50


def test_a_deadline_out_of_reach_is_reported_early_and_once():
    notices = []
    sizing = Sizing(10, 1000, 0, notices.append)
    sizing.check_deadline(10, 9000, workers=1, wanted=10, most=10)
    assert notices == []
    for now in (20, 30):
        sizing.check_deadline(now, 49_000, workers=10, wanted=10, most=10)
    (notice,) = notices
    assert all(words in notice for words in ("cannot be met", "1h 21m on 10 workers", "16m 20s remain", "50 workers"))


def test_a_deadline_is_judged_by_the_workers_that_the_cluster_really_gives():
    notices = []
    sizing = Sizing(None, 1000, 0, notices.append)
    for now, count in ((10, 0), (60, 0), (80, 1)):
        sizing.check_deadline(now, 9000, workers=2, wanted=12, most=None)
        assert len(notices) == count


def test_a_wait_for_workers_is_reported_each_minute_and_given_up_in_the_end():
    notices = []
    sizing = Sizing(None, None, 0, notices.append)
    for now, count in ((1, 0), (9, 0), (12, 1), (40, 1), (75, 2)):
        assert not sizing.has_waited_too_long(now, workers=0, cores=0)
        assert len(notices) == count
    assert sizing.has_waited_too_long(1900, workers=0, cores=0)
    assert not sizing.has_waited_too_long(1901, workers=1, cores=1)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("45m", 45), ("2H", 120), ("1h 30m", 90), ("1.5h", 90), ("90s", 1.5), ("17:30", 330), ("8:00", 1200),
     ("2026-01-15T08:00", 1200), ((NOON + timedelta(hours=1)).isoformat(), 60)],
)  # fmt: skip
def test_deadlines_as_people_write_them(text, minutes):
    assert parse_deadline(text, NOON) - NOON == timedelta(minutes=minutes)


@pytest.mark.parametrize(
    "text", ["", "45", "soon", "25:00", "0m", "-5m", "2026-01-15", "2020-01-01T08:00", "9" * 30 + "h"]
)
def test_an_unclear_or_past_deadline_is_refused(text):
    with pytest.raises(InputError, match="--deadline"):
        parse_deadline(text, NOON)


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="--workers"):
        Execution(workers=0)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
    ],
)
def test_a_local_ray_keeps_within_its_containers_quota(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
