"""Fractional integrals and derivatives in equations, against closed forms, identities and quadrature."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from cases import LINE, TIME, agree, case, load
from hypothesis import given
from hypothesis import strategies as st

import fverify

orders = st.integers(1, 29).filter(lambda n: n % 10).map(lambda n: f"{n / 10}")
shares = st.integers(1, 9).map(lambda n: f"{n / 10}")
precisely = mp.workdps(30)


@given(orders, shares, shares)
@precisely
def test_the_semigroup_law(a, b, at):
    inner = f"t^{b} / gamma(1 + {b}) + gamma(1.3) t^(0.3 + {b}) / gamma(1.3 + {b})"
    twice = load(case(f"integral(u, t, {a})", inner, TIME), at)
    assert agree(twice, load(case(f"integral(u, t, {a} + {b})", "1 + t^0.3", TIME), at))


@given(orders, shares, st.sampled_from(["", "right_"]))
@precisely
def test_caputo_is_riemann_liouville_less_the_taylor_terms(a, at, side):
    order, end = mp.mpf(a), int(bool(side))
    slopes = mp.taylor(lambda d: 1 / (2 + mp.sin(end + (1 - 2 * end) * d)), 0, int(order))
    distance = abs(mp.mpf(at) - end)
    start = sum(
        c * mp.factorial(k) * distance ** (k - order) * mp.rgamma(k + 1 - order)
        for k, c in enumerate(slopes)
    )
    gap = f"{side}riemann_liouville(u, x, {a}) - {side}caputo(u, x, {a})"
    assert agree(load(case(gap, "1 / (2 + sin(x))"), at), start, 20)


@given(st.integers(1, 3), st.sampled_from(["caputo", "riemann_liouville"]), shares)
@precisely
def test_whole_orders_are_plain_derivatives(n, name, at):
    wanted = mp.diff(lambda x: mp.exp(x) / (1 + x), mp.mpf(at), n)
    assert agree(load(case(f"{name}(u, x, {n})", "exp(x) / (1 + x)"), at), wanted)
    assert agree(load(case(f"right_{name}(u, x, {n})", "exp(x) / (1 + x)"), at), (-1) ** n * wanted)


def from_start(kernel, f, t):
    """The substitution s = v^10 removes the powers at both ends."""
    half = (t / 2) ** mp.mpf("0.1")
    return mp.quad(
        lambda v: 10 * v**9 * (kernel(v**10) * f(t - v**10) + kernel(t - v**10) * f(v**10)),
        mp.linspace(0, half, 4),
    )


@precisely
def test_operators_against_their_definitions():
    x, t, tenth = mp.mpf("0.3"), mp.mpf("0.7"), mp.mpf("0.1")
    rough = case("caputo(u, t, 0.6) + u^3", "sin(x + t^0.3)", LINE | TIME)
    wanted = from_start(
        lambda r: r ** (-6 * tenth) / mp.gamma(4 * tenth),
        lambda s: mp.cos(x + s ** (3 * tenth)) * 3 * tenth * s ** (-7 * tenth),
        t,
    )
    assert agree(load(rough, "0.3,0.7"), wanted + mp.sin(x + t ** (3 * tenth)) ** 3)

    remembering = case("memory(u^2, t, exp(-r) / sqrt(r))", "cos(t)", TIME)
    wanted = from_start(lambda r: mp.exp(-r) / mp.sqrt(r), lambda s: mp.cos(s) ** 2, t)
    assert agree(load(remembering, "0.7"), wanted)

    def varying(x):
        order = mp.mpf("0.5") + x / 4
        return 2 * x ** (2 - order) / mp.gamma(3 - order)

    assert agree(
        load(case("diff(caputo(u, x, 0.5 + x / 4), x)", "x^2"), "0.3"), mp.diff(varying, x)
    )

    def left(x):
        return sum(
            c * mp.gamma(p + 1) * x ** (p - 1.5) / mp.gamma(p - 0.5)
            for c, p in ((1, 2), (-2, 3), (1, 4))
        )

    wanted = -(left(x) + left(1 - x)) / (2 * mp.cospi(0.75))
    assert agree(load(case("riesz(u, x, 1.5)", "x^2 (1 - x)^2"), "0.3"), wanted)


def test_a_hundred_digits():
    with mp.workdps(110):
        t = mp.mpf("0.7")
        wanted = mp.sqrt(t) * mp.hyp1f1(1, 1.5, t) / mp.gamma(1.5)
        assert agree(load(case("caputo(u, t, 0.5)", "exp(t)", TIME), "0.7", 100), wanted, 98)


def test_the_papers_bar_as_an_equation_has_the_load_of_its_energy():
    kernel, field = {"alpha": 0.7, "horizon": 0.3}, "x^2 exp(x)"
    energy = {"model": {"structure": "bar"}, "kernel": kernel, "manufactured": {"field": field}}
    typed = case("-riesz_rl(D(u))", field, kernel=kernel)
    for at in ("0.1", "0.5"):
        assert load(typed, at, 15) == load(energy, at, 15)


def test_the_start_is_a_limit_or_is_called_singular():
    finite = fverify.load(case("caputo(u, t, 0.6)", "t^0.6", TIME), ["0"], 12)
    assert float(finite.to_dict()["loads"]["u"][0]) == pytest.approx(float(mp.gamma(1.6)), 1e-11)
    infinite = fverify.load(case("caputo(u, t, 0.6)", "t^0.3", TIME), ["0"])
    assert infinite.to_dict()["loads"]["u"] == ["singular"]


def test_a_formula_is_the_power_rule():
    found = fverify.load(case("caputo(u, t, 0.5) - u_xx", "t^2 sin(x)", LINE | TIME))
    x, t = sp.symbols("x t")
    wanted = (2 * t ** sp.Rational(3, 2) / sp.gamma(sp.Rational(5, 2)) + t**2) * sp.sin(x)
    assert sp.simplify(found.loads["u"].expression - wanted) == 0
    assert r"\sin" in found.latex


def test_arrays_keep_ten_digits_near_a_singular_start():
    exact = fverify.exact_load(case("caputo(u, t, 0.6) - u_xx", "t^0.3 sin(x)", LINE | TIME))
    x, t = np.linspace(0.1, 1, 7)[:, None], np.geomspace(1e-14, 1, 15)
    ratio = float(mp.gamma(1.3) / mp.gamma(0.7))
    assert exact.load(x, t) == pytest.approx((ratio * t**-0.3 + t**0.3) * np.sin(x), rel=1e-10)
    assert exact.slope(x, t=t, axis="x") == pytest.approx(t**0.3 * np.cos(x), rel=1e-13)
    assert np.isnan(exact.load(0.5, -0.1))


@pytest.mark.parametrize(
    ("equation", "field", "saying"),
    [
        ("caputo(u, x, 0.6)", "t", "x is no coordinate"),
        ("u_t", "x t", "x is no coordinate"),
        ("caputo(u, t, 1.6)", "t^0.3", "too rough"),
        ("caputo(u, t, 1.6)", "abs(t - 0.5)", "kink"),
        ("memory(u, t, 1 / r)", "t", "not integrable"),
        ("caputo(caputo(u, t, 0.5), t, 0.5)", "t", "cannot be inside"),
        ("caputo(u, t, -0.5)", "t", "out of range"),
        ("caputo(u, t)", "t", "lacks an argument"),
        ("caputo(u, t, u)", "t", "holds a field"),
        ("u_t = u", "t", "left side alone"),
    ],
)
def test_what_cannot_be_done_is_refused(equation, field, saying):
    with pytest.raises(fverify.InputError, match=saying):
        load(case(equation, field, TIME), "0.7")


@pytest.mark.parametrize("command", ["solve", "modes", "verify"])
def test_ffem_solves_no_equation(cli, command):
    cli.refuses(command, "subdiffusion", saying=["ffem solves energies and weak forms only"])


def test_theory_shows_the_equation_as_it_was_read(cli):
    assert cli.json("theory", "subdiffusion")["equations"] == {"u": "-u_xx + caputo(u, t, a)"}
    assert "{}^{C}D_{t}^{a}" in cli("theory", "subdiffusion", "--latex").stdout
