"""Names that are typed with a bracket, and an undefined E."""

import pytest

import fverify


def equation(text, **model):
    model = {"equation": text, "domain": {"x": [0, 1], "t": [0, 1]}} | model
    return {"model": model, "manufactured": {"field": "x + t^2"}}


def beam(energy, **constants):
    model = {"fields": ["w"], "energy": energy, "constants": constants}
    return {"model": model | {"supports": ["pinned", "pinned"]}, "load": {"distributed": 1}}


@pytest.mark.parametrize(
    ("text", "value", "warns"),
    [
        ("u_t(x, t) + u(x,t)^2", 1 + 0.5**2, False),
        ("c(x) u(t) + m(x, t)", 1.25 * 0.5 + 1, False),
        ("u(1 - u)", 0.25, False),
        ("u (t) + u*(t - 0.25)", 0.375, False),
        ("x(1 - x) u", 0.25 * 0.75 * 0.5, False),
        ("u(1 + x)", 0.625, True),
        ("u(x - u)", -0.125, True),
        ("k(x) u", 3 * 0.25 * 0.5, True),
        ("c(x + 1) u", 1.25**2 * 0.5, True),
    ],
)
def test_arguments_and_products(text, value, warns):
    own = equation(text, constants={"c": "1 + x", "k": 3}, where={"m": "2 u"})
    found = fverify.load(own, "0.25,0.5").to_dict()
    assert float(found["load"][0]) == value
    assert any("read as a product" in warning for warning in found["warnings"]) == warns


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ("u_t + u(t, t - 0.25)", "replaces a coordinate twice"),
        ("caputo(u(t - 0.25), t, 0.5)", "plain derivatives only"),
        ("u_t + u(0, t)", "model.point"),
    ],
)
def test_other_arguments_are_refused(text, saying):
    with pytest.raises(fverify.InputError, match=saying):
        fverify.load(equation(text), "0.25,0.5")


def test_a_point_term_in_an_energy_is_refused():
    with pytest.raises(fverify.InputError, match=r"w\(L\) is the value at a point.*model.point"):
        fverify.solve(beam("w''^2/2 + k/2 w(L)^2", k=3))


def test_a_varying_constant_is_shown_without_its_argument():
    shown = [fverify.theory(beam(f"{c}/2 w''^2", EI="1 + x")).to_dict() for c in ("EI(x)", "EI")]
    assert shown[0] == shown[1]


@pytest.mark.parametrize(("constants", "warns"), [({}, True), ({"E": 2}, False)])
def test_an_undefined_modulus_gets_a_warning(constants, warns):
    found = fverify.solve(beam("E/2 w''^2", **constants), at=0.5).to_dict()
    assert any("Euler" in warning for warning in found["warnings"]) == warns
    assert found["displacement"][0] == pytest.approx(5 / 384 / constants.get("E", 2.718281828459))
