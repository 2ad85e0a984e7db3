"""Points that a user names, as exact coordinates."""

from typing import Any

from fverify.case.case import Case, problem_of
from fverify.expression.symbols import Expr


def points_of(case: Case, at: Any) -> list[list[Expr]]:
    """The exact coordinates of some points of the domain, one list an axis."""
    problem = problem_of(case)
    exact = problem.domain.read_points(at, problem.names)
    for point in zip(*exact, strict=True):
        problem.domain.require_inside(point)
    return exact
