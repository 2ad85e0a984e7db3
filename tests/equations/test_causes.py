"""What a failing solver of an equation is said to do, and the rough operators behind that."""

from math import gamma

import numpy as np
import pytest
from cases import LINE, SQUARE, TIME, case
from scipy.linalg import toeplitz

import fverify
from benchmarks.trust import steppers
from fverify.diagnosis.rough_operators import RoughOperators
from fverify.exact.manufactured import manufactured
from fverify.theory.strong import strong_form

SHAPES = "(1 + t^2) sin(3 x + 1) + t x^3"


@pytest.mark.parametrize(
    ("equation", "domain"),
    [
        ("caputo(u, x, 0.4) + 2 right_caputo(u, x, 1.6) + integral(u^2, x, 0.3)", LINE),
        ("riesz(u, x, 1.5) - right_riemann_liouville(u, x, 0.7) + diff(x u_x, x)", LINE),
        ("u_t + memory(u_xx, t, exp(-r) / sqrt(r))", LINE | TIME),
        ("fractional_laplacian(u, 0.7)", LINE),
        ("laplacian(u) + bonds(there(u) - u) / moment(2)", SQUARE),
    ],
)
def test_rough_operators_agree_with_the_exact_ones(equation, domain):
    field = " ".join(f"cos({k + 1} {axis} + 1)" for k, axis in enumerate(domain))
    own = case(equation, field, domain, {"horizon": 0.2} if "bonds" in equation else None)
    exact = manufactured(own)
    at = [np.array([0.3, 0.55, 0.8])] * len(domain)
    rough = RoughOperators(exact.problem, {"u": lambda at: exact.field("u")(*at)[None]})
    (found,) = rough.value(strong_form(exact.problem)["u"], at)
    assert found == pytest.approx(fverify.exact_load(own).load(*at), rel=3e-3)


def diagnosed(field, order=0.6, conductivity=0.5, factor=1.0, last=False):
    own = case("caputo(u, t, a) - K u_xx", field, LINE | TIME, constants={"a": 0.6, "K": 0.5})

    class Scaled:
        """A factor on the memory is one over it on all else."""

        def __init__(self, exact):
            self.field = exact.field
            self.load = lambda *at: exact.load(*at) / factor

    def solver(nodes, exact):
        u = steppers.implicit_steps(Scaled(exact), order, conductivity / factor, *nodes)
        return u[-1] if last else u.T

    result = fverify.verify(own.replace({"discretisation.elements": [16, 32, 64, 128]}), solver)
    assert result.verdict == "fail"
    return result


def test_a_constant_and_an_order_are_fitted_in_time():
    found = diagnosed(SHAPES, conductivity=0.55).behaves_as
    assert found == {"model.constants.K": pytest.approx(0.55, 5e-3)}
    assert diagnosed(SHAPES, order=0.7).behaves_as == {
        "model.constants.a": pytest.approx(0.7, 5e-3)
    }


def test_a_wrong_gamma_is_not_excused_as_a_rough_start():
    said = " ".join(diagnosed("(1 + t^0.6) sin(3 x + 1) + t x^3", factor=gamma(1.4)).diagnosis)
    assert "leaving out Γ(1.4)" in said
    assert "rough start" not in said


def test_one_shape_at_one_time_cannot_tell_causes_apart():
    result = diagnosed("(1 + t^2) sin(pi x)", conductivity=0.55, last=True)
    assert result.behaves_as == {}
    assert "model.constants.K = 0.55" in result.diagnosis[0]
    assert "many faults" in result.diagnosis[0]


def test_an_error_whose_shape_changes_from_run_to_run_fails_with_no_cause():
    result = fverify.verify(
        case("u", "exp(x)"), lambda x, exact: exact.field(x) + np.sin(2 * np.pi * x + len(x)) / 10
    )
    assert (result.verdict, result.diagnosis) == ("fail", ())


def two_sided(left, right, banded=None):
    def solver(x, exact):
        n = len(x) - 1
        g = steppers.grunwald(1.6, n + 1)[: banded and round(banded * n)]
        g = np.pad(g, (0, n + 1 - len(g)))
        matrix = toeplitz(g[1:n], [g[1], g[0], *[0] * (n - 3)]) * n**1.6
        return np.pad(np.linalg.solve(-left * matrix - right * matrix.T, exact.load(x[1:-1])), 1)

    equation = "-riemann_liouville(u, x, 1.6) - 3 right_riemann_liouville(u, x, 1.6)"
    own = case(equation, "x^2 (1 - x)^2 exp(x)")
    return fverify.verify(own.replace({"discretisation.elements": [64, 128, 256, 512]}), solver)


def test_swapped_sides_are_named_and_no_cause_is_invented():
    assert "left and right were swapped" in two_sided(3, 1).diagnosis[0]
    banded = two_sided(1, 3, banded=0.1)
    assert (banded.verdict, banded.diagnosis) == ("fail", ())
