"""Rigid motions: the fields that cause no stress and obey the Dirichlet conditions."""

from collections import defaultdict
from itertools import product
from math import perm

import numpy as np

from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain

_DEGREE = 3
"""No derivative is higher than the third, so a rigid motion is at most a cubic along each axis."""
_POINTS = 24
"""More than the 16 bicubics of a field. A solid takes four times as many."""
_RANK_TOLERANCE = 1e-12


def _monomials(problem: Problem, q: Strain, shares: Array) -> Array:
    """A derivative of each field's monomials, with one row a point. Points are `shares` of the lengths."""
    columns = []
    for name, powers in product(problem.fields, product(range(_DEGREE + 1), repeat=problem.axes)):
        column = np.full(len(shares), float(name == q.field))
        for k, n, along, length in zip(
            powers, q.derivative, shares.T, problem.lengths, strict=True
        ):
            column *= perm(k, n) * along ** max(k - n, 0) / length**n
        columns.append(column)
    return np.transpose(columns)


def rigid_motions(problem: Problem, *, classical: bool = False) -> int:
    """How many there are.

    An average that is not normalised changes a constant. So unless the count is `classical`, terms
    that are averaged differently cannot cancel.
    """
    size = _POINTS * (_DEGREE + 1) ** max(problem.axes - 2, 0)
    shares = np.random.default_rng(0).random((size, problem.axes))
    count = len(problem.fields) * (_DEGREE + 1) ** problem.axes
    rows: dict[object, Array] = defaultdict(lambda: np.zeros((size, count)))
    at_rest: dict[Strain, Array] = defaultdict(lambda: np.zeros(size))
    may_cancel = classical or problem.kernel.normalised or not problem.kernel.directions
    for (test, q), c in problem.internal.tangent.items():
        stiffness = problem.law(c).doubles(at_rest, *(shares * problem.lengths).T)
        stiffness = np.nan_to_num(stiffness, posinf=1, neginf=1)
        rows[test, may_cancel or q.averaged] += stiffness[:, None] * _monomials(problem, q, shares)
    for condition in problem.dirichlet:
        on_side = np.where(np.arange(problem.axes) == condition.axis, condition.end, shares)
        rows[condition] = _monomials(problem, condition.strain(problem.axes), on_side)
    for point in problem.from_origin.points:
        place = np.array([list(map(to_float, point.at))]) / problem.lengths
        for q in point.holds:
            rows[point.at, q] = _monomials(problem, q, place)
        for (test, q), c in point.internal.tangent_at_rest.items():
            key = point.at, test, "spring"
            rows[key] = rows.get(key, 0) + to_float(c) * _monomials(problem, q, place)
    matrix = np.vstack([np.zeros(count), *rows.values()])
    for axis in (1, 0, 1, 0):  # rows and columns come in any units
        matrix /= np.abs(matrix).max(axis=axis, keepdims=True) + 1e-300
    return count - int(np.linalg.matrix_rank(matrix, tol=_RANK_TOLERANCE))
