from math import gamma

import numpy as np
import pytest
import sympy as sp

import fverify

SOLID = fverify.Continuum(0.8, 0.1, lame=(2, 3))
Q = sp.Matrix([[2, -1, 2], [2, 2, -1], [-1, 2, 2]]) / 3
POSITION = sp.Matrix(sp.symbols("x y z"))
x, y, z = POSITION
MOTION, INVERSE = list(Q * POSITION + sp.ones(3, 1)), list(Q.T * (POSITION - sp.ones(3, 1)))


@pytest.mark.parametrize("at", [(0.5, 0.4, 0.3), (0, 0.4, 0.97), (1, 0, 1)])
def test_a_rigid_motion_gives_its_rotation(at):
    rotation, moved = (
        np.array(Q, dtype=float),
        list(Q * sp.Matrix([sp.Rational(str(c)) for c in at]) + sp.ones(3, 1)),
    )
    assert SOLID.material_deformation_gradient(MOTION, at).values == pytest.approx(
        rotation, abs=1e-16
    )
    assert SOLID.spatial_deformation_gradient(INVERSE, moved).values == pytest.approx(
        rotation.T, abs=1e-16
    )
    assert SOLID.deformation_gradient(MOTION, INVERSE, at).values == pytest.approx(
        rotation, abs=1e-16
    )


def test_in_closed_form_too():
    assert fverify.Continuum().deformation_gradient(MOTION, INVERSE) == Q


def test_length_scales_that_ignore_the_truncation_lose_it():
    left, right = (
        float(fverify.apply(f"{side}-caputo", "x", 0.02, 0.8, 0.1)) for side in ("left", "right")
    )
    assert gamma(1.2) / 2 * 0.1**-0.2 * (left - right) == pytest.approx((1 + 0.2**0.2) / 2)


def test_spatial_horizons_stop_at_the_deformed_boundary():
    found = SOLID.spatial_deformation_gradient(["x^2/4", "y", "z"], (1.96, 0.5, 0.5))
    assert found.values[0, 0] == pytest.approx(
        float(fverify.riesz_caputo("x^2/4", 1.96, 0.8, 0.1, 2))
    )


def test_order_one_is_naviers_equation():
    u = sp.Matrix([x**2 * y * z, sp.sin(x + z), sp.exp(y) * z**2])
    divergence = u.jacobian(POSITION).trace()
    navier = -3 * sum((u.diff(c, 2) for c in POSITION), sp.zeros(3, 1)) - 5 * sp.Matrix(
        [divergence.diff(c) for c in POSITION]
    )
    assert sp.simplify(
        fverify.Continuum(1, 0.1, lame=(2, 3)).body_force(list(u)) - navier
    ).is_zero_matrix


def test_euler_bernoulli_field_gives_the_beams_strain():
    strain = SOLID.strain(["x^3 - 3 z cos(3 x)", "0", "sin(3 x)"], (0.04, 0.5, 0.25)).values
    axial, bending = (float(fverify.riesz_caputo(f, 0.04, 0.8, 0.1)) for f in ("x^3", "3 cos(3 x)"))
    assert strain[0, 0] == pytest.approx(axial - 0.25 * bending)


def test_numbers_agree_with_formulas():
    field, at = ["x^2 y", "x y^2 + z^3", "x y z"], ("0.05", "0.5", "0.93")
    for method in (SOLID.stress, SOLID.body_force):
        formula = (
            method(field).subs(dict(zip(POSITION, map(sp.Rational, at), strict=True))).evalf(35)
        )
        assert all(
            abs(f - sp.Float(v.text, 35)) < 1e-28
            for f, v in zip(formula, method(field, at, 30), strict=True)
        )


def test_body_force_satisfies_virtual_work():
    """∫ b·v = ∫ σ : ∇ᵅv for a v that vanishes on the boundary, in plane strain with long horizons."""
    plane, u = fverify.Continuum(0.5, 2, box=(1, 1), lame=(2, 3)), ["x^2 y", "x y"]
    v = [x * (1 - x) * y * (1 - y) * f for f in (1 + x, y)]
    t, w = np.polynomial.legendre.leggauss(40)
    angle = np.pi / 4 * (t + 1)
    nodes, weights = np.sin(angle) ** 2, w * np.pi / 4 * np.sin(2 * angle)

    def integral(integrand):
        from scipy.special import hyp2f1

        function = sp.lambdify(
            (x, y), integrand, [{"hyper": lambda a, b, s: hyp2f1(*a, *b, s)}, "numpy"]
        )
        return weights @ function(nodes[:, None], nodes[None, :]) @ weights

    external = integral(plane.body_force(u).dot(v))
    internal = integral(sum(plane.stress(u).multiply_elementwise(plane.gradient(v))))
    assert external == pytest.approx(internal, rel=1e-5)


def test_bad_input():
    with pytest.raises(fverify.InputError, match="sum of products"):
        SOLID.body_force(["1/(1 + x + y)", "0", "0"], (0.5, 0.5, 0.5))
    with pytest.raises(fverify.InputError, match="outside"):
        SOLID.gradient(MOTION, (2, 0, 0))
    with pytest.raises(fverify.InputError, match="undo"):
        SOLID.deformation_gradient(MOTION, MOTION, (0.5, 0.5, 0.5))
