"""The averaged basis on a uniform mesh, where it depends only on the number of elements between."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ffem.average import Side, local_share, sides
from ffem.gram.far import TERMS, far_series, is_far
from ffem.gram.outer import layer_width, piece_rules
from ffem.integrals import radii
from ffem.kernels.base import Kernel
from ffem.mesh import Mesh
from ffem.quadrature import Array, legendre


@dataclass(frozen=True)
class Stencil:
    """A function on element E is ``basis @ Σ_d table[:, :, d] @ strain[:, E + first + d]``.

    The columns of `basis` are values at the outer points, times the root of their weights.
    """

    basis: Array
    table: Array
    first: int

    @property
    def last(self) -> int:
        return self.first + self.table.shape[2] - 1

    def compressed(self, tolerance: float, keep: Array | None = None) -> "Stencil":
        """The same to `tolerance`, in few orthonormal functions, whose span holds those to `keep`."""
        flat = self.table.reshape(len(self.table), -1)
        root = np.transpose(np.linalg.qr(flat.T, mode="r"))
        basis, strengths, _ = np.linalg.svd(self.basis @ root, full_matrices=False)
        least = tolerance * strengths[0]
        if keep is not None:
            basis, strengths, _ = np.linalg.svd(
                np.hstack(
                    [basis * strengths, keep * (strengths[0] / np.linalg.norm(keep, axis=0))]
                ),
                full_matrices=False,
            )
        basis = basis[:, strengths >= least]
        table = (basis.T @ self.basis @ flat).reshape(-1, *self.table.shape[1:])
        return Stencil(basis, table, self.first)

    def spectrum(self, size: int, shift: int = 0) -> Array:
        """The transform of the table, as a circular convolution of `size` elements."""
        wrapped = np.zeros((*self.table.shape[:2], size))
        wrapped[:, :, -(np.arange(self.first, self.last + 1) + shift) % size] = self.table
        return scipy.fft.rfft(wrapped, workers=-1)


def combine(terms: list[tuple[float, Stencil]]) -> Stencil:
    """The sum of stencils, each times a number."""
    first = min(s.first for _, s in terms)
    last = max(s.last for _, s in terms)
    tables = [np.pad(s.table, ((0, 0), (0, 0), (s.first - first, last - s.last))) for _, s in terms]
    return Stencil(np.hstack([c * s.basis for c, s in terms]), np.concatenate(tables), first)


def element_rule(mesh: Mesh, kernel: Kernel, count: int) -> tuple[Array, Array]:
    """The outer rule of every element, split where a horizon passes a node."""
    size = mesh.sizes[0]
    cuts = np.sort(
        [
            0.0,
            *(
                -s.direction * r / size % 1
                for s in sides(mesh, kernel)
                for r in radii(kernel, s.horizon)
            ),
        ]
    )
    noise = 1e-15 * len(mesh)
    cuts = np.append(cuts[np.append(True, np.diff(cuts) > noise) & (cuts < 1 - noise)], 1.0)
    contrast = np.full(len(cuts) - 1, max(1.0, size / layer_width(mesh, kernel)))
    _, t, w = piece_rules(cuts[:-1], cuts[1:], count, contrast)
    return t, w * size


def local_stencil(t: Array, w: Array, count: int) -> Stencil:
    """The strain itself."""
    return Stencil(np.sqrt(w)[:, None] * legendre(t, count), np.eye(count)[:, :, None], 0)


def side_stencil(side: Side, t: Array, w: Array, count: int) -> Stencil:
    """One side's integral, before its factor.

    It is read off the first element looking right, or its mirror image, since nodes near x = 0
    carry the least rounding.
    """
    kernel = side.kernel
    mesh = side.mesh
    probe = _Probe(mesh, kernel, 1, side.horizon)
    source = np.arange(probe.sources(np.zeros(1, int))[1][0])
    far = is_far(probe, 0 * source, source)
    near = source[~far]
    places = np.repeat(t if side.direction > 0 else 1 - t, len(near))
    values = probe.integrals(np.zeros(len(places), int), places, np.tile(near, len(t)), count)
    table = np.zeros((TERMS + len(near) * count, count, len(source)))
    table[:TERMS, :, far] = far_series(probe, 0 * source[far], source[far], count).transpose(
        1, 2, 0
    )
    for k, offset in enumerate(near):
        table[TERMS + k * count : TERMS + (k + 1) * count, :, offset] = np.eye(count)
    table *= side.parity(count)[:, None]
    basis = np.hstack([legendre(t, TERMS) * side.parity(TERMS), values.reshape(len(t), -1)])
    first = 0 if side.direction > 0 else 1 - len(source)
    return Stencil(np.sqrt(w)[:, None] * basis, table[:, :, :: side.direction], first)


@dataclass(frozen=True)
class _Probe(Side):
    """A side with a horizon of its own."""

    reach: float

    @property
    def horizon(self) -> float:
        return self.reach


def interior_stencil(mesh: Mesh, kernel: Kernel, local: Stencil, by_side: list[Stencil]) -> Stencil:
    """The whole average, at points whose horizons are not cut by the ends."""
    factors = [
        float(kernel.factor(np.array([side.horizon]), np.zeros(1))[0])
        for side in sides(mesh, kernel)
    ]
    return combine([(local_share(kernel), local), *zip(factors, by_side, strict=True)])
