"""Integrals over a parameter, against the power rule integrated by mpmath."""

import mpmath as mp
import numpy as np
import pytest
from compiled import TARGETS, called
from scipy.special import gamma

import fverify


def ode(equation, field):
    model = {"equation": equation, "domain": {"t": [0, 1]}}
    return fverify.read_case({"model": model, "manufactured": {"field": field}})


def of_power(power, t, weight, low, high):
    def integrand(a):
        return weight(a) * mp.gamma(power + 1) * mp.rgamma(power + 1 - a) * t ** (power - a)

    return float(mp.quad(integrand, [low, high]))


@pytest.mark.parametrize(
    ("equation", "field", "expected"),
    [
        (
            "integrate(gamma(3 - a) caputo(u, t, a), a, 0, 1)",
            "t^2",
            lambda t: 2 * t * (t - 1) / np.log(t),
        ),
        (
            "integrate(b caputo(u, t, b), b, 1, 2)",
            "1 + t + t^2.5",
            lambda t: of_power(2.5, t, lambda a: a, 1, 2),
        ),
        (
            "integrate(riemann_liouville(u, t, a), a, 0.2, 1.4)",
            "t^1.7",
            lambda t: of_power(1.7, t, lambda a: 1, 0.2, 1.4),
        ),
        (
            "integrate(caputo(u, t, a), a, 0, 1)",
            "Max(t - 0.2, 0)^2",
            lambda t: of_power(2, t - 0.2, lambda a: 1, 0, 1),
        ),
        ("integrate(u^a, a, 0, 1)", "2 + t", lambda t: (1 + t) / np.log(2 + t)),
    ],
)
def test_loads(equation, field, expected):
    case = ode(equation, field)
    found = fverify.load(case, 0.7, digits=12).to_dict()["load"][0]
    assert float(found) == pytest.approx(expected(0.7), rel=1e-11)
    t = np.array([0.21, 0.5, 0.99])
    assert fverify.exact_load(case).load(t) == pytest.approx(list(map(expected, t)), rel=1e-10)


@pytest.mark.parametrize("field", ["1 + t", "t^2"])
def test_the_load_vanishes_at_the_start(field):
    assert fverify.exact_load(ode("integrate(caputo(u, t, a), a, 0, 1)", field)).load(0.0) == 0


def test_a_load_that_is_singular_at_the_start_has_no_value_there():
    exact = fverify.exact_load(ode("integrate(caputo(u, t, a), a, 0, 1)", "t^0.9"))
    assert not np.isfinite(exact.load(0.0))


@pytest.mark.parametrize("language", TARGETS)
def test_exports(tmp_path, language):
    source = fverify.export(ode("integrate(caputo(u, t, a), a, 0, 1)", "t^2"), language)
    expected = of_power(2, 0.6, lambda a: 1, 0, 1)
    assert called(tmp_path, source, language, [("load_u", [0.6])]) == pytest.approx(
        [expected], 1e-10
    )


@pytest.mark.parametrize(
    ("equation", "saying"),
    [
        ("integrate(u, t, 0, 1)", "not in use"),
        ("integrate(u a, a, 0, t)", "limits of integrate vary"),
        ("integrate(caputo(u, t, a)^2, a, 0, 1)", "not linear"),
        ("integrate(caputo(u, t, a), a, 0.5, 1.5)", "whole number"),
        ("integrate(caputo(a u, t, a), a, 0, 1)", "in the operand"),
        ("integrate(u / a, a, 0, 1)", "diverges"),
        ("integrate(u / (a - 0.3), a, 0, 1)", "pole"),
        ("integrate(abs(a - 0.3) u, a, 0, 1)", "split the integral"),
    ],
)
def test_refusals(equation, saying):
    with pytest.raises(fverify.InputError, match=saying):
        fverify.load(ode(equation, "1 + t^2"), 0.5)


@pytest.mark.parametrize(("shift", "verdict"), [(0.5, "pass"), (0, "fail")])
def test_the_l1_scheme_needs_a_converged_rule_in_the_order(shift, verdict):
    """The faulty one takes the left ends of ten intervals."""
    orders, weights = np.polynomial.legendre.leggauss(10)
    orders, weights = ((orders + 1) / 2, weights / 2) if shift else (np.arange(10) / 10, [0.1] * 10)

    def solver(nodes, exact):
        t = np.ravel(nodes)
        lags = np.arange(len(t))
        kernel = sum(
            w * np.diff(lags ** (1 - a)) / gamma(2 - a) / t[1] ** a
            for a, w in zip(orders, weights, strict=True)
        )
        load, steps = exact.load(t), np.zeros(len(t) - 1)
        for n in range(len(steps)):
            steps[n] = (load[n + 1] - steps[:n] @ kernel[n:0:-1]) / kernel[0]
        return exact.field(0.0) + np.append(0, np.cumsum(steps))

    case = ode("integrate(caputo(u, t, a), a, 0, 1)", "1 + t^3")
    assert fverify.verify(case, solver).verdict == verdict
