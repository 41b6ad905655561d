import numpy as np
import pytest

from seriatim.engine.bases.allocation import allocate_credits, share_among_contracts, share_excess


def floats(*values):
    return np.array(values, dtype=float)


def test_two_contracts_of_which_one_has_no_cash_value():
    """Practice note Q14.2."""
    standard = floats(100, 100)
    assert standard + share_among_contracts(40, standard, floats(40, 0), floats(1, 1)) == pytest.approx([115, 125])


def test_three_sub_groupings():
    """Practice note Q14.3."""
    standard = floats(60, 135, 90)
    assert standard + share_excess(360, floats(84, 120, 156), standard) == pytest.approx([80, 135, 145])


def test_a_sub_groupings_excess_is_offset_by_anothers_standard_scenario():
    assert share_excess(184, floats(84, 100), floats(60, 135)).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("standard", "cash_value", "expected"),
    [((100, 300), (100, 300), (10, 30)), ((100 + 1e-13, 300), (100, 300), (10, 30)), ((0, 0), (0, 0), (32, 8))],
    ids=["none above its cash value", "above it by rounding alone", "no reserve at all"],
)
def test_the_basis_of_allocation_falls_back(standard, cash_value, expected):
    assert share_among_contracts(40, floats(*standard), floats(*cash_value), floats(4, 1)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([(20, [1, 1, 1])], (5, 15, 0)),
        ([(90, [1, 1, 1])], (10, 30, 0)),
        ([(-20, [1, 1, 1])], (-5, -15, 0)),
        ([(8, [1, 0, 0]), (20, [1, 1, 0])], (10, 15, 0)),
        ([(7, [0, 0, 1]), (-4, [0, 0, 1])], (0, 0, -4)),
    ],
    ids=["by shortfall", "capped", "a cost", "capped together", "no shortfall"],
)
def test_hedges_and_treaties_are_shared_among_the_contracts_they_support(values, expected):
    values = [(value, np.array(supported, dtype=bool)) for value, supported in values]
    assert allocate_credits(values, floats(10, 30, 0), floats(1, 1, 1)) == pytest.approx(expected)
