"""The paper's two interior loads."""

import sympy as sp

import fverify
from derivations import Steps, a, agrees, l_f, side_mean, stated, x
from fverify.expression.parser import expression
from fverify.paper.printed import VALIDATIONS


def derive() -> Steps:
    yield (
        "More than 2 l_f from the ends, A is its own adjoint and commutes with derivatives, so the "
        "load is EI · A A w⁗. Take L = EI = 1.",
        None,
    )
    names = {"x": x, "l_f": l_f, "alpha": 1 - a}
    for number, sign, remark in (
        (1, 1, "which is the printed one"),
        (2, -1, "which is minus the printed one"),
    ):
        given = VALIDATIONS[number]
        load = sp.diff(expression(given["field"], names), x, 4)
        for _ in range(2):
            load = sp.expand((side_mean(load, -l_f) + side_mean(load, l_f)) / 2)
        assert sp.cancel(load - sign * expression(given["load"], names)) == 0
        yield (
            f"Validation {number} has this load, {remark}:",
            stated("q", sp.collect(load, x, lambda c: sp.collect(c, l_f, sp.factor))),
        )
        found = fverify.load(
            fverify.read_case("clamped", {"manufactured.field": given["field"]}), 0.3
        ).load
        assert agrees(
            found, load.subs({x: sp.Rational(3, 10), a: sp.Rational(1, 5), l_f: sp.Rational(1, 10)})
        )
    yield "`fverify.load` gives the same in the interior.", None
