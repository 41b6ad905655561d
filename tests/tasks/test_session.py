"""Storing, resuming and reusing work, and the care of the results folder."""

import gc
import json
import shutil
import weakref
from pathlib import Path

import numpy as np
import pytest
from support import toy_work as toy

from seriatim.cluster.errors import ClusterError
from seriatim.engine.core.errors import InputError
from seriatim.files import storage
from seriatim.files.stored.results_folder import record_further
from seriatim.tasks.steps import code_version, worker
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.session import open_session
from seriatim.tasks.steps.work import Derived, Shared, gather

pytestmark = pytest.mark.usefixtures("no_cluster")
OVERWRITE = Execution(overwrite=True)
CALLS = []


def counts(statistics):
    return {kind: (steps["computed"], steps["reused"]) for kind, steps in statistics["steps"].items()}


def pieces(out):
    return {path.stem: path for path in Path(out).glob("work/pieces/*/*.arrows")}


def logged(value, size=1):
    CALLS.append(value)
    return {"line": np.full(size, float(value))}


def test_a_second_run_computes_nothing_and_starts_no_cluster(anywhere, monkeypatch):
    values, first = toy.run(anywhere)
    assert (values, counts(first)) == (toy.answer(), {"sum": (3, 0), "tile": (12, 0)})
    monkeypatch.setattr("seriatim.tasks.steps.session.connect", None)
    values, second = toy.run(anywhere)
    assert (values, counts(second)) == (toy.answer(), {"sum": (0, 3), "tile": (0, 12)})
    assert json.loads(json.dumps(second))["bytes_stored"] == 0 < first["bytes_stored"]


def test_a_stopped_run_is_not_finished_and_resumes_with_what_is_left(tmp_path, monkeypatch):
    def stop(progress):
        if progress.computed >= 40:
            raise KeyboardInterrupt

    monkeypatch.setattr("seriatim.tasks.steps.session.REPORT_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        toy.run(tmp_path, Execution(progress=stop), blocks=20)
    assert [path.name for path in tmp_path.iterdir()] == ["work"]
    values, statistics = toy.run(tmp_path, blocks=20)
    (sums, spared_sums), (tiles, spared_tiles) = counts(statistics).values()
    assert (values, sums + spared_sums, tiles + spared_tiles) == (toy.answer(blocks=20), 20, 80)
    assert 40 <= spared_sums + spared_tiles < 100
    assert len(pieces(tmp_path)) == 4 + 20  # the staged chunks and the sums; no tile is left


def test_only_what_depends_on_a_change_is_computed_again(tmp_path):
    for values, expected in (([1, 2, 3], (3, 0)), ([1, 2, 4], (1, 2))):
        with open_session(str(tmp_path), Execution()) as session:
            total = toy.step(toy.add, [toy.step(toy.number, value) for value in values], kind="sum")
            assert gather(session, [total])[0]["line"] == sum(values)
            assert counts(session.statistics()) == {"step": expected, "sum": (1, 0)}


def test_other_code_reuses_nothing(tmp_path, monkeypatch):
    toy.run(tmp_path)
    monkeypatch.setitem(code_version.versions(), "numpy", "99")
    assert counts(toy.run(tmp_path)[1]) == {"sum": (3, 0), "tile": (12, 0)}


def test_the_code_version_follows_source_and_data_and_nothing_else(tmp_path):
    seen = []
    for name in ("engine/a.py", "engine/bases/data/t.csv", "tasks/b.py", "cli/c.py", "engine/__pycache__/a.nbi"):
        storage.write_bytes(str(tmp_path / name), b"1")
        seen.append(code_version._source_hash(tmp_path))
    assert len(set(seen[:3])) == 3
    assert len(set(seen[2:])) == 1


def test_a_worker_with_other_code_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "versions", lambda: code_version.versions() | {"numba": "0.1"})
    with pytest.raises(ClusterError, match=r"other code than the driver.*numba 0\.1"):
        toy.run(tmp_path)


def test_a_worker_that_cannot_see_the_folder_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "latest_attempt", lambda out: (0, {}))
    with pytest.raises(InputError, match=r"cannot see this folder.*s3://"):
        toy.run(tmp_path)


@pytest.mark.parametrize("damaged", [["root"], ["root", "tile"], ["root", "tile", "staged"]])
def test_damaged_pieces_are_found_and_redone(tmp_path, damaged):
    def run():
        with open_session(str(tmp_path), Execution()) as session:
            staged = session.stage(toy.number(2))
            tile = toy.step(toy.add, [staged, staged], kind="tile")
            root = toy.step(toy.add, [Derived(toy.add, [tile]), toy.step(toy.number, 1)], kind="root")
            assert gather(session, [root])[0]["line"] == 5
            return {"staged": staged.key, "tile": tile.key, "root": root.key}, session.statistics()

    keys, _ = run()
    for name in damaged:
        path = pieces(tmp_path)[keys[name]]
        path.write_bytes(path.read_bytes()[:-20])
    statistics = run()[1]
    assert statistics["corrupt_pieces_redone"] == len(damaged)
    assert counts(statistics) == {"root": (1, 0), "step": (0, 1), "tile": (1, 0) if "tile" in damaged else (0, 1)}
    assert run()[1]["corrupt_pieces_redone"] == 0


@pytest.mark.parametrize("wrap", [lambda work: work, lambda work: toy.step(toy.add, [work])], ids=["asked", "input"])
def test_storage_that_damages_everything_stops_the_run(tmp_path, monkeypatch, wrap):
    monkeypatch.setattr(worker, "encode", lambda key, piece: bytes(100_000))
    with pytest.raises(ClusterError, match="Check the storage"), open_session(str(tmp_path), Execution()) as session:
        gather(session, [wrap(toy.step(toy.number, 1))])


def test_what_was_staged_is_recalled_only_while_it_is_sound(tmp_path):
    with open_session(str(tmp_path), Execution()) as session:
        assert session.recall("file") is None
        session.remember("file", "a note", [session.stage(toy.number(value)) for value in (1, 2)])
    with open_session(str(tmp_path), Execution()) as session:
        note, staged = session.recall("file")
        assert (note, gather(session, [toy.step(toy.add, staged)])[0]["line"]) == ("a note", 3)
    pieces(tmp_path)[staged[1].key].write_bytes(b"")
    with open_session(str(tmp_path), Execution()) as session:
        assert session.recall("file") is None
        session.remember("file", "again", [session.stage(toy.number(value)) for value in (1, 2)])
        assert session.recall("file")[0] == "again"


def test_a_long_job_holds_few_works_and_few_passing_pieces_and_knows_its_total(tmp_path, monkeypatch):
    monkeypatch.setattr("seriatim.tasks.steps.session.REPORT_SECONDS", 0)
    alive, seen, most_alive, most_passing = weakref.WeakSet(), [], 0, 0
    with open_session(str(tmp_path), Execution(progress=seen.append)) as session:
        works = (alive.add(work) or work for work in toy.plan(session, blocks=300))
        for delivered, _ in enumerate(session.compute(works, expected_cost=300 * 401), 1):
            if delivered % 60 == 0:
                gc.collect()
                most_alive = max(most_alive, len(alive))
                most_passing = max(most_passing, len(pieces(tmp_path)) - delivered)
    assert delivered == 300
    assert most_alive < 100
    assert most_passing < 200  # of 1,200 tiles
    assert {progress.total for progress in seen} == {300 * 401}
    assert [progress.done for progress in seen] == sorted(progress.done for progress in seen)
    assert (seen[-1].share, seen[-1].seconds_left) == (1, 0)


def test_a_passing_piece_waits_for_all_that_need_it(tmp_path):
    CALLS.clear()
    common = toy.step(logged, 1, keep=False)
    works = [toy.step(toy.add, [common, toy.step(toy.number, value)]) for value in range(200)]
    with open_session(str(tmp_path), Execution()) as session:
        assert [piece["line"][0] for piece in gather(session, works)] == list(range(1, 201))
    assert CALLS == [1]


def test_large_pieces_repeated_works_and_nested_calls(tmp_path):
    large, small = toy.step(logged, 1, 100_000), toy.step(toy.number, 2)
    with open_session(str(tmp_path), Execution()) as session:
        sums = [
            piece["line"].sum() + gather(session, [toy.step(toy.add, [work, small])])[0]["line"][0]
            for work, piece in session.compute([large, small, large])
        ]
        assert sorted(sums) == [6, 100_003, 100_003]
        assert counts(session.statistics()) == {"step": (4, 0)}
        assert gather(session, []) == []


def test_a_worker_derives_a_value_once_and_forgets_within_its_budget(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "CACHE_BYTES", 6 * 8_500)
    CALLS.clear()
    with open_session(str(tmp_path), Execution(workers=1)) as session:
        for number, value in enumerate([0, 0, 1, 2, 3, 4, 0, *range(10, 17), 0]):
            gather(session, [toy.step(toy.add, [Derived(logged, value, 1000), Shared(toy.number(number))])])
    assert [0, 1, 2, 3, 4, *range(10, 17), 0] == CALLS


def test_settings_that_a_worker_has_dropped_are_sent_again(tmp_path, monkeypatch):
    monkeypatch.setattr(worker, "SETTINGS_CACHED", 0)
    with open_session(str(tmp_path), Execution(workers=1)) as session:
        for pause in (0, 1e-9):
            for value in range(8):
                assert gather(session, [toy.step(toy.number, Shared(value), pause)])[0]["line"] == value
        assert session.statistics()["corrupt_pieces_redone"] == 0


def test_bad_input_in_a_worker_reaches_the_user_at_once(tmp_path):
    with pytest.raises(InputError) as caught, open_session(str(tmp_path), Execution()) as session:
        gather(session, [toy.step(toy.refuse, str(tmp_path / "log"))])
    assert len(caught.value.problems) == 2
    assert (tmp_path / "log").read_text() == "called\n"


def test_finished_results_of_other_inputs_need_overwrite(anywhere):
    toy.run(anywhere)
    storage.write_bytes(f"{anywhere}/notes.txt", b"mine")
    storage.write_bytes(f"{anywhere}/estimates.parquet", b"added later")
    record_further(anywhere, ["estimates.parquet"])
    with pytest.raises(InputError, match="--overwrite"):
        toy.run(anywhere, identity="other", chunks=2)
    assert storage.read_bytes(f"{anywhere}/values.txt") == repr(toy.answer()).encode()
    with open_session(anywhere, OVERWRITE) as session:
        assert "summary.json" in storage.names_in(anywhere)
        session.claim("other")
        assert storage.names_in(anywhere) == ["notes.txt", "work"]
    assert toy.run(anywhere, identity="a third, in an unfinished folder")[0] == toy.answer()


def test_the_summary_is_written_last(tmp_path):
    with pytest.raises(TypeError), open_session(str(tmp_path), Execution()) as session:
        session.claim("toy")
        session.write_results({"summary.json": b"{}", "a.csv": b"", "z.csv": "fails"})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "work"]
    toy.run(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["summary.json", "values.txt", "work"]


@pytest.mark.parametrize("name", ["scenarios.parquet", "values.txt"])
def test_a_result_replaces_the_users_file_only_on_request_and_an_input_never(tmp_path, name):
    def run(execution, inputs):
        with open_session(str(tmp_path), execution) as session:
            session.claim("toy", inputs)
            session.write_results({name: b"result", "summary.json": b"{}"})

    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"would replace {name}"):
        run(Execution(), [])
    with pytest.raises(InputError, match="would replace this input"):
        run(OVERWRITE, [str(tmp_path / "work" / ".." / name)])
    assert (tmp_path / name).read_text() == "mine"
    run(OVERWRITE, [])
    assert (tmp_path / name).read_text() == "result"


def test_results_whose_work_folder_is_gone_are_not_replaced_unasked(tmp_path):
    toy.run(tmp_path)
    shutil.rmtree(tmp_path / "work")
    with pytest.raises(InputError, match="--overwrite"):
        toy.run(tmp_path)
    assert toy.run(tmp_path, OVERWRITE)[0] == toy.answer()


def test_a_folder_in_use_or_a_file_is_refused(tmp_path):
    with open_session(str(tmp_path), Execution()), pytest.raises(InputError, match="another run"):
        toy.run(tmp_path, OVERWRITE)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Choose another --out"):
        toy.run(tmp_path / "file")
