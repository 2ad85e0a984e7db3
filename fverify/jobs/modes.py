"""`modes`: natural frequencies and critical loads."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fverify.case.case import Case, CaseLike, parts_of, read_case
from fverify.errors import InputError
from fverify.exact.stability import is_symmetric, model_warnings
from fverify.expression.doubles import Array
from fverify.expression.symbols import as_typed
from fverify.jobs.adapter import ffem_for
from fverify.jobs.adapter.base import Ffem
from fverify.jobs.describe import case_formulas, remarks_on, summary
from fverify.jobs.exact_load import tables_of
from fverify.jobs.refine import DIGITS, Level, level, own_level, plain_ffem
from fverify.jobs.workers import one_thread
from fverify.lazy import lazy
from fverify.norms.errors import probes
from fverify.progress import track
from fverify.report.document import Curve, Document, Grid, Map, Plot, Vouched
from fverify.report.result import Result
from fverify.theory.measure import Measure, readable

MOST_MODES = 200


class Spectrum(NamedTuple):
    """Frequencies or critical loads on one mesh, with their modes."""

    values: Array
    shapes: list[Any]
    mesh: Level

    def round_off(self, *, buckling: bool) -> Array:
        """Of each value. A frequency is an eigenvalue's root, and that of a rigid mode is exact."""
        doubts = np.array([shape.round_off for shape in self.shapes[: len(self.values)]])
        return (
            doubts if buckling else doubts / np.where(self.values, 2 * np.abs(self.values), np.inf)
        )


def spectrum(case: Case, mesh: Level, count: int, *, buckling: bool) -> Spectrum:
    parts = parts_of(case)
    model, (ffem, nodes, degrees) = parts.model, mesh
    against = model.prestress if buckling else model.inertia
    load = (
        tables_of(case)
        if parts.fields and not parts.loading and not model.form.is_quadratic
        else None
    )
    assert against is not None
    values, shapes = ffem.modes(nodes, degrees, against, count, load)
    rigid = model.rigid_motions()
    if (np.abs(values[:rigid]) > 1e-6 * np.abs(values).max(initial=0)).any() and len(
        values
    ) > rigid:
        rigid = int(
            (np.abs(values[:rigid]) <= 1e-6 * np.abs(values).max()).sum()
        )  # a prestress holds the others
    values = np.where(np.arange(len(values)) < rigid, 0, values)
    if (values.real < 0).any():
        raise InputError(
            "model.compression: the structure is unstable under it, so it has no frequencies: lower it"
        )
    values = values if buckling else np.sqrt(values)
    return Spectrum(values if values.imag.any() else values.real, shapes, mesh)


def converged(
    case: Case, count: int, *, buckling: bool, rough: bool = False
) -> tuple[Spectrum, Array, bool]:
    """The finer of two spectra that agree, its errors, and whether the values kept falling instead."""
    ffem, axes = plain_ffem(case), parts_of(case).model.axes
    extra, first = (
        max(0, int(1.2 * count ** (1 / axes)) - 4),
        -1 if rough or (not ffem.parts.model.kernel.directions and axes == 1) else 0,
    )
    found = spectrum(case, level(ffem, first, extra), count, buckling=buckling)
    for step in track(range(first + 1, 1 if rough else 4), "Refining"):
        before, found = found, spectrum(case, level(ffem, step, extra), count, buckling=buckling)
        size = min(len(before.values), len(found.values))
        found = found._replace(values=found.values[:size])
        change = np.abs(found.values - before.values[:size])
        errors = change + (3e-10 if ffem.parts.model.kernel.directions else 1e-11) * np.abs(
            found.values
        )
        falling = bool(
            (before.values[:size].real > 1.001 * found.values.real).any()
            and model_warnings(ffem.parts.model)
        )
        round_off = found.round_off(buckling=buckling)
        aim = 0.5 * 10.0 ** -DIGITS[axes - 1] * np.abs(found.values)
        if falling or (errors <= np.maximum(aim, round_off)).all():
            break
    # Values that still change much may be converging slowly, or not at all.
    errors = np.where(change > 1e-5 * np.abs(found.values), 5 * errors, errors) + round_off
    return found, np.abs(found.values) if falling else errors, falling


def _shown(value: complex, error: float) -> Any:
    if not value.imag:
        return Vouched(value.real, error)
    return (
        f"{Vouched(value.real, error).text} {'+-'[value.imag < 0]} "
        f"{Vouched(abs(value.imag), error).text}i"
    )


@dataclass(frozen=True, repr=False, eq=False)
class Modes(Result):
    """Circular frequencies, or critical loads if `buckling`, as rising `values`, and their `errors`.

    The values are complex only if the form is not symmetric. `shapes` are ffem's solutions.
    """

    values: Array
    errors: Array
    buckling: bool
    shapes: tuple[Any, ...]
    elements: int
    degree: int
    warnings: tuple[str, ...]
    case: Case
    _ffem: Ffem = field(repr=False)

    @lazy
    def _classical(self) -> tuple[Array, Array]:
        count = len(self.values)
        try:
            with one_thread:
                found, errors, _ = converged(
                    self.case.replace({"kernel.local_fraction": 1}),
                    count,
                    buckling=self.buckling,
                    rough=self._is_rough,
                )
        except InputError:
            return np.full(count, np.nan), np.full(count, np.nan)
        return tuple(
            np.append(part, [np.nan] * count)[:count] for part in (found.values.real, errors)
        )  # type: ignore[return-value]

    @property
    def _is_rough(self) -> bool:
        return self._ffem.parts.model.axes == 2 and bool(
            (self.errors > 1e-5 * np.abs(self.values)).any()
        )

    @property
    def classical(self) -> Array:
        """The converged values of the local model."""
        return self._classical[0]

    @property
    def ratios(self) -> Array:
        """The values over the classical ones; NaN for a rigid mode."""
        return self.values.real / np.where(self.classical > 0, self.classical, np.nan)

    @property
    def prestress(self) -> str | None:
        """The prestress that was used, if any was."""
        model = parts_of(self.case).model
        used = model.prestress is not None and (self.buckling or model.compression != 0)
        return as_typed(readable(model.prestress.density)) if used and model.prestress else None

    def to_dict(self) -> dict[str, Any]:
        lists = {
            "values": self.values.real,
            "imaginary": self.values.imag,
            "errors": self.errors,
            "classical": self.classical,
            "ratios": self.ratios,
        }
        return {
            "quantity": "critical load" if self.buckling else "circular frequency",
            **{
                key: [v if np.isfinite(v) else None for v in values.tolist()]
                for key, values in lists.items()
            },
            "prestress": self.prestress,
            "elements": self.elements,
            "degree": self.degree,
            "warnings": list(self.warnings),
        }

    def _plots(self) -> list[Plot | Map]:
        model = self._ffem.parts.model
        at, plots = probes(model.lengths, (201, 41)[model.axes - 1]), list[Plot | Map]()
        for number, (shape, value) in enumerate(
            zip(self.shapes[:12], self.values, strict=False), 1
        ):
            fields = {
                name: self._ffem.value(shape, Measure.local(name, *[0] * model.axes), at)
                for name in model.fields
            }
            moving = {name: v for name, v in fields.items() if name in ("u", "v", "w")} or fields
            name = max(moving, key=lambda name: np.abs(moving[name]).max())
            peak, title = (
                fields[name][np.argmax(np.abs(fields[name]))] or 1.0,
                f"Mode {number}: {value.real:.5g}",
            )
            curves = [Curve(key, at[0], values / peak) for key, values in moving.items()]
            plots.append(
                Plot(title, "x", "shape", curves)
                if model.axes == 1
                else Map(f"{title}, {name}", at[0], at[1], fields[name] / peak)
            )
        return plots

    def _notes(self) -> list[tuple[str, str]]:
        what = (
            "critical multiples of the prestress"
            if self.buckling
            else "circular frequencies, in radians per unit of time"
        )
        kind = (
            "nonlocal"
            if "D" in (self.prestress or "") or "A" in (self.prestress or "")
            else "local"
        )
        return [
            (
                "Values",
                f"{what}, on {self.elements} elements of degree {self.degree}, rounded to their "
                "errors.",
            ),
            *[("Prestress", f"{self.prestress}, which is {kind}.")] * bool(self.prestress),
            *remarks_on(
                self.case,
                "load" if not self._ffem.parts.model.form.is_quadratic else "",
                self.warnings,
            ),
        ]

    def _grid(self) -> Grid:
        rows = []
        for k, (value, error, local, doubt, ratio) in enumerate(
            zip(self.values, self.errors, *self._classical, self.ratios, strict=True)
        ):
            beside = [
                Vouched(local, doubt) if np.isfinite(local) else None,
                Vouched(ratio, (error + ratio * doubt) / local) if np.isfinite(ratio) else None,
            ]
            rows.append((k + 1, _shown(complex(value), error), float(error), *beside))
        return Grid(
            "Modes",
            ["mode", "critical load" if self.buckling else "omega", "error", "classical", "ratio"],
            rows,
            ["d", "g", ".0e", "g", "g"],
        )

    def _document(self) -> Document:
        return Document(
            summary(self.case, element=False),
            [self._grid()],
            notes=self._notes(),
            plots=self._plots,
            formulas=lambda: case_formulas(self.case),
            case=self.case.to_toml(),
        )


def _require_modes(case: Case, count: int, *, buckling: bool) -> None:
    parts = parts_of(case)
    if not isinstance(count, int) or not 1 <= count <= MOST_MODES:
        raise InputError(f"count is {count}: give a whole number from 1 to {MOST_MODES}")
    key, example = ("prestress", "D(w)^2 / 2") if buckling else ("inertia", "w^2 / 2")
    if not getattr(getattr(parts.model, key), "hessian", None):
        raise InputError(f'model.{key}: this theory has none: give one, as in {key} = "{example}"')
    if buckling:
        parts.require_supported()


def find_modes(case: Case, count: int, *, buckling: bool, fixed: bool) -> Modes:
    """On the case's own mesh if that is `fixed`, and otherwise converged."""
    parts = parts_of(case)
    model, warnings = parts.model, [*parts.notes, *model_warnings(parts.model)]
    own = spectrum(case, own_level(ffem_for(parts)), count, buckling=buckling) if fixed else None
    found, errors, falling = converged(
        case, count, buckling=buckling, rough=fixed and model.axes == 2
    )
    if own is not None:
        size = min(len(own.values), len(errors))
        found, errors = (
            own._replace(values=own.values[:size]),
            errors[:size] + np.abs(own.values[:size] - found.values[:size]),
        )
    elif not falling and (errors > 10.0 ** -DIGITS[model.axes - 1] * np.abs(found.values)).any():
        warnings.append(
            f"Some values have fewer than {DIGITS[model.axes - 1]} digits: the modes are rough."
        )
    values = found.values
    if not len(values):
        raise InputError(
            "there is no positive eigenvalue: check the sign of the prestress or inertia, and use "
            "more elements"
        )
    warnings += [
        "The values fall without limit as the mesh is refined, so none of their digits means anything."
    ] * falling
    warnings += [f"This mesh has only {len(values)} modes."] * (len(values) < count)
    if not is_symmetric(model):
        warnings.append(
            "The form is not symmetric, so values may be complex. "
            f"{'Some' if values.imag.any() else 'None'} of these are."
        )
    nodes, degrees = found.mesh[1:]
    return Modes(
        values,
        errors,
        buckling,
        tuple(found.shapes[: len(values)]),
        len(nodes[0]) - 1,
        max(degrees.values()),
        tuple(warnings),
        case,
        found.mesh.ffem,
    )


def prepared(case: CaseLike, count: int, *, buckling: bool) -> Case:
    """The case without the term whose multiple is sought."""
    case = read_case(
        case, {"model.frequency": None} | ({"model.compression": None} if buckling else {})
    )
    _require_modes(case, count, buckling=buckling)
    return case
