"""One axis of a plate: a basis for each field in which stiffness and mass are both diagonal."""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy.linalg

from ffem.energy import Measure, Pair
from ffem.gram.base import Demand
from ffem.gram.dense import DenseGram
from ffem.kernels.base import Kernel
from ffem.loads import Load, work_of
from ffem.quadrature import Array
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


class Basis:
    """The modes of a line with a field's supports, the smoothest first; then any `lifts`.

    They come from singular values, whose square roots keep the finest modes of a graded mesh apart.
    """

    def __init__(
        self, space: Strains, held: Sequence[tuple[int, int]], gram: Array, lifts: Sequence[Array]
    ) -> None:
        mesh, order, self.space = space.mesh, space.order, space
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
        self.free, self._functions = len(modes), np.vstack([modes, *lifts])
        self.series = {
            n: s.reshape(len(s), len(mesh) * s.shape[-1])
            for n, s in space.series(self._functions).items()
        }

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
