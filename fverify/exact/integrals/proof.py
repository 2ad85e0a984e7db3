"""A proven bound on the error of a Gauss rule, for an integrand that is analytic but for its weight.

If f is analytic and at most M inside the Bernstein ellipse ρ, then n points for a positive weight of
mass μ err by at most ``4 μ M ρ^(1−2n) / (ρ − 1)``. Complex balls prove the first, and give M.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, ctx

from fverify.exact.integrals.integral import Integral, beta
from fverify.exact.integrals.rules import Level, Panel
from fverify.expression.balls import (
    Ball,
    Formula,
    ball,
    compiled,
    operation,
    precision,
    whole_power,
)
from fverify.expression.pieces import SWITCHES
from fverify.expression.symbols import Atan2, Expr, IfPositive, Maximum, Minimum, Size

_NOT_ANALYTIC = (*SWITCHES, Size, Minimum, Maximum, IfPositive, Atan2)
"""On complex balls these do not show where they fail to be analytic."""

_ELLIPSES = (2, 4, 16, 256)
_MOST_SPLITS = 4
"""A complex ball with no finite value is halved so often before the ellipse is given up."""
_AT_AN_END = 2.0**-40
"""A singularity within this share of a panel from its end counts as lying on it."""
_BITS = 64
_ROOT = sp.Symbol("root_of_far", positive=True)


class Proof(NamedTuple):
    """The rule of this `level` is wrong by at most the `error`."""

    level: Level
    error: Ball


@lru_cache(maxsize=256)
def can_be_proven(integral: Integral) -> bool:
    ends = integral.ends
    switches = integral.integrand.atoms(*_NOT_ANALYTIC)
    return len(integral.axes) == 1 and not any(node.has(*ends) for node in switches)


@lru_cache(maxsize=256)
def _in_root(integrand: Expr, far: Expr, root: int) -> Expr:
    powers = [node for node in integrand.atoms(sp.Pow) if node.base == far]
    return integrand.xreplace({p: _ROOT ** (p.exp * root) for p in powers if not p.exp.is_Integer})


def _least_size(expr: Expr, part: Callable[[Expr], Formula]) -> Formula:
    """A lower bound. An exponential's ball holds zero as soon as its angle turns, however large it is."""
    if isinstance(expr, sp.exp | sp.cosh):
        argument = part(expr.args[0])
        if isinstance(expr, sp.exp):
            return lambda v: acb(argument(v)).real.lower().exp()
        return lambda v: acb(argument(v)).real.abs_lower().sinh()
    if not (expr.is_Add or expr.is_Mul):
        return lambda v: part(expr)(v).abs_lower()
    leasts = [_least_size(arg, part) for arg in expr.args]
    if expr.is_Mul:
        return lambda v: math.prod(least(v).lower().max(0) for least in leasts)

    def of_sum(v: Sequence[Ball]) -> Ball:
        sizes = [part(arg)(v).abs_upper() for arg in expr.args]
        others = [sum(sizes[:k] + sizes[k + 1 :]) for k in range(len(sizes))]
        return max((least(v) - rest).lower() for least, rest in zip(leasts, others, strict=True))

    return of_sum


@lru_cache(maxsize=4096)
def _on_complex_balls(expr: Expr, symbols: tuple[Expr, ...], bits: int) -> Formula:
    """As `compiled`, with a bound for the inverse of what holds an exponential."""
    if not (expr.has(sp.exp, sp.cosh) and expr.free_symbols):
        return compiled(expr, symbols)
    part = partial(_on_complex_balls, symbols=symbols, bits=bits)
    plain = operation(expr, part)
    if not (expr.is_Pow and expr.exp.is_Integer and expr.exp < 0):
        return plain
    least = _least_size(expr.base, part)

    def bounded(v: Sequence[Ball]) -> Ball:
        value = plain(v)
        if value.is_finite() or not (size := least(v)) > 0:
            return value
        radius = arb(0, whole_power(size.lower(), int(expr.exp)).upper())
        return acb(radius, radius)

    return bounded


@lru_cache(maxsize=1024)
def _mass(panel: Panel) -> Ball:
    with precision(_BITS):
        return ball(beta(*panel.own.jacobi_powers))


@dataclass(frozen=True)
class Analytic:
    """A one-dimensional integral on a panel, at these `values` of its symbols."""

    integral: Integral
    values: Sequence[Ball]
    panel: Panel

    def _at(self, t: Ball) -> Ball:
        """What the Gauss-Jacobi rule in t is applied to."""
        whole = self.panel.whole
        node = self.panel.placed(t, 1 - t, arb(1))
        near, far, factor = whole.from_root(*node)
        formula = _in_root(self.integral.integrand, whole.share.far, whole.root)
        function = _on_complex_balls(formula, (*self.integral.steps.symbols, _ROOT), ctx.prec)
        return function([*self.values, near, far, node.far]) * factor

    def is_analytic_at_the_ends(self) -> bool:
        with precision(2 * _BITS):
            return all(
                acb(self._at(acb(arb(end, _AT_AN_END), arb(0, _AT_AN_END)))).is_finite()
                for end in self.panel.open_ends
            )

    def _largest(
        self, real: tuple[float, float], imaginary: tuple[float, float], splits: int
    ) -> Ball | None:
        """Of the size on a rectangle. It is `None` unless the function is proved analytic there."""
        box = acb(*(arb(low).union(high) for low, high in (real, imaginary)))
        size = abs(self._at(box))
        if size.is_finite():
            return size.upper()
        if not splits:
            return None
        is_wide = real[1] - real[0] > imaginary[1] - imaginary[0]
        low, high = real if is_wide else imaginary
        sizes = []
        for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
            part = (half, imaginary) if is_wide else (real, half)
            if (own := self._largest(*part, splits - 1)) is None:
                return None
            sizes.append(own)
        return max(sizes)

    def _proof(self, rho: int, tolerance: Ball, most_points: int) -> Proof | None:
        """A real function has the same size at conjugate points, so the upper half is enough."""
        reach = (rho + 1 / rho) / 4
        largest = self._largest(
            (0.5 - reach, 0.5 + reach), (0.0, (rho - 1 / rho) / 4), _MOST_SPLITS
        )
        if largest is None:
            return None
        constant = 4 * _mass(self.panel) * largest * rho / (rho - 1)
        excess = float((constant / tolerance).upper().log()) if constant > tolerance else 0.0
        if not excess / (2 * math.log(rho)) <= most_points:
            return Proof(Level.with_points(2 * most_points), arb.pos_inf())
        level = Level.with_points(excess / (2 * math.log(rho)))
        return Proof(level, constant / whole_power(arb(rho), 2 * level.points))

    def proof(self, tolerance: Ball, most_points: int) -> Proof | None:
        """Wider ellipses are tried while they need fewer points."""
        best = None
        with precision(_BITS):
            for rho in _ELLIPSES:
                found = self._proof(rho, tolerance, most_points)
                if found is None or (best and found.level > best.level):
                    break
                best = found
        return best if best and best.error.is_finite() else None
