"""ffem on a plate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

import ffem
from ffem.plate.problem import Coefficient, Lift, PlateTerms, Varying
from ffem.plate.system import PlateSolution
from fverify.exact.fast.line import floats
from fverify.exact.fast.plate import PlateLoad
from fverify.exact.fast.products import Factors, factors_of
from fverify.exact.fast.table import Table
from fverify.exact.fast.tables import Tables
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.symbols import Expr
from fverify.results.run import Function
from fverify.runs.adapter.base import Degrees, Ffem, Nodes, distributed, translated
from fverify.theory.form import WeakForm
from fverify.theory.rigid import rigid_motions
from fverify.theory.strain import Strain


@lru_cache(maxsize=2048)
def _moments(table: Table, nodes: bytes, count: int) -> Array:
    """Many terms share a factor."""
    return table.moments(np.frombuffer(nodes), count)


def _times(factor: float, table: Table, nodes: Array, count: int) -> Array:
    return factor * _moments(table, nodes.tobytes(), count)


def _product(
    name: str, factor: float, tables: Sequence[Table], derivative: Sequence[int]
) -> ffem.Product:
    along_x, along_y = (
        ffem.IntegratedLoad(partial(_times, c, table), derivative=n)
        for c, table, n in zip((factor, 1.0), tables, derivative, strict=True)
    )
    return ffem.Product(name, along_x, along_y)


@dataclass(frozen=True)
class PlateFfem(Ffem):
    """A `mixture` of Gaussians may stand in for the radial kernel."""

    mixture: Sequence[tuple[float, float]] = ()

    def _measure(self, q: Strain) -> tuple[ffem.Measure, ffem.Measure]:
        along_x, along_y = (
            ffem.Measure(q.field, *own) for own in zip(q.derivative, q.averaged, strict=True)
        )
        return along_x, along_y

    def _coefficient(self, c: Expr) -> Coefficient:
        if not c.free_symbols:
            return to_float(c)
        products = factors_of(c, self.parts.domain.lengths).derivative(0, 0).terms
        return [Varying(*product) for product in products]

    def _terms(self, form: WeakForm) -> PlateTerms:
        return {
            (self._measure(p), self._measure(q)): self._coefficient(c)
            for (p, q), c in form.tangent.items()
        }

    def system(
        self,
        nodes: Nodes,
        degrees: Degrees = None,
        loads: Sequence[ffem.Product] = (),
        lifts: Sequence[Lift] = (),
    ) -> ffem.PlateSystem:
        problem = self.parts.structure
        with translated():
            kernels = self._kernel(0), self._kernel(1)
            mixture = self.mixture or (kernels[0].mixture() if problem.mixture else ())
            plate = ffem.Plate(
                kernels,
                self._terms(problem.residual),
                problem.dirichlet,
                loads,
                lifts,
                mixture,
                problem.is_from_energy,
                [
                    floats([p for f in problem.coefficients(a) for p in f.breaks[1:-1]]).tolist()
                    for a in (0, 1)
                ],
            )
            return ffem.PlateSystem(
                plate,
                (ffem.Mesh(nodes[0]), ffem.Mesh(nodes[1])),
                degrees or self.parts.discretisation.degrees,
            )

    def manufactured(self, nodes: Nodes, load: Tables, degrees: Degrees = None) -> PlateSolution:
        assert isinstance(load, PlateLoad)
        loads = [
            _product(q.field, c, tables, q.derivative)
            for q, flux in load.fluxes.items()
            for c, *tables in flux.terms
        ]
        lifts = []
        for name, degree in (
            () if load.holds_zero else (degrees or self.parts.discretisation.degrees).items()
        ):
            both = (load.interpolants(name, axis, nodes[axis], degree) for axis in (0, 1))
            for share, *factors in zip(load.factors[name].shares, *both, strict=True):
                x, y = (
                    np.append([s[0] @ (-1.0) ** np.arange(s.shape[1]) for s in f[:-1]], f[-1])
                    for f in factors
                )
                lifts.append(Lift(name, share * x, y))
        with translated():
            return self.system(nodes, degrees, loads, lifts).solve()

    def loaded(self, nodes: Nodes, degrees: Degrees = None) -> tuple[PlateSolution, list[str]]:
        problem = self.parts.structure
        loading = self.parts.loading
        loads = []
        warnings = []
        assert loading is not None
        for name, surface in loading.distributed.items():
            terms = Factors(surface).derivative(0, 0).terms  # type: ignore[arg-type]
            loads += [_product(name, c, tables, (0, 0)) for c, *tables in terms]
        for side, name, n, intensity in loading.edges:
            pair: list[Any] = [
                ffem.PointLoad(side % 2 * problem.lengths[side // 2], 1 - n, n),
                distributed(intensity),
            ]
            loads.append(ffem.Product(name, *pair[:: 1 if side < 2 else -1]))
        for at, name, _, size in loading.points:
            loads.append(
                ffem.Product(name, ffem.PointLoad(at[0], size), ffem.PointLoad(at[1], 1.0))
            )
            # The energy controls this many derivatives, and a point value needs more than one.
            smoothness = problem.orders[name] - (problem.kernel.share == 0) * (
                1 - problem.kernel.singularity
            ) / (2 - problem.averages_twice)
            if size and smoothness <= 1:
                warnings.append(
                    f"The point load on {name} at ({at[0]:g}, {at[1]:g}) has unbounded energy, so "
                    "the result there grows with refinement: spread the load over an area or an "
                    "edge."
                )
        with translated():
            return self.system(nodes, degrees, loads).solve(), warnings

    def modes(
        self,
        nodes: Nodes,
        degrees: Degrees,
        against: WeakForm,
        count: int,
        load: Tables | None = None,
    ) -> tuple[Array, list[PlateSolution]]:
        with translated():
            return self.system(nodes, degrees).modes(
                self._terms(against), count, rigid_motions(self.parts.structure)
            )

    def function(self, solution: PlateSolution) -> Function:
        return {name: solution.series(name) for name in self.parts.structure.fields}
