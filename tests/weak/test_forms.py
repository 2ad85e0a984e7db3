"""Steady weak forms: their loads against closed forms, and ffem on them."""

import mpmath as mp
import numpy as np
import pytest
from forms import KERNEL, LOCAL, assert_load, case

import fverify

SQUARE = {"x": [0, 1], "y": [0, 1]}
PLANE = "Dx(u) test(Dx(u)) + Dy(u) test(Dy(u)) + b u_x test(u) - 2 u_y test(u)"
FORMS = {
    "advection": {"fields": ["u"], "weak": "D(u) test(D(u)) + b u' test(u)"},
    "burgers": {"fields": ["u"], "weak": "D(u) test(D(u)) + b/5 u u' test(u)"},
    "plain test": {"fields": ["u"], "weak": "(D(u) + b u') test(u')"},
    "follower": {"structure": "beam", "weak": "b w'' test(w)", "supports": ["clamped", "free"]},
    "plane": {"fields": ["u"], "weak": PLANE, "domain": SQUARE},
}


@pytest.mark.parametrize("name", FORMS)
def test_ffem_solves_it_and_a_wrong_constant_fails(name):
    field = "sin(3 x) exp(y)" if name == "plane" else "sin(3 x) + x"
    own = case(field, constants={"b": 3}, **FORMS[name])
    assert fverify.verify(own).verdict == "pass"
    assert fverify.verify(own, solver_settings={"model.constants.b": 3.3}).verdict == "fail"


def test_advection_against_its_closed_form():
    model = {"fields": ["u"], "weak": "u' test(u') + 4 u' test(u)"}
    found = fverify.solve({"model": model, "load": {"distributed": 1}})
    exact = (found.x - np.expm1(4 * found.x) / np.expm1(4)) / 4
    assert found.displacement == pytest.approx(exact, abs=1e-5)
    assert found.to_dict()["energy"] is None


@mp.workdps(30)
def test_the_load_of_a_nonlinear_form_on_a_rectangle():
    weak = "u_x test(u_x) + u_y test(u_y) + u^3 test(u)"
    u = mp.sin(mp.mpf("0.9")) * mp.exp(mp.mpf("0.6"))
    assert_load(case("sin(3 x) exp(y)", None, fields=["u"], weak=weak), "0.3,0.6", 8 * u + u**3)


def test_the_load_vector_of_a_fractional_flux():
    """The Caputo derivative of x² is a power, which a linear element's slope integrates exactly."""
    own = case("x^2", None, fields=["u"], weak="caputo(u, x, 0.6) test(u')")
    nodes = np.array([0, 0.2, 0.55, 1])
    means = np.diff(2 * nodes**2.4 / float(mp.gamma(3.4))) / np.diff(nodes)
    exact = fverify.exact_load(own)
    assert exact.nodal(nodes)[0] == pytest.approx(np.append(0, means) - np.append(means, 0))
    assert exact.boundary("force_u_right", 1) == pytest.approx(2 / float(mp.gamma(2.4)))


def test_only_the_symmetry_of_advection_fails_its_checks():
    checks = fverify.check(case("x", constants={"b": 5}, **FORMS["advection"])).checks
    failing = {check.name for check in checks if check.verdict == "fail"}
    assert failing == {"self-adjointness", "K: self-adjointness", "K: symmetry"}


def test_a_users_matrix_that_is_not_symmetric():
    own = case("x", LOCAL, fields=["u"], weak="u' test(u') + 5 u' test(u)")
    matrix = np.zeros((9, 9))
    for k in range(8):
        matrix[k : k + 2, k : k + 2] += np.array([[8, -8], [-8, 8]]) + np.array([[-2.5, 2.5]] * 2)
    right, transposed = (fverify.check(own, matrix=m).to_dict() for m in (matrix, matrix.T))
    assert right["matrix"]["distance"] < 1e-12 < 0.1 < transposed["matrix"]["distance"]


@pytest.mark.parametrize(
    ("weak", "saying"),
    [
        ("u' test(u')^2", "not linear in its tests"),
        ("u test(u) test(u')", "not linear in its tests"),
        ("u sin(test(u))", "not linear in its tests"),
        ("u' test(u') + u", "the term u has no test"),
        ("u' test(u^2)", "no generalised strain"),
        ("u' test(u_t)", "t is no coordinate"),
        ("test(u')", "never uses the field u"),
    ],
)
def test_what_is_no_weak_form_is_refused(cli, weak, saying):
    settings = ["--set", f'model={{fields=["u"],weak="{weak}"}}']
    cli.refuses("load", "bar", *settings, "--at", 0.3, saying=["model.weak", saying])


def test_a_constant_that_no_formula_uses_is_refused():
    with pytest.raises(fverify.InputError, match="no such constant"):
        case("x", KERNEL, structure="beam", weak="3 w test(w)", constants={"k": 3})


def test_the_boundary_loads_of_a_classical_plate():
    """Kirchhoff's moment, effective shear and corner force, for w = sin(2x) exp(y) and nu = 0.3."""
    exact = fverify.exact_load(case("sin(2 x) exp(y)", LOCAL, structure="kirchhoff"))
    sine, cosine = np.sin(2) * np.exp(0.4), np.cos(2) * np.exp(0.4)
    assert exact.boundary("moment_w_right", 1, 0.4) == pytest.approx((0.3 - 4) * sine)
    assert exact.boundary("force_w_right", 1, 0.4) == pytest.approx((8 - 2 * 1.7) * cosine)
    assert exact.boundary("force_w_right_top", 1, 1) == pytest.approx(2.8 * np.cos(2) * np.e)


def test_an_unbounded_boundary_force_is_not_a_number():
    exact = fverify.exact_load(case("sin(2 x)", structure="bar"))
    assert np.isnan(exact.boundary("force_u_right", 1))


@pytest.mark.parametrize(("sign", "verdict"), [(1, "pass"), (-1, "fail")])
def test_differences_with_a_neumann_end(sign, verdict):
    def solver(x, exact):
        n, h = len(x), x[1] - x[0]
        matrix = (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) / h**2
        matrix[0] = np.eye(n)[0]
        matrix[-1, -2] *= 2
        right = exact.load(x)
        right[0] = exact.field(0)
        right[-1] += sign * 2 * exact.boundary("force_u_right", 1) / h
        return np.linalg.solve(matrix, right)

    own = case("exp(x) sin(2 x)", LOCAL, structure="bar", supports=["clamped", "free"])
    assert fverify.verify(own, solver).verdict == verdict
