"""Fields at other arguments: loads against closed forms, the history, and verdicts on a solver."""

import math

import numpy as np
import pytest
from compiled import TARGETS, called

import fverify

KINKED = "Piecewise((1 + t, t < 0), (1 + t^1.3, True))"


def ode(equation, field):
    model = {"equation": equation, "domain": {"t": [0, 1]}}
    return fverify.read_case({"model": model, "manufactured": {"field": field}})


def kinked(t):
    return 1 + t if t < 0 else 1 + t**1.3


@pytest.mark.parametrize("t", [0.1, 0.25, 0.26, 0.9])
def test_a_history_that_differs_from_the_solution(t):
    case = ode("caputo(u, t, 0.6) + u u(t - 0.25) + u_t(t/2)", KINKED)
    expected = math.gamma(2.3) / math.gamma(1.7) * t**0.7
    expected += kinked(t) * kinked(t - 0.25) + 1.3 * (t / 2) ** 0.3
    assert float(fverify.load(case, t).to_dict()["load"][0]) == pytest.approx(expected, rel=1e-14)
    assert fverify.exact_load(case).load(t) == pytest.approx(expected, rel=1e-10)


def test_a_kink_returns_after_the_delay_and_beyond_the_domain():
    case = ode("u(t - 0.25) + u(t - 0.7)", "abs(t - 0.4)")
    t = np.random.default_rng(0).uniform(0, 1, 50)
    exact = fverify.exact_load(case)
    assert exact.load(t) == pytest.approx(abs(t - 0.65) + abs(t - 1.1))
    assert np.isnan(exact.load(1.2))


def test_arguments_are_replaced_together_and_follow_the_chain_rule():
    model = {"equation": "diff(u(x/2 + t, t - x), x)", "domain": {"x": [0, 1], "t": [0, 1]}}
    exact = fverify.exact_load({"model": model, "manufactured": {"field": "x^2 exp(t)"}})
    assert exact.load(0.4, 0.3) == pytest.approx((0.5 - 0.25) * math.exp(-0.1))


@pytest.mark.parametrize("language", TARGETS)
def test_exports_give_the_history(tmp_path, language):
    source = fverify.export(ode("u_t + u(t - 0.25)", KINKED), language)
    calls = [("field_u", [-0.2]), ("field_u", [0.5]), ("load_u", [0.1])]
    expected = [0.8, kinked(0.5), 1.3 * 0.1**0.3 + 0.85]
    assert called(tmp_path, source, language, calls) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("field", "saying"), [("sqrt(t)", "no real value"), ("1/(t + 0.1)", "pole")]
)
def test_a_field_with_no_history_is_refused(field, saying):
    with pytest.raises(fverify.InputError, match=f"history.*{saying}"):
        fverify.load(ode("u_t + u(t - 0.25)", field), 0.5)


def trapezoid(lag=0.25, frozen=False):
    """For u_t + u + 2 u(t - lag) = q. A `frozen` history keeps the initial value."""

    def solver(nodes, exact):
        t = np.ravel(nodes)
        step, load = t[1], exact.load(t)
        u = np.full(len(t), exact.field(0.0))

        def past(n):
            at = t[n] - lag
            return np.interp(at, t, u) if at > 0 else exact.field(0.0 if frozen else at)

        for n in range(1, len(t)):
            source = load[n] + load[n - 1] - 2 * (past(n) + past(n - 1))
            u[n] = (u[n - 1] * (2 - step) + step * source) / (2 + step)
        return u

    return solver


@pytest.mark.parametrize(
    ("solver", "verdict"),
    [(trapezoid(), "pass"), (trapezoid(lag=0.26), "fail"), (trapezoid(frozen=True), "fail")],
)
def test_verdicts(solver, verdict):
    case = ode("u_t + u + 2 u(t - 0.25)", "cos(3 t + 1) exp(t)")
    assert fverify.verify(case, solver).verdict == verdict


def test_a_wrong_delay_is_named():
    case = ode("u_t + u + 2 u(t - 0.25)", "cos(3 t + 1) exp(t)").replace(
        {"model.equation": "u_t + u + 2 u(t - tau)", "model.constants.tau": 0.25}
    )
    found = fverify.verify(case, trapezoid(lag=0.3)).behaves_as
    assert found == {"model.constants.tau": pytest.approx(0.3, rel=0.02)}
