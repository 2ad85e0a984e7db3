"""The average A and its adjoint, at one working precision."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from flint import arb, arb_series

from fverify.errors import PrecisionError
from fverify.exact.precise.end_series import EndSeries
from fverify.exact.precise.functions import Function, Local, along, derivative_of
from fverify.exact.precise.limits import one_sided_value
from fverify.exact.precise.power_series import PowerSeries
from fverify.exact.precise.side import Side
from fverify.expression.balls import Ball, as_series, ball, compiled, in_order, real_power, taylor
from fverify.expression.field import Field
from fverify.expression.symbols import Expr, x
from fverify.expression.symbols import r as distance
from fverify.theory.kernel import Kernel

_Weight = Callable[[Ball, Ball], Ball]
_Shortcuts = list[PowerSeries | EndSeries]


class Average:
    """A kernel in ball arithmetic. Make it and use it under one `precision`."""

    def __init__(self, kernel: Kernel, goal: int) -> None:
        self.kernel = kernel
        self.goal = goal
        self.length = ball(kernel.length)
        self.share = ball(kernel.share)
        self.radii = {d: [ball(radius) for radius in kernel.radii(d)] for d in (-1, 1)}
        self._cells = [ball(cell) for cell in kernel.cells]
        self._shells = [(ball(s.start), compiled(s.expr, distance)) for s in kernel.shells]
        orders = Field(kernel.alpha, kernel.length).pieces if kernel.alpha is not None else ()
        self._orders = [(ball(p.start), compiled(p.expr, x)) for p in orders]
        self._one = Function(
            [arb(0), 2 * self.length], [lambda _, terms: arb_series([1], prec=terms)]
        )
        self._masses: dict[int, Ball] = {}

    def _order(self, near: Ball) -> Callable[[Ball], Ball]:
        return _last_before(self._orders, near)

    def weight(self, r_near: Ball, x_near: Ball) -> _Weight:
        """The piece of k(r, x) that holds about a distance and a point of averaging."""
        if self._shells:
            profile = _last_before(self._shells, r_near)
            return lambda r, _: profile(r)
        order = self._order(x_near)

        def power_law(r: Ball, at: Ball) -> Ball:
            alpha = order(at)
            return real_power(r, -alpha) * (1 - alpha)

        return power_law

    def side(self, direction: int, shell: Callable[[Ball, Ball], _Weight]) -> Side:
        """One side, with the weight that `shell` picks."""
        return Side(
            direction, self.radii[direction], self._cells, self.kernel.strength, shell, self.goal
        )

    def mass(self, reach: Ball, at: Ball, x_near: Ball) -> Ball:
        """``∫₀^reach k dr``. The reach is a number, or a series that is linear in ε."""
        if not self._shells:
            return real_power(reach, 1 - self._order(x_near)(at))
        top = reach[0] if isinstance(reach, arb_series) else reach
        radii = [start for start, _ in self._shells[1:] if start < top] + [top]
        value = replace(self.side(1, self.weight), radii=radii).integral(self._one, arb(0), 1)[0]
        if not isinstance(reach, arb_series):
            return value
        density = taylor(_last_before(self._shells, top), top, reach.prec)
        return along(density.integral() + value, reach[1], reach.prec)

    def _to_end(self, direction: int, at: Ball) -> Ball:
        return self.length - at if direction > 0 else at

    def factor(self, direction: int, x_near: Ball) -> Callable[[Ball], Ball]:
        """The piece of (1−ξ) c(x) that holds about a point."""
        rest = 1 - self.share
        horizon = self.radii[direction][-1]
        if not self.kernel.normalised:
            return lambda _: rest
        if self._to_end(direction, x_near) < horizon:
            return lambda at: rest / 2 / self.mass(self._to_end(direction, at), at, x_near)
        if self.kernel.order:
            return lambda at: rest / 2 / self.mass(horizon, at, x_near)
        if direction not in self._masses:
            self._masses[direction] = rest / 2 / self.mass(horizon, x_near, x_near)
        return lambda _: self._masses[direction]

    def _is_local_at(self, at: Ball) -> bool:
        return bool(self.kernel.order) and self._order(at)(at).contains(1)

    def of(self, source: Field, order: int) -> Local:
        """The average of a derivative of a field. Only its value is defined at its breaks."""
        shortcuts = {d: self._shortcuts(d, source, order) for d in self.kernel.directions}
        return partial(self._of, derivative_of(source, order), shortcuts)

    def _shortcuts(self, direction: int, source: Field, order: int) -> _Shortcuts:
        """Series that may take the place of quadrature, for a power law of one order."""
        alpha = self.kernel.alpha
        if alpha is None or self.kernel.order:
            return []
        side = self.side(direction, self.weight)
        ends = [(piece, end) for piece in source.pieces for end in (0, 1) if piece.singular[end]]
        return [
            PowerSeries(side, ball(alpha), source, order),
            *(EndSeries(side, alpha, piece, end, order) for piece, end in ends),
        ]

    def _of(self, f: Function, shortcuts: dict[int, _Shortcuts], at: Ball, terms: int) -> Ball:
        if not self.kernel.directions or self._is_local_at(at):
            return _own_value(f, at, terms, self.goal)
        moving = arb_series([at, 1], prec=terms) if terms > 1 else at

        def shell(r_near: Ball, _: Ball) -> _Weight:
            weight = self.weight(r_near, at)
            return lambda r, _: weight(r, moving)

        total = arb_series([], prec=terms)
        own = self.share
        for d in self.kernel.directions:
            if self._to_end(d, at) > 0:
                tried = (series.integral(f, at, terms) for series in shortcuts[d])
                part = next((own for own in tried if own is not None), None)
                if part is None:
                    part = self.side(d, shell).integral(f, at, terms)
                total += part * self.factor(d, at)(moving)
            elif self.kernel.normalised:
                own += (1 - self.share) / 2
        return total if own.is_zero() else total + _own_value(f, at, terms, self.goal) * own

    def adjoint_of(self, g: Function, at: Ball, terms: int) -> Ball:
        """A* g about a point. The breaks of `g` must include those of the factors."""
        if self.kernel.directions and self._is_local_at(at):
            raise PrecisionError(
                "the order is 1 at this point, where the adjoint is only a limit: move the point"
            )
        total = arb_series([], prec=terms)
        for d in self.kernel.directions:  # the side, of the source, on which the point lies

            def shell(r_near: Ball, y_near: Ball, d: int = d) -> _Weight:
                weight = self.weight(r_near, y_near)
                factor = self.factor(d, y_near)
                return lambda r, y: weight(r, y) * factor(y)

            poles = (self.length if d > 0 else arb(0),) if self.kernel.normalised else ()
            side = replace(self.side(d, shell), direction=-d, poles=poles)
            total += side.integral(g, at, terms)
        return (
            total
            if self.share.is_zero()
            else total + _own_value(g, at, terms, self.goal) * self.share
        )

    def source(self, field: Field) -> Function:
        """A field, cut where the adjoint needs it."""
        g = derivative_of(field, 0)
        breaks = [ball(p) for p in adjoint_breaks(self.kernel, field.breaks)]
        return Function(
            breaks, [g.piece((a + b) / 2) for a, b in pairwise(breaks)], g.rough, g.cells
        )


def adjoint_breaks(kernel: Kernel, points: list[Expr]) -> list[Expr]:
    """`points`, with those at which the kernel's factors or order are not analytic."""
    ends = kernel.shifted([0 * kernel.length, kernel.length])
    return in_order([*points, *ends, *(kernel.order.breaks if kernel.order else [])])


def resultant_breaks(
    kernel: Kernel, sources: Sequence[Field], coefficients: Sequence[Field] = ()
) -> list[Expr]:
    """The points at which averages of the `sources`, or the `coefficients`, are not analytic."""
    own = [
        0 * kernel.length,
        kernel.length,
        *(point for source in sources for point in source.breaks),
    ]
    return adjoint_breaks(
        kernel, [*own, *kernel.shifted(own), *(p for c in coefficients for p in c.breaks)]
    )


def flux_breaks(kernel: Kernel, breaks: list[Expr]) -> list[Expr]:
    """The points at which the adjoint of a function with `breaks` is not analytic."""
    return in_order([*breaks, *kernel.shifted(breaks, sign=1)])


def _last_before(
    starts: list[tuple[Ball, Callable[[Ball], Ball]]], at: Ball
) -> Callable[[Ball], Ball]:
    return next((formula for start, formula in starts[:0:-1] if not at < start), starts[0][1])


def _own_value(f: Function, at: Ball, terms: int, goal: int) -> Ball:
    """f at a point: at a break, the mean of the limits from the sides that exist."""
    index = next((i for i, point in enumerate(f.breaks) if at.overlaps(point)), None)
    if index is None or terms > 1:
        return f.piece(at)(at, terms)
    limits = [
        one_sided_value(f, index, d, 0, goal) for d in (-1, 1) if 0 <= index + d < len(f.breaks)
    ]
    return as_series(sum(limits) / len(limits), 1)
