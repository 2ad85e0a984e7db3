"""The average at an end."""

import sympy as sp

import fverify
from derivations import Steps, a, agrees, l_f, side_mean, stated, x


def derive() -> Steps:
    f = sum(sp.Symbol(f"c{k}") * x**k for k in range(4))
    left = sp.collect(sp.expand(side_mean(f, -x)), x, sp.factor)
    yield (
        "Near x = 0 the left side has length x. For a Taylor polynomial its mean is",
        stated("m_A", left),
    )
    assert sp.limit(left, x, 0) == f.subs(x, 0)
    value = (sp.limit(left, x, 0) + side_mean(f, l_f).subs(x, 0)) / 2
    yield (
        "This tends to f(0): a side of no length gives half the local value, so",
        stated("Af(0)", value),
    )
    numbers = {sp.Symbol(f"c{k}"): k + 1 for k in range(4)} | {
        a: sp.Rational(1, 5),
        l_f: sp.Rational(1, 10),
    }
    assert agrees(fverify.average("1 + 2 x + 3 x^2 + 4 x^3", 0, 0.8, 0.1), value.subs(numbers))
    yield "`fverify.average` returns this at x = 0.", None
