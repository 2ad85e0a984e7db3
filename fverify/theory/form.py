"""An energy energy, and what follows from it: conjugates and the Hessian."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.expression.field import Field
from fverify.expression.parser import expression
from fverify.expression.slopes import slope
from fverify.expression.steps import Steps
from fverify.expression.symbols import Expr, x
from fverify.lazy import lazy
from fverify.theory.strain import MOST_ORDER, Strain, readable, strains_in, vocabulary

Pair = tuple[Strain, Strain]
"""A measure of the test function, and one of the solution."""


@dataclass(frozen=True)
class WeakForm:
    """The weak form ``Σ ∫ conjugate · q(φ)`` over its `terms`, which a `energy` may have given."""

    energy: Expr
    terms: tuple[tuple[Strain, Expr], ...]

    @classmethod
    def read(
        cls,
        text: Any,
        fields: Sequence[str],
        axes: int,
        names: Mapping[str, Expr],
        warnings: list[str] | None = None,
    ) -> "WeakForm":
        """From text. The measures are in order of their derivatives, the highest first."""
        seen: list[Strain] = []
        energy = expression(text, {**names, **vocabulary(fields, axes, seen)}, warnings)
        for node in energy.atoms(sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise):
            if strains_in(node):
                raise InputError(
                    f"{readable(node)} is not smooth in the fields: use a smooth function of them"
                )
        used = strains_in(energy)
        if high := [q for q in used if max(q.derivative) > MOST_ORDER]:
            raise InputError(
                f"{high[0].name} is derivative {max(high[0].derivative)} of {high[0].field}: the "
                f"limit is {MOST_ORDER}"
            )
        strains = sorted(
            (q for q in dict.fromkeys([*seen, *used]) if q in used),
            key=lambda q: -sum(q.derivative),
        )
        return cls(energy, tuple((q, slope(energy, q.symbol)) for q in strains))

    @property
    def stresses(self) -> dict[Strain, Expr]:
        return dict(self.terms)

    @lazy
    def hessian(self) -> dict[Pair, Expr]:
        found = {(p, q): slope(s, q.symbol) for p, s in self.terms for q in strains_in(s)}
        return {pair: c for pair, c in found.items() if c != 0}

    @lazy
    def trials(self) -> list[Strain]:
        """The measures of the solution that it needs, in the order of the terms."""
        used = dict.fromkeys(q for _, s in self.terms for q in strains_in(s))
        places = [p.plain for p, _ in self.terms]
        return sorted(
            used, key=lambda q: places.index(q.plain) if q.plain in places else len(places)
        )

    @lazy
    def is_quadratic(self) -> bool:
        zero = {q.symbol: 0 for q in self.trials}
        return not any(map(strains_in, self.hessian.values())) and all(
            s.xreplace(zero) == 0 for _, s in self.terms
        )

    def local(self) -> "WeakForm":
        """The classical energy, with no average."""
        energy = self.energy.xreplace({q.symbol: q.plain.symbol for q in self.trials})
        return WeakForm(
            energy,
            tuple(
                (q, slope(energy, q.symbol)) for q in dict.fromkeys(p.plain for p, _ in self.terms)
            ),
        )

    def averaged_once(self) -> "WeakForm":
        """Eringen's form: the classical conjugates of averaged measures, against plain test functions."""
        local = self.local()
        means = {
            q.symbol: q._replace(averaged=(True,) * len(q.derivative)).symbol for q in local.trials
        }
        return WeakForm(self.energy, tuple((q, s.xreplace(means)) for q, s in local.terms))

    def less(self, factor: Expr, other: "WeakForm | None") -> "WeakForm":
        """This energy minus a multiple of another."""
        if other is None or factor == 0:
            return self
        mine, theirs = self.stresses, other.stresses
        terms = (
            (q, mine.get(q, 0) - factor * theirs.get(q, sp.S.Zero)) for q in {**mine, **theirs}
        )
        return WeakForm(self.energy - factor * other.energy, tuple(terms))


@dataclass(frozen=True)
class Law:
    """A function of measures and of x, with its parts in x alone set apart as `Field`."""

    expr: Expr
    length: Expr

    @lazy
    def _split(self) -> tuple[Expr, dict[Expr, Expr]]:
        found: dict[Expr, Expr] = {}

        def walk(node: Expr) -> Expr:
            if not node.has(x):
                return node
            if not strains_in(node):
                return found.setdefault(node, sp.Symbol(f"coefficient {len(found)}"))
            if node.is_Add or node.is_Mul:
                own = node.func(*(arg for arg in node.args if not strains_in(arg)))
                return node.func(walk(own), *(walk(arg) for arg in node.args if strains_in(arg)))
            return node.func(*map(walk, node.args))

        return walk(self.expr), found

    @lazy
    def strains(self) -> list[Strain]:
        return strains_in(self.expr)

    @lazy
    def coefficients(self) -> list[Field]:
        return [Field(expr, self.length) for expr in self._split[1]]

    @property
    def formula(self) -> tuple[Expr, tuple[Expr, ...]]:
        """The expression and its variables: the measures, then the coefficients."""
        return self._split[0], (*(q.symbol for q in self.strains), *self._split[1].values())

    @lazy
    def _function(self) -> Callable[..., Any]:
        return Steps(*self.formula)

    def doubles(self, points: Array, state: Mapping[Any, Array]) -> Array:
        """At points, given the measures there."""
        with np.errstate(all="ignore"):
            values = self._function(
                *(state[q] for q in self.strains), *(c.doubles(points) for c in self.coefficients)
            )
        return np.broadcast_to(values, np.shape(points))
