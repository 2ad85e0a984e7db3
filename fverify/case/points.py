"""Points that a user names, as exact coordinates."""

from fverify.case.case import Case, parts_of
from fverify.errors import InputError, naming
from fverify.expression.balls import to_float
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr


def points_of(case: Case, at: object) -> list[list[Expr]]:
    """The exact coordinates of some points of the domain, one list an axis."""
    parts = parts_of(case)
    exact = parts.domain.read_points(at, parts.names)
    for point in zip(*exact, strict=True):
        parts.domain.require_inside(point)
    return exact


def time_of(case: Case, time: object) -> float:
    """A time, from a number or an expression."""
    parts = parts_of(case)
    span = parts.domain.time
    if span is None:
        raise InputError("time: the domain has no t: leave it out, or add t to model.domain")
    with naming("time"):
        exact = expression(time, parts.names)
    return to_float(exact)
