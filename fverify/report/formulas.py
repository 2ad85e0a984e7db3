"""Long formulas as LaTeX that can break across lines."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from fverify.expression.symbols import Expr

_LONG = 20
"""A part with so many symbols and operations is longer than its name and the line that defines it."""
_NO_FORMULA = "no closed form"


def _is_partial(expr: Expr) -> bool:
    return isinstance(expr, sp.Piecewise) and expr.args[-1].cond != sp.true


class _Complete(LatexPrinter):
    """Cases that do not cover every point end with a branch that says so."""

    def _print_Piecewise(self, expr: Expr) -> Any:
        text = super()._print_Piecewise(expr)
        if not _is_partial(expr):
            return text
        last = rf"\\\text{{{_NO_FORMULA}}} & \text{{otherwise}} \end{{cases}}"
        return text.removesuffix(r"\end{cases}") + last


def as_cases(expr: Expr) -> str:
    """A formula in LaTeX."""
    return str(_Complete().doprint(expr))


def with_named_parts(equations: Sequence[tuple[str, Expr]]) -> list[tuple[str, Expr]]:
    """The equations with a name for each long part that repeats, and then the definitions of those names."""
    uses: Counter[Expr] = Counter()

    def count(node: Expr) -> None:
        uses[node] += 1
        for part in node.args if uses[node] == 1 else ():
            count(part)

    definitions: list[tuple[str, Expr]] = []

    @cache
    def shortened(node: Expr) -> Expr:
        if node.is_Atom or not isinstance(node, sp.Expr):
            return node
        if isinstance(node, sp.Piecewise):
            own = sp.Piecewise(*((shortened(f), c) for f, c in node.args), evaluate=False)
        else:
            parts = tuple(map(shortened, node.args))
            own = node if parts == node.args else node.func(*parts)
        if uses[node] < 2 or sum(1 for _ in sp.preorder_traversal(own)) < _LONG:
            return own
        name = sp.Symbol(f"C_{len(definitions) + 1}")
        definitions.append((sp.latex(name), own))
        return name

    for _, formula in equations:
        count(formula)
    named = [(left, shortened(formula)) for left, formula in equations]
    return named + definitions


class _Flowing(_Complete):
    """TeX breaks neither a fraction nor ``\\left( \\right)``, so long products are set without them."""

    def _print_Mul(self, expr: Expr) -> Any:
        if len(whole := super()._print_Mul(expr)) < 70 or not expr.is_Mul:
            return whole
        sign, factors = (
            ("- ", (-expr).as_ordered_factors())
            if expr.could_extract_minus_sign()
            else ("", expr.as_ordered_factors())
        )
        return sign + r" \cdot ".join(
            f"({self._print(f)})" if f.is_Add else self._print(f) for f in factors
        )

    def _print_Pow(self, expr: Expr) -> Any:
        if len(whole := super()._print_Pow(expr)) < 70:
            return whole
        return f"({self._print(expr.base)})^{{{self._print(expr.exp)}}}"

    def _print_Rational(self, expr: Expr) -> Any:
        if len(whole := super()._print_Rational(expr)) < 60:
            return whole
        text = str(expr)
        return r"\allowbreak ".join(text[k : k + 20] for k in range(0, len(text), 20))


def paragraph(formula: str, before: str = "", *, plain: bool = True) -> str:
    """A formula that is set flush left. With `plain` brackets it can break inside them too."""
    formula = formula.replace(r"\left", "").replace(r"\right", "") if plain else formula
    return rf"{{\raggedright\lineskip=4pt {before}$\displaystyle {formula}$\par}}\medskip"


def flowing(left: str, expr: Expr) -> str:
    """``left = expr`` as a paragraph, or one for each branch. Inner branches are named, and follow."""
    if not isinstance(expr, sp.Piecewise) and (inner := sorted(expr.atoms(sp.Piecewise), key=str)):
        names = {part: sp.Symbol(f"P_{k}") for k, part in enumerate(inner, 1)}
        return "\n".join(
            [
                flowing(left, expr.xreplace(names)),
                *(flowing(sp.latex(name), part) for part, name in names.items()),
            ]
        )
    branches = expr.args if isinstance(expr, sp.Piecewise) else [(expr, None)]
    paragraphs = []
    for value, condition in branches:
        where = (
            ""
            if condition is None
            else "Otherwise, "
            if condition == sp.true
            else f"If ${sp.latex(condition)}$, "
        )
        body = _Flowing().doprint(value).replace(" + ", " +\n")
        paragraphs.append(paragraph(f"{left} = {body}", where, plain=False))
    if _is_partial(expr):
        paragraphs.append(rf"Otherwise there is {_NO_FORMULA}.\par\medskip")
    return "\n".join(paragraphs)
