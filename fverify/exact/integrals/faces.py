"""The bonds that leave a box of three axes: those beyond each face, less those beyond two, plus those beyond three.

One integral serves all faces, one all edges and one all corners. It is written for the distances a, b
and c from the lower sides, in a frame whose axes are arguments, and each side puts in its own.
"""

from collections.abc import Callable, Iterator
from itertools import combinations, product
from typing import NamedTuple

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.maps import ALONG, FIRST_ANGLE, SECOND_ANGLE, Share, Vector
from fverify.exact.integrals.integral import Builder
from fverify.exact.integrals.rules import Weighted
from fverify.expression.symbols import Atan2, Expr

_FRAME = sp.Matrix(3, 3, sp.symbols("frame:3:3", real=True))
"""Its rows are the outward normals of the sides, and then any other axes."""
_POLAR = Share(FIRST_ANGLE)
_GRADED = sp.sinh(3 * ALONG.near) / sp.sinh(3)
"""A share of the way to the horizon. Its points crowd at the sides, beside which the kernel is singular."""
_GRADING = _GRADED.diff(ALONG.near)


class _Region(NamedTuple):
    """Bonds of a `length` and a `direction` in the frame. `density` is length times solid angle for each share."""

    length: Expr
    direction: Vector
    density: Expr
    around: Share


def _cap(a: Expr, horizon: Expr) -> _Region:
    around = Share(SECOND_ANGLE, "turn")
    beyond = (horizon - a) * _GRADED
    length = a + beyond
    drop = beyond / length * _POLAR.near
    sine = sp.sqrt(drop * (2 - drop))
    angle = 2 * sp.pi * around.near
    direction = (1 - drop, sine * sp.cos(angle), sine * sp.sin(angle))
    return _Region(length, direction, 2 * sp.pi * (horizon - a) * beyond / length, around)


def _wedge(a: Expr, b: Expr, c: Expr | None, horizon: Expr) -> _Region:
    """Beyond two sides, and beyond a third unless `c` is `None`.

    The variable g, with r² = a² + b² + c² + g², keeps the limits of both angles analytic.
    """
    around = Share(SECOND_ANGLE)
    span = sp.sqrt(horizon**2 - a**2 - b**2 - (c or 0) ** 2)
    g = span * _GRADED
    slant = g if c is None else sp.sqrt(c**2 + g**2)
    opening = sp.pi if c is None else Atan2(g, c)
    across = slant * sp.sin(opening * _POLAR.near)
    length = sp.sqrt(a**2 + b**2 + slant**2)
    radius = sp.sqrt(a**2 + b**2 + across**2)
    first = Atan2(b, sp.sqrt(a**2 + across**2))
    turn = Atan2(sp.sqrt(b**2 + across**2), a) - first
    angle = first + turn * around.near
    bond = radius * sp.cos(angle), radius * sp.sin(angle), slant * sp.cos(opening * _POLAR.near)
    density = span * g * across * opening * turn / length**2
    return _Region(length, tuple(part / length for part in bond), density, around)


def _sides(domain: Domain, count: int) -> Iterator[dict[Expr, Expr]]:
    """For each choice of so many sides that meet, the distances and the frame."""
    for axes, signs in product(combinations(range(3), count), product((-1, 1), repeat=count)):
        order = [*axes, *(axis for axis in range(3) if axis not in axes)]
        normals = sp.diag(*signs, *[1] * (3 - count)) * sp.eye(3)[order, :]
        sides = zip(domain.space, axes, signs, strict=False)
        distances = {span.margin(-1): domain.space[axis].margin(sign) for span, axis, sign in sides}
        yield distances | dict(zip(_FRAME, normals, strict=True))


def beyond_the_faces(
    force: Callable[[Expr, Vector], Expr], horizon: Expr, builder: Builder, *, may_hide: bool
) -> Expr:
    """The integral of what a bond of some length and direction carries, with r² in it. It `may_hide` a thin feature."""
    domain = builder.domain
    a, b, c = (span.margin(-1) for span in domain.space)
    regions = [_cap(a, horizon), _wedge(a, b, None, horizon), _wedge(a, b, c, horizon)]
    total = sp.S.Zero
    for count, region in enumerate(regions, 1):
        direction = tuple(sp.Matrix([region.direction]) * _FRAME)
        integrand = _GRADING * region.density * force(region.length, direction)
        guard = horizon**2 - sum(own**2 for own in (a, b, c)[:count])
        axes = [Weighted(ALONG), Weighted(_POLAR), Weighted(region.around)]
        sides = list(_sides(domain, count))
        frame = tuple((cosine, tuple(float(side[cosine]) for side in sides)) for cosine in _FRAME)
        integral = builder.named(
            integrand, axes, guard, may_hide=may_hide, in_doubles=True, frame=frame
        )
        total -= (-1) ** count * sp.Add(*map(integral.xreplace, sides))
    return total
