"""A rectangle. Seen from a point, it is eight right triangles, each with one leg on an edge."""

from dataclasses import dataclass
from itertools import product
from typing import ClassVar, NamedTuple

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.effort import Effort
from fverify.domain.maps import ALONG, FIRST_ANGLE, Fan, Ray, Sector, Share, Vector
from fverify.expression.symbols import Atan2, Expr, Maximum, Minimum

_ACROSS = Share(FIRST_ANGLE)


class _Triangle(NamedTuple):
    """It has one leg along `axis` to the edge on `side`, and one along that edge `towards` a corner."""

    axis: int
    side: int
    towards: int

    def vector(self, ahead: Expr, aside: Expr) -> Vector:
        parts = (self.side * ahead, self.towards * aside)
        return parts[::-1] if self.axis else parts


_TRIANGLES = [_Triangle(*own) for own in product((0, 1), (-1, 1), (-1, 1))]


@dataclass(frozen=True)
class Rectangle(Domain):
    sides: ClassVar[tuple[str, ...]] = ("left", "right", "bottom", "top")
    side_word: ClassVar[str] = "an edge of constant {}"
    effort: ClassVar[Effort] = Effort(elements=(4, 8, 16, 32))

    def _legs(self, triangle: _Triangle) -> tuple[Expr, Expr]:
        ahead = self.space[triangle.axis].margin(triangle.side)
        return ahead, self.space[1 - triangle.axis].margin(triangle.towards)

    def _fan(self, triangle: _Triangle) -> Fan:
        ahead, leg = self._legs(triangle)
        aside = leg * _ACROSS.near
        length = sp.sqrt(ahead**2 + aside**2)
        other = self.space[1 - triangle.axis]
        left = leg * (ALONG.far + ALONG.near * _ACROSS.far)
        behind = other.margin(-triangle.towards)
        moved = {
            **self.ray(self.places[triangle.axis], triangle.side).moved,
            other.symbol: other.end(triangle.towards) - triangle.towards * left,
            leg: left,
            behind: behind + aside * ALONG.near,
        }
        direction = triangle.vector(ahead / length, aside / length)
        ray = Ray(length, dict(zip(self.places, direction, strict=True)), moved)
        return Fan((ray,), ahead * leg / length**2, (_ACROSS,))

    def fans(self) -> list[Fan]:
        return [self._fan(triangle) for triangle in _TRIANGLES]

    def _opening(self, triangle: _Triangle, horizon: Expr) -> Expr:
        """The angle from the first leg within which the edge is nearer than the horizon."""
        ahead, leg = self._legs(triangle)
        chord = sp.sqrt(Maximum(horizon - ahead, 0) * (horizon + ahead))
        return Atan2(Minimum(leg, chord), ahead)

    def _cut(self, triangle: _Triangle, horizon: Expr) -> Sector:
        ahead = self._legs(triangle)[0]
        opening = self._opening(triangle, horizon)
        angle = opening * _ACROSS.near
        direction = triangle.vector(sp.cos(angle), sp.sin(angle))
        return Sector(direction, opening, (_ACROSS,), ahead / sp.cos(angle), opening)

    def _whole(self, side: int, towards: int, horizon: Expr) -> Sector:
        """The bonds of one quadrant that reach the horizon. There are none if its corner is nearer."""
        first = _Triangle(0, side, towards)
        start = self._opening(first, horizon)
        opening = sp.pi / 2 - self._opening(_Triangle(1, towards, side), horizon) - start
        share = Share(FIRST_ANGLE, "smooth")
        angle = start + opening * share.near
        ahead, leg = self._legs(first)
        direction = first.vector(sp.cos(angle), sp.sin(angle))
        return Sector(direction, opening, (share,), horizon, ahead**2 + leg**2 - horizon**2)

    def sectors(self, horizon: Expr) -> list[Sector]:
        whole = [
            self._whole(side, towards, horizon) for side, towards in product((-1, 1), repeat=2)
        ]
        return [*(self._cut(triangle, horizon) for triangle in _TRIANGLES), *whole]
