"""Meshes and degrees on which ffem converges for any load, however it is layered."""

from collections.abc import Mapping
from typing import NamedTuple

from fverify.case.case import Case, parts_of
from fverify.case.schema import MOST_DEGREE
from fverify.runs.adapter import ffem_for
from fverify.runs.adapter.base import Ffem, Nodes


class Level(NamedTuple):
    """ffem with a mesh and degrees."""

    ffem: Ffem
    nodes: Nodes
    degrees: Mapping[str, int]


def own_level(ffem: Ffem) -> Level:
    """The case's last mesh. With ``grading = "auto"``, what the case leaves open is chosen."""
    parts = ffem.parts
    keys = parts.keys.discretisation
    plan = parts.discretisation
    if plan.grading is not None:
        return Level(ffem, ffem.nodes(plan.elements[-1]), plan.degrees)
    _, nodes, degrees = level(ffem, 0)
    if not (keys.degree or plan.shapes):
        return Level(ffem, ffem.layered(plan.elements[-1]) if keys.elements else nodes, degrees)
    more = max(1, min(degrees.values()) - min(plan.degrees.values()))
    return Level(
        ffem,
        ffem.layered(plan.elements[-1] if keys.elements else (len(nodes[0]) - 1) * more),
        plan.degrees,
    )


def level(ffem: Ffem, step: int, extra: int = 0) -> Level:
    """A layered mesh. Each step up has another mesh and a higher degree; −1 is a rough one."""
    problem = ffem.parts.structure
    layers = max(sum(map(len, ffem.layers(axis))) for axis in range(problem.axes))
    first = problem.domain.effort.layered
    ample = first.elements + first.per_layer * layers
    elements = int((ample + extra) * 1.25 ** (step if step >= 0 else 2.5 * step))
    lowest = -1 if problem.axes > 1 else 0
    degree = min(
        first.degree + max(problem.orders.values()) // 3 + max(step, lowest), MOST_DEGREE - 2
    )
    return Level(
        ffem,
        ffem.layered(elements),
        {name: max(degree, 2 * order - 1) for name, order in problem.orders.items()},
    )


def plain_ffem(case: Case, kernel: object = None) -> Ffem:
    """ffem with the built-in elements and exact integration."""
    return ffem_for(parts_of(case.replace({"discretisation": None})), kernel)
