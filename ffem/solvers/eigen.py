"""The lowest eigenvalues of ``K φ = λ M φ``, as the largest of ``(K + shift M)⁻¹ M``.

Each solver confirms by a second method that none was missed.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from ffem.errors import SolveError
from ffem.quadrature import Array

_UNSTABLE = (
    "the stiffness is not positive definite, so the state is unstable or the model ill-posed: "
    "lower the compression or the load, or add a local_fraction"
)


TOLERANCE = 1e-10
"""The relative error that an iteration may leave in an eigenvalue."""
_ROUNDINGS = 100 * np.finfo(float).eps
"""The relative error of a matrix's entries, which are sums and products of many rounded terms."""


def round_off(inverses: Array, cancelled: Array, *, iterated: bool) -> Array:
    """By how much each eigenvalue may be off, from its inverse and from how far its terms cancel.

    `cancelled` is the mode's energy by the diagonal alone, over its true energy. An inverse is also
    known only to the rounding of the largest.
    """
    sizes = np.abs(inverses)
    spread = sizes.max(initial=0) / sizes
    return (_ROUNDINGS * (cancelled + spread) + TOLERANCE * iterated) / sizes


def largest(inverses: Array, vectors: Array, count: int) -> tuple[Array, Array]:
    """Those with a positive real part, by size. A conjugate pair is not split."""
    found = np.flatnonzero(inverses.real > 1e-13 * np.abs(inverses).max(initial=0))
    found = found[np.lexsort((inverses[found].imag, -(1 / (1 / inverses[found]).real)))]
    inverses = np.where(np.abs(inverses.imag) > 1e-9 * np.abs(inverses), inverses, inverses.real)
    count += len(found) > count and inverses[found[count - 1]].imag < 0
    return inverses[found[:count]], vectors[:, found[:count]]


def negative_count(matrix: Array) -> int:
    """The negative eigenvalues of a symmetric matrix, by Sylvester's law of inertia."""
    blocks = scipy.linalg.ldl(matrix)[1]
    return int((scipy.linalg.eigvalsh_tridiagonal(np.diag(blocks), np.diag(blocks, 1)) < 0).sum())


def _condensed_modes(
    stiffness: Array, mass: Array, massless: Array, count: int, *, symmetric: bool
) -> tuple[Array, Array]:
    """A saddle's stiffness is definite once its fields with no inertia follow the others."""
    kept = ~massless
    block = stiffness[np.ix_(massless, massless)]
    scale = np.abs(np.diag(block))
    scale = np.where(scale > 0, scale, scale.max())[:, None] ** -0.5
    follow = -scale * np.linalg.solve(
        scale * block * scale.T, scale * stiffness[np.ix_(massless, kept)]
    )
    left = stiffness[np.ix_(kept, kept)] + stiffness[np.ix_(kept, massless)] @ follow
    inverses, vectors = dense_modes(left, mass[np.ix_(kept, kept)], count, symmetric=symmetric)
    whole = np.empty((len(kept), vectors.shape[1]), vectors.dtype)
    whole[kept] = vectors
    whole[massless] = follow @ vectors
    return inverses, whole


def dense_modes(
    stiffness: Array, mass: Array, count: int, *, symmetric: bool
) -> tuple[Array, Array]:
    """The inverse eigenvalues and the vectors, from matrices."""
    massless = np.asarray(~mass.any(axis=0) & ~mass.any(axis=1))
    if (np.diag(stiffness)[massless] < 0).any():
        return _condensed_modes(stiffness, mass, massless, count, symmetric=symmetric)
    scale = (np.abs(np.diag(stiffness)) + 1e-300) ** -0.5
    stiffness, mass = (matrix * np.outer(scale, scale) for matrix in (stiffness, mass))
    if not len(scale):
        return np.zeros(0), np.zeros((0, 0))
    if not symmetric:
        inverses, vectors = np.linalg.eig(np.linalg.solve(stiffness, mass))
        inverses, vectors = largest(inverses, vectors, count)
        return inverses, vectors * scale[:, None]
    try:
        some = scipy.linalg.eigh(
            mass, stiffness, subset_by_index=[max(len(scale) - count - 1, 0), len(scale) - 1]
        )
    except np.linalg.LinAlgError:
        raise SolveError(_UNSTABLE) from None
    inverses, vectors = largest(some[0], some[1], count + 1)
    gaps = np.flatnonzero(inverses[1:] < inverses[:-1] * (1 - 1e-4))
    if (
        len(gaps)
        and negative_count(stiffness * inverses[gaps[-1] : gaps[-1] + 2].mean() - mass)
        != gaps[-1] + 1
    ):
        raise SolveError(
            "round-off hides how many modes there are: use a coarser or less graded mesh"
        )
    return inverses[:count], vectors[:, :count] * scale[:, None]


def suitable_shift(stiffness: Array, mass: Array, rigid: int) -> float:
    """About the first eigenvalue past the rigid modes, from the matrices of a coarse mesh."""
    k = np.diag(stiffness)
    m = np.diag(mass)
    both = (k > 1e-12 * k.max()) & (m > 0)
    rough = float(np.median(k[both] / m[both])) if both.any() else 1.0
    inverses = dense_modes(
        (stiffness + stiffness.T) / 2 + rough * mass, mass, rigid + 1, symmetric=True
    )[0]
    return max(1 / inverses[-1] - rough, 1e-9 * rough) if len(inverses) > rigid else rough


def iterative_modes(
    apply: Callable[[Array], Array], start: Array, count: int
) -> tuple[Array, Array]:
    """The same by Arnoldi's method, from the operator ``K⁻¹ M``.

    That method can miss the twin of a double value. So the operator is searched again with all
    that was found projected out, until nothing as large is left.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    random = np.random.default_rng(0)
    basis = np.zeros((len(start), 0))
    unit = np.linalg.norm(apply(start := apply(start))) / np.linalg.norm(start)

    def rest(v: Array) -> Array:
        v = apply(v - basis @ (basis.T @ v)) / unit
        return v - basis @ (basis.T @ v)

    def search(k: int, tolerance: float) -> tuple[Array, Array]:
        operator = LinearOperator((len(start),) * 2, rest, dtype=float)
        v0 = rest(random.standard_normal(len(start)) * (np.abs(start) + 1e-3 * np.abs(start).max()))
        try:
            return eigs(
                operator,
                k,
                which="LR",
                v0=v0,
                ncv=min(2 * k + 8, len(start)),
                tol=tolerance,
                maxiter=60,
            )
        except ArpackError:
            raise SolveError(
                "the eigenvalues did not converge: ask for fewer, or check the prestress"
            ) from None

    inverses, vectors = search(count, TOLERANCE)
    for _ in range(count + 1):
        basis = scipy.linalg.orth(np.hstack([vectors.real, vectors.imag]), 1e-7)
        least = np.sort(inverses.real)[-count]
        if search(1, 1e-2)[0].real.max() < 0.95 * least:
            break
        (missed, *_), more = search(1, TOLERANCE)
        if missed.real <= least * (1 + 1e-9):
            break
        basis = scipy.linalg.orth(np.hstack([basis, more.real, more.imag]), 1e-7)
        inverses, mixtures = np.linalg.eig(
            basis.T @ np.column_stack([apply(v) for v in basis.T]) / unit
        )
        vectors = basis @ mixtures
    return largest(inverses * unit, vectors, count)


def require_stable(definite: bool) -> None:
    """Refuse a stiffness that a solve found not to be positive definite."""
    if not definite:
        raise SolveError(_UNSTABLE)


def real_shape(vector: Array) -> Array:
    """A mode's real part, in the phase in which its largest entry is real."""
    return (vector / vector[np.argmax(np.abs(vector))]).real
