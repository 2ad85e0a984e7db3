"""The integral over all bonds, for any force, in polar coordinates."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.block import Block
from fverify.domain.maps import ALONG, half_sphere
from fverify.domain.span import Span
from fverify.errors import InputError, naming
from fverify.exact.integrals.collar import (
    NotLinear,
    Smoothed,
    averaged,
    is_mild,
    linear_bonds,
    offsets,
)
from fverify.exact.integrals.faces import beyond_the_faces
from fverify.exact.integrals.integral import Builder, TooSingular
from fverify.exact.integrals.reach import is_singular_on, singular_margins
from fverify.exact.integrals.rules import Weighted
from fverify.exact.integrals.smoothness import one_branch, require_smooth, samples
from fverify.expression.balls import sign_of
from fverify.expression.differences import difference
from fverify.expression.features import POINTS_A_PART, parts_needed, steep_arguments
from fverify.expression.intervals import Box
from fverify.expression.pieces import SWITCHES
from fverify.expression.symbols import Call, Expr, IfPositive, Minimum, Size, r
from fverify.theory.operators import there

_CLEAR = sp.Rational(3, 7)
"""A bond is short below this share of a feature's width, or of the way to a singularity. No node lies there."""

_MOST_PARTS = 2**20

_NOT_INTEGRABLE = (
    "the bonds are not integrable at r = 0, even in opposite pairs: use a profile that "
    "is less singular, such as r^-(d+2s) with s < 1"
)


class Force(NamedTuple):
    """What a bond carries if its far end is `inside` the domain, and if the fields are zero there."""

    inside: Expr
    outside: Expr


def at_far_end(f: Expr, domain: Domain) -> Expr:
    """`there` of a formula. Terms that are linear in the coordinates are moved exactly."""
    moved = {p: p + offset for p, offset in zip(domain.places, offsets(domain), strict=True)}
    total = sp.S.Zero
    rest = sp.S.Zero
    for term in sp.Add.make_args(f):
        varying = term.as_independent(*domain.places, as_Add=False)[1]
        if varying == 1 or varying in moved:
            total += term.xreplace(moved)
        else:
            rest += term
    return total + there(rest)


@lru_cache(maxsize=64)
def _feature_width(f: Expr, domain: Domain) -> Expr | None:
    """Of the thinnest, if there is one."""
    box = Box({symbol: ends for symbol, ends in domain.bounds().items() if f.has(symbol)})
    parts = parts_needed(f, box, partial(is_singular_on, domain), _MOST_PARTS)
    return None if parts == 1 else domain.width / (POINTS_A_PART * (parts or _MOST_PARTS))


@dataclass(frozen=True)
class _Bond:
    """A bond of some `length` and `direction` from a point of the domain. It may be known to end inside."""

    length: Expr
    direction: Sequence[Expr]
    domain: Domain
    is_inside: bool

    @property
    def opposite(self) -> "_Bond":
        return replace(self, direction=[-part for part in self.direction])

    @property
    def _steps(self) -> dict[Expr, Expr]:
        pairs = zip(self.domain.places, self.direction, strict=True)
        return {place: self.length * part for place, part in pairs}

    def force(self, force: Expr, changes: Mapping[Expr, Expr]) -> Expr:
        """Times the Jacobian of polar coordinates, from the change of each `there` node along the bond."""
        given = {node: node.args[0] + change for node, change in changes.items()}
        given |= dict(zip(offsets(self.domain), self._steps.values(), strict=True))
        return force.xreplace(given | {r: self.length}) * self.length ** (self.domain.dimension - 1)

    def subtracted(self, f: Expr) -> Expr:
        moved = {place: place + step for place, step in self._steps.items()}
        if not self.is_inside:
            return f.xreplace(moved) - f
        for span in self.domain.space:  # round-off may take a margin below zero
            step = self._steps[span.symbol]
            moved |= {span.margin(side): Size(span.margin(side) - side * step) for side in (-1, 1)}
        return self.domain.in_margins(f).xreplace(moved) - f

    def _stable(self, f: Expr, exactly: Callable[["_Bond"], Expr], subtracted: Expr) -> Expr:
        """A form with no cancellation, for bonds that are short beside the features and singularities of f."""
        if f.has(Call):
            return subtracted
        margins = singular_margins([f], self.domain) & set(self.domain.without_time.margins)
        distances = sorted(margins, key=str) if self.is_inside else []
        if (width := _feature_width(f, self.domain)) is not None:
            distances.append(width)
        if not distances:
            return exactly(self)
        clear = _CLEAR * Minimum(*distances)
        short = replace(self, length=Minimum(self.length, clear))
        return IfPositive(clear - self.length, exactly(short), subtracted)

    def change(self, f: Expr) -> Expr:
        """The value at the far end less that at the near end."""
        return self._stable(f, lambda bond: difference(f, bond._steps), self.subtracted(f))

    def second_change(self, f: Expr) -> Expr:
        """The sum of the changes along it and along its opposite."""

        def exactly(bond: _Bond) -> Expr:
            return -difference(difference(f, bond._steps), bond.opposite._steps)

        return self._stable(f, exactly, self.subtracted(f) + self.opposite.subtracted(f))


def _paired(force: Expr, radius: Expr, builder: Builder, *, is_inside: bool) -> Expr:
    """Over a whole ball. Each bond is taken with its opposite, which gives the principal value.

    In a linear force, the first differences of a pair cancel and leave the second.
    """
    sphere = half_sphere(builder.domain.dimension)
    bond = _Bond(radius * ALONG.near, sphere.direction, builder.domain, is_inside)
    nodes = sorted(force.atoms(there), key=sp.default_sort_key)
    first, second = ({node: sp.Dummy() for node in nodes} for _ in range(2))
    pair = bond.force(force, first)
    pair += bond.opposite.force(force, {node: second[node] - first[node] for node in nodes})

    changes = {second[node]: bond.second_change(node.args[0]) for node in nodes}
    for node in nodes:
        slope = pair.diff(first[node])
        cancels = not slope.has(*first.values(), *second.values()) and sp.expand(slope) == 0
        changes[first[node]] = sp.S.Zero if cancels else bond.change(node.args[0])
    integrand = sphere.density * radius * pair.xreplace(changes)
    return builder.integral(integrand, [*sphere.shares, ALONG], radius if is_inside else sp.S.One)


def _bounded(force: Force, horizon: Expr, exterior: str, builder: Builder) -> Expr:
    """The largest ball that lies inside, and then each sector from there to the boundary and beyond."""
    domain = builder.domain
    sectors = domain.sectors(horizon)
    nearest = Minimum(horizon, *(margin for span in domain.space for margin in span.margins))
    total = _paired(force.inside, nearest, builder, is_inside=True)
    for sector in sectors:
        stretches = [(force.inside, nearest, sector.reach)]
        if exterior == "zero":
            stretches.append((force.outside, sector.reach, horizon))
        for own, start, stop in stretches:
            bond = _Bond(
                start + (stop - start) * ALONG.near, sector.direction, domain, is_inside=True
            )
            changes = {node: bond.change(node.args[0]) for node in own.atoms(there)}
            integrand = sector.density * (stop - start) * bond.force(own, changes)
            guard = Minimum(sector.guard, horizon - nearest)
            if integrand != 0:
                total += builder.named(
                    integrand, [*map(Weighted, sector.shares), Weighted(ALONG)], guard
                )
    return total


def _in_block(force: Force, horizon: Expr, builder: Builder) -> Expr:
    """The whole ball, with the bonds that leave the box taken back. The fields' formulas must hold there."""
    domain = builder.domain
    for node in force.inside.atoms(there):
        with naming("a box with free faces needs the fields' formulas a horizon beyond it"):
            require_smooth(node.args[0], domain.symbols, samples(domain, horizon))
    lacking = force.inside - force.outside

    def along(length: Expr, direction: Sequence[Expr]) -> Expr:
        bond = _Bond(length, direction, domain, is_inside=False)
        changes = {node: bond.subtracted(node.args[0]) for node in lacking.atoms(there)}
        return bond.force(one_branch(lacking, horizon), changes)

    in_ball = bonds(force, horizon, "field", builder, nests=False)
    is_steep = any(argument.has(r) for argument in steep_arguments(lacking))
    widths = [_feature_width(node.args[0], domain) for node in lacking.atoms(there)]
    may_hide = is_steep or any(widths)
    return in_ball - beyond_the_faces(along, horizon, builder, may_hide=may_hide)


def bonds(force: Force, horizon: Expr, exterior: str, builder: Builder, *, nests: bool) -> Expr:
    """The result may hold `Smoothed`. A thin feature is better integrated as it is, where that can be done."""
    domain = builder.domain
    if exterior != "field" and isinstance(domain, Block):
        return _in_block(force, horizon, builder)
    if exterior == "field":
        with suppress(NotLinear):
            series = linear_bonds(force.inside, horizon, domain)
            if nests or force.inside.has(*SWITCHES) or is_mild(series, domain):
                return series

    def prepared(own: Expr) -> Expr:
        inner = own.xreplace({node: averaged(node, builder) for node in own.atoms(Smoothed)})
        return one_branch(inner, horizon)

    force = Force(*map(prepared, force))
    try:
        if exterior == "field":
            return _paired(force.inside, horizon, builder, is_inside=False)
        return _bounded(force, horizon, exterior, builder)
    except TooSingular:
        raise InputError(_NOT_INTEGRABLE) from None


def _at_distance(force: Expr, length: Expr, side: int, span: Span, cell: Domain) -> Expr:
    """The force of a bond on a line, whose far end lies in the span."""
    far_end = span.symbol + side * length
    moved = {span.symbol: far_end}
    moved |= {span.margin(end): Size(span.end(end) - far_end) for end in (-1, 1)}
    piece = cell.with_span(span)
    ends = {node: piece.in_margins(node.args[0]).xreplace(moved) for node in force.atoms(there)}
    return force.xreplace(ends | {offsets(cell)[0]: side * length, r: length})


def bonds_across_kinks(forces: Mapping[Span, Expr], horizon: Expr, builder: Builder) -> Expr:
    """On a line, from the force for each span in which a bond may end. The builder's cell is one of them."""
    cell = builder.domain
    (here,) = cell.space
    nearest = Minimum(horizon, *here.margins)
    try:
        total = _paired(one_branch(forces[here], horizon), nearest, builder, is_inside=True)
    except TooSingular:
        raise InputError(_NOT_INTEGRABLE) from None
    for (span, force), side in product(forces.items(), (-1, 1)):
        start, stop = (side * (span.end(end) - here.end(side)) for end in (-side, side))
        if sign_of(stop) < 0 or sign_of(start - horizon) >= 0 or (span != here and stop == 0):
            continue
        start = nearest if span == here else start + here.margin(side)
        width = Minimum(stop + here.margin(side), horizon) - start
        length = start + width * ALONG.near
        integrand = width * _at_distance(one_branch(force, horizon), length, side, span, cell)
        if integrand != 0:
            total += builder.named(integrand, [Weighted(ALONG)], width)
    return total
