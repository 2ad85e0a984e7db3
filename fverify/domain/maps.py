"""Maps from the unit interval, square or cube onto the parts of a domain that operators integrate over."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import sympy as sp

from fverify.expression.symbols import Expr

Vector = tuple[Expr, ...]


class Share(NamedTuple):
    """A variable of integration from 0 to 1: `near` is its value, and `far` is 1 less that.

    An integrand may be singular at the ends of an ``open`` share. It is analytic along a ``smooth``
    one, and periodic along a ``turn``.
    """

    number: int
    kind: Literal["open", "smooth", "turn"] = "open"

    @property
    def near(self) -> Expr:
        return sp.Symbol(f"near{self.number}", positive=True)

    @property
    def far(self) -> Expr:
        return sp.Symbol(f"far{self.number}", positive=True)


FIRST_ANGLE = 0
SECOND_ANGLE = 1
RADIAL = 2
ALONG = Share(RADIAL)
"""The share of a ray's length."""
PARAMETER = Share(RADIAL + 1)
"""The share of a parameter's range."""


class Ray(NamedTuple):
    """From a point to the boundary. `moved` gives the coordinates and margins at the share `ALONG`."""

    length: Expr
    direction: Mapping[Expr, Expr]
    moved: Mapping[Expr, Expr]


class Fan(NamedTuple):
    """Rays that turn with the `shares`. `density` is the solid angle per unit of the shares."""

    rays: tuple[Ray, ...]
    density: Expr
    shares: tuple[Share, ...]


class Sector(NamedTuple):
    """The bonds along a `direction` that turns with the `shares`, which leave the domain at `reach`.

    It is empty unless `guard` is positive.
    """

    direction: Vector
    density: Expr
    shares: tuple[Share, ...]
    reach: Expr = sp.oo
    guard: Expr = sp.S.One


def half_sphere(dimension: int) -> Sector:
    """One of each pair of opposite directions."""
    if dimension == 1:
        return Sector((sp.S.One,), sp.S.One, ())

    turn = Share(SECOND_ANGLE, "turn")
    around = sp.cos(sp.pi * turn.near), sp.sin(sp.pi * turn.near)
    if dimension == 2:
        return Sector(around, sp.pi, (turn,))

    height = Share(FIRST_ANGLE, "smooth")
    radius = 2 * sp.sqrt(height.near * height.far)
    direction = (radius * around[0], radius * around[1], height.near - height.far)
    return Sector(direction, 2 * sp.pi, (height, turn))


def sphere_area(dimension: int) -> Expr:
    """Of the unit sphere: 2, 2π or 4π."""
    return 2 * half_sphere(dimension).density
