"""The [discretisation] section: meshes and the element."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from fverify.case.element import Shapes, build_shapes
from fverify.case.loading import by_field
from fverify.case.schema import DiscretisationSection
from fverify.errors import InputError, naming
from fverify.expression.balls import to_float
from fverify.expression.numbers import points, positive
from fverify.expression.symbols import Expr
from fverify.theory.problem import Problem


@dataclass(frozen=True)
class Discretisation:
    """`grading` is an exponent (1 is uniform), or `None` for layers towards ends and horizons.

    With `nodes`, each count of `elements` is a multiple of theirs, and divides them evenly.
    """

    degrees: Mapping[str, int]
    elements: tuple[int, ...]
    grading: float | None
    nodes: tuple[float, ...] | None
    published: bool
    shapes: Shapes | None

    @property
    def degree(self) -> int:
        """The highest of the fields'."""
        return max(self.degrees.values())

    @property
    def is_uniform(self) -> bool:
        return self.grading == 1 and self.nodes is None


def _degrees(section: DiscretisationSection, problem: Problem, default: int) -> dict[str, int]:
    given = dict(section.degree or {})
    every = given.pop("", 0)
    by_field("discretisation.degree", given, problem)
    degrees = {}
    for name, order in problem.orders.items():
        degrees[name] = given.get(name) or every or max(default, 2 * order - 1)
        if degrees[name] < 2 * order - 1:
            raise InputError(
                f"discretisation.degree: {degrees[name]} is too low for {name}, whose energy has "
                f"derivative {order}: give {2 * order - 1} or more"
            )
    return degrees


def build_discretisation(
    section: DiscretisationSection, problem: Problem, degree: int, names: dict[str, Expr]
) -> Discretisation:
    """Fill in the defaults, such as the theory's `degree`, and check the keys against each other."""
    order = max(problem.orders.values())
    if section.element == ("hermite" if order == 1 else "lagrange"):
        raise InputError(
            f"discretisation.element: {section.element} does not suit this structure: remove the key"
        )
    if section.element != "custom" and (section.shapes or section.dofs):
        raise InputError(
            'discretisation.shapes: they are used only by a custom element: add element = "custom"'
        )
    if section.element == "custom" and len(problem.fields) * problem.axes > 1:
        raise InputError(
            "discretisation.element: a custom element is for one field on a line: choose degrees "
            "instead"
        )
    if problem.axes == 2 and (section.nodes or section.integration == "published"):
        raise InputError(
            "discretisation: nodes and the published integration are for lines: on a plate use grading"
        )
    shapes = build_shapes(section) if section.element == "custom" else None
    degrees = (
        {problem.main: max(shapes.degree, order)} if shapes else _degrees(section, problem, degree)
    )
    grading: float | None = None if section.grading == "auto" else 1.0
    if section.grading not in ("auto", "uniform"):
        with naming('discretisation.grading ("uniform", "auto" or an exponent)'):
            grading = to_float(positive("the exponent", section.grading, {}))
            if not 1 <= grading <= 8:
                raise InputError("give an exponent from 1 to 8")
    elements, nodes = (
        section.elements or problem.domain.effort.elements,
        None,
    )
    if section.nodes is not None:
        nodes = tuple(
            map(to_float, points("discretisation.nodes", section.nodes, names["L"], names))
        )
        if (
            nodes[0] != 0
            or nodes[-1] != to_float(names["L"])
            or any(a >= b for a, b in pairwise(nodes))
        ):
            raise InputError(
                "discretisation.nodes: they must rise from 0 to the length: sort them and add the "
                "ends"
            )
        elements = section.elements or [len(nodes) - 1]
        if grading != 1 or any(count % (len(nodes) - 1) for count in elements):
            raise InputError(
                f"discretisation.elements: with nodes, give multiples of their {len(nodes) - 1} "
                "elements, and no grading"
            )
    if any(a >= b for a, b in pairwise(elements)):
        raise InputError(
            "discretisation.elements: the counts must rise: sort them and remove repeats"
        )
    return Discretisation(
        degrees, tuple(elements), grading, nodes, section.integration == "published", shapes
    )
