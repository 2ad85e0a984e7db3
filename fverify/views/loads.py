"""What `load` gives at points, and as formulas."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from fverify.case.case import Case, parts_of
from fverify.exact.precise.value import Value, decimal_text
from fverify.exact.quantities import WORKS_ON, Quantity
from fverify.expression.symbols import Expr
from fverify.progress import track
from fverify.report.document import Document, Grid
from fverify.report.formulas import as_cases, with_named_parts
from fverify.report.result import Result
from fverify.views.describe import as_read, remarks_on, strain_latex, summary
from fverify.views.values import PROVEN, Values, remarks


def _decimal_latex(text: str) -> str:
    digits, _, exponent = text.partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits


@dataclass(frozen=True)
class PointLoad:
    """A concentrated part of a `field`'s strong load, at the decimal `x` and time `t`.

    `higher` works on its curvature.
    """

    x: str
    force: Value
    moment: Value
    field: str
    higher: Value | None = None
    t: str | None = None


@dataclass(frozen=True, repr=False)
class _StrongLoad(Result):
    """`resultant` and `flux` are the leading strain's, and `load` is the main field's. An equation has only loads."""

    case: Case
    _found: Mapping[Quantity, Any]
    point_loads: tuple[PointLoad, ...]
    notes: tuple[str, ...]

    def _of_kind(self, kind: str) -> dict[str, Any]:
        return {q.key: found for q, found in self._found.items() if q.kind == kind}

    @property
    def conjugates(self) -> dict[str, Any]:
        """The stresses by strain, such as ``"D(w')"``."""
        return self._of_kind("stress")

    @property
    def fluxes(self) -> dict[str, Any]:
        """By the test function's derivative, such as ``"w''"``."""
        return self._of_kind("flux")

    @property
    def loads(self) -> dict[str, Any]:
        """The strong loads, by field."""
        return self._of_kind("load")

    @property
    def resultant(self) -> Any:
        return next(iter(self.conjugates.values()))

    @property
    def flux(self) -> Any:
        return next(iter(self.fluxes.values()))

    @property
    def load(self) -> Any:
        return self.loads[parts_of(self.case).problem.main]

    def _laid_out(self, written: Callable[[Any], Any]) -> dict[str, Any]:
        found = {}
        for one, several in (("resultant", "conjugates"), ("flux", "fluxes"), ("load", "loads")):
            if own := getattr(self, several):
                found[one] = written(getattr(self, one))
                found[several] = {key: written(value) for key, value in own.items()}
        return found

    def _point_rows(self) -> list[dict[str, str]]:
        several = len(self.loads) > 1
        return [
            {
                key: str(value)
                for key, value in vars(p).items()
                if value is not None and (several or key != "field")
            }
            for p in self.point_loads
        ]

    def _shared(self) -> dict[str, Any]:
        return {
            "point_loads": self._point_rows(),
            "read": as_read(self.case),
            "warnings": list(parts_of(self.case).notes),
        }

    def _page(self, grids: list[Grid], notes: list[tuple[str, str]], **more: Any) -> Document:
        rows = self._point_rows()
        names = list(dict.fromkeys(key for row in rows for key in row))
        points = [
            Grid(
                "Point loads",
                names,
                [[row.get(n) for n in names] for row in rows],
                ["s"] * len(names),
            )
        ] * bool(rows)
        remarks = notes + remarks_on(self.case, "field", parts_of(self.case).notes)
        return Document(summary(self.case), [*grids, *points], notes=remarks, **more)


@dataclass(frozen=True, repr=False)
class LoadValues(_StrongLoad):
    """The `conjugates`, `fluxes` and strong `loads` at points, each as `Values`, and the `point_loads`."""

    _at: Mapping[str, tuple[str, ...]]

    @property
    def proven(self) -> bool:
        """Whether every error is a proven bound, and no mere estimate."""
        return all(values.proven for values in self._found.values())

    def _notes(self) -> list[str]:
        return [
            *(
                text
                for q in self._found.values()
                for text in remarks(q.name, q.x, q.items, next(iter(self._at)))
            ),
            *self.notes,
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            **{axis: list(texts) for axis, texts in self._at.items()},
            **self._laid_out(lambda values: [item.text for item in values]),
            "errors": self._laid_out(lambda values: [item.error_text for item in values]),
            "proven": self.proven,
            "notes": self._notes(),
            **self._shared(),
        }

    def _document(self) -> Document:
        """One table while it stays narrow, and otherwise one row a quantity."""
        columns = {
            **self._at,
            **{q.title: [item.text for item in values] for q, values in self._found.items()},
        }
        grid = Grid(
            "At points",
            list(columns),
            list(zip(*columns.values(), strict=True)),
            ["s"] * len(columns),
        )
        if len(self._found) > 3:
            places = list(zip(*self._at.values(), strict=True))
            rows = [
                (*at, q.title, values[k].text)
                for k, at in enumerate(places)
                for q, values in self._found.items()
            ]
            grid = Grid(
                "At points",
                [*self._at, "quantity", "value"],
                rows,
                [*["s"] * len(self._at), "", "s"],
            )
        return self._page(
            [grid],
            [("Note", text) for text in self._notes()] + [PROVEN] * self.proven,
            plots=lambda: [q._plot() for q in self._found.values() if len(self._at) == 1],
        )


@dataclass(frozen=True, repr=False)
class LoadFormulas(_StrongLoad):
    """The `conjugates`, `fluxes` and strong `loads`, each as a `ClosedForm`, and the `point_loads`."""

    def _equations(self) -> list[tuple[str, Any]]:
        """Each left side in LaTeX, with its formula. Long parts that repeat are named, and follow."""

        def left(q: Quantity) -> str:
            if len(self._found) == 3 and q.title.isalpha():
                return {"stress": "R(x)", "flux": "m(x)", "load": "q(x)"}[q.kind]
            return (
                f"q_{{{sp.latex(sp.Symbol(q.of))}}}"
                if q.kind == "load"
                else f"{'Sm'[q.kind == 'flux']}[{strain_latex(q.of)}]"
            )

        return with_named_parts([(left(q), found.expression) for q, found in self._found.items()])

    def _point_load_lines(self) -> Iterator[str]:
        for load in self.point_loads:
            field = sp.latex(sp.Symbol(load.field))
            at = _decimal_latex(load.x)
            for name, size in zip(WORKS_ON, (load.force, load.moment, load.higher), strict=False):
                if size is not None and size.text != "0":
                    value = (
                        _decimal_latex(size.text)
                        if size.status == "finite"
                        else rf"\text{{{size}}}"
                    )
                    what = rf"\text{{point {name} on }} {field} \text{{ at }} x = {at}"
                    yield rf"\[ {what}: \quad {value} \]"

    @property
    def latex(self) -> str:
        """The formulas and the point loads in LaTeX, with the notes as comments."""
        lines = [rf"\[ {left} = {as_cases(formula)} \]" for left, formula in self._equations()]
        return "\n".join([*lines, *self._point_load_lines(), *(f"% {note}" for note in self.notes)])

    def to_dict(self) -> dict[str, Any]:
        formulas = self._laid_out(lambda found: str(found._plain))
        return {
            **formulas,
            "expression": formulas["load"],
            "notes": list(self.notes),
            **self._shared(),
        }

    def _document(self) -> Document:
        return self._page(
            [q._grid() for q in self._found.values()], [("Note", text) for text in self.notes]
        )


def tabulated(
    wanted: Sequence[Quantity],
    coordinates: Mapping[str, Sequence[Expr]],
    evaluate: Callable[[Quantity, list[Expr]], Value],
    digits: int,
) -> tuple[dict[Quantity, Values], dict[str, tuple[str, ...]]]:
    """Each quantity at the points, and their coordinates as text."""
    texts = {name: tuple(decimal_text(c, digits) for c in own) for name, own in coordinates.items()}
    points = list(zip(*coordinates.values(), strict=True))
    tasks = [(q, list(point)) for point in points for q in wanted]
    values = [evaluate(*task) for task in track(tasks, "Integrating")]

    first, *others = texts
    places = tuple(
        ", ".join([texts[first][k], *(f"{name} = {texts[name][k]}" for name in others)])
        for k in range(len(points))
    )
    found = {
        q: Values(q.title, places, tuple(values[k :: len(wanted)]), (len(points),))
        for k, q in enumerate(wanted)
    }
    return found, texts
