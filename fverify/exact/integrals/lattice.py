"""Bonds as a meshfree code takes them: a sum over the neighbours on a square lattice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.exact.integrals.applied import Applied
from fverify.exact.integrals.kinks import Cells
from fverify.exact.integrals.neighbours import ON_RIM, VOLUMES, Neighbours, Rule
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.expression.steps import Steps, in_batches
from fverify.expression.symbols import Expr, r
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strong import strong_form

_MOST_TERMS = 3e6
"""A sum of more terms for one point takes too long, and the lattice is then nearly the continuum."""

_BATCH = 100_000


@dataclass(frozen=True)
class Lattice:
    """A lattice through the domain's centre. `holds` says which points are in the body.

    With `sums_moments`, each moment is a sum over the lattice too, as where a code calibrates its constants.
    Without `cuts_inner_sums`, a sum within another runs over the whole horizon, as if there were a collar.
    """

    problem: Problem
    spacing: float
    volumes: Rule = VOLUMES["full"]
    sums_moments: bool = False
    holds: Callable[[Sequence[Array]], Array] | None = None
    cuts_inner_sums: bool = True

    @lazy
    def _inner(self) -> "Lattice":
        return self if self.cuts_inner_sums else replace(self, holds=None)

    @lazy
    def _neighbours(self) -> tuple[Array, Array, Array]:
        """Their offsets, distances and volumes."""
        dimension = self.problem.domain.dimension
        problem = self.problem
        assert problem.bonds
        spacings = to_float(problem.bonds.horizon) / self.spacing
        depth = 2 if problem.collar == 2 * problem.bonds.horizon else 1
        most = _MOST_TERMS ** (1 / (depth * dimension)) / 2 + 1
        if not 1 - ON_RIM <= spacings <= most:
            raise InputError(
                f"spacing: a horizon holds {spacings:.3g} of them: give one of which it holds 1 to {int(most)}"
            )

        horizon = to_float(problem.bonds.horizon)
        cells = Neighbours(np.full(dimension, self.spacing), horizon).cells
        shares = self.volumes(cells, horizon)
        kept = shares > 0
        return cells.centres[:, kept], cells.lengths[kept], shares[kept] * cells.volume

    @property
    def count(self) -> int:
        """Of a point's neighbours in the bulk."""
        return len(self._neighbours[1])

    def moment(self, n: Expr) -> Expr:
        assert self.problem.bonds
        _, lengths, volumes = self._neighbours
        return sp.Rational(Steps(self.problem.bonds.profile * r**n, (r,))(lengths) @ volumes)

    def _sum(self, force: Expr, *near: Array) -> Array:
        offsets, lengths, volumes = self._neighbours
        here = [own[:, None] for own in near]
        far = [own + offset for own, offset in zip(here, offsets, strict=False)]
        far += here[len(far) :]
        values = self._inner._value(force, here, far, lengths)
        return np.where(self.holds(far) if self.holds else True, values, 0.0) @ volumes

    def _value(
        self,
        expr: Expr,
        near: Sequence[Array],
        far: Sequence[Array] = (),
        lengths: Array | float = 0.0,
    ) -> Array:
        nodes = outermost(expr)
        values = [
            self._value(node.args[0], far)
            if isinstance(node, operators.there)
            else in_batches(partial(self._sum, node.args[0]), near, _BATCH // self.count + 1)
            for node in nodes
        ]
        names = [sp.Symbol(f"part {k}") for k in range(len(nodes))]
        plain = expr.xreplace(dict(zip(nodes, names, strict=True)))
        return Steps(plain, (*self.problem.domain.symbols, r, *names))(*near, lengths, *values)

    def load(self, name: str, fields: tuple[Expr, ...], points: Sequence[Array]) -> Array:
        domain = self.problem.domain
        whole = Cells(domain, tuple((span,) for span in domain.spans))
        unsummed = _Unsummed(self.problem, fields, whole, domain, self)
        return self._value(unsummed.applied(strong_form(self.problem)[name]), points)


def outermost(expr: Expr) -> list[Expr]:
    """The bonds and far ends that no other holds."""
    if isinstance(expr, operators.bonds | operators.there):
        return [expr]
    return list(dict.fromkeys(node for part in expr.args for node in outermost(part)))


@dataclass(frozen=True)
class _Unsummed(Applied):
    """It puts the fields in, and leaves the bonds to the lattice."""

    lattice: Lattice

    def _operator(self, node: operators.Operator, far: Applied) -> Expr:
        if isinstance(node, operators.bonds | operators.there):
            return node.func(self._applied(node.args[0], far))
        if isinstance(node, operators.moment) and self.lattice.sums_moments and not node.args[1:]:
            return self.lattice.moment(node.args[0])
        return super()._operator(node, far)
