"""An expression cut into pieces on which it is analytic."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise

import sympy as sp
from flint import acb, arb

from fverify.errors import InputError
from fverify.expression.balls import Ball, ball, compiled, precision, sign_of, taylor, to_float
from fverify.expression.symbols import Expr, Special
from fverify.expression.zeros import zeros

SWITCHES = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise)
_MOST_CELLS = 4000
_MOST_PIECES = 200


@dataclass(frozen=True)
class Piece:
    """`expr` on (start, stop). At an end that is not `singular` it continues analytically."""

    expr: Expr
    variable: Expr
    start: Expr
    stop: Expr
    singular: tuple[bool, bool]

    def near(self, end: int, bits: int, derivative: int = 0) -> Ball:
        """A derivative over its factorial, 2^−bits of the piece from its start (0) or stop (1)."""
        with precision(12 * bits + 400):
            here, there = (ball(p) for p in (self.start, self.stop)[:: 1 - 2 * end])
            at = here + (there - here) * arb(2) ** -bits
            return taylor(compiled(self.expr, self.variable), at, derivative + 1)[derivative]

    def exponent(self, end: int, derivative: int = 0) -> float:
        """The power of the distance from an end that a derivative follows; 0 if it is analytic."""
        if not self.singular[end]:
            return 0.0
        with precision(200):
            outer, inner = (abs(self.near(end, bits, derivative)) for bits in (300, 600))
            if not (outer.is_finite() and inner.is_finite()):
                return -float("inf")
            return (
                float((outer / inner).log() / arb(2).log() / 300)
                if inner > 0 and outer > 0
                else 0.0
            )

    @property
    def cells(self) -> tuple[Expr, ...]:
        """Points that cut the piece so finely that no feature can hide between samples."""
        return _cells(self)


@lru_cache(maxsize=256)
@precision(64)
def split(expr: Expr, variable: Expr, start: Expr, stop: Expr) -> tuple[Piece, ...]:
    """Cut at every kink, jump, pole and branch point, working from the innermost function out."""
    singular = [False, False]
    for node in _inner_first(expr, variable):
        for g in critical(node):
            found = zeros(g, variable, start, stop)
            inside = [p for p in found if sign_of(p - start) and sign_of(p - stop)]
            if len(inside) > _MOST_PIECES:
                raise InputError(f"it has more than {_MOST_PIECES} kinks or poles: use fewer")
            if inside:
                return tuple(
                    piece
                    for a, b in pairwise([start, *inside, stop])
                    for piece in split(expr, variable, a, b)
                )
            if not isinstance(node, SWITCHES):
                singular = [
                    was or any(not sign_of(p - end) for p in found)
                    for was, end in zip(singular, (start, stop), strict=True)
                ]
        if isinstance(node, SWITCHES):
            branch = _branch(node, variable, (start + stop) / 2)
            return split(expr.xreplace({node: branch}), variable, start, stop)
    return (Piece(expr, variable, start, stop, (singular[0], singular[1])),)


def _inner_first(expr: Expr, variable: Expr) -> Iterator[Expr]:
    """Subexpressions, inner ones first. A `Piecewise` precedes branches that may not apply."""
    if isinstance(expr, sp.Piecewise):
        parts = [
            side for _, condition in expr.args for c in condition.atoms(sp.Rel) for side in c.args
        ]
    elif variable in expr.free_symbols:
        parts = expr.args
    else:
        return
    for part in parts:
        yield from _inner_first(part, variable)
    yield expr


def critical(node: Expr) -> list[Expr]:
    """Expressions whose zeros are the points where a function is not analytic."""
    if node.is_Pow:
        return [] if node.exp.is_Integer and node.exp >= 0 else [node.base]
    if isinstance(node, sp.Piecewise):
        return [c.lhs - c.rhs for _, condition in node.args for c in condition.atoms(sp.Rel)]
    if isinstance(node, sp.Max | sp.Min):
        return [a - b for a, b in combinations(node.args, 2)]
    if isinstance(node, sp.Abs | sp.sign | sp.log):
        return [node.args[0]]
    if isinstance(node, Special):
        return [] if node.is_entire else [node.args[-1]]
    if isinstance(node, sp.asin | sp.acos):
        return [node.args[0] - 1, node.args[0] + 1]
    if isinstance(node, sp.tan | sp.cot):
        return [(sp.cos if isinstance(node, sp.tan) else sp.sin)(node.args[0])]
    return []


def _branch(node: Expr, variable: Expr, at: Expr) -> Expr:
    """What a switching function equals about a point where it does not switch."""

    def sign(g: Expr) -> int:
        with precision(4000):
            value = compiled(g, variable)(ball(at))
        if not value.is_finite():
            raise InputError(f"it is not real at {variable} = {to_float(at):.6g}: check its domain")
        return int(value > 0) - int(value < 0)

    if isinstance(node, sp.Piecewise):
        for value, condition in node.args:
            signs = {c: c.func(sign(c.lhs - c.rhs), 0) for c in condition.atoms(sp.Rel)}
            if condition.xreplace(signs) == sp.true:
                return value
        raise InputError(
            f"no branch holds at {variable} = {to_float(at):.6g}: end with (value, True)"
        )
    if isinstance(node, sp.Max | sp.Min):
        better = 1 if isinstance(node, sp.Max) else -1
        return next(a for a in node.args if all(sign(a - b) != -better for b in node.args))
    return sign(node.args[0]) * (node.args[0] if isinstance(node, sp.Abs) else sp.S.One)


@lru_cache(maxsize=256)
def _cells(piece: Piece) -> tuple[Expr, ...]:
    """Halve until the expression is proved analytic and moderate on a complex box round each cell.

    A spike or a fast wave is huge just off the real axis, so it cannot be missed. Cells at a
    singular end cannot be proved, and stop at 2^−10 of the piece.
    """
    with precision(128):
        f = compiled(piece.expr, piece.variable)
        start = ball(piece.start)
        length = ball(piece.stop) - start
        cells = [0]
        depth = 0
        scale = arb(0)
        edges = []
        while cells:
            width = length / 2**depth
            middles = [start + width * (k + arb(0.5)) for k in cells]
            for at in middles if depth else [start + length * (k + 0.5) / 32 for k in range(32)]:
                if not (value := f(at)).is_finite() or depth > 90:
                    raise InputError(
                        f"it is not real and finite near {piece.variable} = {float(at):.6g}: keep "
                        "roots and logarithms to positive arguments, and poles outside"
                    )
                scale = scale.max(value.abs_upper())
            halves = []
            for k, middle in zip(cells, middles, strict=True):
                bound = abs(f(acb(middle + arb(0, width), arb(0, width))))
                at_singular_end = (k == 0 and piece.singular[0]) or (
                    k == 2**depth - 1 and piece.singular[1]
                )
                if not (bound.is_finite() and bound.upper() <= scale * 10**7) and not (
                    at_singular_end and depth >= 10
                ):
                    halves += [2 * k, 2 * k + 1]
                    edges.append(sp.Rational(2 * k + 1, 2 ** (depth + 1)))
            if len(edges) > _MOST_CELLS:
                raise InputError(
                    "it varies too quickly to resolve: use lower frequencies or wider features"
                )
            cells = halves
            depth = depth + 1
    ranked = sorted(edges)
    # Plain halving towards a singular end marks no feature, and every integral grades there anyway.
    while piece.singular[0] and len(ranked) > 1 and ranked[1] == 2 * ranked[0]:
        ranked.pop(0)
    while piece.singular[1] and len(ranked) > 1 and 1 - ranked[-2] == 2 * (1 - ranked[-1]):
        ranked.pop()
    return tuple(piece.start + (piece.stop - piece.start) * t for t in ranked)
