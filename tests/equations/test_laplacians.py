"""The whole, periodic and spectral fractional Laplacians."""

import mpmath as mp
import numpy as np
import pytest
from compiled import TARGETS, called
from hypothesis import given, settings
from hypothesis import strategies as st
from laplacian_solvers import solver
from scipy import special

import fverify

quick = settings(max_examples=3, deadline=None, derandomize=True, database=None)
orders = st.integers(5, 95).map(lambda n: n / 100)


def case(kind, s, field, axes="x", more="", **sections):
    equation = f"fractional_laplacian(u, {s}, {kind}){more}"
    model = {"equation": equation, "domain": {axis: [0, 1] for axis in axes}}
    return fverify.read_case({"model": model, "manufactured": {"field": field}} | sections)


def both(made, *point):
    digits = fverify.load(made, [point], digits=12).loads["u"][0].value
    return [float(digits), fverify.exact_load(made).load(*point)]


def of_parabola(s, x):
    """The sine series of x (1 - x), summed by Clausen's function."""
    s, x = mp.mpf(str(s)), mp.mpf(str(x))
    return (
        4
        * mp.pi ** (2 * s - 3)
        * (mp.clsin(3 - 2 * s, mp.pi * x) + mp.clsin(3 - 2 * s, mp.pi * (1 - x)))
    )


def of_exp_cos(s, x):
    k = np.arange(1, 30)
    return 2 * special.iv(k, 1) * (2 * np.pi * k) ** (2 * s) @ np.cos(2 * np.pi * k * x)


def of_gaussian(s, *point):
    half = len(point) / 2
    factor = 4**s * special.gamma(half + s) / special.gamma(half)
    return factor * special.hyp1f1(half + s, half, -sum(p**2 for p in point))


@quick
@given(orders, st.integers(1, 4), st.integers(1, 3))
def test_eigenfunctions_have_a_formula(s, m, n):
    field = f"sin({2 * m} pi x) sin({2 * n} pi y)"
    expected = (
        (4 * np.pi**2 * (m * m + n * n)) ** s * np.sin(0.14 * m * np.pi) * np.sin(0.6 * n * np.pi)
    )
    for kind in ("whole", "periodic", "spectral"):
        made = case(kind, s, field, "xy")
        assert both(made, 0.07, 0.3) == pytest.approx([expected] * 2, rel=1e-11)
        assert "sin" in fverify.load(made).to_dict()["load"]


@pytest.mark.parametrize("s", [0.15, 0.5, 0.85])
def test_against_series_and_closed_forms(s):
    with mp.workdps(40):
        found = fverify.load(case("spectral", s, "x (1 - x)"), 0.3, digits=28).loads["u"][0].value
        assert abs(found / of_parabola(s, 0.3) - 1) < 1e-27
    near = fverify.exact_load(case("spectral", s, "x (1 - x)")).load(np.array([0, 0.001]))
    assert near == pytest.approx([0, float(of_parabola(s, 0.001))], rel=1e-9)
    found = both(case("periodic", s, "exp(cos(2 pi x))"), 0.3) + both(
        case("whole", s, "exp(-x^2)"), 0.3
    )
    assert found == pytest.approx([of_exp_cos(s, 0.3)] * 2 + [of_gaussian(s, 0.3)] * 2, rel=1e-10)


def test_a_fast_wave_is_not_aliased():
    found = both(case("periodic", 0.4, "exp(cos(24 pi x))"), 0.3)
    assert found == pytest.approx([12**0.8 * of_exp_cos(0.4, 3.6)] * 2, rel=1e-10)


def test_a_bump_far_outside_is_seen():
    found = both(case("whole", 0.3, "exp(-(x - 15)^2)"), 0.3)
    assert found == pytest.approx([of_gaussian(0.3, 14.7)] * 2, rel=1e-10)


def test_on_a_plane():
    found = both(case("whole", 0.6, "exp(-x^2) exp(-y^2)", "xy"), 0.3, 0.7)
    assert found == pytest.approx([of_gaussian(0.6, 0.3, 0.7)] * 2, rel=1e-10)
    found = both(case("periodic", 0.6, "exp(cos(2 pi (x + y)))", "xy"), 0.1, 0.7)
    assert found == pytest.approx([2**0.6 * of_exp_cos(0.6, 0.8)] * 2, rel=1e-10)


@pytest.mark.parametrize("factor", ["y (1 - y)", "y (1 - y) exp(y)"])
def test_the_spectral_laplacian_on_a_square(factor):
    """Against a smoothed sine series, whose terms are in closed form."""
    k = np.pi * np.arange(1, 1501)
    signs = np.cos(k)
    of_x = 4 * (1 - signs) / k**3
    z = ("exp" in factor) + 1j * k
    end = np.exp(z.real) * signs
    of_y = 2 * ((end + 1) / z**2 - 2 * (end - 1) / z**3).imag
    smoothed = np.exp(-36 * (k / k[-1]) ** 8)
    x, y = (own * smoothed * np.sin(k * at) for own, at in ((of_x, 0.3), (of_y, 0.9)))
    expected = x @ np.add.outer(k**2, k**2) ** 0.35 @ y
    made = case("spectral", 0.35, f"x (1 - x) {factor}", "xy")
    assert both(made, 0.3, 0.9) == pytest.approx([expected] * 2, rel=1e-9)
    assert fverify.exact_load(made).load(0.0, 0.5) == 0


@settings(quick, max_examples=2)
@given(st.integers(20, 80))
@pytest.mark.parametrize(
    ("kind", "field"),
    [
        ("zero", "x^2 (1 - x)"),
        ("spectral", "x^2 (1 - x)"),
        ("whole", "1 / (1 + x^2)"),
        ("periodic", "1 / (3 + cos(2 pi x))"),
    ],
)
def test_each_tends_to_the_laplacian(kind, field, percent):
    near, at = (fverify.load(case(kind, s, field), percent / 100, digits=9) for s in (0.999999, 1))
    assert float(near.loads["u"][0].value) == pytest.approx(float(at.loads["u"][0].value), abs=2e-4)


@pytest.mark.parametrize("language", TARGETS)
def test_exports(tmp_path, language):
    model = {
        "domain": {"x": [0, 1]},
        "equation": {
            "a": "fractional_laplacian(a, 0.3, spectral)",
            "b": "fractional_laplacian(b, 0.3, periodic)",
            "c": "fractional_laplacian(c, 0.3, whole)",
        },
    }
    fields = {"a": "x (1 - x)", "b": "exp(cos(2 pi x))", "c": "exp(-x^2)"}
    made = fverify.read_case({"model": model, "manufactured": {"field": fields}})
    calls = [(f"load_{name}", [0.2]) for name in fields] + [("field_c", [2.0])]
    expected = [
        float(of_parabola(0.3, 0.2)),
        of_exp_cos(0.3, 0.2),
        of_gaussian(0.3, 0.2),
        np.exp(-4),
    ]
    found = called(tmp_path, fverify.export(made, language), language, calls)
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("kind", "field", "axes", "saying"),
    [
        ("periodic", "x (1 - x)", "x", "period 1 in x"),
        ("periodic", "sin(6.283185307179586 x)", "x", "period 1 in x"),
        ("periodic", "sin(2 pi x) y", "xy", "period 1 in y"),
        ("periodic", "sin(2 pi z)", "xyz", "a line or a rectangle"),
        ("spectral", "cos(pi x)", "x", "vanishes at x = 0"),
        ("spectral", "sqrt(x (1 - x))", "x", "as fast as the distance"),
        ("spectral", "Min(x, 1 - x)", "x", "no kink"),
        ("whole", "x (1 - x)", "x", "unbounded"),
        ("whole", "log(1 + x^2)", "x", "unbounded"),
        ("whole", "sin(x^2)", "x", "oscillating"),
        ("whole", "1 / (x - 5)^2", "x", "pole"),
        ("whole", "Max(4 - x^2, 0)", "x", "no kink"),
        ("whole", "tanh(x + y)", "xy", "front|oscillating"),
        ("regional", "x", "x", "one of zero, whole, spectral, periodic"),
    ],
)
def test_refusals(kind, field, axes, saying):
    with pytest.raises(fverify.InputError, match=saying):
        fverify.load(case(kind, 0.4, field, axes), [[0.3] * len(axes)])


def bump(x):
    return x * (1 - x) * np.exp(-4 * x**2)


@pytest.mark.parametrize(
    ("stated", "solved"),
    [
        ("zero", "spectral"),
        ("zero", "whole"),
        ("whole", "zero"),
        ("whole", "periodic"),
        ("whole", "whole"),
    ],
)
def test_the_diagnosis_names_the_laplacian_that_was_solved(stated, solved):
    meshes = {"elements": [32, 64, 128, 256]}
    made = case(stated, 0.4, "x (1 - x) exp(-4 x^2)", more=" + u", discretisation=meshes)
    result = fverify.verify(made, solver(solved, 0.4, formula=bump))
    assert result.verdict == ("pass" if stated == solved else "fail")
    assert (f"behaves as if it had the {solved} " in str(result)) == (stated != solved)


def test_the_equation_is_shown_as_it_was_typed():
    shown = fverify.theory(case("'spectral'", 0.4, "x (1 - x)")).to_dict()
    assert shown["equations"]["u"] == "fractional_laplacian(u, 0.4, spectral)"
    assert r"\mathrm{spectral}" in shown["latex"]


@pytest.mark.parametrize("kind", ["whole", "periodic", "spectral"])
def test_the_check_passes_and_exposes_a_wrong_constant(kind, monkeypatch):
    from fverify.exact.integrals import applied

    assert fverify.check(case(kind, 0.45, "0")).verdict == "pass"
    right = applied._LAPLACIANS[kind]
    monkeypatch.setitem(applied._LAPLACIANS, kind, lambda *given: 2 * right(*given))
    assert fverify.check(case(kind, 0.46, "0")).verdict == "fail"
