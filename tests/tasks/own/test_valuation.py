"""The documented example of a user's own model, against closed forms."""

import math
import sys
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
import tomli_w
from support import CHECKOUT
from support.own_models import EXAMPLE, FACTORS, Example
from support.runs import lognormal, scenario_table, values

from seriatim import tasks
from seriatim.engine.core.errors import InputError
from seriatim.files import model_code, storage

CONTRACTS = pd.read_csv(EXAMPLE / "inforce.csv")
FEE, EXITS, INTEREST = 0.006, 0.04, 0.03


def scenario_values(group, exits=EXITS, shock=0.0, fee=FEE):
    """AG 43 in level markets: the funds, plus the most that claims have run ahead of fees by any year end."""
    rows = CONTRACTS[CONTRACTS.group == group]
    staying, v, kept = (1 - exits) ** (1 / 12), (1 + INTEREST) ** (-1 / 12), 1 - fee / 12
    ratio, year_end = FACTORS * kept * staying * v, np.arange(0, 133, 12)[:, None]
    start = ahead = 0
    for count, fund, guarantee, term in rows[["count", "fund_equity", "guarantee", "months_left"]].to_numpy():
        fund = fund * (1 + shock)
        fees = fund * FACTORS * fee / 12 * v * (1 - ratio ** np.minimum(year_end, term)) / (1 - ratio)
        claim = (staying * v) ** term * np.maximum(guarantee - fund * (FACTORS * kept) ** term, 0)
        start, ahead = start + count * fund, ahead + count * (claim * (year_end >= term) - fees)
    return start + ahead.max(axis=0)


def cte_amount(level=0.7, **changes):
    worst = round((1 - level) * len(FACTORS))
    return sum(np.sort(scenario_values(group, **changes))[-worst:].mean() for group in ("older", "newer"))


def tiles_computed(results):
    return results.manifest["execution"]["steps"].get("tile", {}).get("computed", 0)


@pytest.fixture
def example(tmp_path):
    return Example(tmp_path / "example")


def test_the_manual_shows_the_example_as_it_is():
    manual = (CHECKOUT / "docs/own-model.md").read_text()
    assert all((EXAMPLE / name).read_text() in manual for name in ("model.py", "run.toml"))


@pytest.mark.cluster
def test_on_ray_with_the_model_and_its_data_on_s3(example, s3):
    bucket = s3.new_bucket()
    (example.folder / "run.toml").write_text(tomli_w.dumps(example.settings))
    for name in ("run.toml", "model.py", "inforce.csv", "scenarios.csv"):
        storage.write_bytes(f"{bucket}/inputs/{name}", (example.folder / name).read_bytes())
    results = tasks.run(f"{bucket}/inputs/run.toml", f"{bucket}/results", workers=2)
    for group in ("older", "newer"):
        assert values(results, group=group) == pytest.approx(scenario_values(group), rel=1e-11)
    assert results.summary["ag43"]["cte_amount"] == pytest.approx(cte_amount(), rel=1e-11)
    assert f"{bucket}/inputs/model.py" in results.manifest["inputs"]


def test_the_example_runs_as_it_is_with_its_sensitivity(example, no_cluster, tmp_path):
    results = tasks.run(EXAMPLE, tmp_path / "out", scenarios=example.folder / "scenarios.csv")
    effect = results.summary["sensitivities"]["fewer_exits"]["ag43"]["effect"]
    assert effect == pytest.approx(cte_amount(exits=0.02) - cte_amount(), rel=1e-9)
    funds = (CONTRACTS["count"] * CONTRACTS.fund_equity).sum()
    assert results.summary["account_value"] == results.summary["cash_surrender_value"] == funds


def test_what_needs_the_products_is_null_with_a_note(example, no_cluster, tmp_path):
    example.settings["c3p2"] = {}
    results = tasks.run(example.run, tmp_path / "out")
    summary = results.summary
    assert (
        summary["ag43"]["aggregate_reserve"] is summary["vm21"]["aggregate_reserve"] is summary["c3p2"]["rbc"] is None
    )
    assert summary["present_values"]["gmdb_claims"] is None
    assert summary["vm21"]["stochastic_reserve"] > summary["cash_surrender_value"]
    assert "products that seriatim models" in (tmp_path / "out/report.html").read_text()


def test_no_note_asks_for_a_setting_that_would_be_refused(example, no_cluster, tmp_path):
    example.settings |= {"c3p2": {}, "lr027_draft": {}, "vm21": {"after_tax": True}}
    notes = " ".join(tasks.run(example.run, tmp_path / "out").table("worksheets").note)
    assert "needs [lr027_draft] statutory_reserve" in notes
    assert "standard_scenario]" not in notes
    assert "[vm21] tax_reserve" not in notes


def test_the_draft_gives_capital_from_stated_reserves(example, no_cluster, tmp_path):
    reserve = 17_000_000
    stated = {"statutory_reserve": reserve, "additional_standard_projection_amount": 0, "interest_rate_risk": 0}
    example.settings["lr027_draft"] = {"cte_level": 0.9, **stated}
    found = tasks.run(example.run, tmp_path / "out").summary["lr027_draft"]
    assert found["rbc"] == pytest.approx(0.25 * (cte_amount(0.9) - reserve) * (1 - 0.21))


def test_mean_claims_are_the_black_scholes_put(example, no_cluster, tmp_path):
    rate, volatility, paths = math.log(1 + INTEREST), 0.2, 4096
    example.settings["projection"]["years"] = 1
    row = {"contract_id": ["1"], "fund_equity": [100.0], "guarantee": [110.0], "months_left": [12]}
    markets = scenario_table(US=lognormal(paths, 12, drift=rate, volatility=volatility))
    found = tasks.run(example.run, tmp_path / "out", inforce=pd.DataFrame(row), scenarios=markets).summary
    spot, strike, normal = 100 * (1 - FEE / 12) ** 12, 110 / (1 + INTEREST), NormalDist().cdf
    d1 = math.log(spot / strike) / volatility + volatility / 2
    put = (1 - EXITS) * (strike * normal(volatility - d1) - spot * normal(-d1))
    # The claim's standard deviation is about 12, so this is some three standard errors.
    assert found["present_values"]["gmab_claims"] == pytest.approx(put, abs=3 * 12 / math.sqrt(paths))


def test_many_contracts_are_cut_into_calls_and_added(example, no_cluster, tmp_path):
    copies = pd.concat([CONTRACTS] * 200).assign(contract_id=[str(number) for number in range(1200)])
    results = tasks.run(example.run, tmp_path / "out", inforce=copies)
    assert results.summary["ag43"]["cte_amount"] == pytest.approx(200 * cte_amount(), rel=1e-11)


def test_a_grid_shocks_the_fund_columns(example, no_cluster, tmp_path):
    found = tasks.grid(example.run, tmp_path / "out").table("grid").query("basis == 'ag43'")
    assert list(found.shock) == [-0.2, 0.0, 0.2]
    assert list(found.cte_amount) == pytest.approx([cte_amount(shock=shock) for shock in found.shock], rel=1e-11)


def test_explain_shows_a_contract_and_the_block(example):
    tables = tasks.explain(example.run, contract="A1", scenario=1).tables
    assert tables["months"]["cash_flow"][1].as_py() == pytest.approx(40 * 82_000 * FACTORS[0] * FEE / 12)
    assert tables["years"]["in_force"].to_pylist()[:4] == pytest.approx([40, 40 * 0.96, 40 * 0.96**2, 0])
    by_group = tasks.explain(example.run, scenario=1).tables["scenario_value"].to_pandas().set_index("group")
    assert by_group.value["older"] == pytest.approx(scenario_values("older")[0])
    with pytest.raises(InputError, match="your own model has none"):
        tasks.explain(example.run, contract="A1", standard_scenario=True)


def test_work_is_reused_until_the_source_an_option_a_file_or_the_version_changes(example, no_cluster, tmp_path):
    def run():
        return tasks.run(example.run, tmp_path / "out", overwrite=True)

    model = example.settings["model"]
    tiles = tiles_computed(run())
    assert tiles == 4  # two groups by two blocks of scenarios
    example.settings["ag43"]["cte_level"] = 0.9
    assert tiles_computed(run()) == 0
    model["version"] = "2"
    assert tiles_computed(run()) == tiles

    example.edit("fee / 12", "fee / 24")
    assert run().summary["ag43"]["cte_amount"] == pytest.approx(cte_amount(0.9, fee=FEE / 2))
    model["options"]["fee"] = 2 * FEE
    assert run().summary["ag43"]["cte_amount"] == pytest.approx(cte_amount(0.9))

    example.edit("1 - exit_rate", "1 - float(exit_rate)")
    del model["options"]["exit_rate"]
    model["files"] = {"exit_rate": "exits.txt"}
    for exits in (0.01, 0.02):
        (example.folder / "exits.txt").write_text(str(exits))
        assert run().summary["ag43"]["cte_amount"] == pytest.approx(cte_amount(0.9, exits=exits))


def test_an_installed_package_is_hashed_whole(example, no_cluster, tmp_path, monkeypatch):
    def forget():
        model_code._imported.clear()
        for name in [name for name in sys.modules if name.startswith("company_models")]:
            del sys.modules[name]

    package = tmp_path / "site/company_models"
    package.mkdir(parents=True)
    example.edit("import numpy as np", "import numpy as np\nfrom .calendar import MONTHS")
    example.edit("fee / 12", "fee / MONTHS")
    (example.folder / "model.py").rename(package / "maturity.py")
    (package / "calendar.py").write_text("MONTHS = 12")
    monkeypatch.syspath_prepend(package.parent)
    del example.settings["model"]["path"]
    example.settings["model"]["module"] = "company_models.maturity"
    try:
        assert tasks.run(example.run, tmp_path / "out").summary["ag43"]["cte_amount"] == pytest.approx(cte_amount())
        as_the_driver_saw_it = model_code.installed_module("company_models.maturity", {})
        (package / "calendar.py").write_text("MONTHS = 24.0")
        with pytest.raises(InputError, match="has changed since this process imported it"):
            tasks.check(example.run)
        forget()
        with pytest.raises(InputError, match="is not what the run started with"):
            as_the_driver_saw_it.load()
        changed = tasks.run(example.run, tmp_path / "out", overwrite=True)
        assert changed.summary["ag43"]["cte_amount"] == pytest.approx(cte_amount(fee=FEE / 2))
    finally:
        forget()
