import numpy as np
import pytest
from support.grids import example, mixed, steps
from support.runs import contracts, lognormal, run_file, scenario_table, values

from seriatim import tasks

pytestmark = pytest.mark.usefixtures("no_cluster")


def put(term=5, **changes):
    return run_file({"gmab": {"term_years": term}, "account_charge": 0.01}, years=5, **changes)


def given(count=400, seed=1):
    return {"inforce": contracts({"gmab_base": 1200}), "scenarios": scenario_table(US=lognormal(count, 60, seed))}


def test_each_change_equals_a_run_of_the_changed_file(tmp_path):
    changes = {
        "lapse": {"assumptions": {"lapse": {"multiplier": 0.5}}},
        "spread": {"assets": {"spread": 0.0}},
        "fee": {"products": {"income": {"gmwb": {"charge": 0.002}}}, "projection": {"years": 20}},
    }
    found = tasks.run(mixed(vm21={}, sensitivities={"changes": changes}), tmp_path / "all")
    alone = {name: mixed(vm21={}) for name in changes}
    alone["lapse"]["assumptions"]["lapse"]["multiplier"] = 0.5
    alone["spread"]["assets"]["spread"] = 0.0
    alone["fee"]["products"]["income"]["gmwb"]["charge"] = 0.002
    alone["fee"]["projection"]["years"] = 20
    runs = {name: tasks.run(run, tmp_path / name) for name, run in alone.items()}
    table = found.table("sensitivities")
    assert len(table) == 6
    for row in table.itertuples():
        assert row.cte_amount == runs[row.sensitivity].summary[row.basis]["cte_amount"] != row.base
        assert row.effect == row.cte_amount - found.summary[row.basis]["cte_amount"]
        assert found.summary["sensitivities"][row.sensitivity][row.basis]["effect"] == row.effect
    groups = found.table("sensitivity_groups")
    assert groups.groupby(["sensitivity", "basis"], sort=False).effect.sum().tolist() == pytest.approx(table.effect)


def test_a_change_to_the_assets_alone_projects_nothing_more_and_keeps_the_stored_tiles(tmp_path):
    changes = {"sensitivities": {"changes": {"spread": {"assets": {"spread": 0.0}}}}}
    assert steps(tasks.run(mixed(**changes), tmp_path / "with")) == steps(tasks.run(mixed(), tmp_path / "without"))
    assert steps(tasks.run(mixed(assets={"earned_rate": 0.03}), tmp_path / "with", overwrite=True)) == 0


def test_the_paired_error_is_the_spread_of_the_effect_over_independent_sets(tmp_path):
    changes = {"changes": {"lapse": {"assumptions": {"lapse": 0.05}}}}
    whole = tasks.run(put(sensitivities=changes), tmp_path / "base", **given(3000))
    changed = tasks.run(put(assumptions={"lapse": 0.05}), tmp_path / "changed", **given(3000))
    pairs = np.array([values(whole), values(changed)])
    drawn = np.sort(pairs[:, np.random.default_rng(1).integers(3000, size=(600, 3000))])[..., -900:].mean(axis=-1)
    error = whole.summary["sensitivities"]["lapse"]["ag43"]["standard_error"]
    assert error == pytest.approx(np.std(drawn[1] - drawn[0]), rel=0.1)
    assert error < whole.summary["ag43"]["standard_error"] / 3


def test_a_short_form_keeps_its_value_when_one_key_is_changed(tmp_path):
    changes = {"changes": {"double": {"assumptions": {"lapse": {"multiplier": 2}}}}}
    found = tasks.run(put(assumptions={"lapse": 0.05}, sensitivities=changes), tmp_path / "a", **given(20))
    alone = tasks.run(put(assumptions={"lapse": 0.1}), tmp_path / "b", **given(20))
    assert found.table("sensitivities").cte_amount[0] == alone.summary["ag43"]["cte_amount"]


def test_the_worst_scenarios_give_the_same_effect_when_they_hold_the_tail(tmp_path):
    changes = {"lapse": {"assumptions": {"lapse": 0.05}}, "early": {"products": {"p": {"gmab": {"term_years": 1}}}}}

    def effects(name, **worst):
        found = tasks.run(put(sensitivities={"changes": changes, **worst}), tmp_path / name, **given())
        return found.table("sensitivities").set_index("sensitivity"), " ".join(found.summary["warnings"]), found

    every, _, base = effects("all")
    some, warned, _ = effects("some", worst=0.4)
    assert (every.scenarios.lapse, some.scenarios.lapse) == (400, 160)
    for column in ("base", "effect", "standard_error"):
        assert some[column].lapse == pytest.approx(every[column].lapse, rel=1e-12)
    assert some.effect.early < every.effect.early
    assert "the tail of early reaches" in warned

    few, warned, _ = effects("few", worst=0.1)
    assert few.cte_level.lapse == 0.9
    assert few.base.lapse == pytest.approx(np.sort(values(base))[-40:].mean())
    assert "are on CTE 90" in warned


def test_a_change_to_life_assumptions_or_the_generator_equals_a_run(tmp_path, monkeypatch):
    run, _ = example(tmp_path, monkeypatch, "life", contracts=30, scenarios=8)
    run["life"] |= {"margin_effects": False, "premium_sensitivities": False}
    change = {"scenarios": {"generate": {"mean_reversion": 0.02}}, "assumptions": {"expenses": {"inflation": 0.05}}}
    found = tasks.run(run | {"sensitivities": {"changes": {"harsh": change}}}, "both").table("sensitivities")
    run["scenarios"]["generate"]["mean_reversion"] = 0.02
    run["assumptions"]["expenses"]["inflation"] = 0.05
    alone = tasks.run(run, "alone").summary["life"]
    assert found.cte_amount[0] == alone["stochastic_reserve"] != found.base[0]
    assert found.deterministic_reserve[0] == alone["deterministic_reserve"]
    assert found.deterministic_reserve_effect[0] > 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"assumptions": {"lapse": {"multipler": 2}}}, 'changes.x, assumptions.lapse.*Did you mean "multiplier"'),
        ({"inforce": {"path": "other.csv"}}, "cannot change inforce"),
        ({"vm21": {"cte_level": 0.8}}, "has no \\[vm21\\]"),
        ({"assets": {"spread": 0.005}}, "nothing would change"),
        ({"scenarios": {"first": 10}}, "paired scenarios"),
        ({}, "sensitivities.changes.x"),
    ],
)
def test_a_bad_change_is_refused_by_check(change, words):
    with pytest.raises(tasks.InputError, match=words):
        tasks.check(mixed(sensitivities={"changes": {"x": change}}))
