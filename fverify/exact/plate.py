"""A plate's load at points, to any number of digits, or as formulas. The fields must be products."""

from collections.abc import Callable, Mapping

import sympy as sp

from fverify.exact.axes import Box, NoValue, Step, Term
from fverify.exact.precise.value import Value, evaluate, spread_of
from fverify.expression.symbols import Expr
from fverify.theory.problem import Problem
from fverify.theory.strain import Strain


class ProductLoad:
    """Each quantity as a list of `Term`, for `value` or for the box's `formula`."""

    def __init__(self, problem: Problem, fields: Mapping[str, Expr]) -> None:
        self.box, self._problem, self._fields = Box(problem.kernels), problem, fields

    def _terms(
        self, wanted: Callable[[Strain], bool], *, adjoint: bool, strong: bool
    ) -> list[Term]:
        return [
            Term(
                c * sp.S.NegativeOne ** (strong * sum(p.derivative)) * self._fields[q.field],
                tuple(
                    Step(
                        q.derivative[a],
                        q.averaged[a],
                        adjoint and p.averaged[a],
                        strong * p.derivative[a],
                    )
                    for a in (0, 1)
                ),
            )
            for (p, q), c in self._problem.residual.hessian.items()
            if wanted(p)
        ]

    def stress(self, test: Strain) -> list[Term]:
        return self._terms(lambda p: p == test, adjoint=False, strong=False)

    def flux(self, test: Strain) -> list[Term]:
        return self._terms(lambda p: p.plain == test, adjoint=True, strong=False)

    def load(self, name: str) -> list[Term]:
        return self._terms(lambda p: p.field == name, adjoint=True, strong=True)

    def value(self, terms: list[Term], point: list[Expr], digits: int) -> Value:
        spread = spread_of([*(term.expr for term in terms), *point])
        try:
            return evaluate(
                lambda goal: self.box.number(terms, point, goal * 3 // 10), digits, spread
            )
        except NoValue as reason:
            return Value(str(reason))
