"""The one module that turns a case into calls of ffem."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import ffem
from fverify.case.case import Parts
from fverify.case.discretisation import Shapes
from fverify.errors import InputError
from fverify.exact.fast.load import FastLoad, floats
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array, piecewise_function, smooth_function
from fverify.expression.symbols import h, xi


class Unsolved(InputError):
    """The solver found no solution that it could vouch for."""


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except ffem.SolveError as error:
        raise Unsolved(f"ffem: {error}") from None
    except ffem.InputError as error:
        key = "discretisation.elements" if "elements" in str(error) else "ffem"
        raise InputError(f"{key}: {error}") from None


class _ShapedElement:
    """A case's shape functions, as ffem calls them."""

    def __init__(self, shapes: Shapes, degree: int) -> None:
        self.degree, self.dofs = degree, [(n, to_float(at)) for n, at in shapes.dofs]
        self._functions = [smooth_function(f, xi, h) for f in shapes.functions]

    def shapes(self, xi: Array, h: Array) -> list[Array]:
        return [function(xi, h) for function in self._functions]


def _kernel(parts: Parts) -> ffem.Kernel:
    exact, kind = parts.model.kernel, parts.keys.kernel.type
    left, right = (to_float(exact.horizon(d)) for d in (-1, 1))
    shared: dict[str, Any] = {
        "horizon": (left, right),
        "local_fraction": to_float(exact.local_fraction),
        "normalise": "sides" if exact.normalised else "none",
    }
    if kind == "power-law":
        return ffem.PowerLaw(
            exact.order.doubles if exact.order else to_float(exact.alpha), **shared
        )
    if kind == "custom":
        breaks = tuple(to_float(shell.start) for shell in exact.shells[1:])
        return ffem.CustomKernel(piecewise_function(exact.shells), breaks=breaks, **shared)
    family = {
        "exponential": ffem.Exponential,
        "gaussian": ffem.Gaussian,
        "tempered": ffem.Tempered,
    }[kind]
    return family(
        *(to_float(parts.names[name]) for name in ("l", "alpha") if name in parts.names), **shared
    )


@dataclass(frozen=True)
class Ffem:
    """ffem set up for a case. `kernel` is a user's own `ffem.Kernel`, in place of the case's."""

    parts: Parts
    kernel: Any = None

    def __post_init__(self) -> None:
        if self.kernel is not None and not isinstance(self.kernel, ffem.Kernel):
            raise InputError("kernel: give an instance of a subclass of ffem.Kernel")

    def nodes(self, elements: int) -> Array:
        """The case's mesh with so many elements."""
        plan, length = self.parts.discretisation, self.parts.length
        if plan.nodes is not None:
            places = np.linspace(0, len(plan.nodes) - 1, elements + 1)
            return np.interp(places, np.arange(len(plan.nodes)), plan.nodes)
        with _translated():
            if plan.grading is not None:
                return ffem.Mesh.graded(elements, length, plan.grading).nodes
            return ffem.Mesh.layered(elements, length, *self.layers()).nodes

    def layers(self) -> tuple[list[float], list[float]]:
        """The points inside at which the solution has layers, and their fainter echoes a horizon on."""
        model, loading = self.parts.model, self.parts.loading
        sources = floats(
            [*model.stiffness.breaks, *(loading.distributed.breaks if loading else ())]
        ).tolist()
        sources += [at for at, _, _ in loading.points] if loading else []
        radii = {d * to_float(model.kernel.horizon(-d)) for d in model.kernel.directions}

        def inside(steps: tuple[int, ...]) -> list[float]:
            found = {
                p + step * radius for p in sources for radius in radii or {0.0} for step in steps
            }
            return sorted(p for p in found if 0 < p < self.parts.length)

        return inside((0, 1)), inside((2,))

    def system(
        self, nodes: Array, supports: Any = None, loads: Sequence[Any] = (), degree: int = 0
    ) -> ffem.System:
        """The problem on a mesh, checked to fit in memory."""
        model, plan = self.parts.model, self.parts.discretisation
        structure, family = ((ffem.Bar, ffem.Lagrange), (ffem.Beam, ffem.Hermite))[model.order - 1]
        stiffness = model.stiffness
        inside = [
            *stiffness.breaks[1:-1],
            *(model.kernel.order.breaks[1:-1] if model.kernel.order else ()),
        ]
        with _translated():
            problem = structure(
                self.kernel or _kernel(self.parts),
                stiffness.doubles if stiffness.expr.free_symbols else to_float(stiffness.expr),
                supports or model.supports,
                loads,
                self.parts.keys.model.formulation,
                tuple(floats(inside).tolist()),
            )
            element = (
                _ShapedElement(plan.shapes, plan.degree)
                if plan.shapes
                else family(degree or plan.degree)
            )
            return ffem.System(
                problem, ffem.Mesh(nodes), element, "published" if plan.published else "auto"
            )

    def manufactured(self, nodes: Array, load: FastLoad, degree: int = 0) -> ffem.System:
        """The problem with the exact weak load, and the field's own values at the supports."""
        supports = [ffem.Support(), ffem.Support()]
        for end, n in self.parts.model.held:
            supports[end] = replace(
                supports[end], **{("displacement", "slope")[n]: load.end_value(end, n)}
            )
        return self.system(nodes, tuple(supports), [ffem.IntegratedLoad(load.flux.moments)], degree)

    def loaded(self, nodes: Array, degree: int = 0) -> ffem.System:
        """The problem with the case's ordinary load."""
        loading = self.parts.loading
        assert loading is not None
        field = loading.distributed
        intensity = field.doubles if field.expr.free_symbols else to_float(field.expr)
        loads = [ffem.Distributed(intensity, floats([*field.breaks, *field.cells]).tolist())]
        return self.system(
            nodes, None, [*loads, *(ffem.PointLoad(*point) for point in loading.points)], degree
        )


def solved(system: ffem.System) -> tuple[ffem.Solution, list[str]]:
    """The solution, and what ffem warned of."""
    with _translated(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ffem.ModelWarning)
        solution = system.solve()
    messages = [str(w.message) for w in caught if issubclass(w.category, ffem.ModelWarning)]
    return solution, [f"{message[0].upper()}{message[1:]}." for message in messages]


def stiffness_matrix(system: ffem.System) -> Array:
    """K, before supports."""
    with _translated():
        return system.stiffness_matrix()
