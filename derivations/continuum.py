"""The continuum: rigid motions, limits and virtual work."""

import sympy as sp

import fverify
from derivations import Steps, a, l_f, r, stated


def derive() -> Steps:
    left, right, scale_left, scale_right = sp.symbols("l_A l_B L_A L_B", positive=True)
    gain = sum(
        sp.integrate(a / 2 * scale**-a * r ** (a - 1), (r, 0, reach))
        for reach, scale in ((left, scale_left), (right, scale_right))
    )
    yield (
        "A rigid motion has the constant gradient Q. With sides l_A, l_B and length scales L_A, "
        "L_B, each column of Q is multiplied by",
        stated("g", gain),
    )
    assert sp.simplify(gain.subs({scale_left: left, scale_right: right})) == 1
    ignored = gain.subs({scale_left: l_f, scale_right: l_f, right: l_f})
    assert sp.limit(ignored, left, 0) == sp.S.Half
    yield (
        "That is 1 when the scales are the truncated sides, so F = Q at faces and corners too. "
        "With both scales left at l_f it falls to 1/2 on a face:",
        stated("g", ignored),
    )
    position = sp.Matrix(sp.symbols("x y z"))
    x, _, z = position
    rotation = sp.rot_axis3(sp.Rational(1, 3)) * sp.rot_axis1(1)
    assert fverify.Continuum().gradient(list(rotation * position)) == rotation

    n = sp.Symbol("n", positive=True)
    assert sp.limit(a / (n + a), a, 0) == 0
    field = sp.Matrix([x**2 * z, sp.sin(x), z**3])
    assert fverify.Continuum(1).gradient(list(field)) == field.jacobian(position)
    yield (
        "As α → 1 every moment of the weight but the first vanishes. So A is the identity, and the "
        "model is classical elasticity.",
        None,
    )

    strain = fverify.Continuum(0.8, 0.1).strain([x**3 - z * sp.diff(x**4, x), 0, x**4])[0, 0]
    beam = (
        fverify.riesz_caputo(x**3, None, 0.8, 0.1).expression
        - z * fverify.riesz_caputo(4 * x**3, None, 0.8, 0.1).expression
    )
    assert all(sp.expand((strain - beam).subs(x, sp.Rational(k, 20))) == 0 for k in (1, 10, 19))
    yield (
        "The average along x leaves z alone. So the field (u − z w′, 0, w) has the beam's strain, "
        "A u′ − z A w″.",
        None,
    )

    flux, test = sp.Function("T")(x), sp.Function("v")(x)
    assert sp.expand(flux * test.diff(x) - (flux * test).diff(x) + flux.diff(x) * test) == 0
    yield (
        "The virtual work is ∫ σᵢⱼ Aⱼ ∂ⱼvᵢ. The adjoint along each axis makes it ∫ Tᵢⱼ ∂ⱼvᵢ with "
        "Tᵢⱼ = Aⱼ* σᵢⱼ, and integration "
        "by parts leaves the body force −∂ⱼTᵢⱼ and the traction T n.",
        None,
    )
    solid, plane = fverify.Continuum(0.5, 2, box=(1, 1)), ["x^2 y", "x y"]
    weak, at = solid.flux(plane), {x: sp.Rational(1, 3), position[1]: sp.Rational(1, 5)}
    divergence = weak[:, 0].diff(x) + weak[:, 1].diff(position[1])
    assert (divergence + solid.body_force(plane)).subs(at).evalf(20).norm() < 1e-15
    yield "`fverify.Continuum` agrees with each of these.", None
