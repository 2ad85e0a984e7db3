"""The exact side of a code that applies an operator, and solves nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fverify.exact.integrals.cubature import TOLERANCE
from fverify.exact.manufactured import Manufactured
from fverify.exact.quantities import Quantity
from fverify.expression.doubles import Array
from fverify.theory.language import unknown
from fverify.theory.strong import with_equations


class OperatorOutput(Manufactured):
    """It has the loads of another as its fields, so that they are measured as any solution is."""

    def __init__(self, applied: Manufactured) -> None:
        problem = applied.problem
        identities = [unknown(name, "", problem.domain) for name in problem.fields]
        plain = replace(with_equations(problem, identities), dirichlet=(), kernels=(), mixture=())
        super().__init__(plain, applied.fields)
        self._applied = applied

    def field_at(
        self, name: str, points: Sequence[Array], letters: str = "", *, is_clamped: bool = True
    ) -> Array:
        return self._applied.on_arrays(Quantity("load", name))(*points)

    def field_error(self, name: str, points: Sequence[Array]) -> Array:
        return TOLERANCE * np.abs(self.field_at(name, points))
