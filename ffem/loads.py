"""Loads, as the work that they do on each element's Legendre polynomials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ffem.errors import InputError
from ffem.mesh import Mesh
from ffem.quadrature import Array, Function, gauss, legendre, sample


@dataclass(frozen=True)
class Work:
    """Work done on each polynomial of a field and of its derivatives, one row an element."""

    on: Sequence[Array]

    @property
    def on_displacement(self) -> Array:
        return self.on[0]

    @property
    def on_strain(self) -> Array:
        return self.on[-1]

    def target(self, derivative: int | None) -> Array:
        """The work on a derivative, by default the highest."""
        if derivative not in (None, *range(len(self.on))):
            raise InputError(
                f"a load works on derivative {derivative}: give 0 to {len(self.on) - 1}"
            )
        return self.on[-1 if derivative is None else derivative]


class Load(Protocol):
    """Anything that does work, along positive displacement: on its `field`, or else the main one."""

    def add_to(self, work: Work, mesh: Mesh) -> None:
        """Add this load's work."""


@dataclass(frozen=True)
class Distributed:
    """A force per length: a number or a function of x, with any kinks or jumps in `breaks`.

    Examples
    --------
    >>> local = ffem.PowerLaw(1.0, horizon=0.1)
    >>> beam = ffem.Beam(local, supports=("clamped", "free"), loads=[ffem.Distributed(lambda x: 30 * x)])
    >>> solution = ffem.solve(beam, ffem.Mesh.uniform(4))
    >>> print(f"{solution.reactions[0].force:.6f}")
    -15.000000
    """

    intensity: float | Function
    breaks: Sequence[float] = ()
    field: str | None = None

    def add_to(self, work: Work, mesh: Mesh) -> None:
        target = work.on_displacement
        target += _integrate(self.intensity, mesh, target.shape[1], self.breaks)


@dataclass(frozen=True)
class PointLoad:
    """A force, and on a beam a moment that works on the slope, at any point.

    Examples
    --------
    >>> local = ffem.PowerLaw(1.0, horizon=0.1)
    >>> beam = ffem.Beam(local, supports=("clamped", "free"), loads=[ffem.PointLoad(1.0, force=3.0)])
    >>> solution = ffem.solve(beam, ffem.Mesh.uniform(4))
    >>> print(f"{solution.displacement(1.0):.6f}")
    1.000000
    """

    at: float
    force: float = 0.0
    moment: float = 0.0
    field: str | None = None

    def add_to(self, work: Work, mesh: Mesh) -> None:
        (element,), (t,) = mesh.locate(self.at)
        if self.moment and len(work.on) == 2:
            raise InputError("a bar cannot carry a moment: give a force, or use a beam")
        for target, size in zip(work.on, (self.force, self.moment), strict=False):
            target[element] += size * legendre(t, target.shape[1])[0]


@dataclass(frozen=True)
class WeakLoad:
    """The load ``∫ flux · φ⁽ⁿ⁾`` on test functions φ. n is `derivative`, or else the highest.

    Examples
    --------
    >>> local = ffem.PowerLaw(1.0, horizon=0.1)
    >>> bar = ffem.Bar(local, supports=("fixed", "free"), loads=[ffem.WeakLoad(lambda x: 2 * x)])
    >>> print(f"{ffem.solve(bar, ffem.Mesh.uniform(2)).displacement(1.0):.6f}")
    1.000000
    """

    flux: Function
    breaks: Sequence[float] = ()
    field: str | None = None
    derivative: int | None = None

    def add_to(self, work: Work, mesh: Mesh) -> None:
        target = work.target(self.derivative)
        target += _integrate(self.flux, mesh, target.shape[1], self.breaks)


@dataclass(frozen=True)
class IntegratedLoad:
    """A `WeakLoad` that the caller integrates.

    ``moments(nodes, count)`` returns ``∫ flux · Pⱼ`` for the first `count` Legendre polynomials of
    each element, one row an element.

    Examples
    --------
    A flux of 1 pulls a bar with a unit force at its end:

    >>> import numpy as np
    >>> load = ffem.IntegratedLoad(lambda nodes, count: np.diff(nodes)[:, None] * np.eye(1, count))
    >>> bar = ffem.Bar(ffem.PowerLaw(1.0, horizon=0.1), supports=("fixed", "free"), loads=[load])
    >>> print(f"{ffem.solve(bar, ffem.Mesh.uniform(2)).displacement(1.0):.6f}")
    1.000000
    """

    moments: Callable[[Array, int], Array]
    field: str | None = None
    derivative: int | None = None

    def add_to(self, work: Work, mesh: Mesh) -> None:
        target = work.target(self.derivative)
        target += self.moments(mesh.nodes, target.shape[1])


def work_of(loads: Sequence[Load], mesh: Mesh, degree: int, order: int) -> Work:
    """The work of some loads on one field."""
    work = Work([np.zeros((len(mesh), degree + 1 - n)) for n in range(order + 1)])
    for load in loads:
        load.add_to(work, mesh)
    if not all(np.isfinite(part).all() for part in work.on):
        raise InputError("the loads must be finite numbers")
    return work


def _integrate(
    function: Function | float, mesh: Mesh, count: int, breaks: Sequence[float]
) -> Array:
    """``∫ function · Pⱼ`` on each element, halving pieces until two Gauss rules agree."""
    total = np.zeros((len(mesh), count))
    if not callable(function):
        total[:, 0] = function * mesh.sizes
        return total
    cuts = np.union1d(mesh.nodes, [b for b in breaks if 0 < b < mesh.length])
    start = cuts[:-1]
    size = np.diff(cuts)
    element = np.searchsorted(mesh.nodes, start, "right") - 1
    lengths = np.diff(mesh.nodes)
    scale = doubt = 0.0

    def rule(points: int) -> Array:
        t, w = gauss(points)
        steps = size[:, None] * t
        local = ((start - mesh.nodes[element])[:, None] + steps) / lengths[element, None]
        values = sample(function, start[:, None] + steps) * (size / lengths[element])[:, None]
        return np.einsum("ik,ikj->ij", values * w, legendre(local, count))

    while len(start):
        coarse = rule(count + 2)
        fine = rule(count + 5)
        if not np.isfinite(fine + coarse).all():
            raise InputError("the load is not finite along the whole length")
        scale = scale or float(np.abs(fine).max())
        error = np.abs(fine - coarse).max(axis=1)
        tiny = (size < 1e-13 * start + 1e-100 * mesh.length) | (len(start) > 4 * len(mesh) + 10**5)
        done = (error <= 1e-13 * scale) | tiny
        doubt += (error * lengths[element])[tiny].sum()
        np.add.at(total, element[done], fine[done])
        size = np.tile(size[~done] / 2, 2)
        element = np.tile(element[~done], 2)
        start = np.concatenate([start[~done], start[~done] + size[: len(size) // 2]])
    if doubt > 1e-9 * scale * mesh.length:
        raise InputError("the load is too singular or too rough to integrate: give a milder one")
    return total * mesh.sizes[:, None]
