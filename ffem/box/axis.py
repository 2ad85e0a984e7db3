"""One axis of a box: a basis for each field in which stiffness and mass are both diagonal."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.linalg

from ffem.average import sampling_matrix
from ffem.energy import Measure, Pair
from ffem.gram.base import Demand
from ffem.gram.dense import DenseGram
from ffem.kernels.base import Kernel
from ffem.loads import Load, work_of
from ffem.quadrature import Array, Function
from ffem.solvers.direct import Reduction
from ffem.spaces.strains import Strains


def legendre_matrices(
    spaces: Mapping[str, Strains], kernel: Kernel, pairs: Sequence[Pair]
) -> dict[Pair, Array]:
    """The line's Gram matrix of each pair of measures."""
    counts = {q: spaces[q.field].count(q.derivative) for pair in pairs for q in pair}
    mesh = next(iter(spaces.values())).mesh
    gram = DenseGram(mesh, kernel, Demand(counts, even=True, mixed=True, sampled=False), ())
    return {
        pair: m.reshape(len(mesh) * m.shape[1], -1)
        for pair, m in gram.matrices(dict.fromkeys(pairs, 1.0)).items()
    }


class Weighted:
    """A line's Gram matrices under coefficients that vary along it."""

    def __init__(
        self,
        spaces: Mapping[str, Strains],
        kernel: Kernel,
        pairs: Sequence[Pair],
        breaks: Sequence[float],
    ) -> None:
        counts = {q: spaces[q.field].count(q.derivative) for pair in pairs for q in pair}
        mesh = next(iter(spaces.values())).mesh
        self._gram = DenseGram(
            mesh, kernel, Demand(counts, even=False, mixed=True, sampled=False), tuple(breaks)
        )

    def matrix(self, pair: Pair, coefficient: Function) -> Array:
        found = self._gram.matrices({pair: coefficient(self._gram.x)})[pair]
        return found.reshape(found.shape[0] * found.shape[1], -1)


def _shortened(shares: Array, xs: Sequence[Array], ys: Sequence[Array]) -> tuple[Array, Array]:
    """Mixtures of `xs` and of `ys`, far fewer, whose products have the sum ``Σ share · x ⊗ y``."""
    roots: list[Any] = []
    for matrices in (xs, ys):
        flat = np.array([matrix.ravel() for matrix in matrices])
        roots.append(np.linalg.qr(flat[:, flat.any(axis=0)].T, mode="r"))
    left, sizes, right = np.linalg.svd(roots[0] * shares @ roots[1].T)
    kept = np.flatnonzero(sizes > 1e-10 * sizes[0])
    scale = sizes[kept, None] ** -0.5
    return right[kept] @ roots[1] * shares * scale, left.T[kept] @ roots[0] * shares * scale


def radial_grams(
    spaces: Sequence[Mapping[str, Strains]],
    bells: Sequence[tuple[float, Kernel]],
    pairs: Sequence[Sequence[Pair]],
) -> list[tuple[dict[Pair, Array], dict[Pair, Array]]]:
    """A sum of products of Gaussians, shortened. One of `spaces` serves both axes if they are alike.

    A plain against an averaged series of the most terms stands for all pairs, and is cut to size.
    """
    name = max(spaces[0], key=lambda f: spaces[0][f].count(0))
    full = Measure(name, 0), Measure(name, 0, averaged=True)
    whole: list[Any] = [
        np.array([legendre_matrices(own, kernel, [full])[full] for _, kernel in bells])
        for own in spaces
    ]

    def cut(axis: int, weights: Array) -> dict[Pair, Array]:
        own = spaces[-axis]
        found = {}
        elements = len(own[name].mesh)
        matrix = np.tensordot(weights, whole[-axis], 1).reshape(
            elements, -1, elements, own[name].count(0)
        )
        for pair in pairs[axis]:
            rows, columns = (own[q.field].count(q.derivative) for q in pair)
            found[pair] = matrix[:, :rows, :, :columns].reshape(elements * rows, -1)
        return found

    mixtures = _shortened(np.array([share for share, _ in bells]), whole[0], whole[-1])
    return [(cut(0, x), cut(1, y)) for x, y in zip(*mixtures, strict=True)]


class Basis:
    """The modes of a line with a field's supports, the smoothest first; then any `lifts`.

    They come from singular values, whose square roots keep the finest modes of a graded mesh apart.
    """

    def __init__(
        self, space: Strains, held: Sequence[tuple[int, int]], gram: Array, lifts: Sequence[Array]
    ) -> None:
        mesh = space.mesh
        order = space.order
        self.space = space
        roots = np.sqrt(np.outer(mesh.sizes, 1 / (2 * np.arange(space.count(0)) + 1)))
        stiffness = scipy.linalg.block_diag(
            np.diag(mesh.length ** (2.0 * (np.arange(order) - order) + 1)), (gram + gram.T) / 2
        )
        rows = np.array([space.end_row(*condition) for condition in held]).reshape(-1, space.size)
        reduction = Reduction(rows, np.diag(stiffness))
        root = np.linalg.cholesky(reduction.reduce(stiffness))
        unit = reduction.expand(
            scipy.linalg.solve_triangular(root, np.eye(len(root)), lower=True).T
        ).T
        values = (space.series(unit)[0] * roots).reshape(len(unit), roots.size)
        modes = np.linalg.svd(np.linalg.qr(values.T, mode="r"))[2] @ unit if len(unit) else unit
        self.free = len(modes)
        self._functions = np.vstack([modes, *lifts])
        self.masses = ((space.series(modes)[0] * roots) ** 2).sum(axis=(1, 2))
        self.series = {
            n: s.reshape(len(s), len(mesh) * s.shape[-1])
            for n, s in space.series(self._functions).items()
        }

    def at(self, measure: Measure, kernel: Kernel, x: Array) -> Array:
        """One row a point, with a measure of each function."""
        count = self.space.count(measure.derivative)
        sampling = sampling_matrix(self.space.mesh, kernel if measure.averaged else None, count, x)
        return sampling @ self.series[measure.derivative].T

    def forces(self, load: Load) -> Array:
        """A line load's work on each mode."""
        work = work_of([load], self.space.mesh, self.space.element.degree, self.space.order)
        return self._functions[: self.free] @ self.space.pull(dict(enumerate(work.on)))


def line_matrix(bases: Mapping[str, Basis], test: Measure, trial: Measure, gram: Array) -> Array:
    """A Gram matrix between the test field's modes and all functions of the trial field."""
    rows = bases[test.field]
    return (
        rows.series[test.derivative][: rows.free]
        @ gram
        @ bases[trial.field].series[trial.derivative].T
    )
