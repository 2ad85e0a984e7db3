"""Fields with kinks under each operator, against closed forms and quadrature."""

import mpmath as mp
import pytest
from cases import LINE, TIME, agree, case, load

import fverify

precisely = mp.workdps(30)
PLACES = ["0.2", "0.41", "0.9"]


def ramp(x, order):
    """The Riemann-Liouville derivative of max(x, 0)."""
    return x ** (1 - order) * mp.rgamma(2 - order) if x > 0 else 0


@pytest.mark.parametrize("at", PLACES)
@pytest.mark.parametrize(
    ("operator", "order"), [("caputo", "0.35"), ("riemann_liouville", "1.5"), ("integral", "-0.3")]
)
@precisely
def test_a_corner_is_a_sum_of_ramps(operator, order, at):
    own = case(f"{operator}(u, t, {order.lstrip('-')})", "abs(t - 0.4) - 0.4", TIME)
    t, order = mp.mpf(at), mp.mpf(order)
    expected = 2 * ramp(t - mp.mpf("0.4"), order) - ramp(t, order)
    assert agree(load(own, at), expected)
    assert fverify.exact_load(own).load(float(at)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("s", ["0.2", "0.85"])
@precisely
def test_the_fractional_laplacian_of_a_hat(s):
    own = case(f"fractional_laplacian(u, {s})", "1/2 - abs(x - 1/2)")
    s, x = mp.mpf(s), mp.mpf("0.37")
    constant = 4**s * mp.gamma(0.5 + s) / (2 * mp.sqrt(mp.pi) * mp.gamma(1 - s) * (1 - 2 * s))
    powers = x ** (1 - 2 * s) - 2 * (0.5 - x) ** (1 - 2 * s) + (1 - x) ** (1 - 2 * s)
    assert agree(load(own, "0.37"), constant * powers)


@pytest.mark.parametrize("exterior", ["field", "zero", "none"])
@precisely
def test_bonds_across_a_kink(exterior):
    def field(x):
        return abs(x - mp.mpf("0.4")) * mp.exp(x)

    def force(y):
        if y < 0 and exterior == "none":
            return 0
        return (0 if y < 0 and exterior == "zero" else field(y)) - field(mp.mpf("0.2"))

    own = case(
        "bonds(there(u) - u)", "abs(x - 0.4) exp(x)", LINE, {"horizon": 0.3}, exterior=exterior
    )
    assert agree(load(own, "0.2"), mp.quad(force, [mp.mpf(y) for y in ("-0.1", 0, "0.4", "0.5")]))


def test_on_the_kink_and_beyond_it():
    def printed(equation):
        return fverify.load(case(equation, "abs(x - 0.4)"), "0.4", digits=2).to_dict()["loads"]["u"]

    assert printed("u_x") == ["discontinuous"]
    assert printed("riesz(u, x, 1.5)") == ["singular"]
    with pytest.raises(fverify.InputError, match="Dirac delta"):
        printed("u_xx")
