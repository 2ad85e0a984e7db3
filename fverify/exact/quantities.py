"""The quantities that make up an exact load, and their names."""

from itertools import product
from typing import Any, NamedTuple

from fverify.theory.problem import Problem
from fverify.theory.strain import Strain


class Quantity(NamedTuple):
    """A ``stress`` of a measure, a ``flux`` on a derivative, or the ``load`` on a field.

    `title` heads its column, and `identifier` names its exported function.
    """

    kind: str
    of: Any
    title: str
    identifier: str

    @property
    def key(self) -> str:
        """Under which the JSON lists it."""
        return str(getattr(self.of, "name", self.of))


def _spelt(q: Strain) -> str:
    """``w``, ``ddw`` or ``w_xy``; with an average, as in ``A_dw`` or ``Ax_w_xy``."""
    if len(q.derivative) == 1:
        return "A_" * q.averaged[0] + "d" * q.derivative[0] + q.field
    return "Ax_" * q.averaged[0] + "Ay_" * q.averaged[1] + q.plain.name


def identifier(q: Strain, problem: Problem) -> str:
    """A measure's name in code. Where a field has that name, the slope ``dw`` becomes ``w_x``."""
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


def quantities(problem: Problem) -> list[Quantity]:
    """With one measure they are just the resultant, the flux and the load."""
    tests = [q for q, _ in problem.residual.terms]
    if problem.has_one_strain:
        own = (
            ("stress", tests[0], "resultant"),
            ("flux", tests[0].plain, "flux"),
            ("load", problem.main, "load"),
        )
        return [Quantity(kind, of, name, name) for kind, of, name in own]
    return [
        *(
            Quantity("stress", q, f"conjugate of {q.name}", f"conjugate_{identifier(q, problem)}")
            for q in tests
        ),
        *(
            Quantity("flux", q, f"flux on {q.name}", f"flux_{identifier(q, problem)}")
            for q in dict.fromkeys(q.plain for q in tests)
        ),
        *(Quantity("load", name, f"load on {name}", f"load_{name}") for name in problem.fields),
    ]


def table_of(load: Any, quantity: Quantity) -> Any:
    """A quantity's function in double precision."""
    return getattr(load, {"flux": "fluxes", "stress": "stresses", "load": "loads"}[quantity.kind])[
        quantity.of
    ]
