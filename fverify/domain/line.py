"""A line."""

from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.effort import Effort, Layered
from fverify.domain.maps import Fan, Sector
from fverify.expression.symbols import Expr, Minimum


@dataclass(frozen=True)
class Line(Domain):
    sides: ClassVar[tuple[str, ...]] = ("left", "right")
    side_word: ClassVar[str] = "an end"
    effort: ClassVar[Effort] = Effort(
        elements=(10, 20, 40, 80, 160),
        digits=7,
        layered=Layered(elements=20, per_layer=5, degree=7),
        compared=81,
        refined=49,
        searched=2001,
        plotted=201,
        kept=401,
        kept_nodes=400,
        trial_elements=12,
        resonance_elements=20,
        mode_elements=400,
        copy_nodes=2001,
        most_loaded=10**7,
    )

    def fans(self) -> list[Fan]:
        return [Fan((self.ray(self.places[0], side),), sp.S.One, ()) for side in (-1, 1)]

    def sectors(self, horizon: Expr) -> list[Sector]:
        (span,) = self.space
        return [
            Sector((sp.Integer(side),), sp.S.One, (), Minimum(span.margin(side), horizon))
            for side in (-1, 1)
        ]
