"""`apply`: an operator on an expression, at points or as a formula."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from fverify.errors import InputError, NoClosedForm, naming, suggestion
from fverify.exact.closed.operators import ClosedAverage, Formula, one_sided, whole_derivatives
from fverify.exact.precise.one_sided import fractional_integral, paper_riesz_rl
from fverify.exact.precise.operators import adjoint as adjoint_quantity
from fverify.exact.precise.operators import averaged
from fverify.exact.precise.value import Value, decimal_text, require_digits
from fverify.expression import symbols
from fverify.expression.balls import LOCK, sign_of
from fverify.expression.field import Field
from fverify.expression.numbers import order_in_range, points, positive
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, as_typed
from fverify.jobs.values import ClosedForm, Values
from fverify.progress import track
from fverify.theory.kernel import Kernel

_AtPoint = Callable[[Expr, int], Value]


@dataclass(frozen=True)
class _Problem:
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


def _average_at(order: int, p: _Problem) -> _AtPoint:
    return partial(averaged(p.kernel, p.field(order), order).at, jumps=p.alpha == 1)


def _adjoint_at(order: int, p: _Problem) -> _AtPoint:
    return partial(adjoint_quantity(p.kernel, p.field(0)).at, derivative=order, jumps=p.alpha == 1)


def _paper_at(p: _Problem) -> _AtPoint:
    source = p.field(0)
    return lambda point, digits: paper_riesz_rl(source, p.alpha, p.horizon, point).at(
        point, digits, 1
    )


def _one_sided_at(kind: str, direction: int, p: _Problem) -> _AtPoint:
    n = whole_derivatives(kind, p.alpha)
    inner, order = n * (kind == "caputo"), n - p.alpha if n else p.alpha
    source = p.field(inner)
    quantity = fractional_integral(direction, source, inner, order, p.horizon or sp.oo)

    def at(point: Expr, digits: int) -> Value:
        # Where the field is singular, an integral over no length may still have a limit.
        limit = order == 0 or any(not sign_of(point - s) for s in source.singular)
        return quantity.at(point, digits, n - inner, (-direction) ** n, jumps=limit)

    return at


def _one_sided_formula(kind: str, direction: int, p: _Problem) -> Formula:
    return one_sided(kind, direction, p.u, p.alpha, p.horizon, p.length)


_OPERATORS: dict[str, tuple[Callable[[_Problem], _AtPoint], Callable[[_Problem], Formula]]] = {
    "riesz-caputo": (partial(_average_at, 1), lambda p: p.closed.average(sp.diff(p.u, symbols.x))),
    "riesz-rl": (partial(_adjoint_at, 1), lambda p: p.closed.adjoint(p.u, 1)),
    "average": (partial(_average_at, 0), lambda p: p.closed.average(p.u)),
    "adjoint": (partial(_adjoint_at, 0), lambda p: p.closed.adjoint(p.u)),
    "riesz-rl-paper": (
        _paper_at,
        lambda p: p.closed.interior(lambda: p.closed.inside(sp.diff(p.u, symbols.x)), 1),
    ),
    **{
        f"{side}-{kind}": (partial(_one_sided_at, kind, d), partial(_one_sided_formula, kind, d))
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


def _read(
    u: Any, alpha: Any, horizon: Any, length: Any, doubts: list[str], *, needs_horizon: bool
) -> _Problem:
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
        u = expression(u, names | own | {"x": symbols.x}, doubts)
    return _Problem(
        u,
        names["alpha"],
        names["l_f"] if needs_horizon or horizon is not None else None,
        names["L"],
    )


def in_users_symbols(expr: Expr, given: Iterable[Any] = (), **standing_for: Any) -> Expr:
    """The expression in the caller's own symbols, or else in symbols without assumptions."""
    own = {s.name: s for value in given if isinstance(value, sp.Basic) for s in value.free_symbols}
    own |= {name: value for name, value in standing_for.items() if isinstance(value, sp.Symbol)}
    mapping = {s: own.get(s.name, sp.Symbol(s.name)) for s in expr.free_symbols}
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(
            *((f.xreplace(mapping), c.xreplace(mapping)) for f, c in expr.args), evaluate=False
        )
    return expr.xreplace(mapping)


def apply(
    operator: str,
    u: Any,
    x: Any = None,
    alpha: Any = None,
    horizon: Any = None,
    length: Any = 1,
    digits: int = 17,
) -> Values | ClosedForm:
    """Apply an operator to an expression in x on [0, length].

    Parameters
    ----------
    operator
        ``riesz-caputo``, ``riesz-rl``, ``riesz-rl-paper``, ``average``, ``adjoint``, or ``left-`` or
        ``right-`` with ``caputo``, ``rl`` or ``integral``.
    u
        Text or SymPy. Decimals, here and in every argument, are exact.
    x
        A point or an array of points. Without it the result is a formula.
    alpha, horizon, length
        Numbers; or symbols, for a formula. A one-sided operator without a horizon reaches the end,
        and takes any order up to 10.
    digits
        Significant digits, up to 1,000. All of them are right.
    """
    name = str(operator).strip().lower().replace("_", "-")
    if name not in _OPERATORS:
        raise InputError(f"operator: {name[:40]!r} is unknown: {suggestion(name, _OPERATORS)}")
    require_digits(digits)
    doubts: list[str] = []
    problem = _read(
        u, alpha, horizon, length, doubts, needs_horizon=not name.startswith(("left", "right"))
    )
    at_points, formula = _OPERATORS[name]
    if x is None:
        try:
            with LOCK:
                found = formula(problem)
        except NoClosedForm as error:
            raise NoClosedForm(
                f"no closed form: {error}. For numbers, give points with --at (x= in Python)"
            ) from None
        return ClosedForm(
            name,
            in_users_symbols(found.expr, [u], alpha=alpha, l_f=horizon, L=length),
            found.remark,
            as_typed(problem.u),
            tuple(doubts),
        )
    if problem.alpha == 1 and problem.horizon == symbols.l_f and not problem.u.has(symbols.l_f):
        problem = _Problem(problem.u, problem.alpha, problem.length, problem.length)
    for key, value in (
        ("alpha", problem.alpha),
        ("horizon", problem.horizon),
        ("length", problem.length),
        ("horizon", problem.u),
    ):
        if value is not None and value.free_symbols - {symbols.x}:
            raise InputError(
                f"{key}: numbers at points need its value: give --{key}, or leave out the points "
                "for a formula"
            )
    exact = points(
        "at",
        x,
        problem.length,
        {"L": problem.length} | ({"l_f": problem.horizon} if problem.horizon else {}),
        ", or give a longer --length (length= in Python)",
    )
    evaluate = at_points(problem)
    items = tuple(evaluate(point, digits) for point in track(exact, "Integrating"))
    shape = (
        (len(exact),)
        if isinstance(x, str) and len(exact) > 1
        else np.shape(np.asarray(x, dtype=object))
    )
    return Values(
        name,
        tuple(decimal_text(point, digits) for point in exact),
        items,
        shape,
        as_typed(problem.u),
        tuple(doubts),
    )


def _named(operator: str, meaning: str) -> Callable[..., Any]:
    def function(
        u: Any,
        x: Any = None,
        alpha: Any = None,
        horizon: Any = None,
        length: Any = 1,
        digits: int = 17,
    ) -> Any:
        return apply(operator, u, x, alpha, horizon, length, digits)

    function.__name__ = function.__qualname__ = operator.replace("-", "_")
    function.__doc__ = f"{meaning} See `apply` for the arguments."
    return function


riesz_caputo = _named("riesz-caputo", "The Riesz-Caputo derivative, A u′.")
riesz_rl = _named("riesz-rl", "The Riesz-Riemann-Liouville derivative, (A* u)′.")
average = _named("average", "The side-normalised power-law average, A u.")
adjoint = _named("adjoint", "The L² adjoint of the average, A* u.")
