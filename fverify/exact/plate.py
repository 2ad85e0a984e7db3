"""A plate's load at points, to any number of digits, or as formulas. Fields and coefficients must be products."""

from collections.abc import Mapping

import sympy as sp

from fverify.exact.axes import Box, Step, Term
from fverify.exact.precise.sums import NoValue
from fverify.exact.precise.value import Value, evaluate, spread_of
from fverify.exact.quantities import Quantity
from fverify.expression.surface import Surface
from fverify.expression.symbols import Expr, x
from fverify.theory.problem import Problem


class ProductLoad:
    """Each quantity as a list of `Term`, for `value` or for the box's `formula`."""

    def __init__(self, problem: Problem, fields: Mapping[str, Expr]) -> None:
        self.box = Box(problem.kernels)
        self._problem = problem
        self._fields = fields

    def terms(self, q: Quantity) -> list[Term]:
        """Of a stress, a flux or a load."""
        found = []
        for (test, trial), c in self._problem.residual.tangent.items():
            if q.of != {"stress": test, "flux": test.plain, "load": test.field}[q.kind]:
                continue
            after = test.derivative if q.kind == "load" else (0, 0)
            adjoint = test.averaged if q.kind != "stress" else (False, False)
            for factors in Surface(c, self._problem.domain.lengths).products:
                numbers, varying = zip(
                    *(f.expr.as_independent(x, as_Add=False) for f in factors), strict=True
                )
                steps = tuple(map(Step, trial.derivative, trial.averaged, adjoint, after, varying))
                constant = (-1) ** sum(after) * sp.Mul(*numbers)
                found.append(Term(constant * self._fields[trial.field], steps))
        return found

    def value(self, terms: list[Term], point: list[Expr], digits: int) -> Value:
        spread = spread_of([*(term.expr for term in terms), *point])
        try:
            return evaluate(
                lambda goal: self.box.number(terms, point, goal * 3 // 10), digits, spread
            )
        except NoValue as reason:
            return Value(str(reason))
