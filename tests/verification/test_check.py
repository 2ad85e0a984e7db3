"""Each check passes where its theorem holds, and fails somewhere."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import roots_jacobi

import ffem
import fverify

CUBIC = ["1 - 3 xi^2 + 2 xi^3", "h (xi - 2 xi^2 + xi^3)", "3 xi^2 - 2 xi^3", "h (xi^3 - xi^2)"]
DOFS = ["w(0)", "w'(0)", "w(1)", "w'(1)"]
FEW = {"discretisation.elements": [8, 16, 32]}


def failed(name, settings=None, **options):
    return {
        c.name: c.detail
        for c in fverify.check(fverify.read_case(name, settings), **options).checks
        if c.verdict == "fail"
    }


@pytest.mark.parametrize(
    "name", ["bar", "eringen", "custom-kernel", "custom-element", "uniform-load"]
)
def test_examples_pass(cli, name):
    found = cli.json("check", name)
    assert found["verdict"] == "pass"
    assert all(line["residual"] <= line["tolerance"] for line in found["checks"])


@pytest.mark.parametrize(
    "settings",
    [
        {"kernel.alpha": 0.35},
        {"kernel.alpha": 1},
        {"kernel.alpha": 0.25, "kernel.horizon": 0.7, "discretisation.degree": 5},
        {
            "kernel.alpha": "0.5 + 0.4 x/L",
            "model.stiffness": "1e7 (1 + x)",
            "model.length": 30,
            "kernel.horizon": [2, 7],
        },
    ],
    ids=str,
)
def test_other_models_pass(settings):
    assert failed("clamped", settings) == {}


def test_instability_names_the_critical_order_and_wavelength(cli):
    found = cli.json("check", "clamped", "--set", "kernel.alpha=0.25", code=1)
    (line,) = (line for line in found["checks"] if line["verdict"] == "fail")
    assert "0.308444" in line["detail"]
    assert "wavelength 0.1333" in line["detail"]


def test_eringens_form_with_the_power_law_is_not_self_adjoint():
    assert set(failed("clamped", {"model.formulation": "eringen"})) == {
        "self-adjointness",
        "K: self-adjointness",
    }


def test_an_indefinite_kernel():
    settings = {"kernel.profile": "1", "kernel.normalise": "none", "model.formulation": "eringen"}
    assert {"positive definiteness", "K: positive definiteness", "stability"} <= set(
        failed("custom-kernel", settings)
    )


def side_means(f, x, steps):
    t, w = roots_jacobi(24, 0, -0.8)
    return [f(x[:, None] + step[:, None] * (t + 1) / 2) @ w / w.sum() for step in steps]


def test_the_papers_riesz_rl_is_not_the_adjoint():
    def papers(g, x):
        left, right = np.minimum(x, 0.1), np.minimum(1 - x, 0.1)
        back, forth = np.minimum(right, x), np.minimum(left, 1 - x)
        means = side_means(g, x, (-back, forth))
        return (means[0] * (back / right) ** 0.2 + means[1] * (forth / left) ** 0.2) / 2

    assert set(failed("clamped", adjoint=papers)) == {"adjoint identity"}


@pytest.mark.parametrize(("horizon", "expected"), [(0.1, set()), (0.1001, {"your average"})])
def test_users_own_average(horizon, expected):
    def average(f, x):
        return sum(side_means(f, x, (-np.minimum(x, horizon), np.minimum(1 - x, horizon)))) / 2

    assert set(failed("clamped", average=average)) == expected


def test_a_wrongly_scaled_solver_kernel():
    @dataclass(frozen=True)
    class Heavy(ffem.PowerLaw):
        def factor(self, reach, x):
            return 1.01 * super().factor(reach, x)

    assert {"K: consistency", "K: A 1 = 1", "K: least energy"} <= set(
        failed("clamped", kernel=Heavy(0.8, horizon=0.1))
    )


def test_a_wrongly_scaled_operator(monkeypatch):
    from fverify.exact.fast.weight import Weight

    right = Weight.factor
    monkeypatch.setattr(Weight, "factor", lambda *arguments: 1.01 * right(*arguments))
    assert {"A 1 = 1", "local limit"} <= set(failed("clamped"))


def test_a_matrix_that_resists_rigid_motion(monkeypatch):
    right = ffem.System.stiffness_matrix
    monkeypatch.setattr(ffem.System, "stiffness_matrix", lambda system: right(system) + np.eye(16))
    assert {"K: rigid modes", "K: local limit"} <= set(failed("clamped"))


@pytest.mark.parametrize(
    ("index", "shape", "checks"),
    [
        (
            3,
            "h (xi^2 - xi^3)",
            {"shapes interpolate", "shapes conform", "rigid motions", "patch test"},
        ),
        (1, "xi - 2 xi^2 + xi^3", {"shapes interpolate", "shapes conform", "rigid motions"}),
        (2, "3 xi^2 - 2 xi^3 + xi^2 (1 - xi)^2", {"rigid motions", "patch test"}),
    ],
)
def test_a_bad_shape_is_named(index, shape, checks):
    element = fverify.CustomElement([*CUBIC[:index], shape, *CUBIC[index + 1 :]], DOFS)
    found = failed("cantilever", element=element)
    assert set(found) == checks
    assert all(f"shape {index + 1}" in detail for detail in found.values())
    assert fverify.verify(fverify.read_case("cantilever", FEW), element=element).verdict == "fail"


def test_shapes_are_used_as_given_and_not_only_their_span():
    wrong = fverify.CustomElement([CUBIC[0], CUBIC[1], CUBIC[2], "h (xi^2 - xi^3)"], DOFS)
    case = fverify.read_case("cantilever", FEW)
    right, flipped = (
        fverify.solve(case, 1, element=e).displacement[0]
        for e in (fverify.CustomElement(CUBIC, DOFS), wrong)
    )
    assert right == pytest.approx(np.exp(-2), rel=1e-4)
    assert abs(flipped / right - 1) > 0.1


def test_a_twice_differentiable_quintic():
    shapes = [
        "1 - 10 xi^3 + 15 xi^4 - 6 xi^5",
        "h (xi - 6 xi^3 + 8 xi^4 - 3 xi^5)",
        "h^2 xi^2 (1 - xi)^3/2",
        "10 xi^3 - 15 xi^4 + 6 xi^5",
        "h (-4 xi^3 + 7 xi^4 - 3 xi^5)",
        "h^2 xi^3 (1 - xi)^2/2",
    ]
    element = fverify.CustomElement(shapes, ["w(0)", "w'(0)", "w''(0)", "w(1)", "w'(1)", "w''(1)"])
    checks = fverify.check("cantilever", element=element)
    assert (checks.verdict, checks.complete_degree) == ("pass", 5)
    result = fverify.verify(
        fverify.read_case("cantilever", {"discretisation.elements": [4, 8, 16]}), element=element
    )
    assert (result.verdict, result.energy.expected) == ("pass", 4.2)
