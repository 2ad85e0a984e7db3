"""What is to be solved on a line: kernel, energy, supports and loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from ffem.energy import Coefficient, Energy, Measure
from ffem.errors import InputError, require_positive
from ffem.kernels.base import Kernel
from ffem.loads import Load
from ffem.quadrature import Array, Function, sample

Held = Mapping[tuple[int, str, int], float]
"""The value of each essential condition, by its end (0 or 1), field and derivative."""


@dataclass(frozen=True, eq=False)
class Structure:
    """Any energy on a line. The length is the mesh's.

    Parameters
    ----------
    fields
        Their order, if it matters. The main field is ``w``, or else the first.
    breaks
        Points where a coefficient jumps or has a kink.
    definite
        Whether the tangent must be positive definite. Under inertia or prestress it need not be.
    pins
        The value of each support inside, by its place, field and derivative.
    saddle
        Whether the energy is concave in some fields, as an enthalpy is in a potential.

    Examples
    --------
    A string under a uniform load:

    >>> slope = ffem.Measure("w", 1)
    >>> held = {(0, "w", 0): 0.0, (1, "w", 0): 0.0}
    >>> local = ffem.PowerLaw(1.0, horizon=0.1)
    >>> string = ffem.Structure(local, ffem.Energy({(slope, slope): 1.0}), held, [ffem.Distributed(8.0)])
    >>> print(f"{ffem.solve(string, ffem.Mesh.uniform(2)).displacement(0.5):.6f}")
    1.000000
    """

    kernel: Kernel
    energy: Energy
    held: Held
    loads: Sequence[Load] = ()
    breaks: tuple[float, ...] = ()
    fields: tuple[str, ...] = ()
    definite: bool = True
    pins: Mapping[tuple[float, str, int], float] = field(default_factory=dict)
    saddle: bool = False

    def __post_init__(self) -> None:
        orders = self.orders
        for (end, name, n), value in self.held.items():
            if end not in (0, 1) or not 0 <= n < orders.get(name, 0) or not np.isfinite(value):
                raise InputError(
                    f"derivative {n} of {name} cannot be held at end {end}: hold finite values of "
                    "derivatives below the energy's highest, at the ends 0 and 1"
                )

    @property
    def values(self) -> Array:
        """Those that are held, at the ends and then inside."""
        return np.array([*self.held.values(), *self.pins.values()], float)

    @property
    def structure(self) -> "Structure":
        """Itself, as for a `Bar` or `Beam`."""
        return self

    @property
    def orders(self) -> dict[str, int]:
        """The highest derivative of each field."""
        found = self.energy.orders
        return {name: found.get(name, 1) for name in self.fields or found}

    @property
    def main(self) -> str:
        """The field that is meant where none is named."""
        return "w" if "w" in self.orders else next(iter(self.orders))


@dataclass(frozen=True)
class Support:
    """The values held at one end. `None` leaves that quantity free.

    Examples
    --------
    >>> settled = ffem.Support(displacement=0.01)
    >>> beam = ffem.Beam(ffem.PowerLaw(1.0, horizon=0.1), supports=("clamped", settled))
    >>> print(f"{ffem.solve(beam, ffem.Mesh.uniform(2)).displacement(1.0):.6f}")
    0.010000
    """

    displacement: float | None = None
    slope: float | None = None


@dataclass(frozen=True)
class Rectangle:
    """A rectangular section of a material with Young's modulus `modulus`.

    Examples
    --------
    >>> section = ffem.Rectangle(modulus=12.0, width=1.0, height=1.0)  # EI = 1
    >>> beam = ffem.Beam(ffem.PowerLaw(1.0, horizon=0.1), section, loads=[ffem.Distributed(384.0)])
    >>> print(f"{ffem.solve(beam, ffem.Mesh.uniform(2)).displacement(0.5):.6f}")
    1.000000
    """

    modulus: float
    width: float
    height: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_positive(name, value)


@dataclass(frozen=True)
class Problem:
    """What bars and beams share: one measure, times a stiffness. The length is the mesh's.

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

    @property
    def structure(self) -> Structure:
        """The same in general terms."""
        name = "uw"[self.order - 1]
        strain = Measure(name, self.order, averaged=True)
        stiffness: Coefficient = (
            (lambda x, _: self.stiffness_at(x))
            if callable(self.stiffness)
            else float(self.stiffness_at(np.zeros(1))[0])
        )
        energy = Energy({(strain._replace(averaged=self.is_symmetric), strain): stiffness})
        held = {(end, name, n): value for end, n, value in self.constraints}
        return Structure(self.kernel, energy, held, self.loads, self.breaks)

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
    """A bar in tension, with strain u′. Its ends are ``"fixed"`` or ``"free"``.

    Examples
    --------
    >>> local = ffem.PowerLaw(1.0, horizon=0.1)
    >>> bar = ffem.Bar(local, supports=("fixed", "free"), loads=[ffem.PointLoad(1.0, force=3.0)])
    >>> print(f"{ffem.solve(bar, ffem.Mesh.uniform(2)).displacement(1.0):.6f}")
    3.000000
    """

    supports: tuple[str | Support, str | Support] = ("fixed", "fixed")
    order = 1
    _named: ClassVar[dict[str, Support]] = {"fixed": Support(0.0), "free": Support()}


@dataclass(frozen=True)
class Beam(Problem):
    """An Euler-Bernoulli beam, with strain w″ and clamped, pinned, guided or free ends.

    Examples
    --------
    >>> beam = ffem.Beam(ffem.PowerLaw(1.0, horizon=0.1), supports=("clamped", "free"), loads=[ffem.Distributed(8.0)])
    >>> solution = ffem.solve(beam, ffem.Mesh.uniform(4))
    >>> print(f"{solution.displacement(1.0):.6f}")
    1.000000
    """

    order = 2
    _named: ClassVar[dict[str, Support]] = {
        "clamped": Support(0.0, 0.0),
        "pinned": Support(0.0),
        "guided": Support(slope=0.0),
        "free": Support(),
    }
