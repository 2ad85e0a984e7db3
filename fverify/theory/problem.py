"""A problem: a weak residual on a domain, with its Dirichlet conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from fverify.domain.base import Domain
from fverify.expression.balls import to_float
from fverify.expression.field import Field
from fverify.expression.steps import Steps
from fverify.expression.surface import Source, source_of
from fverify.expression.switches import evaluable
from fverify.expression.symbols import Expr, t
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.form import Pair, WeakForm
from fverify.theory.kernel import Bonds, Kernel, Mixture
from fverify.theory.law import Law
from fverify.theory.strain import Strain

_ROTATIONS = ("theta", "phi", "psi")
_SIGN_PROBES = 20


class Dirichlet(NamedTuple):
    """A `field`, or its `derivative` across a `side`, is prescribed there.

    The sides are left and right along x, bottom and top along y, and back and front along z.
    """

    side: int
    field: str
    derivative: int

    @property
    def axis(self) -> int:
        return self.side // 2

    @property
    def end(self) -> int:
        """0 at the lower end of the axis, and 1 at the upper."""
        return self.side % 2

    def coordinate(self, domain: Domain) -> Expr:
        return domain.places[self.axis]

    def position(self, domain: Domain) -> Expr:
        """The value of that coordinate on its side."""
        return domain.space[self.axis].end(2 * self.end - 1)

    def strain(self, axes: int) -> Strain:
        return Strain.local(self.field, *[0] * axes).differentiated(self.axis, self.derivative)


class PointTerm(NamedTuple):
    """An energy and an inertia `at` one place, and the plain strains that a support `holds` there."""

    at: tuple[Expr, ...]
    internal: WeakForm
    inertia: WeakForm | None = None
    holds: tuple[Strain, ...] = ()


@dataclass(frozen=True)
class Problem:
    """The load of some `fields` is the value of the `residual`.

    Attributes
    ----------
    internal
        The internal forces: what the energy, the weak form or the equations give.
    kernels
        Those of the averages A and D, one for each axis. A radial kernel is a `mixture`.
    inertia, prestress
        Quadratic energies. They enter with time in the domain, with a `frequency`, or under a `compression`.
    exterior
        What a field is beyond the domain: its own formula (``field``), ``zero``, or nothing (``none``).
    """

    domain: Domain
    fields: tuple[str, ...]
    internal: WeakForm
    dirichlet: tuple[Dirichlet, ...] = ()
    kernels: tuple[Kernel, ...] = ()
    mixture: Mixture = ()
    inertia: WeakForm | None = None
    prestress: WeakForm | None = None
    frequency: Expr = sp.S.Zero
    compression: Expr = sp.S.Zero
    bonds: Bonds | None = None
    exterior: str = "none"
    points: tuple[PointTerm, ...] = ()

    @lazy
    def residual(self) -> WeakForm:
        """The internal forces with the inertia, less the prestress."""
        residual = self.internal
        if self.inertia and self.domain.time:
            terms = [(q, operators.diff(s, t, 2)) for q, s in self.inertia.terms]
            residual = residual.plus(WeakForm(tuple(terms)))
        if self.inertia and self.frequency != 0:
            residual = residual.plus(self.inertia.times(-(self.frequency**2)))
        if self.prestress and self.compression != 0:
            residual = residual.plus(self.prestress.times(-self.compression))
        return residual

    @lazy
    def point_residuals(self) -> list[tuple[tuple[Expr, ...], WeakForm]]:
        """Of each point term that has an energy or an inertia."""
        alone = replace(self, prestress=None, points=())
        found = [
            (p.at, replace(alone, internal=p.internal, inertia=p.inertia).residual)
            for p in self.points
        ]
        return [(at, form) for at, form in found if form.terms]

    @property
    def pins(self) -> list[tuple[tuple[Expr, ...], Strain]]:
        """What is held at single points."""
        return [(point.at, q) for point in self.points for q in point.holds]

    @property
    def is_linear(self) -> bool:
        return self.residual.is_linear and all(form.is_linear for _, form in self.point_residuals)

    @lazy
    def concave(self) -> frozenset[str]:
        """The fields in which a saddle's energy is concave, such as a potential. Some other field must be convex."""
        if self.is_strong or self.internal.has(operators.Operator):
            return frozenset()
        at = self.domain.scattered(_SIGN_PROBES)
        signs: dict[str, set[float]] = {name: set() for name in self.fields}
        for (p, q), c in self.internal.tangent_at_rest.items():
            if p.plain == q.plain and max(p.derivative) == self.orders[p.field]:
                values = Steps(evaluable(c), self.domain.symbols)(*at)
                signs[p.field] |= set(np.sign(np.ravel(values)).tolist()) - {0}
        found = frozenset(name for name, own in signs.items() if own == {-1})
        return found if len(found) < len(self.fields) else frozenset()

    def definite_blocks(self, tangent: Mapping[Pair, Expr]) -> dict[Pair, Expr]:
        """Of a saddle's tangent, the convex block less the concave one."""
        return {
            (p, q): -c if p.field in self.concave else c
            for (p, q), c in tangent.items()
            if (p.field in self.concave) == (q.field in self.concave)
        }

    def smoothness(self, name: str) -> float:
        """How many derivatives of a field the energy keeps square-integrable. An average takes a part of one."""
        order = self.orders[name]
        tangent = self.internal.tangent
        if any(
            p == q == p.plain and (p.field, max(p.derivative)) == (name, order) for p, q in tangent
        ):
            return order
        lost = max((kernel.share == 0) * (1 - kernel.singularity) for kernel in self.kernels)
        return order - lost / (2 - self.averages_twice)

    def has_point_value(self, q: Strain) -> bool:
        """Whether finite energy bounds a plain strain at a point inside, by Sobolev's theorem."""
        return self.smoothness(q.field) - sum(q.derivative) > self.axes / 2

    @property
    def axes(self) -> int:
        return self.domain.dimension

    @property
    def kernel(self) -> Kernel:
        """The kernel along x."""
        return self.kernels[0]

    @lazy
    def lengths(self) -> tuple[float, ...]:
        return tuple(map(to_float, self.domain.lengths))

    @lazy
    def is_strong(self) -> bool:
        """Whether it is a system of equations. It then has no flux, and its load is a function."""
        return self.internal.energy is None and all(q.is_field for q in self.residual.tests)

    @lazy
    def has_elements(self) -> bool:
        """Whether it is steady, and ffem has its strains.

        Its solutions are then finite element functions, with an energy norm and an expected order.
        """
        if self.is_strong or self.domain.time or not self.domain.sides:
            return False
        return not self.residual.has(operators.Operator)

    @property
    def has_least_energy(self) -> bool:
        """Whether it is linear, and its solution makes the energy of the internal forces least."""
        internal = self.internal
        has_energy = internal.energy is not None or internal.is_symmetric
        return self.residual is internal and self.is_linear and has_energy and not self.concave

    @property
    def is_from_energy(self) -> bool:
        """Whether its whole residual is the variation of its stored energy, with no inertia or prestress."""
        return self.residual is self.internal and self.internal.energy is not None

    @property
    def is_definite(self) -> bool:
        """Whether a stable state has a positive tangent."""
        return self.is_from_energy and not self.concave

    @property
    def has_one_strain(self) -> bool:
        """Whether it is a stiffness times the square of one strain, as in a bar or beam at rest."""
        strains = {q.plain for q in (*self.residual.tests, *self.residual.trials)}
        is_single = len(self.residual.terms) == len(self.residual.trials) == len(strains) == 1
        is_highest = self.leading.derivative == (self.orders[self.main],)
        is_plain = self.has_elements and self.residual.is_linear and not self.points
        return is_plain and is_single and is_highest

    @property
    def averages_twice(self) -> bool:
        """Whether the test function is averaged if the solution is. Eringen's formulation averages once."""
        tests = self.internal.tests
        trials = self.internal.trials
        return any(any(q.averaged) for q in tests) or not any(any(q.averaged) for q in trials)

    @lazy
    def orders(self) -> dict[str, int]:
        """Each field's highest derivative along an axis, and at least 1.

        A system of equations counts as its weak form would, with half of its derivatives.
        """
        orders = dict.fromkeys(self.fields, 1)
        for q in (*self.internal.tests, *self.internal.trials):
            highest = max(q.derivative, default=0)
            order = (highest + 1) // 2 if self.is_strong else highest
            orders[q.field] = max(orders.get(q.field, 1), order)
        return orders

    @property
    def main(self) -> str:
        """The field that is meant where none is named: a structure's deflection, or else the first."""
        return "w" if "w" in self.fields and not self.is_strong else self.fields[0]

    @property
    def leading(self) -> Strain:
        """The first strain of the highest derivative. Its stress is called the resultant."""
        return self.internal.tests[0]

    @property
    def turning(self) -> tuple[str, int] | None:
        """What a moment on a line works on: the main field's slope, or else a field of rotation."""
        if self.orders[self.main] > 1:
            return self.main, 1
        return next(((f, 0) for f in self.fields if f in _ROTATIONS and f != self.main), None)

    @property
    def collar(self) -> Expr:
        """How far beyond the domain the fields are used."""
        if self.bonds is None or self.exterior != "field":
            return sp.S.Zero
        far_ends = [node for _, s in self.internal.terms for node in s.atoms(operators.there)]
        nests = any(node.has(operators.bonds) for node in far_ends)
        return self.bonds.horizon * (2 if nests else 1)

    @lazy
    def from_origin(self) -> "Problem":
        """The same with the domain's lower corner moved to the origin, where kernels and ffem have it."""
        shift = self.domain.shift
        if not shift:
            return self
        return replace(
            self,
            domain=self.domain.from_origin,
            internal=self.internal.replaced(shift),
            inertia=self.inertia and self.inertia.replaced(shift),
            prestress=self.prestress and self.prestress.replaced(shift),
            points=tuple(point._replace(at=self.distances(point.at)) for point in self.points),
        )

    def distances(self, at: Sequence[Expr]) -> tuple[Expr, ...]:
        """A place, measured from the domain's lower corner."""
        return tuple(along - span.low for along, span in zip(at, self.domain.space, strict=False))

    def source(self, expr: Expr) -> Source:
        """A function of the place, measured from the domain's lower corner."""
        return source_of(expr.xreplace(self.domain.shift), self.domain.lengths)

    def law(self, expr: Expr) -> Law:
        return Law(expr.xreplace(self.domain.shift), self.domain.lengths)

    def coefficients(self, axis: int = 0) -> list[Field]:
        """All that varies along an axis in the stresses."""
        forms = [form for form in (self.internal, self.inertia, self.prestress) if form]
        sources = [c for form in forms for _, s in form.terms for c in self.law(s).coefficients]
        return list(dict.fromkeys(factor for c in sources for factor in c.factors(axis)))
