"""An equation's left side at any points, to about three digits, for many trial fields at once.

This serves only to explain a verdict, where hundreds of changed equations must be tried in a second.
Every function here takes one array a coordinate, and returns values with the trials along a first axis.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import sympy as sp
from scipy.special import rgamma, roots_jacobi

from fverify.diagnosis.rough_modes import by_modes
from fverify.errors import InputError
from fverify.exact.fast.rules import gauss_rule
from fverify.exact.integrals.moments import Weight
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps
from fverify.expression.symbols import Expr, r
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, is_strain, put

At = Sequence[Array]
Function = Callable[[At], Array]

_NODES = 20
_RADII = (40, 8, 5)
_ANGLES = (1, 8, 4)
"""Gauss points along a line. By dimension, those along a bond, and the angles on a half turn."""

_PARAMETERS = 4
"""Gauss points in a parameter, on which an operator depends smoothly."""

_STEP = 0.02
_LONGEST_STEP = 0.003
_STEP_AT_AN_END = 1e-7
"""A difference quotient's step as a share of the distance to an end; and of the span, at most and at an end."""

_HIGHEST_ORDER = 2
_BISECTIONS = 24


@lru_cache(maxsize=512)
def _formula(expr: Expr, symbols: tuple[Expr, ...]) -> tuple[Steps, list[Expr]]:
    """Of the symbols and of the outermost fields and operators, which are listed."""

    def outermost(node: Expr) -> list[Expr]:
        if is_strain(node) or isinstance(node, operators.Operator):
            return [node]
        return [part for argument in node.args for part in outermost(argument)]

    names = {part: sp.Dummy() for part in outermost(expr)}
    return Steps(expr.xreplace(names), (*symbols, *names.values())), list(names)


@lru_cache(maxsize=64)
def _power_rule(power: float, count: int) -> tuple[Array, Array]:
    """For ``∫ rᵖ f(r) dr`` over the unit interval."""
    nodes, weights = roots_jacobi(count, 0, power)
    return (nodes + 1) / 2, weights / 2 ** (power + 1)


def _directions(dimension: int) -> tuple[Array, Array]:
    """Those of half a sphere, with one row an axis, and their weights."""
    if dimension == 1:
        return np.ones((1, 1)), np.ones(1)
    count = _ANGLES[dimension - 1]
    angles = (np.arange(count) + 0.5) * np.pi / count
    flat = np.array([np.cos(angles), np.sin(angles)])
    if dimension == 2:
        return flat, np.full(count, np.pi / count)
    heights, weights = np.polynomial.legendre.leggauss(count)
    rings = np.kron(flat, np.sqrt(1 - heights**2))
    return np.vstack([rings, np.tile(heights, count)]), np.tile(weights, count) * np.pi / count


def _order(node: Expr) -> float:
    order = node.args[-1]
    if not order.is_number or to_float(order) > _HIGHEST_ORDER:
        raise InputError("an order varies, or is too high for a trial")
    return to_float(order)


def _widened(at: At, axes: int = 1) -> list[Array]:
    return [np.expand_dims(own, tuple(range(-axes, 0))) for own in at]


@dataclass(frozen=True)
class RoughOperators:
    """Those of a `problem`, on the trial `fields`."""

    problem: Problem
    fields: Mapping[str, Function]

    def value(self, expr: Expr, at: At, far: At = (), length: Array | float = 0.0) -> Array:
        """Within a bond, `far` is its far end and `length` is r."""
        steps, parts = _formula(expr, (*self.problem.domain.symbols, r))
        values = steps(*at, length, *(self._part(part, at, far) for part in parts))
        return values if values.ndim > np.ndim(at[0]) else values[None]

    def _part(self, node: Expr, at: At, far: At) -> Array | float:
        domain = self.problem.domain
        if is_strain(node):
            q = Strain.of(node)
            f = self.fields[q.field]
            for axis, times in enumerate(q.derivative):
                f = partial(self._derivative, f, axis, times)
            return f(at)
        f = partial(self.value, node.args[0])
        if isinstance(node, operators.there):
            return f(far)
        if isinstance(node, operators.integrate):
            return self._over_parameter(node, at)
        if isinstance(node, operators.shifted):
            return f([self.value(argument, at)[0] for argument in node.args[1:]])
        if isinstance(node, operators.diff):
            return self._derivative(f, domain.symbols.index(node.args[1]), node.times, at)
        if isinstance(node, operators.laplacian):
            return sum(self._derivative(f, axis, 2, at) for axis in range(domain.dimension))
        if isinstance(node, operators.OneSided):
            return self._one_sided(node, f, domain.symbols.index(node.args[1]), at)
        if isinstance(node, operators.fractional_laplacian):
            return self._fractional_laplacian(node.variant, f, _order(node), at)
        if isinstance(node, operators.moment | operators.bonds):
            return self._of_bonds(node, at)
        raise InputError(f"a trial has no {node.func}")

    def _over_parameter(self, node: Expr, at: At) -> Array:
        f, parameter, low, high = node.args
        shares, weights = gauss_rule(_PARAMETERS)
        values = [low + (high - low) * sp.Rational(f"{share:.6f}") for share in shares]
        terms = [self.value(f.xreplace({parameter: own}), at) for own in values]
        return to_float(high - low) * np.tensordot(weights, terms, 1)

    def _ends(self, axis: int) -> tuple[float, float]:
        return self.problem.domain.spans[axis].ends

    def _derivative(self, f: Function, axis: int, times: int, at: At) -> Array:
        if times > _HIGHEST_ORDER:
            raise InputError("a derivative is too high for a trial")
        if not times:
            return f(at)
        low, high = self._ends(axis)
        step = _STEP * np.minimum(np.abs(at[axis] - low), np.abs(high - at[axis]))
        step = np.minimum(step, _LONGEST_STEP * (high - low))
        ahead, behind = (f(put(tuple(at), axis, at[axis] + move)) for move in (step, -step))
        return (
            (ahead - behind) / (2 * step) if times == 1 else (ahead - 2 * f(at) + behind) / step**2
        )

    def _integral(self, f: Function, axis: int, side: int, order: float, at: At) -> Array:
        if not order:
            return f(at)
        reach = np.abs(self._ends(axis)[side > 0] - at[axis])
        nodes, weights = _power_rule(order - 1, _NODES)
        wide = _widened(at)
        along = wide[axis] + side * reach[..., None] * nodes
        return f(put(tuple(wide), axis, along)) @ weights * reach**order * rgamma(order)

    def _riemann_liouville(self, f: Function, axis: int, side: int, order: float, at: At) -> Array:
        times = math.ceil(order)
        integral = partial(self._integral, f, axis, side, times - order)
        return (-side) ** times * self._derivative(integral, axis, times, at)

    def _caputo(self, f: Function, axis: int, side: int, order: float, at: At) -> Array:
        """The Riemann-Liouville derivative, less that of the Taylor polynomial at the end."""
        ends = self._ends(axis)
        end = ends[side > 0]

        def on_end(near: At, inset: float = 0.0) -> Array:
            return f(put(tuple(near), axis, np.full([1] * near[axis].ndim, end - side * inset)))

        found = self._riemann_liouville(lambda near: f(near) - on_end(near), axis, side, order, at)
        if order <= 1:
            return found
        step = _STEP_AT_AN_END * np.ptp(ends)
        slope = (on_end(at, step) - on_end(at)) / step
        return found - slope * np.abs(end - at[axis]) ** (1 - order) * rgamma(2 - order)

    def _memory(self, node: Expr, f: Function, axis: int, at: At) -> Array:
        """The lag is the square of the variable, which suits a kernel that is singular."""
        reach = (at[axis] - self._ends(axis)[0])[..., None]
        nodes, weights = gauss_rule(_NODES)
        wide = _widened(at)
        lag = reach * nodes**2
        kernel = self.value(node.args[2], wide, length=lag)
        return (kernel * reach * f(put(tuple(wide), axis, wide[axis] - lag))) @ (
            2 * nodes * weights
        )

    def _one_sided(self, node: Expr, f: Function, axis: int, at: At) -> Array:
        if isinstance(node, operators.memory):
            return self._memory(node, f, axis, at)
        order = _order(node)
        if isinstance(node, operators.riesz):
            both = sum(self._riemann_liouville(f, axis, side, order, at) for side in (-1, 1))
            return both / (-2 * np.cos(np.pi * order / 2))
        if isinstance(node, operators.integral):
            return self._integral(f, axis, node.side, order, at)
        if isinstance(node, operators.caputo):
            return self._caputo(f, axis, node.side, order, at)
        return self._riemann_liouville(f, axis, node.side, order, at)

    def _along(self, at: At, directions: Array, lengths: Array) -> list[Array]:
        """The points at some lengths in each direction. Those two are the last axes."""
        wide = _widened(at, 2)
        moved = [own + way[:, None] * lengths for own, way in zip(wide, directions, strict=False)]
        return [*moved, *wide[len(moved) :]]

    def _clearance(self, at: At) -> Array:
        space = self.problem.domain.without_time
        return space.clearance(at[: space.dimension])

    def _exits(self, at: At, directions: Array) -> Array:
        """How far the boundary is in each direction."""
        step = float(np.linalg.norm(self.problem.lengths))
        found = np.zeros((*np.shape(at[0]), directions.shape[1], 1))
        for _ in range(_BISECTIONS):
            step /= 2
            found += step * (self._clearance(self._along(at, directions, found + step)) > 0)
        return found

    def _fractional_laplacian(self, variant: str, f: Function, s: float, at: At) -> Array:
        if s >= 1:
            raise InputError("an order is too high for a trial")
        if variant in ("spectral", "periodic"):
            return by_modes(f, s, at, self.problem.domain, is_periodic=variant == "periodic")
        return self._singular_integral(f, s, at, goes_on=variant == "whole")

    def _singular_integral(self, f: Function, s: float, at: At, *, goes_on: bool) -> Array:
        """Opposite directions are paired as far as both are in the domain. The field is zero beyond, or `goes_on`."""
        dimension = self.problem.axes
        directions, weights = _directions(dimension)
        here = f(at)[..., None, None]
        exits = {sign: self._exits(at, sign * directions) for sign in (-1, 1)}
        paired = np.minimum(*exits.values())
        near, near_weights = _power_rule(1 - 2 * s, _RADII[dimension - 1])
        shares, far_weights = gauss_rule(_RADII[dimension - 1])
        total = 0.0
        for sign, exit_ in exits.items():
            first = here - f(self._along(at, sign * directions, paired * near))
            lengths = paired * (exit_ / paired) ** shares
            second = (here - f(self._along(at, sign * directions, lengths))) * np.log(
                exit_ / paired
            )
            total += (first * paired ** (-2 * s)) @ (near_weights / near**2)
            total += (second * lengths ** (-2 * s)) @ far_weights
            total += (here * exit_ ** (-2 * s))[..., 0] / (2 * s)
            if goes_on:
                inverses, outer_weights = _power_rule(2 * s - 1, 2 * _RADII[dimension - 1])
                beyond = f(self._along(at, sign * directions, exit_ / inverses))
                total -= (beyond * exit_ ** (-2 * s)) @ outer_weights
        half = dimension / 2
        return total @ weights * 4**s * s * math.gamma(half + s) * rgamma(1 - s) / np.pi**half

    def _of_bonds(self, node: Expr, at: At) -> Array | float:
        problem = self.problem
        bonds = problem.bonds
        assert bonds
        if isinstance(node, operators.moment):
            dimension = int(node.args[1]) if node.args[1:] else problem.axes
            return to_float(Weight(bonds.profile, bonds.horizon, dimension).moment(node.args[0]))
        if node.args[0].has(operators.bonds):
            raise InputError("bonds that nest take too long for a trial")
        horizon = to_float(bonds.horizon)
        directions, weights = _directions(problem.axes)
        shares, radial = gauss_rule(_RADII[problem.axes - 1])
        lengths = horizon * shares
        far = self._along(at, np.hstack([directions, -directions]), lengths)
        forces = self.value(node.args[0], _widened(at, 2), far, lengths)
        if problem.exterior == "none":
            forces = forces * (self._clearance(far) > 0)
        return forces @ (horizon * radial * lengths ** (problem.axes - 1)) @ np.tile(weights, 2)
