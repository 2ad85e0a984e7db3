"""ffem on a box of two or three axes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

import ffem
from ffem.box.problem import BoxMeasure, BoxTerms
from ffem.box.solution import BoxSolution
from ffem.loads import Load
from fverify.exact.fast.box import BoxLoad
from fverify.exact.fast.line import floats
from fverify.exact.fast.products import Products
from fverify.exact.fast.separated import factors_of
from fverify.exact.fast.table import Table
from fverify.exact.fast.tables import Tables
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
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
from fverify.theory.strain import Strain, strains_in

Product = tuple[Any, ...]
"""A field, and then a load or a function along each axis."""


@lru_cache(maxsize=2048)
def _moments(table: Table, nodes: bytes, count: int) -> Array:
    """Many terms share a factor."""
    return table.moments(np.frombuffer(nodes), count)


def _times(factor: float, table: Table, nodes: Array, count: int) -> Array:
    return factor * _moments(table, nodes.tobytes(), count)


def _line_loads(function: Products, derivative: Sequence[int]) -> Iterator[list[Load]]:
    """For each of a function's products, its load along each axis."""

    @cache
    def load(factor: float, table: Table, n: int) -> Load:
        return ffem.IntegratedLoad(partial(_times, factor, table), derivative=n)

    for factor, *tables in function.terms:
        yield list(map(load, [*[1.0] * (len(tables) - 1), factor], tables, derivative))


def _at_point(name: str, at: Sequence[float], derivative: Sequence[int], size: float) -> Product:
    return name, *map(concentrated, at, [size, *[1.0] * (len(at) - 1)], derivative)


def _lifts(load: BoxLoad, nodes: Nodes, degrees: Mapping[str, int]) -> Iterator[Product]:
    """The products of the fields' interpolants."""
    for name, degree in degrees.items():
        *leading, last = (
            [
                np.append([s[0] @ (-1.0) ** np.arange(s.shape[1]) for s in f[:-1]], f[-1])
                for f in load.interpolants(name, axis, line, degree)
            ]
            for axis, line in enumerate(nodes)
        )
        core = load.factors[name].core
        for index in (index for index in np.ndindex(core.shape[:-1]) if core[index].any()):
            yield name, *(own[i] for own, i in zip(leading, index, strict=True)), core[index] @ last


@dataclass(frozen=True)
class BoxFfem(Ffem):
    """A `mixture` of Gaussians may stand in for the radial kernel."""

    mixture: Sequence[tuple[float, float]] = ()

    def _measure(self, q: Strain) -> BoxMeasure:
        return tuple(
            ffem.Measure(q.field, *own) for own in zip(q.derivative, q.averaged, strict=True)
        )

    def _terms(self, form: WeakForm) -> BoxTerms:
        lengths = self.parts.domain.lengths
        return {
            (self._measure(p), self._measure(q)): (
                factors_of(c, lengths).terms if c.free_symbols else to_float(c)
            )
            for (p, q), c in form.tangent.items()
        }

    def _density(self, form: WeakForm, at: Sequence[Expr] | None = None) -> ffem.Density:
        @cache
        def function(expr: Expr) -> Any:
            if not expr.free_symbols:
                return to_float(expr)
            law = self.parts.structure.law(expr)
            strains = {q: self._measure(q) for q in law.strains}
            return lambda x, state: law.doubles({q: state[own] for q, own in strains.items()}, *x)

        tangent = {
            (self._measure(p), self._measure(q)): function(c) for (p, q), c in form.tangent.items()
        }
        place = None if at is None else tuple(map(to_float, at))
        if form.is_linear:
            return ffem.Density(tangent, at=place)
        used = [] if form.energy is None else strains_in(form.energy)
        stresses = dict.fromkeys(used, sp.S.Zero) | form.stresses
        gradient = {self._measure(q): function(stress) for q, stress in stresses.items()}
        return ffem.Density(
            tangent, gradient, None if form.energy is None else function(form.energy), place
        )

    def system(
        self,
        nodes: Nodes,
        degrees: Degrees = None,
        loads: Sequence[Product] = (),
        exact: BoxLoad | None = None,
    ) -> ffem.BoxSystem:
        """Of a nonlinear energy's equilibria, the one that is wanted is near the `exact` fields."""
        problem = self.parts.structure
        degrees = degrees or self.parts.discretisation.degrees
        linear, rest = problem.residual.split
        energies = [self._density(rest)] if rest.terms else []
        energies += [self._density(form, at) for at, form in problem.point_residuals]
        is_lifted = exact is not None and not (exact.holds_zero and problem.is_linear)
        with translated():
            kernels = tuple(map(self._kernel, range(problem.axes)))
            box = ffem.Box(
                kernels,
                self._terms(linear),
                problem.dirichlet,
                loads,
                list(_lifts(exact, nodes, degrees)) if exact and is_lifted else (),
                self.mixture or (kernels[0].mixture() if problem.mixture else ()),
                problem.is_definite,
                [
                    floats([p for f in problem.coefficients(a) for p in f.breaks[1:-1]]).tolist()
                    for a in range(problem.axes)
                ],
                energies,
                [ffem.Pin(at, self._measure(q), v) for (at, q), v in self._pinned(exact).items()],
                bool(problem.concave),
            )
            return ffem.BoxSystem(box, tuple(map(ffem.Mesh, nodes)), degrees)

    def _solved(self, system: ffem.BoxSystem) -> BoxSolution:
        with translated(), gauge("Load steps") as progress:
            return system.solve(progress=progress)

    def _under(self, nodes: Nodes, load: Tables, degrees: Degrees) -> ffem.BoxSystem:
        assert isinstance(load, BoxLoad)
        loads: list[Product] = [
            (q.field, *lines)
            for q, flux in load.fluxes.items()
            for lines in _line_loads(flux, q.derivative)
        ]
        loads += [
            _at_point(q.field, at, q.derivative, size) for at, q, size in forces_at_points(load)
        ]
        return self.system(nodes, degrees, loads, load)

    def manufactured(self, nodes: Nodes, load: Tables, degrees: Degrees = None) -> BoxSolution:
        return self._solved(self._under(nodes, load, degrees))

    def _loads(self) -> list[Product]:
        problem = self.parts.structure
        if (loading := self.parts.loading) is None:
            return []
        zero = (0,) * problem.axes
        loads: list[Product] = [_at_point(p.field, p.at, zero, p.size) for p in loading.points]
        for name, surface in loading.distributed.items():
            function = factors_of(surface.expr, problem.domain.lengths)
            loads += [(name, *lines) for lines in _line_loads(function, zero)]
        for side, name, n, intensity in loading.edges:
            axis, end = divmod(side, 2)
            if isinstance(intensity, Field):
                along: list[list[Load]] = [[distributed(intensity)]]
            else:
                along = list(_line_loads(factors_of(intensity.expr, intensity.lengths), zero))
            across = concentrated(end * problem.lengths[axis], 1.0, n)
            loads += [(name, *lines[:axis], across, *lines[axis:]) for lines in along]
        return loads

    def loaded(self, nodes: Nodes, degrees: Degrees = None) -> tuple[BoxSolution, list[str]]:
        problem = self.parts.structure
        assert self.parts.loading is not None
        warnings = [
            f"The point load on {name} at ({', '.join(f'{along:g}' for along in at)}) has unbounded "
            "energy, so the result there grows with refinement: spread the load over an area or an edge."
            for at, name, _, size in self.parts.loading.points
            if size and not problem.has_point_value(Strain.local(name, *[0] * len(at)))
        ]
        return self._solved(self.system(nodes, degrees, self._loads())), warnings

    def modes(
        self,
        nodes: Nodes,
        degrees: Degrees,
        against: WeakForm,
        count: int,
        load: Tables | None = None,
    ) -> tuple[Array, list[BoxSolution]]:
        problem = self.parts.structure
        loads = [] if problem.is_linear else self._loads()
        system = self._under(nodes, load, degrees) if load else self.system(nodes, degrees, loads)
        masses = [self._density(form, at) for at, form in self._masses(against)]
        with translated(), gauge("Load steps") as progress:
            return system.modes(
                self._terms(against), count, rigid_motions(problem), progress, masses
            )

    def function(self, solution: BoxSolution) -> Function:
        return {name: solution.series(name) for name in self.parts.structure.fields}
