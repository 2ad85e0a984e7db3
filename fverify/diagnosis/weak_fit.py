"""Which steady equation a failing solver did solve, found without a solver.

If the solver's results ũ solve ``L′ũ = f``, then ``⟨L′ũ − f, φ⟩`` vanishes for any test function φ.
A smooth φ that keeps away from the boundary sees only the smooth part of ũ. That is the exact field
plus a polynomial through the error, on which any L′ can be taken exactly.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from fverify.case.case import Case, parts_of
from fverify.case.parts import Parts
from fverify.diagnosis.tuning import NUDGE, share_left, tuned
from fverify.domain.base import Domain
from fverify.errors import InputError
from fverify.exact.integrals.load import integral_load
from fverify.exact.manufactured import manufactured
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr
from fverify.norms.points import missed
from fverify.norms.smooth import powers_up_to
from fverify.progress import track
from fverify.results.run import Run

_DEGREES = (12, 8, 6)
"""Of the polynomial, by dimension: about as many terms as a fault's smooth effect needs."""

_POINTS_PER_TERM = 3
_MOST_FITTED = 20_000
_TEST_DEGREE = 2
_GAUSS_POINTS = 6
_INSETS = (0.15, 0.3)
"""Test functions keep the collar's width from the boundary, within these shares of the domain."""

_MOST_LEFT = 0.25
"""A cause must explain all but this share of the residual. The mesh's own error is in the rest."""

_NO_CHANGE = 1e-7
"""A key is written with eight digits, so loads agree to this."""

_RUNNER_UP = 1.5
_SAME_SLIP = 0.03
"""A factor within this share of a known slip's is that slip."""

_USUAL_SLIPS = {
    "a factor 2, as where the kernel is defined as half or twice ours": (2.0, 0.5),
    "the wrong sign": (-1.0,),
}


class Fit(NamedTuple):
    """With the `key` at `value`, which is `factor` times the case's, this share of the residual is `left`.

    With no key, the whole operator is scaled.
    """

    left: float
    key: str
    value: float
    factor: float


def _monomials(places: Array, degree: int) -> Array:
    return np.transpose([np.prod(places.T**p, axis=1) for p in powers_up_to(degree, len(places))])


def _smoothed_results(case: Case, run: Run) -> tuple[Expr, ...]:
    exact = manufactured(case)
    domain = exact.domain
    sample = run.points
    rows = np.random.default_rng(0).permutation(len(sample))[:_MOST_FITTED]
    points = sample[rows].at
    places = np.array(
        [
            (2 * own - sum(s.ends)) / np.ptp(s.ends)
            for s, own in zip(domain.space, points, strict=True)
        ]
    )
    degree = min(_DEGREES[domain.dimension - 1], int(sample.resolution) - 1)
    while degree and _POINTS_PER_TERM * len(powers_up_to(degree, domain.dimension)) > len(rows):
        degree -= 1

    root = np.sqrt(sample.weights[rows])
    basis = _monomials(places, degree) * root[:, None]
    scaled = [(2 * s.symbol - s.low - s.high) / s.length for s in domain.space]
    fields = []
    for name, f in exact.fields.items():
        errors = missed(exact, name, run.fields[name][rows])
        factors = np.linalg.lstsq(basis, errors * root, rcond=None)[0]
        terms = dict(
            zip(powers_up_to(degree, domain.dimension), map(sp.Rational, factors), strict=True)
        )
        polynomial = sp.Poly.from_dict(terms, domain.places)
        for place, own in zip(domain.places, scaled, strict=True):
            polynomial = sp.Poly(polynomial, place).compose(sp.Poly(own, place))
        fields.append(f + sp.Poly(polynomial, *domain.places).as_expr())
    return tuple(fields)


def _tests(domain: Domain, collar: float) -> tuple[list[Array], Array]:
    """Points, and a row of weights for each test function."""
    inset = np.clip(collar / to_float(domain.width), *_INSETS)
    nodes, weights = legendre.leggauss(_GAUSS_POINTS)
    places = np.array(list(product(nodes, repeat=domain.dimension))).T
    bump = np.prod(list(product(weights * (1 - nodes**2) ** 2, repeat=domain.dimension)), axis=1)
    points = domain.from_cube(0.5 + places * (0.5 - inset))
    inside = domain.clearance(points) > 0
    root = np.sqrt(bump[inside])
    orthonormal = np.linalg.qr(_monomials(places[:, inside], _TEST_DEGREE) * root[:, None])[0]
    return [own[inside] for own in points], orthonormal.T * root


def _knobs(parts: Parts) -> Iterator[tuple[str, float]]:
    for name, value in parts.constants.items():
        if value.is_number and value != 0:
            yield f"model.constants.{name}", to_float(value)
    if parts.problem.bonds:
        yield "kernel.horizon", to_float(parts.problem.bonds.horizon)


def _fits(case: Case, run: Run) -> list[Fit]:
    parts = parts_of(case)
    points, tests = _tests(parts.domain, to_float(parts.problem.collar))
    results = _smoothed_results(case, run)

    def moments(stated: Case, fields: tuple[Expr, ...]) -> Array:
        loads = integral_load(parts_of(stated).problem, fields).direct_loads
        return np.concatenate([tests @ load(*points) for load in loads.values()])

    load = moments(case, tuple(parts.manufactured.values()))
    applied = moments(case, results)
    target = load - applied

    def change(key: str) -> Callable[[float], Array]:
        return lambda v: moments(case.replace({key: f"{v:.8g}"}), results) - applied

    factor = float(applied @ load / (applied @ applied))
    found = [Fit(share_left((factor - 1) * applied, target), "", factor, factor)]
    for key, start in track(list(_knobs(parts)), "Seeking the cause"):
        with suppress(InputError):
            nudged = change(key)(NUDGE * start)
            if share_left(applied + nudged, applied) <= _NO_CHANGE:
                continue
            if share_left(applied + nudged, NUDGE * applied) <= _NO_CHANGE:  # a plain modulus
                found.append(Fit(found[0].left, key, factor * start, factor))
                continue
            left, value = tuned(change(key), target, {start: 0 * target, NUDGE * start: nudged})
            found.append(Fit(left, key, value, value / start))
    return sorted(fit for fit in found if np.isfinite(fit.left))


def _is_scale(fit: Fit, whole: Fit) -> bool:
    return (
        abs(fit.factor / whole.factor - 1) < _SAME_SLIP and abs(fit.left - whole.left) < _SAME_SLIP
    )


def _slips(case: Case, factor: float) -> list[str]:
    parts = parts_of(case)
    applied = next(iter(manufactured(case).general.by_cell.values()))
    known: dict[str, tuple[float, ...]] = dict(_USUAL_SLIPS)
    for story, text in parts.theory.slips.items():
        with suppress(InputError):
            known[story] = (to_float(applied.applied(expression(text, parts.statement.names))),)
    return [
        story
        for story, factors in known.items()
        if any(own != 1 and abs(factor / own - 1) < _SAME_SLIP for own in factors)
    ]


def behaves_as(case: Case, run: Run) -> tuple[Mapping[str, float], list[str]]:
    """The key and value that explain the error, if just one does, and sentences on it."""
    try:
        fits = _fits(case, run)
    except InputError:
        return {}, []
    whole = next((fit for fit in fits if not fit.key), None)
    if whole is None:
        return {}, []

    # A modulus does what a factor on the whole operator does, and is the better name for it.
    scales = [fit for fit in fits if fit.key and _is_scale(fit, whole)]
    best, *others = sorted(
        [*scales[:1], *(fit for fit in fits if fit not in scales and (fit.key or not scales))]
    )
    if best.left > _MOST_LEFT or any(other.left < _RUNNER_UP * best.left for other in others):
        return {}, []

    cause = (
        f"{best.key} = {best.value:#.3g}" if best.key else f"{best.factor:#.3g} times the equation"
    )
    sentences = [
        f"The solver behaves as {cause}, which explains {1 - best.left:.0%} of its residual."
    ]
    slips = _slips(case, best.factor) if best is whole or best in scales else []
    if slips:
        sentences.append(f"That is what {', or '.join(slips)} would give.")
    return ({best.key: best.value} if best.key else {}), sentences
