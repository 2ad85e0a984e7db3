"""Newton's method with load steps."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ffem.errors import SolveError
from ffem.quadrature import Array

_LEAST_STEP = 2.0**-40
_SETTLED = 1e-8
"""A Newton step of this relative size leaves an error of about its square; so does a larger one
that is far smaller than the one before."""

_ROUND_OFF = 1e-12
"""A step below this share of what the stresses would cause if none cancelled is round-off."""


class Linearised(NamedTuple):
    """A state's `internal` forces. Its `tangent`, and its stresses' `gross` size in energy, are made on demand."""

    internal: Array
    tangent: Callable[[], Any]
    gross: Callable[[], float]


class Form(Protocol):
    """A weak form. `rows` take its unknowns to what is held, and its tangent may have to be `definite`."""

    @property
    def rows(self) -> Array: ...

    @property
    def definite(self) -> bool: ...

    def linearised(self, unknowns: Array, /) -> Linearised: ...


Progress = Callable[[float], None]
"""Told each share of the load that is reached."""


class _Lost(Exception):
    """The iteration left the stable branch that it was on."""


def _iterate(form: Form, forces: Array, values: Array, unknowns: Array) -> Array:
    """Steps must shrink and tangents be definite, so that it cannot jump to another branch."""
    previous = np.inf
    for count in range(30):
        state = form.linearised(unknowns)
        if not np.isfinite(state.internal).all():
            raise _Lost("the energy is not finite")
        tangent = state.tangent()
        gaps = values - form.rows @ unknowns
        try:
            step = tangent.solve(forces - state.internal, gaps, 1e-6)
        except SolveError:
            raise _Lost("the tangent is singular") from None
        if form.definite and not tangent.definite:
            raise _Lost(
                "the tangent stops being positive definite, as at buckling or a limit load,"
            )
        unknowns = unknowns + step
        size, whole = (tangent.size_of(v) for v in (step, unknowns))
        left = size * min(1.0, (size / previous) ** 2 + 1e-3) if count else size
        if left <= _SETTLED * whole and size <= 1e-5 * whole and (count or not size):
            return unknowns
        if size <= _ROUND_OFF * state.gross():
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
    """Equilibrium under the whole load, in steps from zero.

    Stresses that are there at rest, such as thermal ones, are a load too, and grow with it.
    """
    unknowns = np.zeros(len(forces))
    at_rest = form.linearised(unknowns).internal
    done = 0.0
    step = 1.0
    for _ in range(400):
        share = min(1.0, done + step)
        try:
            unknowns = _iterate(
                form, share * forces + (1 - share) * at_rest, share * values, unknowns
            )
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
