"""The two ways to solve: in strain variables, or in the unknowns of given shape functions."""

import warnings

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre as npl

from ffem.errors import SolveError
from ffem.gram.base import Gram
from ffem.loads import Work
from ffem.problem import Problem
from ffem.quadrature import Array
from ffem.space import Space


def _running_sum(terms: Array) -> Array:
    """Sums of all earlier terms, in blocks, so that round-off does not grow with their number."""
    width = int(len(terms) ** 0.5) + 1
    blocks = (
        np.append(0.0, np.pad(terms, (0, -(len(terms) + 1) % width)))
        .reshape(-1, width)
        .cumsum(axis=1)
    )
    blocks[1:] += blocks[:-1, -1].cumsum()[:, None]
    return blocks.ravel()[: len(terms)]


def _antiderivative(series: Array, sizes: Array, start: float) -> Array:
    """The continuous antiderivative of a piecewise Legendre series, with the value `start` at 0."""
    count = series.shape[1]
    result = series @ npl.legint(np.eye(count), lbnd=-1, scl=0.5).T * sizes[:, None]
    result[:, 0] += start + _running_sum(series[:, 0] * sizes)
    return result


def _antiderivative_transpose(work: Array, sizes: Array) -> tuple[Array, float]:
    """Turn work on an antiderivative into work on the series and on its starting value."""
    result = work @ npl.legint(np.eye(work.shape[1] - 1), lbnd=-1, scl=0.5)
    result[:, 0] += _running_sum(work[::-1, 0])[::-1]
    return result * sizes[:, None], float(work[:, 0].sum())


def solve_in_strains(
    problem: Problem, space: Space, gram: Gram, work: Work
) -> tuple[Array, Array, Array]:
    """Displacement series, strain series and reactions, without ever forming K.

    The unknowns are the strain and the values at x = 0. K has condition number h⁻⁴ in a beam,
    and G only h^(−2(1−α)). Statics gives the reactions but for at most two redundant ones, each
    of which costs one more solve with G.
    """
    mesh, order = space.mesh, problem.order
    # Lengths are taken relative to L, so that the small systems below are well scaled.
    sizes, length = mesh.sizes / mesh.length, mesh.length

    def pull_back(series: Array) -> tuple[Array, Array]:
        rigid = np.zeros(order)
        for n in range(series.shape[1] - work.on_strain.shape[1], 0, -1):
            series, rigid[order - n] = _antiderivative_transpose(series, sizes)
        return series.ravel(), rigid

    def end_value(end: int, derivative: int) -> tuple[Array, Array]:
        series = np.zeros_like(work.on_displacement[:, derivative:])
        series[-end] = (2 * end - 1) ** np.arange(series.shape[1])
        return pull_back(series)

    load, rigid_load = pull_back(work.on_displacement)
    load = load + work.on_strain.ravel() / length**order
    held = problem.constraints
    on_strain, on_rigid = map(
        np.array, zip(*(end_value(end, n) for end, n, _ in held), strict=True)
    )
    values = np.array([value * length**n for _, n, value in held])
    inverse = np.linalg.pinv(on_rigid)
    reactions = -rigid_load @ inverse
    redundant = scipy.linalg.null_space(on_rigid.T).T
    strain = gram.solve(load + reactions @ on_strain) * length ** (2 * order)
    if len(redundant):
        patterns = redundant @ on_strain
        responses = np.array([gram.solve(pattern) for pattern in patterns]) * length ** (2 * order)
        amounts = np.linalg.solve(patterns @ responses.T, redundant @ values - patterns @ strain)
        strain, reactions = strain + amounts @ responses, reactions + amounts @ redundant
    series = strain.reshape(len(mesh), -1)
    for start in (inverse @ (values - on_strain @ strain))[::-1]:
        series = _antiderivative(series, sizes, start)
    return (
        series,
        strain.reshape(len(mesh), -1) / length**order,
        reactions * [length**n for _, n, _ in held],
    )


def stiffness_matrix(space: Space, gram: Gram) -> Array:
    """K = Bᵀ G B."""
    strains = space.strain_matrix
    if hasattr(gram, "matrix"):
        return strains.T @ gram.matrix @ strains
    return np.column_stack([strains.T @ gram.apply(column) for column in strains.T.toarray()])


def solve_in_unknowns(
    problem: Problem, space: Space, gram: Gram, work: Work
) -> tuple[Array, Array, Array]:
    """The same from K, for shape functions that are used exactly as given.

    Refinement with residuals in strain variables wins back most of what K's condition loses.
    """
    held = [space.at_end(end, n) for end, n, _ in problem.constraints]
    free = np.setdiff1d(np.arange(space.size), held)
    unknowns = np.zeros(space.size)
    unknowns[held] = [value for _, _, value in problem.constraints]
    strains, applied = space.strain_matrix, space.gather(work.on_displacement)

    def residual() -> Array:
        return applied + strains.T @ (work.on_strain.ravel() - gram.apply(strains @ unknowns))

    if len(free):
        matrix = stiffness_matrix(space, gram)[np.ix_(free, free)]
        scale = (np.abs(np.diag(matrix)) + 1e-300) ** -0.5
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
            factors = scipy.linalg.lu_factor(matrix * np.outer(scale, scale), check_finite=False)
            for _ in range(6):
                step = scipy.linalg.lu_solve(factors, scale * residual()[free], check_finite=False)
                unknowns[free] += scale * step
            settled = np.linalg.norm(step) <= 1e-8 * np.linalg.norm(unknowns[free] / scale)
        if not settled:
            raise SolveError(
                "the stiffness matrix is singular: check the shapes, or use fewer elements"
            )
    series = np.einsum("eji,ei->ej", space.shapes, unknowns[space.numbers])
    return series, (strains @ unknowns).reshape(len(space.mesh), -1), -residual()[held]
