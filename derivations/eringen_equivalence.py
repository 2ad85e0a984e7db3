"""The Riesz-Caputo derivative as Eringen's integral."""

from math import gamma

import sympy as sp

import fverify
from derivations import Steps, a, agrees, r, stated, x


def derive() -> Steps:
    left, right = sp.symbols("l_A l_B", positive=True)
    strain = sp.Function("varepsilon")
    back, forth = (
        sp.Integral(r ** (a - 1) * strain(x + sign * r), (r, 0, reach))
        for sign, reach in ((-1, left), (1, right))
    )
    eringen = a / 2 * (left**-a * back + right**-a * forth)
    yield (
        "Eringen's integral of the strain ε = u′, with the side-normalised power law as its "
        "kernel, is",
        stated("sigma/E", eringen),
    )
    caputo = sp.symbols("D_A D_B")
    riesz = sp.gamma(1 + a) / 2 * (left**-a * caputo[0] - right**-a * caputo[1])
    defect = riesz.subs({caputo[0]: back / sp.gamma(a), caputo[1]: -forth / sp.gamma(a)}) - eringen
    assert (
        sp.simplify(sp.expand_func(defect.subs({back: sp.Symbol("I_A"), forth: sp.Symbol("I_B")})))
        == 0
    )
    yield (
        "The left and right Caputo derivatives are those integrals over ±Γ(1−α). Since Γ(2−α) = "
        "(1−α) Γ(1−α), this is the paper's derivative:",
        stated("sigma/E", riesz),
    )
    sides = [
        float(fverify.apply(f"{side}-caputo", "sin(3 x)", 0.05, 0.8, 0.1))
        for side in ("left", "right")
    ]
    assert agrees(
        fverify.riesz_caputo("sin(3 x)", 0.05, 0.8, 0.1),
        gamma(1.2) / 2 * (0.05**-0.2 * sides[0] - 0.1**-0.2 * sides[1]),
    )
    yield (
        "The one-sided operators of `fverify.apply` combine to `fverify.riesz_caputo` in this way.",
        None,
    )
