import csv
import datetime
import json
import tomllib

import pyarrow as pa
import pytest
from support import shared

from seriatim.engine.annuity.products import Product
from seriatim.engine.core.funds import Fund
from seriatim.files.faults import Faults
from seriatim.files.inforce.annuities import read_inforce
from seriatim.files.inforce.source import InforceSource

TODAY = datetime.date(2025, 12, 31)
FUNDS = {"growth": Fund(mix={"US": 1.0})}
TERMS = {
    "plain": {"surrender_charges": [0.07, 0.06], "credited_rate": 0.03, "guaranteed_rate": 0.01},
    "death": {"gmdb": {"rollup": 0.05}},
    "greater": {"gmdb": {"rollup": 0.05, "ratchet": True}},
    "capped": {"gmdb": {"rollup": 0.05, "rollup_cap": 2.0}},
    "saver": {"gmab": {"term_years": 10}},
    "term": {"gmwb": {"rate": 0.07}},
    "life": {"gmwb": {"rate": {65: 0.05}, "lifetime": True}},
    "income": {"gmib": {"purchase_rates": {65: 0.06}, "waiting_years": 10}},
    "payout": {
        "payout": {"assumed_rate": 0.04, "valuation_rate": 0.04, "valuation_mortality": {"male": 0.01, "female": 0.01}}
    },
}
PRODUCTS = {name: Product(maturity_age=95, **terms) for name, terms in TERMS.items()}
CONTRACT = {"product": "plain", "issue_date": "2024-06-15", "issue_age": 60, "sex": "F", "fund_growth": 1000}


@pytest.fixture
def read(tmp_path):
    """Each row is CONTRACT with some changes; None takes a column away."""

    def read(*changes, keep_other=False, **settings):
        rows = [{"contract_id": f"C{n}", **CONTRACT, **change} for n, change in enumerate(changes)]
        names = list({name: 0 for row in rows for name, cell in row.items() if cell is not None})
        with open(path := tmp_path / "inforce.csv", "w", newline="") as file:
            writer = csv.DictWriter(file, names, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(rows)
        source, faults = InforceSource(path=str(path), **settings), Faults()
        youngest = {"plain": (0, 20)}
        return read_inforce(
            source, PRODUCTS, FUNDS, TODAY, faults, youngest_age=youngest, keep_other=keep_other
        ), faults

    return read


FAULTS = [
    ({"contract_id": "C0"}, 'column contract_id: "C0" is also in row 2'),
    ({"contract_id": ""}, "column contract_id: is empty"),
    ({"product": "plane"}, 'Did you mean "plain"?'),
    ({"sex": "U"}, "is not a sex"),
    ({"fund_growth": -1}, '"-1" is negative'),
    ({"fund_growth": ""}, "column fund_growth: is empty"),
    ({"fund_grwoth": 5}, 'no fund "grwoth". Did you mean fund_growth?'),
    ({"issue_date": "2026-01-01"}, "2026-01-01 is after the valuation date 2025-12-31"),
    ({"issue_date": "2024-02-30"}, "is not a day of the calendar"),
    ({"issue_age": ""}, "column issue_age: is empty"),
    ({"issue_age": 160}, "is above 120"),
    ({"issue_age": 94}, "at age 95 the contract is past its maturity age of 95"),
    ({"issue_age": 18}, "age 19 is below the mortality table's first age, 20"),
    ({"maturity_date": "2025-12-31"}, "is not after the month of the valuation date"),
    ({"birth_date": "1954-01-01"}, "60 disagrees with the birth date 1954-01-01, which gives 70"),
    ({"birth_date": "2024-06-16"}, "is after the issue date"),
    ({"account_charge": 5}, "write 5% as 0.05"),
    ({"credited_rate": 0.005}, "0.005 is below the guaranteed rate 0.01"),
    ({"gmdb_base": 100}, 'as product "plain" has no GMDB'),
    ({"gmwb_charge": 0.01}, 'as product "plain" has no GMWB'),
    ({"payment": 100}, "is not a payout annuity"),
    ({"product": "death", "gmdb_base": "x"}, "is not a number"),
    ({"product": "death", "gmdb_base": 9, "gmdb_ratchet_base": 8}, "has one base"),
    ({"product": "greater", "gmdb_base": 9, "gmdb_ratchet_base": 10}, "9.00 is not the greater"),
    ({"product": "capped", "gmdb_base": 9, "premium": ""}, "column premium: is empty"),
    ({"product": "saver", "gmab_base": 9, "gmab_term_years": 0}, "column gmab_term_years: is 0"),
    ({"product": "term", "gmwb_base": 9, "gmwb_balance": ""}, "column gmwb_balance: is empty"),
    ({"product": "life", "gmwb_base": 9}, "below the first age in gmwb.rate"),
    ({"product": "income", "gmib_base": 9, "issue_age": 54}, "can be elected at 64"),
    ({"product": "payout", "payment": 0}, "column payment: is 0"),
    ({"product": "payout", "payment": 9, "fund_growth": 0}, "no money in any fund"),
    ({"product": "payout", "payment": 9, "recurring_premium": 5}, "is a payout annuity"),
]


@pytest.mark.parametrize(("change", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_each_fault_is_reported_once_with_its_row(read, change, message):
    [problem] = read({}, change)[1].problems
    assert problem.startswith("inforce.csv, row 3") and message in problem


def test_all_faults_come_at_once(read):
    faults = read({}, *(change for change, _ in FAULTS))[1]
    assert sorted(set(faults.bad_rows()["row"].to_pylist())) == list(range(3, 3 + len(FAULTS)))


@pytest.mark.parametrize(
    "change",
    [
        {"product": "PLAIN", "gmdb_base": 0, "gmwb_charge": 0, "issue_date": "2025-12-31"},
        {"issue_age": 93, "maturity_date": "2026-01-01"},
        {"issue_age": 18, "sex": "M"},
        {"birth_date": "1964-12-15"},
        {"product": "greater", "gmdb_base": 900, "gmdb_ratchet_base": 800},
        {"product": "saver", "issue_date": "2015-12-01"},
        {"product": "life", "gmwb_base": 900, "gmwb_start_age": 65},
        {"product": "income", "gmib_base": 900, "issue_age": 55},
        {"product": "payout", "payment": 90, "payout_floor": 80},
        {"group": "all"},
    ],
)
def test_sound_contracts_at_the_edge_of_a_check(read, change):
    faults = read(change)[1]
    assert faults.problems == faults.warnings == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fixed_acount": 5}, "not used: fixed_acount (did you mean fixed_account?)"),
        ({"fund_closed": 0}, "not used: fund_closed"),
        ({"account_charge": 0.95}, "For 0.95%, write 0.0095"),
        ({"contract_id": "1.23457E+11"}, "a spreadsheet has rounded"),
        ({"count": ""}, "is taken as 1"),
        ({"product": "saver", "issue_date": "2015-12-01", "gmab_base": 9}, "the GMAB has already ended"),
        ({"product": "income", "gmib_base": 9, "issue_age": 86}, "ends before it can be elected"),
        ({"fund_growth": None, "fixed_account": 5}, "no contract holds that fund"),
    ],
)
def test_warnings(read, change, message):
    faults = read(change)[1]
    assert faults.problems == []
    assert message in "\n".join(faults.warnings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"group": "east"}, {"group": "All"}], "stands for the whole block"),
        ([{"group": "east"}, {"group": ""}], "Give every row a group"),
        ([{"group": "east"}, {"group": "East"}], '"East" would be a group apart from "east"'),
        ([{"group": "east"}, {"group": "ｅａｓｔ."}], "Spell them alike"),
        ([{"issue_age": None}], "has no column issue_age or birth_date"),
        ([{"product": "death"}], 'has no column gmdb_base, which product "death" needs'),
        ([{"fund_growth": None, "fixed_account": 1, "Growth Fd": 5}], 'columns = { fund_growth = "Growth Fd" }'),
    ],
)
def test_faults_of_a_whole_column(read, rows, message):
    [problem] = read(*rows)[1].problems
    assert message in problem


def test_issue_age_from_birth_date(read):
    born = [
        {"issue_age": None, "birth_date": date} for date in ("1964-06-15", "1964-06-16", "1964-12-15", "1964-12-16")
    ]
    assert read(*born)[0].table["issue_age"].to_pylist() == [60, 59, 59, 59]
    assert read(*born, age_basis="nearest")[0].table["issue_age"].to_pylist() == [60, 60, 60, 59]


def test_settings_that_settle_faults(read):
    inforce, faults = read({"fund_growth": "", "fund_total": 5}, empty_funds_are_zero=True, ignore=["Fund Total"])
    assert faults.problems == faults.warnings == []
    assert inforce.totals["account_value"] == 0


def test_control_totals(read):
    inforce, _ = read(
        {"group": "east", "count": 2, "fixed_account": 500},
        {"group": "west", "count": 3, "product": "death", "gmdb_base": 1100},
        {"group": "west", "count": 1},
    )
    assert inforce.totals == pytest.approx(
        {"rows": 3, "count": 6, "account_value": 7000, "cash_surrender_value": 4000 * 0.94 + 3000}
        | {"fund_growth": 6000, "fixed_account": 1000, "gmdb_base": 3300}
    )
    assert {name: totals["account_value"] for name, totals in inforce.totals_by_group.items()} == {
        "east": 3000,
        "west": 4000,
    }
    assert {name: totals["count"] for name, totals in inforce.totals_by_product.items()} == {"death": 3, "plain": 3}


def test_other_columns_pass_through_to_an_own_model(read):
    bare = dict.fromkeys(CONTRACT)
    inforce, faults = read(
        bare | {"Bonus": "$1,000", "state": "NY", "tier": "1"},
        bare | {"Bonus": "2.5", "state": "CT", "tier": "1b"},
        keep_other=True,
    )
    assert faults.problems == []
    assert faults.warnings == [
        "inforce.csv, column tier: is text, as row 3 is not a number. "
        "Mend that cell if the column is meant to hold numbers"
    ]
    assert inforce.table.select(["Bonus", "state"]) == pa.table({"Bonus": [1000, 2.5], "state": ["NY", "CT"]})


def test_the_reference_block_reads_cleanly():
    case, faults = shared("cases/mixed"), Faults()
    run = tomllib.loads((case / "run.toml").read_text())
    products = {name: Product(**terms) for name, terms in run["products"].items()}
    funds = {name: Fund(**terms) for name, terms in run["funds"].items()}
    inforce = read_inforce(InforceSource(path=str(case / "inforce.csv")), products, funds, TODAY, faults)
    assert faults.problems == faults.warnings == []
    expected = json.loads((case / "expected.json").read_text())["cash_surrender_value"]
    assert inforce.totals["cash_surrender_value"] == pytest.approx(expected, rel=1e-12)
