from fractions import Fraction

import numpy as np
import pytest

from seriatim.engine.core.compiled import kernel, rule
from seriatim.engine.core.lanes import WIDTH, fma, from_lanes, load, maximum, minimum, splat, store, to_lanes, where


@rule
def clamp(x, low, high):
    return minimum(maximum(x, low), high)


@kernel
def exercise(given, out):
    a, b = load(given, (0,)), load(given, (1,))
    total = splat(1)
    total += a
    store(out, (0,), (total - b) * 3 / b)
    store(out, (1,), clamp(-a, -0.5, b))
    store(out, (2,), where((a > b) & (a <= 1.0) | (b < -1), a, 7.0))
    store(out, (3,), fma(a, b, 0.1))
    store(out, (4,), where(given[0, 0] > 99, 0.0, clamp(given[0, 0], 0.25, 0.5)))


def test_lanes_equal_numpy_to_the_bit():
    a, b = given = np.random.default_rng(1).standard_normal((2, WIDTH))
    out = np.zeros((5, WIDTH))
    exercise(given, out)
    assert out[0].tolist() == ((1 + a - b) * 3 / b).tolist()
    assert out[1].tolist() == np.minimum(np.maximum(-a, -0.5), b).tolist()
    assert out[2].tolist() == np.where((a > b) & (a <= 1) | (b < -1), a, 7).tolist()
    assert out[3].tolist() == [float(Fraction(x) * Fraction(y) + Fraction(0.1)) for x, y in zip(a, b, strict=True)]
    assert out[4].tolist() == [np.clip(a[0], 0.25, 0.5)] * WIDTH


@pytest.mark.parametrize("count", [1, WIDTH, WIDTH + 5])
def test_spare_lanes_repeat_the_last_scenario_and_are_dropped(count):
    values = np.arange(3.0 * count).reshape(3, count)
    vectors = to_lanes(values)
    assert vectors.ctypes.data % 64 == 0
    assert vectors[-1, :, -1].tolist() == values[:, -1].tolist()
    assert from_lanes(vectors, count).tolist() == values.tolist()
