"""A nonlocal average, described exactly."""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from flint import acb, arb

from fverify.errors import InputError
from fverify.expression.balls import compiled, precision, sign_of, to_float
from fverify.expression.doubles import piecewise_function
from fverify.expression.field import Field
from fverify.expression.pieces import Piece, split
from fverify.expression.symbols import Expr, r
from fverify.lazy import lazy

Mixture = tuple[tuple[float, float], ...]
"""The shares and scales of some Gaussians."""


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


@dataclass(frozen=True)
class Bonds:
    """Each point is tied to all within the `horizon`. `profile` is an expression in r."""

    horizon: Expr
    profile: Expr


@dataclass(frozen=True)
class Kernel:
    """``A f(x) = ξ f(x) + (1−ξ) Σ_sides c(x) ∫₀^reach k(r) f(x ∓ r) dr`` on [0, length].

    The weight k is `profile`, an expression in r; or, if `alpha` is given, ``(1−α) r^−α``, where α
    may depend on x. If `normalised`, c gives each side the weight 1/2; otherwise it is 1.
    """

    length: Expr
    horizons: tuple[Expr, Expr]
    alpha: Expr = None
    profile: Expr = None
    normalised: bool = True
    local_fraction: Expr = sp.S.Zero
    sides: tuple[int, ...] = (-1, 1)

    @property
    def share(self) -> Expr:
        """The weight of the point itself."""
        return sp.S.One if self.alpha == 1 and self.normalised else self.local_fraction

    @property
    def directions(self) -> tuple[int, ...]:
        """The sides that carry weight: −1 for the left and +1 for the right."""
        return () if self.share == 1 else self.sides

    def horizon(self, direction: int) -> Expr:
        """A side's horizon, or the length if that is shorter."""
        given = self.horizons[direction > 0]
        return given if given != sp.oo and sign_of(given - self.length) < 0 else self.length

    @lazy
    def reach(self) -> Expr:
        """The longer horizon."""
        return self.horizon(1 if sign_of(self.horizon(1) - self.horizon(-1)) > 0 else -1)

    @lazy
    def order(self) -> Field | None:
        """α, where it varies with x."""
        varies = self.alpha is not None and self.alpha.free_symbols
        return Field(self.alpha, self.length) if varies else None

    @lazy
    def shells(self) -> tuple[Piece, ...]:
        """The profile's analytic pieces; none for the power law."""
        return () if self.profile is None else split(self.profile, r, sp.S.Zero, self.reach)

    def radii(self, direction: int) -> list[Expr]:
        """The distances at which a side's weight is not analytic, the horizon last."""
        horizon = self.horizon(direction)
        return [*(s.start for s in self.shells[1:] if sign_of(s.start - horizon) < 0), horizon]

    @lazy
    def strength(self) -> Expr | None:
        """The s for which ``r^s k(r)`` is analytic at r = 0, if there is one."""
        if self.profile is None:
            return None if self.order else self.alpha
        first = self.shells[0]
        strength = -sp.factor_terms(first.expr).as_coeff_Mul()[1].as_powers_dict().get(r, sp.S.Zero)
        if not strength.is_number:
            return None
        with precision(64):
            tiny = arb(0, to_float(first.stop) * 1e-9)
            regular = compiled(sp.powsimp(sp.factor_terms(first.expr) * r**strength), r)(
                acb(tiny, tiny)
            )
        return strength if regular.is_finite() else None

    @lazy
    def singularity(self) -> float:
        """The s with which the weight grows as r^−s; for a varying order, its least value."""
        if self.profile is not None:
            return -self.shells[0].exponent(0)
        return self.order.range[0] if self.order else to_float(self.alpha)

    @lazy
    def cells(self) -> list[Expr]:
        """Further distances at which to cut an integral."""
        shells = list(self.shells)
        if shells and self.strength is not None:
            regular = sp.powsimp(sp.factor_terms(shells[0].expr) * r**self.strength)
            shells[0] = replace(shells[0], expr=regular, singular=(False, shells[0].singular[1]))
        return [point for shell in shells for point in shell.cells]

    @property
    def is_plain_power_law(self) -> bool:
        """Whether this is the paper's kernel, for which rates and closed forms are known."""
        return (
            self.alpha is not None
            and not self.order
            and self.normalised
            and self.local_fraction == 0
        )

    def shifted(self, points: list[Expr], sign: int = -1) -> list[Expr]:
        """The points of [0, L] whose horizons (sign −1), or reversed horizons, end on `points`."""
        moved = [
            p + sign * d * radius
            for p in points
            for d in self.directions
            for radius in self.radii(d)
        ]
        return [p for p in moved if sign_of(p) >= 0 >= sign_of(p - self.length)]

    def require_integrable(self) -> None:
        """Refuse a profile that defines no average."""
        if self.singularity >= 1 - 1e-14:
            raise InputError(
                f"it grows as r^(-{self.singularity:.4g}) at r = 0, which is not integrable: make "
                "it weaker than 1/r"
            )
        for shell in self.shells:
            for end in (0, 1):
                if shell.singular[end] and (shell.start, shell.stop)[end] != 0:
                    raise InputError(
                        "it is singular or infinitely steep at r = "
                        f"{to_float((shell.start, shell.stop)[end]):.6g}: away from r = 0 only "
                        "kinks and jumps are supported, so smooth it or shorten the horizon"
                    )
        _ = self.cells

    def require_positive_mass(self) -> None:
        """Refuse a profile that cannot be normalised. The midpoint rule is enough to see a sign."""
        edges = np.union1d(np.geomspace(1e-30, 1, 2000), np.linspace(0, 1, 4000)[1:]) * to_float(
            self.reach
        )
        masses = np.cumsum(
            piecewise_function(self.shells)((edges[1:] + edges[:-1]) / 2) * np.diff(edges)
        )
        late = edges[1:] > 1e-12 * edges[-1]
        if not (
            (masses * np.sign(masses[-1]) > 1e-6 * np.maximum.accumulate(np.abs(masses)))[late]
        ).all():
            raise InputError(
                'its integral from r = 0 vanishes within the horizon: use normalise = "none"'
            )
