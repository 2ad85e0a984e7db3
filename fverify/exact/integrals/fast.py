"""A formula in integrals, made ready for arrays: in Chebyshev series where those are accurate, and else in sums."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.exact.integrals.averages import LineTerm
from fverify.exact.integrals.chebyshev import Chebyshev, combined, fitted
from fverify.exact.integrals.cubature import ACCURACY
from fverify.exact.integrals.integral import Integral
from fverify.exact.integrals.integrand import Integrand, Shape
from fverify.exact.integrals.rules import Weighted
from fverify.exact.integrals.sums import RAISED, Quadrature
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.features import POINTS_A_PART, denominators, parts_needed
from fverify.expression.intervals import Box
from fverify.expression.round_off import round_off, size_of_terms
from fverify.expression.steps import Steps, operands
from fverify.expression.symbols import Call, Expr, IfPositive, Minimum, Size, call
from fverify.lazy import lazy

_CLEARANCE = 0.03
"""The first rule is tuned to suit points down to this share of the domain from its boundary."""
_NEAREST_PROBE = 8
"""If a guard holds only nearer to it, powers of that share are tried up to this one."""

_INNER_PROBES = 4
_GUARDED_PROBES = 400
"""Among so many points, a few are found at which a guard holds."""

_TABLE_TOLERANCE = 3e-14
_MOST_PARTS = 16
"""A feature that is thinner than this part of a side would need too long a series."""

_ROUND_OFF = 1e-15
"""By this share of its ends, round-off may put a point outside a table."""


_WANTED = sp.Dummy("wanted")


class _Compiled(NamedTuple):
    """An integral by `sums`, wherever `_WANTED` is positive, and by a `table`, wherever the `rooms` are."""

    sums: Expr
    table: Expr | None = None
    rooms: Sequence[Expr] = ()


@dataclass(frozen=True)
class Compiler:
    """Turns the integrals of a formula into what can be called with arrays.

    Tables reach so far beyond the domain's space as the `collar`. Without `tabulates` there are none,
    which is quicker for a few points. No integral is computed where an argument is NaN.
    """

    domain: Domain
    collar: float = 0.0
    tabulates: bool = True

    @lazy
    def _done(self) -> dict[Integral, _Compiled]:
        return {}

    def formula(self, expr: Expr) -> Expr:
        """Tables serve inside their boxes, where their error is small beside the formula's terms."""
        compiled = {node: self._call(node) for node in expr.atoms(Call)}
        fixed = {
            node: own.sums.xreplace({_WANTED: 1})
            for node, own in compiled.items()
            if own.table is None
        }
        tabled = {node: own for node, own in compiled.items() if own.table is not None}
        by_tables = _merged(
            expr.xreplace(fixed | {node: own.table for node, own in tabled.items()})
        )
        if not tabled:
            return by_tables
        allowed = sp.Rational(ACCURACY) * size_of_terms(by_tables)
        rooms = sorted({room for own in tabled.values() for room in own.rooms}, key=str)
        is_inside = IfPositive(Minimum(*rooms), 1, 0)
        serves = is_inside * IfPositive(allowed - round_off(by_tables, _table_error), 1, 0)
        rest = {node: own.sums.xreplace({_WANTED: 1 - serves}) for node, own in tabled.items()}
        return IfPositive(serves, by_tables, expr.xreplace(fixed | rest))

    def _call(self, node: Call) -> _Compiled:
        source = node.source
        if isinstance(source, LineTerm):
            parts = source.in_time()
            return _Compiled(
                sum(timing * call(term.table(), node.args[1]) for timing, term in parts)
            )
        if source not in self._done:
            self._done[source] = self._integral(source)
        given = dict(zip(source.symbols, operands(node), strict=True))
        sums, table, rooms = self._done[source]
        return _Compiled(
            sums.xreplace(given),
            None if table is None else table.xreplace(given),
            [room.xreplace(given) for room in rooms],
        )

    def _arguments(self, integral: Integral, points: Sequence[Array]) -> Array:
        domain = self.domain
        frame = {symbol: np.resize(values, len(points[0])) for symbol, values in integral.frame}
        formulas = [symbol.xreplace(domain.margins) for symbol in integral.symbols]
        symbols = (*domain.symbols, *frame)
        return np.array([Steps(formula, symbols)(*points, *frame.values()) for formula in formulas])

    def _probes(self, integral: Integral) -> Array:
        """Some inner points and some near the boundary, at which the guard holds."""
        many = self._arguments(integral, self.domain.scattered(_GUARDED_PROBES))
        holds = Steps(integral.guard, integral.symbols)
        frames = max((len(values) for _, values in integral.frame), default=1)
        for power in range(1, _NEAREST_PROBE + 1):
            points = self.domain.near_boundary(_CLEARANCE**power)
            near = self._arguments(integral, [np.repeat(own, frames) for own in points])
            if (holds(*near) > 0).any():
                near = near[:, holds(*near) > 0]
                break
        return np.hstack([many[:, holds(*many) > 0][:, :_INNER_PROBES], near])

    def _quadrature(self, integral: Integral) -> Quadrature:
        inner = replace(self, collar=self.collar * 3 / 2) if integral.integrand.has(Call) else self
        shape = Shape(integral, self.domain.probe | {s: values[0] for s, values in integral.frame})
        cosines = {symbol: (-1.0, 1.0) for symbol, _ in integral.frame}
        box = Box({**self.domain.box(self.collar).ends, **cosines})
        integrand = Integrand(shape, inner.formula(integral.integrand), box)
        limits = {
            margin: size
            for margin, size in self.domain.margin_sizes.items()
            if margin in integral.symbols and not shape.is_continuous_in(margin)
        }
        return Quadrature(integrand, self._probes(integral), limits)

    def _sums(self, quadrature: Quadrature, wanted: Expr) -> Expr:
        """The integral where `wanted` is positive, and 0 elsewhere.

        On the boundary it may be infinite. It has a limit there if two tiny margins give the same.
        """
        integral = quadrature.integrand.integral
        limits = quadrature.limits
        known = IfPositive(sp.Add(*map(Size, integral.symbols)) + 1, 1, 0)
        wanted = Minimum(known, *(own for own in (wanted, integral.guard) if own != 1))
        nearer, near = (
            [IfPositive(s, s, limits[s] * share) if s in limits else s for s in integral.symbols]
            for share in RAISED
        )
        value = quadrature.where(wanted, nearer)
        if not limits:
            return value
        inside = Minimum(*limits)
        other = quadrature.where(IfPositive(inside, 0, wanted), near)
        allowed = sp.Rational(ACCURACY) * (Size(value) + sp.Rational(quadrature.usual))
        agrees = allowed - Size(value - other) + sp.Rational(np.finfo(float).tiny)
        return IfPositive(inside, value, IfPositive(agrees, value, sp.nan))

    def _table(self, quadrature: Quadrature, places: Sequence[Expr]) -> Chebyshev | None:
        """`None` if the integral is no smooth function on a box, or has a feature that samples could miss."""
        shape = quadrature.integrand.shape
        integral = shape.integral
        margins = {m: value for m, value in self.domain.margins.items() if m in integral.symbols}
        if integral.guard != 1 or any(len(value.free_symbols) > 1 for value in margins.values()):
            return None
        bounds = {place: self.domain.bounds(self.collar)[place] for place in places}
        plain = margins | {axis.share.far: 1 - axis.share.near for axis in integral.axes}
        singular = {
            base.xreplace(plain)
            for base in denominators(integral.integrand)
            if shape.is_singular(base)
        }
        box = Box(bounds | {axis.share.near: (0.0, 1.0) for axis in integral.axes})
        tested = integral.integrand.xreplace(plain) if integral.may_hide else sp.S.One
        if integral.least_points and all(isinstance(axis, Weighted) for axis in integral.axes):
            # Its rule resolves the features far away, which leave the integral smooth.
            tested = tested.xreplace({axis.share.near: sp.S.Zero for axis in integral.axes})
        parts = parts_needed(tested, box, singular.__contains__, _MOST_PARTS)
        if parts is None:
            return None
        function = Steps(self._sums(quadrature, sp.S.One).xreplace(margins), tuple(places))
        return fitted(function, tuple(bounds.values()), _TABLE_TOLERANCE, POINTS_A_PART * parts)

    def _integral(self, integral: Integral) -> _Compiled:
        quadrature = self._quadrature(integral)
        scale = sp.exp(quadrature.integrand.shift)
        sums = scale * self._sums(quadrature, _WANTED)
        places = [symbol for symbol in integral.symbols if symbol in self.domain.symbols]
        series = self._table(quadrature, places) if self.tabulates else None
        if series is None:
            return _Compiled(sums)
        rooms = []
        for place, ends in zip(places, series.box, strict=True):
            slack = _ROUND_OFF * max(map(abs, ends))
            rooms += [place - sp.Rational(ends[0] - slack), sp.Rational(ends[1] + slack) - place]
        return _Compiled(sums, scale * call(series, 1, *places), rooms)


def _table_error(node: Call) -> Expr:
    return sp.Rational(node.source.error) if isinstance(node.source, Chebyshev) else sp.S.Zero


def _merged(expr: Expr) -> Expr:
    """Multiples of series that are added, as one series."""
    if not expr.has(Call) or isinstance(expr, Call | IfPositive):
        return expr
    node = expr.func(*map(_merged, expr.args))
    if not node.is_Add:
        return node

    others = sp.S.Zero
    alike: dict[Any, list[tuple[float, Chebyshev]]] = defaultdict(list)
    for term in _spread_out(node):
        constant, rest = term.as_independent(*term.free_symbols, as_Add=False)
        tables = [
            f
            for f in sp.Mul.make_args(rest)
            if isinstance(f, Call) and isinstance(f.source, Chebyshev)
        ]
        if len(tables) == 1:
            key = rest / tables[0], operands(tables[0]), tables[0].source.box
            alike[key].append((to_float(constant), tables[0].source))
        else:
            others += term
    return others + sum(key[0] * call(combined(parts), *key[1]) for key, parts in alike.items())


def _spread_out(expr: Expr) -> list[Expr]:
    if expr.is_Add:
        return [term for part in expr.args for term in _spread_out(part)]
    sums = [f for f in sp.Mul.make_args(expr) if f.is_Add and f.has(Call)]
    if len(sums) != 1:
        return [expr]
    return [expr / sums[0] * term for term in _spread_out(sums[0])]
