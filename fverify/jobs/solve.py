"""`solve`: ffem's solution of a case, and the error of each number in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fverify.case.case import Case, CaseLike, parts_of
from fverify.errors import InputError
from fverify.exact.stability import model_warnings
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.jobs.adapter import ffem_for
from fverify.jobs.adapter.base import Ffem, Nodes
from fverify.jobs.describe import as_read, case_formulas, points_of, remarks_on, summary
from fverify.jobs.exact_load import tables_of
from fverify.jobs.refine import DIGITS, Level, level, own_level, plain_ffem
from fverify.jobs.resonance import near_resonance
from fverify.jobs.verify import with_element
from fverify.lazy import lazy
from fverify.norms.errors import probes
from fverify.progress import track
from fverify.report.document import Curve, Document, Grid, Map, Plot, Vouched
from fverify.report.result import Result
from fverify.theory.energy import Energy
from fverify.theory.measure import Measure, put


class _Run(NamedTuple):
    """One solution, and how to read it."""

    ffem: Ffem
    solution: Any
    doubts: list[str]

    def fields(self, at: Nodes) -> dict[str, Array]:
        return {
            name: self.ffem.value(self.solution, Measure.local(name, *[0] * len(at)), at)
            for name in self.ffem.parts.model.fields
        }

    def derived(self, at: Nodes) -> dict[str, Array]:
        """The slope, the resultant, and the stress at the top of a section whose size is given."""
        ffem, parts, model = self.ffem, self.ffem.parts, self.ffem.parts.model
        columns = {
            "slope": ffem.value(
                self.solution, Measure.local(model.main, *put((0,) * len(at), 0, 1)), at
            ),
            "resultant": ffem.conjugate(self.solution, model.leading, at),
        }
        if parts.theory.fibre and {"E", "height"} <= set(parts.names):
            law = model.law(Energy.read(parts.theory.fibre, model.fields, 1, parts.names).density)
            columns["stress"] = law.doubles(
                at[0], {q: ffem.value(self.solution, q, at) for q in law.measures}
            )
        return columns

    def totals(self) -> dict[str, Array]:
        """The energy, and on a line the reactions at both ends: on the main field, the moment, and others."""
        model, totals = self.ffem.parts.model, {"energy": np.array([self.solution.energy])}
        named = (
            {"force": (model.main, 0), "moment": model.turning or ("", 0)}
            if model.axes == 1
            else {}
        )
        named |= {
            f"on {Measure.local(f, n).name}": (f, n)
            for _, f, n in model.held
            if named and (f, n) not in named.values()
        }
        return totals | {
            name: np.array([self.solution.forces.get((end, *key), 0.0) for end in (0, 1)])
            for name, key in named.items()
        }


def _run(case: Case, mesh: Level) -> _Run:
    ffem, nodes, degrees = mesh
    ffem.system(nodes, degrees)  # too large a mesh is refused before any work
    if parts_of(case).loading is not None:
        return _Run(ffem, *ffem.loaded(nodes, degrees))
    return _Run(ffem, ffem.manufactured(nodes, tables_of(case), degrees), [])


def _gap(one: _Run, two: _Run, at: Nodes) -> dict[str, float]:
    """The largest difference in each field, at the points and on a grid, and the field's size."""
    at = tuple(map(np.append, at, probes(one.ffem.parts.model.lengths, (49, 17)[len(at) - 1])))
    first, second = one.fields(at), two.fields(at)
    largest = max(float(np.abs(values).max()) for values in second.values())
    sizes = {name: float(np.abs(values).max()) for name, values in second.items()}
    gaps = {
        name: float(np.abs(first[name] - second[name]).max()) + 1e-13 * largest for name in first
    }
    return gaps | {
        "": 2
        * max(gaps[name] / (size or 1.0) for name, size in sizes.items() if size >= 1e-7 * largest)
    }


def _is_singular(case: Case, column: str, at: Nodes) -> Array:
    """Where a highest derivative creeps on with the finest element: on the boundary, and under point loads."""
    parts = parts_of(case)
    model, kernel = parts.model, parts.model.kernel
    rough = kernel.directions and (
        kernel.normalised or kernel.share == 0 or kernel.singularity > 1e-9
    )
    if not (rough and parts.loading) or (column == "slope" and model.orders[model.main] > 1):
        return np.zeros(len(at[0]), bool)
    places = np.transpose(at) / model.lengths
    loads = [
        np.abs(places - np.divide(p.at, model.lengths)).max(axis=1)
        for p in parts.loading.points
        if p.size and p.derivative + 1 == model.orders[p.field]
    ]
    return np.min([np.minimum(places, 1 - places).min(axis=1), *loads], axis=0) < 1e-9


@dataclass(frozen=True, repr=False, eq=False)
class Solved(Result):
    """Fields at the points `x`, and on a plate `y`. `displacement` and `slope` are the main field's.

    Attributes
    ----------
    error
        With ``grading = "auto"``, an estimate of the fields' error, over their largest values.
    solution
        ffem's solution, which gives any field at any point, the reactions and the energy.
    """

    x: Array
    displacement: Array
    slope: Array
    resultant: Array
    error: float | None
    elements: int
    degree: int
    warnings: tuple[str, ...]
    case: Case
    solution: Any
    fields: Mapping[str, Array]
    y: Array | None
    _runs: tuple[_Run, ...] = field(repr=False)

    @property
    def _at(self) -> Nodes:
        return (self.x,) if self.y is None else (self.x, self.y)

    def _elsewhere(self, at: Nodes) -> "Solved":
        """The same solution at other points."""
        fields, derived = self._runs[0].fields(at), self._runs[0].derived(at)
        main, y = fields[parts_of(self.case).model.main], at[1] if at[1:] else None
        return replace(
            self,
            x=at[0],
            y=y,
            displacement=main,
            fields=fields,
            slope=derived["slope"],
            resultant=derived["resultant"],
        )

    @lazy
    def _numbers(self) -> dict[str, Array]:
        return {**self._runs[0].derived(self._at), **self._runs[0].totals(), **self.fields}

    @lazy
    def errors(self) -> dict[str, Array]:
        """An estimate of the absolute error of each number, against the converged solution.

        It is the distance to a finer solution on a layered mesh, plus twice that one's distance to
        another. Near a point that is its largest, and where a quantity is singular it is all of it.
        """
        own, at, lengths = self._runs[0], self._at, parts_of(self.case).model.lengths
        try:
            ffem, first = plain_ffem(self.case, own.ffem.kernel), 1 - len(at)
            rough, fine = (
                self._runs
                if self._runs[1:]
                else (_run(self.case, level(ffem, step)) for step in (first, first + 1))
            )
        except InputError:
            return {name: np.full(len(values), math.inf) for name, values in self._numbers.items()}
        better = {**fine.derived(at), **fine.totals(), **fine.fields(at)}
        doubts: dict[str, Any] = {
            name: np.abs(values - better[name]).max() for name, values in rough.totals().items()
        } | _gap(rough, fine, at)
        shifts = np.array([0, -1e-8, 1e-8, -0.03, 0.03, -0.011, 0.011])[:, None]
        room = [
            np.where(abs(shifts) < 1e-6, size, np.minimum(c, size - c))
            for c, size in zip(at, lengths, strict=True)
        ]
        near = tuple(
            np.clip(c + shifts * r, 0, size) for c, r, size in zip(at, room, lengths, strict=True)
        )
        for (name, a), b in zip(
            rough.derived(near).items(), fine.derived(near).values(), strict=True
        ):
            doubts[name] = np.abs(a - b).max(axis=0) + np.abs(b[1:3] - b[0]).max(axis=0)
            doubts[name] += np.abs(b[0]) * _is_singular(self.case, name, at)
        floor = 1e-9 if parts_of(self.case).model.kernel.directions else 1e-12
        return {
            name: np.abs(values - better[name]) + 2 * doubts[name] + floor * np.abs(values).max()
            for name, values in self._numbers.items()
        }

    def _names(self) -> dict[str, str]:
        """The columns' titles, and what they hold."""
        fields = (
            {name: name for name in self.fields}
            if len(self.fields) > 1
            else {"displacement": next(iter(self.fields))}
        )
        return fields | {
            name: name for name in ("slope", "resultant", "stress") if name in self._numbers
        }

    def _reactions(self) -> list[str]:
        return [name for name in self._runs[0].totals() if name != "energy"]

    def to_dict(self) -> dict[str, Any]:
        numbers, main = (
            {name: values.tolist() for name, values in self._numbers.items()},
            parts_of(self.case).model.main,
        )
        errors = {
            name: [e if math.isfinite(e) else None for e in values.tolist()]
            for name, values in self.errors.items()
        }

        def laid_out(values: Mapping[str, list[Any]]) -> dict[str, Any]:
            ends = enumerate((0.0, parts_of(self.case).model.lengths[0]) if self.y is None else ())
            return {
                "displacement": values[main],
                **{
                    name: values[name]
                    for name in ("slope", "resultant", "stress")
                    if name in values
                },
                "fields": {name: values[name] for name in self.fields},
                "reactions": [
                    {"x": x, **{name: values[name][end] for name in self._reactions()}}
                    for end, x in ends
                ],
                "energy": values["energy"][0],
            }

        return {
            **{axis: values.tolist() for axis, values in zip("xy", self._at, strict=False)},
            **laid_out(numbers),
            "error": self.error,
            "errors": laid_out(errors),
            "elements": self.elements,
            "degree": self.degree,
            "warnings": list(self.warnings),
            "read": as_read(self.case),
        }

    def _plots(self) -> list[Plot | Map]:
        at = probes(parts_of(self.case).model.lengths, 201 if self.y is None else 41)
        shown = {**self._runs[0].fields(at), "resultant": self._runs[0].derived(at)["resultant"]}
        return [
            Plot(name, "x", name, [Curve("", at[0], v)])
            if self.y is None
            else Map(name, at[0], at[1], v)
            for name, v in shown.items()
        ]

    @lazy
    def _scales(self) -> dict[str, float]:
        """Beside which an error must be small for a number with no digit to be called 0."""
        at = probes(parts_of(self.case).model.lengths, 7)
        scales = {
            name: float(np.abs(v).max())
            for name, v in {**self._runs[0].fields(at), **self._runs[0].derived(at)}.items()
        }
        return scales | dict.fromkeys(
            self._reactions(),
            max(
                [scales["resultant"], *(np.abs(self._numbers[n]).max() for n in self._reactions())]
            ),
        )

    def _vouched(self, name: str) -> list[Vouched]:
        return [
            Vouched(v, e, self._scales.get(name, 0.0))
            for v, e in zip(self._numbers[name], self.errors[name], strict=True)
        ]

    def _document(self) -> Document:
        names, reactions, parts = self._names(), self._reactions(), parts_of(self.case)
        rows = list(
            zip(*(c.tolist() for c in self._at), *map(self._vouched, names.values()), strict=True)
        )
        grids = [Grid("Solution", [*"xy"[: len(self._at)], *names], rows, [".6g"] * len(rows[0]))]
        if reactions:
            ends = list(
                zip((0.0, parts.model.lengths[0]), *map(self._vouched, reactions), strict=True)
            )
            grids.append(Grid("Reactions", ["x", *reactions], ends, [".6g"] * len(ends[0])))
        digits = (
            "each number is rounded to its estimated error against the converged solution; ? has "
            "no sure digit."
        )
        notes = [
            (
                "Energy",
                f"{self._vouched('energy')[0].text}, on {self.elements} "
                f"elements{' a side' * (self.y is not None)} of degree {self.degree}.",
            ),
            (
                "Digits",
                digits
                + (
                    f" The displacement's is {self.error:.1e} of its largest value."
                    if self.error is not None
                    else ""
                ),
            ),
            *remarks_on(self.case, "load" if parts.loading else "field", self.warnings),
        ]
        return Document(
            summary(self.case, element=False),
            grids,
            notes=notes,
            plots=self._plots,
            formulas=lambda: case_formulas(self.case),
            case=self.case.to_toml(),
        )


def _refined(case: Case, mesh: Level, at: Nodes) -> tuple[Level, list[_Run], float]:
    """Compare with a higher degree on another mesh; and refine, unless the case fixes either."""
    parts, plain = parts_of(case), plain_ffem(case, mesh.ffem.kernel)
    keys, run, target = parts.keys.discretisation, _run(case, mesh), 10.0 ** -DIGITS[len(at) - 1]
    fixed = (
        keys.elements
        or keys.degree
        or parts.discretisation.shapes
        or parts.discretisation.published
    )
    for step in track((1, 2, 3), "Refining"):
        finer = level(plain, step)
        better = _run(case, finer)
        error = _gap(run, better, at)[""]
        if error <= target or fixed or run.doubts or step == 3:
            break
        mesh, run = finer, better
    if error > target:
        advice = (
            "Leave out degree and elements to have them chosen."
            if keys.elements or keys.degree
            else "The solution is rough."
        )
        run.doubts.append(f"The displacement has fewer than {DIGITS[len(at) - 1]} digits. {advice}")
    return mesh, [run, better], error


def solve(case: CaseLike, at: Any = None, *, kernel: Any = None, element: Any = None) -> Solved:
    """Solve for the case's [load], or else its manufactured load, on its last mesh.

    `at` are the points to report: by default eleven along x, on a plate at half its width. See
    `verify` for the other arguments.
    """
    case = with_element(case, element)
    parts = parts_of(case)
    model, error = parts.model, None
    if parts.loading is None and parts.fields is None:
        raise InputError("load: the case has neither [load] nor [manufactured]: add one")
    parts.require_supported()
    points: Nodes = (
        np.arange(11) / 10 * model.lengths[0],
        *(np.full(11, size / 2) for size in model.lengths[1:]),
    )
    if at is not None:
        points = tuple(np.array([to_float(c) for c in axis]) for axis in points_of(case, at))
    mesh = own_level(ffem_for(parts, kernel))
    if parts.discretisation.grading is None:
        mesh, runs, error = _refined(case, mesh, points)
    else:
        runs = [_run(case, own) for own in track([mesh], "Solving")]
    fields, derived = runs[0].fields(points), runs[0].derived(points)
    return Solved(
        points[0],
        fields[model.main],
        derived["slope"],
        derived["resultant"],
        error,
        len(mesh.nodes[0]) - 1,
        max(mesh.degrees.values()),
        (*parts.notes, *model_warnings(model), *near_resonance(case), *runs[0].doubts),
        case,
        runs[0].solution,
        fields,
        points[1] if points[1:] else None,
        tuple(runs),
    )
