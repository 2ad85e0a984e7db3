"""`apply`: an operator on an expression, at points or as a formula."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fverify.errors import InputError, NoClosedForm, suggestion
from fverify.exact.applied import OPERATORS, Operand, read_operand
from fverify.exact.precise.value import decimal_text, require_digits
from fverify.expression import symbols
from fverify.expression.balls import LOCK
from fverify.expression.numbers import points
from fverify.expression.symbols import as_typed, in_users_symbols
from fverify.progress import track
from fverify.views.values import ClosedForm, Values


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

    Examples
    --------
    >>> fverify.apply("left-caputo", "x^2", alpha=0.5).expression
    8*x**(3/2)/(3*sqrt(pi))
    """
    name = str(operator).strip().lower().replace("_", "-")
    if name not in OPERATORS:
        raise InputError(f"operator: {name[:40]!r} is unknown: {suggestion(name, OPERATORS)}")
    require_digits(digits)
    warnings: list[str] = []
    problem = read_operand(
        u, alpha, horizon, length, warnings, needs_horizon=not name.startswith(("left", "right"))
    )
    if x is None:
        try:
            with LOCK:
                found = OPERATORS[name].formula(problem)
        except NoClosedForm as error:
            raise NoClosedForm(
                f"no closed form: {error}. The rules cover polynomials, exponentials, sines and "
                "cosines, their sums and products, and real powers of x alone. Within a horizon of the "
                "ends, adjoint and riesz-rl have rules for polynomials only. For numbers, give "
                "points with --at (x= in Python)"
            ) from None
        return ClosedForm(
            name,
            in_users_symbols(found.expr, [u], alpha=alpha, l_f=horizon, L=length),
            found.remark,
            as_typed(problem.u),
            tuple(warnings),
            digits,
        )
    if problem.alpha == 1 and problem.horizon == symbols.l_f and not problem.u.has(symbols.l_f):
        problem = Operand(problem.u, problem.alpha, problem.length, problem.length)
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
    evaluate = OPERATORS[name].at_points(problem)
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
        tuple(warnings),
    )


def _named(operator: str, meaning: str, value: str) -> Callable[..., Any]:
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
    function.__doc__ = f"""{meaning} See `apply` for the arguments.

    Examples
    --------
    >>> fverify.{function.__name__}("x^3", 0.5, alpha=0.5, horizon=0.1)[0].text
    '{value}'
    """
    return function


riesz_caputo = _named("riesz-caputo", "The Riesz-Caputo derivative, A u′.", "0.756")
riesz_rl = _named("riesz-rl", "The Riesz-Riemann-Liouville derivative, (A* u)′.", "0.756")
average = _named("average", "The side-normalised power-law average, A u.", "0.128")
adjoint = _named("adjoint", "The L² adjoint of the average, A* u.", "0.128")
