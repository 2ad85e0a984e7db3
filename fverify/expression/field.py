"""A function of x on [0, L], checked for the use that is made of it."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.expression.balls import Ball, precision, to_float
from fverify.expression.doubles import Array, piecewise_function
from fverify.expression.pieces import Piece, split
from fverify.expression.symbols import Expr, x
from fverify.lazy import lazy


@dataclass(frozen=True)
class Field:
    """An expression in x, with its analytic pieces."""

    expr: Expr
    length: Expr

    @lazy
    def pieces(self) -> tuple[Piece, ...]:
        return split(self.expr, x, sp.S.Zero, self.length)

    @lazy
    def breaks(self) -> list[Expr]:
        """The ends of the pieces, 0 and L among them."""
        return [sp.S.Zero, *(piece.stop for piece in self.pieces)]

    @lazy
    def singular(self) -> list[Expr]:
        """The breaks at which a piece is not analytic."""
        return [(p.start, p.stop)[end] for p in self.pieces for end in (0, 1) if p.singular[end]]

    @lazy
    def cells(self) -> list[Expr]:
        """Further points at which to cut an integral."""
        return [point for piece in self.pieces for point in piece.cells]

    def factors(self, axis: int) -> list["Field"]:
        """As for a `Surface`: itself."""
        return [self]

    @lazy
    def doubles(self) -> Callable[[Array], Array]:
        """The field in double precision."""
        return piecewise_function(self.pieces)

    @lazy
    def range(self) -> tuple[float, float]:
        """The least and greatest value, from samples refined about the extremes."""
        function = self.doubles
        edges = np.unique([to_float(p) for p in (*self.breaks, *self.cells)])
        points = np.append(
            np.linspace(edges[:-1], edges[1:], 512, endpoint=False).T.ravel(), edges[-1]
        )
        extremes = []
        for sign in (1, -1):
            near = points
            for _ in range(4):
                best = int(np.argmin(sign * function(near)))
                value = float(function(near[best : best + 1])[0])
                near = np.linspace(near[max(best - 1, 0)], near[min(best + 1, len(near) - 1)], 65)
            extremes.append(value)
        return extremes[0], extremes[1]

    def require_derivative(self, order: int, *, energy: bool = False) -> None:
        """Refuse a field whose derivative of this order is not an integrable function.

        With `energy`, its square must be integrable, up to the ends.
        """
        _ = self.cells
        for index, piece in enumerate(self.pieces):
            for end in (0, 1):
                if energy or 0 < index + end < len(self.pieces):
                    _require_mild(piece, end, order, energy)
        for left, right in pairwise(self.pieces):
            for n in range(order):
                if jumps(left, right, n):
                    what = ("it", "its slope")[n] if n < 2 else f"its derivative of order {n}"
                    raise InputError(
                        f"{what} jumps at x = {to_float(left.stop):.6g}, which "
                        f"{'takes infinite energy' if energy else 'has no derivative'}: make "
                        f"{('the field', 'the slope', 'that')[min(n, 2)]} continuous"
                    )


def _require_mild(piece: Piece, end: int, order: int, energy: bool) -> None:
    if piece.exponent(end, order) > (-0.5 if energy else -1) + 1e-9:
        return
    where = f"x = {to_float((piece.start, piece.stop)[end]):.6g}"
    if piece.exponent(end) < -1e-9:
        raise InputError(f"it has a pole at {where}: move the pole outside 0 <= x <= L")
    raise InputError(
        f"it has infinite energy, as its strain is too singular at {where}: use powers above "
        f"{order - 0.5 if energy else order - 1} there"
    )


def jumps(left: Piece, right: Piece, derivative: int) -> bool:
    """Whether the gap across a break stays as it is when the break is approached."""

    def gap(bits: int) -> Ball:
        before = left.near(1, bits, derivative)
        after = right.near(0, bits, derivative)
        with precision(2000):
            return abs(after - before)

    with precision(200):
        return bool(gap(600) > gap(300) * (1 - 1e-9) and gap(600) > 0)
