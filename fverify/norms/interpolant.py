"""The function of an element's space that stands for the exact fields."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from fverify.case.discretisation import Discretisation
from fverify.case.element import complete_degree
from fverify.exact.fast.rules import gauss_rule
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array, smooth_function
from fverify.expression.symbols import h, xi
from fverify.norms.elements import Norms
from fverify.results.run import Function


def interpolant(plan: Discretisation, norms: Norms) -> Function:
    """A function in the elements' space that is near the fields.

    Where the space holds every piecewise polynomial strain, projection gives the sharpest one.
    """
    shapes = plan.shapes
    problem = norms.load.problem
    order = problem.orders[problem.main]
    if shapes is None or (
        complete_degree(shapes) == plan.degree and sum(at == 0 for _, at in shapes.dofs) == order
    ):
        return {name: norms.interpolant(name, degree) for name, degree in plan.degrees.items()}
    nodes = np.asarray(norms.nodes)
    found = []
    for k in range(order + 1):
        count = plan.degree + 1 - k
        t, w = gauss_rule(count)
        values = np.zeros((len(nodes) - 1, count))
        for (n, at), f in zip(shapes.dofs, shapes.functions, strict=True):
            place = (1 - to_float(at)) * nodes[:-1] + to_float(at) * nodes[1:]
            shape = smooth_function(sp.diff(f, xi, k) / h**k, xi, h)(t, np.diff(nodes)[:, None])
            exact: Callable[..., Array] = norms.load.derivative(problem.main, n)
            values += exact(place)[:, None] * shape
        found.append(
            values
            * w
            @ np.polynomial.legendre.legvander(2 * t - 1, count - 1)
            * (2 * np.arange(count) + 1)
        )
    return {problem.main: found}
