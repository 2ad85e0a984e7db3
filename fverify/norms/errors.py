"""Errors of one finite element solution against the exact field."""

from dataclasses import dataclass

import numpy as np

from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.rules import gauss_rule, on_panels
from fverify.exact.fast.table import Table
from fverify.expression.doubles import Array
from fverify.norms.approximation import Approximation, NodalValues, derivative, end_values
from fverify.norms.sampling import averaged_samples, is_uniform

_ROUND_OFF = 2e-12
"""The relative energy error below which the tables of the exact side could matter."""
_BINS = 160


@dataclass(frozen=True, eq=False)
class Errors:
    """Relative errors on one mesh. Those that the data does not determine are NaN.

    Attributes
    ----------
    energy, best
        Energy errors of the solution and of the interpolant.
    l2, l2_bound
        The displacement error, and the most that a conforming solution with this strain error
        and the right supports can have.
    noise, l2_noise
        What round-off and the rounding of the data may add to `energy` and `l2`.
    factor, rescaled
        The multiple of the exact solution that is nearest, and the error once that is divided out.
    mismatch
        The largest error in a support's value, or jump between elements, over what rounding allows.
    density
        The squared energy error in equal bins along the length.
    """

    elements: int
    uniform: bool
    energy: float
    best: float
    l2: float
    l2_bound: float
    noise: float
    l2_noise: float
    factor: float
    rescaled: float
    mismatch: tuple[float, float]
    density: Array
    digits: int
    curve: tuple[Array, Array]


def projected_strain(load: FastLoad, nodes: Array, count: int) -> Array:
    """The strain of the interpolant: on each element, the nearest polynomial with `count` terms.

    Its antiderivatives match the field's displacement, and a beam's slope, at every node.
    """
    return load.strain.moments(nodes, count) * (2 * np.arange(count) + 1) / np.diff(nodes)[:, None]


def inner(f: Table, g: Table) -> float:
    """∫ f g."""
    points, w = on_panels(np.union1d(f.edges, g.edges), gauss_rule(16))
    return float((w * f(points) * g(points)).sum())


def energy_matrix(load: FastLoad, strains: list[Table]) -> Array:
    """Entry [i, j] is the bilinear form with strain j as trial and strain i as test function."""
    matrix = np.zeros((len(strains),) * 2)
    for points, w, averaged in averaged_samples(load, strains):
        test = (
            averaged
            if load.model.averages_twice
            else np.array([strain(points) for strain in strains])
        )
        matrix += (test * w * load.model.stiffness.doubles(points)) @ averaged.T
    return matrix


def _l2_norms(exact: Table, approximate: Table) -> tuple[float, float]:
    """‖exact − approximate‖ and ‖exact‖."""
    edges, sums = np.union1d(exact.edges, approximate.edges), np.zeros(2)
    rule = gauss_rule(16 if len(edges) < 10_000 else approximate.powers.shape[1] + 2)
    for first in range(0, len(edges) - 1, 20_000):
        x, w = on_panels(edges[first : first + 20_001], rule)
        values = exact(x)
        sums += (w * (values - approximate(x)) ** 2).sum(), (w * values**2).sum()
    return float(sums[0]) ** 0.5, float(sums[1]) ** 0.5


def _energy_products(load: FastLoad, nodes: Array, series: list[Array]) -> tuple[Array, Array]:
    """Energy products of the exact strain, the errors of the first two series, and the third series."""
    count = max(s.shape[1] for s in series)
    tables = [
        Table.from_legendre(nodes, np.pad(s, ((0, 0), (0, count - s.shape[1])))) for s in series
    ]
    products, density = np.zeros((len(series) + 1,) * 2), np.zeros(_BINS)

    def rows(exact: Array, others: Array) -> Array:
        return np.vstack([exact, exact - others[:2], others[2:]])

    for x, w, averaged in averaged_samples(load, tables):
        stiffness = load.model.stiffness.doubles(x)
        trial = test = rows(load.resultant(x) / stiffness, averaged)
        if not load.model.averages_twice:
            test = rows(load.strain(x), np.array([table(x) for table in tables]))
        test = test * (w * stiffness)
        products += test @ trial.T
        density += np.bincount(
            np.minimum((x * (_BINS / nodes[-1])).astype(int), _BINS - 1), test[1] * trial[1], _BINS
        )
    return (products + products.T) / 2, np.abs(density)


def _mismatch(load: FastLoad, solution: Approximation, size: float) -> tuple[float, float]:
    """Errors at the supports and jumps at the nodes, as multiples of what rounding explains."""
    nodes, at_supports, jumps = solution.nodes, [0.0], [0.0]
    for n in range(load.model.order):
        left, right = end_values(derivative(solution.displacement, nodes, n) * nodes[-1] ** n)
        allowed = 2 * solution.slack + size * (
            1e-9 + 1e-13 * (nodes[-1] / np.diff(nodes).min()) ** n
        )
        jumps.append(np.abs(left[1:] - right[:-1]).max(initial=0) / allowed)
        for end in (end for end, held in load.model.held if held == n):
            at_supports.append(
                abs((left[0], right[-1])[end] - load.end_value(end, n) * nodes[-1] ** n) / allowed
            )
    return float(max(at_supports)), float(max(jumps))


def measure(load: FastLoad, solution: Approximation, interpolant: Array) -> Errors:
    """All errors of a solution. `interpolant` is the strain of a function that the solver could return."""
    nodes, order = solution.nodes, load.model.order
    series = [
        solution.strain,
        interpolant,
        *([] if solution.rounding is None else [solution.rounding]),
    ]
    products, density = _energy_products(load, nodes, series)
    displacement = Table.from_legendre(nodes, solution.displacement)
    l2, size = _l2_norms(load.derivative(0), displacement)
    strain_error, strain_size = _l2_norms(load.strain, Table.from_legendre(nodes, solution.strain))
    size = size or 1.0
    # A rigid motion has no energy to compare with, so its displacement sets the scale.
    whole = abs(products[0, 0]) or load.model.stiffness.range[1] * (size / nodes[-1] ** order) ** 2
    energy, best, *rounding = np.sqrt(np.abs(np.diag(products))[1:] / whole)
    shortfall = products[0, 1] / whole
    # Both sides expand polynomials in powers, which costs two bits a degree from about the sixth.
    growth = max(1, (len(nodes) / 160) ** 0.5) * 4 ** max(0, solution.strain.shape[1] - 6)
    noise = _ROUND_OFF * growth + sum(rounding)
    x = np.linspace(0, nodes[-1], 401)
    return Errors(
        elements=len(nodes) - 1,
        uniform=is_uniform(nodes),
        energy=float(energy),
        best=float(best),
        l2=l2 / size,
        # Poincaré's inequality, once for each derivative. 2/π is the constant for one end held.
        l2_bound=(2 / np.pi * nodes[-1]) ** order * strain_error / size,
        noise=float(noise),
        l2_noise=(
            _ROUND_OFF * (size + strain_size * nodes[-1] ** order)
            + solution.slack * nodes[-1] ** 0.5
        )
        / size,
        factor=float(1 - shortfall),
        rescaled=float(
            np.sqrt(max(energy**2 * (1 + 1e-14) - shortfall**2, 0))
            / max(abs(1 - shortfall), 1e-300)
        ),
        mismatch=_mismatch(
            load, solution, max(load.derivative(0).scale, displacement.scale) or 1.0
        ),
        density=density / whole,
        digits=solution.digits,
        curve=(x, displacement(x)),
    )


def measure_nodal(load: FastLoad, values: NodalValues, count: int) -> Errors:
    """The errors that nodal displacements alone determine, for strains of `count` terms.

    The bound is what the interpolant's strain error allows, with a margin for the Ritz solution,
    whose strain error may be larger though its energy error is not.
    """
    x, order = values.x, load.model.order
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    exact, w = load.derivative(0)(x), np.diff(edges)
    size = float(np.sqrt(w @ exact**2)) or 1.0
    interpolant = Table.from_legendre(x, projected_strain(load, x, count))
    strain_error, strain_size = _l2_norms(load.strain, interpolant)
    factor = float(w @ (exact * values.displacement)) / size**2
    slack = float((values.doubt[1] + np.abs(np.gradient(exact, x)) * values.doubt[0]).max())
    allowed = 2 * slack + 1e-9 * np.abs(exact).max() + 1e-300
    held = [
        abs(values.displacement[-end] - exact[-end]) / allowed
        for end, n in load.model.held
        if n == 0
    ]
    shown = slice(None, None, len(x) // 400 + 1)
    return Errors(
        elements=len(x) - 1,
        uniform=is_uniform(x),
        energy=np.nan,
        best=strain_error / (strain_size or 1.0),
        l2=float(np.sqrt(w @ (values.displacement - exact) ** 2)) / size,
        l2_bound=4 * (2 / np.pi * x[-1]) ** order * strain_error / size,
        noise=np.nan,
        l2_noise=(_ROUND_OFF * (size + strain_size * x[-1] ** order) + slack * x[-1] ** 0.5 / 2)
        / size,
        factor=factor,
        rescaled=float(np.sqrt(w @ (values.displacement / (factor or 1.0) - exact) ** 2)) / size,
        mismatch=(float(max(held)), 0.0),
        density=np.zeros(_BINS),
        digits=values.digits,
        curve=(x[shown], values.displacement[shown]),
    )
