"""Kinks at fixed values of a coordinate. They cut the domain into cells, on each of which all is smooth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.shapes import is_box
from fverify.domain.span import Span
from fverify.errors import InputError
from fverify.exact.integrals.shifted import shifted_fields
from fverify.expression.balls import in_order, sign_of
from fverify.expression.field import jumps
from fverify.expression.numbers import shown
from fverify.expression.pieces import SWITCHES, Piece, critical, split
from fverify.expression.symbols import Expr, IfPositive, Minimum
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.problem import Problem

_MOST_CELLS = 64
"""Each cell has its own integrals, which take about a second."""


class Pieces(sp.Function):
    """A function with one formula for each span between the kinks of one coordinate."""

    is_number = False

    @classmethod
    def eval(cls, *formulas: Expr) -> Expr | None:
        return formulas[0] if len(set(formulas)) == 1 else None

    def _eval_derivative(self, symbol: Expr) -> Expr:
        return Pieces(*(formula.diff(symbol) for formula in self.args))


def on_piece(expr: Expr, index: int) -> Expr:
    return expr.xreplace({node: node.args[index] for node in expr.atoms(Pieces)})


def joined(expr: Expr, spans: Sequence[Span]) -> Expr:
    """With each `Pieces` as a sum of formulas, each times the indicator function of its span."""

    def indicator(span: Span) -> Expr:
        return sp.Piecewise((0, span.symbol < span.low), (1, span.symbol < span.high), (0, True))

    def total(*formulas: Expr) -> Expr:
        return sp.Add(*(indicator(span) * f for span, f in zip(spans, formulas, strict=True)))

    return expr.replace(Pieces, total)


def _sign_changes(formulas: Sequence[Expr], symbol: Expr, low: Expr, high: Expr) -> Iterator[Expr]:
    switches = {node for formula in formulas for node in formula.atoms(*SWITCHES)}
    for test in {test for node in switches for test in critical(node)}:
        if test.free_symbols == {symbol} and not test.has(operators.Operator):
            signs = split(sp.sign(test, evaluate=False), symbol, low, high)
            yield from (left.stop for left, right in pairwise(signs) if left.expr != right.expr)


@dataclass(frozen=True)
class Cells:
    """`spans` lie between the kinks, for each coordinate of the `domain`. A collar has its own."""

    domain: Domain
    spans: tuple[tuple[Span, ...], ...]

    @classmethod
    def of(cls, problem: Problem, fields: Sequence[Expr]) -> "Cells":
        """A coefficient's kink outside all operators needs no cut."""
        domain = problem.domain
        stresses = [stress for _, stress in problem.residual.terms]
        formulas = [node for s in stresses for node in s.atoms(operators.Operator, sp.Piecewise)]
        formulas += [s for q, s in problem.residual.terms if any(q.derivative)]
        formulas += shifted_fields(problem, fields)
        spans = []
        for span in domain.spans:
            collar = problem.collar if span in domain.space else 0
            ends = span.low - collar, span.high + collar
            may_be_cut = is_box(domain) or span not in domain.space
            kinks = (
                list(_sign_changes([*fields, *formulas], span.symbol, *ends)) if may_be_cut else []
            )
            edges = (
                in_order([span.low, span.high, *kinks, *ends]) if kinks else [span.low, span.high]
            )
            spans.append(tuple(Span(span.symbol, a, b) for a, b in pairwise(edges)))
        cells = cls(domain, tuple(spans))
        if len(cells.inside) > _MOST_CELLS:
            raise InputError(f"the kinks cut the domain into over {_MOST_CELLS} parts: use fewer")
        return cells

    def along(self, symbol: Expr) -> tuple[Span, ...]:
        return self.spans[self.domain.symbols.index(symbol)]

    @property
    def cuts_space(self) -> bool:
        return any(self.along(place)[1:] for place in self.domain.places)

    @lazy
    def inside(self) -> list[Domain]:
        """The cells of the domain itself."""
        spans = [
            [s for s in cut if sign_of(s.low - whole.low) >= 0 >= sign_of(s.high - whole.high)]
            for cut, whole in zip(self.spans, self.domain.spans, strict=True)
        ]
        count = self.domain.dimension
        return [
            replace(self.domain, space=cell[:count], time=cell[-1] if self.domain.time else None)
            for cell in product(*spans)
        ]

    def holding(self, point: Sequence[Expr]) -> list[Domain]:
        """More than one, if the point lies on a kink. The outer cells reach beyond the domain."""

        def holds(span: Span, at: Expr) -> bool:
            whole = self.domain.span(span.symbol)
            is_above = span.low == whole.low or sign_of(at - span.low) >= 0
            return is_above and (span.high == whole.high or sign_of(at - span.high) <= 0)

        if len(self.inside) == 1:
            return self.inside
        return [cell for cell in self.inside if all(map(holds, cell.spans, point))]

    def selected(self, formulas: Sequence[Expr]) -> Expr:
        """One formula for arrays, from one for each cell. A point on a kink belongs to the lower cell."""
        *others, (_, found) = zip(self.inside, formulas, strict=True)
        for cell, formula in reversed(others):
            inner_ends = [s for s in cell.spans if s.high != self.domain.span(s.symbol).high]
            room = Minimum(*(span.high - span.symbol for span in inner_ends))
            # Elsewhere it is taken at the cell's centre, where its integrals are cheap.
            moved = {
                span.symbol: IfPositive(
                    -Minimum(room, *self._above_lower_ends(cell)), middle, span.symbol
                )
                for span, middle in zip(cell.spans, cell.centre, strict=True)
            }
            found = IfPositive(-room, found, formula.xreplace(moved))
        return found

    def _above_lower_ends(self, cell: Domain) -> list[Expr]:
        return [s.symbol - s.low for s in cell.spans if s.low != self.domain.span(s.symbol).low]


def _jumping(formulas: Sequence[Expr], spans: Sequence[Span], cell: Domain, n: int) -> list[int]:
    """The spans at whose upper end the nth derivative jumps, on one line through the cell."""
    along = spans[0].symbol
    point = zip(cell.symbols, cell.scattered(1), strict=True)
    others = {symbol: sp.Rational(float(at[0])) for symbol, at in point if symbol != along}
    pieces = [
        Piece(f.xreplace(others), along, span.low, span.high, (True, True))
        for f, span in zip(formulas, spans, strict=True)
    ]
    pairs = enumerate(pairwise(pieces))
    return [k for k, (left, right) in pairs if left.expr != right.expr and jumps(left, right, n)]


def _too_rough(span: Span, n: int) -> InputError:
    what = f"its derivative of order {n}" if n else "it"
    return InputError(
        f"what is differentiated along {span.name} is too rough: {what} jumps at {span.name} = "
        f"{shown(span.high)}, so the next derivative holds a Dirac delta. Smooth that kink or jump"
    )


def require_continuous(
    formulas: Sequence[Expr], spans: Sequence[Span], cell: Domain, count: int
) -> None:
    """Refuse a function of which one of the first `count` derivatives jumps between the spans."""
    for n in range(count):
        if found := _jumping(formulas, spans, cell, n):
            raise _too_rough(spans[found[0]], n)


def jumps_of(
    formulas: Sequence[Expr], spans: Sequence[Span], cell: Domain, n: int
) -> dict[Expr, Expr]:
    """By how much the nth derivative rises at each kink where it jumps."""
    found = {}
    for k in _jumping(formulas, spans, cell, n):
        span = spans[k]
        rise = sp.diff(formulas[k + 1] - formulas[k], span.symbol, n)
        found[span.high] = rise.xreplace({span.symbol: span.high})
        if found[span.high].has(sp.nan, sp.zoo, sp.oo):
            raise _too_rough(span, n)
    return found
