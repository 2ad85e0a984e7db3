"""Fields that are chosen, terms that are idle, and what people type."""

import re
import tomllib

import numpy as np
import pytest

import fverify
from fverify.diagnosis.idle_terms import idle_terms

UNIT = {"x": [0, 1], "t": [0, 1]}


def equation(text, field="auto", **model):
    model = {"equation": text, "domain": UNIT} | model
    return fverify.read_case({"model": model, "manufactured": {"field": field}})


def auto(name, settings=None):
    return fverify.read_case(name, {"manufactured.field": "auto"} | (settings or {}))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("asymmetric", {}),
        ("springs", {}),
        ("von-karman", {"model.supports": ["clamped", "free"], "model.constants.EA": 1e5}),
    ],
)
def test_a_chosen_field_passes_with_no_warning_and_exposes_a_fault(name, settings):
    case = auto(name, settings)
    result = fverify.verify(case)
    assert result.verdict == "pass"
    assert not [text for text in result.warnings if "idle" in text or "the field is" in text]
    assert fverify.verify(case, solver_settings={"model.stiffness": 1.05}).verdict == "fail"


def test_the_choice_is_printed_so_that_it_can_be_pasted():
    case = auto("timoshenko")
    printed = re.search(r"Chosen: (.*)", str(fverify.load(case, nodal=2).__repr__()))[1]
    pasted = case.replace({"manufactured.field": tomllib.loads(printed)["field"]})
    assert (
        fverify.load(pasted, nodal=2).to_dict()
        == fverify.load(auto("timoshenko"), nodal=2).to_dict()
    )


def test_it_meets_the_supports_with_zeros_and_starts_from_rest():
    settings = {"model.domain": {"x": [2, 5], "t": [1, 3]}, "model.supports": ["pinned", "clamped"]}
    exact = fverify.exact_load(auto("transient-beam", settings))
    x, t = np.linspace(2, 5, 7), np.linspace(1, 3, 7)
    zeros = [
        exact.field(2, t),
        exact.field(5, t),
        exact.slope(5, t),
        exact.field(x, 1),
        exact.slope(x, 1, axis="t"),
    ]
    assert np.abs(zeros).max() < 1e-12
    assert abs(exact.slope(2.0, 2.0)) > 0.01


@pytest.mark.parametrize(
    ("text", "domain"),
    [
        ("caputo(u, t, 1.5) - riesz(u, x, 1.6) + u^3", UNIT),
        ("u_t + fractional_laplacian(u, 0.4, periodic)", {"x": [0, 3], "t": [0, 1]}),
        ("fractional_laplacian(u, 0.4, whole) + u", {"x": [-1, 1]}),
        ("caputo(u, t, 0.5) + 1000 u^2", {"t": [0, 5]}),
    ],
)
def test_an_equation_gets_a_field_with_a_finite_source_term(text, domain):
    case = equation(text, domain=domain)
    at = [np.linspace(*ends, 5)[1:-1] for ends in domain.values()]
    assert np.isfinite(fverify.exact_load(case).load(*at)).all()
    assert not idle_terms(case)


@pytest.mark.parametrize(
    ("case", "term"),
    [
        (lambda: equation("u_tt - u_xx", "t sin(x)"), "u_tt"),
        (lambda: equation("caputo(u, t, 1.5) - u_xx", "(1 + t) sin(x)"), "caputo(u, t, 1.5"),
        (lambda: equation("u_t - u_xx + u^3", "0.001 t sin(x)"), "u^3"),
        (
            lambda: auto("timoshenko", {"manufactured.field": {"w": "sin(x)", "theta": "cos(x)"}}),
            "in the stress of",
        ),
    ],
)
def test_an_idle_term_is_named(case, term):
    (warning,) = idle_terms(case())
    assert term in warning


def test_a_pass_carries_the_warning_and_a_thin_beam_has_none():
    small = {"u": "1e-9 sin(pi x)", "w": "1e-5 x^2 (1 - x)^2 exp(x)"}
    result = fverify.verify(auto("von-karman", {"manufactured.field": small}))
    assert any("nearly idle" in text for text in result.warnings)
    assert not idle_terms(fverify.read_case("timoshenko", {"model.constants.kGA": 1e7}))


def test_any_constant_may_be_a_key_of_the_model():
    def load(model, settings=None):
        case = {"model": {"equation": "kA u + B u_x", "domain": UNIT} | model}
        case = fverify.read_case(case | {"manufactured": {"field": "x"}}, settings)
        return float(fverify.load(case, [[1, 1]]).loads["u"][0])

    assert load({"kA": 2, "B": "3 kA"}) == 8
    assert load({"kA": 2, "constants": {"B": "3 kA"}}, {"model.kA": 1}) == 4
    assert load({"constants": {"kA": 2, "B": 1}}, {"model.B": 5}) == 7
    with pytest.raises(fverify.InputError, match="sets it too"):
        load({"kA": 2, "constants": {"kA": 1, "B": 1}})
    stiff = fverify.read_case("timoshenko", {"model.kGA": 77})
    assert "kGA = 77" in stiff.to_toml()


def test_one_word_serves_all_supports():
    one, four = (
        fverify.read_case("kirchhoff", {"model.supports": s}) for s in ("pinned", ["pinned"] * 4)
    )
    assert fverify.theory(one).to_dict()["held"] == fverify.theory(four).to_dict()["held"]


@pytest.mark.parametrize(
    ("model", "hint"),
    [
        ({"equation": "u", "domain": UNIT, "shape": "ball"}, "move it into model.domain"),
        ({"equation": "caputo(y, t, 0.5) + y", "domain": {"t": [0, 1]}}, r'fields = \["y"\]'),
        ({"equation": "y' + y_t", "domain": UNIT}, r'fields = \["y"\]'),
        ({"equation": "u_t + y u", "domain": UNIT}, "y is no coordinate"),
        ({"equation": "u", "domain": UNIT, "suports": "free"}, "supports"),
        ({"alpha": 0.8}, r"move it to \[kernel\]"),
        ({"supports": ["clamped"]}, "give 2 supports"),
    ],
)
def test_hints(model, hint):
    with pytest.raises(fverify.InputError, match=hint):
        fverify.read_case({"model": model})


def test_a_refusal_of_apply_says_where_its_rules_end():
    with pytest.raises(fverify.NoClosedForm, match="rules cover polynomials"):
        fverify.apply("left-caputo", "tanh(x)", alpha=0.5)


def test_a_cloud_is_counted_in_points_and_prescribed_values_are_not_plotted():
    def solver(nodes, exact):
        x = np.ravel(nodes)
        return exact.field(x) + x * (1 - x) / len(x) ** 2 + 1e-17

    result = fverify.verify(equation("-u_xx", domain={"x": [0, 1]}), solver)
    assert re.search(r"points .*\n.*\n *9 ", repr(result))
    assert "expected" not in repr(result)
    low, high = result.plot().axes[1].get_ylim()
    assert high / low < 1e4
