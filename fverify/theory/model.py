"""A bar or beam, described exactly."""

from dataclasses import dataclass

from fverify.expression.field import Field
from fverify.theory.kernel import Kernel

HELD = {"clamped": (0, 1), "pinned": (0,), "guided": (1,), "free": (), "fixed": (0,)}
"""The derivatives that each support holds."""


@dataclass(frozen=True)
class Model:
    """`order` is the derivative that is the strain: 1 in a bar, 2 in a beam.

    The fractional formulation `averages_twice`, strain and test function; Eringen's only once.
    """

    kernel: Kernel
    order: int
    stiffness: Field
    supports: tuple[str, str]
    averages_twice: bool = True

    @property
    def held(self) -> list[tuple[int, int]]:
        """The end (0 or 1) and derivative of each essential condition."""
        return [(end, n) for end, support in enumerate(self.supports) for n in HELD[support]]
