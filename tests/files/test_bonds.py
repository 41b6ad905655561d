import datetime

import pytest

from seriatim.engine.core.errors import InputError
from seriatim.files.bonds import Portfolio, load_assets
from seriatim.files.faults import Faults

HEADER = "bond_id,par,book_value,coupon,coupons_a_year,maturity_date,spread,default_cost,call_date,call_price\n"


def load(tmp_path, *rows):
    (tmp_path / "bonds.csv").write_text(HEADER + "\n".join(rows))
    policy = {"reinvestment": [{"years": 5, "spread": 0.01}], "borrowing": {"spread": 0.01}}
    portfolio = Portfolio(bonds=str(tmp_path / "bonds.csv"), **policy)
    return load_assets(portfolio, datetime.date(2024, 12, 31), Faults(), {}).bonds


def test_dates_become_months_and_interest_accrues_from_the_last_coupon(tmp_path):
    bonds = load(
        tmp_path,
        "A,1000,990,6%,,2030-02-15,0.01,0.001,2026-02-15,101.5",
        "B,500,500,0.048,1,2025-09-30,0.01,0,,",
    )
    assert bonds.maturity.tolist() == [62, 9]
    assert bonds.first_call[0] == 14 and bonds.first_call[1] >= 9
    assert bonds.call_price[0] == 1.015
    assert bonds.statement_value == pytest.approx([990 + 60 * 4 / 12, 500 + 24 * 3 / 12])


def test_every_bad_bond_is_named_at_once(tmp_path):
    rows = {
        "maturity_date: is not after": "A,1000,990,0.05,2,2024-12-31,0.01,0,,",
        "book_value: is under 1%": "B,1000000,99.5,0.05,2,2030-01-01,0.01,0,,",
        "coupon:": "C,1000,990,5,2,2030-01-01,0.01,0,,",
        "coupons_a_year:": "D,1000,990,0.05,6,2030-01-01,0.01,0,,",
        "call_price: is not a price per 100": "E,1000,990,0.05,2,2030-01-01,0.01,0,2027-01-01,1.01",
        "call_price: has no call_date": "F,1000,990,0.05,2,2030-01-01,0.01,0,,101",
        "spread: is over 30%": "G,1000,990,0.05,2,2030-01-01,0.8,0,,",
        "par:": "H,,990,0.05,2,2030-01-01,0.01,0,,",
    }
    with pytest.raises(InputError) as refused:
        load(tmp_path, *rows.values())
    assert len(refused.value.problems) == len(rows)
    for row, words in enumerate(rows, 2):
        assert f"row {row}, column {words}" in str(refused.value)
