"""Small solvers of u_t + u + (-Δ)^s u = q, or of its steady form, with each of the four Laplacians."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import gamma


def by_modes(kind, s, nodes):
    counts = [len(x) - 1 for x in nodes]
    if kind == "periodic":
        numbers = [2 * np.pi * np.fft.fftfreq(n, 1 / n) for n in counts]
        modes = [np.exp(1j * np.outer(x[:-1], k)) for x, k in zip(nodes, numbers, strict=True)]
    else:
        numbers = [np.pi * np.arange(1, n) for n in counts]
        modes = [np.sin(np.outer(x[1:-1], k)) for x, k in zip(nodes, numbers, strict=True)]
    basis = modes[0] if len(nodes) == 1 else np.kron(*modes)
    squares = sum(np.ix_(*[k**2 for k in numbers])).ravel()
    return ((basis * squares**s) @ np.linalg.inv(basis)).real


def weights(s, x, count):
    """Of Ortigueira's centred differences."""
    k = np.arange(count - 1)
    ratios = [1, *((k - s) / (k + s + 1))]
    return gamma(2 * s + 1) / gamma(s + 1) ** 2 * np.cumprod(ratios) / x[1] ** (2 * s)


def centred_differences(s, x):
    return toeplitz(weights(s, x, len(x) - 2))


def from_outside(s, x, formula):
    """What the nodes from the ends outwards, for six lengths, take from the operator at the inner ones."""
    n = len(x) - 1
    outer = np.r_[-6 * n : 1, n : 7 * n]
    lags = np.abs(np.arange(1, n)[:, None] - outer)
    return -weights(s, x, 7 * n)[lags] @ formula(outer / n)


def solver(kind, s, *, axes=1, reaction=1.0, formula=None):
    def solve(nodes, exact):
        nodes = [nodes] if np.ndim(nodes[0]) == 0 else list(nodes)
        space = nodes[:axes]
        by_differences = kind in ("zero", "whole")
        matrix = centred_differences(s, *space) if by_differences else by_modes(kind, s, space)
        matrix = matrix + reaction * np.eye(len(matrix))
        kept = slice(0 if kind == "periodic" else 1, -1)
        at = np.meshgrid(*[x[kept] for x in space], indexing="ij")
        if nodes[axes:]:
            times = nodes[-1]
            half = times[1] / 2 * matrix
            u = exact.field(*at, 0.0).ravel()
            for t in times[1:]:
                load = times[1] * exact.load(*at, t - times[1] / 2).ravel()
                u = np.linalg.solve(np.eye(len(u)) + half, u - half @ u + load)
        else:
            outside = from_outside(s, *space, formula) if kind == "whole" else 0
            u = np.linalg.lstsq(matrix, exact.load(*at).ravel() + outside, rcond=1e-12)[0]
        u = u.reshape(at[0].shape)
        if kind == "periodic":
            return np.pad(u, (0, 1), "wrap")
        u = np.pad(u, 1)
        if kind == "whole":
            u[[0, -1]] = formula(0.0), formula(1.0)
        return u

    return solve
