"""The end singularity and the point force."""

import sympy as sp

import fverify
from derivations import Steps, a, agrees, l_f, r, s, stated, t


def derive() -> Steps:
    at_end, tilt = sp.symbols("R_0 R_1")
    part = a / 2 * at_end * sp.Integral((1 - t) ** (a - 1) / t, (t, s / l_f, 1))
    yield (
        "Near s = 0, sources y < l_f have l_A = y. With t = s/y, the resultant's value at the end "
        "adds to the flux",
        stated("m_0", part),
    )
    strength = sp.limit(s * sp.diff(part, s), s, 0)
    assert sp.simplify(strength + a * at_end / 2) == 0
    yield (
        "Its slope grows as 1/s. So the flux is logarithmic, and a beam's load grows as 1/s²:",
        stated("m", -strength * sp.log(1 / sp.Symbol("s"))),
    )

    def from_left(reach: sp.Expr) -> sp.Expr:
        terms = sp.Add.make_args(sp.expand((at_end + tilt * (s - r)) * r ** (a - 1)))
        return (
            a / 2 * l_f**-a * sum(sp.integrate(sp.powsimp(term), (r, 0, reach)) for term in terms)
        )

    force = sp.simplify((sp.diff(from_left(l_f), s) - sp.diff(from_left(s), s)).subs(s, l_f))
    assert sp.simplify(force + a * at_end / (2 * l_f)) == 0
    yield (
        "Sources to the left reach min(s, l_f). At s = l_f that limit stops moving, so m′ jumps, "
        "and m″ holds the point force",
        stated("F", force),
    )

    load = fverify.load("clamped", ["0", "1e-80", "1e-81"], 25)
    numbers = {a: sp.Rational(1, 5), l_f: sp.Rational(1, 10), at_end: float(load.resultant[0])}
    assert agrees(float(load.flux[2]) - float(load.flux[1]), -strength.subs(numbers) * sp.log(10))
    assert agrees(load.point_loads[0].force, force.subs(numbers))
    yield "`fverify.load` shows both.", None
