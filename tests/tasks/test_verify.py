import hashlib
import json
import shutil
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from support import factor_files, runs, small_results
from support.command import seriatim  # noqa: F401

from seriatim import tasks
from seriatim.files import storage
from seriatim.files.results_writer import result_files
from seriatim.files.stored.pieces import decode, encode
from seriatim.tasks.grid import grid
from seriatim.tasks.status import clear
from seriatim.tasks.verify import verify

pytestmark = pytest.mark.usefixtures("no_cluster")
ALL = 1000


@pytest.fixture
def out(tmp_path, no_cluster):
    small_results.value(tmp_path / "block")
    return tmp_path / "block" / "out"


def statuses(found):
    return {check["name"]: check["status"] for check in found["checks"]}


def problems(found):
    assert not found["passed"]
    return "\n".join(problem for check in found["checks"] for problem in check["problems"])


def detail(found, name):
    assert found["passed"], problems(found)
    assert set(statuses(found).values()) == {"passed"}
    return next(check["detail"] for check in found["checks"] if check["name"] == name)


def forge(out, **changes):
    """Rewrites the folder as a careful forger would, with hashes that fit."""
    for name, content in result_files(replace(tasks.load_results(out), **changes)).items():
        (out / name).write_bytes(content)


def tiles(out):
    """Of the stored pieces, only a ledger has these lines by month."""
    pieces = {path: decode(path.stem, path.read_bytes()) for path in out.glob("work/pieces/*/*.arrows")}
    return {path: piece for path, piece in pieces.items() if isinstance(piece, dict) and "gmdb_claims" in piece}


def test_a_sound_folder_is_verified_and_left_as_it_was(anywhere, tmp_path):
    tasks.run(small_results.write_inputs(tmp_path / "inputs"), anywhere)
    before = storage.sizes_in(anywhere), storage.sizes_in(f"{anywhere}/work")
    # Two groups in two blocks of scenarios.
    assert "tile 3 of 4" in detail(verify(anywhere, sample=3), "Stored work")
    assert (storage.sizes_in(anywhere), storage.sizes_in(f"{anywhere}/work")) == before


def test_the_checksums_are_those_that_sha256sum_reads(out):
    files = sorted(path for path in out.iterdir() if path.is_file() and path.name != "checksums.sha256")
    lines = [f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}" for path in files]
    assert (out / "checksums.sha256").read_text().splitlines() == lines


def test_every_changed_or_missing_result_file_is_named(out):
    for path in (path for path in out.iterdir() if path.is_file() and path.name != "summary.json"):
        content = path.read_bytes()
        path.write_bytes(content[: len(content) // 2])
        assert path.name in problems(verify(out))
        path.unlink()
        assert f"{path.name} is missing" in problems(verify(out))
        path.write_bytes(content)
    for text in ("[]", "{", '{"format": 1}', '{"format": "x"}'):
        (out / "summary.json").write_text(text)
        assert "summary.json has changed" in problems(verify(out))


@pytest.mark.parametrize("name", ["inforce.csv", "run.toml"])
def test_a_changed_input_is_named(out, name):
    with (out.parent / name).open("a") as stream:
        stream.write("\n")
    assert problems(verify(out)) == f"{out.parent / name} has changed"


def test_inputs_that_have_moved_are_found_with_their_new_folder(out, tmp_path):
    moved = shutil.move(out.parent, tmp_path / "archive")
    assert "--inputs" in problems(verify(moved / "out"))
    assert "tile 4 of 4" in detail(verify(moved / "out", inputs=moved), "Stored work")


def test_a_forged_cte_amount_is_caught_by_the_scenario_values(out):
    summary = tasks.load_results(out).summary
    summary["ag43"]["cte_amount"] -= 0.05
    forge(out, summary=summary)
    assert "ag43.cte_amount: the values give" in problems(verify(out))


def test_any_other_forged_figure_or_table_is_caught_by_the_stored_work(out):
    results = tasks.load_results(out)
    results.summary["present_values"]["gmdb_claims"] += 1
    forge(out, summary=results.summary, tables=results.tables | {"contracts": results.tables["contracts"].slice(1)})
    found = problems(verify(out))
    assert "present_values.gmdb_claims" in found
    assert "contracts.parquet is not what" in found


def test_a_tile_that_is_one_bit_off_is_caught_though_its_checksum_fits(out):
    path, ledger = next(iter(tiles(out).items()))
    ledger["gmdb_claims"][-1, 0] = np.nextafter(ledger["gmdb_claims"][-1, 0], np.inf)
    path.write_bytes(encode(path.stem, ledger))
    assert f"tile {path.stem} is not what its step gives" in problems(verify(out, sample=ALL))


def test_a_damaged_tile_is_caught(out):
    path = next(iter(tiles(out)))
    path.write_bytes(path.read_bytes()[:-40])
    assert f"tile {path.stem} is damaged" in problems(verify(out, sample=ALL))


def test_without_stored_work_whole_scenarios_are_projected(out):
    clear(out)
    assert detail(verify(out), "Scenario values").startswith("no stored work")
    # The best scenario is in no tail, so only a projection can tell.
    tables = tasks.load_results(out).tables
    values = tables["scenarios"].to_pandas()
    best = values[values.group == "west"].value.idxmin()
    values.loc[best, "value"] -= 0.01
    forge(out, tables=tables | {"scenarios": pa.Table.from_pandas(values)})
    assert problems(verify(out, sample=ALL)).startswith(f"ag43, group west, scenario {values.scenario[best]}: ")


def test_after_a_change_of_code_whole_scenarios_are_projected(out, monkeypatch):
    monkeypatch.setattr("seriatim.tasks.audit.recomputing.code_version", lambda: "0" * 16)
    assert detail(verify(out), "Scenario values").startswith("other code")


def test_tables_given_in_python_must_be_given_again(tmp_path):
    contracts = runs.contracts(*small_results.ROWS)
    scenarios = runs.scenario_table(US=runs.lognormal(20, 60)).assign(weight=lambda table: table.scenario % 3)
    tasks.run(small_results.settings(), tmp_path, inforce=contracts, scenarios=scenarios)
    assert statuses(verify(tmp_path))["Projection"] == "skipped"
    assert "tile 2 of 2" in detail(verify(tmp_path, inforce=contracts, scenarios=scenarios), "Stored work")
    assert "has changed" in problems(verify(tmp_path, inforce=contracts.assign(issue_age=61), scenarios=scenarios))
    others = scenarios.assign(US=scenarios.US**2)
    assert not verify(tmp_path, inforce=contracts, scenarios=others)["passed"]


@pytest.mark.parametrize("example", ["va", "life"])
def test_the_examples_with_and_without_stored_work(tmp_path, example):
    tasks.run(tasks.init(tmp_path, example=example, contracts=30, scenarios=12), tmp_path / "out")
    assert "fund 1 of" in detail(verify(tmp_path / "out", sample=1), "Stored work")
    clear(tmp_path / "out")
    assert "largest difference being 0.00" in detail(verify(tmp_path / "out", sample=1), "Scenario values")


@pytest.mark.parametrize(
    "tables",
    [
        {"screening": {"sample": 10}, "scenarios": 256},
        {
            "hedging": {
                "risk_free_rate": 0.03,
                "delta": {"indices": ["US"], "volatility": 0.17, "rate": 0.03, "trading_cost": 0.0},
                "months_of_experience": 36,
                "effectiveness": 0.6,
            }
        },
    ],
    ids=["screened", "hedged"],
)
def test_a_cte_amount_that_is_more_than_the_tail_of_projected_values(tmp_path, tables):
    rows = [small_results.ROWS[0] | {"gmdb_base": 900.0 + 30 * number} for number in range(30)]
    found = small_results.value(tmp_path, rows, **tables)
    if "screening" in tables:
        assert 0 < found.table("scenarios").projected.mean() < 1
        assert not {"percentiles", "convergence", "deficiencies"} & found.tables.keys()
    assert ("in ag43, after" in detail(verify(tmp_path / "out"), "CTE Amounts")) == ("hedging" in tables)
    clear(tmp_path / "out")
    assert "largest difference being 0.00" in detail(verify(tmp_path / "out", sample=ALL), "Scenario values")


@pytest.mark.parametrize("projected", [0, 2])
def test_contracts_valued_by_factors(tmp_path, projected):
    factors = factor_files.write(tmp_path / "factors", factor_files.grid(lambda *_: (0.1, 0.04, 1, 0), [0]))
    products = {"p": small_results.settings()["products"]["p"], "death": {"maturity_age": 70, "gmdb": {}}}
    rows = [*small_results.ROWS[:projected], small_results.ROWS[2] | {"product": "death"}]
    tables = {
        "products": products,
        "alternative": {"products": ["death"], "reserve_factors": str(factors), "valuation_rate": 0.04},
    }
    small_results.value(tmp_path, rows, **tables)
    assert "in ag43, after" in detail(verify(tmp_path / "out"), "CTE Amounts")
    clear(tmp_path / "out")
    assert detail(verify(tmp_path / "out"), "Scenario values" if projected else "Results")


def test_a_grid(tmp_path):
    grid(small_results.write_inputs(tmp_path, grid={"shocks": [-0.1, 0.0, 0.1]}), tmp_path / "out")
    assert "fund 1 of 6" in detail(verify(tmp_path / "out"), "Stored work")
    clear(tmp_path / "out")
    assert statuses(verify(tmp_path / "out"))["Projection"] == "skipped"


def test_the_command_exits_with_1_on_a_mismatch_and_2_on_no_results(seriatim, out):  # noqa: F811
    sound = seriatim("verify", out)
    assert (sound.status, sound.out.splitlines()[-1]) == (0, "Verified.")
    (out / "report.html").write_text("")
    assert "MISMATCH     Result files" in seriatim("verify", out).out
    changed = seriatim("verify", out, "--json")
    assert (changed.status, json.loads(changed.out)["passed"]) == (1, False)
    assert seriatim("verify", out.parent).status == 2
    assert seriatim("verify", out, "--sample", 0).status == 2
