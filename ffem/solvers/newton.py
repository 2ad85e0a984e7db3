"""Newton's method with load steps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ffem.errors import SolveError
from ffem.quadrature import Array

_LEAST_STEP = 2.0**-40
_SETTLED = 1e-8
"""A Newton step of this relative size leaves an error of about its square; so does a larger one
that is far smaller than the one before."""

Form = Any
"""A weak form, as `ffem.form` builds it on these solvers."""

Progress = Callable[[float], None]
"""Told each share of the load that is reached."""


class _Lost(Exception):
    """The iteration left the stable branch that it was on."""


def _iterate(form: Form, forces: Array, values: Array, unknowns: Array) -> Array:
    """Steps must shrink and tangents be definite, so that it cannot jump to another branch."""
    previous = np.inf
    for count in range(30):
        state = form.state(unknowns)
        internal = form.internal(state)
        terms = form.terms(form.structure.energy, state)
        if not all(np.isfinite(part).all() for part in (internal, *terms.values())):
            raise _Lost("the energy is not finite")
        tangent = form.tangent(terms, unknowns)
        gaps = values - form.rows @ unknowns
        try:
            step = tangent.solve(forces - internal, gaps, 1e-6)
        except SolveError:
            raise _Lost("the tangent is singular") from None
        if form.structure.definite and not tangent.definite:
            raise _Lost(
                "the tangent stops being positive definite, as at buckling or a limit load,"
            )
        unknowns = unknowns + step
        size, whole = (tangent.size_of(v) for v in (step, unknowns))
        left = size * min(1.0, (size / previous) ** 2 + 1e-3) if count else size
        if left <= _SETTLED * whole and size <= 1e-5 * whole and (count or not size):
            return unknowns
        if not size < previous:
            break
        previous = size
    raise _Lost("Newton's method does not converge")


def settle(form: Form, forces: Array, values: Array, start: Array) -> Array:
    """The stable equilibrium that is near `start`."""
    try:
        return _iterate(form, forces, values, start)
    except _Lost as lost:
        raise SolveError(f"{lost} near the given state: choose a smaller displacement") from None


def newton(form: Form, forces: Array, values: Array, progress: Progress | None) -> Array:
    """Equilibrium under the whole load, in steps from zero."""
    unknowns = np.zeros(len(forces))
    done = 0.0
    step = 1.0
    for _ in range(400):
        share = min(1.0, done + step)
        try:
            unknowns = _iterate(form, share * forces, share * values, unknowns)
        except _Lost as lost:
            trouble = str(lost)
            step = (share - done) / (2 if done else 8)
            if step < max(_LEAST_STEP, 1e-4 * done):
                break
            continue
        done = share
        step = 2 * step
        trouble = "Newton's method does not converge"
        if progress:
            progress(done)
        if done == 1:
            return unknowns
    raise SolveError(
        f"{trouble} at {done:.4g} of the load: lower the load, or stiffen the structure"
    )
