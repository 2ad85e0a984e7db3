"""The [manufactured] and [load] sections: functions, one for each field."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from fverify.case.schema import LoadSection
from fverify.errors import InputError, naming, suggestion
from fverify.expression.balls import to_float
from fverify.expression.field import Field
from fverify.expression.numbers import finite, points
from fverify.expression.parser import expression
from fverify.expression.surface import Surface
from fverify.expression.symbols import Expr, x, y
from fverify.theory.problem import Problem
from fverify.theory.strain import COORDINATES

Source = Field | Surface
"""A function on a line, or on a plate."""


class Point(NamedTuple):
    """A concentrated load of some `size`, which works on a field or on its slope (`derivative` 1)."""

    at: tuple[float, ...]
    field: str
    derivative: int
    size: float


class Edge(NamedTuple):
    """A load along a side of a plate, which works on a field or on its slope across the side."""

    side: int
    field: str
    derivative: int
    intensity: Field


@dataclass(frozen=True)
class Loading:
    """An ordinary load."""

    distributed: Mapping[str, Source]
    points: tuple[Point, ...]
    edges: tuple[Edge, ...]


def by_field(key: str, given: Any, problem: Problem) -> dict[str, tuple[str, Any]]:
    """The key and the value for each field of a table. Anything else is for the main field."""
    if not isinstance(given, Mapping):
        return {problem.main: (key, given)}
    if wrong := [name for name in given if name not in problem.fields]:
        raise InputError(
            f"{key}.{wrong[0]}: there is no such field: {suggestion(wrong[0], problem.fields)}"
        )
    return {name: (f"{key}.{name}", given[name]) for name in problem.fields if name in given}


def _source(text: Any, problem: Problem, names: Mapping[str, Expr], warnings: list[str]) -> Source:
    expr = expression(text, {**names, **{c.name: c for c in COORDINATES[: problem.axes]}}, warnings)
    lengths = tuple(kernel.length for kernel in problem.kernels)
    return Field(expr, lengths[0]) if problem.axes == 1 else Surface(expr, lengths)


def build_fields(
    given: Any, problem: Problem, names: Mapping[str, Expr], warnings: list[str]
) -> dict[str, Source]:
    """The manufactured solution."""
    texts, fields = by_field("manufactured.field", given, problem), {}
    if missing := [name for name in problem.fields if name not in texts]:
        example = ", ".join(f'{name} = "..."' for name in problem.fields)
        raise InputError(
            f"manufactured.field: {missing[0]} is missing: give field = {{ {example} }}"
        )
    for name, (key, text) in texts.items():
        with naming(key):
            fields[name] = _source(text, problem, names, warnings)
            fields[name].require_derivative(problem.orders[name], energy=True)
    return fields


def _integrable(source: Source) -> Any:
    source.require_derivative(0)
    lines = [source] if isinstance(source, Field) else [f for pair in source.products for f in pair]
    if any(
        piece.exponent(end) <= -1 + 1e-9
        for line in lines
        for piece in line.pieces
        for end in (0, 1)
    ):
        raise InputError("its total is infinite: move its pole outside 0 <= x <= L")
    return source


def _targets(
    key: str, load: Any, problem: Problem, *, turns: bool
) -> list[tuple[str, Any, str, int]]:
    """The key, value, field and derivative of a force and a moment."""
    found = [
        (own, value, name, 0)
        for name, (own, value) in by_field(f"{key}.force", load.force, problem).items()
    ]
    if load.moment not in (0, "0"):
        if problem.turning is None or not turns:
            raise InputError(
                f"{key}.moment: this structure carries no moment here: remove it, or give a force "
                "on a field of rotation"
            )
        found.append((f"{key}.moment", load.moment, *problem.turning))
    return found


def build_loading(
    section: LoadSection, problem: Problem, names: Mapping[str, Expr], warnings: list[str]
) -> Loading:
    distributed, concentrated, edges = {}, [], []
    for name, (key, text) in by_field("load.distributed", section.distributed, problem).items():
        with naming(key):
            distributed[name] = _integrable(_source(text, problem, names, warnings))
    for point in section.point:
        given = point.at if isinstance(point.at, list) else [point.at]
        if len(given) != problem.axes:
            raise InputError(
                f"load.point.at: give {('one coordinate', '[x, y]')[problem.axes - 1]}"
            )
        at = tuple(
            to_float(points("load.point.at", [c], k.length, names)[0])
            for c, k in zip(given, problem.kernels, strict=True)
        )
        targets = _targets("load.point", point, problem, turns=problem.axes == 1)
        concentrated += [
            Point(at, name, n, finite(key, value, names)) for key, value, name, n in targets
        ]
    if section.edge and problem.axes == 1:
        raise InputError("load.edge: only a plate has edges: use load.point")
    for edge in section.edge:
        side = problem.domain.sides.index(edge.side)
        across, along = (x, y) if side < 2 else (y, x)
        for key, value, name, n in _targets("load.edge", edge, problem, turns=True):
            with naming(key):
                expr = _source(value, problem, names, warnings).expr.xreplace(
                    {across: side % 2 * problem.kernels[side // 2].length}
                )
                edges.append(
                    Edge(
                        side,
                        name,
                        n,
                        _integrable(
                            Field(expr.xreplace({along: x}), problem.kernels[side < 2].length)
                        ),
                    )
                )
    return Loading(distributed, tuple(concentrated), tuple(edges))
