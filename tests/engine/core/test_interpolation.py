import numpy as np
import pytest

from seriatim.engine.core.interpolation import accuracy, interpolate, leave_one_out

NOTE = [-0.15, -0.10, 0.0, 0.10, 0.15]


def test_five_points_give_the_fourth_degree_polynomial_of_the_practice_note():
    values = np.array([3.0, 1.0, 4.0, 1.0, 5.0])
    polynomial = np.polynomial.Polynomial.fit(NOTE, values, 4)
    for at in (-0.14, -0.03, 0.07, 0.149):
        assert interpolate([NOTE], values, [at]) == pytest.approx(polynomial(at), rel=1e-11)
    assert [interpolate([NOTE], values, [at]) for at in NOTE] == values.tolist()


def test_a_large_grid_does_not_oscillate_on_runges_function():
    nodes, between = np.linspace(-1, 1, 21), np.linspace(-1, 1, 201)

    def runge(x):
        return 1 / (1 + 25 * x**2)

    assert np.abs(np.polynomial.Polynomial.fit(nodes, runge(nodes), 20)(between) - runge(between)).max() > 50
    assert max(abs(interpolate([nodes], runge(nodes), [at]) - runge(at)) for at in between) < 0.02


def test_several_axes_reproduce_a_cubic_in_each():
    def surface(x, y, z):
        return (x**3 - x) * (1 + y**2) + 2 * y * z

    axes = [[-1, -0.6, -0.1, 0.3, 0.5, 1], [0, 1, 3], [2, 5], [7]]
    values = surface(*np.meshgrid(*axes[:3], indexing="ij"))[..., None]
    assert interpolate(axes, values, [0.4, 2.2, 3, 7]) == pytest.approx(surface(0.4, 2.2, 3), rel=1e-13)


def test_there_is_no_extrapolation():
    with pytest.raises(ValueError, match="outside"):
        interpolate([NOTE], np.ones(5), [0.16])


def test_leaving_a_point_out_of_a_quartic_misses_by_the_product_of_its_distances():
    errors = leave_one_out([NOTE], np.array(NOTE) ** 4, 0)
    expected = [-np.prod([node - other for other in NOTE if other != node]) for node in NOTE[1:-1]]
    assert errors == pytest.approx([0, *expected, 0], rel=1e-10)
    found = accuracy("shock", NOTE, errors, np.array([1, 1, 10, 0.5, 1]), 0)
    assert (found.error, found.share) == pytest.approx((0.25 * 0.2 * 0.1 * 0.05, 0.25 * 0.2 * 0.1 * 0.05 / 0.5))
    assert found.next_point == 0.05
