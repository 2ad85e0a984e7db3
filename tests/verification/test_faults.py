"""Seeded faults. Each solver takes a flag: with it off it must pass, and with it on it must fail."""

from dataclasses import dataclass, replace
from math import gamma
from types import SimpleNamespace

import numpy as np
import pytest
import skfem
from scipy.special import roots_jacobi
from skfem.helpers import dd, ddot

import ffem
import fverify

ALPHA, HORIZON = 0.7, 0.137
CASE = fverify.read_case("asymmetric", {"discretisation.elements": [8, 16, 32, 64]})
KERNEL = ffem.PowerLaw(ALPHA, horizon=HORIZON)


def solved(nodes, load, kernel=KERNEL, element=None, method="auto", **changes):
    beam = ffem.Beam(
        kernel, supports=("clamped", "pinned"), loads=[ffem.IntegratedLoad(load.moments)]
    )
    return ffem.solve(replace(beam, **changes), ffem.Mesh(nodes), element, method)


def nodal(*arguments, **options):
    solution = solved(*arguments, **options)
    return solution.displacement(solution.mesh.nodes), solution.slope(solution.mesh.nodes)


def with_factor(rule):
    """A solver whose normalising factor is rule(reach, x, fault) times the right one."""

    def solver(nodes, load, fault):
        @dataclass(frozen=True)
        class Scaled(ffem.PowerLaw):
            def factor(self, reach, x):
                return super().factor(reach, x) * (rule(reach, x) if fault else 1)

        return nodal(nodes, load, Scaled(ALPHA, horizon=(HORIZON, HORIZON * (1 + 1e-13))))

    return solver


def other_side(reach, x):
    left, right = np.minimum(x, HORIZON), np.minimum(1 - x, HORIZON)
    return np.maximum(np.where(abs(reach - left) < abs(reach - right), right, left), 1e-30)


def jacobi_rule(a, b, jacobian=0.5):
    """The integral over (0, b) less that over (0, a), which is exact for polynomials."""
    t, w = roots_jacobi(3, 0, -ALPHA)
    weights = [(1 - ALPHA) * (end * jacobian) ** (1 - ALPHA) * w for end in (b, a)]
    return np.hstack([b * (t + 1) / 2, a * (t + 1) / 2]), np.hstack([weights[0], -weights[1]])


def plain_gauss(a, b):
    t, w = np.polynomial.legendre.leggauss(12)
    r = a + (b - a) * (t + 1) / 2
    return r, (1 - ALPHA) * r**-ALPHA * w * (b - a) / 2


def with_rule(faulty):
    return lambda nodes, load, fault: nodal(
        nodes, load, replace(KERNEL, quadrature=faulty if fault else jacobi_rule)
    )


def bad_shape(nodes, load, fault):
    def shapes(xi, h):
        return [
            1 - 3 * xi**2 + 2 * xi**3,
            h * (xi - 2 * xi**2 + xi**3),
            3 * xi**2 - 2 * xi**3,
            h * (xi**3 - xi**2) * (-1 if fault else 1),
        ]

    return solved(
        nodes,
        load,
        element=SimpleNamespace(degree=3, dofs=[(0, 0), (1, 0), (0, 1), (1, 1)], shapes=shapes),
    )


def interior_load(nodes, load, fault):
    """The flux of an endless beam, from the series for A applied twice."""
    strain = np.polynomial.Chebyshev.interpolate(load.displacement, 16, [0, 1]).deriv(2)
    for _ in range(2):
        strain = sum(
            strain.deriv(n) * HORIZON**n / gamma(n + 1) * (1 - ALPHA) / (n + 1 - ALPHA)
            for n in range(0, 10, 2)
        )
    return nodal(nodes, load, loads=[ffem.WeakLoad(strain if fault else load.flux, load.breaks)])


def rounded_horizon(nodes, load, fault):
    whole = max(round(HORIZON / nodes[1]), 1) * nodes[1]
    return nodal(nodes, load, replace(KERNEL, horizon=whole if fault else HORIZON))


FAULTS = {
    "kernel constant off by 10⁻³": (with_factor(lambda reach, x: 1.001), "constant factor, 0.998"),
    "Γ(1−α) for Γ(2−α)": (
        with_factor(lambda reach, x: gamma(1 - ALPHA) / gamma(2 - ALPHA)),
        "constant factor, 0.09",
    ),
    "missing Jacobian": (with_rule(lambda a, b: jacobi_rule(a, b, jacobian=1)), "constant factor"),
    "horizon rounded to whole elements": (rounded_horizon, "The error"),
    "length scales not truncated at the ends": (
        with_factor(lambda reach, x: (reach / HORIZON) ** (1 - ALPHA)),
        "not truncated",
    ),
    "left and right length scales swapped": (
        with_factor(lambda reach, x: (reach / other_side(reach, x)) ** (1 - ALPHA)),
        "length scales that are swapped",
    ),
    "one side dropped": (
        with_factor(lambda reach, x: 1.0 * (abs(reach - np.minimum(x, HORIZON)) < 1e-15)),
        "The error",
    ),
    "plain Gauss across the singularity": (with_rule(plain_gauss), "Too few Gauss points"),
    "α for 1 − α": (
        lambda nodes, load, fault: nodal(
            nodes, load, replace(KERNEL, alpha=1 - ALPHA if fault else ALPHA)
        ),
        "stalls",
    ),
    "wrong sign in a shape function": (bad_shape, "The error"),
    "support on the wrong unknown": (
        lambda nodes, load, fault: nodal(
            nodes, load, supports=("clamped", "guided" if fault else "pinned")
        ),
        "stalls",
    ),
    "interior load used everywhere": (interior_load, "end zones"),
    "whole elements in the horizon, as published": (
        lambda nodes, load, fault: nodal(nodes, load, method="published" if fault else "auto"),
        "The error",
    ),
    "load with the wrong sign": (
        lambda nodes, load, fault: np.array(nodal(nodes, load)) * (-1 if fault else 1),
        "sign is flipped",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_fault_is_caught_and_its_twin_passes(name):
    solver, diagnosis = FAULTS[name]
    fverify.assert_verified(CASE, lambda nodes, load: solver(nodes, load, False))
    result = fverify.verify(CASE, lambda nodes, load: solver(nodes, load, True))
    assert result.verdict == "fail"
    assert diagnosis in " ".join(result.diagnosis), result


def test_faults_that_the_energy_cannot_see():
    def offset(nodes, load):
        displacement, slope = nodal(nodes, load)
        return displacement + 1e-5, slope

    def torn(nodes, load):
        solution = solved(nodes, load)
        solution.displacement_series[len(nodes) // 2, 0] += 1e-7
        return solution

    assert "supports" in fverify.verify(CASE, offset).reason
    assert "does not conform" in fverify.verify(CASE, torn).reason
    assert fverify.verify(CASE, lambda nodes, load: nodes * np.nan).verdict == "fail"


def test_a_fault_on_one_coarse_mesh_is_no_pass():
    def solver(size):
        return lambda nodes, load: nodal(nodes, load, stiffness=1 + size * (len(nodes) == 9))

    assert [fverify.verify(CASE, solver(size)).verdict for size in (0.008, 0.1)] == [
        "inconclusive",
        "fail",
    ]


def test_users_own_kernel_is_judged_against_the_formula():
    assert fverify.verify(CASE, kernel=replace(KERNEL, quadrature=jacobi_rule)).verdict == "pass"
    assert fverify.verify(CASE, kernel=replace(KERNEL, quadrature=plain_gauss)).verdict == "fail"
    assert "K: consistency" in fverify.check(CASE, kernel=replace(KERNEL, alpha=0.71)).reason


def scikit_fem_beam(nodes, load):
    basis = skfem.Basis(skfem.MeshLine(nodes), skfem.ElementLineHermite())
    stiffness = skfem.BilinearForm(lambda u, v, _: ddot(dd(u), dd(v))).assemble(basis)
    forces = basis.zeros()
    forces[basis.nodal_dofs] = load.nodal(nodes)
    return skfem.solve(*skfem.condense(stiffness, forces, D=basis.nodal_dofs[:, [0, -1]].ravel()))[
        basis.nodal_dofs
    ]


def test_scikit_fem_is_right_for_the_classical_beam_only():
    meshes = {"discretisation.elements": [8, 16, 32, 64]}
    fverify.assert_verified(
        fverify.read_case("clamped", {"kernel.alpha": 1, **meshes}), scikit_fem_beam
    )
    with pytest.raises(AssertionError, match=r"(?s)energy error.*Diagnosis.*stalls"):
        fverify.assert_verified(fverify.read_case("clamped", meshes), scikit_fem_beam)


def test_a_solver_that_returns_the_wrong_shape():
    with pytest.raises(fverify.InputError, match="w at each node"):
        fverify.verify(CASE, lambda nodes, load: nodes[1:])
