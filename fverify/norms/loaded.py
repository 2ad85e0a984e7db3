"""How much of a manufactured solution its load causes, and how much its supports prescribe."""

import numpy as np
from numpy.polynomial import legendre

from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.table import Table
from fverify.norms.errors import Load
from fverify.norms.line import LineNorms, inner
from fverify.theory.strain import put


def loaded_share(load: Load) -> float:
    """The share of the solution, in energy, that the load would cause with the supports held at zero.

    It is found from a small Ritz problem, which can only underestimate it; and only for one
    measure, unless the supports hold zero anyway. Otherwise it is given as 0.
    """
    problem = load.problem
    if (
        not is_strained(load)
        or problem.residual is not problem.internal
        or not problem.internal.is_quadratic
    ):
        return 0.0
    if holds_zero(load):
        return 1.0
    if not (isinstance(load, FastLoad) and problem.has_one_strain):
        return 0.0
    name, order, held = (
        problem.main,
        problem.orders[problem.main],
        [(end, n) for end, _, n in problem.dirichlet],
    )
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
    nodes, count = np.concatenate([half, [0.5], 1 - half[::-1]]) * load.length, 4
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


def is_strained(load: Load) -> bool:
    """Whether the fields are more than a rigid motion."""
    at = load.problem.domain.grid(23)
    plain = {q: load.derivative(q.field, *q.derivative)(*at) for q in load.problem.internal.trials}
    for _, stress in load.problem.internal.terms:
        law = load.problem.law(stress)
        apart = max(
            np.abs(law.doubles(at[0], {p: v * (p == q) for p, v in plain.items()})).max()
            for q in plain
        )
        if np.abs(law.doubles(at[0], plain)).max() > 1e-13 * apart:
            return True
    return False


def holds_zero(load: Load) -> bool:
    """Whether every support holds the value zero."""
    at, lengths = load.problem.domain.grid(23), load.problem.lengths
    for side, name, n in load.problem.dirichlet:
        table = load.derivative(name, *put((0,) * len(at), side // 2, n))
        if (
            np.abs(table(*put(at, side // 2, side % 2 * lengths[side // 2]))).max()
            > 1e-12 * table.scale
        ):
            return False
    return True
