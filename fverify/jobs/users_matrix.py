"""`check --matrix`: read the user's stiffness matrix, and set it beside the exactly integrated one."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from fverify.case.parts import Parts
from fverify.checks.properties import Check
from fverify.checks.users_matrix import matrix_checks
from fverify.errors import InputError
from fverify.exact.fast.shapes import span_of
from fverify.exact.fast.tables import Tables
from fverify.norms.stiffness import count_unknowns, exact_matrix, orderings, unknowns_of
from fverify.results.matrix import as_matrix, as_stored, read_matrix
from fverify.theory.rigid import rigid_motions
from fverify.views.users_matrix import Comparison


def _elements(parts: Parts, size: int, source: Path) -> int:
    problem = parts.structure
    plan = parts.discretisation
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


def users_matrix(
    parts: Parts, load: Tables, matrix: Any, storage: str | None
) -> tuple[list[Check], Comparison]:
    """`matrix` is a file or an array. `load` has the model for small displacements."""
    is_file = isinstance(matrix, str | PathLike)
    source = Path(matrix if is_file else "matrix")
    given = read_matrix(source) if is_file else as_matrix(source, matrix)
    given = as_stored(source, given, storage or (None if is_file else "full"))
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
    rigid = rigid_motions(replace(load.problem, dirichlet=()))
    # Entries that are short and exact, as whole numbers are, lost nothing to rounding.
    rounding = min(given.rounding, nearest.distance)
    return matrix_checks(given.values, nearest.exact, rigid, rounding), nearest
