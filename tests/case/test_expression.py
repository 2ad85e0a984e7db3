import contextlib
import random

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fverify
from fverify import InputError
from fverify.expression.parser import expression

x = sp.Symbol("x", real=True)


def read(text):
    return expression(text, {"x": x, "L": sp.Integer(2)})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^3 (L - x)**3", x**3 * (2 - x) ** 3),
        ("0.8", sp.Rational(4, 5)),
        (0.1, sp.Rational(1, 10)),
        ("-x^2", -(x**2)),
        ("2^-x^2", 2 ** -(x**2)),
        ("1/2 x", x / 2),
        ("2e-1x", x / 5),
        ("2π·x² − 1", 2 * sp.pi * x**2 - 1),
        ("e^x SIN(x)", sp.exp(x) * sp.sin(x)),
        (sp.Float(0.3) * sp.Symbol("x"), 3 * x / 10),
        (
            "Piecewise((x, (x > 0) & (x < 1)), (1, True))",
            sp.Piecewise((x, (x > 0) & (x < 1)), (1, True)),
        ),
    ],
)
def test_reads(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9^9^9^9", "exponent"),
        ("(x^1000)^1000", "exponent"),
        ("exp(exp(exp(9)))", "exponent"),
        ("(10^1000)^1000", "digits"),
        ("1e999999999", "range"),
        ("1" * 2000, "digits"),
        ("(" * 99 + "x" + ")" * 99, "nests"),
        ("x+" * 9000 + "x", "longer"),
        ("1/0", "zero"),
        ("sqrt(-1)", "real"),
        ("nan", "finite"),
        ("y", "unknown symbol"),
        ("sinn(x)", "did you mean"),
        ("sin x", "brackets"),
        ("2 3", "operator"),
        ("x.real", "program code"),
        ("lambda: 1", "unknown"),
        (True, "not a number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refuses(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_python_is_never_run(tmp_path):
    with pytest.raises(InputError):
        read(f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()")
    assert not list(tmp_path.iterdir())


@settings(max_examples=300)
@given(st.text(max_size=30))
def test_any_text_gives_an_expression_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert isinstance(read(text), sp.Expr)


def test_so_does_text_that_is_nearly_mathematics():
    chance, read_count = random.Random(7), 0
    atoms = ["x", "0", "1", "0.12", "0.99999999", "999", "1e300", "pi", "-3", "L", "e"]
    forms = [
        "{}+{}",
        "{}-{}",
        "{} ({})",
        "{}/{}",
        "({})^({})",
        "{}^{}",
        "Max({},{})",
        "log({},{})",
        "Piecewise(({},x<{}),(1,True))",
    ]
    forms += [
        f"{name}({{}})"
        for name in ("exp", "log", "sqrt", "tan", "asin", "gamma", "Abs", "sign", "cot", "tanh")
    ]

    def grow(depth):
        return (
            chance.choice(forms).format(grow(depth - 1), grow(depth - 1))
            if depth and chance.random() < 0.8
            else chance.choice(atoms)
        )

    for _ in range(1200):
        text = grow(4)
        cut = chance.randrange(len(text))
        with contextlib.suppress(InputError):
            assert isinstance(
                read(text if chance.random() < 0.8 else text[:cut] + text[cut + 1 :]), sp.Expr
            )
            read_count += 1
    assert read_count > 300


@pytest.mark.parametrize(
    ("pasted", "plain"),
    [
        ("x.^2 .* (1 - x) ./ 2", "x^2 (1 - x)/2"),
        ("Sin[Pi x] Exp[-x]", "sin(pi x) exp(-x)"),
        ("sin^2(x)", "sin(x)^2"),
        ("pow(x, 2) + np.sin(x) + math.pi", "x^2 + sin(x) + pi"),
        ("1.0d-3 * x**2", "x^2/1000"),
    ],
)
def test_mathematics_as_it_is_pasted(pasted, plain):
    assert (
        fverify.average(pasted, 0.3, 0.8, 0.1).operand
        == fverify.average(plain, 0.3, 0.8, 0.1).operand
    )


def test_how_it_was_read_is_shown(cli):
    assert (
        "exp(2)"
        in cli("apply", "average", "e^2x", "--alpha=0.5", "--horizon=0.1", "--at=0.5").stdout
    )
    found = cli.json("load", "clamped", "--set=manufactured.field=e^2x", "--at=0.5")
    assert found["read"] == {"field": {"w": "x*exp(2)"}}
    assert "brackets" in found["warnings"][0]
    section = {
        "model": {"E": 3, "width": 1, "height": 1},
        "load.distributed": "E^(-x)",
        "discretisation.elements": 4,
    }
    shown = str(fverify.solve(fverify.read_case("clamped", section)))
    assert "Load: 3^(-x) on w" in shown
    assert "modulus" in shown


@pytest.mark.parametrize(("name", "key"), [("clamped", "EI"), ("bar", "EA")])
def test_stiffness_by_its_usual_name(name, key):
    one, two = (
        float(fverify.load(fverify.read_case(name, s), 0.4).flux) for s in ({}, {f"model.{key}": 2})
    )
    assert two == pytest.approx(2 * one)
