"""`check --matrix`: the user's stiffness matrix beside the exactly integrated one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fverify.checks.users_matrix import scaled
from fverify.expression.doubles import Array
from fverify.report.document import Entries, Grid

_WORST = 5
_FAR = 0.05
"""Beyond this distance quadrature is an unlikely cause, and a warning says so."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The `given` matrix and the `exact` one, with a name for each unknown."""

    elements: int
    ordering: str
    unknowns: list[str]
    given: Array
    exact: Array

    @property
    def differences(self) -> Array:
        return np.nan_to_num(
            scaled(self.given - self.exact, self.exact), nan=1e100, posinf=1e100, neginf=-1e100
        )

    @property
    def distance(self) -> float:
        """In the Frobenius norm, over the exact matrix, once both are scaled by its diagonal."""
        return float(
            np.linalg.norm(self.differences) / np.linalg.norm(scaled(self.exact, self.exact))
        )

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.given).all())

    def worst(self) -> list[dict[str, Any]]:
        """Rows and columns count from 1."""
        differences = self.differences
        places = np.argsort(-np.abs(differences), axis=None, kind="stable")[:_WORST]
        return [
            {
                "row": int(i) + 1,
                "column": int(j) + 1,
                "unknowns": f"{self.unknowns[i]}, {self.unknowns[j]}",
                "given": float(self.given[i, j]) if np.isfinite(self.given[i, j]) else None,
                "exact": float(self.exact[i, j]),
                "difference": float(differences[i, j]) if np.isfinite(self.given[i, j]) else None,
            }
            for i, j in zip(*np.unravel_index(places, differences.shape), strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "elements": self.elements,
            "ordering": self.ordering,
            "distance": self.distance if self.is_finite else None,
            "worst": self.worst(),
        }

    def grid(self) -> Grid:
        worst = self.worst()
        rows = [list(entry.values()) for entry in worst]
        return Grid(
            "Entries furthest from the exact matrix",
            list(worst[0]),
            rows,
            ["d", "d", "", ".8g", ".8g", ".1e"],
        )

    def plot(self) -> Entries:
        return Entries("Your matrix less the exact one, over its diagonal", self.differences)

    def note(self) -> str:
        if not self.is_finite:
            return "none, as some entries are not finite."
        return (
            f"{self.distance:.2e} from the exactly integrated matrix of {self.elements} elements, numbered "
            f"{self.ordering}. The distance alone is no fail, as quadrature may be inexact."
        )

    def warnings(self) -> list[str]:
        if self.distance < _FAR or not self.is_finite:
            return []
        return [
            f"The matrix is {self.distance:.2g} away from the exact one. Coarse quadrature can do that, and so "
            "can a wrong constant, kernel or numbering. Only verify or grade can tell which."
        ]
