"""`check --matrix`: the user's stiffness matrix beside the exactly integrated one."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fverify.case.case import Parts
from fverify.checks.properties import Check
from fverify.checks.users_matrix import matrix_checks, scaled
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.norms.approximation import span_of
from fverify.norms.stiffness import count_unknowns, exact_matrix, orderings, unknowns_of
from fverify.report.document import Entries, Grid
from fverify.results.matrix import as_matrix, read_matrix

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


def _elements(parts: Parts, size: int, source: Path) -> int:
    problem, plan = parts.problem, parts.discretisation
    if plan.shapes or not all(
        span_of(order, plan.degrees[name]) for name, order in problem.orders.items()
    ):
        raise InputError(
            "matrix: every node must hold the same unknowns: use built-in elements, and an odd degree for a beam"
        )
    elements = 1
    while count_unknowns(problem, plan.degrees, elements) < size:
        elements += 1
    if count_unknowns(problem, plan.degrees, elements) == size:
        return elements
    near = " and ".join(
        f"{count_unknowns(problem, plan.degrees, n)} for {n}"
        for n in range(max(elements - 1, 1), elements + 1)
    )
    raise InputError(
        f"{source}: the matrix has {size} rows, and the case's elements have {near} along a side: give it "
        "before supports, on equal elements, and check discretisation.degree"
    )


def users_matrix(parts: Parts, load: Any, matrix: Any) -> tuple[list[Check], Comparison]:
    """`matrix` is a file or an array. `load` has the model for small displacements."""
    is_file = isinstance(matrix, str | PathLike)
    source = Path(matrix if is_file else "matrix")
    given = read_matrix(source) if is_file else as_matrix(source, matrix)
    elements = _elements(parts, len(given.values), source)
    degrees = parts.discretisation.degrees
    unknowns = unknowns_of(load.problem, degrees, elements)
    exact = exact_matrix(load, degrees, elements)

    names = [unknown.described(load.problem.lengths) for unknown in unknowns]
    candidates = [
        Comparison(
            elements, ordering, [names[k] for k in order], given.values, exact[np.ix_(order, order)]
        )
        for ordering, order in orderings(unknowns).items()
    ]
    nearest = min(candidates, key=lambda candidate: candidate.distance)
    rigid = replace(load.problem, dirichlet=()).rigid_motions()
    # Entries that are short and exact, as whole numbers are, lost nothing to rounding.
    rounding = min(given.rounding, nearest.distance)
    return matrix_checks(given.values, nearest.exact, rigid, rounding), nearest
