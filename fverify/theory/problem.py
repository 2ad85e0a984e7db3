"""A structure, described exactly: its energies, kernel and supports."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from math import perm, prod

import numpy as np
import sympy as sp

from fverify.domain.shapes import Structure, structure_of
from fverify.expression.balls import to_float
from fverify.expression.field import Field
from fverify.expression.symbols import Expr
from fverify.lazy import lazy
from fverify.theory.form import Law, WeakForm
from fverify.theory.kernel import Kernel
from fverify.theory.strain import Strain, put

Dirichlet = tuple[int, str, int]
"""An essential condition: a side, a field, and its derivative across that side.

The sides are left and right, and on a plate bottom and top.
"""

Mixture = tuple[tuple[float, float], ...]
"""The shares and scales of some Gaussians."""


@dataclass(frozen=True)
class Problem:
    """There is one of `kernels` for each axis.

    The fractional formulation `averages_twice`, solution and test function; Eringen's only once.
    A radial kernel is a `mixture` of products of Gaussians.
    """

    kernels: tuple[Kernel, ...]
    fields: tuple[str, ...]
    internal: WeakForm
    dirichlet: tuple[Dirichlet, ...]
    averages_twice: bool = True
    inertia: WeakForm | None = None
    prestress: WeakForm | None = None
    frequency: Expr = sp.S.Zero
    compression: Expr = sp.S.Zero
    mixture: Mixture = ()

    @property
    def kernel(self) -> Kernel:
        """The kernel along x."""
        return self.kernels[0]

    @property
    def axes(self) -> int:
        return len(self.kernels)

    @lazy
    def domain(self) -> Structure:
        return structure_of([kernel.length for kernel in self.kernels])

    @lazy
    def lengths(self) -> tuple[float, ...]:
        return tuple(to_float(kernel.length) for kernel in self.kernels)

    @lazy
    def residual(self) -> WeakForm:
        """What is solved: the energy, less the inertia and the prestress. Norms use the energy."""
        return self.internal.less(self.frequency**2, self.inertia).less(
            self.compression, self.prestress
        )

    @lazy
    def orders(self) -> dict[str, int]:
        """The highest derivative of each field along an axis, and at least 1."""
        return {
            f: max([1, *(max(q.derivative) for q in self.internal.trials if q.field == f)])
            for f in self.fields
        }

    @property
    def main(self) -> str:
        """The field that is meant where none is named."""
        return "w" if "w" in self.fields else self.fields[0]

    @property
    def leading(self) -> Strain:
        """The first measure of the highest derivative. Its conjugate is called the resultant."""
        return self.internal.terms[0][0]

    @property
    def turning(self) -> tuple[str, int] | None:
        """What a moment on a line works on: the main field's slope, or else a field of rotation."""
        if self.orders[self.main] > 1:
            return self.main, 1
        return next(
            ((f, 0) for f in self.fields if f in ("theta", "phi", "psi") and f != self.main), None
        )

    @property
    def has_one_strain(self) -> bool:
        """Whether the form is a stiffness times the square of one measure, as in a bar or beam."""
        return (
            len(self.residual.terms) == 1
            and self.residual.is_quadratic
            and self.leading.derivative == (self.orders[self.main],)
        )

    def law(self, expr: Expr) -> Law:
        return Law(expr, self.kernel.length)

    @lazy
    def coefficients(self) -> list[Field]:
        """All that varies with x in the energies."""
        energies = (e for e in (self.internal, self.inertia, self.prestress) if e)
        return list(
            dict.fromkeys(c for e in energies for _, s in e.terms for c in self.law(s).coefficients)
        )

    def rigid_motions(self, *, classical: bool = False) -> int:
        """How many motions cost no energy and obey the supports.

        They are sought among cubics. An average that is not normalised changes a constant, so
        unless the count is `classical`, terms that are averaged differently cannot cancel.
        """
        places = np.random.default_rng(0).random((24, self.axes))
        basis = list(product(self.fields, product(range(4), repeat=self.axes)))

        def values(q: Strain, at: np.ndarray) -> np.ndarray:
            return np.transpose(
                [
                    (name == q.field)
                    * prod(
                        perm(k, n) * t ** max(k - n, 0) / size**n
                        for k, n, t, size in zip(
                            powers, q.derivative, at.T, self.lengths, strict=True
                        )
                    )
                    for name, powers in basis
                ]
            )

        rows: dict[object, np.ndarray] = defaultdict(lambda: np.zeros((len(places), len(basis))))
        rest = defaultdict(lambda: np.zeros(len(places)))  # type: ignore[var-annotated]
        for (test, q), c in self.internal.hessian.items():
            sizes = np.nan_to_num(
                self.law(c).doubles(places[:, 0] * self.lengths[0], rest), posinf=1, neginf=1
            )
            alike = classical or self.kernel.normalised or not self.kernel.directions
            rows[test, alike or q.averaged] += sizes[:, None] * values(q, places)
        for side, name, n in self.dirichlet:
            on_side = np.where(np.arange(self.axes) == side // 2, side % 2, places)
            rows[side, name, n] = values(
                Strain.local(name, *put((0,) * self.axes, side // 2, n)), on_side
            )
        matrix = np.vstack([np.zeros(len(basis)), *rows.values()])
        for axis in (1, 0, 1, 0):  # rows and columns come in any units
            matrix /= np.abs(matrix).max(axis=axis, keepdims=True) + 1e-300
        return len(basis) - int(np.linalg.matrix_rank(matrix, tol=1e-12))


def thinned(mixture: Mixture, step: int) -> Mixture:
    """Every few terms of the trapezoid rule: about 6 digits for a step of 2, and 3 for one of 3."""
    if len(mixture) < step:
        return mixture
    *kept, (_, scale) = [
        (step * share, scale)
        for share, scale in mixture[::step]
        if share > 10.0 ** (-18 / step + 2)
    ]
    return (*kept, (1 - sum(share for share, _ in kept), scale))
