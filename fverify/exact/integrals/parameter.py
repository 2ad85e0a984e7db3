"""The integral over a parameter, as in a distributed order. The parameter is one more axis of each integral within."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.maps import PARAMETER, Share
from fverify.errors import InputError
from fverify.exact.integrals import smoothness
from fverify.exact.integrals.integral import Builder, TooSingular
from fverify.exact.integrals.one_sided import Convolution
from fverify.expression.balls import to_float
from fverify.expression.pieces import SWITCHES
from fverify.expression.symbols import Expr, as_typed
from fverify.theory import operators

_INSET = sp.Rational(1, 10**6)
"""A power that is zero at a limit of the parameter is about this much at such a share from it."""


class OverParameter(sp.Function):
    """The integral of its argument over the share `PARAMETER`."""

    is_number = False


def in_shares(node: operators.integrate) -> Expr:
    """The integrand, over the unit interval."""
    f, parameter, low, high = node.args
    if low.free_symbols or high.free_symbols:
        raise InputError("the limits of integrate vary: give numbers")
    for inner in f.atoms(operators.Operator):
        operand = inner.args[0]
        if operand.xreplace(dict.fromkeys(operand.atoms(operators.OneSided), sp.Dummy())).has(
            parameter
        ):
            raise InputError(
                f"{parameter} is in the operand of {inner.func}: move it into a factor or an order"
            )
    return (high - low) * f.xreplace({parameter: low + (high - low) * PARAMETER.near})


@dataclass(frozen=True)
class _Widened(Builder):
    """Each of its integrals runs over the parameter too, with a `weight`."""

    weight: Expr

    def integral(self, integrand: Expr, shares: Sequence[Share], guard: Expr = sp.S.One) -> Expr:
        whole = self.domain.in_margins(self.weight) * sp.expand_power_base(integrand)
        try:
            return super().integral(sp.factor_terms(whole), [PARAMETER, *shares], guard)
        except TooSingular as error:
            if error.symbol not in (PARAMETER.near, PARAMETER.far):
                raise
            raise InputError(
                "the integral over the parameter diverges at one of its limits: change them, or the weight"
            ) from None

    def _tends_to_zero(
        self, rest: Expr, margin: Expr, shown: Expr, shares: Sequence[Share]
    ) -> bool:
        """Whether it does so near both limits of the parameter, and half way between them."""

        def power(share: Expr) -> float:
            at_share = rest.xreplace({PARAMETER.near: share, PARAMETER.far: 1 - share})
            return to_float(shown) + self._measured(at_share, margin, shares)

        places = _INSET, sp.S.Half, 1 - _INSET
        return bool(shown.is_number) and min(map(power, places)) > to_float(_INSET) / 2

    def whole(self, term: Expr) -> Expr:
        return self.integral(term, [])


def _require_smooth(weight: Expr, cell: Domain) -> None:
    """Along the parameter, at one point of the cell."""
    if weight.has(*SWITCHES):
        raise InputError(
            f"{as_typed(min(weight.atoms(*SWITCHES), key=str).func)} in integrate has a kink or a "
            "jump: split the integral there"
        )
    at = {symbol: sp.Rational(cell.probe[symbol]) for symbol in cell.symbols}
    try:
        smoothness.require_one_piece(weight.xreplace(at), PARAMETER.near, sp.S.Zero, sp.S.One)
    except InputError:
        raise InputError(
            "what integrate holds has a pole or no real value between its limits: change them"
        ) from None


def over_parameter(
    node: OverParameter, cell: Domain, integrated: Callable[[Convolution, Builder], Expr]
) -> Expr:
    """As a sum of integrals. It must be linear in the convolutions."""
    names = {own: sp.Dummy(real=True) for own in sorted(node.atoms(Convolution), key=str)}
    f = node.args[0].xreplace(names)
    weights = {own: f.diff(name) for own, name in names.items()}
    if any(weight.has(*names.values()) for weight in weights.values()):
        raise InputError(
            "integrate is not linear in its operators: keep it to a weighted sum of them"
        )
    rest = f.xreplace(dict.fromkeys(names.values(), sp.S.Zero))
    for weight in (rest, *weights.values()):
        _require_smooth(weight, cell)
    total = _Widened(cell, rest).whole(sp.S.One)
    return total + sum(integrated(own, _Widened(cell, weight)) for own, weight in weights.items())
