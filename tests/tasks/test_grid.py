import numpy as np
import pandas as pd
import pytest
from support.grids import example, mixed, mixed_inforce, shocked, steps
from support.runs import MIXED, contracts, lognormal, run_file, scenario_table

from seriatim import tasks
from seriatim.engine.core.black_scholes import put_value
from seriatim.tasks.grids.window import finish_each
from seriatim.tasks.steps.execution import Execution
from seriatim.tasks.steps.session import open_session
from seriatim.tasks.steps.work import Work

pytestmark = pytest.mark.usefixtures("no_cluster")

BASES = {"ag43": {}, "c3p2": {"tax_rate": 0.21}, "lr027_draft": {"tax_rate": 0.21}, "vm21": {}}


def test_each_point_of_each_basis_and_group_equals_a_run_on_the_shocked_file(tmp_path):
    run = mixed(**BASES, grid={"shocks": [0.1, -0.15]})
    found = tasks.grid(run, tmp_path / "grid")
    whole, groups = found.table("grid"), found.table("grid_groups").set_index(["basis", "group", "shock"])
    assert list(zip(whole.basis, whole.shock, strict=True)) == [(b, s) for b in BASES for s in (-0.15, 0.1)]
    for shock in (-0.15, 0.1):
        alone = tasks.run(run, tmp_path / str(shock), inforce=shocked(mixed_inforce(), shock)).summary
        for row in whole[whole.shock == shock].itertuples():
            assert row.cte_amount == alone[row.basis]["cte_amount"]
            assert row.cash_surrender_value == pytest.approx(alone["cash_surrender_value"], rel=1e-14)
            assert row.ratio == pytest.approx((row.cte_amount - row.cash_surrender_value) / row.risk_elements)
            for group, own in alone[row.basis]["groups"].items():
                assert groups.cte_amount[row.basis, group, shock] == own["cte_amount"]
    assert any("no unshocked point" in warning for warning in found.summary["warnings"])


def test_shocks_by_fund_and_index_and_a_rate_shift_equal_a_run_on_changed_files(tmp_path):
    axes = {"shocks": [0.05], "funds": {"growth": [0, -0.1]}, "indices": {"US": [0.2]}, "rate_shifts": [0, 0.01]}
    table = tasks.grid(mixed(grid=axes), tmp_path / "grid").table("grid")
    inforce, paths = mixed_inforce(), pd.read_csv(MIXED / "scenarios.csv")
    inforce.fund_growth *= 1.05 * 0.9 * 1.2
    inforce.fund_balanced *= 1.05 * (0.6 * 1.2 + 0.4)
    paths.UST_1y += 0.01
    paths.ITGVT += 0.01 / 12 * (paths.month > 0)
    alone = tasks.run(mixed(), tmp_path / "run", inforce=inforce, scenarios=paths).summary["ag43"]["cte_amount"]
    assert len(table) == 4
    at = table.set_index(["shock", "fund_growth", "index_US", "rate_shift"]).cte_amount
    assert at[0.05, -0.1, 0.2, 0.01] == pytest.approx(alone, rel=1e-12)
    assert at[0.05, -0.1, 0.2, 0] > alone * 1.001


def test_a_hedge_held_and_the_swap_curve_move_with_the_point(tmp_path):
    def run(strike, notional, swap, value):
        put = {"kind": "put", "fund": "a", "notional": notional, "strike": strike, "months": 12}
        put |= {"implied_volatility": 0.2, "statement_value": value}
        assets = {"earned_rate": "swap", "swap_curve": {"rates": {"1": swap, "10": swap}}}
        product = {"gmab": {"term_years": 1}}
        return run_file(product, years=1, hedging={"held": {"put": put}, "risk_free_rate": 0.03}, assets=assets)

    paths, axes = (
        scenario_table(US=lognormal(20, 12)),
        {"shocks": [-0.1], "funds": {"a": [-0.2]}, "rate_shifts": [0.01]},
    )
    given = {"inforce": contracts({"gmab_base": 1000}), "scenarios": paths}
    found = tasks.grid(run(0.9, 500, 0.03, 20) | {"grid": axes}, tmp_path / "grid", **given).table("grid")
    given["inforce"] = contracts({"gmab_base": 1000, "fund_a": 720})
    marked = 20 + 500 * float(put_value(0.72, 0.9, 1, 0.03, 0.2) - put_value(1.0, 0.9, 1, 0.03, 0.2))
    alone = tasks.run(run(0.9 / 0.72, 500 * 0.72, 0.04, marked), tmp_path / "run", **given).summary["ag43"]
    assert found.cte_amount[0] == pytest.approx(alone["cte_amount"], rel=1e-12)


@pytest.mark.parametrize(("kind", "basis"), [("va", "ag43"), ("life", "life")])
def test_a_point_of_each_example_equals_a_run(tmp_path, monkeypatch, kind, basis):
    run, inforce = example(tmp_path, monkeypatch, kind, contracts=40, scenarios=8)
    run["grid"] = {"shocks": [0, -0.2]}
    table = tasks.grid(run, "grid").table("grid").set_index(["basis", "shock"])
    alone = tasks.run(run, "run", inforce=shocked(inforce, -0.2)).summary[basis]
    amount = alone["stochastic_reserve" if kind == "life" else "cte_amount"]
    assert table.cte_amount[basis, -0.2] == pytest.approx(amount, rel=1e-12)
    assert table.cte_amount[basis, 0] != pytest.approx(amount, rel=1e-6)
    if kind == "life":
        assert table.deterministic_reserve[basis, -0.2] == pytest.approx(alone["deterministic_reserve"], rel=1e-12)
        assert table.risk_elements.isna().all()
        with pytest.raises(tasks.InputError, match="no Risk Elements"):
            tasks.estimate("grid", inforce, 0)


def test_a_stated_payment_moves_with_its_funds(tmp_path):
    payout = {"assumed_rate": 0.04, "valuation_rate": 0.045, "valuation_mortality": 0.02}
    run, paths = run_file({"payout": payout}, grid={"shocks": [-0.2]}), scenario_table(US=lognormal(10, 120))
    before, after = (contracts({"fund_a": 1000 * n, "payment": 70 * n, "payout_floor": 65.0}) for n in (1.0, 0.8))
    found = tasks.grid(run, tmp_path / "grid", inforce=before, scenarios=paths).table("grid")
    alone = tasks.run(run, tmp_path / "run", inforce=after, scenarios=paths).summary["ag43"]
    assert found.cte_amount[0] == pytest.approx(alone["cte_amount"], rel=1e-12)


def test_a_screened_grid_says_so_and_finds_the_same_tail(tmp_path):
    run = run_file({"gmab": {"term_years": 2}}, years=2, grid={"shocks": [-0.1, 0]})
    given = {"inforce": contracts({"gmab_base": 1200}), "scenarios": scenario_table(US=lognormal(256, 24))}
    full = tasks.grid(run, tmp_path / "full", **given)
    screened = tasks.grid(run | {"screening": {}}, tmp_path / "screened", **given)
    assert screened.table("grid").cte_amount.tolist() == full.table("grid").cte_amount.tolist()
    evidence = screened.table("grid_screening")
    assert evidence.shock.tolist() == [-0.1, 0]
    assert evidence.scenarios_projected.max() < 256
    assert any("screening was used" in warning for warning in screened.summary["warnings"])


def test_added_points_go_into_the_same_folder_and_only_they_are_computed(tmp_path):
    first = tasks.grid(mixed(grid={"shocks": [-0.1, 0]}), tmp_path)
    wider = tasks.grid(mixed(grid={"shocks": [-0.1, 0, 0.1]}), tmp_path)
    for kind in ("tile", "risk elements"):
        assert steps(wider, kind) == steps(first, kind) / 2 > 0
    assert wider.table("grid")[:2].equals(first.table("grid"))
    with pytest.raises(tasks.InputError, match="other inputs"):
        tasks.grid(mixed(grid={"shocks": [0]}, projection={"years": 5}), tmp_path)


def test_an_interrupted_grid_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr("seriatim.tasks.steps.session.REPORT_SECONDS", 0)
    run = mixed(grid={"shocks": np.linspace(-0.2, 0.2, 11).tolist()}, projection={"years": 3})

    def stop(progress):
        if progress.computed > 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tasks.grid(run, tmp_path / "stopped", progress=stop)
    resumed, straight = (tasks.grid(run, tmp_path / name) for name in ("stopped", "straight"))
    assert resumed.tables["grid"].equals(straight.tables["grid"])
    assert steps(resumed) + steps(resumed, "fund") < steps(straight) + steps(straight, "fund")


def test_jobs_of_several_rounds_run_in_a_bounded_window(tmp_path):
    under_way, most, results = set(), [0], {}

    def job(number):
        under_way.add(number)
        most[0] = max(most[0], len(under_way))
        found = number
        for _ in range(number % 3):
            (piece,) = yield [Work(_next, found, kind="toy", label="toy", cost=1)]
            found = int(piece["n"][0])
        under_way.remove(number)
        results[number] = found

    with open_session(str(tmp_path), Execution()) as session:
        finish_each(session, map(job, range(1200)), 1200)
    assert results == {n: n + n % 3 for n in range(1200)}
    assert 1 < most[0] < 500


def _next(number):
    return {"n": np.array([number + 1])}


def test_the_risk_elements_have_a_closed_form_on_a_level_market(tmp_path):
    product = {"surrender_charges": [0.06, 0.02], "gmdb": {}, "gmab": {"term_years": 3}}
    grid = {"shocks": [-0.2], "valuation_mortality": 0.1, "valuation_rate": 0.05}
    run = run_file(product, assumptions={"lapse": 0.05}, grid=grid)
    inforce = contracts({"gmdb_base": 1100, "gmab_base": 1000, "count": 2})
    found = tasks.grid(run, tmp_path, inforce=inforce, scenarios=scenario_table(US=np.ones((1, 120))))
    (single,), (row,) = found.table("single_scenarios").itertuples(), found.table("grid_groups").itertuples()
    alive, v = 0.9 ** (np.arange(37) / 12), 1.05 ** (-np.arange(37) / 12)
    assert single.worst_year == 3
    assert row.death_benefits == pytest.approx(2 * 300 * (-np.diff(alive) * v[1:]).sum())
    assert row.living_benefits == pytest.approx(2 * 200 * alive[36] * v[36])
    assert row.surrender_amortization == pytest.approx(2 * 800 * ((0.06 - 0.018) * v[12] + 0.018 * v[24]))
    assert row.risk_elements == pytest.approx(row.death_benefits + row.living_benefits + row.surrender_amortization)
    assert not any("not stated" in warning for warning in found.summary["warnings"])


@pytest.mark.parametrize(("held", "in_aggregate"), [(None, False), (2_000_000.0, True)])
def test_the_single_scenario_is_nearest_to_the_reserve_held_for_capital_too(tmp_path, held, in_aggregate):
    c3p2 = BASES["c3p2"] | {"in_aggregate": in_aggregate}
    run = mixed(c3p2=c3p2, grid={"shocks": [0, 0.1]} | ({"reserve_held": held} if held else {}))
    alone = tasks.run(run, tmp_path / "run")
    values, reserve = alone.table("scenarios"), alone.summary["ag43"]
    for single in tasks.grid(run, tmp_path / "grid").table("single_scenarios").itertuples():
        group = "all" if in_aggregate and single.basis == "c3p2" else single.group
        amount = reserve["whole_block_cte"] if group == "all" else reserve["groups"][group]["cte_amount"]
        target = amount * (held / reserve["cte_amount"] if held else 1)
        own = values[(values.basis == single.basis) & (values.group == group)]
        nearest = own.loc[(own.value - target).abs().idxmin()]
        assert (single.scenario, single.worst_year) == (nearest.scenario, nearest.worst_year)


def test_points_are_added_until_the_tolerance_holds_or_the_limit_is_reached(tmp_path):
    grid = {"shocks": [-0.3, 0.3], "tolerance": 0.01}
    found = tasks.grid(mixed(grid=grid), tmp_path)
    assert found.summary["grid"]["points"] > 4
    assert found.table("grid_accuracy").leave_one_out_share.max() <= 0.01
    limited = tasks.grid(mixed(grid=grid | {"most_points": 3}), tmp_path)
    assert limited.summary["grid"]["axes"] == {"shock": [-0.3, 0, 0.3]}
    assert steps(limited) == 0
    assert any("tolerance does not hold" in warning for warning in limited.summary["warnings"])


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        (None, "has no \\[grid\\]"),
        ({"shocks": []}, "grid.shocks"),
        ({"shocks": [0.1, 0.1]}, "listed twice"),
        ({"shocks": [-15]}, "Rates are decimals"),
        ({"shocks": [-1]}, "leaves nothing"),
        ({"shocks": [0], "rate_shifts": [0.5]}, "5,000 basis points"),
        ({"shocks": [0], "funds": {"grwth": [0]}}, 'grid.funds.grwth.*Did you mean "growth"'),
        ({"shocks": [0], "indices": {"INTL": [0]}}, "grid.indices.INTL: no money"),
        ({"shocks": [0], "valuation_mortality": "soa:1"}, "not bundled"),
    ],
)
def test_a_bad_grid_is_refused_before_any_result_is_touched(tmp_path, grid, words):
    with pytest.raises(tasks.InputError, match=words):
        tasks.grid(mixed(**({"grid": grid} if grid else {})), tmp_path)
    assert not list(tmp_path.glob("*.json"))


def test_a_contract_too_young_for_the_default_table_is_refused(tmp_path):
    given = {"inforce": contracts({}, {"issue_age": 0}), "scenarios": scenario_table(US=np.ones((1, 120)))}
    with pytest.raises(tasks.InputError, match="valuation_mortality: contract 2 is aged 0"):
        tasks.grid(run_file(grid={"shocks": [0]}), tmp_path, **given)
