"""The [manufactured] and [load] sections: functions, one for each field."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from fverify.case.model import read_formula
from fverify.case.schema import EdgeSection, LoadSection, PointSection
from fverify.case.theory import by_name
from fverify.domain.base import from_the_corner
from fverify.errors import InputError, naming, suggestion
from fverify.expression.numbers import finite
from fverify.expression.parser import expression
from fverify.expression.surface import COORDINATES, Source, source_of
from fverify.expression.symbols import Expr
from fverify.theory.catalogue import Formula
from fverify.theory.problem import Problem


class Point(NamedTuple):
    """A concentrated load of some `size`, which works on a field or on its slope (`derivative` 1)."""

    at: tuple[float, ...]
    field: str
    derivative: int
    size: float


class Edge(NamedTuple):
    """A load on a side of a plate or a solid, which works on a field or on its slope across the side."""

    side: int
    field: str
    derivative: int
    intensity: Source


@dataclass(frozen=True)
class Loading:
    """An ordinary load. All but what was `typed` is measured from the domain's lower corner."""

    typed: Mapping[str, Expr]
    distributed: Mapping[str, Source]
    points: tuple[Point, ...]
    edges: tuple[Edge, ...]


def by_field(key: str, given: Formula, problem: Problem) -> dict[str, tuple[str, Formula]]:
    """The key and the value for each field of a table. Anything else is for the main field."""
    if not isinstance(given, Mapping):
        return {problem.main: (key, given)}
    if wrong := [name for name in given if name not in problem.fields]:
        raise InputError(
            f"{key}.{wrong[0]}: there is no such field: {suggestion(wrong[0], problem.fields)}"
        )
    return {name: (f"{key}.{name}", given[name]) for name in problem.fields if name in given}


def fields_as_typed(given: Formula, problem: Problem) -> dict[str, tuple[str, Formula]]:
    """The key and the text of each manufactured field. A list has them in their order."""
    table = by_name(given, problem.fields) if isinstance(given, list) else given
    return by_field("manufactured.field", table, problem)


def build_fields(
    given: Formula, problem: Problem, names: Mapping[str, Expr], warnings: list[str]
) -> dict[str, Expr]:
    """The manufactured solution. A structure's must have finite energy."""
    texts = fields_as_typed(given, problem)
    if missing := [name for name in problem.fields if name not in texts]:
        example = ", ".join(f'{name} = "..."' for name in problem.fields)
        raise InputError(
            f"manufactured.field: {missing[0]} is missing: give one for each field, as in "
            f"field = {{ {example} }}"
        )
    fields = {}
    for name, (key, text) in texts.items():
        fields[name] = read_formula(key, text, dict(names), warnings)
        if problem.has_elements:
            with naming(key), from_the_corner(problem.domain):
                problem.source(fields[name]).require_derivative(problem.orders[name], energy=True)
    return fields


def _require_integrable(source: Source, axes: int) -> None:
    source.require_derivative(0)
    pieces = [piece for axis in range(axes) for f in source.factors(axis) for piece in f.pieces]
    if any(piece.exponent(end) <= -1 + 1e-9 for piece in pieces for end in (0, 1)):
        raise InputError("its total is infinite: move its pole outside 0 <= x <= L")


def _targets(
    key: str, load: PointSection | EdgeSection, problem: Problem, *, turns: bool
) -> list[tuple[str, Formula, str, int]]:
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


def _point_loads(point: PointSection, problem: Problem, names: Mapping[str, Expr]) -> list[Point]:
    given = point.at if isinstance(point.at, list) else [point.at]
    if len(given) != problem.axes:
        raise InputError(
            f"load.point.at: give [{', '.join(problem.domain.names)}]"
            if problem.axes > 1
            else "load.point.at: give one coordinate"
        )
    at = tuple(
        span.distances("load.point.at", [coordinate], names)[0]
        for coordinate, span in zip(given, problem.domain.space, strict=True)
    )
    targets = _targets("load.point", point, problem, turns=problem.axes == 1)
    return [Point(at, name, n, finite(key, value, names)) for key, value, name, n in targets]


def _edge_loads(
    edge: EdgeSection, problem: Problem, names: Mapping[str, Expr], warnings: list[str]
) -> list[Edge]:
    if problem.axes == 1:
        raise InputError("load.edge: only a plate has edges: use load.point")
    if edge.side not in problem.domain.sides:
        raise InputError(
            f"load.edge.side: a plate has no {edge.side}: use {', '.join(problem.domain.sides)}"
        )
    side = problem.domain.sides.index(edge.side)
    across = problem.domain.space[side // 2]
    along = [span for span in problem.domain.space if span is not across]
    on_side = {span.symbol: own + span.low for span, own in zip(along, COORDINATES, strict=False)}
    on_side[across.symbol] = across.high if side % 2 else across.low
    lengths = tuple(span.length for span in along)
    loads = []
    for key, value, name, n in _targets("load.edge", edge, problem, turns=True):
        with naming(key):
            intensity = source_of(expression(value, names, warnings).xreplace(on_side), lengths)
            _require_integrable(intensity, len(along))
        loads.append(Edge(side, name, n, intensity))
    return loads


def build_loading(
    section: LoadSection, problem: Problem, names: Mapping[str, Expr], warnings: list[str]
) -> Loading:
    """`names` hold the coordinates."""
    if not problem.has_elements:
        raise InputError(
            "load: it is what ffem solves for, and ffem cannot solve this model: remove [load], "
            "and give [manufactured] to test your own solver"
        )
    typed = {}
    distributed = {}
    for name, (key, text) in by_field("load.distributed", section.distributed, problem).items():
        with naming(key), from_the_corner(problem.domain):
            typed[name] = expression(text, names, warnings)
            distributed[name] = problem.source(typed[name])
            _require_integrable(distributed[name], problem.axes)
    numbers = {name: value for name, value in names.items() if not value.free_symbols}
    points = [load for point in section.point for load in _point_loads(point, problem, numbers)]
    edges = [load for edge in section.edge for load in _edge_loads(edge, problem, names, warnings)]
    return Loading(typed, distributed, tuple(points), tuple(edges))
