"""Bars and beams: kernel, stiffness, supports and loads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ffem.errors import InputError, require_positive
from ffem.kernels.base import Kernel
from ffem.loads import Load
from ffem.quadrature import Array, Function, sample


@dataclass(frozen=True)
class Support:
    """The values held at one end. `None` leaves that quantity free."""

    displacement: float | None = None
    slope: float | None = None


@dataclass(frozen=True)
class Rectangle:
    """A rectangular section of a material with Young's modulus `modulus`."""

    modulus: float
    width: float
    height: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_positive(name, value)


@dataclass(frozen=True)
class Problem:
    """What bars and beams share. The length is the mesh's.

    Parameters
    ----------
    stiffness
        EA or EI: a number, a function of x, or a `Rectangle`.
    supports
        The left and right support: names, or `Support` for values other than zero.
    formulation
        ``"fractional"`` averages strain and test function; ``"eringen"`` the strain alone.
    breaks
        Points where the stiffness jumps or has a kink.
    """

    kernel: Kernel
    stiffness: float | Function | Rectangle = 1.0
    supports: tuple[str | Support, str | Support] = ("clamped", "clamped")
    loads: Sequence[Load] = ()
    formulation: Literal["fractional", "eringen"] = "fractional"
    breaks: tuple[float, ...] = ()

    order: ClassVar[int]
    _named: ClassVar[dict[str, Support]]

    def __post_init__(self) -> None:
        if self.formulation not in ("fractional", "eringen"):
            raise InputError(f'formulation is {self.formulation!r}: give "fractional" or "eringen"')
        held = self.constraints
        if len(held) < self.order or all(n == 1 for _, n, _ in held):
            raise InputError(
                f"supports {self.supports} allow a rigid motion: hold an end more firmly"
            )
        if not all(n < self.order and np.isfinite(value) for _, n, value in held):
            raise InputError("supports must hold finite values, and a bar has no slope to hold")

    @property
    def is_symmetric(self) -> bool:
        """Whether the bilinear form is symmetric by construction."""
        return self.formulation == "fractional"

    @property
    def constraints(self) -> list[tuple[int, int, float]]:
        """The end (0 or 1), order of derivative and value of each essential condition."""
        if len(self.supports) != 2:
            raise InputError(f"supports is {self.supports!r}: give a pair, left and right")
        held = []
        for end, given in enumerate(self.supports):
            support = given if isinstance(given, Support) else self._named.get(given)
            if support is None:
                raise InputError(f"support {given!r} is unknown: use {', '.join(self._named)}")
            values = (support.displacement, support.slope)
            held += [(end, n, value) for n, value in enumerate(values) if value is not None]
        return held

    def stiffness_at(self, x: Array) -> Array:
        """EA or EI at points."""
        given = self.stiffness
        if isinstance(given, Rectangle):
            given = (
                given.modulus
                * given.width
                * given.height
                * (given.height**2 / 12) ** (self.order - 1)
            )
        values = sample(given, x)
        if not (np.isfinite(values) & (values > 0)).all():
            raise InputError("stiffness must be positive and finite along the whole length")
        return values


@dataclass(frozen=True)
class Bar(Problem):
    """A bar in tension, with strain u′. Its ends are ``"fixed"`` or ``"free"``."""

    supports: tuple[str | Support, str | Support] = ("fixed", "fixed")
    order = 1
    _named: ClassVar[dict[str, Support]] = {"fixed": Support(0.0), "free": Support()}


@dataclass(frozen=True)
class Beam(Problem):
    """An Euler-Bernoulli beam, with strain w″ and clamped, pinned, guided or free ends."""

    order = 2
    _named: ClassVar[dict[str, Support]] = {
        "clamped": Support(0.0, 0.0),
        "pinned": Support(0.0),
        "guided": Support(slope=0.0),
        "free": Support(),
    }
