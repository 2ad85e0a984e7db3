"""The integral over all bonds, for any force, in polar coordinates."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.maps import ALONG, Vector, half_sphere
from fverify.domain.span import Span
from fverify.errors import InputError
from fverify.exact.integrals.collar import NotLinear, Smoothed, averaged, linear_bonds, offsets
from fverify.exact.integrals.integral import Builder, TooSingular
from fverify.exact.integrals.rules import Weighted
from fverify.exact.integrals.smoothness import one_branch
from fverify.expression.balls import sign_of
from fverify.expression.symbols import Expr, Minimum, Size, r
from fverify.theory.operators import there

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


def _along(
    force: Expr, length: Expr, direction: Sequence[Expr], domain: Domain, *, is_inside: bool = False
) -> Expr:
    """The force of one bond, times the Jacobian of polar coordinates."""
    bond = [length * part for part in direction]
    moved = {place: place + part for place, part in zip(domain.places, bond, strict=True)}
    ends = {}
    for node in force.atoms(there):
        f = node.args[0]
        if is_inside:  # a margin may fall below zero by round-off
            f = domain.in_margins(f)
            for span, part in zip(domain.space, bond, strict=True):
                moved |= {
                    span.margin(side): Size(span.margin(side) - side * part) for side in (-1, 1)
                }
        ends[node] = f.xreplace(moved)
    given = ends | dict(zip(offsets(domain), bond, strict=True)) | {r: length}
    return force.xreplace(given) * length ** (domain.dimension - 1)


def _paired(force: Expr, radius: Expr, builder: Builder, *, is_inside: bool) -> Expr:
    """Over a whole ball. Each bond is taken with its opposite, which gives the principal value."""
    sphere = half_sphere(builder.domain.dimension)
    opposite: Vector = tuple(-part for part in sphere.direction)
    pair = [
        _along(force, radius * ALONG.near, direction, builder.domain, is_inside=is_inside)
        for direction in (sphere.direction, opposite)
    ]
    guard = radius if is_inside else sp.S.One
    return builder.integral(sphere.density * radius * sp.Add(*pair), [*sphere.shares, ALONG], guard)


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
            length = start + (stop - start) * ALONG.near
            integrand = (
                sector.density
                * (stop - start)
                * _along(own, length, sector.direction, domain, is_inside=True)
            )
            guard = Minimum(sector.guard, horizon - nearest)
            if integrand != 0:
                total += builder.named(
                    integrand, [*map(Weighted, sector.shares), Weighted(ALONG)], guard
                )
    return total


def bonds(force: Force, horizon: Expr, exterior: str, builder: Builder) -> Expr:
    """The result may hold `Smoothed`."""
    domain = builder.domain
    if exterior == "field":
        try:
            return linear_bonds(force.inside, horizon, domain)
        except NotLinear:
            pass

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
