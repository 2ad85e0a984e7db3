"""The keys model.domain and model.length."""

from collections.abc import Mapping

from fverify.case.schema import ModelSection
from fverify.domain.base import Domain
from fverify.domain.shapes import box_of, domain_of
from fverify.domain.span import Span
from fverify.errors import InputError, naming, suggestion
from fverify.expression.balls import sign_of
from fverify.expression.numbers import finite, positive
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, t, x, y, z
from fverify.theory.catalogue import Formula, Theory

COORDINATES = {symbol.name: symbol for symbol in (x, y, z, t)}
_SHAPES = {"box": "box", "ball": "ball", "disc": "ball", "disk": "ball"}
_LENGTHS = {1: "one length", 2: "the two sides, [a, b]", 3: "the three sides, [a, b, c]"}
_EXAMPLE = "as in domain = { x = [0, 1], t = [0, 1] }"


def _span(name: str, ends: Formula, names: Mapping[str, Expr]) -> Span:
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


def _lengths(section: ModelSection, axes: int, names: Mapping[str, Expr]) -> list[Expr]:
    """One length for several axes means a square or a cube."""
    given = section.length
    if not isinstance(given, list):
        given = [1 if given is None else given] * axes
    if len(given) != axes:
        raise InputError(f"model.length: give {_LENGTHS.get(axes, 'no length')}")
    return [positive("model.length", value, names) for value in given]


def _shape(given: Mapping[str, Formula]) -> str:
    shape = str(given.get("shape", "box")).strip().lower()
    if shape not in _SHAPES:
        raise InputError(
            f"model.domain.shape: {shape[:40]!r} is unknown: {suggestion(shape, _SHAPES)}"
        )
    return _SHAPES[shape]


def build_domain(section: ModelSection, theory: Theory, names: Mapping[str, Expr]) -> Domain:
    """From `domain`, or from `length`, which is short for it. `names` are the constants that the ends may use."""
    given = section.domain or {}
    if others := [key for key in given if key not in (*COORDINATES, "shape")]:
        raise InputError(
            f"model.domain: {others[0][:40]!r} is no coordinate: use x, y, z and t, or shape"
        )
    space = [_span(name, given[name], names) for name in "xyz" if name in given]
    time = _span("t", given["t"], names) if "t" in given else None
    if space and section.length is not None:
        raise InputError("model.length: model.domain gives the extent too: remove one of the two")
    if not space:
        space = list(box_of(_lengths(section, theory.axes, names)).space)
    if not space and not time:
        raise InputError(f"model.domain: this model needs one: give it, {_EXAMPLE}")
    domain = domain_of(space, time, _shape(given))
    axes = "xyz"[: theory.axes]
    if not theory.equation and domain.names[: domain.dimension] != tuple(axes):
        raise InputError(
            f"model.domain: this model's axes of space are {', '.join(axes)}: give those"
        )
    return domain
