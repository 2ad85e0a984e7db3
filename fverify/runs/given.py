"""The exact load as a solver or a notebook uses it."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from fverify.case.case import Case, parts_of
from fverify.domain.shapes import is_box
from fverify.errors import InputError, suggestion
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.shapes import span_of
from fverify.exact.load_vector import LoadVector, Vector, on_mesh
from fverify.exact.manufactured import manufactured
from fverify.exact.quantities import Quantity, boundary_loads
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.theory.strain import Strain

Coordinate = ArrayLike | None

_OVERSHOOT = 1e-14
_MESH_OVERSHOOT = 1e-12
"""By this share of its coordinates, round-off may put a point, or a mesh's end, outside the structure."""
_MESHES_KEPT = 16


class ExactLoad:
    """A case's manufactured solution and load in double precision. Make one with `exact_load`.

    Functions take an array for each of the `coordinates`, in their order or by name, and broadcast
    them. Where no field or strain is named, the main field and the leading strain are meant.

    An equation has only a `load`, which is its source term. Each value is right to 10⁻¹⁰ of the
    sizes of its terms at that point. It is NaN where that is not met, and where it is not defined.
    For any other model, the load on a test function φ is the sum of ``∫ flux · ∂φ`` over
    the derivatives in `fluxes`: ``∫ flux · φ′`` for a bar and ``∫ flux · φ″`` for a beam. That includes
    point forces and end loads, and so the supports' reactions. Nodal loads leave those out if
    ``manufactured.reactions`` is false.

    Examples
    --------
    >>> exact = fverify.exact_load("subdiffusion")
    >>> exact.coordinates
    ('x', 't')
    >>> print(f"{exact.field(0.5, t=1.0):.6f}")  # 2 exp(1/2)
    3.297443
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self._exact = manufactured(case)
        self._problem = self._exact.problem
        self._unloaded = () if parts_of(case).reactions else self._problem.dirichlet
        self._gave_reactions = False
        self._vectors = lru_cache(_MESHES_KEPT)(self._vector)
        self._on_meshes: dict[bytes, Callable[[float], Vector]] = {}

    def __reduce__(self) -> tuple[type, tuple[Case]]:
        return ExactLoad, (self.case,)

    @property
    def fields(self) -> tuple[str, ...]:
        """Their names."""
        return self._problem.fields

    @property
    def coordinates(self) -> tuple[str, ...]:
        """Those of x, y, z and t that the domain has."""
        return self._problem.domain.names

    @property
    def domain(self) -> dict[str, tuple[float, float]]:
        """The two ends of each coordinate."""
        return {span.name: span.ends for span in self._problem.domain.spans}

    @property
    def length(self) -> float:
        """L, along the first coordinate."""
        return to_float(self._problem.domain.spans[0].length)

    @property
    def fluxes(self) -> tuple[str, ...]:
        """The derivatives of test functions that have a flux, such as ``"w''"`` or ``"u_x"``."""
        return tuple(dict.fromkeys(q.plain.name for q in self._problem.residual.tests))

    def _field(self, name: str | None) -> str:
        if name is not None and name not in self.fields:
            raise InputError(f"field: there is no {name!r}: {suggestion(name, self.fields)}")
        return name or self._problem.main

    def _field_function(self, field: str | None, letters: str) -> Callable[..., Array]:
        name = self._field(field)
        return lambda *at: self._exact.field_at(name, at, letters, is_clamped=False)

    def _strain(self, strains: Sequence[Strain], name: str | None) -> Strain:
        named = {q.name: q for q in strains}
        if name is not None and name not in named:
            raise InputError(f"{name!r} is not in this model: use {', '.join(named)}")
        self._gave_reactions = True
        return named[name] if name else strains[0]

    def _at(
        self,
        function: Callable[..., Array],
        given: Sequence[Coordinate],
        named: Mapping[str, ArrayLike],
    ) -> Array:
        names = self.coordinates
        at = [along for along in given if along is not None]
        if len(at) > len(names) or sorted(named) != sorted(names[len(at) :]):
            raise InputError(
                f"give the coordinates {', '.join(names)}, and field= or on= by keyword"
            )
        arrays = [
            np.asarray(along, dtype=float) for along in (*at, *(named[n] for n in names[len(at) :]))
        ]
        for span, along in zip(self._problem.domain.space, arrays, strict=False):
            low, high = span.ends
            slack = _OVERSHOOT * max(abs(low), abs(high))
            is_inside = not along.size or low - slack <= along.min() <= along.max() <= high + slack
            if not is_inside and self._problem.has_elements:
                raise InputError(
                    f"{span.name}: a point is outside the structure: use {low:g} <= {span.name} <= {high:g}"
                )
        return function(*arrays)

    def displacement(
        self,
        x: Coordinate = None,
        y: Coordinate = None,
        *more: ArrayLike,
        field: str | None = None,
        **named: ArrayLike,
    ) -> Array:
        """A field, as for initial and boundary values."""
        return self._at(self._field_function(field, ""), (x, y, *more), named)

    field = displacement

    def slope(
        self,
        x: Coordinate = None,
        y: Coordinate = None,
        *more: ArrayLike,
        field: str | None = None,
        axis: int | str = 0,
        **named: ArrayLike,
    ) -> Array:
        """Its derivative along a coordinate, by position or name. ``axis="xt"`` is the slope's velocity."""
        names = self.coordinates
        letters = (
            names[axis] if axis in range(len(names)) and not isinstance(axis, str) else str(axis)
        )
        if not letters or not set(letters) <= set(names):
            raise InputError(f"axis: there is no {axis!r}: use one of {', '.join(names)}")
        return self._at(self._field_function(field, letters), (x, y, *more), named)

    def resultant(
        self,
        x: Coordinate = None,
        y: Coordinate = None,
        *more: ArrayLike,
        of: str | None = None,
        **named: ArrayLike,
    ) -> Array:
        """The stress resultant on a strain such as ``"D(w')"``: in a beam, EI times the nonlocal strain."""
        q = Quantity("stress", self._strain(self._problem.residual.tests, of))
        return self._at(self._exact.on_arrays(q), (x, y, *more), named)

    def _flux(self, on: str | None) -> Strain:
        return self._strain([q.plain for q in self._problem.residual.tests], on)

    def flux(
        self,
        x: Coordinate = None,
        y: Coordinate = None,
        *more: ArrayLike,
        on: str | None = None,
        **named: ArrayLike,
    ) -> Array:
        """One of the `fluxes`. Within 10⁻¹¹ L of an end, where it may be unbounded, it is only approximate."""
        return self._at(
            self._exact.on_arrays(Quantity("flux", self._flux(on))), (x, y, *more), named
        )

    def load(
        self,
        x: Coordinate = None,
        y: Coordinate = None,
        *more: ArrayLike,
        field: str | None = None,
        **named: ArrayLike,
    ) -> Array:
        """The strong load, without point forces. A structure's loses digits within 10⁻³ L of `breaks`."""
        return self._at(
            self._exact.on_arrays(Quantity("load", self._field(field))), (x, y, *more), named
        )

    def boundary(self, name: str, *at: ArrayLike, **named: ArrayLike) -> Array:
        """A force or moment on the boundary, such as ``"force_w_right"``, for a Neumann condition.

        The coordinate across that side is not used. It is NaN where it is unbounded or not known.
        """
        loads = {q.identifier: q for q in boundary_loads(self._problem)}
        if name not in loads:
            advice = (
                suggestion(name, loads) if loads else "this model has no flux on the sides of a box"
            )
            raise InputError(f"boundary: there is no {name!r}: {advice}")
        return self._at(self._exact.on_arrays(loads[name]), at, named)

    def _line(self) -> FastLoad:
        tables = self._exact.tables if self._problem.has_elements else None
        if not isinstance(tables, FastLoad):
            raise InputError(
                "this is for lines at rest: otherwise use displacement, flux, nodal and on_mesh"
            )
        return tables

    @property
    def breaks(self) -> Array:
        """The points of a line at which to split integrals of a flux, its ends among them."""
        if self._problem.axes != 1:
            raise InputError("this is for lines: on a plate use flux, nodal and on_mesh")
        return self._exact.breaks(0)

    @property
    def point_loads(self) -> list[tuple[float, float, float]]:
        """The place, force and moment of each concentrated part of the main field's strong load."""
        self._line()
        found = [p for p in self._exact.point_loads(17, sp.S.Zero) if p.field == self._problem.main]
        return [(to_float(p.at), float(p.sizes[0]), float(p.sizes[1])) for p in found]

    def point_terms(self, t: float | None = None) -> list[tuple[tuple[float, ...], str, float]]:
        """The place, the strain and the size of each force that ``model.point`` needs.

        `nodal` includes these. Add them yourself if you integrate the fluxes.
        """
        clock = dict.fromkeys(
            self._problem.domain.symbols[self._problem.axes :], sp.Rational(self._time(t))
        )
        return [
            (tuple(map(to_float, at)), on.name, to_float(size.xreplace(clock)))
            for at, on, size in self._exact.point_forces
        ]

    @property
    def supports(self) -> dict[tuple[int, str, int], float]:
        """The value of each Dirichlet condition of a line at rest, by its end (0 or 1), field and derivative."""
        line = self._line()
        return {
            (side, name, n): line.end_value(side, name, n)
            for side, name, n in self._problem.dirichlet
        }

    @property
    def held(self) -> list[tuple[int, int, float]]:
        """The end, derivative and value of those on the main field."""
        main = self._problem.main
        return [(end, n, value) for (end, name, n), value in self.supports.items() if name == main]

    def _mesh(self, nodes: ArrayLike, axis: int = 0) -> Array:
        """Measured from the lower end."""
        mesh = np.array(nodes, dtype=float)
        if mesh.ndim != 1 or len(mesh) < 2 or not (np.diff(mesh) > 0).all():
            raise InputError(
                "nodes: give two or more, in rising order; on a plate, a pair of such lists"
            )
        low, high = self._problem.domain.space[axis].ends
        if abs(mesh[0] - low) + abs(mesh[-1] - high) > _MESH_OVERSHOOT * max(abs(low), abs(high)):
            raise InputError(
                f"nodes: they run from {mesh[0]:g} to {mesh[-1]:g}: make them run from {low:g} to {high:g}"
            )
        return np.hstack([0, mesh[1:-1] - low, self._problem.lengths[axis]])

    def _time(self, t: float | None) -> float:
        if (t is None) == bool(self._problem.domain.time):
            advice = (
                "the domain has t: give one" if t is None else "the domain has none: leave it out"
            )
            raise InputError(f"t: {advice}")
        return 0.0 if t is None else float(t)

    def _vector(self, name: str, *meshes: bytes) -> LoadVector:
        plan = parts_of(self.case).discretisation
        if not span_of(self._problem.orders[name], plan.degrees[name]) or plan.shapes:
            raise InputError(
                "discretisation.degree: nodal loads are for built-in bars, and beams of odd "
                "degree: for other elements integrate the exported flux (in Python, "
                "ExactLoad.moments)"
            )
        lines = [np.frombuffer(mesh) for mesh in meshes]
        return LoadVector(self._exact, name, lines, plan.degrees[name], self._unloaded)

    def _nodal(self, nodes: Any, field: str | None, t: float | None) -> Vector:
        axes = self._problem.axes
        if not axes or not is_box(self._problem.domain):
            raise InputError("nodal: a product of meshes needs a box in space: use flux and load")
        lines = [nodes] if axes == 1 else [nodes[axis] for axis in range(axes)]
        meshes = [self._mesh(line, axis).tobytes() for axis, line in enumerate(lines)]
        return self._vectors(self._field(field), *meshes).at(self._time(t))

    def nodal(self, nodes: Any, field: str | None = None, *, t: float | None = None) -> Array:
        """Consistent loads on a field before supports: a row of forces, and for a beam a row of moments.

        `nodes` are the ends of the elements. Above the lowest degree the loads are also at evenly
        spaced nodes inside each: degree − 1 in a bar, and (degree − 3)/2 in a beam. On a plate give
        the pair (x, y); entry [i, j, m, n] is then on derivative (i, j) at node (m, n). With time in
        the domain, give `t`. A mesh's integrals are kept, so each further time costs a few vector sums.
        """
        return self._nodal(nodes, field, t).loads

    def on_mesh(
        self, points: ArrayLike, cells: Mapping[str, ArrayLike], *, t: float | None = None
    ) -> tuple[Array, float]:
        """Consistent loads on your own mesh, one row a point and one column a field, and their relative accuracy.

        `cells` are as meshio gives them: ``triangle``, ``triangle6``, ``quad``, ``quad8`` or ``quad9``,
        and in a solid ``tetra`` or ``hexahedron``.
        A repeated cell counts once, and a gap or an overlap is refused.
        """
        places = np.asarray(points, dtype=float)
        nodes = {kind: np.asarray(numbers) for kind, numbers in cells.items()}
        key = b"".join([places.tobytes(), *(k.encode() + n.tobytes() for k, n in nodes.items())])
        if key not in self._on_meshes:
            self._on_meshes = {key: on_mesh(self._exact, places, nodes, self._unloaded)}
        loads, accuracy = self._on_meshes[key](self._time(t))
        return loads, accuracy

    def moments(self, nodes: ArrayLike, count: int, on: str | None = None) -> Array:
        """``∫ flux · Pⱼ`` for the first Legendre polynomials of each element, for any other element."""
        return self._line().fluxes[self._flux(on)].moments(self._mesh(nodes), count)
