"""The [discretisation] section: meshes and the element."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from fverify.case.element import Shapes, build_shapes
from fverify.case.loading import by_field
from fverify.case.schema import DiscretisationSection
from fverify.domain.base import Domain
from fverify.domain.span import Span
from fverify.errors import InputError, naming
from fverify.expression.balls import to_float
from fverify.expression.numbers import positive
from fverify.expression.symbols import Expr
from fverify.theory.problem import Problem

_STEEPEST_GRADING = 8
"""Beyond it, the first of 160 elements is below the round-off of the length."""


@dataclass(frozen=True)
class Discretisation:
    """`grading` is an exponent (1 is uniform), or `None` for layers towards ends and horizons.

    `nodes` are measured from the lower end.
    With them, each count of `elements` is a multiple of theirs, and divides them evenly.
    `orders` are those of each field's highest derivative.
    If it `is_lattice`, loads are given at the centres of cubic cells, and not at nodes.
    """

    stated_degrees: Mapping[str, int]
    orders: Mapping[str, int]
    elements: tuple[int, ...]
    grading: float | None
    nodes: tuple[float, ...] | None
    published: bool
    shapes: Shapes | None
    is_lattice: bool = False

    @property
    def degrees(self) -> Mapping[str, int]:
        """Those of nodal elements, such as ffem's. A user's splines may have lower ones."""
        for name, order in self.orders.items():
            if not self.shapes and self.stated_degrees[name] < 2 * order - 1:
                error = _too_low(name, self.stated_degrees[name], order, 2 * order - 1)
                raise InputError(f"{error}. A lower degree serves only to judge your own splines")
        return self.stated_degrees

    @property
    def degree(self) -> int:
        """The highest of the fields'."""
        return max(self.degrees.values())

    @property
    def is_uniform(self) -> bool:
        return self.grading == 1 and self.nodes is None


def _too_low(name: str, degree: int, order: int, least: int) -> InputError:
    return InputError(
        f"discretisation.degree: {degree} is too low for {name}, whose energy has "
        f"derivative {order}: give {least} or more"
    )


def _degrees(section: DiscretisationSection, problem: Problem, default: int) -> dict[str, int]:
    given = dict(section.degree or {})
    every = given.pop("", 0)
    by_field("discretisation.degree", given, problem)
    degrees = {}
    for name, order in problem.orders.items():
        degrees[name] = given.get(name) or every or max(default, 2 * order - 1)
        if degrees[name] < order:
            raise _too_low(name, degrees[name], order, 2 * order - 1)
    return degrees


def _element(section: DiscretisationSection, problem: Problem) -> Shapes | None:
    order = max(problem.orders.values())
    if section.element == ("hermite" if order == 1 else "lagrange"):
        raise InputError(
            f"discretisation.element: {section.element} does not suit this structure: remove the key"
        )
    if section.element != "custom":
        if section.shapes or section.dofs:
            raise InputError(
                'discretisation.shapes: they are used only by a custom element: add element = "custom"'
            )
        return None
    if len(problem.fields) * problem.axes != 1:
        raise InputError(
            "discretisation.element: a custom element is for one field on a line: choose degrees "
            "instead"
        )
    return build_shapes(section)


def _grading(section: DiscretisationSection) -> float | None:
    if section.grading in ("auto", "uniform"):
        return None if section.grading == "auto" else 1.0
    with naming('discretisation.grading ("uniform", "auto" or an exponent)'):
        exponent = to_float(positive("the exponent", section.grading, {}))
        if not 1 <= exponent <= _STEEPEST_GRADING:
            raise InputError(f"give an exponent from 1 to {_STEEPEST_GRADING}")
    return exponent


def _nodes(
    section: DiscretisationSection, span: Span, names: Mapping[str, Expr]
) -> tuple[float, ...]:
    nodes = span.distances("discretisation.nodes", section.nodes or (), names)
    if (
        nodes[0] != 0
        or nodes[-1] != to_float(span.length)
        or any(a >= b for a, b in pairwise(nodes))
    ):
        raise InputError(
            "discretisation.nodes: they must rise from one end to the other: sort them and add the ends"
        )
    if _grading(section) != 1 or any(count % (len(nodes) - 1) for count in section.elements or ()):
        raise InputError(
            f"discretisation.elements: with nodes, give multiples of their {len(nodes) - 1} "
            "elements, and no grading"
        )
    return tuple(nodes)


def _counts(section: DiscretisationSection, problem: Problem) -> tuple[int, ...]:
    if problem.is_strong:
        return tuple(sorted(set(section.elements or Domain.effort.elements)))
    default = [len(section.nodes) - 1] if section.nodes else problem.domain.effort.elements
    counts = tuple(section.elements or default)
    if any(a >= b for a, b in pairwise(counts)):
        raise InputError(
            "discretisation.elements: the counts must rise: sort them and remove repeats"
        )
    return counts


def build_discretisation(
    section: DiscretisationSection, problem: Problem, degree: int, names: Mapping[str, Expr]
) -> Discretisation:
    """Fill in the defaults, such as the theory's `degree`, and check the keys against each other."""
    is_published = section.integration == "published"
    if problem.axes != 1 and (section.nodes or is_published):
        raise InputError(
            "discretisation: nodes and the published integration are for lines: on a plate use grading"
        )
    if section.points == "lattice" and not (problem.is_strong and problem.axes):
        raise InputError(
            "discretisation.points: a lattice is for bonds, or an equation in space: remove the key"
        )
    shapes = _element(section, problem)
    if shapes:
        degrees = {problem.main: max(shapes.degree, problem.orders[problem.main])}
    else:
        degrees = _degrees(section, problem, degree)
    nodes = _nodes(section, problem.domain.space[0], names) if section.nodes else None
    return Discretisation(
        degrees,
        problem.orders,
        _counts(section, problem),
        _grading(section),
        nodes,
        is_published,
        shapes,
        section.points == "lattice",
    )
