"""What every domain has: coordinates, margins and points."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from fverify.domain.effort import Effort
from fverify.domain.maps import ALONG, Fan, Ray, Sector
from fverify.domain.span import Span
from fverify.errors import InputError, naming
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array, smooth_function
from fverify.expression.intervals import Box
from fverify.expression.lists import split_top_level
from fverify.expression.numbers import MOST_POINTS, shown
from fverify.expression.parser import expression
from fverify.expression.symbols import Call, Expr
from fverify.lazy import lazy

_ROUND_OFF = 1e-15
_SEVEN_DIGITS = 5e-7
_SINGLE = 2.0**-23
_STRIDES = (2**0.5, 3**0.5, 5**0.5, 7**0.5)
"""Multiples of these, less their whole parts, fill a cube evenly and never fall on a grid."""


@dataclass(frozen=True)
class Domain:
    """The box of the spans of `space`, which may be none, and perhaps a span of `time`."""

    space: tuple[Span, ...]
    time: Span | None = None

    sides: ClassVar[tuple[str, ...]] = ()
    """Those on which Dirichlet conditions can be given: two for each axis of a box."""
    side_word: ClassVar[str] = "a side of constant {}"
    effort: ClassVar[Effort] = Effort(elements=(8, 16, 32, 64))

    @property
    def spans(self) -> tuple[Span, ...]:
        return (*self.space, self.time) if self.time else self.space

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return tuple(span.symbol for span in self.spans)

    @property
    def places(self) -> tuple[Expr, ...]:
        """The coordinates of space."""
        return tuple(span.symbol for span in self.space)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(span.name for span in self.spans)

    @property
    def dimension(self) -> int:
        return len(self.space)

    @property
    def width(self) -> Expr:
        """The shortest side of space."""
        return min((span.length for span in self.space), key=to_float)

    @property
    def coordinates(self) -> dict[str, Expr]:
        """The symbol of each, by name."""
        return dict(zip(self.names, self.symbols, strict=True))

    def letters(self, derivative: Sequence[int]) -> str:
        """A derivative in space, as in ``xxy``."""
        return "".join(span.name * n for span, n in zip(self.space, derivative, strict=True))

    @property
    def lengths(self) -> tuple[Expr, ...]:
        return tuple(span.length for span in self.space)

    @property
    def corner(self) -> tuple[float, ...]:
        """The lower end of each axis of space."""
        return tuple(span.ends[0] for span in self.space)

    @property
    def shift(self) -> dict[Expr, Expr]:
        """Each coordinate of space that does not start at 0, in its distance from the lower end."""
        return {span.symbol: span.symbol + span.low for span in self.space if span.low != 0}

    @property
    def from_origin(self) -> "Domain":
        """The same with its lower corner in space at the origin."""
        return replace(self, space=tuple(Span(s.symbol, sp.S.Zero, s.length) for s in self.space))

    @property
    def without_time(self) -> "Domain":
        return replace(self, time=None)

    @property
    def centre(self) -> tuple[Expr, ...]:
        return tuple((span.low + span.high) / 2 for span in self.spans)

    @property
    def offsets(self) -> list[Expr]:
        """Each coordinate of space, less the centre's."""
        return [place - middle for place, middle in zip(self.places, self.centre, strict=False)]

    def distances(self, at: Sequence[Array]) -> tuple[Array, ...]:
        """Points of space, measured from the lower corner."""
        return tuple(along - low for along, low in zip(at, self.corner, strict=False))

    def mesh_from_corner(self, lines: Sequence[Array]) -> tuple[Array, ...]:
        """The `distances` of a whole mesh, without the round-off that moving it would leave."""
        if not self.shift:
            return tuple(lines[: self.dimension])
        moved = []
        for span, line in zip(self.space, self.distances(lines), strict=True):
            even = np.linspace(0, to_float(span.length), len(line))
            is_even = np.abs(line - even).max() <= _ROUND_OFF * np.abs(span.ends).max()
            moved.append(even if is_even else np.hstack([0, line[1:-1], even[-1]]))
        return tuple(moved)

    def positions(self, distances: Sequence[Array]) -> tuple[Array, ...]:
        """The inverse of `distances`."""
        return tuple(along + low for along, low in zip(distances, self.corner, strict=True))

    def span(self, symbol: Expr) -> Span:
        return self.spans[self.symbols.index(symbol)]

    def with_span(self, span: Span) -> "Domain":
        """The same with another range of one coordinate."""
        if self.time and span.symbol == self.time.symbol:
            return replace(self, time=span)
        return replace(
            self, space=tuple(span if s.symbol == span.symbol else s for s in self.space)
        )

    @lazy
    def margins(self) -> dict[Expr, Expr]:
        """Each margin, and what it stands for. A point is inside if none is negative."""
        return {symbol: value for span in self.spans for symbol, value in span.margins.items()}

    @lazy
    def margin_sizes(self) -> dict[Expr, Expr]:
        """The largest value of each margin."""
        return {margin: span.length for span in self.spans for margin in span.margins}

    @lazy
    def slacks(self) -> dict[Expr, float]:
        """By how much single precision, or seven digits, may put a point of the boundary beyond each margin."""
        return {
            span.margin(side): _SEVEN_DIGITS * abs(end) + _SINGLE * to_float(span.length)
            for span in self.spans
            for side, end in zip((-1, 1), span.ends, strict=True)
        }

    def holds(self, points: Sequence[Array | float]) -> Array:
        """Whether each point lies inside, but for its digits."""
        rooms = [
            smooth_function(value, *self.symbols)(*points) + self.slacks[margin]
            for margin, value in self.margins.items()
        ]
        return np.min(np.broadcast_arrays(1.0, *rooms), axis=0) > 0

    @lazy
    def _shares(self) -> dict[Expr, Callable[..., Array]]:
        return {
            margin: smooth_function(value / self.margin_sizes[margin], *self.symbols)
            for margin, value in self.margins.items()
        }

    def share_of(self, margin: Expr, points: Sequence[Array | float]) -> Array:
        """A margin of each point, over its size."""
        return self._shares[margin](*points)

    def clearance(self, points: Sequence[Array | float]) -> Array:
        """The least margin of each point, as a share of its size. It is negative outside."""
        shares = [self.share_of(margin, points) for margin in self.margins]
        return np.min(np.broadcast_arrays(*shares), axis=0)

    def clearance_from_start(self, points: Sequence[Array | float]) -> Array:
        """The same without the end of time, which bounds no operator."""
        end = self.time and self.time.margin(1)
        shares = [self.share_of(margin, points) for margin in self.margins if margin != end]
        return np.min(np.broadcast_arrays(*shares), axis=0)

    def from_cube(self, shares: Array) -> list[Array]:
        """The points of the box round the domain at these shares of each span."""
        return [
            low + (high - low) * own
            for (low, high), own in zip((span.ends for span in self.spans), shares, strict=True)
        ]

    def scattered(self, count: int) -> list[Array]:
        """Points that fill the domain evenly, and have no symmetry."""
        steps = np.arange(1, 4 * count + 8)
        points = self.from_cube(np.outer(_STRIDES[: len(self.spans)], steps) % 1)
        kept = np.flatnonzero(self.clearance(points) > 0)[:count]
        return [own[kept] for own in points]

    @lazy
    def probe(self) -> dict[Expr, float]:
        """The coordinates and margins of one ordinary point."""
        place = {s: float(own[0]) for s, own in zip(self.symbols, self.scattered(1), strict=True)}
        exact = {symbol: sp.Rational(value) for symbol, value in place.items()}
        return place | {m: to_float(value.xreplace(exact)) for m, value in self.margins.items()}

    def bounds(self, collar: float = 0.0) -> dict[Expr, tuple[float, float]]:
        """The least and greatest value of each coordinate, with a `collar` round its space."""
        wider = {s.symbol: (s.ends[0] - collar, s.ends[1] + collar) for s in self.space}
        return {span.symbol: wider.get(span.symbol, span.ends) for span in self.spans}

    def box(self, collar: float = 0.0) -> Box:
        """Of the coordinates and the margins."""
        margins = {margin: (0.0, to_float(size)) for margin, size in self.margin_sizes.items()}
        return Box(self.bounds(collar) | margins)

    def near_boundary(self, clearance: float) -> list[Array]:
        """Points with this clearance: one by each side, and two in corners."""
        count = len(self.spans)
        shares = np.tile(np.array(_STRIDES[:count])[:, None] % 0.5 + 0.2, 2 * count + 2)
        for axis in range(count):
            shares[axis, 2 * axis : 2 * axis + 2] = clearance, 1 - clearance
        shares[:, -2:] = clearance, 1 - clearance
        return self.from_cube(shares)

    def through_middle(self, symbol: Expr) -> tuple[Expr, Expr]:
        """The ends of a stretch of one coordinate that lies inside while the others are near their middles."""
        span = self.span(symbol)
        return span.low, span.high

    def even_nodes(self, count: int) -> list[Array]:
        """So many equal intervals along each coordinate."""
        return [np.linspace(*span.ends, count + 1) for span in self.spans]

    def grid(self, count: int) -> tuple[Array, ...]:
        """An even grid over the box, with `count` points along each span."""
        return tuple(own.ravel() for own in np.meshgrid(*self.even_nodes(count - 1), indexing="ij"))

    def section(self, count: int) -> tuple[Array, ...]:
        """For plots: an even grid along the first two spans, through the middle of any other."""
        lines = self.even_nodes(count - 1)
        lines[2:] = [np.array([np.mean(span.ends)]) for span in self.spans[2:]]
        return tuple(own.ravel() for own in np.meshgrid(*lines, indexing="ij"))

    @property
    def section_name(self) -> str:
        """What a title adds for its `section`."""
        return "".join(f" at {span.name} = {np.mean(span.ends):g}" for span in self.spans[2:])

    def read_points(self, at: Any, names: Mapping[str, Expr]) -> list[list[Expr]]:
        """Exact coordinates, one list a span. A point is a sequence, or text such as ``"x,t"``."""
        count = len(self.spans)
        items = [at] if isinstance(at, str) else np.asarray(at, dtype=object).ravel()
        groups = [split_top_level(item) if isinstance(item, str) else [item] for item in items]
        flat = [coordinate for group in groups for coordinate in group]
        sizes = {len(group) for group in groups} - {1} | set(np.shape(at)[1:2])
        with naming("at"):
            if len(flat) % count or (count > 1 and sizes - {count}):
                letters = ",".join(self.names).upper()
                raise InputError(f"a point has {count} coordinates: give --at {letters} for each")
            if len(flat) > MOST_POINTS * count:
                raise InputError(f"there are more than {MOST_POINTS} points: give fewer")
            exact = [expression(item, names) for item in flat]
        return [exact[axis::count] for axis in range(count)]

    def require_inside(self, point: Sequence[Expr]) -> None:
        with naming("at"):
            for span, at in zip(self.spans, point, strict=True):
                span.require_inside(at)

    def in_margins(self, expr: Expr) -> Expr:
        """The expression with the margins drawn out of each polynomial that vanishes on the boundary.

        A polynomial that is typed in factors keeps them.
        """
        if not expr.free_symbols & set(self.symbols):
            return expr
        if self._is_polynomial(expr) and not _has_factors(expr):
            return self._drawn_out(expr)

        is_plain = all(power.exp.is_Integer for power in expr.atoms(sp.Pow))
        if isinstance(expr, Call) or (expr.is_Function and is_plain):
            return expr

        parts = [self.in_margins(arg) for arg in expr.args]
        if expr.is_Pow and not expr.exp.is_Integer:
            if self._is_polynomial(expr.base):
                parts[0] = self._drawn_out(expr.base)
            margins, rest = parts[0].as_independent(*self.symbols, as_Add=False)
            known = [f for f in sp.Mul.make_args(margins) if f.free_symbols]
            powers = [base ** (n * expr.exp) for base, n in (f.as_base_exp() for f in known)]
            return sp.Mul(*powers) * (margins / sp.Mul(*known) * rest) ** expr.exp
        return expr.func(*parts)

    def _is_polynomial(self, expr: Expr) -> bool:
        return bool((expr.is_Add or expr.is_Symbol) and expr.is_polynomial(*self.symbols))

    def _drawn_out(self, polynomial: Expr) -> Expr:
        for margin, value in self.margins.items():
            variables = sorted(value.free_symbols, key=str)
            if not polynomial.has(*variables):
                continue
            if len(variables) == 1 and sp.expand(polynomial.subs(variables[0], _root(value))) != 0:
                continue
            quotient, remainder = sp.div(polynomial, value, *variables)
            if remainder == 0 and quotient != 0:
                return margin * self._drawn_out(quotient)
        return polynomial

    def ray(self, symbol: Expr, side: int) -> Ray:
        """Along one coordinate, to its lower end for side −1 and its upper for 1."""
        span = self.span(symbol)
        ahead = span.margin(side)
        behind = span.margin(-side)
        moved = {
            symbol: span.end(side) - side * ahead * ALONG.far,
            ahead: ahead * ALONG.far,
            behind: behind + ahead * ALONG.near,
        }
        return Ray(ahead, {symbol: sp.Integer(side)}, moved)

    def fans(self) -> list[Fan]:
        """Every direction, once."""
        raise InputError(
            "the fractional Laplacian is for a line, a rectangle or a disc: give such a domain"
        )

    def sectors(self, horizon: Expr) -> list[Sector]:
        """Every direction, once, in parts on each of which the reach within the horizon is analytic."""
        raise InputError(
            "bonds that meet the boundary are for lines, rectangles and boxes: give such a domain, or "
            'set model.exterior = "field" for a collar'
        )

    def __str__(self) -> str:
        return ", ".join(
            f"{shown(span.low)} <= {span.name} <= {shown(span.high)}" for span in self.spans
        )


def _has_factors(polynomial: Expr) -> bool:
    """Whether multiplying it out would change it by more than a square, and so could cost digits."""
    for term in sp.Add.make_args(polynomial):
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(term)]
        sums = [power for base, power in powers if base.is_Add and base.free_symbols]
        if sums and sum(power for base, power in powers if base.free_symbols) > 2:
            return True
    return False


def _root(line: Expr) -> Expr:
    (variable,) = line.free_symbols
    return -line.subs(variable, 0) / line.diff(variable)


@contextmanager
def from_the_corner(domain: Domain) -> Iterator[None]:
    """For work in distances from the lower corner. An error that names a place says so."""
    try:
        yield
    except InputError as error:
        if not domain.shift or "x = " not in str(error):
            raise
        raise type(error)(f"{error}. Here x is the distance from the domain's lower end") from None
