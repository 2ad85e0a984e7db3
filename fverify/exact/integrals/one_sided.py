"""One-sided operators, each of which is a derivative of a convolution."""

import math
from collections.abc import Callable, Sequence
from math import comb

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.maps import ALONG, PARAMETER, Ray
from fverify.domain.span import Span
from fverify.errors import InputError
from fverify.exact.integrals.integral import Builder, TooSingular
from fverify.exact.integrals.kinks import on_piece
from fverify.expression.balls import sign_of
from fverify.expression.numbers import shown
from fverify.expression.steps import Steps
from fverify.expression.symbols import Expr, IfPositive, as_typed
from fverify.theory import operators

LAG = sp.Symbol("lag", positive=True)
"""The argument of a kernel."""

MOST_ORDER = 10
_SHARES = 201
"""An order is sampled at so many values of a parameter."""
_LENGTH = sp.Symbol("ray_length", positive=True)


class Convolution(sp.Function):
    """``Convolution(f, k, x, side, n)``: ``(−side ∂ₓ)ⁿ ∫ k(lag) f(x + side · lag) d lag``, up to the end.

    The kernel may depend on the coordinates. Those n derivatives leave it frozen, and further ones do not.
    """

    is_number = False

    @classmethod
    def eval(cls, f: Expr, kernel: Expr, *_: Expr) -> Expr | None:
        return sp.S.Zero if f == 0 or kernel == 0 else None

    def _eval_derivative(self, symbol: Expr) -> Expr:
        f, kernel, along, side, n = self.args
        of_kernel = Convolution(f, kernel.diff(symbol), along, side, n)
        if symbol == along:
            return of_kernel - side * Convolution(f, kernel, along, side, n + 1)
        return of_kernel + Convolution(f.diff(symbol), kernel, along, side, n)


def along_ray(
    f: Expr,
    kernel: Expr,
    ray: Ray,
    n: int,
    domain: Domain,
    near: Expr = ALONG.near,
    far: Expr = ALONG.far,
) -> Expr:
    """The integrand of the nth derivative of ``∫ k f``, as the point moves away from the ray's end.

    With lag = ℓ·near the limits are fixed, so Leibniz's rule applies. Each derivative of f brings a
    factor `far`, and so makes the integrand no more singular.
    """
    scaled = _LENGTH * kernel.xreplace({LAG: _LENGTH * ALONG.near})
    slopes: dict[tuple[Expr, ...], Expr] = {(): f}
    total = sp.S.Zero
    for j in range(n + 1):
        directional = sum(
            math.prod(ray.direction[symbol] for symbol in key)
            * _moved(domain.in_margins(slope), ray)
            for key, slope in slopes.items()
        )
        weight = sp.diff(scaled, _LENGTH, n - j).xreplace({_LENGTH: ray.length, ALONG.near: near})
        total += comb(n, j) * weight * (-far) ** j * directional
        if j < n:
            slopes = {
                (*key, s): slope.diff(s) for key, slope in slopes.items() for s in ray.direction
            }
    return total


def _moved(expr: Expr, ray: Ray) -> Expr:
    """With the arguments of sines multiplied out, so that sin(π(1 − d)) becomes sin(πd)."""
    moved = expr.xreplace(ray.moved)
    waves = moved.atoms(sp.sin, sp.cos)
    return moved.xreplace({w: w.func(sp.expand_mul(w.args[0])) for w in waves if w.has(sp.pi)})


def _over_own_span(convolution: Convolution, cell: Domain, spans: Sequence[Span]) -> Expr:
    """The integrand from the point to the end of its cell."""
    f, kernel, along, side, n = convolution.args
    span = cell.span(along)
    margin = span.margin(side)
    beyond = side * (spans[-1 if side > 0 else 0].end(side) - span.end(side))
    length = margin + beyond
    ray = cell.ray(along, int(side))._replace(length=length)
    near = margin * ALONG.near / length
    far = (beyond + margin * ALONG.far) / length
    return (
        margin
        / length
        * along_ray(on_piece(f, spans.index(span)), kernel, ray, int(n), cell, near, far)
    )


def _over_other_span(
    convolution: Convolution, cell: Domain, spans: Sequence[Span], index: int, margin: Expr
) -> Expr:
    """The integrand over a span behind a kink, for a point at this `margin` from the end of its cell."""
    f, kernel, along, side, n = convolution.args
    span = spans[index]
    start = cell.span(along).end(side)
    end = spans[-1 if side > 0 else 0].end(side)
    length = margin + side * (end - start)
    moved = {
        along: span.end(side) - side * span.length * ALONG.far,
        span.margin(side): span.length * ALONG.far,
        span.margin(-side): span.length * ALONG.near,
    }
    near = (margin + side * (span.end(-side) - start) + span.length * ALONG.near) / length
    far = (side * (end - span.end(side)) + span.length * ALONG.far) / length
    ray = Ray(length, {along: side}, moved)
    integrand = along_ray(on_piece(f, index), kernel, ray, int(n), cell.with_span(span), near, far)
    return span.length / length * integrand


def of_jump(convolution: Convolution, cell: Domain, end: Expr, kink: Expr, rise: Expr) -> Expr:
    """The share of the Dirac delta in the operand's nth derivative, if the one before it rises at a kink.

    The convolution runs to the `end`.
    """
    _, kernel, along, side, n = convolution.args
    span = cell.span(along)
    gap = side * (kink - span.end(side))
    if sign_of(gap) < 0:
        return sp.S.Zero
    lag = span.margin(side) + gap
    beyond = side * (end - kink)
    return rise * kernel.xreplace({LAG: lag}) * (-side * beyond / (lag + beyond)) ** n


def _integrals(convolution: Convolution, builder: Builder, spans: Sequence[Span]) -> Expr:
    cell = builder.domain
    along, side = convolution.args[2:4]
    here = spans.index(cell.span(along))
    margin = cell.span(along).margin(side)
    total = builder.integral(_over_own_span(convolution, cell, spans), [ALONG])
    for index in range(here + 1, len(spans)) if side > 0 else range(here):
        integrand = _over_other_span(convolution, cell, spans, index, margin)
        if index != here + side:
            total += builder.integral(integrand, [ALONG])
            continue
        # On the kink itself, the kernel's singularity lies at the end of this span.
        on_kink = _over_other_span(convolution, cell, spans, index, sp.S.Zero)
        total += builder.integral(integrand, [ALONG], guard=margin)
        total += IfPositive(margin, 0, builder.integral(on_kink, [ALONG]))
    return total


def integrated(convolution: Convolution, builder: Builder, spans: Sequence[Span]) -> Expr:
    """For points in the builder's cell. The `spans` lie between the operand's kinks."""
    along, side = convolution.args[2:4]
    try:
        return _integrals(convolution, builder, spans)
    except TooSingular as error:
        if error.symbol == ALONG.near:
            raise InputError(
                f"the kernel is not integrable: it grows like r^{shown(error.power)}. Use a power "
                "above -1, and move the rest into a derivative of the field"
            ) from None
        end = shown(spans[-1 if side > 0 else 0].end(side)) + " or at a kink" * (len(spans) > 1)
        raise InputError(
            f"the field is too rough for its operator: at {along} = {end}, what is integrated grows "
            f"like the power {shown(error.power)}. Raise the field's powers there, so that this "
            "is above -1"
        ) from None


def _whole_above(order: Expr, domain: Domain) -> tuple[int, int]:
    """⌈order⌉ at its least and its greatest."""
    if order.free_symbols:
        points = domain.grid(round(20_000 ** (1 / len(domain.spans))))
        shares = np.linspace(0, 1, _SHARES if order.has(PARAMETER.near) else 1)
        values = Steps(order, (*domain.symbols, PARAMETER.near))(*points, shares[:, None])
        inside = values[1:-1] if len(shares) > 1 else values
        least = np.quantile(inside, 0.001)
        most = values.max()
        in_range = values.min() >= 0 and most <= MOST_ORDER
        if in_range:
            return math.ceil(min(least, inside.min() + 1e-9)), math.ceil(most - 1e-12)
    elif sign_of(order) >= 0 >= sign_of(order - MOST_ORDER):
        whole = next(n for n in range(MOST_ORDER + 1) if sign_of(order - n) <= 0)
        return whole, whole
    raise InputError(
        f"the order {as_typed(order)[:40]} is out of range: keep it from 0 to {MOST_ORDER}"
    )


def _of_power(f: Expr, along: Expr, side: int, order: Expr, n: int) -> Expr:
    """``(−side ∂)ⁿ`` of the integral of an order, which may be 0."""
    if order == 0:
        return (-side) ** n * sp.diff(f, along, n)
    if order.free_symbols:  # a varying order may touch 0, so integrate once more and differentiate
        order = order + 1
        n = n + 1
    return Convolution(f, LAG ** (order - 1) / sp.gamma(order), along, side, n)


def _integral(f: Expr, along: Expr, order: Expr, side: int, domain: Domain) -> Expr:
    _whole_above(order, domain)
    return _of_power(f, along, side, order, 0)


def _riemann_liouville(f: Expr, along: Expr, order: Expr, side: int, domain: Domain) -> Expr:
    n = _whole_above(order, domain)[1]
    return _of_power(f, along, side, n - order, n)


def _caputo(f: Expr, along: Expr, order: Expr, side: int, domain: Domain) -> Expr:
    least, n = _whole_above(order, domain)
    if max(least, 1) < n:
        raise InputError(
            f"the order {as_typed(order)[:40]} passes a whole number, where Caputo's derivative "
            "jumps: keep it between two"
        )
    return _of_power((-side) ** n * sp.diff(f, along, n), along, side, n - order, 0)


def _riesz(f: Expr, along: Expr, order: Expr, _: int, domain: Domain) -> Expr:
    least, most = _whole_above(order, domain)
    is_odd = order.is_Integer and order % 2 == 1
    if is_odd or any(n % 2 for n in range(least, most)):
        raise InputError(
            "riesz has no value at an odd order: give another. For order 1 on a line, use "
            "-fractional_laplacian(f, 0.5)"
        )
    both = sum(_riemann_liouville(f, along, order, side, domain) for side in (-1, 1))
    return -both / (2 * sp.cos(sp.pi * order / 2, evaluate=order.is_Integer))


def _memory(f: Expr, along: Expr, kernel: Expr, side: int, _: Domain) -> Expr:
    return Convolution(f, kernel, along, side, 0)


_RULES: dict[type, Callable[[Expr, Expr, Expr, int, Domain], Expr]] = {
    operators.integral: _integral,
    operators.riemann_liouville: _riemann_liouville,
    operators.caputo: _caputo,
    operators.riesz: _riesz,
    operators.memory: _memory,
}


def inner_derivatives(operator: operators.OneSided, domain: Domain) -> int:
    """How often it differentiates its operand before it integrates."""
    if isinstance(operator, operators.integral | operators.memory):
        return 0
    is_plain = isinstance(operator, operators.caputo) or operator.args[2].is_Integer
    return _whole_above(operator.args[2], domain)[1] if is_plain else 0


def one_sided(operator: operators.OneSided, f: Expr, last: Expr, domain: Domain) -> Expr:
    """The operator on a formula, in `Convolution`s. `last` is its order, or its kernel in `LAG`."""
    rule = next(rule for kind, rule in _RULES.items() if isinstance(operator, kind))
    return rule(f, operator.args[1], last, operator.side, domain)
