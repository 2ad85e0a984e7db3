"""The exact load as a solver or a notebook uses it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fverify.case.case import Case, parts_of
from fverify.errors import InputError, suggestion
from fverify.exact.fast.cells import KINDS, nodal_loads
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.tiling import tiling
from fverify.exact.precise.load import PreciseLoad
from fverify.exact.tables import tables_of
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.norms.approximation import span_of
from fverify.norms.consistent import edge_reactions, product_loads
from fverify.theory.strain import Strain, put


class ExactLoad:
    """A case's manufactured solution and load in double precision. Make one with `exact_load`.

    The load on a test function φ is the sum of ``∫ flux · ∂φ`` over the derivatives in `fluxes`:
    ``∫ flux · φ′`` for a bar and ``∫ flux · φ″`` for a beam. It includes point forces and end loads,
    and so the supports' reactions. Nodal loads leave those out if ``manufactured.reactions`` is false.
    Functions take arrays of x, and on a plate of y. Where no field or measure is named, the main
    field and the leading measure are meant.
    """

    def __init__(self, case: Case) -> None:
        self.case, self._tables, self._problem = case, tables_of(case), parts_of(case).problem
        self._unloaded = () if parts_of(case).reactions else self._problem.dirichlet
        self._gave_reactions = False

    @property
    def length(self) -> float:
        """L, along x."""
        return self._problem.lengths[0]

    @property
    def fields(self) -> tuple[str, ...]:
        """Their names."""
        return self._problem.fields

    @property
    def fluxes(self) -> tuple[str, ...]:
        """The derivatives of test functions that have a flux, such as ``"w''"`` or ``"u_x"``."""
        return tuple(dict.fromkeys(q.plain.name for q, _ in self._problem.residual.terms))

    def _field(self, name: str | None) -> str:
        if name is not None and name not in self.fields:
            raise InputError(f"field: there is no {name!r}: {suggestion(name, self.fields)}")
        return name or self._problem.main

    def _pick(self, tables: Mapping[Strain, Any], name: str | None) -> Any:
        named = {q.name: table for q, table in tables.items()}
        if name is not None and name not in named:
            raise InputError(f"{name!r} is not in this energy: use {', '.join(named)}")
        return named[name] if name else next(iter(named.values()))

    def _at(self, table: Any, x: ArrayLike, y: ArrayLike | None) -> Array:
        at, lengths = (
            [np.asarray(c, dtype=float) for c in (x, y) if c is not None],
            self._problem.lengths,
        )
        if len(at) != len(lengths):
            raise InputError(
                f"give {('x alone, and field= or on= by keyword', 'x and y')[len(lengths) - 1]}"
            )
        for name, points, length in zip("xy", at, lengths, strict=False):
            if points.size and not -1e-14 * length <= points.min() <= points.max() <= length * (
                1 + 1e-14
            ):
                raise InputError(
                    f"{name}: a point is outside the structure: use 0 <= {name} <= {length:g}"
                )
        return table(*at)

    def displacement(
        self, x: ArrayLike, y: ArrayLike | None = None, *, field: str | None = None
    ) -> Array:
        """A field."""
        return self._at(self._tables.derivative(self._field(field)), x, y)

    def slope(
        self, x: ArrayLike, y: ArrayLike | None = None, *, field: str | None = None, axis: int = 0
    ) -> Array:
        """Its derivative along an axis."""
        return self._at(
            self._tables.derivative(self._field(field), *put((0,) * self._problem.axes, axis, 1)),
            x,
            y,
        )

    def resultant(
        self, x: ArrayLike, y: ArrayLike | None = None, *, of: str | None = None
    ) -> Array:
        """The conjugate of a measure such as ``"D(w')"``: in a beam, EI times the nonlocal strain."""
        self._gave_reactions = True
        return self._at(self._pick(self._tables.stresses, of), x, y)

    def flux(self, x: ArrayLike, y: ArrayLike | None = None, *, on: str | None = None) -> Array:
        """One of the `fluxes`. Within 10⁻¹¹ L of an end, where it may be unbounded, it is only approximate."""
        self._gave_reactions = True
        return self._at(self._pick(self._tables.fluxes, on), x, y)

    def load(self, x: ArrayLike, y: ArrayLike | None = None, *, field: str | None = None) -> Array:
        """The strong load, without point forces. It loses digits within 10⁻³ L of `breaks`."""
        return self._at(self._tables.loads[self._field(field)], x, y)

    def _line(self) -> FastLoad:
        if not isinstance(self._tables, FastLoad):
            raise InputError("this is for lines: on a plate use flux, nodal and on_mesh")
        return self._tables

    @property
    def breaks(self) -> Array:
        """The points of a line at which to split integrals of a flux, 0 and L among them."""
        return self._line().breaks.copy()

    @property
    def point_loads(self) -> list[tuple[float, float, float]]:
        """The place, force and moment of each concentrated part of the main field's strong load."""
        found = PreciseLoad(self._problem, self._line().fields).point_loads(17)
        return [
            (to_float(p.at), float(p.sizes[0]), float(p.sizes[1]))
            for p in found
            if p.field == self._problem.main
        ]

    @property
    def supports(self) -> dict[tuple[int, str, int], float]:
        """The value of each essential condition of a line, by its end (0 or 1), field and derivative."""
        return {key: self._line().end_value(*key) for key in self._problem.dirichlet}

    @property
    def held(self) -> list[tuple[int, int, float]]:
        """The end, derivative and value of those on the main field."""
        return [
            (end, n, value)
            for (end, name, n), value in self.supports.items()
            if name == self._problem.main
        ]

    def _mesh(self, nodes: Any, axis: int = 0) -> Array:
        mesh, length = np.array(nodes, dtype=float), self._problem.lengths[axis]
        if mesh.ndim != 1 or len(mesh) < 2 or not (np.diff(mesh) > 0).all():
            raise InputError(
                "nodes: give two or more, in rising order; on a plate, a pair of such lists"
            )
        if abs(mesh[0]) + abs(mesh[-1] - length) > 1e-12 * length:
            raise InputError(
                f"nodes: they run from {mesh[0]:g} to {mesh[-1]:g}: make them run from 0 to {length:g}"
            )
        mesh[[0, -1]] = 0, length
        return mesh

    def nodal(self, nodes: Any, field: str | None = None) -> Array:
        """Consistent loads on a field before supports: a row of forces, and for a beam a row of moments.

        `nodes` are the ends of the elements. Above the lowest degree the loads are also at evenly
        spaced nodes inside each: degree − 1 in a bar, and (degree − 3)/2 in a beam. On a plate give
        the pair (x, y); entry [i, j, m, n] is then on derivative (i, j) at node (m, n).
        """
        name, plan = self._field(field), parts_of(self.case).discretisation
        order, degree = self._problem.orders[name], plan.degrees[name]
        if not span_of(order, degree) or plan.shapes:
            raise InputError(
                "discretisation.degree: nodal loads are for built-in bars, and beams of odd "
                "degree: for other elements integrate the exported flux (in Python, "
                "ExactLoad.moments)"
            )
        given = [nodes] if self._problem.axes == 1 else [nodes[axis] for axis in (0, 1)]
        meshes = [self._mesh(line, axis) for axis, line in enumerate(given)]
        return product_loads(self._tables, name, meshes, degree, self._unloaded)

    def on_mesh(self, points: ArrayLike, cells: Mapping[str, ArrayLike]) -> tuple[Array, float]:
        """Consistent loads on a plate's own mesh, one row a point and one column a field, and their relative accuracy.

        `cells` are as meshio gives them: ``triangle``, ``triangle6``, ``quad``, ``quad8`` or ``quad9``.
        A repeated cell counts once, and a gap or an overlap is refused.
        """
        places, lengths = np.asarray(points, float)[:, :2], np.array(self._problem.lengths)
        plane = {
            kind: np.asarray(nodes)
            for kind, nodes in cells.items()
            if not kind.startswith(("line", "vertex"))
        }
        if (
            self._problem.axes == 1
            or not plane
            or any(KINDS.get(kind) != nodes.shape[-1] for kind, nodes in plane.items())
        ):
            raise InputError(
                f"nodal: the cells are {', '.join(cells) or 'missing'}: on a plate use "
                f"{', '.join(KINDS)}"
            )
        plane, miss = tiling(places, plane, lengths)
        loads, accuracy = nodal_loads(self._tables, places, plane)
        for held in self._unloaded:
            column = self.fields.index(held[1])
            reactions = edge_reactions(self._tables, places, plane, held)
            loads[:, column] = np.nan_to_num(loads[:, column] - reactions)
        return loads, max(accuracy, miss)

    def moments(self, nodes: ArrayLike, count: int, on: str | None = None) -> Array:
        """``∫ flux · Pⱼ`` for the first Legendre polynomials of each element, for any other element."""
        self._gave_reactions = True
        return self._pick(self._line().fluxes, on).moments(self._mesh(nodes), count)
