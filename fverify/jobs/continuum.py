"""The fractional-order continuum on a box: kinematics, stress and manufactured body forces."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from fverify.errors import InputError, naming
from fverify.exact.axes import COORDINATES, Term
from fverify.exact.continuum import Solid
from fverify.exact.precise.sums import NoValue
from fverify.exact.precise.value import Value, decimal_text, evaluate, require_digits, spread_of
from fverify.expression import symbols
from fverify.expression.balls import Ball
from fverify.expression.numbers import order_in_range, points, positive
from fverify.expression.parser import expression
from fverify.expression.symbols import Expr, in_users_symbols
from fverify.views.values import Values

_Entry = Callable[[int, int], list[Term]]


class Continuum:
    """An isotropic solid on the box [0, L₁] × [0, L₂] × [0, L₃], or in plane strain on a rectangle.

    Each method takes a vector of expressions in x, y and z. It returns a SymPy matrix; or, `at` a
    point, `Values` of the same shape, good to `digits`.

    Parameters
    ----------
    alpha, horizon
        As in `apply`. Left out, they are the symbols ``alpha`` and ``l_f``.
    box
        The side lengths.
    lame
        Lamé's constants (λ, μ).

    Examples
    --------
    >>> solid = fverify.Continuum(alpha=0.8, horizon=0.1, lame=(2, 3))
    >>> solid.stress(["x", "0", "0"], at=(0.5, 0.5, 0.5)).values.diagonal().tolist()
    [8.0, 2.0, 2.0]
    """

    def __init__(
        self,
        alpha: Any = None,
        horizon: Any = None,
        box: Sequence[Any] = (1, 1, 1),
        lame: Sequence[Any] = (1, 1),
    ) -> None:
        if len(box) not in (2, 3) or len(lame) != 2:
            raise InputError(
                "box, lame: give two or three side lengths, and the two constants (lambda, mu)"
            )
        with naming("alpha"):
            order = symbols.alpha if alpha is None else expression(alpha, {})
        if order.is_number:
            order_in_range("alpha", order, order)
        reach = symbols.l_f if horizon is None else positive("horizon", horizon, {})
        self._alpha = order
        self._horizon = reach
        self._lengths = [positive("box", side, {}) for side in box]
        self._axes = range(len(box))
        with naming("lame"):
            constants = [expression(constant, {}) for constant in lame]
        self._solid = Solid(order, reach, self._lengths, constants)

    def _vector(self, given: Sequence[Any]) -> list[Expr]:
        if isinstance(given, str) or len(given) != len(self._axes):
            raise InputError(
                f"field: give a list of {len(self._axes)} expressions, one for each axis"
            )
        with naming("field"):
            return [
                expression(f, {COORDINATES[a].name: COORDINATES[a] for a in self._axes})
                for f in given
            ]

    def _point(self, at: Sequence[Any], digits: int, *, in_box: bool = True) -> list[Expr]:
        require_digits(digits)
        if (
            np.ndim(at) != 1
            or len(at) != len(self._axes)
            or not (self._alpha.is_number and self._horizon.is_number)
        ):
            raise InputError(
                f"at: give {len(self._axes)} coordinates, and numbers for alpha and horizon"
            )
        if not in_box:
            return [expression(c, {}) for c in at]
        return [
            points("at", [c], length, {})[0] for c, length in zip(at, self._lengths, strict=True)
        ]

    def _values(
        self,
        name: str,
        entry: Callable[[int, int, int], Ball],
        columns: int,
        point: list[Expr],
        digits: int,
        inputs: list[Expr],
    ) -> Values:
        def value(i: int, j: int) -> Value:
            try:
                return evaluate(
                    lambda goal: entry(i, j, goal * 3 // 10), digits, spread_of([*inputs, *point])
                )
            except NoValue as reason:
                return Value(str(reason))

        indices = list(product(self._axes, range(columns)))
        place = f"({', '.join(decimal_text(c, digits) for c in point)})"
        labels = tuple(f"{place} [{i + 1}{f', {j + 1}' * (columns > 1)}]" for i, j in indices)
        return Values(
            name,
            labels,
            tuple(value(i, j) for i, j in indices),
            (len(self._axes), columns)[: 1 + (columns > 1)],
        )

    def _tensor(
        self, name: str, entry: _Entry, given: Sequence[Any], at: Any, digits: int, columns: int = 0
    ) -> Any:
        columns = columns or len(self._axes)
        if at is None:
            matrix = sp.ImmutableMatrix(
                len(self._axes),
                columns,
                lambda i, j: self._solid.box.formula(entry(int(i), int(j))),
            )
            return in_users_symbols(matrix, given)
        point = self._point(at, digits)
        return self._values(
            name,
            lambda i, j, d: self._solid.box.number(entry(i, j), point, d),
            columns,
            point,
            digits,
            self._vector(given),
        )

    def gradient(self, field: Sequence[Any], at: Any = None, digits: int = 17) -> Any:
        """Entry [i, j] is the Riesz-Caputo derivative of component i along axis j."""
        u = self._vector(field)
        return self._tensor(
            "gradient", lambda i, j: [self._solid.derivative(u[i], j)], field, at, digits
        )

    def material_deformation_gradient(
        self, motion: Sequence[Any], at: Any = None, digits: int = 17
    ) -> Any:
        """The fractional gradient of the motion, in the reference configuration."""
        return self.gradient(motion, at, digits)

    def strain(self, field: Sequence[Any], at: Any = None, digits: int = 17) -> Any:
        """The symmetric part of the gradient of a displacement."""
        u = self._vector(field)
        return self._tensor(
            "strain",
            lambda i, j: [self._solid.derivative(u[i] / 2, j), self._solid.derivative(u[j] / 2, i)],
            field,
            at,
            digits,
        )

    def stress(self, field: Sequence[Any], at: Any = None, digits: int = 17) -> Any:
        """``σ = 2 μ ε + λ tr(ε) I``."""
        u = self._vector(field)
        return self._tensor("stress", lambda i, j: self._solid.stress(u, i, j), field, at, digits)

    def flux(self, field: Sequence[Any], at: Any = None, digits: int = 17) -> Any:
        """``T[i, j] = A*ⱼ σ[i, j]``. The weak load on v, tractions included, is ``∫ T : ∇v``."""
        u = self._vector(field)
        return self._tensor("flux", lambda i, j: self._solid.flux(u, i, j, 0), field, at, digits)

    def body_force(self, field: Sequence[Any], at: Any = None, digits: int = 17) -> Any:
        """``−div T``: the force per volume that makes `field` the exact displacement."""
        u = [-f for f in self._vector(field)]
        return self._tensor(
            "body force",
            lambda i, _: [t for j in self._axes for t in self._solid.flux(u, i, j, 1)],
            field,
            at,
            digits,
            1,
        )

    def spatial_deformation_gradient(
        self, inverse: Sequence[Any], at: Any = None, digits: int = 17
    ) -> Any:
        """The fractional gradient of the inverse motion, `at` a point of the deformed body.

        At a point, horizons are cut at the deformed boundary. The formula holds where none is cut.
        """
        back = self._vector(inverse)
        if at is not None:
            point = self._point(at, digits, in_box=False)
            return self._values(
                "spatial deformation gradient",
                lambda i, j, d: self._solid.spatial(back, point, i, j, d),
                len(back),
                point,
                digits,
                back,
            )
        return in_users_symbols(self._solid.spatial_formula(back), inverse)

    def deformation_gradient(
        self, motion: Sequence[Any], inverse: Sequence[Any], at: Any = None, digits: int = 17
    ) -> Any:
        """The combined ``F̃_X F⁻¹ F̃_x⁻¹``, at a point of the reference configuration."""
        forth = self._vector(motion)
        back = self._vector(inverse)
        if at is None:
            combined = self._solid.combined_formula(forth, back)
            return in_users_symbols(sp.ImmutableMatrix(combined), motion)
        point = self._point(at, digits)
        combined_at = self._solid.combined(forth, back, point)
        return self._values(
            "deformation gradient",
            lambda i, j, d: combined_at(d)[i, j],
            len(forth),
            point,
            digits,
            forth + back,
        )
