"""What lines and boxes of more axes share: kernels, meshes, and errors in the case's terms."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

import ffem
from ffem.kernels import family
from ffem.loads import Load
from fverify.case.parts import Parts
from fverify.errors import InputError
from fverify.exact.fast.line import floats
from fverify.exact.fast.tables import Tables
from fverify.exact.point_terms import point_forces
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array, piecewise_function
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.results.run import Function
from fverify.runs.adapter.slips import with_slip
from fverify.theory.form import WeakForm
from fverify.theory.strain import Strain

Nodes = tuple[Array, ...]
"""The ends of the elements along each axis."""

Degrees = Mapping[str, int] | None
"""By field; `None` stands for the case's own."""


class Unsolved(InputError):
    """The solver found no solution that it could vouch for."""


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except ffem.SolveError as error:
        raise Unsolved(f"ffem: {error}") from None
    except ffem.InputError as error:
        key = "discretisation.elements" if "elements" in str(error) else "ffem"
        raise InputError(f"{key}: {error}") from None


def forces_at_points(load: Tables) -> list[tuple[list[float], Strain, float]]:
    """The place, the strain and the size of what the exact load has for the point terms."""
    forces = point_forces(load.problem, {name: f.expr for name, f in load.fields.items()})
    return [(list(map(to_float, at)), on, to_float(size)) for at, on, size in forces]


def concentrated(at: float, size: float, derivative: int, name: str | None = None) -> Load:
    """A load on a line that works on one derivative at one point."""

    def moments(nodes: Array, count: int) -> Array:
        element = int(np.searchsorted(nodes[1:-1], at, "right"))
        t = 2 * (at - nodes[element]) / (nodes[element + 1] - nodes[element]) - 1
        found = np.zeros((len(nodes) - 1, count))
        found[element] = size * np.polynomial.legendre.legvander(t, count - 1)[0]
        return found

    return ffem.IntegratedLoad(moments, name, derivative)


def distributed(field: Field, name: str | None = None) -> ffem.Distributed:
    intensity = field.doubles if field.expr.free_symbols else to_float(field.expr)
    return ffem.Distributed(intensity, floats([*field.breaks, *field.cells]).tolist(), name)


@dataclass(frozen=True)
class Ffem:
    """Solutions are ffem's own objects, which only the methods here look into.

    The kernel may have one of the known slips, for a diagnosis.
    """

    parts: Parts
    kernel: Any = None
    slip: str = ""

    def __post_init__(self) -> None:
        if self.kernel is not None and not isinstance(self.kernel, ffem.Kernel):
            raise InputError("kernel: give an instance of a subclass of ffem.Kernel")

    def _kernel(self, axis: int) -> ffem.Kernel:
        """The class that has the type's name, with the arguments that it takes."""
        exact = self.parts.structure.kernels[axis]
        names = self.parts.names
        kind = family(self.parts.keys.kernel.type)
        known: dict[str, Any] = {
            key: to_float(names[name])
            for key, name in (("scale", "l"), ("alpha", "alpha"))
            if name in names
        }
        if exact.alpha is not None:
            known["alpha"] = exact.order.doubles if exact.order else to_float(exact.alpha)
        known |= {
            "horizon": tuple(to_float(exact.horizon(d)) for d in (-1, 1)),
            "local_fraction": to_float(exact.local_fraction),
            "normalise": "sides" if exact.normalised else "none",
            "profile": exact.shells and piecewise_function(exact.shells),
            "breaks": tuple(to_float(shell.start) for shell in exact.shells[1:]),
        }
        kernel = self.kernel or kind(
            **{f.name: known[f.name] for f in fields(kind) if f.name in known}
        )
        return with_slip(kernel, self.slip, to_float(exact.length)) if self.slip else kernel

    def nodes(self, elements: int) -> Nodes:
        """The case's mesh with so many elements along each axis."""
        plan = self.parts.discretisation
        lengths = self.parts.structure.lengths
        if plan.nodes is not None:
            places = np.linspace(0, len(plan.nodes) - 1, elements + 1)
            return (np.interp(places, np.arange(len(plan.nodes)), plan.nodes),)
        with translated():
            if plan.grading is not None:
                return tuple(
                    ffem.Mesh.graded(elements, length, plan.grading).nodes for length in lengths
                )
        return self.layered(elements)

    def layered(self, elements: int) -> Nodes:
        """A mesh that is graded towards the solution's layers."""
        with translated():
            lengths = enumerate(self.parts.structure.lengths)
            return tuple(
                ffem.Mesh.layered(elements, length, *self.layers(axis)).nodes
                for axis, length in lengths
            )

    def layers(self, axis: int) -> tuple[list[float], list[float]]:
        """The points inside at which the solution has layers, and their fainter echoes a horizon on."""
        problem = self.parts.structure
        loading = self.parts.loading
        kernel = problem.kernels[axis]
        given = [self.parts.problem.source(f) for f in (self.parts.fields or {}).values()]
        lines = problem.coefficients(axis)
        for source in loading.distributed.values() if loading else given:
            lines += source.factors(axis)
        for edge in (edge for edge in loading.edges if edge.side // 2 != axis) if loading else ():
            lines += edge.intensity.factors(axis - (axis > edge.side // 2))
        sources = [
            0.0,
            problem.lengths[axis],
            *floats([point for line in lines for point in line.breaks]),
        ]
        sources += [point.at[axis] for point in loading.points if point.size] if loading else []
        sources += [to_float(point.at[axis]) for point in problem.points]
        radii = {d * to_float(kernel.horizon(-d)) for d in kernel.directions}

        def inside(steps: tuple[int, ...]) -> list[float]:
            found = {
                p + step * radius for p in sources for radius in radii or {0.0} for step in steps
            }
            return sorted(p for p in found if 0 < p < problem.lengths[axis])

        return inside((0, 1)), inside((2,))

    def _pinned(self, load: Tables | None) -> dict[tuple[tuple[float, ...], Strain], float]:
        """The value of each support at a point, by its place and strain: the manufactured field's, or else zero."""
        found = {}
        for at, q in self.parts.structure.pins:
            place = tuple(map(to_float, at))
            found[place, q] = (
                float(load.derivative(q.field, *q.derivative)(*place)) if load else 0.0
            )
        return found

    def system(self, nodes: Nodes, degrees: Degrees = None) -> Any:
        """The problem with no load, checked to fit in memory."""
        raise NotImplementedError

    def manufactured(self, nodes: Nodes, load: Tables, degrees: Degrees = None) -> Any:
        """The solution under an exact weak load, with the fields' own values at the supports."""
        raise NotImplementedError

    def loaded(self, nodes: Nodes, degrees: Degrees = None) -> tuple[Any, list[str]]:
        """The solution under the case's ordinary load, and warnings about it."""
        raise NotImplementedError

    def _masses(self, against: WeakForm) -> list[tuple[tuple[Expr, ...], WeakForm]]:
        """The inertias at points, if the eigenvalues are multiples of the inertia."""
        problem = self.parts.structure
        return [
            (p.at, p.inertia) for p in problem.points if p.inertia and against == problem.inertia
        ]

    def modes(
        self,
        nodes: Nodes,
        degrees: Degrees,
        against: WeakForm,
        count: int,
        load: Tables | None = None,
    ) -> tuple[Array, list[Any]]:
        """The lowest eigenvalues and their modes. A nonlinear structure bears its load, or else the exact `load`."""
        raise NotImplementedError

    def function(self, solution: Any) -> Function:
        """A solution, as the norms take it."""
        raise NotImplementedError

    def _measure(self, q: Strain) -> Any:
        raise NotImplementedError

    def value(self, solution: Any, q: Strain, at: Nodes) -> Array:
        return np.asarray(solution.measure(self._measure(q), *at))

    def conjugate(self, solution: Any, q: Strain, at: Nodes) -> Array:
        return np.asarray(solution.conjugate(self._measure(q), *at))
