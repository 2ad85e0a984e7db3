"""`load`: the exact load of a case, at points, on the nodes of a mesh, or as formulas."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.case.schema import MOST_ELEMENTS
from fverify.errors import InputError, NoClosedForm
from fverify.exact.closed.operators import ClosedAverage
from fverify.exact.precise.operators import PreciseLoad
from fverify.exact.precise.value import Value, decimal_text, require_digits
from fverify.expression import symbols
from fverify.expression.doubles import Array
from fverify.expression.numbers import points
from fverify.expression.parser import expression
from fverify.jobs.apply import in_users_symbols
from fverify.jobs.describe import summary
from fverify.jobs.exact_load import ExactLoad
from fverify.jobs.values import ClosedForm, Values, remarks
from fverify.norms.approximation import with_inner_nodes
from fverify.progress import track
from fverify.report.document import Curve, Document, Grid, Plot
from fverify.report.result import Result
from fverify.results.nodal import read_nodes


@dataclass(frozen=True)
class PointLoad:
    """A concentrated part of the strong load, at the decimal `x`."""

    x: str
    force: Value
    moment: Value


@dataclass(frozen=True, repr=False)
class _StrongLoad(Result):
    case: Case
    resultant: Any
    flux: Any
    load: Any
    point_loads: tuple[PointLoad, ...]

    @property
    def _quantities(self) -> tuple[Any, Any, Any]:
        return self.resultant, self.flux, self.load

    def _listed_point_loads(self) -> list[dict[str, str]]:
        return [
            {"x": p.x, "force": p.force.text, "moment": p.moment.text} for p in self.point_loads
        ]

    def _point_grids(self) -> list[Grid]:
        rows = [(p.x, p.force.text, p.moment.text) for p in self.point_loads]
        return [Grid("Point loads", ["x", "force", "moment"], rows, ["s"] * 3)] * bool(rows)


@dataclass(frozen=True, repr=False)
class LoadValues(_StrongLoad):
    """The `resultant`, `flux` and strong `load` at points, each as `Values`, and the `point_loads`."""

    def _notes(self) -> list[str]:
        return [text for q in self._quantities for text in remarks(q.name, q.x, q.items)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "x": list(self.load.x),
            **{q.name: [item.text for item in q] for q in self._quantities},
            "point_loads": self._listed_point_loads(),
            "errors": {q.name: [item.error_text for item in q] for q in self._quantities},
            "notes": self._notes(),
        }

    def _document(self) -> Document:
        rows = list(
            zip(self.load.x, *([item.text for item in q] for q in self._quantities), strict=True)
        )
        grids = [
            Grid("At points", ["x", "resultant", "flux", "load"], rows, ["s"] * 4),
            *self._point_grids(),
        ]
        notes = [("Note", text) for text in self._notes()]
        return Document(
            summary(self.case),
            grids,
            notes=notes,
            plots=lambda: [q._plot() for q in self._quantities],
        )


@dataclass(frozen=True, repr=False)
class LoadFormulas(_StrongLoad):
    """The `resultant`, `flux` and strong `load`, each as a `ClosedForm`, and the `point_loads`."""

    notes: tuple[str, ...]

    @property
    def latex(self) -> str:
        """The three formulas in LaTeX."""
        names = ("R(x)", "m(x)", "q(x)")
        return "\n".join(
            rf"\[ {name} = {q.latex} \]" for name, q in zip(names, self._quantities, strict=True)
        )

    def to_dict(self) -> dict[str, Any]:
        formulas = {q.name: str(q.expression) for q in self._quantities}
        return {
            **formulas,
            "expression": formulas["load"],
            "point_loads": self._listed_point_loads(),
            "notes": list(self.notes),
        }

    def _document(self) -> Document:
        grids = [*(q._grid() for q in self._quantities), *self._point_grids()]
        return Document(summary(self.case), grids, notes=[("Note", text) for text in self.notes])


@dataclass(frozen=True, repr=False, eq=False)
class NodalLoads(Result):
    """Consistent loads at the nodes `x`, before supports. A bar has no `moment`."""

    x: Array
    force: Array
    moment: Array | None

    def to_dict(self) -> dict[str, Any]:
        return {name: column.tolist() for name, column in vars(self).items() if column is not None}

    def _document(self) -> Document:
        columns = self.to_dict()
        grid = Grid(
            "Nodal loads", list(columns), list(zip(*columns.values(), strict=True)), [".10g"] * 3
        )
        plots = [
            Plot(f"Nodal {name}s", "x", name, [Curve("", self.x, columns[name], ".")])
            for name in list(columns)[1:]
        ]
        return Document("Consistent nodal loads", [grid], plots=lambda: plots)


def _point_loads(precise: PreciseLoad, digits: int) -> tuple[PointLoad, ...]:
    return tuple(
        PointLoad(decimal_text(at, digits), force, moment)
        for at, force, moment in precise.point_loads(digits)
    )


def _at_points(case: Case, at: Any, digits: int) -> LoadValues:
    parts = parts_of(case)
    precise, exact = (
        PreciseLoad(parts.model, parts.manufactured),
        points("at", at, parts.names["L"], parts.names),
    )
    names, texts = (
        ("resultant", "flux", "load"),
        tuple(decimal_text(point, digits) for point in exact),
    )
    rows = [
        [getattr(precise, name)(point, digits) for name in names]
        for point in track(exact, "Integrating")
    ]
    resultant, flux, strong = (
        Values(name, texts, tuple(row[i] for row in rows), (len(rows),))
        for i, name in enumerate(names)
    )
    return LoadValues(case, resultant, flux, strong, _point_loads(precise, digits))


def _nodal(case: Case, mesh: Any) -> NodalLoads:
    exact = ExactLoad(case)
    if isinstance(mesh, str | PathLike):
        nodes = read_nodes(Path(mesh), exact.length)
    elif np.ndim(mesh):
        nodes = np.array(mesh, dtype=float)
    elif isinstance(mesh, int | np.integer) and 1 <= mesh <= MOST_ELEMENTS:
        nodes = np.arange(mesh + 1) / mesh * exact.length
    else:
        raise InputError(
            f"nodal: {mesh} elements cannot be used: give a whole number from 1 to {MOST_ELEMENTS}"
        )
    force, *moment = exact.nodal(nodes)
    return NodalLoads(with_inner_nodes(nodes, len(force)), force, moment[0] if moment else None)


def _formulas(case: Case, digits: int, *, symbolic: bool) -> LoadFormulas:
    parts = parts_of(case)
    model, kernel, x = parts.model, parts.model.kernel, symbols.x
    field, stiffness = parts.manufactured.expr, model.stiffness.expr
    if (
        kernel.alpha is None
        or kernel.order
        or not kernel.normalised
        or kernel.horizons[0] != kernel.horizons[1]
    ):
        raise NoClosedForm(
            "there are rules only for the side-normalised power law, with one order and one horizon"
        )
    closed, notes = (
        ClosedAverage(kernel.alpha, kernel.horizons[0], kernel.length, kernel.local_fraction),
        [],
    )
    if symbolic:
        closed = ClosedAverage(symbols.alpha, symbols.l_f, symbols.L, kernel.local_fraction)
        names = parts.names | {"alpha": symbols.alpha, "l_f": symbols.l_f, "L": symbols.L, "x": x}
        field = expression(parts.keys.manufactured.field, names)  # type: ignore[union-attr]
        stiffness = expression(parts.keys.model.stiffness or stiffness, names)
        notes.append("The point loads are for the case's own numbers.")
    strain, sign = sp.diff(field, x, model.order), (-1) ** model.order
    flux = closed.flux if model.averages_twice else closed.average
    found = (
        closed.average(strain, stiffness),
        flux(strain, stiffness),
        flux(strain, sign * stiffness, model.order),
    )
    resultant, weak, strong = (
        ClosedForm(name, in_users_symbols(f.expr), f.remark)
        for name, f in zip(("resultant", "flux", "load"), found, strict=True)
    )
    notes += [f"Flux and load: {strong.note}"] * bool(strong.note)
    return LoadFormulas(
        case,
        resultant,
        weak,
        strong,
        _point_loads(PreciseLoad(model, parts.manufactured), digits),
        tuple(notes),
    )


def load(
    case: CaseLike, at: Any = None, digits: int = 17, *, nodal: Any = None, symbolic: bool = False
) -> Any:
    """The load that makes the case's field the exact solution.

    Parameters
    ----------
    at
        Points, for `LoadValues` good to `digits`.
    nodal
        A number of equal elements, an array of nodes or a file of them, for `NodalLoads`.
    symbolic
        With neither of those the result is `LoadFormulas`; this keeps α, l_f and L as symbols.
    """
    case = read_case(case)
    require_digits(digits)
    if (at is not None) + (nodal is not None) + symbolic > 1:
        raise InputError("at, nodal and symbolic exclude one another: give one")
    if at is not None:
        return _at_points(case, at, digits)
    if nodal is not None:
        return _nodal(case, nodal)
    try:
        return _formulas(case, digits, symbolic=symbolic)
    except NoClosedForm as error:
        raise NoClosedForm(
            f"no closed form: {error}. For numbers, give --at or --nodal, or use export"
        ) from None
