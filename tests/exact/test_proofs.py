"""Proven error bounds, and the arithmetic that finds features and avoids cancellation."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st

import fverify
from fverify.domain.maps import ALONG
from fverify.exact.integrals.integral import Integral
from fverify.exact.integrals.proof import Analytic
from fverify.exact.integrals.rules import Panel, Weighted
from fverify.expression.balls import compiled, precision
from fverify.expression.differences import difference
from fverify.expression.intervals import Box
from fverify.expression.parser import expression
from fverify.expression.stable import stable
from fverify.expression.steps import Steps
from fverify.expression.symbols import h, x

FORMULAS = [
    "x^3 - 2 x + 1/(1 + x^2)",
    "sin(5 x) cos(x^2) + exp(-x^2)",
    "tanh(3 x) sqrt(2 + x) - log(3 + x)",
    "cosh(2 x) / (2 + sinh(x)^2) + erfc(x)",
]


def read(text):
    return expression(text, {"x": x})


def equation(text, field):
    return {"model": {"equation": text, "domain": {"t": [0, 1]}}, "manufactured": {"field": field}}


@pytest.mark.parametrize(
    ("text", "field", "is_proven"),
    [
        ("caputo(u, t, 0.6)", "sin(t^0.3) + t^2", True),
        ("riemann_liouville(u, t, 1.5)", "sin(t)", True),
        ("caputo(u, t, 0.3 + t/2)", "1/(1 + exp((t - 0.3)/0.0001))", True),
        ("u_t", "exp(t)", True),
        ("caputo(u, t, 0.6)", "t log(t)", False),
    ],
)
def test_load_says_whether_it_is_proven(text, field, is_proven):
    assert fverify.load(equation(text, field), "0.7").to_dict()["proven"] is is_proven


def test_nested_averages_are_not_proven():
    assert not fverify.load("clamped", "0.3").proven


@mp.workdps(60)
def test_apply_is_proven_and_its_bound_holds():
    found = fverify.apply("left-caputo", "x^2.5 exp(x)", "0.7", alpha=0.5, digits=30)
    at = mp.mpf("0.7")
    terms = [
        mp.gamma(k + 3.5) / mp.gamma(k + 3) / mp.factorial(k) * at ** (k + 2) for k in range(60)
    ]
    assert found.to_dict()["proven"]
    assert abs(found[0].value - mp.fsum(terms)) <= found[0].error
    assert not fverify.apply("average", "abs(x - 0.3)", 0.31, alpha=0.5, horizon=0.1).proven


def on_the_whole(integrand):
    axis = Weighted(ALONG, (sp.Rational(-1, 2), sp.S.Zero))
    return Analytic(Integral(integrand, (axis,), (), sp.S.One), [], Panel(axis))


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-20])
def test_the_bound_is_above_the_error_of_its_rule(tolerance):
    """``∫ t^−½ / (1 + t) = π/2``."""
    analytic = on_the_whole(1 / (1 + ALONG.near))
    with precision(200):
        proof = analytic.proof(arb(tolerance), 100)
        total = sum(w / (1 + t) for t, _, w in analytic.panel.nodes(proof.level, 200))
        assert abs(total - arb.pi() / 2) < proof.error < tolerance


def test_a_pole_beside_the_panel_allows_no_proof():
    analytic = on_the_whole(1 / (sp.Rational(1, 10**4) + (ALONG.near - sp.S.Half) ** 2))
    assert analytic.proof(arb(1e-10), 100) is None


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.sampled_from(FORMULAS), st.floats(-1.5, 1.5), st.floats(0, 2))
def test_an_interval_holds_every_value(text, low, width):
    least, most = Box({x: (low, low + width)}).bounds(read(text))
    values = Steps(read(text), (x,))(np.linspace(low, low + width, 200))
    assert least - 1e-12 <= values.min() <= values.max() <= most + 1e-12


def in_balls(expr, *values):
    with precision(3000):
        return float(compiled(expr, (x, h))(list(map(arb, values))))


@pytest.mark.parametrize("text", FORMULAS[:3])
@pytest.mark.parametrize("step", [1e-9, 0.3])
def test_a_second_difference_keeps_its_digits(text, step):
    f = read(text)
    second = -difference(difference(f, {x: h}), {x: -h})
    wanted = in_balls(f.subs(x, x + h) + f.subs(x, x - h) - 2 * f, 0.4, step)
    assert Steps(second, (x, h))(0.4, step) == pytest.approx(wanted, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "text",
    [
        "1 - tanh(x)^2",
        "(exp(x/10^20) - 1) (1 - cos(x/10^12)) log(1 + x/10^30)",
        "exp(x^2) (1 - erf(x))",
        "exp(40 x)/(1 + exp(40 x))^1.01",
        "sinh(50 x)/cosh(50 x)^1.01",
        "log(1 + exp(50 x))",
    ],
)
def test_stable_forms_neither_cancel_nor_overflow(text):
    points = [0.5, 5.9, 6.1, 30.0]
    found = Steps(stable(read(text), Box({x: (0, 30)})).value, (x,))(np.array(points))
    assert found == pytest.approx([in_balls(read(text), at, 1) for at in points], rel=1e-12, abs=0)
