"""Loads with fronts, bumps, growth, small powers and cancellation: as digits, as arrays and as exported code."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from cases import LINE, SQUARE, TIME, agree, case, load
from compiled import TARGETS, called
from hard_fields import compared

import fverify
from fverify.exact.integrals.cubature import Cubature, where_wanted

HALF = mp.mpf(1) / 2
EDGE = 1 - 2.0**-30


def caputo(slope, t, cuts=()):
    """Of order 1/2, by its definition, with s = t − v²."""
    edges = sorted({mp.mpf(0), mp.sqrt(t), *(mp.sqrt(t - c) for c in cuts if 0 < c < t)})
    return 2 * mp.quad(lambda v: slope(t - v * v), edges) / mp.sqrt(mp.pi)


def front(x, t):
    width = mp.mpf("0.0003")
    at = 5 * x - HALF
    cuts = [at + side * 5 * width * 2**k for side in (-1, 1) for k in range(8)]
    return caputo(lambda s: 1 - mp.sech((at - s) / 5 / width) ** 2 / 5 / width, t, cuts)


def of_powers(order, t, terms):
    """The Riemann-Liouville derivative of a sum of powers, from each one's factor."""
    return mp.fsum(
        c * mp.gamma(p + 1) * mp.rgamma(p + 1 - order) * t ** (p - order) for p, c in terms
    )


def small_powers(t):
    order = mp.mpf("0.1")
    return of_powers(order, t, [(k * order, (-1) ** k / mp.factorial(k)) for k in range(1, 40)])


def in_factors(x):
    terms = [(20 + k, 4**20 * (-1) ** k * mp.binomial(20, k)) for k in range(21)]
    return of_powers(3 * HALF, x, terms)


def short_bonds(x):
    horizon = mp.mpf(10) ** -7
    behind = min(x, horizon)
    return -mp.exp(x) * (mp.exp(horizon) - mp.exp(-behind) - horizon - behind) / horizon**3


HARD = {
    "tempered": (
        case("exp(-200 t) caputo(exp(200 t) u, t, 0.5)", "1", {"t": [0, 10]}),
        lambda t: mp.sqrt(200) * mp.erf(mp.sqrt(200 * t)),
        [(0.001,), (9.5,)],
    ),
    "erfc": (
        case("caputo(u, t, 0.5)", "exp(900 t) erfc(30 sqrt(t))", TIME),
        lambda t: -30 * mp.exp(900 * t) * mp.erfc(30 * mp.sqrt(t)),
        [(1e-12,), (0.02,), (1.0,)],
    ),
    "front": (
        case("caputo(u, t, 0.5)", "t + tanh((x - 0.1 - 0.2 t)/0.0003)", LINE | TIME),
        front,
        [(0.2, 1.0), (0.15, 0.3), (0.9, 0.5)],
    ),
    "growth, and past the end": (
        case("caputo(u, t, 0.5)", "exp(t)", {"t": [0, 40]}),
        lambda t: mp.exp(t) * mp.erf(mp.sqrt(t)),
        [(0.1,), (5.0,), (40.3,)],
    ),
    "varying small power": (
        case("caputo(u, t, 0.02 + 0.8 x)", "t^(0.02 + 0.8 x)", LINE | TIME),
        lambda x, _: mp.gamma(mp.mpf("1.02") + 4 * x / 5),
        [(0.0, 0.5), (0.5, 1e-40)],
    ),
    "tiny time": (case("caputo(u, t, 0.1)", "exp(-t^0.1)", TIME), small_powers, [(1e-40,), (0.5,)]),
    "factors": (
        case("riemann_liouville(u, x, 1.5)", "4^20 x^20 (1 - x)^20"),
        in_factors,
        [(0.9,), (0.01,)],
    ),
    "near an edge": (
        case("fractional_laplacian(u, 0.25)", "(1 - x^2)^0.25", {"x": [-1, 1]}),
        lambda _: mp.gamma(3 * HALF),
        [(EDGE,), (0.3,)],
    ),
    "fast relaxation": (
        case("memory(u_t, t, exp(-r))", "sin(t)", {"t": [0, 20000]}),
        lambda t: (mp.cos(t) + mp.sin(t) - mp.exp(-t)) / 2,
        [(0.5,), (19999.0,)],
    ),
    "tail of erfc": (
        case("u_x + u", "erfc(9 - 8 x) exp(x) + erfc(30 - 40 x)"),
        lambda x: mp.diff(
            lambda s: (mp.erfc(9 - 8 * s) * mp.exp(s) + mp.erfc(30 - 40 * s)) * mp.exp(s - x), x
        ),
        [(0.1,), (0.5,), (0.9,)],
    ),
    "thin layer": (
        case("u_x", "exp((x - 1)/0.0001)"),
        lambda x: 10**4 * mp.exp(10**4 * (x - 1)),
        [(0.99,), (1.0,)],
    ),
    "gamma": (
        case("u_xx", "gamma(x + 1)"),
        lambda x: mp.gamma(x + 1) * (mp.psi(0, x + 1) ** 2 + mp.psi(1, x + 1)),
        [(0.0,), (0.7,)],
    ),
    "tiny horizon": (
        case("-bonds(there(u) - u) / delta^3", "exp(x)", LINE, {"horizon": 1e-7}, exterior="none"),
        short_bonds,
        [(0.0,), (5e-8,), (0.3,)],
    ),
}


@mp.workdps(60)
def wanted(name):
    _, formula, points = HARD[name]
    return [formula(*map(mp.mpf, at)) for at in points]


@pytest.mark.parametrize("name", HARD)
@mp.workdps(40)
def test_digits_and_arrays(name):
    own, _, points = HARD[name]
    values = wanted(name)
    for at, value in zip(points, values, strict=True):
        assert agree(load(own, tuple(map(sp.Rational, at))) / value, 1, 22)
    found = fverify.exact_load(own).load(*np.transpose(points))
    assert found == pytest.approx(list(map(float, values)), rel=1e-10, abs=0)


@pytest.mark.parametrize("language", TARGETS)
@pytest.mark.parametrize("name", HARD)
def test_exports(tmp_path, name, language):
    own, _, points = HARD[name]
    source = fverify.export(own, language)
    found = called(tmp_path, source, language, [("load_u", at) for at in points])
    assert found == pytest.approx(list(map(float, wanted(name))), rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", [0, *range(2, 8)])
def test_random_fields_agree_with_ball_arithmetic(seed):
    in_balls, arrays, exported, sizes = compared(seed)
    assert (abs(arrays - in_balls) <= 1e-10 * sizes).all()
    assert (abs(exported - in_balls) <= 1e-10 * sizes).all()


def test_cancellation_in_a_typed_field_is_mended():
    times = np.array([1e-30, 1e-6, 0.5])
    exact = fverify.exact_load(case("riemann_liouville(u, t, 0.5)", "t - sin(t)", TIME))
    terms = [(k, (-1) ** (k // 2 + 1) / mp.factorial(k)) for k in range(3, 30, 2)]
    values = [float(of_powers(HALF, mp.mpf(t), terms)) for t in times]
    assert exact.load(times) == pytest.approx(values, rel=1e-10, abs=0)
    assert exact.field(1e-6) == pytest.approx(1e-18 / 6, rel=1e-10, abs=0)


def test_a_bump_that_no_middle_line_meets():
    """With a collar the mean of a Gaussian of width w over the whole disc is its mass, π w²."""
    bump = "exp(-((x - 0.13)^2 + (y - 0.8)^2)/0.004^2)"
    exact = fverify.exact_load(case("bonds(there(u))", bump, SQUARE, {"horizon": 0.1}))
    assert exact.load(0.1, 0.77) == pytest.approx(np.pi * 0.004**2, rel=1e-10)


@pytest.mark.parametrize("language", TARGETS)
def test_an_export_is_nan_where_its_check_fails(tmp_path, language):
    """A million periods need more boxes than there are."""
    source = fverify.export(case("integral(u, t, 1)", "cos(10^7 t^2) t", TIME), language)
    early, late, before = called(
        tmp_path, source, language, [("load_u", (t,)) for t in (0.001, 1, -1)]
    )
    assert early == pytest.approx(np.sin(10) / 2e7, rel=1e-10)
    assert np.isnan([late, before]).all()


def test_round_off_beyond_the_accuracy_is_nan():
    rule = np.array([[0.5], [0.5], [1.0]])

    def result(noise):
        parts = (lambda *_: 2.0, lambda *_: noise, lambda *_: 0.0)
        return where_wanted(Cubature(*parts, [[rule] * 3], 1, 0.0), np.ones(1), np.zeros(1))[0, 0]

    assert result(1e-11) == 2
    assert np.isnan(result(1e-9))


def test_an_integer_argument_in_octave(tmp_path):
    source = fverify.export(case("caputo(u, t, 0.5)", "t^2", {"t": [0, 3]}), "matlab")
    source = source.replace(
        "fverify_batched(@fverify_own_load_u, 20000, t)",
        "fverify_batched(@fverify_own_load_u, 20000, int32(t))",
    )
    assert "int32" in source
    found = called(tmp_path, source, "matlab", [("load_u", (2,))])
    assert found == pytest.approx([2 * 2**1.5 / float(mp.gamma(2.5))], rel=1e-13)
