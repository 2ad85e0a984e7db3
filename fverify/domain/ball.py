"""The ball that is inscribed in a square or a cube."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.maps import ALONG, FIRST_ANGLE, Fan, Ray, Share
from fverify.errors import InputError
from fverify.expression.balls import sign_of, to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Atan2, Expr, Minimum
from fverify.lazy import lazy

_RIM = sp.Symbol("rim", positive=True)
"""The margin of a ball: 1 less the square of the distance from the centre over the radius."""

_CHORD = sp.Rational(4, 5)
"""The share of a diameter along which features are sought. A rim may be singular, which is no feature."""

_BEARINGS = np.array([[0.6, -0.28, -0.8], [0.64, 0.576, -0.48], [0.48, -0.768, 0.36]])
"""Three directions, one a column, that favour no axis."""


@dataclass(frozen=True)
class Ball(Domain):
    @property
    def radius(self) -> Expr:
        return self.width / 2

    @lazy
    def margins(self) -> dict[Expr, Expr]:
        rim = 1 - sum(offset**2 for offset in self.offsets) / self.radius**2
        return {_RIM: rim} | (self.time.margins if self.time else {})

    @lazy
    def margin_sizes(self) -> dict[Expr, Expr]:
        return {_RIM: sp.S.One} | Domain((), self.time).margin_sizes

    @lazy
    def slacks(self) -> dict[Expr, float]:
        of_box = Domain(self.space).slacks.values()
        return {_RIM: sum(of_box) / to_float(self.radius)} | Domain((), self.time).slacks

    def near_boundary(self, clearance: float) -> list[Array]:
        directions = _BEARINGS[: self.dimension]
        directions = directions / np.linalg.norm(directions, axis=0)
        distance = to_float(self.radius) * np.sqrt(1 - clearance)
        places = [
            sum(span.ends) / 2 + distance * own
            for span, own in zip(self.space, directions, strict=True)
        ]
        times = np.array([[clearance, 0.6, 1 - clearance]])
        return places + (Domain((), self.time).from_cube(times) if self.time else [])

    def through_middle(self, symbol: Expr) -> tuple[Expr, Expr]:
        low, high = super().through_middle(symbol)
        if symbol not in self.places:
            return low, high
        reach = self.radius * _CHORD
        return (low + high) / 2 - reach, (low + high) / 2 + reach

    def require_inside(self, point: Sequence[Expr]) -> None:
        super().require_inside(point)
        if sign_of(self.margins[_RIM].xreplace(dict(zip(self.symbols, point, strict=True)))) < 0:
            raise InputError("at: the point is outside the ball: give one within it")

    def ray(self, symbol: Expr, side: int) -> Ray:
        if symbol in self.places:
            raise InputError(
                f"a one-sided operator along {symbol} needs a box: remove shape from model.domain"
            )
        return super().ray(symbol, side)

    def _chord(self, angle: Expr, ahead: Expr, behind: Expr) -> Ray:
        direction = dict(zip(self.places, (sp.cos(angle), sp.sin(angle)), strict=True))
        moved = {place: place + ahead * ALONG.near * own for place, own in direction.items()}
        moved[_RIM] = ahead * ALONG.far * (behind + ahead * ALONG.near) / self.radius**2
        return Ray(ahead, direction, moved)

    def fans(self) -> list[Fan]:
        """Chords turn from one tangent to the other, so that all that is sharp lies at the ends."""
        if self.dimension != 2:
            return super().fans()

        share = Share(FIRST_ANGLE)
        angle = Atan2(self.offsets[1], self.offsets[0]) + sp.pi * (share.near - sp.S.Half)
        distance = sp.sqrt(sum(offset**2 for offset in self.offsets)) / self.radius
        outwards = distance * sp.sin(sp.pi * Minimum(share.near, share.far))
        longer = self.radius * (sp.sqrt(outwards**2 + _RIM) + outwards)
        shorter = self.radius**2 * _RIM / longer
        rays = self._chord(angle, shorter, longer), self._chord(angle + sp.pi, longer, shorter)
        return [Fan(rays, sp.pi, (share,))]

    def __str__(self) -> str:
        return f"the ball in {super().__str__()}"
