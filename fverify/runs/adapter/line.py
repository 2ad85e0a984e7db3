"""ffem on a line."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import ffem
from ffem.loads import Load
from ffem.problem import Problem
from ffem.system import complete_element
from fverify.case.element import Shapes
from fverify.exact.fast.line import floats, projected
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.tables import Tables
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array, smooth_function
from fverify.expression.symbols import Expr, h, xi
from fverify.progress import gauge
from fverify.results.run import Function
from fverify.runs.adapter.base import (
    Degrees,
    Ffem,
    Nodes,
    concentrated,
    distributed,
    forces_at_points,
    translated,
)
from fverify.theory.form import WeakForm
from fverify.theory.rigid import rigid_motions
from fverify.theory.strain import Strain


class _ShapedElement:
    """A case's shape functions, as ffem calls them."""

    def __init__(self, shapes: Shapes, degree: int) -> None:
        self.degree = degree
        self.dofs = [(n, to_float(at)) for n, at in shapes.dofs]
        self._functions = [smooth_function(f, xi, h) for f in shapes.functions]

    def shapes(self, xi: Array, h: Array) -> list[Array]:
        return [function(xi, h) for function in self._functions]


class LineFfem(Ffem):
    def _measure(self, q: Strain) -> ffem.Measure:
        return ffem.Measure(q.field, q.derivative[0], q.averaged[0])

    def _coefficient(self, expr: Expr) -> Any:
        if not expr.free_symbols:
            return to_float(expr)
        law = self.parts.structure.law(expr)
        return lambda x, state: law.doubles({q: state[self._measure(q)] for q in law.strains}, x)

    def _energy(
        self, energy: WeakForm, at_points: Sequence[tuple[Sequence[Expr], WeakForm]] = ()
    ) -> ffem.Energy:
        points = [(to_float(at), self._energy(own)) for (at,), own in at_points]
        tangent = {
            (self._measure(p), self._measure(q)): self._coefficient(c)
            for (p, q), c in energy.tangent.items()
        }
        if energy.is_linear:
            return ffem.Energy(tangent, points=points)
        gradient = {self._measure(q): self._coefficient(s) for q, s in energy.terms}
        density = None if energy.energy is None else self._coefficient(energy.energy)
        return ffem.Energy(tangent, gradient, density, points)

    def _problem(self, exact: FastLoad | None, loads: Sequence[Load]) -> ffem.Structure | Problem:
        """A model that is a bar or a beam is made as one, so that its solution has their methods."""
        problem = self.parts.structure
        kernel = self._kernel(0)
        inside = [
            p
            for field in (*problem.coefficients(), problem.kernel.order)
            if field
            for p in field.breaks[1:-1]
        ]
        held: dict[tuple[int, str, int], float] = {
            key: exact.end_value(*key) if exact else 0.0 for key in problem.dirichlet
        }
        breaks = tuple(floats(inside).tolist())
        kind = {Strain("u", (1,), (True,)): ffem.Bar, Strain("w", (2,), (True,)): ffem.Beam}.get(
            problem.internal.trials[0]
        )
        if kind is None or not loads or not problem.has_one_strain or not problem.is_from_energy:
            return ffem.Structure(
                kernel,
                self._energy(problem.residual, problem.point_residuals),
                held,
                loads,
                breaks,
                problem.fields,
                problem.is_definite,
                {
                    (at, q.field, q.derivative[0]): v
                    for ((at,), q), v in self._pinned(exact).items()
                },
                bool(problem.concave),
            )
        (stiffness,) = map(self._coefficient, problem.internal.tangent.values())
        left, right = (
            ffem.Support(*(held.get((end, problem.main, n)) for n in (0, 1))) for end in (0, 1)
        )
        varying = (lambda x: stiffness(x, {})) if callable(stiffness) else stiffness
        return kind(
            kernel, varying, (left, right), loads, self.parts.keys.model.formulation, breaks
        )

    def system(
        self,
        nodes: Nodes,
        degrees: Degrees = None,
        loads: Sequence[Load] = (),
        exact: FastLoad | None = None,
    ) -> ffem.System:
        plan = self.parts.discretisation
        orders = self.parts.structure.orders
        with translated():
            elements: Any = {
                name: complete_element(orders[name], degree)
                for name, degree in (degrees or plan.degrees).items()
                if not plan.shapes
            }
            element = _ShapedElement(plan.shapes, plan.degree) if plan.shapes else elements
            return ffem.System(
                self._problem(exact, loads),
                ffem.Mesh(nodes[0]),
                element,
                "published" if plan.published else "auto",
            )

    def _solved(self, system: ffem.System, start: Any = None) -> ffem.Solution:
        with translated(), gauge("Load steps") as progress:
            return system.solve(start=start, progress=progress, quiet=True)

    def _under(self, nodes: Nodes, load: Tables, degrees: Degrees) -> ffem.System:
        assert isinstance(load, FastLoad)
        loads: list[Load] = [
            ffem.IntegratedLoad(flux.moments, q.field, *q.derivative)
            for q, flux in load.fluxes.items()
        ]
        for (at,), q, size in forces_at_points(load):
            loads.append(concentrated(at, size, q.derivative[0], q.field))
        return self.system(nodes, degrees, loads, load)

    def manufactured(self, nodes: Nodes, load: Tables, degrees: Degrees = None) -> ffem.Solution:
        """Of a nonlinear energy's equilibria, the one that is wanted is near the fields."""
        assert isinstance(load, FastLoad)
        problem = self.parts.structure
        plan = self.parts.discretisation
        start = {}
        for name, order in () if problem.is_linear or plan.shapes else problem.orders.items():
            strain = projected(
                load.strain(name), nodes[0], (degrees or plan.degrees)[name] + 1 - order
            )
            start[name] = np.append([load.end_value(0, name, n) for n in range(order)], strain)
        return self._solved(self._under(nodes, load, degrees), start or None)

    def _loads(self) -> list[Load]:
        if (loading := self.parts.loading) is None:
            return []
        spread = [distributed(field, name) for name, field in loading.distributed.items()]  # type: ignore[arg-type]
        return [
            *spread,
            *(
                ffem.PointLoad(p.at[0], p.size * (1 - p.derivative), p.size * p.derivative, p.field)
                for p in loading.points
            ),
        ]

    def loaded(self, nodes: Nodes, degrees: Degrees = None) -> tuple[ffem.Solution, list[str]]:
        system = self.system(nodes, degrees, self._loads())
        return self._solved(system), [
            f"{warning[0].upper()}{warning[1:]}." for warning in system.doubts()
        ]

    def modes(
        self,
        nodes: Nodes,
        degrees: Degrees,
        against: WeakForm,
        count: int,
        load: Tables | None = None,
    ) -> tuple[Array, list[ffem.Solution]]:
        problem = self.parts.structure
        loads = [] if problem.is_linear else self._loads()
        system = self._under(nodes, load, degrees) if load else self.system(nodes, degrees, loads)
        with translated(), gauge("Load steps") as progress:
            inertia = self._energy(against, self._masses(against))
            return system.modes(inertia, count, rigid_motions(problem), progress)

    def function(self, solution: ffem.Solution) -> Function:
        return {name: [own[n] for n in sorted(own)] for name, own in solution.series.items()}
