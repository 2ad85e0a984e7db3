"""What `modes` gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fverify.case.case import Case, parts_of
from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.expression.symbols import as_typed
from fverify.lazy import lazy
from fverify.report.document import Curve, Document, Grid, Map, Plot, Vouched
from fverify.report.result import Result
from fverify.runs.adapter.base import Ffem
from fverify.runs.spectrum import converged
from fverify.theory.strain import Strain, readable
from fverify.views.describe import case_formulas, remarks_on, summary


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
        return self._ffem.parts.structure.axes > 1 and bool(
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
        problem = parts_of(self.case).structure
        used = problem.prestress is not None and (self.buckling or problem.compression != 0)
        return as_typed(readable(problem.prestress.energy)) if used and problem.prestress else None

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
        problem = self._ffem.parts.structure
        at = problem.domain.section(problem.domain.effort.plotted)
        plots = list[Plot | Map]()
        for number, (shape, value) in enumerate(
            zip(self.shapes[:12], self.values, strict=False), 1
        ):
            fields = {
                name: self._ffem.value(shape, Strain.local(name, *[0] * problem.axes), at)
                for name in problem.fields
            }
            moving = {name: v for name, v in fields.items() if name in ("u", "v", "w")} or fields
            name = max(moving, key=lambda name: np.abs(moving[name]).max())
            peak = fields[name][np.argmax(np.abs(fields[name]))] or 1.0
            title = f"Mode {number}: {value.real:.5g}"
            places = parts_of(self.case).domain.positions(at)
            curves = [Curve(key, places[0], values / peak) for key, values in moving.items()]
            plots.append(
                Plot(title, "x", "shape", curves)
                if problem.axes == 1
                else Map(
                    f"{title}, {name}{parts_of(self.case).domain.section_name}",
                    places[0],
                    places[1],
                    fields[name] / peak,
                )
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
                "load" if not self._ffem.parts.structure.is_linear else "",
                self.warnings,
            ),
        ]

    def _grid(self) -> Grid:
        rows = []
        for k, (value, error, local, uncertainty, ratio) in enumerate(
            zip(self.values, self.errors, *self._classical, self.ratios, strict=True)
        ):
            beside = [
                Vouched(local, uncertainty) if np.isfinite(local) else None,
                Vouched(ratio, (error + ratio * uncertainty) / local)
                if np.isfinite(ratio)
                else None,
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
