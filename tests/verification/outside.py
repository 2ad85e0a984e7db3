"""Solvers as users write them: textbook codes for the two-phase Eringen bar and beam, in NumPy alone.

Each is right but not exact. `fault` multiplies the stiffness, the kernel's scale or its local fraction.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import cg

SCALE, SHARE = 0.1, 0.5


def rule(name, count):
    if name == "midpoint":
        return (np.arange(count) + 0.5) / count, np.full(count, 1 / count)
    t, w = np.polynomial.legendre.leggauss(count)
    return (t + 1) / 2, w / 2


def strains(nodes, t, order):
    """B: from the nodal unknowns to the strain at the places t of each element."""
    h, matrix = np.diff(nodes), np.zeros((len(nodes) - 1, len(t), order * len(nodes)))
    for e, size in enumerate(h):
        own = (
            [-1 + 0 * t, 1 + 0 * t]
            if order == 1
            else [(12 * t - 6) / size, 6 * t - 4, (6 - 12 * t) / size, 6 * t - 2]
        )
        matrix[e, :, order * e : order * (e + 2)] = np.transpose(own) / size
    return matrix.reshape(-1, order * len(nodes))


@dataclass(frozen=True)
class Solver:
    """`loads` are exact, by the rule itself, or lumped. `solve` is direct, iterative, single or by penalty."""

    order: int
    quadrature: str = "gauss"
    points: int = 2
    loads: str = "exact"
    solve: str = "direct"
    own_action: bool = True
    fault: tuple = ()

    def kernel(self, x, y):
        changes = {"stiffness": 1, "scale": 1, "share": 1} | dict(
            [self.fault] if self.fault else []
        )
        scale, share = SCALE * changes["scale"], SHARE * changes["share"]
        weights = np.exp(-abs(x[:, None] - y) / scale) / (2 * scale)
        return changes["stiffness"] * share, changes["stiffness"] * (1 - share) * weights

    def forces(self, nodes, load, x, w, matrix):
        if self.loads == "exact":
            return load.nodal(nodes).T.ravel()
        if self.loads == "rule":
            return matrix.T @ (w * load.flux(x))
        shares = np.diff(np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]]))
        lumped = np.zeros((len(nodes), self.order))
        lumped[:, 0] = load.load(nodes) * shares
        return lumped.ravel()

    def __call__(self, nodes, load):
        t, weights = rule(self.quadrature, self.points)
        x, w = (
            (nodes[:-1, None] + np.outer(np.diff(nodes), t)).ravel(),
            np.outer(np.diff(nodes), weights).ravel(),
        )
        local, spread = self.kernel(x, x)
        if not self.own_action:
            spread *= 1 - np.kron(np.eye(len(nodes) - 1), np.ones((len(t), len(t))))
        matrix = strains(nodes, t, self.order)
        stiffness = matrix.T @ (local * np.diag(w) + w[:, None] * spread * w) @ matrix
        forces, unknowns = self.forces(nodes, load, x, w, matrix), np.zeros(len(stiffness))
        held = [end * self.order * (len(nodes) - 1) + n for end, n, _ in load.held]
        unknowns[held] = [value for _, _, value in load.held]
        free = np.setdiff1d(np.arange(len(forces)), held)
        block, rest = stiffness[np.ix_(free, free)], (forces - stiffness @ unknowns)[free]
        if self.solve == "penalty":
            springs = 1e8 * np.diag(stiffness) * np.isin(np.arange(len(forces)), held)
            unknowns = np.linalg.solve(stiffness + np.diag(springs), forces + springs * unknowns)
        elif self.solve == "iterative":
            unknowns[free] = cg(
                block, rest, rtol=1e-8, maxiter=10**5, M=np.diag(1 / np.diag(block))
            )[0]
        elif self.solve == "single":
            unknowns = unknowns.astype(np.float32)
            unknowns[free] = np.linalg.inv(block.astype(np.float32)) @ rest.astype(np.float32)
        else:
            unknowns[free] = np.linalg.solve(block, rest)
        return unknowns.reshape(-1, self.order).T


@dataclass(frozen=True)
class Differences(Solver):
    """Central differences of the strong form, with both ends held. The beam's slopes are by ghost points."""

    def __call__(self, nodes, load):
        h, count = nodes[1], len(nodes)
        if self.order == 1:
            x, w, first = (
                nodes[:-1] + h / 2,
                np.full(count - 1, h),
                np.diff(np.eye(count), axis=0) / h,
            )
            matrix, outer = first, -np.diff(np.eye(count - 1), axis=0) / h
        else:
            x, w = nodes, np.full(count, h) * np.where(np.arange(count) % (count - 1), 1, 0.5)
            ghosts = np.eye(count)[[1, *range(count), count - 2]]
            matrix, outer = (
                np.diff(ghosts, 2, axis=0) / h**2,
                np.diff(np.eye(count), 2, axis=0) / h**2,
            )
        local, spread = self.kernel(x, x)
        operator = outer @ (local * np.eye(len(x)) + spread * w) @ matrix
        return np.pad(np.linalg.solve(operator[:, 1:-1], load.load(nodes[1:-1])), 1)
