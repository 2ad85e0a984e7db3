"""A weak form: a sum of stresses, each times a generalised strain of the test function."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from fverify.errors import InputError
from fverify.expression.pieces import SWITCHES
from fverify.expression.slopes import slope
from fverify.expression.symbols import Expr, as_typed
from fverify.lazy import lazy
from fverify.theory import operators
from fverify.theory.language import no_strain, test
from fverify.theory.strain import MOST_ORDER, Strain, readable, strains_in

Pair = tuple[Strain, Strain]
"""A strain of the test function, and one of the solution."""


def _ranked(strains: Sequence[Strain], seen: Sequence[Strain]) -> list[Strain]:
    """The highest derivatives first, and otherwise in the order in which they were `seen`."""
    if high := [q for q in strains if max(q.derivative, default=0) > MOST_ORDER]:
        raise InputError(
            f"{high[0].name} is derivative {max(high[0].derivative)} of {high[0].field}: the "
            f"limit is {MOST_ORDER}"
        )
    in_order = [q for q in dict.fromkeys([*seen, *strains]) if q in strains]
    return sorted(in_order, key=lambda q: -sum(q.derivative))


def _require_smooth(expr: Expr) -> None:
    for node in expr.atoms(*SWITCHES):
        if strains_in(node):
            raise InputError(
                f"{readable(node)} is not smooth in the fields: use a smooth function of them"
            )


def _brief(expr: Expr) -> str:
    return as_typed(readable(expr))[:80]


def _stresses(expr: Expr) -> dict[Strain, Expr]:
    """The factor of each ``test(...)``."""
    if isinstance(expr, test):
        return {Strain.of(expr.args[0]): sp.S.One}
    if not expr.has(test):
        raise InputError(
            f"the term {_brief(expr)} has no test(...): multiply each term by one, as in "
            "u' test(u'). fverify derives the load, so leave that out"
        )
    if expr.is_Add:
        return added(pair for term in expr.args for pair in _stresses(term).items())
    tested = [factor for factor in expr.args if factor.has(test)]
    if not expr.is_Mul or len(tested) > 1:
        raise InputError(
            f"{_brief(expr)} is not linear in its tests: give each term one factor test(...), and "
            "put derivatives and averages inside that, as in test(D(u))"
        )
    others = sp.Mul(*(factor for factor in expr.args if factor not in tested))
    return {q: others * stress for q, stress in _stresses(tested[0]).items()}


def added(terms: Iterable[tuple[Strain, Expr]]) -> dict[Strain, Expr]:
    """The sum of the stresses on each strain."""
    stresses: dict[Strain, Expr] = {}
    for q, stress in terms:
        stresses[q] = stresses.get(q, sp.S.Zero) + stress
    return stresses


@dataclass(frozen=True)
class WeakForm:
    """``R(u; v) = Σ ∫ S(u) · q(v)`` over its `terms`, which are pairs of a strain q and a stress S.

    If it is the variation of an `energy` density, each stress is that energy's derivative by q.
    """

    terms: tuple[tuple[Strain, Expr], ...]
    energy: Expr | None = None

    @classmethod
    def of_energy(cls, energy: Expr, seen: Sequence[Strain] = ()) -> "WeakForm":
        _require_smooth(energy)
        for node in sorted(energy.atoms(operators.Operator, test), key=str):
            if isinstance(node, operators.A):
                raise no_strain(str(node.func), node.args[0])
            raise InputError(
                f"{_brief(node)} cannot be in an energy, which is a function of derivatives in "
                "space and of their averages: give such a term in model.weak"
            )
        strains = _ranked(strains_in(energy), seen)
        return cls(tuple((q, slope(energy, q.symbol)) for q in strains), energy)

    @classmethod
    def of_tests(cls, expr: Expr, seen: Sequence[Strain] = ()) -> "WeakForm":
        """From an expression that is linear in its ``test(...)``."""
        _require_smooth(expr)
        stresses = _stresses(expr)
        return cls(tuple((q, stresses[q]) for q in _ranked(list(stresses), seen)))

    @classmethod
    def of_equations(cls, sides: Mapping[str, Expr], axes: int) -> "WeakForm":
        """Each field's equation is tested with the field itself."""
        return cls(tuple((Strain.local(name, *[0] * axes), side) for name, side in sides.items()))

    @property
    def stresses(self) -> dict[Strain, Expr]:
        return dict(self.terms)

    @property
    def tests(self) -> list[Strain]:
        return [q for q, _ in self.terms]

    @lazy
    def trials(self) -> list[Strain]:
        """The strains of the solution that it needs, in the order of the terms."""
        used = dict.fromkeys(q for _, stress in self.terms for q in strains_in(stress))
        ranks = [q.plain for q in self.tests]
        return sorted(used, key=lambda q: ranks.index(q.plain) if q.plain in ranks else len(ranks))

    def has(self, *parts: Expr) -> bool:
        """Whether a stress holds one of these symbols or kinds of operator."""
        return any(stress.has(*parts) for _, stress in self.terms)

    def atoms(self, kind: type) -> set[Expr]:
        """The operators of this kind in its stresses."""
        return {node for _, stress in self.terms for node in stress.atoms(kind)}

    @lazy
    def tangent(self) -> dict[Pair, Expr]:
        """The derivative of each stress by each strain, for a form with no operators."""
        found = {(p, q): slope(s, q.symbol) for p, s in self.terms for q in strains_in(s)}
        return {pair: c for pair, c in found.items() if c != 0}

    @lazy
    def tangent_at_rest(self) -> dict[Pair, Expr]:
        """Where all strains are zero, without the entries that have no value there."""
        zero = {q.symbol: sp.S.Zero for q in self.trials}
        found = {pair: c.xreplace(zero) for pair, c in self.tangent.items()}
        return {pair: c for pair, c in found.items() if c != 0 and not c.has(sp.nan, sp.zoo)}

    @lazy
    def is_linear(self) -> bool:
        """Whether it has no operators, and each stress is a sum of multiples of strains."""
        if self.has(operators.Operator) or any(map(strains_in, self.tangent.values())):
            return False
        at_rest = {q.symbol: 0 for q in self.trials}
        return all(stress.xreplace(at_rest) == 0 for _, stress in self.terms)

    @lazy
    def is_symmetric(self) -> bool:
        """Whether its tangent is, term by term."""
        gaps = (c - self.tangent.get((q, p), 0) for (p, q), c in self.tangent.items())
        return all(gap == 0 or sp.expand(gap) == 0 for gap in gaps)

    @lazy
    def split(self) -> tuple["WeakForm", "WeakForm"]:
        """A linear form and the rest. Strains that are coupled to a nonlinear stress are all in the rest."""
        coupled = {q for pair, c in self.tangent.items() if strains_in(c) for q in pair}
        while more := {q for pair in self.tangent if coupled & set(pair) for q in pair} - coupled:
            coupled |= more
        zero = {q.symbol: sp.S.Zero for q in self.trials if q not in coupled}
        left = {q: stress.xreplace(zero) for q, stress in self.terms}
        linear = added((p, c * q.symbol) for (p, q), c in self.tangent.items() if p not in coupled)
        energy = None
        if self.energy is not None:
            work = (left[q] * q.symbol for q in left if q not in coupled)
            unstrained = zero | {q.symbol: sp.S.Zero for q in left if q not in coupled}
            energy = sp.Add(self.energy.xreplace(unstrained), *work)
        rest = tuple((q, stress) for q, stress in left.items() if stress != 0)
        return WeakForm(tuple(linear.items())), WeakForm(rest, energy)

    def replaced(self, values: Mapping[Expr, Expr]) -> "WeakForm":
        """With other expressions for some symbols."""
        energy = None if self.energy is None else self.energy.xreplace(values)
        return WeakForm(tuple((q, stress.xreplace(values)) for q, stress in self.terms), energy)

    def times(self, factor: Expr) -> "WeakForm":
        energy = None if self.energy is None else factor * self.energy
        return WeakForm(tuple((q, factor * stress) for q, stress in self.terms), energy)

    def plus(self, other: "WeakForm") -> "WeakForm":
        """The sum has an energy if both have."""
        has_energy = self.energy is not None and other.energy is not None
        terms = added([*self.terms, *other.terms])
        return WeakForm(
            tuple(terms.items()), sp.Add(self.energy, other.energy) if has_energy else None
        )

    def local(self) -> "WeakForm":
        """The classical form, with no average."""
        plain = self.replaced({q.symbol: q.plain.symbol for q in self.trials})
        terms = added((q.plain, stress) for q, stress in plain.terms)
        return WeakForm(tuple(terms.items()), plain.energy)

    def averaged_once(self) -> "WeakForm":
        """Eringen's form: the classical stresses of averaged strains, against plain test functions."""
        local = self.local()
        everywhere = {q: q._replace(averaged=(True,) * len(q.derivative)) for q in local.trials}
        averaged = local.replaced({q.symbol: mean.symbol for q, mean in everywhere.items()})
        return WeakForm(averaged.terms, self.energy)
