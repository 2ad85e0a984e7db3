"""A model of bonds, taken apart into the formulas that a lattice sums."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from fverify.exact.integrals.lattice import outermost
from fverify.exact.integrals.moments import Weight
from fverify.expression.balls import to_float
from fverify.expression.steps import Steps
from fverify.expression.symbols import Expr, r, t
from fverify.lattice.grid import NoLattice
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain, strains_in
from fverify.theory.strong import strong_form
from fverify.theory.variation import is_mechanical


def _far(symbol: Expr) -> Expr:
    return sp.Symbol(f"{symbol} there", real=True)


@dataclass(frozen=True)
class Model:
    """Of a `problem` whose only operators are bonds, and derivatives of the fields in time."""

    problem: Problem

    def _moment(self, n: Expr, dimension: Expr | None = None) -> Expr:
        bonds = self.problem.bonds
        assert bonds
        return Weight(bonds.profile, bonds.horizon, int(dimension or self.problem.axes)).moment(n)

    @lazy
    def _typed(self) -> Expr:
        return sp.Tuple(*strong_form(self.problem).values())

    @lazy
    def _sides(self) -> Expr:
        sides = self._typed.replace(operators.moment, self._moment)
        nodes = sides.atoms(operators.Operator)
        others = {n for n in nodes if not isinstance(n, operators.bonds | operators.there)}
        is_in_bonds = any(n.has(operators.diff) for n in sides.atoms(operators.bonds))
        is_plain = all(q.is_field for q in strains_in(sides))
        if not (is_plain and all(map(operators.is_rate, others))) or is_in_bonds:
            raise NoLattice("the model has other operators than bonds and the fields' rates")
        return sides

    @lazy
    def rates(self) -> Mapping[tuple[str, int], Expr]:
        """The derivatives in time, by field and order."""
        nodes = self._sides.atoms(operators.diff)
        return dict(sorted(((Strain.of(n.args[0]).field, n.times), n) for n in nodes))

    @lazy
    def outer(self) -> list[Expr]:
        """The sums over bonds that no other holds."""
        return outermost(self._sides)

    @lazy
    def inner(self) -> list[Expr]:
        """Those that lie within another, as the dilatation does."""
        nodes = {own for node in self.outer for own in node.args[0].atoms(operators.bonds)}
        return sorted(nodes, key=sp.default_sort_key)

    @lazy
    def has_inner_constant(self) -> bool:
        """Whether the inner sums have a factor of their own. They have none if all forces pass through them."""
        without = dict.fromkeys(self.inner, sp.S.Zero)
        return bool(without) and any(node.args[0].xreplace(without) != 0 for node in self.outer)

    @lazy
    def calibrated_moment(self) -> tuple[Steps, float]:
        """``k rⁿ`` and its exact integral, for the moment that a code may sum over its lattice instead.

        If the model names none, it is the one that gives the classical modulus.
        """
        bonds = self.problem.bonds
        assert bonds
        orders = [node.args[0] for node in self._typed.atoms(operators.moment)]
        n = max(orders, default=sp.Integer(1 if is_mechanical(self.problem) else 2))
        return Steps(bonds.profile * r**n, (r,)), to_float(self._moment(n))

    @property
    def _here(self) -> list[Expr]:
        """The coordinates of space, the time, and the fields."""
        axes = [0] * self.problem.axes
        fields = [Strain.local(name, *axes).symbol for name in self.problem.fields]
        return [*self.problem.domain.places, t, *fields]

    @lazy
    def _names(self) -> dict[Expr, Expr]:
        nodes = [*self.rates.values(), *self.outer, *self.inner]
        return {node: sp.Symbol(f"part {k}", real=True) for k, node in enumerate(nodes)}

    def _force(self, node: Expr, held: list[Expr]) -> Steps:
        places = self.problem.domain.places
        bond = [sp.Symbol(f"xi {place}", real=True) for place in places]
        carried = [*self._here[len(places) + 1 :], *(self._names[own] for own in held)]
        moves = {symbol: _far(symbol) for symbol in carried}
        moves |= {place: place + xi for place, xi in zip(places, bond, strict=True)}
        force = node.args[0].xreplace(self._names)
        force = force.replace(operators.there, lambda part: part.xreplace(moves))
        return Steps(force, (r, *bond, *places, t, *carried, *map(_far, carried)))

    @lazy
    def inner_forces(self) -> list[Steps]:
        """Of the bond's length and vector, the place and time, and the fields at its near and far ends."""
        return [self._force(node, []) for node in self.inner]

    @lazy
    def outer_forces(self) -> list[Steps]:
        """The same, with the inner sums after the fields."""
        return [self._force(node, self.inner) for node in self.outer]

    @lazy
    def _local(self) -> Expr:
        return self._sides.xreplace(dict.fromkeys(self.outer, sp.S.Zero))

    @property
    def has_local_terms(self) -> bool:
        return any(side != 0 for side in self._local)

    @lazy
    def equations(self) -> list[Steps]:
        """Each left side, of the place and time, the fields, their rates, the outer sums, and a factor on all else."""
        factor = sp.Symbol("local factor", real=True)
        parts = [self._names[node] for node in (*self.rates.values(), *self.outer)]
        sides = [s + (factor - 1) * own for s, own in zip(self._sides, self._local, strict=True)]
        return [Steps(side.xreplace(self._names), (*self._here, *parts, factor)) for side in sides]
