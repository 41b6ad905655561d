"""Annuity values against their closed forms, on a level force of mortality."""

import numpy as np
import pytest
from support.one_contract import opened

from seriatim.engine.annuity import lives

SURVIVAL, INTEREST = 0.97, 0.04
V = 1 / (1 + INTEREST)
KEPT = SURVIVAL * V
TABLE = lives.commutations(np.full((2, lives.AGES), SURVIVAL ** (1 / 12)), np.array([INTEREST]))[0]
LIFE = opened({})[0].life


def test_the_age_rises_when_an_anniversary_has_been_reached():
    assert [lives.age_in(LIFE, month) for month in (1, 12, 13)] == [60, 60, 61]
    assert [lives.age_after(LIFE, month) for month in (0, 11, 12)] == [60, 60, 61]
    assert [lives.next_anniversary(month, 5) for month in (0, 59, 60)] == [60, 60, 120]


@pytest.mark.parametrize("certain_years", [0, 10])
def test_both_ways_of_pricing_an_income_give_the_closed_form(certain_years):
    payments = 121 - 70 + 1
    price = (1 - V**certain_years) / (1 - V) + (KEPT**certain_years - KEPT**payments) / (1 - KEPT)
    survival, level = np.full(lives.AGES, SURVIVAL), np.ones(lives.AGES)
    assert lives.annuity_at_market(survival, LIFE, 120, certain_years, V, level) == pytest.approx(price, rel=1e-12)
    assert lives.annuity(TABLE, LIFE, 24, 120, certain_years) == pytest.approx(KEPT**8 * price, rel=1e-12)


def test_a_monthly_income_may_end_on_part_of_a_payment():
    month = KEPT ** (1 / 12)
    assert lives.monthly_annuity(TABLE, LIFE, 7, 2.5) == pytest.approx(month + month**2 + 0.5 * month**3, rel=1e-12)


def test_an_insurance_pays_at_the_end_of_the_policy_year():
    in_the_first_year = lives.insurance(TABLE, LIFE, 3, 3) - lives.insurance(TABLE, LIFE, 3, 12)
    assert in_the_first_year == pytest.approx((1 - SURVIVAL**0.75) * V**0.75, rel=1e-12)
