"""Generated products and contracts through every projection, against the independent references.

When a block fails, value its rows one at a time with `generated.alone` to find the contract.
"""

import copy
import itertools
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import generated, prescribed
from support.reference import annuity_of
from support.reference_books import Books, projected
from support.reference_terms import RIDERS
from support.runs import values
from support.worked_standard_scenario import AGGREGATE_TERMS, Worked

from seriatim import tasks

SCENARIOS = generated.scenarios()
PATHS = generated.paths_of(SCENARIOS)
MONTHS, GROUPS = 12 * generated.YEARS, ("g0", "g1")
TREASURY, VALUATION_RATE, TAX_RATE = 0.04, 0.045, 0.35
INTEREST = (1 + TREASURY / 2) ** 2 - 1
SINGLES, PAIRS = [(rider,) for rider in RIDERS], list(itertools.combinations(RIDERS, 2))
TREATIES = ["quota", "first", "second"]
RIDER_TREATY_TERMS = ["contract_limit", "of_base", "of_account", "of_charges"]
BLOCKS = {
    "every set of riders": {"seed": 1, "ages": (44, 96)},
    "2026 edition": {"seed": 2, "ages": (57, 80)},
    "roll-ups that stop": {
        "seed": 3,
        "kinds": 2 * SINGLES + PAIRS,
        "always": ["rollup", "until_age", "late benefits"],
        "never": ["ratchet", *TREATIES],
    },
    "ratchets that stop": {
        "seed": 4,
        "kinds": 3 * SINGLES,
        "always": ["ratchet", "until_age", "low base", "late benefits", "first", *RIDER_TREATY_TERMS],
        "never": ["rollup", "quota"],
    },
    "income benefits": {
        "seed": 5,
        "kinds": 7 * [("gmib",), ("gmdb", "gmib")],
        "always": ["rollup"],
        "never": TREATIES,
    },
    "resets and no riders": {
        "seed": 6,
        "kinds": 4 * [("gmdb",), ("gmdb",), ()],
        "ages": (50, 74),
        "always": ["reset_years", "until_age"],
        "never": ["ratchet", *TREATIES],
    },
    "payout annuities": {"seed": 7, "kinds": 8 * generated.PAYOUT, "ages": (60, 94)},
    "capped withdrawal benefits": {
        "seed": 8,
        "kinds": 4 * [("gmwb",), ("gmwb",), ("gmdb", "gmwb")],
        "always": ["rollup", "rollup_cap", "gmwb cap", "late benefits"],
        "never": ["until_age", "automatic_withdrawal", "quota"],
    },
}
DEFERRED = [name for name in BLOCKS if name != "payout annuities"]


@cache
def block(name):
    run, rows = generated.block(**BLOCKS[name])
    run["ag43"] = {"standard_scenario": {"valuation_rate": VALUATION_RATE, "treasury_1y": 0.03}}
    run["c3p2"] = {"standard_scenario": {"treasury_10y": TREASURY}, "cap_revenue_sharing": True}
    run["vm21"] = {"edition": 2024, "treasury_10y": TREASURY, "cohorts": {"every": 4}}
    if name == "income benefits":
        run["vm21"] |= {"hybrid_withdrawal_rate": 0.09, "rmd_age": 70}
    if name == "2026 edition":  # the reference has its mortality factors only for these lives
        run["vm21"]["edition"] = 2026
        for row in rows:
            if prescribed.Contract(run, row).mortality_class != "living":
                row["sex"] = "M"
            run["assumptions"]["products"][row["product"]].get("gmib_election", {}).setdefault("mortality", 0.03)
    return run, rows


@pytest.fixture(scope="module")
def results_of(tmp_path_factory):
    @cache
    def results(name):
        run, rows = block(name)
        return generated.valued(run, tmp_path_factory.mktemp("results"), pd.DataFrame(rows), SCENARIOS)

    return results


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-5)


def unfloored(results, group, assumptions):
    table = results.table("vm21_scenarios")
    return table[table.group == group].sort_values("scenario")[assumptions].to_numpy()


@pytest.mark.parametrize("name", BLOCKS)
def test_the_company_s_projection(results_of, name):
    results, scenarios = results_of(name), [Books(*block(name), path) for path in PATHS]
    for line, mean in pd.DataFrame([books.present_values() for books in scenarios]).mean().items():
        assert results.summary["present_values"].get(line, 0) == close(mean), line
    for group in GROUPS:
        assert values(results, "ag43", group) == close([books.value("ag43", group) for books in scenarios])
        assert unfloored(results, group, "company") == close([books.value("vm21", group) for books in scenarios])
    assert values(results, "c3p2") == close([books.value("ag43", tax_rate=TAX_RATE) for books in scenarios])

    # A greatest present value hides what happens after its year, so every year is compared too.
    worst = max((books.values_by_year("ag43") for books in scenarios), key=max)
    deficiencies = results.table("deficiencies").query("basis == 'ag43'").worst_scenario.to_numpy()
    assert np.diff(deficiencies) == close(np.diff(worst))
    if gross := results.summary["ag43"].get("gross"):
        by_group = [sorted(books.value("ag43", group, net=False) for books in scenarios) for group in GROUPS]
        assert gross["cte_amount"] == close(sum((ranked[-1] + 0.2 * ranked[-2]) / 1.2 for ranked in by_group))


@pytest.mark.parametrize("name", BLOCKS)
def test_the_prescribed_projection(results_of, name):
    scenarios = [prescribed.books(*block(name), path) for path in PATHS]
    for group in GROUPS:
        expected = [books.value("vm21", group) for books in scenarios]
        assert unfloored(results_of(name), group, "prescribed") == close(expected)


def worked(basis, run, row):
    return Worked(basis, run, row, *((VALUATION_RATE, 0) if basis == "ag43" else (INTEREST + 0.005, TAX_RATE)))


@pytest.mark.parametrize("name", DEFERRED)
def test_the_standard_scenarios(results_of, name):
    (run, rows), results = block(name), results_of(name)
    by_contract, net_revenue = results.table("contracts").set_index("contract_id"), np.zeros(30)
    for row in rows:
        reserve, capital = worked("ag43", run, row), worked("c3p2", run, row)
        expected = {
            "ag43_basic_reserve": reserve.basic_reserve,
            "ag43_basic_adjusted_reserve": reserve.basic_adjusted_reserve,
            "ag43_net_revenue_shortfall": reserve.shortfall,
            "c3p2_net_revenue_shortfall": capital.shortfall,
        }
        treaties = generated.alone(run, row)["reinsurance"].values()
        if not any(AGGREGATE_TERMS & set(treaty) for treaty in treaties):
            expected["ag43_standard_scenario_reserve"] = reserve.reserve()
        assert by_contract.loc[row["contract_id"], list(expected)].to_dict() == close(expected), row["contract_id"]
        net_revenue += [capital.by_year[min(year, max(capital.by_year))] for year in range(30)]
    by_year = results.table("c3p2_standard_scenario").present_value.to_numpy()[:30]
    assert by_year == close(net_revenue[: len(by_year)])


def explained(run, row, basis):
    inputs = {"inforce": pd.DataFrame([row]), "scenarios": SCENARIOS[SCENARIOS.scenario == 1]}
    run = {
        key: table for key, table in generated.alone(run, row).items() if key not in {"ag43", "c3p2", "vm21"} - {basis}
    }
    return tasks.explain(run, contract=row["contract_id"], standard_scenario=True, basis=basis, **inputs).tables


# Behaviour goes by bands of these values, so a small error in one seldom reaches a reserve.
EXPLAINED = ("roll-ups that stop", "ratchets that stop", "capped withdrawal benefits", "resets and no riders")


def gapvs_by_year(run, row):
    """On the path that is explained, where every index earns the discount rate."""
    level = dict.fromkeys(("US", "ITGVT"), [(1 + INTEREST) ** (1 / 12)] * (MONTHS + 1))
    contract = prescribed.Contract(run, row, level | {"UST_10y": PATHS[0]["UST_10y"][:1] * (MONTHS + 1)})
    for t in range(1, MONTHS + 1):
        if contract.lives:
            if t == 1 or contract.k % 12 == 0:
                yield contract.k // 12 + 1, contract.gapvs()
            contract.month(t)


@pytest.mark.parametrize("name", EXPLAINED)
def test_the_gapvs_of_every_policy_year(name):
    run, rows = block(name)
    for row in rows:
        years = explained(run, row, "vm21")["years"].to_pylist()
        shown = {year["policy_year"]: year for year in years}  # of the last cohort, which never chooses to withdraw
        for year, expected in gapvs_by_year(run, row):
            # To the cent: the engine leaves a trace of survivors in the year after the table ends.
            gapvs = {name: shown[year].get(f"{name}_gapv", 0) for name in expected}
            assert gapvs == pytest.approx(expected, abs=0.01), (row, year)


@pytest.mark.parametrize("name", EXPLAINED[:3])
def test_the_current_values_of_every_step(name):
    run, rows = block(name)
    for row in rows:
        steps = explained(run, row, "ag43")["steps"].to_pylist()[1:]
        for shown, step in zip(steps, worked("ag43", run, row).steps, strict=False):
            expected = {f"{rider}_current_value": value for rider, value in step["values"].items()}
            expected |= {"lives": step["lives"], "margin": step["margin"], "account_value": step["account"]}
            assert {column: shown.get(column, 0) for column in expected} == close(expected), (row, step["month"])


# The rest shows that the sample tests what it holds: a cap that never binds would test nothing.


def terms_of(run, row):
    """The contract's settings by table, as parts of `run` and `row` themselves."""
    name = row["product"]
    tables = [("product", run["products"][name]), ("assumptions", run["assumptions"]["products"][name]), ("row", row)]
    return tables + [("treaty", treaty) for treaty in run["reinsurance"].values() if name in treaty["products"]]


def leaves(path, table):
    for key, value in table.items():
        if isinstance(value, dict) and isinstance(next(iter(value), ""), str):
            yield from leaves(f"{path}.{key}", value)
        else:
            yield f"{path}.{key}", table, key


def settings_of(run, row):
    return [leaf for path, table in terms_of(run, row) for leaf in leaves(path, table)]


def nudged(value):
    if isinstance(value, dict):
        return {key: nudged(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [nudged(entry) for entry in value]
    if isinstance(value, bool | str):
        return {True: False, False: True, "dollar": "proportional", "annual": "monthly"}[value]
    return value + 1 if isinstance(value, int) else value * 0.9 or 0.02


@cache
def sample():
    """Each contract by itself, with the names of its settings."""
    pairs = [(generated.alone(block(name)[0], row), row, name) for name in BLOCKS for row in block(name)[1]]
    return [(run, row, name, {path for path, *_ in settings_of(run, row)}) for run, row, name in pairs]


def matters(term, measure, having=(), lacking=(), blocks=BLOCKS):
    """Whether a small change to the term moves the measure of some contract."""
    for run, row, name, terms in sample():
        if name in blocks and {term, *having} <= terms and not terms & set(lacking):
            changed = copy.deepcopy((run, row))
            for path, table, key in settings_of(*changed):
                if path == term and table[key] is not None:
                    table[key] = nudged(table[key])
            if any(
                abs(after - before) > 0.01 for before, after in zip(measure(run, row), measure(*changed), strict=True)
            ):
                return True
    return False


def net_cash(run, row):
    for path in PATHS:
        books = Books(run, [row], path)
        total = books.total()
        yield (total["cash"] + total["ag43 revenue sharing"]).sum() + total["working_reserve"].sum()


def claims_of(rider):
    return lambda run, row: (projected(annuity_of(run, row, path), MONTHS)[f"{rider}_claims"].sum() for path in PATHS)


def test_every_setting_of_the_sample_moves_some_contract_s_cash():
    names = {"contract_id", "product", "group", "sex", "products", "riders", "direction", "interest", "male", "female"}
    names |= {"mortality", "valuation_mortality", "issue_date", "maturity_date"}
    prescribed_only = {"tax_status", "guaranteed_rate", "earliest_age"}
    terms = {term for *_, terms in sample() for term in terms if term.split(".")[-1] not in names | prescribed_only}
    assert [term for term in sorted(terms) if not matters(term, net_cash)] == []


def test_the_sample_has_every_key_of_products_assumptions_and_treaties():
    """A new key belongs in the generator and the references."""
    definitions = tasks.run_file_schema()["$defs"]
    tables = {"product": "Product", "treaty": "AnnuityTreaty", "treaty.premium": "TreatyPremium"}
    tables |= {f"product.{rider}": rider.title() for rider in (*RIDERS, "payout")}
    tables |= {"assumptions": "AssumptionChanges", "assumptions.lapse.dynamic": "AnnuityDynamicLapse"}
    tables |= {"assumptions.lapse": "AnnuityLapse", "assumptions.expenses": "AnnuityExpenses"}
    tables |= {"assumptions.gmib_election": "GmibElection", "assumptions.revenue_sharing": "RevenueSharing"}
    keys = {
        f"{path}.{key}"
        for path, name in tables.items()
        for form in definitions[name].get("anyOf", [definitions[name]])
        for key in form.get("properties", ())
    }
    terms = {term for *_, terms in sample() for term in terms}
    assert [key for key in sorted(keys) if not any(f"{term}.".startswith(f"{key}.") for term in terms)] == []


@pytest.mark.parametrize("rider", RIDERS)
def test_terms_in_combination_move_each_rider_s_claims(rider):
    key, claims = f"product.{rider}", claims_of(rider)
    rolls_up = (f"{key}.rollup", f"row.{rider}_rollup")
    assert matters("row.recurring_premium", claims, having=[f"row.{rider}_base"])
    assert matters(f"{key}.until_age", claims, having=[f"{key}.ratchet"], lacking=rolls_up)
    assert matters(f"{key}.until_age", claims, having=[f"{key}.rollup"], lacking=[f"{key}.ratchet"])
    assert matters("treaty.contract_limit", net_cash, having=[f"row.{rider}_base"], lacking=other_bases(rider))
    for premium in ("of_base", "of_charges", "of_account"):
        assert matters(f"treaty.premium.{premium}", net_cash, having=[f"row.{rider}_base"], lacking=other_bases(rider))
    if rider in ("gmdb", "gmib"):
        assert matters(f"{key}.rollup_cap", claims, having=["row.recurring_premium"])
        assert matters(f"{key}.rollup_cap", claims, having=[f"{key}.withdrawals"])
    if rider == "gmdb":
        assert matters(f"{key}.until_age", claims, having=[f"{key}.reset_years"], lacking=rolls_up)
    if rider != "gmwb":
        assert matters(f"{key}.withdrawals", claims, having=["row.gmwb_base"])


def other_bases(rider):
    return [f"row.{other}_base" for other in RIDERS if other != rider]


def test_every_kind_of_growth_moves_a_gapv_and_a_standard_scenario():
    def gapvs(run, row):
        return [sum(sum(by_rider.values()) for _, by_rider in gapvs_by_year(run, row))]

    def net_revenue(run, row):
        return (worked(basis, run, row).steps[-1]["net_revenue"] for basis in ("ag43", "c3p2"))

    terms = [f"product.{rider}.{key}" for rider in RIDERS for key in ("rollup", "ratchet", "until_age")]
    terms += [
        "product.gmib.rollup_cap",
        "product.gmdb.rollup_cap",
        "product.gmwb.rollup_cap",
        "product.gmdb.reset_years",
    ]
    terms += ["product.gmwb.earliest_age", "product.gmib.waiting_years"]
    assert [term for term in terms if not matters(term, gapvs, blocks=EXPLAINED)] == []
    assert [term for term in terms if not matters(term, net_revenue, blocks=DEFERRED)] == []
