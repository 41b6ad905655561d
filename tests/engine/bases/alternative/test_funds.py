import numpy as np
import pytest

from seriatim.engine.bases.alternative.funds import CLASSES, class_of_fund, classify
from seriatim.engine.core.funds import Fund


def classed(**holdings):
    (found,), (volatility,) = classify(np.array([[holdings.get(name, 0.0) for name in CLASSES]]))
    return CLASSES[found], volatility


@pytest.mark.parametrize(
    ("bonds", "diversified", "aggressive", "volatility", "expected"),
    [
        (5000, 9000, 1000, 0.109, "balanced"),
        (4000, 7000, 4000, 0.132, "diversified"),
        (8000, 2000, 0, 0.053, "fixed_income"),
        (0, 5000, 5000, 0.192, "intermediate"),
        (5000, 0, 5000, 0.134, "diversified"),
    ],
)
def test_the_five_contracts_of_table_8_3(bonds, diversified, aggressive, volatility, expected):
    found = classed(fixed_income=bonds, diversified=diversified, aggressive=aggressive)
    assert found == (expected, pytest.approx(volatility, abs=0.0005))


@pytest.mark.parametrize("name", CLASSES)
def test_a_contract_in_one_class_is_of_that_class(name):
    assert classed(**{name: 123.45})[0] == name


@pytest.mark.parametrize(
    ("holdings", "expected"),
    [
        ({"fixed_income": 0.3, "diversified": 0.1}, "balanced"),  # 75% is not over 75%
        ({"fixed_income": 1, "diversified": 3}, "diversified"),
        ({"fixed_income": 7, "diversified": 2, "aggressive": 1}, "diversified"),  # a third of the equity
        ({"fixed_account": 8, "diversified": 2}, "fixed_income"),
        ({"diversified": 6, "international": 4}, "international"),
        ({"diversified": 45, "intermediate": 55}, "diversified"),  # 17.9%
        ({"diversified": 35, "intermediate": 65}, "intermediate"),  # 18.6%, between the two ranges
    ],
)
def test_limits_and_gaps(holdings, expected):
    assert classed(**holdings)[0] == expected


def test_a_fund_is_classed_by_its_indices_unless_its_class_is_stated():
    fund = Fund(mix={"US": 0.6, "LTCORP": 0.4})
    assert CLASSES[class_of_fund("a", fund, {})] == "balanced"
    assert CLASSES[class_of_fund("a", fund, {"a": "aggressive"})] == "aggressive"
    assert class_of_fund("a", Fund(mix={"GOLD": 1.0}), {}) is None
