"""An expression sorted by the powers of some positive symbols."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import sympy as sp

from fverify.expression.symbols import Expr

_MOST_PRODUCTS = 12
"""A sum to a higher power than this is left whole."""


class Term(NamedTuple):
    """``Π symbol^power`` times the `rest`."""

    powers: tuple[Expr, ...]
    rest: Expr


def monomial(symbols: Sequence[Expr], powers: Sequence[Expr]) -> Expr:
    return sp.Mul(*(symbol**power for symbol, power in zip(symbols, powers, strict=True)))


def _whole_part(power: Expr) -> Expr:
    return sp.floor(power.as_coeff_Add()[0])


def by_powers(expr: Expr, symbols: Sequence[Expr], *, fully: bool = False) -> list[Term]:
    """Terms that add up to the expression.

    Terms whose powers differ by whole numbers are joined under the lowest, unless `fully` is set.
    A polynomial then stays as it was typed, and so keeps its digits.
    """
    zeros = (sp.S.Zero,) * len(symbols)

    def joined(terms: list[Term]) -> list[Term]:
        classes: dict[tuple[Expr, ...], list[Term]] = {}
        for term in terms:
            key = term.powers if fully else tuple(p - _whole_part(p) for p in term.powers)
            classes.setdefault(key, []).append(term)
        return [_under_the_lowest(alike, symbols) for alike in classes.values()]

    def times(left: list[Term], right: list[Term]) -> list[Term]:
        return joined(
            [
                Term(tuple(map(sp.Add, a.powers, b.powers)), a.rest * b.rest)
                for a in left
                for b in right
            ]
        )

    def walk(node: Expr) -> list[Term]:
        if node in symbols:
            return [Term(tuple(sp.Integer(node == s) for s in symbols), sp.S.One)]
        if not node.has(*symbols):
            return [Term(zeros, node)]
        if node.is_Add:
            return joined([term for part in node.args for term in walk(part)])
        if node.is_Mul:
            return reduce(times, map(walk, node.args))
        if node.is_Pow and not node.exp.has(*symbols):
            base = walk(node.base)
            if len(base) == 1:
                powers = tuple(sp.expand_mul(p * node.exp) for p in base[0].powers)
                return [Term(powers, base[0].rest ** node.exp)]
            if node.exp.is_Integer and 0 < node.exp <= _MOST_PRODUCTS:
                return reduce(times, [base] * int(node.exp))
        return [Term(zeros, node)]

    return [term for term in walk(expr) if term.rest != 0]


def _under_the_lowest(terms: list[Term], symbols: Sequence[Expr]) -> Term:
    if len(terms) == 1:
        return terms[0]
    lowest = [min(own, key=_whole_part) for own in zip(*(t.powers for t in terms), strict=True)]
    parts = [
        term.rest * monomial(symbols, [p - low for p, low in zip(term.powers, lowest, strict=True)])
        for term in terms
    ]
    return Term(tuple(lowest), sp.Add(*parts))
