"""Bonds in a cube with free faces."""

import numpy as np
import pytest
from compiled import called
from hypothesis import given, settings
from hypothesis import strategies as st

import fverify

FIELD = "exp(x + 2 y - z)"


def case(exterior, field=FIELD, equation="bonds(there(u) - u)"):
    model = {"equation": equation, "domain": dict.fromkeys("xyz", (0, 1)), "exterior": exterior}
    sections = {"model": model, "kernel": {"horizon": 0.3}, "manufactured": {"field": field}}
    return fverify.read_case(sections)


def in_octant(f):
    """The integral over an eighth of the horizon's ball, by a Gauss rule."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    r, polar, turn = np.meshgrid(
        *[(nodes + 1) * half for half in (0.15, np.pi / 4, np.pi / 4)], indexing="ij"
    )
    ring = r * np.sin(polar)
    values = f(ring * np.cos(turn), ring * np.sin(turn), r * np.cos(polar)) * r * ring
    return values @ weights @ weights @ weights * 0.15 * (np.pi / 4) ** 2


@settings(max_examples=5, deadline=None, derandomize=True, database=None)
@given(st.tuples(*[st.floats(0.31, 0.69)] * 3))
def test_far_from_the_faces_it_is_the_load_with_a_collar(point):
    free, collar = (fverify.exact_load(case(own)).load(*point) for own in ("none", "field"))
    assert free == pytest.approx(collar, rel=1e-11)


def test_at_a_corner_an_edge_and_a_face():
    def part(signs):
        return in_octant(
            lambda *xi: np.exp(np.tensordot(np.multiply(signs, [1, 2, -1]), xi, 1)) - 1
        )

    corner = part([1, -1, 1])
    edge = corner + part([1, -1, -1])
    face = edge + part([1, 1, 1]) + part([1, 1, -1])
    x, y, z = np.array([[0, 1, 0], [0, 1, 0.5], [0, 0.5, 0.5]]).T
    expected = np.exp(x + 2 * y - z) * [corner, edge, face]
    assert fverify.exact_load(case("none")).load(x, y, z) == pytest.approx(expected, rel=1e-10)


def test_the_volume_beyond_a_face_is_a_spherical_cap(tmp_path):
    made = case("zero", "1")
    cap = np.pi * 0.2**2 * (3 * 0.3 - 0.2) / 3
    assert float(fverify.load(made, [[0.5, 0.9, 0.5]]).loads["u"][0]) == pytest.approx(-cap, 1e-10)
    found = called(tmp_path, fverify.export(made, "c"), "c", [("load_u", [0.5, 0.9, 0.5])])
    assert found == pytest.approx([-cap], rel=1e-10)


def test_near_a_corner_the_ball_is_cut_by_three_planes():
    """Its volume is a sum of heights, which SciPy integrates between their kinks."""
    from scipy.integrate import quad

    def area(x):
        radius = np.sqrt(0.09 - x * x)

        def height(y):
            half = np.sqrt(max(radius**2 - y * y, 0))
            return half + min(half, 0.15)

        kink = np.sqrt(max(radius**2 - 0.15**2, 0))
        low = max(-radius, -0.05)
        return quad(height, low, radius, points=[max(-kink, low), kink], epsabs=1e-13)[0]

    kinks = np.sqrt(0.09 - np.array([0.05**2, 0.15**2, 0.05**2 + 0.15**2]))
    inside = quad(area, -0.1, 0.3, points=kinks, epsabs=1e-13)[0]
    found = fverify.exact_load(case("zero", "1")).load(0.1, 0.95, 0.15)
    assert found == pytest.approx(inside - 4 * np.pi * 0.3**3 / 3, rel=1e-8)


def test_a_field_that_ends_at_a_face_is_refused():
    with pytest.raises(fverify.InputError, match="a horizon beyond"):
        fverify.load(case("none", "sqrt(x)"), [[0.5, 0.5, 0.5]])
