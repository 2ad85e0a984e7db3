"""scikit-fem's classical von Kármán plate and solid: ``python -m benchmarks.classical_structures KIND N SOLVER``.

It prints the deflection at the plate's centre, or at the middle of the cube's free end.
"""

import sys
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pyamg
import scipy.sparse
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import dd, ddot, trace

NU = 0.3
MEMBRANE = 10.92
PRESSURE = 1000
_MODULI = MEMBRANE / (1 - NU**2) * np.array([[1, NU, 0], [NU, 1, 0], [0, 0, (1 - NU) / 2]])


def _solved(matrix: Any, forces: np.ndarray, modes: np.ndarray, solver: str) -> np.ndarray:
    if solver == "direct":
        options = {"SymmetricMode": True}
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options=options).solve(forces)
    levels = pyamg.smoothed_aggregation_solver(matrix.tocsr(), modes)
    return levels.solve(forces, tol=1e-8, accel="cg", maxiter=10_000)


def _block(test: Any, trial: Any, weights: np.ndarray) -> Any:
    """``∫ ∇v · weights ∇u``, with a matrix of weights at each point."""

    @skfem.BilinearForm
    def form(u: Any, v: Any, _: object) -> np.ndarray:
        return np.einsum("i...,ij...,j...->...", v.grad, weights, u.grad)

    return form.assemble(trial, test)


def _work(basis: Any, flux: np.ndarray) -> np.ndarray:
    return skfem.LinearForm(lambda v, _: (v.grad * flux).sum(axis=0)).assemble(basis)


def plate(elements: int, solver: str) -> float:
    """Newton's method from rest, with biquadratic u and v and a bicubic w."""
    mesh = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, elements + 1)] * 2)
    bent = skfem.Basis(mesh, skfem.ElementQuadBFS(), intorder=7)
    bases = [*[bent.with_element(skfem.ElementQuad2())] * 2, bent]
    bending = skfem.BilinearForm(
        lambda u, v, _: (1 - NU) * ddot(dd(u), dd(v)) + NU * trace(dd(u)) * trace(dd(v))
    ).assemble(bent)
    load = PRESSURE * skfem.LinearForm(lambda v, _: v).assemble(bent)
    starts = np.cumsum([0, *(basis.N for basis in bases)])
    free = np.hstack(
        [b.complement_dofs(b.get_dofs()) + k for b, k in zip(bases, starts, strict=False)]
    )
    state = np.zeros(starts[-1])
    for _ in range(30):
        parts = np.split(state, starts[1:-1])
        u, v, w = (basis.interpolate(part).grad for basis, part in zip(bases, parts, strict=True))
        strain = np.array([u[0] + w[0] ** 2 / 2, v[1] + w[1] ** 2 / 2, u[1] + v[0] + w[0] * w[1]])
        force = np.tensordot(_MODULI, strain, 1)
        zero, one = 0 * w[0], 0 * w[0] + 1
        rates = np.array(
            [
                [[one, zero], [zero, zero], [zero, one]],
                [[zero, zero], [zero, one], [one, zero]],
                [[w[0], zero], [zero, w[1]], [w[1], w[0]]],
            ]
        )
        residual = [
            _work(b, np.einsum("s...,si...->i...", force, r))
            for b, r in zip(bases, rates, strict=True)
        ]
        residual[2] += bending @ parts[2] - load
        blocks: list[list[Any]] = [[None] * 3 for _ in range(3)]
        for a, b in ((a, b) for a, b in product(range(3), repeat=2) if a <= b):
            weights = np.einsum("si...,st,tj...->ij...", rates[a], _MODULI, rates[b])
            weights += (a == 2) * force[[[0, 2], [2, 1]]]
            blocks[a][b] = _block(bases[a], bases[b], weights)
            blocks[b][a] = blocks[a][b].T
        blocks[2][2] += bending
        matrix = scipy.sparse.bmat(blocks, "csr")[free][:, free]
        step = _solved(matrix, -np.hstack(residual)[free], np.ones((len(free), 1)), solver)
        state[free] += step
        if np.linalg.norm(step) < 1e-5 * np.linalg.norm(state):
            break
    return float(state[starts[2] + bent.nodal_dofs[0, (elements + 1) ** 2 // 2]])


def solid(elements: int, solver: str) -> float:
    """A cube with λ = 1.5 and μ = 1, held at x = 0, under a unit weight."""
    mesh = skfem.MeshHex.init_tensor(*[np.linspace(0, 1, elements + 1)] * 3)
    basis = skfem.Basis(mesh, skfem.ElementHex2(), intorder=4)
    slopes = {}
    for i, j in ((i, j) for i, j in product(range(3), repeat=2) if i <= j):
        slopes[i, j] = skfem.BilinearForm(lambda u, v, _, i=i, j=j: v.grad[i] * u.grad[j]).assemble(
            basis
        )
        slopes[j, i] = slopes[i, j].T
    laplacian = slopes[0, 0] + slopes[1, 1] + slopes[2, 2]
    free = np.flatnonzero(basis.doflocs[0] > 0)
    blocks = [
        [
            (1.5 * slopes[i, j] + slopes[j, i] + (i == j) * laplacian).tocsr()[free][:, free]
            for j in range(3)
        ]
        for i in range(3)
    ]
    weight = skfem.LinearForm(lambda v, _: v).assemble(basis)[free]
    at = basis.doflocs[:, free]
    turns = [np.cross(axis, at.T).T.ravel() for axis in np.eye(3)]
    rigid = np.column_stack([*np.repeat(np.eye(3), len(free), axis=1), *turns])
    forces = np.hstack([0 * weight, 0 * weight, weight])
    found = _solved(scipy.sparse.bmat(blocks), forces, rigid, solver).reshape(3, -1)
    return float(found[2, np.argmin(np.abs(at.T - [1, 0.5, 0.5]).sum(axis=1))])


if __name__ == "__main__":
    kinds: dict[str, Callable[[int, str], float]] = {"plate": plate, "solid": solid}
    print(kinds[sys.argv[1]](int(sys.argv[2]), sys.argv[3]))
