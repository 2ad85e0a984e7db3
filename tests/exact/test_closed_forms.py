"""Every closed form, read back from its printed text, evaluates to what quadrature gives."""

import pytest
import sympy as sp

import fverify

X, ALPHA, HORIZON, LENGTH = sp.symbols("x alpha l_f L")
POINTS = ["0.03", "0.17", "0.5", "0.83", "0.96"]
FIELDS = [
    "x^4 - 2 x + 1",
    "exp(-2 x)",
    "sin(3 x + 1)",
    "x exp(x) cos(2 x) + sinh(x)",
    "cos(x)^2",
    "x^1.5 + x",
]


def evaluated(text, points, values=()):
    expr = sp.sympify(text).subs(
        {symbol: sp.Rational(value) for symbol, value in dict(values).items()}
    )
    return [complex(expr.subs(X, sp.Rational(x)).evalf(20)) for x in points]


@pytest.mark.parametrize("field", FIELDS)
def test_riesz_caputo_with_symbols(field):
    text = fverify.riesz_caputo(field, length="L").to_dict()["expression"]
    for horizon in ("0.12", "0.7", "3"):
        points, values = ["0", *POINTS, "1.2"], {ALPHA: "0.7", HORIZON: horizon, LENGTH: "1.2"}
        expected = fverify.riesz_caputo(field, points, "0.7", horizon, "1.2").values
        assert evaluated(text, points, values) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("operator", ["riesz-rl", "adjoint"])
def test_adjoint_of_a_polynomial_on_the_whole_length(operator):
    text = str(fverify.apply(operator, "x^3 - 2 x + 1").expression)
    for horizon in ("0.12", "0.7", "3"):
        expected = fverify.apply(operator, "x^3 - 2 x + 1", POINTS, "0.7", horizon).values
        assert evaluated(text, POINTS, {ALPHA: "0.7", HORIZON: horizon}) == pytest.approx(
            expected, rel=1e-14
        )


@pytest.mark.parametrize("field", FIELDS[1:])
def test_riesz_rl_and_load_in_the_interior(field):
    formula = fverify.riesz_rl(field, alpha="0.7", horizon="0.12")
    assert "no closed form" in formula.note
    assert evaluated(str(formula.expression), ["0.5"]) == pytest.approx(
        [float(fverify.riesz_rl(field, 0.5, 0.7, 0.12))], rel=1e-14
    )
    case = fverify.read_case("bar", {"manufactured.field": field, "kernel.local_fraction": 0.25})
    assert evaluated(fverify.load(case).to_dict()["load"], ["0.5"]) == pytest.approx(
        [float(fverify.load(case, 0.5).load)], rel=1e-13
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {
            "kernel.horizon": 0.4,
            "manufactured.field": "x^4",
            "model.stiffness": "1 + x",
            "kernel.local_fraction": 0.2,
        },
        {
            "kernel.horizon": 0.7,
            "manufactured.field": "x^3",
            "model.structure": "bar",
            "model.supports": None,
        },
        {"model.formulation": "eringen"},
    ],
)
def test_polynomial_load_on_the_whole_length(settings):
    case = fverify.read_case("clamped", settings)
    formulas, numbers = fverify.load(case).to_dict(), fverify.load(case, POINTS)
    for name in ("resultant", "flux", "load"):
        assert evaluated(formulas[name], POINTS) == pytest.approx(
            getattr(numbers, name).values, rel=1e-13
        )


def test_symbolic_load():
    case = fverify.read_case("cantilever", {"manufactured.field": "x^3", "kernel.horizon": 0.3})
    text = str(fverify.load(case, symbolic=True).load.expression)
    found = evaluated(text, POINTS, {ALPHA: "0.8", HORIZON: "0.3", LENGTH: "1"})
    assert found == pytest.approx(fverify.load(case, POINTS).load.values, rel=1e-13, abs=1e-15)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("kind", ["caputo", "rl", "integral"])
@pytest.mark.parametrize("horizon", [None, "0.3"])
def test_one_sided(side, kind, horizon):
    operator, field = f"{side}-{kind}", "1 + x^1.5 + exp(x) sin(x)"
    text = str(fverify.apply(operator, field, horizon=horizon).expression)
    assert evaluated(text, POINTS[::2], {ALPHA: "0.6"}) == pytest.approx(
        fverify.apply(operator, field, POINTS[::2], 0.6, horizon).values, rel=1e-14
    )


def test_long_decimal_exponents_do_not_stall():
    formula = fverify.apply("left-integral", "x", alpha="0.99999999", horizon="0.12").expression
    assert float(formula.subs(X, sp.Rational(1, 2))) == pytest.approx(0.12 * 0.44, rel=1e-7)


def test_commands(cli):
    assert (
        sp.sympify(cli.json("apply", "riesz-caputo", "x^3", "--alpha", 1)["expression"]) == 3 * X**2
    )
    assert r"\begin{cases}" in cli("apply", "average", "x^2", "--latex").stdout
    assert cli.json(
        "apply", "riesz-caputo", "-x^2", "--alpha", 0.5, "--horizon", 0.1, "--at", "0.5,1/4"
    )["values"] == ["-1", "-0.5"]
    cli.refuses("apply", "riesz-caputo", "1/(1 + x)", saying=["no closed form", "--at"])
    cli.refuses("load", "custom-kernel", saying=["no closed form", "--at"])


@pytest.mark.parametrize("horizon", ["1/4", "1/3", "1/2", "1"])
def test_horizons_at_which_breaks_coincide(horizon):
    case, points = (
        fverify.read_case("bar", {"manufactured.field": "x^3", "kernel.horizon": horizon}),
        ["0.1", "0.45", "0.7"],
    )
    assert evaluated(fverify.load(case).to_dict()["flux"], points) == pytest.approx(
        fverify.load(case, points).flux.values, rel=1e-13
    )
    formula = str(fverify.adjoint("x^2", None, 0.5, horizon).expression)
    assert evaluated(formula, points) == pytest.approx(
        fverify.adjoint("x^2", points, 0.5, horizon).values, rel=1e-13
    )
