"""The two-phase weight γ."""

import sympy as sp

import fverify
from derivations import Steps, a, agrees, r, stated


def derive() -> Steps:
    delta, left, right = sp.symbols("delta l_A l_B", positive=True)
    weight = sum(
        sp.integrate(a / 2 * reach**-a * r ** (a - 1), (r, 0, delta)) for reach in (left, right)
    )
    closed = ((delta / left) ** a + (delta / right) ** a) / 2
    assert sp.simplify(weight - closed) == 0
    yield (
        "The strain within δ of a point acts as a local phase. Its share of the average is the "
        "kernel's mass there:",
        stated("gamma", closed),
    )
    found = fverify.average("Piecewise((1, 0.04 < x < 0.06), (0, True))", 0.05, 0.8, 0.1)
    assert agrees(
        found,
        weight.subs(
            {
                a: sp.Rational(1, 5),
                delta: sp.Rational(1, 100),
                left: sp.Rational(1, 20),
                right: sp.Rational(1, 10),
            }
        ),
    )
    yield "`fverify.average` of that neighbourhood's indicator function gives γ.", None
