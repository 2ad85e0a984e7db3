"""What the tables of a line and of a box of more axes have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from fverify.exact.fast.line import Line
from fverify.exact.fast.products import Products
from fverify.exact.fast.table import Table
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.surface import Source
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.form import Pair
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, put

Function = Table | Products

_PROBES = 23
"""The points along an axis at which properties of the fields are tested."""
_ROUND_OFF = 1e-12


def _is_semidefinite(matrices: Array) -> bool:
    """Each of a stack of symmetric matrices, whose rows come in any units."""
    sizes = np.sqrt(np.abs(np.diagonal(matrices, axis1=1, axis2=2)))
    sizes = np.where(sizes > 0, sizes, _ROUND_OFF * sizes.max() + 1e-150)
    scaled = matrices / sizes[:, :, None] / sizes[:, None, :]
    return bool(np.isfinite(scaled).all() and np.linalg.eigvalsh(scaled).min() > -_ROUND_OFF)


class Tables(ABC):
    """Some fields of a steady problem whose domain starts at the origin. Each table is made when it is first used."""

    problem: Problem
    fields: Mapping[str, Source]
    lines: Sequence[Line]

    @abstractmethod
    def derivative(self, name: str, *orders: int) -> Function:
        """A field, or its derivative of these orders along the axes."""

    @property
    @abstractmethod
    def stresses(self) -> Mapping[Strain, Function]: ...

    @property
    @abstractmethod
    def fluxes(self) -> Mapping[Strain, Function]:
        """What each derivative of a test function is integrated against: A* S if it is averaged, else S."""

    @property
    @abstractmethod
    def loads(self) -> Mapping[str, Function]:
        """The strong loads, without the concentrated ones that the fluxes' kinks give."""

    @abstractmethod
    def state(self, *at: Array) -> Mapping[Strain, Array]:
        """The strains on which the tangent depends."""

    def breaks_along(self, axis: int) -> Array:
        """The points at which a flux may not be analytic, the ends among them."""
        return self.lines[axis].adjoint_breaks

    @property
    def tested(self) -> list[str]:
        """The fields that have a load."""
        return list(dict.fromkeys(q.field for q in self.problem.residual.tests))

    @property
    def _is_at_rest(self) -> bool:
        """With several axes the norm takes the unstrained tangent, which is a short sum of products."""
        return self.problem.axes > 1 and not self.problem.internal.is_linear

    @lazy
    def _tangent(self) -> dict[Pair, Expr]:
        internal = self.problem.internal
        return self.problem.definite_blocks(
            internal.tangent_at_rest if self._is_at_rest else internal.tangent
        )

    @property
    def _is_hessian(self) -> bool:
        return self.problem.internal.energy is not None and not self._is_at_rest

    @lazy
    def _definite_tangent(self) -> dict[Pair, Expr] | None:
        """The tangent's symmetric part, if no strain has a negative product with itself at any point."""
        problem = self.problem
        tangent = self._tangent
        strains = list(dict.fromkeys(q for pair in tangent for q in pair))
        pairs = {
            (p, q): (tangent.get((p, q), 0) + tangent.get((q, p), 0))
            for p in strains
            for q in strains
        }
        symmetric = {pair: c / 2 for pair, c in pairs.items() if c != 0}
        at = problem.domain.scattered(_PROBES ** min(problem.axes, 2))
        state = self.state(*at)
        matrices = np.zeros((len(at[0]), len(strains), len(strains)))
        for (p, q), c in symmetric.items():
            matrices[:, strains.index(p), strains.index(q)] = problem.law(c).doubles(state, *at)
        stiff = {(q.field, max(q.derivative)) for p, q in symmetric if p == q}
        is_definite = set(problem.orders.items()) <= stiff and _is_semidefinite(matrices)
        return symmetric if is_definite else None

    @property
    def has_energy_norm(self) -> bool:
        """Whether `norm` is that of the tangent."""
        return self._is_hessian or self._definite_tangent is not None

    @lazy
    def norm(self) -> dict[Pair, Expr]:
        """The bilinear form in which errors are measured.

        It is an energy's Hessian, or the symmetric part of a weak form's tangent where that is
        definite. Otherwise it is the L² product of the test strains, each in the units of its field.
        Of a saddle it adds the two definite blocks.
        """
        problem = self.problem
        if self._is_hessian:
            return self._tangent
        length = problem.domain.width
        of_tests = {(q, q): length ** (2 * sum(q.derivative)) for q in problem.internal.tests}
        return self._definite_tangent or of_tests

    @lazy
    def holds_zero(self) -> bool:
        """Whether every Dirichlet condition has the value zero."""
        problem = self.problem
        at = problem.domain.grid(_PROBES)
        for condition in problem.dirichlet:
            table = self.derivative(condition.field, *condition.strain(problem.axes).derivative)
            position = np.array(condition.end * problem.lengths[condition.axis])
            if np.abs(table(*put(at, condition.axis, position))).max() > _ROUND_OFF * table.scale:
                return False
        tables = [(self.derivative(q.field, *q.derivative), place) for place, q in problem.pins]
        return all(abs(f(*map(to_float, place))) <= _ROUND_OFF * f.scale for f, place in tables)

    @lazy
    def is_strained(self) -> bool:
        """Whether the fields are more than a rigid motion."""
        problem = self.problem
        at = problem.domain.grid(_PROBES)
        plain = {q: self.derivative(q.field, *q.derivative)(*at) for q in problem.internal.trials}
        for _, stress in problem.internal.terms:
            law = problem.law(stress)
            alone = [law.doubles({p: v * (p == q) for p, v in plain.items()}, *at) for q in plain]
            # A coefficient may be singular at an end, as at the centre of a circular plate.
            whole, *parts = np.abs(
                np.nan_to_num([law.doubles(plain, *at), *alone], posinf=0, neginf=0)
            )
            if whole.max() > _ROUND_OFF / 10 * np.max(parts):
                return True
        return False
