import numpy as np
import pytest

from seriatim.engine.interpolation_method import Exposure, Surface, estimate_at


@pytest.mark.parametrize(
    ("ratio_of", "elements", "expected"),
    [
        ("excess", [20.0, 5.0], 1000 + 9 * (30 / 20 + 10 / 5) / 2),
        ("total", [20.0, 5.0], 9 * (930 / 20 + 1110 / 5) / 2),
        ("excess", [20.0, 0.0], 1000 + (30 + 10) / 2),
        ("total", [20.0, 0.1], 1000 + (30 + 10) / 2),
    ],
)
def test_the_estimate_applies_the_ratio_to_the_actual_block(ratio_of, elements, expected):
    surface = Surface(np.array([930.0, 1110.0]), np.array([900.0, 1100.0]), np.array(elements), ratio_of)
    assert surface.estimate({"shock": (-0.1, 0.1)}, {"shock": 0.0}, Exposure(1000.0, 0.0, 9.0)) == pytest.approx(
        expected
    )


def test_sub_groupings_add_up_unless_the_whole_block_has_a_surface():
    def level(ratio):
        return Surface(np.full(2, 100 + 10 * ratio), np.full(2, 100.0), np.full(2, 10.0), "excess")

    axes, point = {"shock": (-0.1, 0.1)}, {"shock": 0.0}
    actual = {"a": Exposure(90.0, 10.0, 4.0), "b": Exposure(130.0, 0.0, 6.0)}
    apart = estimate_at(axes, {"a": level(2), "b": level(3)}, point, actual)
    assert apart.by_group == pytest.approx({"a": 100 + 2 * 4, "b": 130 + 3 * 6})
    assert (apart.amount, apart.grid_cash_value, apart.is_surprising) == (pytest.approx(256), 200, True)
    together = estimate_at(axes, {"a": level(2), "b": level(3), "all": level(1)}, point, actual)
    assert together.amount == pytest.approx(230 + 1 * 10)
