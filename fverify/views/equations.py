"""An equation in words and in LaTeX."""

import re
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from fverify.case.equation import EquationParts
from fverify.expression.numbers import shown
from fverify.expression.symbols import Expr, as_typed

_EXTERIORS = {
    "field": "beyond the domain each field keeps its formula, in a collar of width {collar}",
    "zero": "beyond the domain the fields are zero",
    "none": "no bond leaves the domain, so its surface is free",
}


class _Decimals(StrPrinter):
    def _print_Rational(self, number: Any) -> str:
        is_short = number == sp.Rational(shown(number))
        return shown(number) if is_short else str(super()._print_Rational(number))


def written(expr: Expr) -> str:
    """As text that reads back the same, with orders as decimals."""
    return str(_Decimals().doprint(expr)).replace("**", "^")


def summary(problem: EquationParts) -> str:
    name = problem.keys.model.structure.capitalize() if problem.theory else "Equation"
    facts = [str(problem.domain)]
    if bonds := problem.equation.bonds:
        facts.append(f"horizon = {shown(bonds.horizon)}")
    return f"{problem.keys.title or name} ({', '.join(facts)})"


def as_read(problem: EquationParts) -> dict[str, dict[str, str]]:
    found = {"equation": {name: written(side) for name, side in problem.typed["equations"].items()}}
    if problem.fields:
        found["field"] = {name: as_typed(f) for name, f in problem.fields.items()}
    return found


def remarks(problem: EquationParts) -> list[tuple[str, str]]:
    equation = problem.equation
    notes = []
    if not problem.theory:
        sides = as_read(problem)["equation"]
        notes.append(("Equation", "; ".join(f"{side} = q_{name}" for name, side in sides.items())))
    if equation.bonds or equation.exterior != "none":
        text = _EXTERIORS[equation.exterior].format(collar=shown(equation.collar))
        notes.append(("Exterior", f"{text}."))
    return notes


def _latex(expr: Expr) -> str:
    """A name of several letters is set upright and apart, so that it does not read as a product."""
    words = {
        s: rf"\,\mathrm{{{s}}}\,"
        for s in expr.free_symbols
        if re.fullmatch("[A-Za-z]{2,}", sp.latex(s))
    }
    return str(sp.latex(expr, symbol_names=words))


def load_latex(name: str) -> str:
    return f"q_{{{_latex(sp.Symbol(name))}}}"


def formulas(problem: EquationParts) -> list[tuple[str, str]]:
    """The equations, their named parts and the fields, each with a caption."""

    def named(caption: str, parts: Any) -> list[tuple[str, str]]:
        return [(caption, f"{_latex(sp.Symbol(name))} = {_latex(f)}") for name, f in parts.items()]

    sides = problem.typed["equations"].items()
    found = [("Equation", f"{_latex(side)} = {load_latex(name)}") for name, side in sides]
    found += named("Where", problem.typed["where"])
    if bonds := problem.equation.bonds:
        found += named("Profile", {"k": bonds.profile})
    return found + named("Field", problem.fields or {})
