"""What every target language is given: tables, point loads and a header."""

import textwrap
from dataclasses import dataclass

import numpy as np
import sympy as sp

import fverify
from fverify.case.case import Case, parts_of
from fverify.exact.fast.table import Table
from fverify.exact.precise.operators import PreciseLoad
from fverify.expression.doubles import Array
from fverify.jobs.exact_load import ExactLoad, tables_of
from fverify.lazy import lazy
from fverify.progress import track


@dataclass(frozen=True)
class Content:
    """A case's exact functions as piecewise polynomials. `name` is the exported file's own."""

    case: Case
    name: str

    @lazy
    def exact(self) -> ExactLoad:
        return ExactLoad(self.case)

    @lazy
    def tables(self) -> dict[str, Table]:
        load = tables_of(self.case)
        return {
            "displacement": load.derivative(0),
            "slope": load.derivative(1),
            "resultant": load.resultant,
            "flux": load.flux,
            "load": load.load,
        }

    @lazy
    def arrays(self) -> dict[str, Array]:
        """The break points, and the point loads."""
        loads = np.array(self.exact.point_loads).reshape(-1, 3)
        loads = loads[np.isfinite(loads).all(axis=1)]
        return {
            "breaks": self.exact.breaks,
            "point_x": loads[:, 0],
            "point_force": loads[:, 1],
            "point_moment": loads[:, 2],
        }

    def _accuracy(self) -> str:
        """Errors against ball arithmetic at a few points, and against direct integration at many."""
        load, length = tables_of(self.case), self.exact.length
        precise, scale, breaks = (
            PreciseLoad(load.model, load.field),
            load.flux.scale or 1.0,
            load.breaks,
        )
        near = np.geomspace(1e-9, 0.5, 60) * length
        x = np.concatenate([near, length - near, np.linspace(0.003, 0.996, 80) * length])
        flux_errors = [np.abs(load.flux(x) - load.flux_by_quadrature(x)).max() / scale]
        last = breaks[-1] - 0.37 * (breaks[-1] - breaks[-2])
        widest = int(np.argmax(np.diff(breaks)))
        inside = breaks[widest] + 0.41 * (breaks[widest + 1] - breaks[widest])
        load_errors, size = [], np.abs(load.load(x[-80:])).mean() or 1.0
        kernel = load.model.kernel
        # Near a break, ball arithmetic takes minutes if the resultant itself is singular there.
        mild = (kernel.strength is not None or kernel.order) and not load.field.singular
        for at in track(
            [1e-9 * length, last, inside] if mild else [inside], "Measuring the accuracy"
        ):
            flux_errors.append(
                abs(load.flux(at) - float(precise.flux(sp.Rational(at), 16))) / scale
            )
            if at in (last, inside):
                load_errors.append(
                    abs(load.load(at) - float(precise.load(sp.Rational(at), 13))) / size
                )
        return (
            f"Measured accuracy: the flux is within {max(*flux_errors, 1e-16):.1e} of its scale "
            f"({scale:.3g}), from 1e-9 L "
            f"off an end inwards. The strong load is within {max(*load_errors, 1e-16):.1e} of its "
            "scale between break "
            "points, and loses digits within 1e-3 L of one."
        )

    @lazy
    def header(self) -> list[str]:
        """Lines of printable ASCII, safe in a comment of any target language."""
        model = parts_of(self.case).model
        name, primes, stiffness, strong = (("u", "'", "EA", "-flux'"), ("w", "''", "EI", "flux''"))[
            model.order - 1
        ]
        held = ", ".join(
            f"{name}{primes[:n]}({('0', 'L')[end]}) = {value!r}"
            for end, n, value in self.exact.held
        )
        paragraphs = [
            "A manufactured solution and its exact load, written by fverify "
            f"{fverify.__version__}.",
            f"Sign conventions: loads act along positive displacement {name}, moments along "
            "positive slope, and "
            f"slope = {name}'. With A the nonlocal average, resultant = {stiffness} A "
            f"{name}{primes}, "
            f"flux = {'A* resultant' if model.averages_twice else 'resultant'} and load = "
            f"{strong}.",
            f"Give a solver the weak load: the integral of flux(x) phi{primes}(x) for each test "
            "function phi. It includes the point "
            "loads and the end loads, which the strong load leaves out. Split integrals at the "
            "break points; at the ends the flux "
            "may have a logarithmic singularity. Outside 0 <= x <= L the functions give NaN.",
            f"Hold at the supports: {held}.",
            self._accuracy(),
            "The case:",
        ]
        lines = [line for text in paragraphs for line in (*textwrap.wrap(text, 92), "")]
        for line in self.case.to_toml().split("\n"):
            safe = "".join(c if " " <= c <= "~" else f"<U+{ord(c):04X}>" for c in line)
            safe = (
                safe.replace("*/", "* /")
                .replace("/*", "/ *")
                .replace("??", "? ? ")
                .replace("\\", "\\ .")
            )
            lines += [f"  {part}" for part in textwrap.wrap(safe, 90)]
        return lines

    def comment(self, mark: str) -> str:
        """The header, with `mark` before each line."""
        return "\n".join(f"{mark} {line}".rstrip() for line in self.header)


def number_lines(values: Array, each: int = 4) -> list[str]:
    """Numbers that read back exactly, a few to a line, separated by commas."""
    texts = [f"{value:.16e}" if abs(value) > 1e-300 else "0.0e0" for value in np.ravel(values)]
    return [", ".join(texts[i : i + each]) for i in range(0, len(texts), each)]
