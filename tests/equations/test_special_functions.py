"""Mittag-Leffler and Bessel functions, against mpmath and identities."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from compiled import TARGETS, called
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import fverify

quick = settings(max_examples=8, deadline=None, derandomize=True, database=None)


def case(equation, field, **domain):
    model = {"equation": equation, "domain": domain or {"t": [0, 1]}}
    return fverify.read_case({"model": model, "manufactured": {"field": field}})


def digits(made, at, count=25):
    return fverify.load(made, at, digits=count).loads["u"][0].value


def series(a, b, z):
    with mp.workdps(150):
        a, b, z = (mp.mpf(str(number)) for number in (a, b, z))
        return mp.fsum(z**k * mp.rgamma(a * k + b) for k in range(1500))


@quick
@given(st.integers(-3000, 6000))
def test_order_one_half_is_the_scaled_erfc(power):
    z = sp.Rational(f"{10 ** (power / 1000):.6g}")
    made = case("u", "mittag_leffler(0.5, -t)", t=[0, 10**6])
    with mp.workdps(60):
        expected = mp.exp(mp.mpf(z.p) ** 2 / z.q**2) * mp.erfc(mp.mpf(z.p) / z.q)
        assert abs(digits(made, z) / expected - 1) < 1e-24
    assert fverify.exact_load(made).load(float(z)) == pytest.approx(float(expected), rel=1e-13)


@pytest.mark.parametrize(
    ("a", "b", "z"), [(0.9, 1, -70), (0.3, 2.5, -4), (1.7, 0.4, -900), (0.7, 0, 9), (3, 1, -5e4)]
)
def test_the_series_where_it_cancels(a, b, z):
    made = case("u", f"mittag_leffler({a}, {b}, {z} t)")
    expected = series(a, b, z)
    with mp.workdps(40):
        assert abs(digits(made, 1) / expected - 1) < 1e-24
    assert fverify.exact_load(made).load(1.0) == pytest.approx(float(expected), rel=1e-11)


@settings(quick, max_examples=4)
@given(st.sampled_from([0.3, 0.5, 0.8, 1.25, 1.5]), st.integers(-40, 2).filter(bool))
def test_it_is_an_eigenfunction_of_caputos_derivative(a, rate):
    field = f"mittag_leffler({a}, {rate} t^{a})"
    derivative = case(f"caputo(u, t, {a})", field)
    expected = rate * digits(case("u", field), 0.7, 20)
    assert float(digits(derivative, 0.7, 18)) == pytest.approx(float(expected), rel=1e-15)
    assert fverify.exact_load(derivative).load(0.7) == pytest.approx(float(expected), rel=1e-9)


@pytest.mark.parametrize(
    ("equation", "field", "expected"),
    [
        ("caputo(u, t, 0.5)", "mittag_leffler(0.5, -2 t^0.5)", -2 * special.erfcx(2 * 0.7**0.5)),
        (
            "integral(u, t, 0.3)",
            "t mittag_leffler(0.6, 2, t^0.6)",
            0.7**1.3 * series(0.6, 2.3, 0.7**0.6),
        ),
        ("memory(u, t, mittag_leffler(2, -r^2))", "t", 1 - np.cos(0.7)),
        (
            "u_tt",
            "mittag_leffler(2, t)",
            sp.cosh(sp.sqrt(sp.Symbol("t"))).diff("t", 2).subs("t", 0.7),
        ),
    ],
)
def test_formulas(equation, field, expected):
    again = case("u", fverify.load(case(equation, field)).to_dict()["load"])
    assert float(digits(again, 0.7, 15)) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("kind", "jyik")
@pytest.mark.parametrize("order", [0, 1, -2.3])
def test_bessel_functions_and_their_slopes(kind, order):
    made = case("u_t", f"bessel{kind}({order}, t)", t=[0.001, 200])
    t = np.array([0.002, 0.9, 13.0, 150.0])
    expected = getattr(special, f"{kind}vp")(order, t)
    assert fverify.exact_load(made).load(t) == pytest.approx(expected, rel=1e-11, abs=0)
    with mp.workdps(45):
        slope = mp.diff(lambda z: getattr(mp, f"bessel{kind}")(mp.mpf(str(order)), z), 13)
        assert abs(digits(made, 13) / slope - 1) < 1e-24


def test_a_bessel_function_with_a_power_at_the_start():
    """Sonine's integral, with the root of t as the argument."""
    made = case("integral(u, t, 0.4)", "t^0.15 besselj(0.3, 2 sqrt(t))")
    expected = 0.6**0.35 * special.jv(0.7, 2 * 0.6**0.5)
    assert float(digits(made, 0.6)) == pytest.approx(expected, rel=1e-14)
    assert fverify.exact_load(made).load(0.6) == pytest.approx(expected, rel=1e-10)


def test_a_kernel_with_a_logarithm():
    made = case("memory(u, t, besselk(0, r))", "1")
    expected = special.iti0k0(0.8)[1]
    assert float(digits(made, 0.8, 15)) == pytest.approx(expected, rel=1e-12)
    assert fverify.exact_load(made).load(0.8) == pytest.approx(expected, rel=1e-10)


def test_a_bar_with_them_in_its_field_stiffness_and_kernel():
    settings = {
        "manufactured.field": "x (1 - x) besselj(0, 4 x) mittag_leffler(0.7, -x)",
        "model.stiffness": "besseli(0, x)",
        "kernel": {
            "type": "custom",
            "profile": "mittag_leffler(0.8, -5 r)",
            "horizon": 0.2,
            "local_fraction": 0.3,
        },
        "discretisation.elements": [10, 20, 40],
    }
    assert fverify.verify(fverify.read_case("bar", settings)).verdict == "pass"


@pytest.mark.parametrize("language", TARGETS)
def test_exports(tmp_path, language):
    made = case("u", "mittag_leffler(0.5, -t) + besselj(1, t) + besselk(0.4, t)", t=[0.1, 100])
    t = np.array([0.3, 20.0, 90.0])
    expected = special.erfcx(t) + special.j1(t) + special.kv(0.4, t)
    found = called(tmp_path, fverify.export(made, language), language, [("load_u", [p]) for p in t])
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("field", "saying"),
    [
        ("mittag_leffler(t)", "lacks an argument"),
        ("mittag_leffler(-1, t)", "from 0.01 to 10"),
        ("mittag_leffler(0.5 + t / 4, t)", "give a number"),
        ("besselj(t, 1)", "give a number"),
        ("besselj(500, t)", "from -60 to 60"),
        ("bessely(0, t - 2)", "no real value"),
    ],
)
def test_refusals(field, saying):
    with pytest.raises(fverify.InputError, match=saying):
        fverify.load(case("u_t", field), 0.5)
