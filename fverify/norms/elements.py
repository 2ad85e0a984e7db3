"""The errors of a finite element function, in the energy norm and in L²."""

from collections.abc import Mapping

import numpy as np

from fverify.exact.fast.box import BoxLoad
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.tables import Tables
from fverify.exact.manufactured import Manufactured
from fverify.expression.doubles import Array
from fverify.norms.boundary import worst
from fverify.norms.box import BoxNorms
from fverify.norms.errors import (
    ROUND_OFF,
    Errors,
    FieldError,
    field_sizes,
    probes,
    size_of,
    table_noise,
)
from fverify.norms.line import LineNorms
from fverify.norms.point_terms import pin_errors, point_products
from fverify.norms.sampling import is_uniform
from fverify.results.run import Approximation, Function

Norms = LineNorms | BoxNorms


def norms_for(
    load: Tables, nodes: tuple[Array, ...], degrees: Mapping[str, int], step: int = 2
) -> Norms:
    if isinstance(load, FastLoad):
        return LineNorms(load, nodes[0])
    assert isinstance(load, BoxLoad)
    return BoxNorms(load, nodes, dict(degrees), step)


def _least(products: Array) -> float:
    """The least squared error on the line through two functions, from their errors' products."""
    (a, b), (_, c) = products
    gap = a - 2 * b + c
    return float(
        min(a, c)
        if gap <= 1e-6 * min(a, c)
        else min(max(a * c - b * b, 0) / gap + 1e-9 * min(a, c), a, c)
    )


def _field_error(
    norms: Norms,
    solution: Approximation,
    name: str,
    others: tuple[Function | None, ...],
    nodal: float,
    scale: float,
) -> FieldError:
    """`others` are the interpolant and the Ritz projection, and `scale` stands in for a field that is zero."""
    problem = norms.load.problem
    root_of_area = np.prod(problem.lengths) ** 0.5
    l2, size = norms.l2(solution.function, name)
    size = size or scale * root_of_area
    bound, share = norms.reach(solution.function, name)
    is_coupled = not problem.has_one_strain
    of_interpolant, of_ritz = [
        norms.l2(f, name)[0] / size if f is not None and is_coupled else np.nan for f in others
    ]
    noise = table_noise(problem, size + share) + solution.slack.get(name, 0.0) * root_of_area
    return FieldError(l2 / size, noise / size, nodal, bound / size, of_interpolant, of_ritz)


def element_errors(
    exact: Manufactured,
    norms: Norms,
    solution: Approximation,
    interpolant: Function,
    ritz: Function | None,
) -> Errors:
    """The solver could have returned the `interpolant`, or `ritz`.

    The latter is ffem's, and is trusted only as far as the exact side's own measurement of it.
    """
    load = norms.load
    problem = load.problem
    function = solution.function
    candidates = [interpolant] if ritz is None or ritz is function else [interpolant, ritz]
    rounding = [] if solution.rounding is None else [solution.rounding]
    products, density = norms.products([function, *candidates], rounding)
    products += point_products(norms, [function, *candidates], rounding)
    # A rigid motion has no energy to compare with, so the absolute error stands.
    whole = abs(products[0, 0]) or 1.0
    products = (products + products.T) / 2 / whole
    energy, of_interpolant, *rest = np.sqrt(np.abs(np.diag(products))[1:])
    pair = [2, 1 if ritz is function else 3]
    best = of_interpolant if ritz is None else abs(_least(products[np.ix_(pair, pair)])) ** 0.5
    if problem.pins and ritz is not None:  # the interpolant may miss a support between the nodes
        best = abs(products[pair[1], pair[1]]) ** 0.5
    shortfall = products[0, 1]
    rescaled = np.sqrt(max(energy**2 * (1 + 1e-14) - shortfall**2, 0)) / max(
        abs(1 - shortfall), 1e-300
    )

    sizes = field_sizes(exact)
    at = probes(problem)
    deviation = {
        f: (norms.at(function, f, *at) - norms.at(interpolant, f, *at)) / sizes[f] for f in function
    }
    fields = {
        name: _field_error(
            norms, solution, name, (interpolant, ritz), size_of(row[None]), sizes[name]
        )
        for name, row in deviation.items()
    }
    scales = {name: load.derivative(name).scale or sizes[name] for name in function}
    missed = [e for f in function for e in norms.boundary_errors(solution, f, scales[f])]
    missed += [e for f in function for e in pin_errors(norms, solution, f, scales[f])]
    counts = [len(line) - 1 for line in solution.nodes]
    shown = problem.domain.section(problem.domain.effort.kept)
    return Errors(
        elements=max(counts),
        resolution=float(np.prod(counts) ** (1 / len(counts))),
        uniform=all(map(is_uniform, solution.nodes)),
        fields=fields,
        factor=float(1 - shortfall),
        rescaled=float(rescaled),
        boundary=worst(missed),
        digits=solution.digits,
        single=solution.single,
        deviation=np.array(list(deviation.values())),
        shape=np.array([load.derivative(f)(*at) / sizes[f] for f in function]),
        curve=(*exact.domain.positions(shown), norms.at(function, problem.main, *shown)),
        energy=float(energy),
        interpolant=float(of_interpolant),
        best=float(best),
        noise=float(ROUND_OFF * norms.growth(function) + sum(rest[len(candidates) - 1 :])),
        jump=max(norms.jump(solution, name) for name in function),
        density=density / whole,
    )
