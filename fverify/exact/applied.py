"""The operators that `apply` knows, at points and as formulas."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import sympy as sp

from fverify.errors import InputError, naming
from fverify.exact.closed.operators import ClosedAverage, Formula, one_sided, whole_derivatives
from fverify.exact.precise.one_sided import fractional_integral, paper_riesz_rl
from fverify.exact.precise.operators import adjoint as adjoint_quantity
from fverify.exact.precise.operators import averaged
from fverify.exact.precise.value import Value
from fverify.exact.proven import Windowed
from fverify.expression import symbols
from fverify.expression.balls import sign_of
from fverify.expression.field import Field
from fverify.expression.numbers import order_in_range, positive
from fverify.expression.parser import expression
from fverify.expression.pieces import SWITCHES
from fverify.expression.symbols import Expr
from fverify.theory.kernel import Kernel

_AtPoint = Callable[[Expr, int], Value]


@dataclass(frozen=True)
class Operand:
    """An expression with its order, horizon and length. Each is a number or a symbol."""

    u: Expr
    alpha: Expr
    horizon: Expr | None
    length: Expr

    def field(self, order: int) -> Field:
        source = Field(self.u, self.length)
        with naming("the expression"):
            source.require_derivative(order)
        return source

    @property
    def kernel(self) -> Kernel:
        return Kernel(self.length, (self.horizon, self.horizon), self.alpha)

    @property
    def closed(self) -> ClosedAverage:
        return ClosedAverage(self.alpha, self.horizon, self.length)


def _average_at(order: int, p: Operand) -> _AtPoint:
    return partial(averaged(p.kernel, p.field(order), order).at, jumps=p.alpha == 1)


def _adjoint_at(order: int, p: Operand) -> _AtPoint:
    return partial(adjoint_quantity(p.kernel, p.field(0)).at, derivative=order, jumps=p.alpha == 1)


def _paper_at(p: Operand) -> _AtPoint:
    source = p.field(0)
    return lambda point, digits: paper_riesz_rl(source, p.alpha, p.horizon, point).at(
        point, digits, 1
    )


def _one_sided_at(kind: str, direction: int, p: Operand) -> _AtPoint:
    n = whole_derivatives(kind, p.alpha)
    inner = n * (kind == "caputo")
    order = n - p.alpha if n else p.alpha
    source = p.field(inner)
    quantity = fractional_integral(direction, source, inner, order, p.horizon or sp.oo)

    def at(point: Expr, digits: int) -> Value:
        # Where the field is singular, an integral over no length may still have a limit.
        limit = order == 0 or any(not sign_of(point - s) for s in source.singular)
        return quantity.at(point, digits, n - inner, (-direction) ** n, jumps=limit)

    return at


def _one_sided_formula(kind: str, direction: int, p: Operand) -> Formula:
    return one_sided(kind, direction, p.u, p.alpha, p.horizon, p.length)


def _averaged_window(
    p: Operand, inner: int, outer: int, at: Literal["point", "source"]
) -> Windowed:
    factor = sp.S.One if p.alpha == 1 else (1 - p.alpha) / 2
    return Windowed(
        sp.diff(p.u, symbols.x, inner), p.length, p.horizon, p.alpha, factor, outer, normalised=at
    )


def _one_sided_window(kind: str, direction: int, p: Operand) -> Windowed:
    n = whole_derivatives(kind, p.alpha)
    inner = n * (kind == "caputo")
    order = n - p.alpha if n else p.alpha
    factor = sp.Integer(-direction) ** n / (sp.gamma(order) if order != 0 else 1)
    f = sp.diff(p.u, symbols.x, inner)
    return Windowed(f, p.length, p.horizon, 1 - order, factor, n - inner, (direction,))


class Operator(NamedTuple):
    """Its values with `estimated` errors, its `formula`, and its form for a proof, if it has one."""

    estimated: Callable[[Operand], _AtPoint]
    formula: Callable[[Operand], Formula]
    windowed: Callable[[Operand], Windowed] | None = None

    def at_points(self, p: Operand) -> _AtPoint:
        """With a proven error wherever that can be had."""
        estimated = self.estimated(p)
        if self.windowed is None or p.u.has(*SWITCHES) or p.field(0).breaks[1:-1]:
            return estimated
        windowed = self.windowed(p)
        return lambda point, digits: windowed.at(point, digits) or estimated(point, digits)


OPERATORS: dict[str, Operator] = {
    "riesz-caputo": Operator(
        partial(_average_at, 1),
        lambda p: p.closed.average(sp.diff(p.u, symbols.x)),
        lambda p: _averaged_window(p, 1, 0, "point"),
    ),
    "riesz-rl": Operator(
        partial(_adjoint_at, 1),
        lambda p: p.closed.adjoint(p.u, 1),
        lambda p: _averaged_window(p, 0, 1, "source"),
    ),
    "average": Operator(
        partial(_average_at, 0),
        lambda p: p.closed.average(p.u),
        lambda p: _averaged_window(p, 0, 0, "point"),
    ),
    "adjoint": Operator(
        partial(_adjoint_at, 0),
        lambda p: p.closed.adjoint(p.u),
        lambda p: _averaged_window(p, 0, 0, "source"),
    ),
    "riesz-rl-paper": Operator(
        _paper_at,
        lambda p: p.closed.interior(lambda: p.closed.inside(sp.diff(p.u, symbols.x)), 1),
    ),
    **{
        f"{side}-{kind}": Operator(
            partial(_one_sided_at, kind, d),
            partial(_one_sided_formula, kind, d),
            partial(_one_sided_window, kind, d),
        )
        for side, d in (("left", -1), ("right", 1))
        for kind in ("caputo", "rl", "integral")
    },
}


def _is_symbol(given: Any, symbol: Expr) -> bool:
    return (
        given is None
        or isinstance(given, sp.Symbol)
        or (isinstance(given, str) and given.strip() == symbol.name)
    )


def read_operand(
    u: Any, alpha: Any, horizon: Any, length: Any, uncertainties: list[str], *, needs_horizon: bool
) -> Operand:
    names = {"L": symbols.L if _is_symbol(length, symbols.L) else positive("length", length, {})}
    names["l_f"] = symbols.l_f
    if not _is_symbol(horizon, symbols.l_f):
        with naming("horizon"):
            ratio = expression(horizon, names) / (
                names["L"] if names["L"].is_Symbol and "L" in str(horizon) else 1
            )
            if ratio.free_symbols:
                raise InputError("give a number, a multiple of L, or the symbol l_f")
        positive("horizon", ratio, {})
        names["l_f"] = expression(horizon, names)
    names["alpha"] = symbols.alpha
    if not _is_symbol(alpha, symbols.alpha):
        with naming("alpha"):
            names["alpha"] = expression(alpha, {})
        order_in_range("alpha", names["alpha"], names["alpha"], 1 if needs_horizon else 10)
    own = {
        given.name: s
        for given, s in ((alpha, symbols.alpha), (horizon, symbols.l_f), (length, symbols.L))
        if isinstance(given, sp.Symbol)
    }
    with naming("the expression"):
        u = expression(u, names | own | {"x": symbols.x}, uncertainties)
    return Operand(
        u,
        names["alpha"],
        names["l_f"] if needs_horizon or horizon is not None else None,
        names["L"],
    )
