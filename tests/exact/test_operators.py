"""The operators to any precision, against reference values, series and mpmath."""

from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from conftest import reference
from hypothesis import given
from hypothesis import strategies as st

import fverify


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(70):
        yield


def assert_digits(found, expected, digits):
    """Within half a unit of the last digit, and within the error estimate."""
    unit = mp.mpf(10) ** (mp.floor(mp.log10(abs(expected))) - digits + 1)
    assert abs(found.value - expected) <= 0.5001 * unit
    assert abs(found.value - expected) <= found.error + 1e-6 * unit


@pytest.mark.parametrize("row", reference("operators"))
def test_reference(row):
    for name in ("riesz_caputo", "adjoint", "riesz_rl"):
        if row[name]:
            found = fverify.apply(
                name, row["field"], row["x"], row["alpha"], row["horizon"], digits=33
            )
            assert abs(found[0].value / mp.mpf(row[name]) - 1) < 1e-30


def test_reference_loads(cli):
    rows = reference("loads")
    found = cli.json("load", "clamped", "--at", ",".join(row["x"] for row in rows), "--digits", 30)
    for name, accuracy in (("resultant", 1e-28), ("flux", 1e-28), ("load", 1e-20)):
        assert (
            max(
                abs(mp.mpf(v) / mp.mpf(row[name]) - 1)
                for v, row in zip(found[name], rows, strict=True)
            )
            < accuracy
        )
    # R(0) is half the mean of w″ = 6x − 36x² + 60x³ − 30x⁴ over the horizon.
    terms = zip((6, -36, 60, -30), range(1, 5), strict=True)
    force = -sum(c * mp.mpf(10) ** -n / (5 * n + 1) for c, n in terms) / 2
    assert [p["x"] for p in found["point_loads"]] == ["0.1", "0.9"]
    assert all(abs(mp.mpf(p["force"]) / force - 1) < 1e-29 for p in found["point_loads"])


def test_reference_nodal_loads(cli):
    found, rows = cli.json("load", "clamped", "--nodal", 10), reference("nodal_loads")
    for name in ("x", "force", "moment"):
        assert found[name] == pytest.approx([float(row[name]) for row in rows], abs=1e-9)


def series_for_sine(wave, x, alpha, horizon):
    """A applied to the derivative of sin(wave x), by Kummer's function."""
    x, a = mp.mpf(x), 1 - mp.mpf(alpha)
    steps = -min(x, mp.mpf(horizon)), min(1 - x, mp.mpf(horizon))
    return (
        mp.re(
            sum(wave * mp.expj(wave * x) * mp.hyp1f1(a, a + 1, 1j * wave * step) for step in steps)
        )
        / 2
    )


@pytest.mark.parametrize("alpha", ["0.01", "0.99999999", "1"])
@pytest.mark.parametrize("wave", [3, 200])
def test_hard_points(alpha, wave):
    points = ["0", "1e-12", "0.099999999999", "0.1", "0.100000000001", "0.999999999999", "1"]
    found = fverify.riesz_caputo(f"sin({wave} x)", points, alpha, "0.1", digits=40)
    for value, x in zip(found, points, strict=True):
        assert_digits(value, series_for_sine(wave, x, alpha, "0.1"), 40)


def test_a_thousand_digits():
    with mp.workdps(1040):
        assert_digits(
            fverify.riesz_caputo("sin(3 x)", "0.05", "0.8", "0.1", digits=1000)[0],
            series_for_sine(3, "0.05", "0.8", "0.1"),
            1000,
        )


def by_quadrature(f, x, alpha, horizon, kinks=()):
    """A f with r = t^(1/(1−α)), which removes the singularity."""
    x, a, total = mp.mpf(x), 1 - mp.mpf(alpha), 0
    for sign, reach in ((-1, min(x, mp.mpf(horizon))), (1, min(1 - x, mp.mpf(horizon)))):
        cuts = sorted((sign * (k - x) / reach) ** a for k in kinks if 0 < sign * (k - x) < reach)
        total += mp.quad(lambda t, step=sign * reach: f(x + step * t ** (1 / a)), [0, *cuts, 1]) / 2
    return total


@pytest.mark.parametrize(
    ("field", "derivative", "x", "kinks"),
    [
        ("Max(x - 0.3, 0)", lambda x: int(x > mp.mpf("0.3")), "0.35", ["0.3"]),
        (
            "Piecewise((x^2, x < 0.3), (0.09, True))",
            lambda x: 2 * x * (x < mp.mpf("0.3")),
            "0.25",
            ["0.3"],
        ),
        (
            "Abs(sin(5 x))",
            lambda x: 5 * mp.cos(5 * x) * mp.sign(mp.sin(5 * x)),
            "0.6",
            [lambda: mp.pi / 5],
        ),
        (
            "Max(x, cos(x))",
            lambda x: 1 if x > mp.cos(x) else -mp.sin(x),
            "0.7",
            [lambda: mp.findroot(lambda t: t - mp.cos(t), 0.7)],
        ),
        ("x^1.5", lambda x: 1.5 * mp.sqrt(abs(x)), "0.05", []),
        (
            "1/(1 + 400 (x - 0.4)^2)",
            lambda x: -800 * (x - mp.mpf("0.4")) / (1 + 400 * (x - mp.mpf("0.4")) ** 2) ** 2,
            "0.43",
            ["0.4"],
        ),
    ],
)
def test_rough_fields(field, derivative, x, kinks):
    kinks = [k() if callable(k) else mp.mpf(k) for k in kinks]
    assert_digits(
        fverify.riesz_caputo(field, x, "0.75", "0.1", digits=30)[0],
        by_quadrature(derivative, x, "0.75", "0.1", kinks),
        30,
    )


def test_a_narrow_spike_is_not_missed():
    spike = mp.quad(
        lambda s: (mp.mpf("0.05") + s) ** -0.5 * mp.exp(-(10**10) * s**2),
        mp.linspace(-1e-4, 1e-4, 9),
    )
    found = fverify.average("1 + exp(-1e10 (x - 0.55)^2)", 0.5, 0.5, 0.1)
    assert_digits(found[0], 1 + spike / 4 / mp.sqrt(mp.mpf("0.1")), 17)


def test_zeros_tiny_values_and_singular_points():
    assert fverify.riesz_caputo("cos(2 pi x)", 0.5, 0.6, 0.2)[0].text == "0"
    assert fverify.riesz_caputo("cos(2 pi x) + 1e-90 x", 0.5, 0.6, 0.2)[0].text == "1e-90"
    assert fverify.riesz_caputo("sqrt(x)", 0, 0.6, 0.2)[0].status == "singular"
    assert [v.status for v in fverify.adjoint("1", [0, 0.1, 1], 0.8, 0.1)] == [
        "singular",
        "finite",
        "singular",
    ]
    assert fverify.riesz_rl("1", 0.1, 0.8, 0.1)[0].status == "discontinuous"
    loads = fverify.load("clamped", [0.1, 0.2]).load
    assert [v.status for v in loads] == ["singular", "discontinuous"]
    assert np.isnan(loads.values).all()


def test_a_jump_in_curvature_is_a_point_moment():
    case = fverify.read_case(
        "cantilever", {"manufactured.field": "Max(x - 0.3, 0)^2", "kernel.alpha": 1}
    )
    (couple,) = fverify.load(case, 0.5).point_loads
    assert (couple.x, couple.force.text, couple.moment.text) == ("0.3", "0", "-2")


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"kernel.local_fraction": 0.3, "kernel.horizon": [0.137, 0.6], "model.stiffness": "1 + x"},
        {"model.formulation": "eringen"},
    ],
)
def test_point_forces_are_the_jumps_in_the_slope_of_the_flux(settings):
    """With α = 0.1 the flux's slope settles quickly enough for differences to show its jumps."""
    exact, step = (
        fverify.exact_load(fverify.read_case("asymmetric", {"kernel.alpha": 0.1, **settings})),
        1e-7,
    )
    inside, forces = exact.breaks[1:-1], {round(x, 12): force for x, force, _ in exact.point_loads}
    jumps = (exact.flux(inside + step) - 2 * exact.flux(inside) + exact.flux(inside - step)) / step
    assert len(forces) >= 2
    assert jumps == pytest.approx([forces.get(round(x, 12), 0) for x in inside], abs=2e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"kernel.alpha": "0.99999999"},
        {"kernel.alpha": 0.05, "kernel.horizon": [0.7, 0.2]},
        {"kernel.alpha": "0.6 + 0.3 x", "manufactured.field": "x^4"},
        {"kernel.type": "tempered", "kernel.scale": 0.2, "manufactured.field": "x^4"},
        {
            "kernel.type": "exponential",
            "kernel.scale": 0.1,
            "model.stiffness": "1 + x",
            "manufactured.field": "x^4",
        },
        {"manufactured.field": "Max(x - 0.3, 0)^2 + x^2"},
    ],
)
def test_tables_agree_with_ball_arithmetic(settings):
    case, x = fverify.read_case("asymmetric", settings), [1e-9, 0.37]
    precise, tables = fverify.load(case, x, 14), fverify.exact_load(case)
    assert tables.flux(x) == pytest.approx(
        precise.flux.values, abs=1e-12 * np.abs(tables.flux(np.linspace(0.01, 0.99))).max()
    )
    assert tables.load(0.37) == pytest.approx(float(precise.load[1]), rel=1e-7, abs=1e-7)


@given(st.integers(0, 7), *[st.fractions(Fraction(1, 50), 1, max_denominator=50)] * 3)
def test_monomials_follow_the_series(n, alpha, horizon, x):
    left, right = min(x, horizon), min(1 - x, horizon)
    terms = (
        sp.binomial(n, k)
        * x ** (n - k)
        * (1 - alpha)
        / (k + 1 - alpha)
        * ((-left) ** k + right**k)
        / 2
        for k in range(1, n + 1)
    )
    expected = sp.Rational(x**n + sum(terms))
    assert_digits(
        fverify.average(f"x^{n}", x, alpha, horizon, digits=25)[0],
        mp.mpf(expected.p) / expected.q,
        25,
    )


@pytest.mark.parametrize("name", ["sin", "cos", "exp", "pow"])
def test_one_sided_against_pycaputo(name):
    from pycaputo import special
    from pycaputo.derivatives import CaputoDerivative, RiemannLiouvilleDerivative, Side

    x, omega = np.array([0.2, 0.9]), 2.5
    field = "x^2.5" if name == "pow" else f"{name}(2.5 x)"
    for operator, kind in (
        ("left-caputo", CaputoDerivative),
        ("left-rl", RiemannLiouvilleDerivative),
    ):
        expected = getattr(special, f"{name}_derivative")(
            kind(alpha=0.6, side=Side.Left), x, t0=0.0, omega=omega
        )
        assert fverify.apply(operator, field, x, 0.6).values == pytest.approx(expected, rel=1e-9)
        mirrored = field.replace("x)", "(1 - x))").replace("x^", "(1 - x)^")
        assert fverify.apply(
            operator.replace("left", "right"), mirrored, [0.8, 0.1], 0.6
        ).values == pytest.approx(expected, rel=1e-9)


def test_one_sided_at_the_terminal_and_with_a_horizon():
    assert_digits(fverify.apply("left-caputo", "x^0.5", 0, 0.5)[0], mp.gamma(1.5), 17)
    assert fverify.apply("left-rl", "1", 0, 0.5)[0].status == "singular"
    assert_digits(fverify.apply("right-integral", "1", 0.2, 0.5, 0.25)[0], 0.5 / mp.gamma(1.5), 17)


def test_papers_riesz_rl_differs_only_near_the_ends():
    true, papers = (
        fverify.apply(name, "1", [0.5, 0.05], 0.8, 0.1).values
        for name in ("riesz-rl", "riesz-rl-paper")
    )
    assert (true[0], papers[0]) == (0, 0)
    assert papers[1] == pytest.approx(0.1 * 0.1**-0.2 * 0.05**-0.8, rel=1e-14)
    assert abs(true[1] - papers[1]) > 1


def test_arrays_and_sympy_go_in_and_keep_their_shape():
    x = sp.Symbol("x")
    found = fverify.riesz_caputo(
        0.5 * x**2, np.array([[0.3, 0.4], [0.5, 0.6]]), alpha=0.8, horizon=0.1
    )
    assert np.asarray(found).tolist() == [[0.3, 0.4], [0.5, 0.6]]


def test_a_tiny_tail_is_not_taken_for_zero():
    found = fverify.riesz_caputo("tanh(130 x)", "0.9", "0.5", "0.1")[0]
    # The slope is 520 exp(−260 x) there, to 90 digits.
    sides = sum(mp.hyp1f1(0.5, 1.5, z) for z in (-26, 26)) / 2
    assert_digits(found, 520 * mp.exp(-234) * sides, 17)


@pytest.mark.parametrize(
    ("name", "degree", "field", "inner"),
    [
        ("bar", 2, "-x^2/2", [2 / 3, 1 / 3, 2 / 3]),
        ("clamped", 5, "x^4/24", [8 / 15, 7 / 15, 8 / 15]),
    ],
)
def test_nodal_loads_of_higher_degrees_are_the_textbook_ones(name, degree, field, inner):
    """A unit distributed load, on two elements of size 1/2."""
    settings = {"kernel.alpha": 1, "discretisation.degree": degree, "manufactured.field": field}
    found = fverify.load(fverify.read_case(name, settings), nodal=2)
    assert found.x.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert found.force[1:-1] == pytest.approx(np.array(inner) / 2, rel=1e-12)


@pytest.mark.parametrize("alpha", [1.5, 2, 3.25, 9.5])
def test_one_sided_operators_of_high_order(alpha):
    from math import gamma

    for side, power in (("left", "x^11"), ("right", "(1 - x)^11")):
        for kind, sign in (("caputo", -1), ("rl", -1), ("integral", 1)):
            found = float(fverify.apply(f"{side}-{kind}", power, 0.5, alpha))
            assert found == pytest.approx(
                gamma(12) / gamma(12 + sign * alpha) * 0.5 ** (11 + sign * alpha), rel=1e-13
            )


def test_a_point_beyond_the_length_and_too_high_an_order(cli):
    cli.refuses("apply", "left-rl", "x", "--alpha=0.5", "--at=2", saying=["--length"])
    cli.refuses("apply", "left-rl", "x", "--alpha=10.5", "--at=0.5", saying=["<= 10"])


@pytest.mark.parametrize("alpha", ["0.5", "0.8"])
@pytest.mark.parametrize(("horizon", "at"), [("0.1", "0.04"), ("0.1", "0.83"), ("0.7", "0.45")])
def test_singular_ends_to_thirty_digits(alpha, horizon, at):
    """The first power makes the hypergeometric function degenerate for one of the orders."""
    with mp.workdps(40):
        x, rest = mp.mpf(at), 1 - mp.mpf(alpha)

        def f(y):
            return mp.sqrt(y) * mp.exp(y) + (1 - y**2) ** mp.mpf("1.3")

        spans = (-min(x, mp.mpf(horizon)), min(1 - x, mp.mpf(horizon)))
        wanted = sum(mp.quad(lambda u, s=s: f(x + s * u ** (1 / rest)), [0, 1]) for s in spans) / 2
        found = fverify.average("sqrt(x) exp(x) + (1 - x^2)^1.3", at, alpha, horizon, digits=30)
        assert abs(found[0].value / wanted.real - 1) < 1e-29
