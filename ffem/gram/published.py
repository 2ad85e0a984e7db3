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
    polynomials = legendre(t, count)
    matrix = np.zeros((len(mesh) * count,) * 2)
    for own in range(len(mesh)):
        element = np.full(len(t), own)
        x = mesh.nodes[own] + t * mesh.sizes[own]
        local = np.zeros((len(t), len(mesh), count))
        local[:, own] = polynomials
        averaged = local_share(problem.kernel) * local
        for side in sides(mesh, problem.kernel):
            factor = side.factor(element, t)[:, None]
            averaged[:, own] += factor * side.integrals(element, t, element, count)
            source = np.arange(own + 1, len(mesh)) if side.direction > 0 else np.arange(own)
            middle = mesh.sizes[own] + side.between(np.array(own), source) + mesh.sizes[source] / 2
            source = source[middle <= side.horizon]
            size = mesh.sizes[source, None]
            r = np.abs(mesh.nodes[source, None] + size * t - x[:, None, None])
            weights = problem.kernel.weight(r, x[:, None, None]) * size * w
            averaged[:, source] += factor[:, :, None] * (weights @ polynomials)
        trial = averaged.reshape(len(t), -1)
        test = trial if problem.is_symmetric else local.reshape(len(t), -1)
        used = np.flatnonzero(trial.any(axis=0))
        span = slice(used[0], used[-1] + 1)
        weight = w * mesh.sizes[own] * problem.stiffness_at(x)
        matrix[span, span] += (test[:, span].T * weight) @ trial[:, span]
    return DenseGram(matrix, problem.is_symmetric)
