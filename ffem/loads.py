"""Loads, as the work that they do on each element's Legendre polynomials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre as npl

from ffem.errors import InputError
from ffem.mesh import Mesh
from ffem.quadrature import Array, Function, gauss, legendre, sample


@dataclass(frozen=True)
class Work:
    """Work done on each polynomial of the displacement and of the strain, one row an element."""

    on_displacement: Array
    on_strain: Array


class Load(Protocol):
    """Anything that does work. Loads act along positive displacement."""

    def add_to(self, work: Work, mesh: Mesh) -> None:
        """Add this load's work."""


@dataclass(frozen=True)
class Distributed:
    """A force per length: a number or a function of x, with any kinks or jumps in `breaks`."""

    intensity: float | Function
    breaks: Sequence[float] = ()

    def add_to(self, work: Work, mesh: Mesh) -> None:
        target = work.on_displacement
        target += _integrate(self.intensity, mesh, target.shape[1], self.breaks)


@dataclass(frozen=True)
class PointLoad:
    """A force, and on a beam a moment that works on the slope, at any point."""

    at: float
    force: float = 0.0
    moment: float = 0.0

    def add_to(self, work: Work, mesh: Mesh) -> None:
        (element,), (t,) = mesh.locate(self.at)
        identity = np.eye(work.on_displacement.shape[1])
        if self.moment and len(identity) - work.on_strain.shape[1] == 1:
            raise InputError("a bar cannot carry a moment: give a force, or use a beam")
        slopes = npl.legval(2 * t - 1, npl.legder(identity, scl=2 / mesh.sizes[element]))
        work.on_displacement[element] += (
            self.force * npl.legval(2 * t - 1, identity) + self.moment * slopes
        )


@dataclass(frozen=True)
class WeakLoad:
    """The load ``∫ flux · φ′`` on a bar, or ``∫ flux · φ″`` on a beam, for test functions φ."""

    flux: Function
    breaks: Sequence[float] = ()

    def add_to(self, work: Work, mesh: Mesh) -> None:
        target = work.on_strain
        target += _integrate(self.flux, mesh, target.shape[1], self.breaks)


@dataclass(frozen=True)
class IntegratedLoad:
    """A weak load that the caller integrates.

    ``moments(nodes, count)`` returns ``∫ flux · Pⱼ`` for the first `count` Legendre polynomials of
    each element, one row an element.
    """

    moments: Callable[[Array, int], Array]

    def add_to(self, work: Work, mesh: Mesh) -> None:
        target = work.on_strain
        target += self.moments(mesh.nodes, target.shape[1])


def _integrate(
    function: Function | float, mesh: Mesh, count: int, breaks: Sequence[float]
) -> Array:
    """``∫ function · Pⱼ`` on each element, halving pieces until two Gauss rules agree."""
    total = np.zeros((len(mesh), count))
    if not callable(function):
        total[:, 0] = function * mesh.sizes
        return total
    cuts = np.union1d(mesh.nodes, [b for b in breaks if 0 < b < mesh.length])
    start, size = cuts[:-1], np.diff(cuts)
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
        coarse, fine = rule(count + 2), rule(count + 5)
        if not np.isfinite(fine + coarse).all():
            raise InputError("the load is not finite along the whole length")
        scale = scale or float(np.abs(fine).max())
        error = np.abs(fine - coarse).max(axis=1)
        tiny = (size < 1e-13 * start + 1e-100 * mesh.length) | (len(start) > 4 * len(mesh) + 10**5)
        done = (error <= 1e-13 * scale) | tiny
        doubt += (error * lengths[element])[tiny].sum()
        np.add.at(total, element[done], fine[done])
        size, element = np.tile(size[~done] / 2, 2), np.tile(element[~done], 2)
        start = np.concatenate([start[~done], start[~done] + size[: len(size) // 2]])
    if doubt > 1e-9 * scale * mesh.length:
        raise InputError("the load is too singular or too rough to integrate: give a milder one")
    return total * mesh.sizes[:, None]
