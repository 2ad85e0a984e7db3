"""The fields of ``manufactured.field = "auto"``.

Each is a factor that meets the Dirichlet conditions with zero values, times waves with no symmetry,
times a factor that starts from rest. The amplitudes and the waves' rates are then chosen so that
each term of the model weighs in.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import sympy as sp

from fverify.domain.shapes import is_box
from fverify.domain.span import Span
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr, as_typed
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.state_stability import StateStability
from fverify.theory.term_sizes import TermSizes

_ENOUGH = 0.05
"""A term with this share of its equation weighs in, and more is not sought."""
_MOST_NONLINEAR = 0.5
"""Nonlinear terms stay below this share of the linear ones, so that Newton's method converges."""
_STIFFNESS_LEFT = 0.4
"""A structure keeps this share of its stiffness at rest. The margin is for the estimate, which is classical."""
_ROUND_OFF = 1e-7
_MOST_DECADES = 16
_STEPS = (10, 2, 1 / 2, 1 / 10)
_MOST_MOVES = 200
_RATES = (1, 2)
"""The factors on the waves' rates. Faster waves would need finer meshes than a case usually has."""
_FASTER = sp.symbols("faster_in_space faster_in_time", positive=True)


def _order_along(problem: Problem, along: Expr) -> int:
    """The highest order of its operators along a coordinate, rounded up."""
    orders = [
        node.times for node in problem.residual.atoms(operators.diff) if node.args[1] == along
    ]
    for node in problem.residual.atoms(operators.OneSided):
        is_derivative = not isinstance(node, operators.memory | operators.integral)
        if node.args[1] == along and is_derivative:
            orders.append(math.ceil(to_float(node.args[2])) if node.args[2].is_number else 2)
    return max(orders, default=0)


def _usual_power(problem: Problem, name: str, along: Expr) -> int:
    """On the sides of an equation that states no conditions. It keeps the source term bounded."""
    variants = {node.variant for node in problem.residual.atoms(operators.fractional_laplacian)}
    if problem.exterior == "zero":
        return 2
    if problem.bonds or variants == {"periodic"}:
        return 0
    return max(problem.orders[name], _order_along(problem, along))


def _powers(problem: Problem, name: str, axis: int) -> list[int]:
    """Of the distances from the two ends of an axis."""
    usual = _usual_power(problem, name, problem.domain.places[axis]) if problem.is_strong else 0
    is_spectral = problem.residual.has(operators.spectral_laplacian)
    if not problem.dirichlet or is_spectral:
        return [usual, usual]
    held = [c for c in problem.dirichlet if (c.field, c.axis) == (name, axis)]
    return [
        max((max(c.derivative + 1, usual) for c in held if c.end == end), default=0)
        for end in (0, 1)
    ]


def _vanishing(problem: Problem, name: str) -> Expr:
    """On the sides, and at the point supports. It is about 1 in between."""
    domain = problem.domain
    if not is_box(domain):
        squared = sum((2 * span.share - 1) ** 2 for span in domain.space)
        return sp.expand(1 - squared) ** _usual_power(problem, name, domain.places[0])
    factor = sp.S.One
    for axis, span in enumerate(domain.space):
        low, high = _powers(problem, name, axis)
        factor *= 4 ** min(low, high) * span.share**low * (1 - span.share) ** high
    for point in problem.points:
        power = max((sum(q.derivative) + 1 for q in point.holds if q.field == name), default=0)
        pairs = enumerate(zip(domain.space, point.at, strict=False), 1)
        factor *= sum(k * (span.symbol - at) / span.length for k, (span, at) in pairs) ** power
    return factor


def _profile(problem: Problem, span: Span, number: int) -> Expr:
    """Along one axis. It has no zero, so that the field has a strain at each end. Each `number` gives another."""
    share = span.share
    phase = 1 + number % 5
    if problem.residual.has(operators.periodic_laplacian):
        return sp.sin(2 * sp.pi * share + phase) + sp.cos(4 * sp.pi * share) / 2
    if problem.residual.has(operators.whole_laplacian):
        return sp.exp(-4 * (share - sp.Rational(phase, 7)) ** 2)
    if problem.residual.has(operators.spectral_laplacian):
        return 1 + share**phase
    wave = sp.sin((3 + number % 2) * _FASTER[0] * share + phase)
    return wave if problem.bonds and problem.exterior != "zero" else 1 + wave / 2


def _shape(problem: Problem, number: int) -> Expr:
    domain = problem.domain

    def in_space(first: int) -> Expr:
        return sp.Mul(*(_profile(problem, s, first + k) for k, s in enumerate(domain.space)))

    vanishing = _vanishing(problem, problem.fields[number])
    if not domain.time:
        return vanishing * in_space(number)
    time = domain.time.share
    start = time ** max(2, _order_along(problem, domain.time.symbol))
    # Two unlike terms let the diagnosis tell a fault in time from one in space.
    swing = sp.cos((3 + number) * _FASTER[1] * time) / 2
    return vanishing * start * (in_space(number) + swing * in_space(number + 1))


def _is_linear(sizes: TermSizes) -> bool:
    found = [sizes.of(term, np.ones((len(sizes.parameters), 1))) for term in sizes.terms]
    return all(size.nonlinear.item() <= _ROUND_OFF * size.whole.item() for size in found)


@np.errstate(all="ignore")
def _merits(sizes: TermSizes, candidates: Array, *, is_linear: bool) -> list[tuple[float, float]]:
    """Of each row of parameters. First the nonlinear terms must be small enough, and then every term large enough."""
    found = {term: sizes.of(term, candidates.T) for term in sizes.terms}
    references = sizes.references(found)
    shares = [size.whole / references[term.test.field] for term, size in found.items()]
    nonlinearity = np.zeros(len(candidates))
    for name in () if is_linear else sizes.problem.fields:
        _, linear, nonlinear = np.sum([s for t, s in found.items() if t.test.field == name], axis=0)
        nonlinearity = np.maximum(nonlinearity, np.where(linear > 0, nonlinear / linear, 0))
    shares.append(nonlinearity)
    lacking = sum(np.log(np.where(own > 0, np.minimum(own / _ENOUGH, 1), 1)) for own in shares)
    is_finite = np.isfinite([size.whole for size in found.values()]).all(axis=0)
    excess = np.where(is_finite, np.maximum(nonlinearity / _MOST_NONLINEAR, 1), np.inf)
    return list(zip(-excess, np.round(lacking, 2), strict=True))


def _moves(values: Sequence[float], free: Sequence[int]) -> Iterator[list[float]]:
    """One of the `free` amplitudes changed, or all of them, or all but one; or else the rates."""
    *amplitudes, _, _ = values
    groups = [*([k] for k in free), free, *([j for j in free if j != k] for k in free)]
    for group, step in product(groups, _STEPS):
        moved = [float(f"{a * step:.1g}") if k in group else a for k, a in enumerate(amplitudes)]
        yield [*moved, *values[-2:]]
    yield from ([*amplitudes, *rates] for rates in product(_RATES, repeat=2))


def _tuned(sizes: TermSizes) -> list[float]:
    """From a stable state, the best move that stays stable is made until none helps."""
    problem = sizes.problem
    is_linear = _is_linear(sizes)
    stability = StateStability(sizes, {name: _vanishing(problem, name) for name in problem.fields})
    may_buckle = (
        not is_linear and problem.internal.energy is not None and bool(problem.domain.sides)
    )

    def is_stable(values: Sequence[float]) -> bool:
        return not may_buckle or stability.share_left(values) >= _STIFFNESS_LEFT

    count = len(problem.fields)
    starts = [[10.0**-k] * count + [1.0, 1.0] for k in range(_MOST_DECADES)]
    values = next(filter(is_stable, starts), starts[-1])
    free = [k for k, name in enumerate(problem.fields) if name != problem.main or not is_linear]
    for _ in range(_MOST_MOVES):
        moves = [values, *_moves(values, free)]
        merits = _merits(sizes, np.array(moves), is_linear=is_linear)
        ranked = sorted(range(len(moves)), key=merits.__getitem__, reverse=True)
        better = (moves[k] for k in ranked if merits[k] > merits[0] and is_stable(moves[k]))
        if (moved := next(better, None)) is None:
            break
        values = moved
    return values


def auto_fields(problem: Problem) -> Mapping[str, str]:
    """As text that can be pasted into a case."""
    amplitudes = [sp.Dummy(positive=True) for _ in problem.fields]
    fields = {f: amplitudes[k] * _shape(problem, k) for k, f in enumerate(problem.fields)}
    sizes = TermSizes(problem, fields, (*amplitudes, *_FASTER))
    values = [sp.Rational(f"{value:g}") for value in _tuned(sizes)]
    chosen = dict(zip(sizes.parameters, values, strict=True))
    return {name: as_typed(f.xreplace(chosen)) for name, f in fields.items()}
