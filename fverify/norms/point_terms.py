"""What a model's point terms add to the norm, and the errors at its point supports."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr
from fverify.norms.boundary import BoundaryError, pin_error
from fverify.results.run import Approximation, Function
from fverify.theory.strain import Strain


def _values(norms: Any, at: Sequence[Expr], q: Strain, functions: Sequence[Function]) -> Array:
    """Of the exact field, and then of each function."""
    place = [np.array([to_float(along)]) for along in at]
    exact = norms.load.derivative(q.field, *q.derivative)(*place)
    return np.hstack(
        [exact, *(norms.at(f, q.field, *place, orders=q.derivative) for f in functions)]
    )


def point_products(norms: Any, errors: Sequence[Function], others: Sequence[Function]) -> Array:
    """The springs' share in the `products` of the norms."""

    def row(at: Sequence[Expr], q: Strain) -> Array:
        values = _values(norms, at, q, [*errors, *others])
        values[1 : 1 + len(errors)] = values[0] - values[1 : 1 + len(errors)]
        return values

    problem = norms.load.problem
    total = np.zeros((1 + len(errors) + len(others),) * 2)
    for point in problem.points:
        for (p, q), c in problem.definite_blocks(point.internal.tangent_at_rest).items():
            total += to_float(c) * np.outer(row(point.at, p), row(point.at, q))
    return total


def pin_errors(
    norms: Any, solution: Approximation, name: str, scale: float
) -> Iterator[BoundaryError]:
    problem = norms.load.problem
    for at, q in problem.pins:
        if q.field == name:
            exact, found = _values(norms, at, q, [solution.function])
            noise = 2 * solution.slack.get(name, 0.0) + 1e-9 * scale
            yield pin_error(problem, q, found - exact, noise, scale)
