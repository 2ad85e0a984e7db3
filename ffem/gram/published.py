"""The integration scheme behind Table 2 of Patnaik, Sidhardh and Semperlotti.

Each outer Gauss point takes its own element exactly, and N − 1 whole elements on each side by a
Gauss rule, where N is the horizon in elements, rounded. The normalising factors stay exact. The
scheme converges to the exact operator, but at first order.
"""

import numpy as np

from ffem.average import local_share, sides
from ffem.gram.dense import DenseGram
from ffem.mesh import Mesh
from ffem.problem import Problem
from ffem.quadrature import gauss, legendre


def assemble_published(problem: Problem, mesh: Mesh, count: int) -> DenseGram:
    """G by rules of `count` + 1 points: three for the cubic element and five for the quintic."""
    t, w = gauss(count + 1)
    polynomials, sizes = legendre(t, count), mesh.sizes[:, None]
    x = mesh.nodes[:-1, None] + t * sizes
    element, places = np.repeat(np.arange(len(mesh)), len(t)), np.tile(t, len(mesh))
    both = sides(mesh, problem.kernel)
    factors = [side.factor(element, places).reshape(*x.shape, 1) for side in both]
    own_part = np.tile(local_share(problem.kernel) * polynomials, (len(mesh), 1, 1))
    for side, factor in zip(both, factors, strict=True):
        own_part += factor * side.integrals(element, places, element, count).reshape(own_part.shape)
    weights = w * sizes * problem.stiffness_at(x)
    middles, (left, right) = mesh.nodes[:-1] + mesh.sizes / 2, problem.kernel.horizons
    starts = np.searchsorted(middles, mesh.nodes[1:] - left * bool(both))
    stops = np.searchsorted(middles, mesh.nodes[:-1] + right * bool(both), "right")
    matrix = np.zeros((len(mesh) * count,) * 2)
    for own in range(len(mesh)):
        start, stop, at = min(starts[own], own), max(stops[own], own + 1), x[own, :, None, None]
        blocks = [own_part[own, :, None]]
        for factor, others in zip(factors, (slice(start, own), slice(own + 1, stop)), strict=False):
            values = problem.kernel.weight(np.abs(x[others] - at), at) * sizes[others] * w
            blocks.insert(
                len(blocks) * (others.start > own), factor[own, :, None] * (values @ polynomials)
            )
        trial, columns = np.hstack(blocks).reshape(len(t), -1), slice(start * count, stop * count)
        test, rows = (
            (trial, columns)
            if problem.is_symmetric
            else (polynomials, slice(own * count, (own + 1) * count))
        )
        matrix[rows, columns] += (test.T * weights[own]) @ trial
    return DenseGram(matrix, problem.is_symmetric)
