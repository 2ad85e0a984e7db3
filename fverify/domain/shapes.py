"""The kind of domain that some spans make."""

from collections.abc import Sequence

import sympy as sp

from fverify.domain.ball import Ball
from fverify.domain.base import Domain
from fverify.domain.block import Block
from fverify.domain.line import Line
from fverify.domain.rectangle import Rectangle
from fverify.domain.span import Span
from fverify.expression.symbols import Expr, x, y, z

_BOXES: dict[int, type[Domain]] = {1: Line, 2: Rectangle, 3: Block}


def domain_of(space: Sequence[Span], time: Span | None = None, shape: str = "box") -> Domain:
    """The ball of one dimension is the line."""
    if shape == "ball" and len(space) > 1:
        return Ball(tuple(space), time)
    return _BOXES.get(len(space), Domain)(tuple(space), time)


def box_of(lengths: Sequence[Expr], time: Span | None = None) -> Domain:
    """From the origin, with these sides."""
    return domain_of(
        [Span(axis, sp.S.Zero, size) for axis, size in zip((x, y, z), lengths, strict=False)], time
    )


def is_box(domain: Domain) -> bool:
    return not isinstance(domain, Ball)
