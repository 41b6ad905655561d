import datetime

import numpy as np
import pyarrow as pa
import pytest

from seriatim.engine.annuity.products import Product
from seriatim.engine.core.funds import Fund
from seriatim.files.faults import Faults
from seriatim.files.inforce.annuities import read_inforce
from seriatim.files.inforce.source import InforceSource
from seriatim.files.tables.amounts import fillers

PRODUCTS = {
    "income": Product(maturity_age=115, gmdb={}, gmwb={"rate": 0.05}),
    "dollar": Product(maturity_age=115, gmdb={"withdrawals": "dollar"}),
    "payout": Product(
        maturity_age=115, payout={"assumed_rate": 0.04, "valuation_rate": 0.04, "valuation_mortality": 0.01}
    ),
}
LIFE = {"issue_date": "2015-01-15", "issue_age": 55, "sex": "F", "fund_equity": 70_000, "count": 1}
INCOME = {"product": "income", "gmdb_base": 80_000, "gmwb_base": 150_000, "gmwb_balance": 90_000, "premium": 80_000}
DOLLAR = {"product": "dollar", "gmdb_base": 80_000}
PAYOUT = {"product": "payout", "payment": 6_000}


def warnings_of(*rows):
    rows = [{"contract_id": str(number), **LIFE, **row} for number, row in enumerate(rows)]
    table = pa.table({name: [row.get(name) for row in rows] for name in {name: 0 for row in rows for name in row}})
    funds, faults = {"equity": Fund(mix={"US": 1.0})}, Faults()
    read_inforce(InforceSource(path="t"), PRODUCTS, funds, datetime.date(2025, 12, 31), faults, given=table)
    assert faults.problems == []
    return faults.warnings


def test_a_base_in_thousands_and_a_filler():
    assert warnings_of(INCOME | {"gmwb_base": 150, "gmwb_balance": 90}, INCOME | {"gmwb_base": 999_999_999.99}) == [
        "t, row 2, column gmwb_base: 999,999,999.99 looks like a filler for a missing value. Give the true one",
        "t, row 1, column gmwb_base: 150.00 is under 5% of the account value, 70,000.00. Check both. "
        "Give dollars, not thousands or cents",
    ]


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        (INCOME | {"gmdb_base": 80}, "gmdb_base: 80.00 is under 5% of"),
        (INCOME | {"gmdb_base": 8_000_000}, "gmdb_base: 8,000,000.00 is over 20 times"),
        (INCOME | {"gmwb_balance": 9_000_000}, "gmwb_balance: 9,000,000.00 is over 20 times gmwb_base"),
        (INCOME | {"premium": 8_000_000}, "premium: 8,000,000.00 is over 20 times"),
        (INCOME | {"automatic_withdrawal": 0.05}, "automatic_withdrawal: 0.05 is under 0.02% of"),
        (INCOME | {"automatic_withdrawal": 750_000}, "automatic_withdrawal: 750,000.00 is over 100% of"),
        (INCOME | {"recurring_premium": 9_000_000}, "recurring_premium: 9,000,000.00 is over 60 times"),
        (INCOME | {"contract_fee": 3_000}, "contract_fee: 3,000.00 is a very high fee"),
        (INCOME | {"fund_equity": 9_999_999}, "fund_equity: 9,999,999 looks like a filler"),
        (INCOME | {"count": 9_999}, "count: 9,999 looks like a filler"),
        (INCOME | {"count": 70_000}, "count: 70,000 is over 1,000 times the file's median"),
        (INCOME | {"fund_equity": 0, "gmdb_base": 8e9}, "gmdb_base: 8,000,000,000 is over 1,000 times"),
        (PAYOUT | {"payment": 500}, "payment: 500.00 is under 1.5% of"),
        (PAYOUT | {"payout_floor": 5}, "payout_floor: 5.00 is under 10% of the payment"),
        (PAYOUT | {"fund_equity": 7e8, "payment": 6e7}, "the account value 700,000,000 is over 1,000 times"),
    ],
)
def test_one_amount_far_from_its_neighbours(row, warning):
    (only,) = warnings_of(*[INCOME, PAYOUT] * 6, row)
    assert only.startswith("t, row 13")
    assert warning in only


@pytest.mark.parametrize(
    ("usual", "change"),
    [
        (INCOME, {"fund_equity": 300}),
        (INCOME, {"gmwb_balance": 90}),
        (INCOME, {"premium": 80}),
        (DOLLAR, {"gmdb_base": 80}),
    ],
)
def test_withdrawals_explain_a_few_old_contracts_but_not_a_new_one_or_a_whole_product(usual, change):
    others = [PAYOUT] * 30
    assert warnings_of(*others, *[usual] * 8, usual | change) == []
    assert "row 39" in warnings_of(*others, *[usual] * 8, usual | change | {"issue_date": "2025-06-30"})[0]
    assert "(and 2 more rows)" in warnings_of(*others, *[usual | change] * 3)[0]


def test_an_empty_account_has_no_ratio():
    assert warnings_of(INCOME | {"fund_equity": 0}) == []


@pytest.mark.parametrize(("unit", "median"), [(0.001, "70.00"), (100, "7,000,000.00")])
def test_a_whole_file_in_another_unit(unit, median):
    (only,) = warnings_of(*[DOLLAR | {"fund_equity": 70_000 * unit, "gmdb_base": 80_000 * unit}] * 10)
    assert only.startswith(f"t: the median account value is {median}. Give dollars")


def test_round_purchases_are_not_fillers():
    real = [999, 99_999, 99_999.99, 999_999, 1_000_000, 9_999_999.37, 19_999_999, *[80_000] * 9]
    assert not fillers(np.array(real, float)).any()
    assert fillers(np.array([999_999.99, 9_999_999, -99_999_999.99, 2_147_483_647, 1e12 - 0.01])).all()
