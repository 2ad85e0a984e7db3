"""What any right stiffness matrix has, however it was integrated."""

from dataclasses import dataclass

import numpy as np

from fverify.checks.properties import Check, finite
from fverify.expression.doubles import Array
from fverify.verdict import thresholds


@dataclass(frozen=True)
class OpenCheck(Check):
    """A property that the data cannot settle."""

    @property
    def verdict(self) -> str:
        return "inconclusive"


def scaled(matrix: Array, exact: Array) -> Array:
    """Each entry over the exact diagonal of its row and column, so that units drop out."""
    sizes = np.sqrt(np.abs(np.diag(exact)))
    sizes[sizes == 0] = 1.0
    return matrix / np.outer(sizes, sizes)


def _self_adjointness(matrix: Array, tolerance: float) -> Check:
    lopsided = np.abs(matrix - matrix.T)
    row, column = np.unravel_index(lopsided.argmax(), lopsided.shape)
    residual = finite(lopsided.max())
    where = f"; worst in row {row + 1}, column {column + 1}" if residual > tolerance else ""
    return Check("matrix: self-adjointness", residual, tolerance, f"K against its transpose{where}")


def _rigid_modes(matrix: Array, rigid: Array, tolerance: float) -> Check:
    forces = np.abs(matrix @ rigid).max(axis=1, initial=0)
    residual = finite(forces.max() / (np.abs(matrix) @ np.abs(rigid)).max(initial=1e-300))
    where = (
        f"; worst in row {forces.argmax() + 1}. Give K before supports"
        if residual > tolerance
        else ""
    )
    return Check(
        "matrix: rigid modes",
        residual,
        tolerance,
        f"the {rigid.shape[1]} rigid motions need no force{where}",
    )


def _least_eigenvalue(matrix: Array, basis: Array) -> float:
    return float(np.linalg.eigvalsh(basis.T @ (matrix + matrix.T) @ basis / 2)[0])


def _definiteness(matrix: Array, exact: Array, deforming: Array, rounding: float) -> Check:
    """The residual is the noise over the least eigenvalue. Zero is a fault only if the exact one is far from it."""
    name = "matrix: positive definiteness"
    least = _least_eigenvalue(matrix, deforming)
    noise = rounding * float(np.sqrt((matrix**2).sum(axis=1)).max())
    detail = f"apart from rigid motions, the least eigenvalue is {least:.2g} of the diagonal"
    if least > thresholds.CLEAR * noise:
        return Check(name, noise / least, 1 / thresholds.CLEAR, detail)
    is_negative = least < -thresholds.CLEAR * noise
    if is_negative or _least_eigenvalue(exact, deforming) > thresholds.SPURIOUS_MODE * noise:
        mode = "negative" if is_negative else "no"
        return Check(
            name, 1.0, 1 / thresholds.CLEAR, f"{detail}: a motion that deforms has {mode} energy"
        )
    return OpenCheck(
        name,
        1.0,
        1 / thresholds.CLEAR,
        f"{detail}, which rounding hides: write more digits, or use fewer elements",
    )


def matrix_checks(given: Array, exact: Array, rigid: int, rounding: float) -> list[Check]:
    """The `rigid` motions are those of the exact matrix. A constant factor changes no check."""
    if not np.isfinite(given).all():
        return [Check("matrix: entries", 1.0, 0.0, "some entries are not finite")]
    matrix = scaled(given, exact)
    matrix /= np.abs(matrix).max() or 1.0
    exact = scaled(exact, exact)
    motions = np.linalg.svd(exact)[2].T
    deforming, still = np.split(motions, [len(exact) - rigid], axis=1)
    tolerance = max(thresholds.ASSEMBLY, thresholds.CLEAR * rounding)
    return [
        _self_adjointness(matrix, tolerance),
        _rigid_modes(matrix, still, tolerance),
        _definiteness(matrix, exact, deforming, rounding),
    ]
