"""Long formulas as LaTeX that can break across lines."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from fverify.expression.symbols import Expr


class _Flowing(LatexPrinter):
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
    return "\n".join(paragraphs)
