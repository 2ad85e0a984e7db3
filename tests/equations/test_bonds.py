"""Bonds and the fractional Laplacian, against symbols, closed forms and plain quadrature."""

import mpmath as mp
import numpy as np
import pytest
from cases import BOXES, LINE, SQUARE, agree, case, load, loads
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import dblquad

import fverify

precisely = mp.workdps(30)
HORIZON = {"horizon": 0.25}
PROFILES = {
    "1": lambda r: 1,
    "1 - r / delta": lambda r: 1 - 4 * r,
    "exp(-16 r^2)": lambda r: mp.exp(-16 * r**2),
    "r^-(d + 1)": None,
}


def sphere_mean(d, z):
    """Of 1 − cos(z n₁), as a series that does not cancel."""
    return z**2 / (2 * d) * mp.hyp1f2(1, 2, mp.mpf(d) / 2 + 1, -(z**2) / 4)


@settings(max_examples=12)
@given(st.integers(1, 3), st.sampled_from(list(PROFILES)), st.integers(1, 20))
@precisely
def test_diffusion_has_the_plane_waves_symbol(d, profile, k):
    weight = PROFILES[profile] or (lambda r: r ** -(d + 1))

    def radial(f):
        return mp.quad(lambda r: weight(r) * f(r) * r ** (d - 1), [0, 0.125, 0.25])

    symbol = 2 * d * radial(lambda r: sphere_mean(d, k * r)) / radial(lambda r: r**2)
    phase = ["x", "0.6 x + 0.8 y", "(x + 2 y - 2 z) / 3"][d - 1]
    own = case(
        "nonlocal-diffusion", f"cos({k} ({phase}) + 1)", BOXES[d], HORIZON | {"profile": profile}
    )
    assert agree(load(own, ",".join("0" * d)), symbol * mp.cos(1), 22)


@pytest.mark.parametrize(
    ("theory", "d", "longitudinal", "shear"),
    [
        ("bond-based", 2, 9 / 8, 3 / 8),
        ("bond-based", 3, 6 / 5, 2 / 5),
        ("state-based", 2, 35 / 26, 5 / 13),
        ("state-based", 3, 35 / 26, 5 / 13),
    ],
)
def test_the_local_limit_is_naviers_equation(theory, d, longitudinal, shear):
    fields = dict(zip("uvw"[:d], ["exp(x y)", "0", "0"], strict=False))
    short = case(theory, fields, BOXES[d], {"horizon": 1e-7})
    found = loads(short, ",".join(["0.5", "0.2", "0.3"][:d]), 15)
    assert float(found["u"]) == pytest.approx(
        -(0.04 * longitudinal + 0.25 * shear) * np.exp(0.1), 1e-11
    )
    assert float(found["v"]) == pytest.approx(-(longitudinal - shear) * 1.1 * np.exp(0.1), 1e-11)
    moduli = fverify.theory(short).moduli
    assert [moduli["longitudinal"], moduli["shear"]] == pytest.approx([longitudinal, shear], 1e-11)


def disc_rule(count=14):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    r, angle = np.meshgrid((nodes + 1) / 8, np.arange(2 * count) * np.pi / count)
    xi = np.array([r * np.cos(angle), r * np.sin(angle)]).reshape(2, -1)
    return xi, (weights / 8 * r * np.pi / count).ravel()


def displacement(x, y):
    return np.array([np.exp(x * y) / 20, 1 / (30 + 10 * x + y)])


FIELDS = {"u": "exp(x y) / 20", "v": "1 / (30 + 10 x + y)"}


def test_state_based_against_a_polar_rule():
    xi, w = disc_rule()
    squared, at = (xi**2).sum(axis=0), np.array([0.3, 0.9])
    m, mu, lam = w @ squared, 1 / 2.6, 0.3 / 1.3 / 0.4

    def opening(p):
        return (xi * (displacement(*(p[:, None] + xi)) - displacement(*p)[:, None])).sum(axis=0)

    theta = np.array([2 * w @ opening(p) / m for p in (at, *(at + xi.T))])
    pull = 2 * (lam - mu) * (theta[0] + theta[1:]) + 16 * mu * opening(at) / squared
    own = case("state-based", FIELDS, SQUARE, HORIZON)
    wanted = -(xi * pull) @ w / m
    assert list(map(float, loads(own, "0.3,0.9").values())) == pytest.approx(wanted, 1e-10)
    assert fverify.exact_load(own).load(0.3, 0.9, field="v") == pytest.approx(wanted[1], 1e-10)


def test_a_finite_stretch_against_a_polar_rule():
    xi, w = disc_rule(20)
    at = np.array([[0.3], [0.9]])
    bond = xi + displacement(*(at + xi)) - displacement(*at)
    length = np.hypot(*bond)
    wanted = -9 * 64 / np.pi * ((length / np.hypot(*xi) - 1) * bond / length) @ w
    own = fverify.read_case("finite-stretch", {"manufactured.field": FIELDS})
    assert list(map(float, loads(own, "0.3,0.9", 12).values())) == pytest.approx(wanted, 1e-10)


def test_rigid_motions_need_no_load_at_a_free_corner():
    turned = case("bond-based", {"u": "1 - y", "v": "2 + x"}, SQUARE, HORIZON, exterior="none")
    assert all(abs(value) < 1e-12 for value in loads(turned, "0.05,0.1", 12).values())


def test_a_free_corner_against_quadrature():
    x, y = 0.05, 0.1

    def reach(s):
        return np.sqrt(1 / 16 - s**2)

    total = sum(
        dblquad(
            lambda b, a: np.exp((x + a) * (y + b)) - np.exp(x * y),
            low,
            high,
            lambda a: -min(y, reach(a)),
            reach,
            epsabs=1e-14,
        )[0]
        for low, high in ((-x, reach(y)), (reach(y), 0.25))
    )
    own = case("nonlocal-diffusion", "exp(x y)", SQUARE, HORIZON, exterior="none")
    assert float(load(own, "0.05,0.1", 12)) == pytest.approx(-8 * 256 / np.pi * total, 1e-9)


@pytest.mark.parametrize("exterior", ["none", "zero"])
def test_bonds_that_meet_the_ends_are_self_adjoint(exterior):
    kernel = HORIZON | {"profile": "1 / sqrt(r)"}
    one, two = (
        fverify.exact_load(case("nonlocal-diffusion", field, LINE, kernel, exterior=exterior))
        for field in ("exp(2 x)", "1 / (1 + x)")
    )

    # The load has half powers at the ends of its three pieces, which a cosine map makes smooth.
    nodes, weights = np.polynomial.legendre.leggauss(24)
    angle = np.pi / 2 * (nodes + 1)
    start, length = np.array([[0, 0.25, 0.75], [0.25, 0.5, 0.25]])[..., None]
    x = start + length * (1 - np.cos(angle)) / 2
    dx = length * np.sin(angle) * weights * np.pi / 4

    def work(own, on):
        return np.sum(own.load(x) * on.field(x) * dx)

    assert work(one, two) == pytest.approx(work(two, one), 1e-9)


@settings(max_examples=5)
@given(st.integers(1, 2), st.integers(1, 9), st.integers(1, 30))
@precisely
def test_dydas_formula_for_any_power(d, tenths, power):
    s, p, half = mp.mpf(tenths) / 10, mp.mpf(power) / 10, mp.mpf(d) / 2
    factor = 4**s * mp.gamma(half + s) * mp.gamma(p + 1) * mp.rgamma(p + 1 - s) / mp.gamma(half)
    wanted = factor * mp.hyp2f1(s + half, s - p, half, mp.mpf("0.81"))
    ball = {axis: [-1, 1] for axis in "xy"[:d]} | {"shape": "ball"}
    field = f"(1 - x^2{' - y^2' * (d - 1)})^{power / 10}"
    own = case(f"fractional_laplacian(u, {tenths / 10})", field, ball)
    digits = (25, 11)[d - 1]
    assert agree(load(own, ("0.9", "0.54,0.72")[d - 1], digits), wanted, digits - 1)


def test_a_lattices_stiffness_against_its_sum():
    """On a line with three spacings in a horizon, the sums of j² are 14, or 9.5 with a half cell, against 9."""
    rows = fverify.theory(
        case("nonlocal-diffusion", "sin(x)", LINE, HORIZON), spacing="delta / 3"
    ).lattice
    found = {(row.volumes, row.moments): (row.bulk["kappa"], row.surface["kappa"]) for row in rows}
    assert found["full", "exact"] == pytest.approx((14 / 9, 7 / 9))
    assert found["partial", "exact"] == pytest.approx((9.5 / 9, 4.75 / 9))
    assert found["full", "summed"] == pytest.approx((1, 0.5))


def test_the_distance_from_the_classical_load(cli):
    """For a constant profile on a line, the symbol is 6 (1 − sinc(k δ)) / δ²."""
    found = fverify.theory(case("nonlocal-diffusion", "sin(4 x)", LINE, HORIZON))
    assert found.distance == {"bulk": pytest.approx(1 - 6 * (1 - np.sin(1)))}
    assert found.classical == {"u": "-u_xx"}
    moduli = cli.json("theory", "bond-based", "--spacing", "0.05")["moduli"]
    assert [moduli["E in plane stress"], moduli["nu in plane stress"]] == pytest.approx([1, 1 / 3])
    assert "not linear" in fverify.theory("finite-stretch").warnings[0]
    cli.refuses("theory", "bond-based", "--spacing", "0.5", saying=["spacing"])
    cli.refuses("theory", "bar", "--spacing", "0.1", saying=["bonds"])


@pytest.mark.parametrize("name", ["two-sided", "laplacian", "state-based", "finite-stretch"])
def test_the_examples_pass_their_checks(cli, name):
    assert cli.json("check", name)["verdict"] == "pass"


@pytest.mark.parametrize(
    ("equation", "failing"),
    [
        ("-bonds(there(u) - 1.01 u)", {"translation", "local limit"}),
        ("-(1 + x) bonds(there(u) - u)", {"self-adjointness"}),
        ("-bonds((r / delta - 0.6) (there(u) - u))", {"stability"}),
        ({f: f"-bonds((there(x) - x)^2 (there({f}) - {f}))" for f in "uv"}, {"rotation"}),
    ],
)
def test_each_check_of_bonds_can_fail(equation, failing):
    fields, domain = ("x", LINE) if isinstance(equation, str) else ({"u": "x", "v": "y"}, SQUARE)
    checks = fverify.check(case(equation, fields, domain, HORIZON)).checks
    assert {check.name for check in checks if check.verdict == "fail"} == failing


@pytest.mark.parametrize("equation", ["fractional_laplacian(u, 0.37)", "riesz(u, x, 1.37)"])
def test_the_closed_forms_catch_a_wrong_operator(monkeypatch, equation):
    from fverify.exact.integrals import applied as applying
    from fverify.exact.integrals.load import integral_load
    from fverify.exact.manufactured import _manufactured

    def wrong(right):
        return lambda *given: right(*given) * 1001 / 1000

    monkeypatch.setattr(applying, "one_sided", wrong(applying.one_sided))
    monkeypatch.setitem(applying._LAPLACIANS, "zero", wrong(applying.zero))
    checks = fverify.check(case(equation, "x")).checks
    integral_load.cache_clear()
    _manufactured.cache_clear()
    assert [check.verdict for check in checks] == ["fail", "fail"]


@pytest.mark.parametrize(
    ("theory", "domain", "kernel", "keys", "saying"),
    [
        ("nonlocal-diffusion", LINE, HORIZON | {"profile": "r^-3"}, {}, "not integrable"),
        ("state-based", LINE, HORIZON, {"exterior": "none"}, "need a collar"),
        ("bond-based", LINE, None, {}, "horizon"),
        ("bond-based", LINE, HORIZON, {"constants": {"E": 1, "c": 2}}, "one of the two"),
    ],
)
def test_what_cannot_be_done_is_refused(theory, domain, kernel, keys, saying):
    with pytest.raises(fverify.InputError, match=saying):
        load(case(theory, "sin(x)", domain, kernel, **keys), ",".join(["0.1"] * len(domain)))


def test_loads_at_a_clouds_points_keep_their_labels(cli, tmp_path):
    cloud = tmp_path / "cloud.csv"
    cloud.write_text("id,y,x\n17,0.5,0.25\n4,-0.1,0.5\n")
    found = cli.json(
        "load", "nonlocal-diffusion", "--set", "manufactured.field=x^2 y", "--nodal", cloud
    )
    assert (found["node"], found["inside"]) == ([17, 4], [True, False])
    assert found["loads"]["u"] == pytest.approx([-1, 0.2])
    assert found["fields"]["u"] == pytest.approx([0.03125, -0.025])


def test_an_exponential_of_a_sum_has_a_formula():
    """On a line, ``∫ (e^ξ − 1) dξ`` over the horizon is 2 (sinh δ − δ)."""
    own = case("bonds(there(u) - u)", "exp(x + 1)", LINE, {"horizon": 0.5})
    formula = fverify.load(own).load.expression
    assert float(formula.subs("x", 0)) == pytest.approx(2 * (np.sinh(0.5) - 0.5) * np.e)
