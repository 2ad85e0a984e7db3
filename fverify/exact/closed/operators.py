"""The operators and the manufactured load as formulas. α, l_f and L may be numbers or symbols."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count, pairwise

import sympy as sp

from fverify.errors import NoClosedForm
from fverify.exact.closed.adjoint import Pieces, adjoint_near
from fverify.exact.closed.family import decompose, is_polynomial
from fverify.exact.closed.sides import at_origin, mean, tidy, twice_averaged
from fverify.expression.balls import sign_of
from fverify.expression.symbols import Expr, power, x

_AT_BREAKS = "At a break between branches the value may jump or be singular; ask for numbers there."
_Size = Callable[[Expr], Expr]
_Branches = list[tuple[Expr, Expr]]


@dataclass(frozen=True)
class Formula:
    """A result, with a remark on where it holds if that is not everywhere."""

    expr: Expr
    remark: str = ""


@dataclass(frozen=True)
class ClosedAverage:
    """The side-normalised power law, with a local fraction `share`."""

    alpha: Expr
    horizon: Expr
    length: Expr
    share: Expr = sp.S.Zero

    def _regimes(self, depth: int) -> Iterator[tuple[Expr, Expr, _Size]]:
        """Ranges of l_f/L in which the multiples of l_f from each end, up to `depth`, keep their order.

        Each is a condition, the horizon to use, and a map from lengths to numbers to sort by.
        """
        ratio = self.horizon / self.length
        if ratio.is_number:
            yield (
                sp.true,
                self.horizon if ratio < 1 else self.length,
                lambda p: sp.cancel(p / self.length),
            )
            return
        bounds = [sp.S.Zero, *(sp.Rational(1, n) for n in range(2 * depth, 0, -1)), sp.S(2)]
        symbol = self.horizon if self.horizon.is_Symbol else self.length
        for low, high in pairwise(bounds):
            (value,) = sp.solve(self.horizon - (low + high) / 2 * self.length, symbol)

            def size(p: Expr, value: Expr = value) -> Expr:
                return sp.cancel((p / self.length).subs(symbol, value))

            yield (
                (self.horizon <= high * self.length, self.horizon, size)
                if high <= 1
                else (sp.true, self.length, size)
            )

    def _stretches(self, horizon: Expr, size: _Size, depth: int) -> list[tuple[Expr, Expr, Expr]]:
        """The start, stop and middle (as a number) of each stretch between breaks."""
        points = {
            size(p): p
            for n in range(depth, -1, -1)
            for p in (n * horizon, self.length - n * horizon)
        }
        inside = sorted((at for at in points if 0 <= at <= 1), key=lambda at: sp.N(at, 50))
        return [(points[a], points[b], (a + b) / 2) for a, b in pairwise(inside)]

    def _piecewise(
        self, depth: int, formula: Callable[[Expr, _Size, Expr], Expr], first: _Branches
    ) -> Expr:
        branches = []
        for condition, horizon, size in self._regimes(depth):
            stretches = self._stretches(horizon, size, depth)
            for _, stop, middle in stretches:
                before = sp.true if middle == stretches[-1][2] else x < stop
                branches.append((formula(horizon, size, middle), sp.And(condition, before)))
        whole = [*first, *branches]
        return (
            whole[0][0]
            if len({value for value, _ in whole}) == 1
            else sp.Piecewise(*whole, evaluate=False)
        )

    def _near(self, f: Expr, horizon: Expr, size: _Size, at: Expr) -> Expr:
        left = x if at < size(horizon) else horizon
        right = self.length - x if 1 - at < size(horizon) else horizon
        return self.share * f + (1 - self.share) * mean(f, self.alpha, -left, right)

    @property
    def _is_local(self) -> bool:
        return self.alpha == 1 or self.share == 1

    def average(self, f: Expr, factor: Expr = sp.S.One, derivative: int = 0) -> Formula:
        """A derivative of factor · A f, on the whole length."""
        if self._is_local:
            return Formula(sp.diff(factor * f, x, derivative))
        origin = at_origin(f, self.alpha, sp.Min(self.horizon, self.length))
        first = []
        if origin is not None and not derivative:
            value = (factor * ((1 + self.share) * f + (1 - self.share) * origin) / 2).subs(x, 0)
            first = [(origin if origin == sp.zoo else value, sp.Eq(x, 0))]

        def formula(horizon: Expr, size: _Size, at: Expr) -> Expr:
            return tidy(sp.diff(factor * self._near(f, horizon, size, at), x, derivative))

        return Formula(self._piecewise(1, formula, first))

    def interior(self, formula: Callable[[], Expr], depth: int) -> Formula:
        """A formula that holds more than `depth` horizons from both ends."""
        low = depth * self.horizon
        high = self.length - depth * self.horizon
        if (high - low).is_nonpositive:
            raise NoClosedForm(
                "only polynomials have one near the ends, and this horizon leaves no interior"
            )
        return Formula(
            sp.Piecewise((tidy(formula()), sp.And(x > low, x < high)), evaluate=False),
            f"This holds for {low} < x < {high}. Nearer the ends there is no closed form; ask for "
            "numbers at points.",
        )

    def _adjoint(
        self, pieces: Callable[[Expr, _Size], Pieces], depth: int, derivative: int
    ) -> Formula:
        def formula(horizon: Expr, size: _Size, at: Expr) -> Expr:
            g = pieces(horizon, size)
            own = next(sp.diff(piece, x, derivative) for _, stop, piece in g if at < size(stop))
            return tidy(self.share * own) + (1 - self.share) * adjoint_near(
                g, self.alpha, horizon, at, size, derivative
            )

        return Formula(self._piecewise(depth, formula, []), _AT_BREAKS * bool(derivative))

    def adjoint(self, g: Expr, derivative: int = 0) -> Formula:
        """A derivative of A* g: on the whole length for a polynomial, and otherwise in the interior."""
        if self._is_local:
            return Formula(sp.diff(g, x, derivative))
        if not is_polynomial(decompose(g)):
            return self.interior(lambda: self.inside(sp.diff(g, x, derivative)), 1)
        return self._adjoint(
            lambda horizon, size: [(a, b, g) for a, b, _ in self._stretches(horizon, size, 1)],
            1,
            derivative,
        )

    def inside(self, f: Expr) -> Expr:
        """A f where no horizon is cut. There A is its own adjoint and commutes with derivatives."""
        return self.share * f + (1 - self.share) * mean(f, self.alpha, -self.horizon, self.horizon)

    def flux(self, strain: Expr, stiffness: Expr, derivative: int = 0) -> Formula:
        """A derivative of ``A* (stiffness · A strain)``."""
        if self._is_local:
            return Formula(sp.diff(stiffness * strain, x, derivative))
        terms = decompose(strain)
        if is_polynomial(terms) and is_polynomial(decompose(stiffness)):

            def resultant(horizon: Expr, size: _Size) -> Pieces:
                stretches = self._stretches(horizon, size, 1)
                return [
                    (a, b, tidy(stiffness * self._near(strain, horizon, size, at)))
                    for a, b, at in stretches
                ]

            return self._adjoint(resultant, 2, derivative)
        if stiffness.has(x):
            return self.interior(
                lambda: self.inside(sp.diff(stiffness * self.inside(strain), x, derivative)), 2
            )
        f = sp.diff(strain, x, derivative)
        rest = 1 - self.share
        once = self.share * (2 * self.inside(f) - self.share * f)
        return self.interior(
            lambda: stiffness * (once + rest**2 * twice_averaged(f, self.alpha, self.horizon)), 2
        )

    def term(
        self, f: Expr, factor: Expr, derivative: int, *, averaged: bool, adjoint: bool
    ) -> Formula:
        """A derivative of ``A* (factor · A f)``, where either operator may be absent."""
        if averaged:
            return (self.flux if adjoint else self.average)(f, factor, derivative)
        return (
            self.adjoint(factor * f, derivative)
            if adjoint
            else Formula(sp.diff(factor * f, x, derivative))
        )

    def sum_of(
        self,
        parts: Sequence[tuple[Expr, bool, int]],
        plain: Mapping[Expr, Expr],
        means: Mapping[Expr, Expr],
    ) -> Formula:
        """``Σ dⁿ/dxⁿ (A*) law`` over `parts`, each a law, whether it has the adjoint, and n.

        The laws' symbols stand for the functions in `plain`, or for the averages of those in `means`.
        """

        def filled(law: Expr, average: Callable[[Expr], Expr]) -> Expr:
            return law.xreplace(
                {**plain, **{s: average(f) for s, f in means.items() if law.has(s)}}
            )

        if self._is_local:
            return Formula(
                sp.Add(*(sp.diff(filled(law, lambda f: f), x, n) for law, _, n in parts))
            )
        depth = 1 + any(adjoint for _, adjoint, _ in parts)
        if depth == 2 and not all(filled(law, lambda f: f).is_polynomial(x) for law, _, _ in parts):
            inner = [
                (sp.diff(filled(law, self.inside), x, n), adjoint) for law, adjoint, n in parts
            ]
            return self.interior(
                lambda: sp.Add(*(self.inside(f) if adjoint else f for f, adjoint in inner)), 2
            )

        @cache
        def near(law: Expr, horizon: Expr, size: _Size, at: Expr) -> Expr:
            return tidy(filled(law, lambda f: self._near(f, horizon, size, at)))

        def formula(horizon: Expr, size: _Size, at: Expr) -> Expr:
            own = sp.S.Zero
            far = sp.S.Zero
            for law, adjoint, n in parts:
                own += (self.share if adjoint else 1) * sp.diff(near(law, horizon, size, at), x, n)
                if adjoint:
                    g = [
                        (a, b, near(law, horizon, size, mid))
                        for a, b, mid in self._stretches(horizon, size, 1)
                    ]
                    far += adjoint_near(g, self.alpha, horizon, at, size, n)
            return tidy(own) + (1 - self.share) * far

        return Formula(
            self._piecewise(depth, formula, []), _AT_BREAKS * any(n for _, _, n in parts)
        )


def whole_derivatives(kind: str, alpha: Expr) -> int:
    """The derivatives that a one-sided operator takes. An order that is a symbol is at most 1."""
    if kind == "integral":
        return 0
    return next(n for n in count(1) if alpha.free_symbols or sign_of(alpha - n) <= 0)


def one_sided(
    kind: str, direction: int, f: Expr, alpha: Expr, horizon: Expr | None, length: Expr
) -> Formula:
    """The Caputo or Riemann-Liouville derivative, or the integral, on the left (−1) or right side."""
    to_end = length - x if direction > 0 else x
    n = whole_derivatives(kind, alpha)
    order = n - alpha if n else alpha

    def outwards(g: Expr, times: int) -> Expr:
        return (-direction) ** times * sp.diff(g, x, times)

    source = outwards(f, n)
    if order == 0:
        return Formula(source)

    def integral(g: Expr, reach: Expr) -> Expr:
        return (
            power(reach, order) / sp.gamma(1 + order) * tidy(mean(g, 1 - order, direction * reach))
        )

    if kind == "rl":
        # A real power may have no Caputo derivative from 0, so its integral is differentiated.
        rough = sp.Add(
            *(t.cosine * x**t.power for t in decompose(f) if not t.is_entire and direction < 0)
        )
        smooth = sp.expand(f - rough) if rough != 0 else f
        whole = integral(outwards(smooth, n), to_end) + sp.diff(integral(rough, to_end), x, n)
        for k in range(n):
            at_end = outwards(smooth, k).subs(x, length if direction > 0 else 0)
            whole += at_end * to_end ** (k - alpha) / sp.gamma(k + 1 - alpha)
    else:
        whole = integral(source, to_end)
    if horizon is None or (horizon - length).is_nonnegative:
        return Formula(whole)
    return Formula(
        sp.Piecewise((whole, to_end < horizon), (integral(source, horizon), True), evaluate=False)
    )
