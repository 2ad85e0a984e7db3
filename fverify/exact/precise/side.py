"""The integral over one side of a point, and its derivatives as the point moves.

The range is cut wherever the weight or the function is not analytic. The ends of each panel move
linearly with the point, so mapping the panel to (0, 1) and integrating Taylor series gives the
derivatives, with every boundary term included and no stronger singularity than before.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_series, ctx

from fverify.exact.precise.functions import Function, along
from fverify.exact.precise.rules import Integrand, Sum
from fverify.expression.balls import Ball
from fverify.expression.symbols import Expr


class Cut(NamedTuple):
    """A distance r and the source y there, with the rate of r as the point moves."""

    r: Ball
    y: Ball
    rate: int


@dataclass(frozen=True)
class Side:
    """A weight on one side of a point.

    `shell(r, y)` gives the analytic piece of the weight that holds at distance r and source y, as
    a function of both. `poles` are sources at which the weight is singular.
    """

    direction: int
    radii: list[Ball]
    cells: list[Ball]
    strength: Expr | None
    shell: Callable[[Ball, Ball], Callable[[Ball, Ball], Ball]]
    goal: int
    poles: tuple[Ball, ...] = ()

    def integral(self, g: Function, at: Ball, terms: int) -> Ball:
        """``∫ weight(r) g(at ± r) dr`` up to the horizon or the end, as a series in `at`."""
        total = Sum(terms, self.goal)
        for a, b in pairwise(self.cuts(g, at)):
            self._add_panel(total, g, at, a, b)
        return total.total

    def cuts(self, g: Function, at: Ball) -> list[Cut]:
        """The ends of the panels, nearest first."""
        d = self.direction
        end = g.breaks[-1 if d > 0 else 0]
        last = Cut(d * (end - at), end, -d)
        if self.radii[-1] < last.r:
            last = Cut(self.radii[-1], at + d * self.radii[-1], 0)
        if not last.r > 0:
            return []
        inner = [Cut(d * (y - at), y, -d) for y in g.breaks]
        inner += [Cut(r, at + d * r, 0) for r in (*self.radii, *self.cells)]
        inner += [Cut(d * (y - at), y, -d) for y in g.cells]
        cuts = [Cut(arb(0), at, 0), last]
        for cut in inner:
            if 0 < cut.r < last.r and not any(cut.r.overlaps(other.r) for other in cuts):
                cuts.append(cut)
        return sorted(cuts, key=lambda cut: cut.r.mid())

    def _integrand(
        self, g: Function, a: Cut, b: Cut, terms: int, within: tuple[Cut, Cut]
    ) -> Integrand:
        """The integrand from `a` (t = 0) to `b`, for the pieces that hold between `within`."""
        middle = (within[0].y + within[1].y) / 2
        weight = self.shell((within[0].r + within[1].r) / 2, middle)
        piece = g.piece(middle)
        span = b.r - a.r
        d = self.direction
        turn = b.rate - a.rate
        size = arb_series([span, turn], prec=terms) * (1 if span > 0 else -1)

        def plain(t: Ball) -> Ball:
            step = span * t
            y = a.y + d * step
            return piece(y, 1)[0] * weight(a.r + step, y) * abs(span)

        def f(t: Ball) -> Ball:
            step = span * t
            rate = a.rate + turn * t
            r = a.r + step
            y = a.y + d * step
            slope = 1 + d * rate
            value = along(piece(y, terms), slope, terms) * size
            r = arb_series([r, rate], prec=terms) if a.rate or turn else r
            return value * weight(r, arb_series([y, slope], prec=terms))

        return f if terms > 1 else plain

    def _add_panel(self, total: Sum, g: Function, at: Ball, a: Cut, b: Cut) -> None:
        span = b.r - a.r
        # For very many digits, finding Gauss-Jacobi points costs more than the tanh-sinh rule.
        own = self.strength if self.strength == 0 or self.goal < 600 else None
        if g.extends and own is not None and 0 < 8 * a.r < span and self._is_plain(g, at, b):
            # Close to the singularity, extend the piece back to it and subtract what was added.
            origin = Cut(arb(0), at, 0)
            extra = Sum(total.terms, self.goal)
            total.add_gauss(
                self._integrand(g, origin, b, total.terms, (a, b)), arb(0), arb(1), self.strength
            )
            extra.add_gauss(
                self._integrand(g, origin, a, total.terms, (a, b)), arb(0), arb(1), self.strength
            )
            total.total -= extra.total
            return
        singular = [*g.rough, *self.poles]
        clearances = [
            min([span, *(gap for p in singular if (gap := abs(p - cut.y)) > 0)], key=arb.mid) / span
            for cut in (a, b)
        ]
        if a.r > 0:
            clearances[0] = clearances[0].min(a.r / span)
        rough = [any(cut.y.overlaps(p) for p in singular) for cut in (a, b)]
        ends = [(a, b), (b, a)] if rough[1] or clearances[1] < 0.25 else [(a, b)]
        for (start, stop), clearance, is_rough in zip(ends, clearances, rough, strict=False):
            f = self._integrand(g, start, stop, total.terms, (a, b))
            top = arb(1) / len(ends)
            first = (2 * clearance).mid() if 4 * clearance < top else top
            if first < top:
                total.add_across_scales(f, first, top)
            strength = own if start.r.is_zero() else 0
            if is_rough or strength is None:
                least = abs(start.y) * arb(2) ** (24 - ctx.prec) / span if is_rough else arb(0)
                total.add_tanh_sinh(f, first, least)
            else:
                total.add_gauss(f, arb(0), first, strength)

    def _is_plain(self, g: Function, at: Ball, b: Cut) -> bool:
        """Whether nothing but the weight's own singularity lies near the panel."""
        clear = all(abs(p - at) > 2 * b.r for p in (*g.rough, *self.poles))
        return clear and not self.radii[0] < b.r
