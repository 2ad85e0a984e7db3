"""The [discretisation] section: meshes and the element."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from fverify.case.loading import by_field
from fverify.case.schema import MOST_DEGREE, DiscretisationSection
from fverify.errors import InputError, naming
from fverify.expression.balls import to_float
from fverify.expression.numbers import points, positive
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, h, xi
from fverify.expression.zeros import degree_bound
from fverify.theory.model import Model

_DOF = re.compile(r"\s*[A-Za-z]\s*('{0,4})\s*\((.+)\)\s*")


@dataclass(frozen=True)
class CustomElement:
    """An element given by its shape functions.

    Parameters
    ----------
    shapes
        Polynomials in ``xi``, which runs from 0 to 1, and the element size ``h``; text or SymPy.
    dofs
        What each shape multiplies, such as ``"w(0)"`` or ``"w'(1)"``. Primes are derivatives in x.

    Wherever an element is taken, any object with these two attributes will do.
    """

    shapes: tuple[Expr, ...]
    dofs: tuple[str, ...]


@dataclass(frozen=True)
class Shapes:
    """A custom element once it is read: `dofs` are pairs of a derivative's order and a place."""

    functions: tuple[Expr, ...]
    dofs: tuple[tuple[int, Expr], ...]
    labels: tuple[str, ...]

    @property
    def degree(self) -> int:
        return max(int(sp.degree(f, xi)) for f in self.functions if f != 0)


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


def _shapes(section: DiscretisationSection) -> Shapes:
    if section.shapes is None or section.dofs is None or len(section.shapes) != len(section.dofs):
        raise InputError(
            "discretisation.shapes: a custom element needs shapes, and as many dofs: give both"
        )
    functions, dofs = [], []
    for number, (shape, label) in enumerate(zip(section.shapes, section.dofs, strict=True), 1):
        with naming(f"discretisation.shapes, number {number}"):
            functions.append(expression(shape, {"xi": xi, "h": h}))
            if not functions[-1].is_polynomial(xi) or degree_bound(functions[-1], xi) > MOST_DEGREE:
                raise InputError(f"give a polynomial in xi of degree {MOST_DEGREE} or less")
        match = _DOF.fullmatch(label.replace("′", "'").replace("’", "'").replace("″", "''"))
        if not match:
            raise InputError(
                f"discretisation.dofs: {label[:40]!r} is not understood: write w(0), w'(1/2) or "
                "u(1)"
            )
        dofs.append((len(match[1]), points("discretisation.dofs", [match[2]], sp.S.One, {})[0]))
    ends = [sorted(n for n, at in dofs if at == end) for end in (0, 1)]
    if len(set(dofs)) < len(dofs) or ends[0] != ends[1] or not any(f != 0 for f in functions):
        raise InputError(
            "discretisation.dofs: give distinct ones, the same at xi = 0 and xi = 1, with shapes"
        )
    return Shapes(tuple(functions), tuple(dofs), tuple(label.strip() for label in section.dofs))


def _degrees(section: DiscretisationSection, model: Model, default: int) -> dict[str, int]:
    given = dict(section.degree or {})
    every = given.pop("", 0)
    by_field("discretisation.degree", given, model)
    degrees = {}
    for name, order in model.orders.items():
        degrees[name] = given.get(name) or every or max(default, 2 * order - 1)
        if degrees[name] < 2 * order - 1:
            raise InputError(
                f"discretisation.degree: {degrees[name]} is too low for {name}, whose energy has "
                f"derivative {order}: give {2 * order - 1} or more"
            )
    return degrees


def build_discretisation(
    section: DiscretisationSection, model: Model, degree: int, names: dict[str, Expr]
) -> Discretisation:
    """Fill in the defaults, such as the theory's `degree`, and check the keys against each other."""
    order = max(model.orders.values())
    if section.element == ("hermite" if order == 1 else "lagrange"):
        raise InputError(
            f"discretisation.element: {section.element} does not suit this structure: remove the key"
        )
    if section.element != "custom" and (section.shapes or section.dofs):
        raise InputError(
            'discretisation.shapes: they are used only by a custom element: add element = "custom"'
        )
    if section.element == "custom" and len(model.fields) * model.axes > 1:
        raise InputError(
            "discretisation.element: a custom element is for one field on a line: choose degrees "
            "instead"
        )
    if model.axes == 2 and (section.nodes or section.integration == "published"):
        raise InputError(
            "discretisation: nodes and the published integration are for lines: on a plate use grading"
        )
    shapes = _shapes(section) if section.element == "custom" else None
    degrees = (
        {model.main: max(shapes.degree, order)} if shapes else _degrees(section, model, degree)
    )
    grading: float | None = None if section.grading == "auto" else 1.0
    if section.grading not in ("auto", "uniform"):
        with naming('discretisation.grading ("uniform", "auto" or an exponent)'):
            grading = to_float(positive("the exponent", section.grading, {}))
            if not 1 <= grading <= 8:
                raise InputError("give an exponent from 1 to 8")
    elements, nodes = (
        section.elements or model.domain.effort.elements,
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
