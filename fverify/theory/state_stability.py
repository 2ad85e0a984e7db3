"""Whether a nonlinear structure is stable at some fields, by a Ritz method with a few polynomials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
import sympy as sp

from fverify.expression.doubles import Array
from fverify.expression.slopes import slope
from fverify.expression.steps import Steps
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.strain import Strain
from fverify.theory.term_sizes import TermSizes

_DEGREES = {1: 5, 2: 3, 3: 2}
"""By dimension, the total degree of the polynomials. Buckling modes are smooth."""
_POINTS = {1: 24, 2: 12, 3: 7}
_TIMES = 4


@dataclass(frozen=True, eq=False)
class StateStability:
    """At the fields of `sizes`. The trial functions of each field have a factor that is `vanishing` on its supports."""

    sizes: TermSizes
    vanishing: Mapping[str, Expr]

    @lazy
    def _rule(self) -> tuple[list[Array], Array]:
        """Gauss points of space along the last axis, some times along the first, and the weights."""
        domain = self.sizes.problem.domain
        nodes, weights = np.polynomial.legendre.leggauss(_POINTS[domain.dimension])
        shares = np.array(list(product((nodes + 1) / 2, repeat=domain.dimension))).T
        at = domain.without_time.from_cube(shares)
        if domain.time:
            at.append(np.linspace(*domain.time.ends, _TIMES + 1)[1:, None])
        return at, np.prod(list(product(weights, repeat=domain.dimension)), axis=1)

    @lazy
    def _strains(self) -> dict[Strain, Array]:
        """Of each trial function, one a row. An average counts as the identity."""
        problem = self.sizes.problem
        domain = problem.domain.without_time
        degree = _DEGREES[domain.dimension]
        scaled = [span.share for span in domain.space]
        powers = [p for p in product(range(degree + 1), repeat=len(scaled)) if sum(p) <= degree]
        monomials = [sp.Mul(*map(sp.Pow, scaled, own)) for own in powers]
        at = self._rule[0][: domain.dimension]
        found = {}
        for q in {q.plain for pair in problem.internal.tangent for q in pair}:
            along = q.along(domain.places)
            trials = [reduce(slope, along, self.vanishing[q.field] * m) for m in monomials]
            own = np.array([Steps(f, domain.symbols)(*at) for f in trials])
            found[q] = np.vstack([own * (name == q.field) for name in problem.fields])
        return found

    def _tangents(self, scale: float, values: Sequence[float]) -> Array:
        """The symmetric part at each time. A saddle's concave block has its sign turned."""
        problem = self.sizes.problem
        at, weights = self._rule
        total = 0
        for (p, q), c in problem.definite_blocks(problem.internal.tangent).items():
            density = np.atleast_2d(self.sizes.function(c)(*at, scale, *values)) * weights
            total += (self._strains[p.plain] * density[:, None]) @ self._strains[q.plain].T
        return (total + np.swapaxes(total, 1, 2)) / 2

    def share_left(self, values: Sequence[float]) -> float:
        """The least stiffness at these values of the parameters, over that at rest. It is 1 if that has none."""
        at_rest, loaded = (self._tangents(scale, values) for scale in (0.0, 1.0))
        try:
            inverse = np.linalg.inv(np.linalg.cholesky(at_rest))
            return float(np.linalg.eigvalsh(inverse @ loaded @ np.swapaxes(inverse, 1, 2)).min())
        except np.linalg.LinAlgError:
            return 1.0
