"""Lattices, judged by their own equations. The codes share nothing with the fit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import newton_krylov
from verification.made_up import DIFFUSION, lattice_case, on_lattices, write

import fverify
from benchmarks.trust import lattices
from benchmarks.trust.lattices import Code
from fverify.exact.integrals.neighbours import Neighbours, exact_shares

SHEET = Code("bond-based", 2, 0.25)
SOLID = Code("state-based", 2, 0.25, volumes="full", sums_moments=True)
WAVE = DIFFUSION._replace(structure="bond-based")


def graded(folder, code, grids, fault=None, digits=6):
    case = lattice_case(code)
    load = fverify.exact_load(case)
    runs = {n: lattices.steady(code, load, n, fault or {}) for n in grids}
    return fverify.grade(case, [write(folder / f"n{n}.csv", digits, **runs[n]) for n in grids])


@given(st.integers(1, 3), st.floats(2, 5))
def test_exact_shares_add_up_to_the_ball(dimension, horizon):
    cells = Neighbours(np.ones(dimension), horizon).cells
    ball = (2, np.pi, 4 * np.pi / 3)[dimension - 1] * horizon**dimension
    assert 1 + exact_shares(cells, horizon).sum() == pytest.approx(ball, rel=1e-3)


@pytest.mark.parametrize(
    ("code", "n", "rule"),
    [
        (DIFFUSION, 19, "extended partial"),
        (SHEET, 12, "partial"),
        (SHEET._replace(profile="delta / r", volumes="full", at_nodes=True), 9, "full"),
        (SOLID, 12, "full"),
        (Code("bond-based", 3, 0.5), 6, "partial"),
    ],
)
def test_one_grid_of_six_digits_decides(tmp_path, code, n, rule):
    right = graded(tmp_path, code, [n])
    assert (right.verdict, right.lattice.volume_rule) == ("pass", rule)
    assert right.lattice.moments == ("summed" if code.sums_moments else "exact")
    assert right.sensitivity < 0.01
    assert ("A second grid" in " ".join(right.warnings)) == code.sums_moments
    for sign in (-1, 1):
        assert (
            graded(tmp_path, code, [n], {"stiffness": sign * right.sensitivity}).verdict != "pass"
        )
    wrong = graded(tmp_path, code, [n], {"stiffness": -0.25})
    assert wrong.verdict == "fail"
    assert list(wrong.behaves_as.values()) == [pytest.approx(0.75, 2e-3)]


@settings(max_examples=8)
@given(st.integers(9, 60), st.floats(0.3, 3), st.sampled_from(["1", "delta / r"]))
def test_the_fit_gives_the_constant_that_was_used(n, constant, profile):
    code = DIFFUSION._replace(profile=profile, volumes="full")
    found = on_lattices(code, [n, 2 * n + 1], {"stiffness": constant - 1}).lattice
    assert (found.constant, found.moments) == (pytest.approx(constant, 1e-6), "exact")


def test_the_shares_are_reported(cli, tmp_path):
    found = graded(tmp_path, SHEET, [12], digits=12)
    shares = {
        tuple(sorted(own["steps"])): own["share"] for own in found.to_dict()["lattice"]["shares"]
    }
    assert shares == pytest.approx(
        {(0, 3): 0.5, (2, 2): 3.5 - 8**0.5, (1, 3): 0, (2, 3): 0}, abs=1e-6
    )
    assert "partial volumes and exact moments" in str(found)


def test_an_iterative_code_in_single_precision_passes(tmp_path):
    case = lattice_case(SHEET)
    columns = lattices.steady(SHEET._replace(tolerance=1e-6), fverify.exact_load(case), 12, {})
    np.savez(tmp_path / "n.npz", **{key: own.astype(np.float32) for key, own in columns.items()})
    assert fverify.grade(case, [tmp_path / "n.npz"]).verdict == "pass"


@pytest.mark.parametrize(("constant", "verdict"), [(1, "pass"), (1.02, "fail")])
def test_bonds_that_are_not_linear_on_a_disc(tmp_path, constant, verdict):
    model = {
        "domain": {"x": [-1, 1], "y": [-1, 1], "shape": "ball"},
        "equation": "-100 bonds((there(u) - u) + (there(u) - u)^3)",
    }
    case = {"model": model, "kernel": {"horizon": 0.3}, "manufactured": {"field": "sin(2 x + y)"}}
    load = fverify.exact_load(case)
    x, y = np.reshape(np.meshgrid(*[np.arange(-1.35, 1.4, 0.1)] * 2), (2, -1))
    inner = x**2 + y**2 < 1
    weights = constant * (np.hypot(x[inner, None] - x, y[inner, None] - y) < 0.301)
    source = load.load(x[inner], y[inner])
    u = np.sin(2 * x + y)

    def residual(values):
        u[inner] = values
        change = u - values[:, None]
        return (weights * (change + change**3)).sum(axis=1) + source

    u[inner] = newton_krylov(residual, u[inner], f_tol=1e-9)
    found = fverify.grade(case, [write(tmp_path / "n.csv", x=x, y=y, u=u)])
    assert (found.verdict, found.lattice.volume_rule) == (verdict, "full")


def test_a_wrong_dilatation_fails(tmp_path):
    found = graded(tmp_path, SOLID, [12], {"dilatation": 0.5})
    assert found.verdict == "fail"
    assert "inner sum 1.5" in " ".join(found.diagnosis)


def test_a_wrong_horizon_fails_once_it_stays():
    assert on_lattices(DIFFUSION, [32], {"horizon": 0.04}).verdict == "inconclusive"
    found = on_lattices(DIFFUSION, [16, 32], {"horizon": 0.04})
    assert (found.verdict, found.behaves_as) == (
        "fail",
        {"kernel.horizon": pytest.approx(0.26, 0.01)},
    )


@pytest.mark.parametrize(
    ("fault", "words"), [("collar", "check the collar"), ("point", " 1 of 576")]
)
def test_points_that_break_the_equations_are_mapped(fault, words):
    found = on_lattices(Code("nonlocal-diffusion", 2, 0.125), [24], {fault: 0.02})
    assert found.verdict == "inconclusive"
    assert words in found.diagnosis[0]
    assert any(
        "Residual of the lattice" in axes.get_title(side)
        for axes in found.plot().axes
        for side in ("left", "center")
    )


def test_a_small_error_of_the_collar_does_not_pass():
    found = on_lattices(DIFFUSION, [27, 38, 55, 81, 123], {"collar": 1e-3})
    assert {own.name: own.verdict for own in found.findings}["lattice: points"] == "inconclusive"


def test_other_points_go_to_the_estimator():
    code = DIFFUSION._replace(jitter=0.05)
    right = on_lattices(code, [32, 64, 128, 256])
    assert (right.verdict, right.lattice, right.behaves_as) == ("pass", None, {})
    assert on_lattices(code, [32, 64, 128, 256], {"stiffness": 0.3}).verdict == "fail"
    assert "no regular lattice" in on_lattices(code, [32]).warnings[-1]


def moving(folder, written, fault, grids=(40,)):
    case = WAVE.case(["exp(-t) cos(4 x) + t x^3"], t=[0, 1])
    load = fverify.exact_load(case)
    runs = {n: lattices.in_motion(WAVE, load, n, fault, written) for n in grids}
    return fverify.grade(case, [write(folder / f"n{n}.csv", **runs[n]) for n in grids])


def test_in_motion_the_levels_decide(tmp_path):
    assert moving(tmp_path, "levels", {}).verdict == "pass"
    assert moving(tmp_path, "levels", {"velocity": 0.02}).verdict == "inconclusive"
    heavy = moving(tmp_path, "levels", {"mass": 0.02})
    assert (heavy.verdict, heavy.behaves_as) == (
        "fail",
        {"model.constants.rho": pytest.approx(1.02, 1e-3)},
    )


def test_accelerations_show_the_forces_but_not_the_stepping(tmp_path):
    right = moving(tmp_path, "accelerations", {})
    assert (right.verdict, right.findings[0].verdict) == ("inconclusive", "pass")
    assert moving(tmp_path, "accelerations", {"stiffness": 0.02}).verdict == "fail"
    assert "neither u_tt nor 8" in moving(tmp_path, "the last level", {}).warnings[-1]


def test_an_error_far_beyond_every_volume_rule_fails(tmp_path):
    found = moving(tmp_path, "the last level", {"velocity": -30}, (41, 59, 90, 137))
    assert found.verdict == "fail"
