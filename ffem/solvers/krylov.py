"""Preconditioned iteration, whose steps all keep the supports."""

from collections.abc import Callable

import numpy as np

from ffem.errors import SolveError
from ffem.quadrature import Array

TOLERANCE = 3e-13
_MOST_STEPS = 2000

Preconditioner = Callable[[Array], tuple[Array, Array]]
"""From a residual to a step, and to the residual less the reactions that it holds."""


def conjugate_gradients(
    apply: Callable[[Array], Array],
    precondition: Preconditioner,
    residual: Array,
    direction: Array,
    tolerance: float,
) -> Array | None:
    """`None` if the operator proves not to be positive definite. The preconditioner may vary."""
    x = np.zeros_like(residual)
    size = residual @ direction
    goal = tolerance**2 * size
    for _ in range(_MOST_STEPS):
        if abs(size) <= abs(goal):
            break
        product = apply(direction)
        if not (curvature := direction @ product) > 0 or size < 0:
            return None
        x += size / curvature * direction
        step, residual = precondition(residual - size / curvature * product)
        size = residual @ step
        direction = step - (step @ product) / curvature * direction
    return x


def iterate(
    apply: Callable[[Array], Array],
    precondition: Preconditioner,
    forces: Array,
    tolerance: float,
    *,
    definite: bool,
) -> tuple[Array, bool]:
    """The solution, and whether the operator stayed symmetric positive `definite` throughout.

    The true residual is checked at the end. Its floor, from round-off, grows with the contrast
    between stiffnesses, so it is held to less than the recurrence is.
    """
    scale = np.abs(forces).max(initial=0)
    if not scale:
        return np.zeros_like(forces), definite
    forces = precondition(forces / scale)[1]  # reactions may dwarf what is left of a residual
    first, forces = precondition(forces)
    x = conjugate_gradients(apply, precondition, forces, first, tolerance) if definite else None
    definite = x is not None
    if x is None:
        from scipy.sparse.linalg import LinearOperator, gmres

        operator = LinearOperator(
            (len(forces),) * 2, lambda v: precondition(apply(v))[0], dtype=float
        )
        x = gmres(
            operator,
            first,
            rtol=tolerance,
            restart=min(80, _MOST_STEPS),
            maxiter=_MOST_STEPS // 400 + 1,
        )[0]
    left = np.linalg.norm(precondition(forces - apply(x))[0]) / (
        np.linalg.norm(first) + np.linalg.norm(x) or 1.0
    )
    if not left <= max(1e-7, 1000 * tolerance):
        raise SolveError(
            f"the iteration did not converge (relative residual {left:.1e}): its stiffnesses "
            "differ too much for double precision, so use fewer elements or a less slender "
            "structure; a nonlocal model may be ill-posed, and need a local_fraction"
        )
    return x * scale, definite
