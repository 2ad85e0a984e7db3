"""The quantities that make up an exact load, and their names."""

from itertools import product
from typing import Any, NamedTuple

from fverify.theory.measure import Measure
from fverify.theory.model import Model


class Quantity(NamedTuple):
    """A ``conjugate`` of a measure, a ``flux`` on a derivative, or the ``load`` on a field.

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


def _spelt(q: Measure) -> str:
    """``w``, ``ddw`` or ``w_xy``; with an average, as in ``A_dw`` or ``Ax_w_xy``."""
    if len(q.derivative) == 1:
        return "A_" * q.averaged[0] + "d" * q.derivative[0] + q.field
    return "Ax_" * q.averaged[0] + "Ay_" * q.averaged[1] + q.plain.name


def identifier(q: Measure, model: Model) -> str:
    """A measure's name in code. Where a field has that name, the slope ``dw`` becomes ``w_x``."""
    measures = [
        Measure(name, derivative, averaged)
        for name, order in model.orders.items()
        for derivative in product(range(order + 1), repeat=model.axes)
        for averaged in product((False, True), repeat=model.axes)
    ]
    taken: dict[Measure, str] = {}
    for p in sorted(measures, key=lambda p: (sum(p.averaged), sum(p.derivative))):
        name = _spelt(p)
        if name in taken.values() and model.axes == 1 and p.derivative[0]:
            name = f"{'A_' * p.averaged[0]}{p.field}_{'x' * p.derivative[0]}"
        while name in taken.values():
            name += "_"
        taken[p] = name
    return taken[q]


def quantities(model: Model) -> list[Quantity]:
    """With one measure they are just the resultant, the flux and the load."""
    tests = [q for q, _ in model.form.terms]
    if model.has_one_measure:
        own = (
            ("conjugate", tests[0], "resultant"),
            ("flux", tests[0].plain, "flux"),
            ("load", model.main, "load"),
        )
        return [Quantity(kind, of, name, name) for kind, of, name in own]
    return [
        *(
            Quantity("conjugate", q, f"conjugate of {q.name}", f"conjugate_{identifier(q, model)}")
            for q in tests
        ),
        *(
            Quantity("flux", q, f"flux on {q.name}", f"flux_{identifier(q, model)}")
            for q in dict.fromkeys(q.plain for q in tests)
        ),
        *(Quantity("load", name, f"load on {name}", f"load_{name}") for name in model.fields),
    ]


def table_of(load: Any, quantity: Quantity) -> Any:
    """A quantity's function in double precision."""
    return getattr(load, {"flux": "fluxes"}.get(quantity.kind, f"{quantity.kind}s"))[quantity.of]
