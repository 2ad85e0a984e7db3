"""The power s − 1 of a rectangle's Dirichlet Laplacian, as ``∫ t^−s e^(tΔ) g dt / Γ(1 − s)``.

The heat semigroup acts on one axis at a time: by the nearest images while t is small, and then by a
sine series. Both are cut off at a double's precision. On sines and polynomials it has a closed form.
Any other factor adds its axis to the integral.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from typing import Literal, NamedTuple

import sympy as sp

from fverify.domain.base import Domain
from fverify.domain.maps import ALONG, Share
from fverify.domain.span import Span
from fverify.exact.integrals.integral import Builder
from fverify.exact.integrals.laplacians.waves import eigenvalue
from fverify.exact.integrals.reach import is_singular_on
from fverify.exact.integrals.rules import Axis, Weighted
from fverify.expression.balls import in_order, sign_of
from fverify.expression.features import parts_needed
from fverify.expression.symbols import Expr, IfPositive, Maximum, Minimum

_REACH = sp.Rational(61, 5)
"""Heat travels so many times √t, beyond which less than 10⁻¹⁷ of it is left."""
_MODES = 24
"""Once it has crossed the side, the later modes have decayed as far."""
_LAST_ROOT = 2
"""At this √t, in lengths of the shorter side, so has the first mode."""

_SPENT = 8
"""The arguments of erfc and of Gaussians stop here, where those are below 10⁻²⁷."""
_NEAREST = sp.Rational(1, 10**30)
"""Within this share of a side from the boundary, the load is not given."""

_Stage = Literal["free", "images", "series"]


def _gaussian(z: Expr) -> Expr:
    return sp.exp(-Minimum(z**2, _SPENT**2))


def _iterated_erfc(count: int, z: Expr) -> list[Expr]:
    """iⁿerfc(z) for n from 0 on."""
    z = Minimum(z, _SPENT)
    found = [2 * _gaussian(z) / sp.sqrt(sp.pi), sp.erfc(z, evaluate=False)]
    for n in range(1, count):
        found.append((found[-2] - 2 * z * found[-1]) / (2 * n))
    return found[1:]


@dataclass(frozen=True)
class _Heat:
    """Along a `span` at the time `root`², in one `stage`. Heat that is free has not reached an end."""

    span: Span
    root: Expr
    stage: _Stage
    share: Share

    def _modes(self) -> Iterator[tuple[Expr, Expr]]:
        """Each wave number, with its normalised mode at the point and the time."""
        for n in range(1, _MODES + 1):
            k = n * sp.pi / self.span.length
            decay = _gaussian(k * self.root)
            yield k, 2 / self.span.length * decay * sp.sin(k * self.span.margin(-1))

    def of_polynomial(self, p: Expr) -> Expr:
        span = self.span
        degree = sp.degree(p, span.symbol)
        evens = [p.diff(span.symbol, 2 * j) for j in range(degree // 2 + 1)]
        ends = {
            side: [q.xreplace({span.symbol: span.end(side)}) for q in evens] for side in (-1, 1)
        }
        if self.stage == "series":
            return sum(
                mode * (-1) ** j * (ends[-1][j] - (-1) ** n * ends[1][j]) / k ** (2 * j + 1)
                for (n, (k, mode)), j in product(enumerate(self._modes(), 1), range(len(evens)))
            )
        total = sum(q * self.root ** (2 * j) / math.factorial(j) for j, q in enumerate(evens))
        for side in (-1, 1) if self.stage == "images" else ():
            layers = _iterated_erfc(2 * len(evens) - 1, span.margin(side) / (2 * self.root))[::2]
            pairs = enumerate(zip(ends[side], layers, strict=True))
            total -= sum(jump * (2 * self.root) ** (2 * j) * layer for j, (jump, layer) in pairs)
        return total

    def kernel(self) -> tuple[Expr, dict[Expr, Expr]]:
        """For each unit of the share, with the coordinate and the margins of the source."""
        span = self.span
        below, above = span.margins
        reach = _REACH * self.root
        if self.stage == "series":
            back, ahead = below, above
        else:
            back, ahead = (
                reach if self.stage == "free" else Minimum(m, reach) for m in span.margins
            )
        width = span.length if self.stage == "series" else back + ahead
        step = width * self.share.near - back
        moved = {
            span.symbol: span.symbol + step,
            below: below - back + width * self.share.near,
            above: above - ahead + width * self.share.far,
        }
        if self.stage == "series":
            moved[span.symbol] = span.low + moved[below]
            return width * sum(mode * sp.sin(k * moved[below]) for k, mode in self._modes()), moved
        images = {step: 1}
        if self.stage == "images":
            images |= {margin + moved[margin]: -1 for margin in span.margins}
        total = sum(sign * _gaussian(own / (2 * self.root)) for own, sign in images.items())
        return width * total / (2 * sp.sqrt(sp.pi) * self.root), moved


def _is_mode(g: Expr, span: Span) -> bool:
    ends = [g.xreplace({span.symbol: span.end(side)}) for side in (-1, 1)]
    return eigenvalue(g, [span.symbol]) is not None and ends == [0, 0]


class _Product(NamedTuple):
    """A factor for each axis that is a polynomial or a mode, or else `None`, and the `rest`."""

    factors: tuple[Expr | None, ...]
    rest: Expr


def _products(g: Expr, domain: Domain) -> list[_Product]:
    """Terms that differ only in their rest, or in the polynomial of the first axis, are joined."""
    rests: dict[tuple[Expr | None, ...], Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(g, power_exp=False, power_base=False, log=False)):
        factors: list[Expr | None] = []
        for span in domain.space:
            others, own = term.as_independent(span.symbol, as_Add=False)
            is_alone = own.free_symbols & set(domain.places) <= {span.symbol}
            is_closed = is_alone and (own.is_polynomial(span.symbol) or _is_mode(own, span))
            factors.append(own if is_closed else None)
            term = others if is_closed else term
        rests[tuple(factors)] += term
    first = domain.places[0]
    polynomials: dict[Expr, Expr] = defaultdict(lambda: sp.S.Zero)
    found = []
    for (one, other), rest in rests.items():
        if one is not None and other is not None and one.is_polynomial(first):
            polynomials[other] += one * rest
        else:
            found.append(_Product((one, other), rest))
    return found + [_Product((p, other), sp.S.One) for other, p in polynomials.items()]


def _evolved(own: _Product, heats: Sequence[_Heat], domain: Domain) -> Expr:
    total = sp.S.One
    moved: dict[Expr, Expr] = {}
    for factor, heat in zip(own.factors, heats, strict=True):
        if factor is None:
            kernel, source = heat.kernel()
            total *= kernel
            moved |= source
        elif factor.is_polynomial(heat.span.symbol):
            total *= heat.of_polynomial(factor)
        else:
            total *= factor * sp.exp(factor.diff(heat.span.symbol, 2) / factor * heat.root**2)
    return total * domain.in_margins(own.rest).xreplace(moved)


class _Stretch(NamedTuple):
    """A range of √t: its `root` at a share of the `axis`, its `density`, and each axis's stage."""

    root: Expr
    density: Expr
    axis: Axis
    stages: list[_Stage]


def _stretches(s: Expr, domain: Domain) -> Iterator[_Stretch]:
    """The first ends when heat reaches the nearest side. The others are even in log t."""
    first = Maximum(Minimum(*domain.without_time.margins), _NEAREST * domain.width) / _REACH
    weight = Weighted(ALONG, (1 - 2 * s, sp.S.Zero))
    yield _Stretch(first * ALONG.near, 2 * first ** (2 - 2 * s), weight, ["free", "free"])

    last = _LAST_ROOT * domain.width
    crossed = [span.length / _REACH for span in domain.space]
    stops = in_order([*(own for own in crossed if sign_of(own - last) < 0), last])
    share = ALONG._replace(kind="smooth")
    for start, stop in pairwise([first, *stops]):
        length = sp.log(stop / start, evaluate=False)
        root = stop * sp.exp(-length * share.far)
        stages: list[_Stage] = [
            "images" if sign_of(stop - own) <= 0 else "series" for own in crossed
        ]
        yield _Stretch(root, 2 * length * root ** (2 - 2 * s), Weighted(share), stages)


def by_heat_semigroup(g: Expr, s: Expr, builder: Builder) -> Expr:
    """It is zero on the boundary."""
    domain = builder.domain
    inside = Minimum(*domain.without_time.margins)
    has_features = parts_needed(g, domain.box(), partial(is_singular_on, domain), 1) != 1
    products = _products(g, domain)
    total = sp.S.Zero
    for stretch in _stretches(s, domain):
        pairs = enumerate(zip(domain.space, stretch.stages, strict=True))
        heats = [_Heat(span, stretch.root, stage, Share(k)) for k, (span, stage) in pairs]
        integrands: dict[tuple[Share, ...], Expr] = defaultdict(lambda: sp.S.Zero)
        for own in products:
            shares = tuple(h.share for h, f in zip(heats, own.factors, strict=True) if f is None)
            integrands[shares] += _evolved(own, heats, domain)
        guard = inside if stretch.root.has(*domain.margins) else sp.S.One
        for shares, integrand in integrands.items():
            axes = [stretch.axis, *map(Weighted, shares)]
            total += builder.named(
                stretch.density * integrand, axes, guard, may_hide=has_features, in_doubles=True
            )
    beside = IfPositive(inside, sp.nan, 0)
    return IfPositive(inside - _NEAREST * domain.width, total / sp.gamma(1 - s), beside)
