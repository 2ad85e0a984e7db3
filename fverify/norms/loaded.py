"""How much of a manufactured solution its load causes, and how much its supports prescribe."""

import numpy as np
from numpy.polynomial import legendre

from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.table import Table
from fverify.exact.fast.tables import Tables
from fverify.norms.line import LineNorms, inner


def loaded_share(load: Tables) -> float:
    """The share of the solution, in energy, that the load would cause with the supports held at zero.

    It is found from a small Ritz problem, which can only underestimate it; and only for one
    measure, unless the supports hold zero anyway. Otherwise it is given as 0.
    """
    problem = load.problem
    if not load.is_strained or not problem.has_least_energy:
        return 0.0
    if load.holds_zero:
        return 1.0
    if not (isinstance(load, FastLoad) and problem.has_one_strain):
        return 0.0
    name = problem.main
    order = problem.orders[problem.main]
    held = [(end, n) for end, _, n in problem.dirichlet]
    flux = load.fluxes[problem.leading.plain]
    if len(held) == order:
        return 1.0
    # A redundant reaction gives a resultant that does no work on what the free ends may do.
    free = [(end, n) for end in (0, 1) for n in range(order) if (end, n) not in held]
    conditions = [
        legendre.legval(2 * end - 1, legendre.legder(np.eye(order), order - 1 - n))
        for end, n in free
    ]
    patterns = np.linalg.svd(np.array(conditions))[2][len(free) :] if free else np.eye(order)
    half = np.array([0, 1e-4, 3e-3, 0.03, 0.15])
    nodes = np.concatenate([half, [0.5], 1 - half[::-1]]) * load.length
    count = 4
    works = [
        Table.from_legendre(nodes[[0, -1]], pattern[None]).moments(nodes, count).ravel()
        for pattern in patterns
    ]
    basis = np.linalg.svd(np.array(works))[2][len(works) :]
    functions = [{name: {order: row.reshape(-1, count)}} for row in basis]
    matrix = LineNorms(load, nodes).products([], functions)[0][1:, 1:]
    forces = basis @ flux.moments(nodes, count).ravel()
    return (
        float(abs(forces @ np.linalg.lstsq(matrix, forces)[0] / inner(flux, load.strain(name))))
        ** 0.5
    )
