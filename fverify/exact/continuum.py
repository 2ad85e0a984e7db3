"""An isotropic solid on a box: the terms of its stress and flux, and its deformation gradients."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

import sympy as sp
from flint import arb_mat

from fverify.errors import InputError
from fverify.exact.axes import COORDINATES, Box, Step, Term, along_line
from fverify.exact.closed.operators import ClosedAverage
from fverify.exact.precise.sums import exact_ball
from fverify.expression.balls import Ball, ball, in_order, sign_of
from fverify.expression.symbols import Expr, x
from fverify.expression.zeros import zeros
from fverify.theory.kernel import Kernel


class Solid:
    """With the power law of one order and horizon along each axis, and Lamé's constants."""

    def __init__(self, alpha: Expr, horizon: Expr, lengths: list[Expr], lame: list[Expr]) -> None:
        self._alpha = alpha
        self._horizon = horizon
        self._lengths = lengths
        self._lambda, self._mu = lame
        self._axes = range(len(lengths))
        self.box = Box(tuple(Kernel(length, (horizon, horizon), alpha) for length in lengths))

    def derivative(self, f: Expr, axis: int) -> Term:
        return Term(f, tuple(Step(int(a == axis), a == axis) for a in self._axes))

    def stress(self, u: list[Expr], i: int, j: int) -> list[Term]:
        shear = [self.derivative(self._mu * u[i], j), self.derivative(self._mu * u[j], i)]
        return shear + [self.derivative(self._lambda * u[k], k) for k in self._axes if i == j]

    def flux(self, u: list[Expr], i: int, j: int, derivative: int) -> list[Term]:
        return [
            Term(
                term.expr,
                tuple(
                    step._replace(adjoint=True, after=derivative) if a == j else step
                    for a, step in enumerate(term.steps)
                ),
            )
            for term in self.stress(u, i, j)
        ]

    def _reach(self, line: list[Expr], direction: int) -> Expr:
        """How far the deformed body extends along a line through x = 0, up to the horizon."""
        margins = [
            m.xreplace({x: direction * x})
            for f, side in zip(line, self._lengths, strict=True)
            for m in (f, side - f)
        ]
        if any(sign_of(m.xreplace({x: sp.S.Zero})) < 0 for m in margins):
            raise InputError(
                "at: the point is outside the deformed body: give one that the inverse motion "
                "takes into the box"
            )
        stops = in_order(
            [
                sp.S.Zero,
                self._horizon,
                *(p for m in margins for p in zeros(m, x, sp.S.Zero, self._horizon)),
            ]
        )
        return next(
            (
                a
                for a, b in pairwise(stops)
                if any(sign_of(m.xreplace({x: (a + b) / 2})) < 0 for m in margins)
            ),
            stops[-1],
        )

    def spatial(self, inverse: list[Expr], point: list[Expr], i: int, j: int, digits: int) -> Ball:
        line = [
            f.xreplace({COORDINATES[a]: point[a] + x * int(a == j) for a in self._axes})
            for f in inverse
        ]
        back = self._reach(line, -1)
        forth = self._reach(line, 1)
        if back + forth == 0:
            return ball(sp.diff(line[i], x).xreplace({x: sp.S.Zero}))
        kernel = Kernel(back + forth, (sp.oo, sp.oo), self._alpha)
        return exact_ball(
            along_line(line[i].xreplace({x: x - back}), Step(1, True), kernel, back, digits)
        )

    def spatial_formula(self, inverse: list[Expr]) -> Expr:
        closed = ClosedAverage(self._alpha, self._horizon, sp.oo)

        def entry(i: int, j: int) -> Expr:
            swap = {COORDINATES[j]: x, x: COORDINATES[j]}
            return closed.inside(sp.diff(inverse[i].xreplace(swap), x)).xreplace(swap)

        return sp.ImmutableMatrix(len(inverse), len(inverse), entry)

    def combined_formula(self, forth: list[Expr], back: list[Expr]) -> Expr:
        """``F̃_X F⁻¹ F̃_x⁻¹`` where no horizon is cut."""
        size = len(forth)
        classical = sp.Matrix(forth).jacobian(COORDINATES[:size])
        spatial = self.spatial_formula(back).xreplace(dict(zip(COORDINATES, forth, strict=False)))
        material = sp.Matrix(
            size, size, lambda i, j: self.box.formula([self.derivative(forth[i], int(j))])
        )
        combined = (
            material * classical.adjugate() * spatial.adjugate() / (classical.det() * spatial.det())
        )
        return combined

    def combined(
        self, forth: list[Expr], back: list[Expr], point: list[Expr]
    ) -> Callable[[int], Any]:
        """The same at a point, as a function of the digits."""
        classical = sp.Matrix(forth).jacobian(COORDINATES[: len(forth)])
        place = dict(zip(COORDINATES, point, strict=False))
        moved = [f.xreplace(place) for f in forth]
        if any(
            sign_of(f.xreplace(dict(zip(COORDINATES, moved, strict=False))) - c)
            for f, c in zip(back, point, strict=True)
        ):
            raise InputError("inverse: it does not undo the motion at this point: check both")

        @cache
        def combined_at(working: int) -> Any:
            def matrix(entry: Callable[[int, int], Ball]) -> Any:
                return arb_mat([[entry(i, j) for j in self._axes] for i in self._axes])

            material = matrix(
                lambda i, j: self.box.number([self.derivative(forth[i], j)], point, working)
            )
            spatial = matrix(lambda i, j: self.spatial(back, moved, i, j, working))
            return material * (
                spatial * matrix(lambda i, j: ball(classical[i, j].xreplace(place)))
            ).inv(nonstop=True)

        return combined_at
