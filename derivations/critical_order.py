"""The critical order."""

import sympy as sp

from derivations import Steps, a, agrees, stated, t
from fverify.exact.stability import critical_order


def derive() -> Steps:
    z = sp.Symbol("z", positive=True)
    integral = sp.Integral(t ** (a - 1) * sp.cos(t), (t, 0, z))
    yield (
        "In the interior, A multiplies a wave cos(k x) by its symbol. With z = k l_f, that is",
        stated("S", a * z**-a * integral),
    )
    assert sp.solveset(
        sp.powsimp(sp.diff(integral, z) * z ** (1 - a)), z, sp.Interval.open(0, 2 * sp.pi)
    ) == sp.FiniteSet(sp.pi / 2, 3 * sp.pi / 2)
    yield (
        "The integral has its minima at z = 3π/2 + 2πn. From one to the next it gains a positive "
        "half-wave and loses a smaller "
        "negative one, because t^(−α) falls. So the first minimum is the lowest.",
        None,
    )
    series = sum(
        (-1) ** n * (3 * sp.pi / 2) ** (2 * n) / (sp.factorial(2 * n) * (2 * n + a))
        for n in range(25)
    )
    order = 1 - sp.nsolve(series, a, 0.7, prec=25)
    yield (
        "Integrating the cosine's series, that minimum is zero at",
        stated("alpha_c", sp.N(order, 15)),
    )
    assert agrees(critical_order()[0], order)
    assert agrees(critical_order()[1], 3 * sp.pi / 2)
    yield (
        "The wavelength that loses its stiffness first is 4 l_f/3. `fverify check` reports these "
        "values.",
        None,
    )
