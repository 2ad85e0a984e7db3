"""The key model.domain."""

from collections.abc import Mapping
from typing import Any

from fverify.domain.base import Domain
from fverify.domain.shapes import domain_of
from fverify.domain.span import Span
from fverify.errors import InputError, naming, suggestion
from fverify.expression.balls import sign_of
from fverify.expression.numbers import finite, positive
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, t, x, y, z

COORDINATES = {symbol.name: symbol for symbol in (x, y, z, t)}
_SHAPES = {"box": "box", "ball": "ball", "disc": "ball", "disk": "ball"}
_EXAMPLE = "as in domain = { x = [0, 1], t = [0, 1] }"


def _span(name: str, ends: Any, names: Mapping[str, Expr]) -> Span:
    key = f"model.domain.{name}"
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(f"{key}: give its two ends, {_EXAMPLE}")
    for end in ends:
        finite(key, end, names)
    with naming(key):
        low, high = (expression(end, names) for end in ends)
        if sign_of(high - low) <= 0:
            raise InputError("it is empty: give the lower end first")
    positive(key, high - low, {})
    return Span(COORDINATES[name], low, high)


def build_domain(given: Mapping[str, Any] | None, names: Mapping[str, Expr]) -> Domain:
    """`names` are the constants that the ends may use."""
    spans = {key: ends for key, ends in (given or {}).items() if key != "shape"}
    if not given or not spans:
        raise InputError(f"model.domain: an equation needs one: give it, {_EXAMPLE}")
    if others := [key for key in spans if key not in COORDINATES]:
        raise InputError(
            f"model.domain: {others[0][:40]!r} is no coordinate: use x, y, z and t, or shape"
        )

    shape = str(given.get("shape", "box")).strip().lower()
    if shape not in _SHAPES:
        raise InputError(
            f"model.domain.shape: {shape[:40]!r} is unknown: {suggestion(shape, _SHAPES)}"
        )
    space = [_span(name, spans[name], names) for name in "xyz" if name in spans]
    time = _span("t", spans["t"], names) if "t" in spans else None
    return domain_of(space, time, _SHAPES[shape])
