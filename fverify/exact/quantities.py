"""The quantities that make up an exact load, and their names."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, product
from typing import Any, Literal, NamedTuple

import sympy as sp

from fverify.domain.shapes import is_box
from fverify.expression.symbols import Expr
from fverify.theory.problem import Dirichlet, Problem
from fverify.theory.strain import Strain
from fverify.theory.strong import by_parts, strong_form, with_operators

WORKS_ON = ("force", "moment", "higher")
"""What a load is called that works on a field, on its slope, and on its curvature."""
_SIDES = ("left", "right", "bottom", "top", "back", "front")


class AtPoint(NamedTuple):
    """What a concentrated load works on: a `derivative` of a `field`, `at` a point of a line."""

    at: Expr
    field: str
    derivative: int


class Quantity(NamedTuple):
    """One part of a load. `title` heads its column, and `identifier` names its exported function.

    ========  =========================================================================
    `kind`    `of`
    ========  =========================================================================
    stress    the `Strain` of the test function that it multiplies
    flux      the plain `Strain` that it multiplies, once averages are moved onto it
    load      the name of a field
    point     `AtPoint`
    boundary  the `Dirichlet` condition whose reaction it would be, or two, at a corner
    ========  =========================================================================
    """

    kind: Literal["stress", "flux", "load", "point", "boundary"]
    of: Any
    title: str = ""
    identifier: str = ""

    @property
    def conditions(self) -> tuple[Dirichlet, ...]:
        return self.of if self.kind == "boundary" else ()

    @property
    def key(self) -> str:
        """Under which the JSON lists it."""
        return str(getattr(self.of, "name", self.of))


def _spelt(q: Strain) -> str:
    """``w``, ``ddw`` or ``w_xy``; with an average, as in ``A_dw`` or ``Ax_w_xy``."""
    if len(q.derivative) == 1:
        return "A_" * q.averaged[0] + "d" * q.derivative[0] + q.field
    return (
        "".join(f"A{axis}_" for axis, on in zip("xyz", q.averaged, strict=False) if on)
        + q.plain.name
    )


def identifier(q: Strain, problem: Problem) -> str:
    """A strain's name in code. Where a field has that name, the slope ``dw`` becomes ``w_x``."""
    strains = [
        Strain(name, derivative, averaged)
        for name, order in problem.orders.items()
        for derivative in product(range(order + 1), repeat=problem.axes)
        for averaged in product((False, True), repeat=problem.axes)
    ]
    taken: dict[Strain, str] = {}
    for p in sorted(strains, key=lambda p: (sum(p.averaged), sum(p.derivative))):
        name = _spelt(p)
        if name in taken.values() and problem.axes == 1 and p.derivative[0]:
            name = f"{'A_' * p.averaged[0]}{p.field}_{'x' * p.derivative[0]}"
        while name in taken.values():
            name += "_"
        taken[p] = name
    return taken[q]


def loads_of(problem: Problem) -> list[Quantity]:
    several = len(problem.fields) > 1 or not problem.is_strong
    return [
        Quantity("load", name, f"load on {name}" if several else "load", f"load_{name}")
        for name in problem.fields
    ]


def quantities(problem: Problem) -> list[Quantity]:
    """The stresses, fluxes and loads. With one strain they are just the resultant, the flux and the load."""
    tests = problem.residual.tests
    if problem.is_strong:
        return loads_of(problem)
    if problem.has_one_strain:
        return [
            Quantity("stress", tests[0], "resultant", "resultant"),
            Quantity("flux", tests[0].plain, "flux", "flux"),
            Quantity("load", problem.main, "load", "load"),
        ]
    stresses = [
        Quantity("stress", q, f"conjugate of {q.name}", f"conjugate_{identifier(q, problem)}")
        for q in tests
    ]
    fluxes = [
        Quantity("flux", q, f"flux on {q.name}", f"flux_{identifier(q, problem)}")
        for q in dict.fromkeys(q.plain for q in tests)
    ]
    return [*stresses, *fluxes, *loads_of(problem)]


def _reaches(test: Strain, conditions: Sequence[Dirichlet]) -> bool:
    """Whether integrating this test by parts leaves a term there."""
    return all(test.field == c.field and test.derivative[c.axis] > c.derivative for c in conditions)


def boundary_loads(problem: Problem) -> list[Quantity]:
    """The forces and moments on each side of a box, and the forces at a plate's corners."""
    sides = range(2 * problem.axes if is_box(problem.domain) else 0)
    conditions = [
        Dirichlet(side, name, n)
        for name, order in problem.orders.items()
        for n in range(order)
        for side in sides
    ]
    forces = [c for c in conditions if c.derivative == 0]
    corners = [(a, b) for a, b in combinations(forces, 2) if a.axis < b.axis and problem.axes == 2]
    found = []
    for of in [*((c,) for c in conditions), *corners]:
        if any(_reaches(test, of) for test in problem.residual.tests):
            name = "_".join(
                [WORKS_ON[of[0].derivative], of[0].field, *(_SIDES[c.side] for c in of)]
            )
            found.append(Quantity("boundary", of, name, name))
    return found


def _tests_in(q: Quantity, problem: Problem) -> list[Strain]:
    """The terms of the residual that have a share in a quantity."""
    has_share: Callable[[Strain], bool] = {
        "stress": lambda test: test == q.of,
        "flux": lambda test: test.plain == q.of,
        "load": lambda test: test.field == q.of,
        "point": lambda test: test.field == q.of.field and test.derivative[0] > q.of.derivative,
        "boundary": lambda test: _reaches(test, q.of),
    }[q.kind]
    return list(filter(has_share, problem.residual.tests))


def has_share_in(q: Quantity, problem: Problem) -> bool:
    return bool(_tests_in(q, problem))


def as_expression(q: Quantity, problem: Problem) -> Expr:
    """In the language of a model, for a problem whose tests have no average."""
    if q.kind == "load":
        return strong_form(problem)[q.of]
    total = sp.S.Zero
    for test in _tests_in(q, problem):
        term = with_operators(problem.residual.stresses[test], problem)
        for condition in q.conditions:
            test = test.differentiated(condition.axis, -1 - condition.derivative)
        outward = math.prod(2 * condition.end - 1 for condition in q.conditions)
        total += outward * by_parts(term, test.derivative, problem) if q.conditions else term
    return total
