"""An equation's load as a formula, where its integrals are Euler's for the beta and hypergeometric functions."""

import sympy as sp

from fverify.domain.base import Domain
from fverify.errors import NoClosedForm
from fverify.exact.integrals.integral import Integral, beta
from fverify.exact.integrals.rules import Weighted
from fverify.expression.powers import by_powers
from fverify.expression.special.mittag_leffler import mittag_leffler
from fverify.expression.steps import operands
from fverify.expression.symbols import Call, Expr, IfPositive, Opaque

_RULES = (
    "the rules cover one-sided operators on powers times polynomials, exponentials, sines and "
    "cosines, and on Mittag-Leffler's eigenfunctions; linear bonds with a collar on polynomials "
    "and plane waves; and the whole, periodic and spectral Laplacians on sums of sines and cosines"
)
_WAVES = (sp.sin, sp.cos, sp.sinh, sp.cosh)


def _linear(expr: Expr, near: Expr, far: Expr) -> tuple[Expr, Expr]:
    """The value at far = 0 and the slope of a linear function of one share."""
    plain = sp.expand(expr.xreplace({near: 1 - far}))
    slope = plain.diff(far)
    if slope.has(far):
        raise NoClosedForm(_RULES)
    return plain.xreplace({far: 0}), slope


def _without_derivatives(expr: Expr) -> Expr:
    """By ``a z E'_{a,b} = E_{a,b−1} + (1 − b) E_{a,b}``, with which the terms of a power times E cancel."""

    def lowered(f: Expr) -> Expr:
        a, b, n, z = f.args
        both = f.func(a, b - 1, n - 1, z) + (1 - b - a * (n - 1)) * f.func(a, b, n - 1, z)
        return _without_derivatives(both) / (a * z)

    return expr.xreplace({f: lowered(f) for f in expr.atoms(mittag_leffler) if f.args[2]})


def _of_mittag_leffler(p: Expr, q: Expr, f: Expr, near: Expr, far: Expr) -> Expr:
    """``∫ near^p far^(b−1) E_{a,b}(c far^a) = Γ(p + 1) E_{a,b+p+1}(c)``, and its mirror image."""
    for end, own, other in ((far, q, p), (near, p, q)):
        if isinstance(f, mittag_leffler):
            a, b, n, z = f.args
            c = sp.expand(z / end**a)
            if b == own + 1 and not c.has(near, far):
                return sp.gamma(other + 1) * f.func(a, b + other + 1, n, c)
    raise NoClosedForm(_RULES)


def _euler(p: Expr, q: Expr, rest: Expr, near: Expr, far: Expr) -> Expr:
    """``∫ near^p far^q rest``, for an exponential or a power of a linear function."""
    outside, inside = rest.as_independent(near, far, as_Add=False)
    if inside == 1:
        return outside * beta(p, q)

    if inside.has(mittag_leffler):
        return outside * _of_mittag_leffler(p, q, inside, near, far)

    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(inside)]
    if all(base == sp.E for base, _ in factors):
        start, slope = _linear(sp.Add(*(power for _, power in factors)), near, far)
        series = sp.exp(start) * sp.hyper((q + 1,), (p + q + 2,), slope)
    elif len(factors) == 1 and not factors[0][1].has(near, far):
        base, power = factors[0]
        start, slope = _linear(base, near, far)
        series = start**power * sp.hyper((-power, q + 1), (p + q + 2,), sp.cancel(-slope / start))
    else:
        raise NoClosedForm(_RULES)
    return outside * beta(p, q) * series


def _closed(integral: Integral) -> Expr:
    axis = integral.axes[0]
    if (
        len(integral.axes) > 1
        or integral.in_doubles
        or integral.guard != 1
        or not isinstance(axis, Weighted)
    ):
        raise NoClosedForm(_RULES)

    near = axis.share.near
    far = axis.share.far
    waves = [wave for wave in integral.integrand.atoms(*_WAVES) if wave.has(near, far)]
    integrand = integral.integrand.xreplace({wave: wave.rewrite(sp.exp) for wave in waves})
    if integrand.has(mittag_leffler):
        integrand = sp.expand_mul(_without_derivatives(integrand))
    total = sp.S.Zero
    for powers, rest in by_powers(integrand, [near, far], fully=True):
        p, q = map(sp.Add, axis.powers, powers)
        if (q.is_number and q <= -1) or (p.is_number and p <= -1):
            raise NoClosedForm(_RULES)
        total += sum(_euler(p, q, term, near, far) for term in _multiplied_out(rest, near, far))
    return sp.re(total, evaluate=False) if total.has(sp.I) else total


def _multiplied_out(expr: Expr, *symbols: Expr) -> list[Expr]:
    """Its terms. Sums inside exponentials, and under other than whole powers, stay."""
    if expr.is_Add and expr.has(*symbols):
        return [term for part in expr.args for term in _multiplied_out(part, *symbols)]
    factors = sp.Mul.make_args(expr)
    for k, factor in enumerate(factors):
        base, power = factor.as_base_exp()
        if base.is_Add and base.has(*symbols) and power.is_Integer and power > 0:
            others = sp.Mul(*factors[:k], *factors[k + 1 :]) * base ** (power - 1)
            return [
                t for part in base.args for t in _multiplied_out(sp.Mul(others, part), *symbols)
            ]
    return [expr]


def closed_form(expr: Expr, domain: Domain) -> Expr:
    """In the coordinates alone."""
    found = {}
    for node in expr.atoms(Call):
        if not isinstance(node.source, Integral):
            raise NoClosedForm(
                "A, D and riesz_rl have formulas in an energy, and with `fverify apply`"
            )
        arguments = dict(zip(node.source.symbols, operands(node), strict=True))
        found[node] = _closed(node.source).xreplace(arguments)

    whole = expr.replace(IfPositive, lambda _, inside, __: inside).xreplace(found)
    whole = whole.xreplace({held: held.thing.formula() for held in whole.atoms(Opaque)})
    return _substituted(whole, domain)


def _substituted(expr: Expr, domain: Domain) -> Expr:
    """SymPy's attempts on a real part take long, and come to nothing."""
    parts = {node: sp.Dummy() for node in expr.atoms(sp.re)}
    outer = expr.xreplace(parts).xreplace(domain.margins)
    inner = {
        d: sp.re(node.args[0].xreplace(domain.margins), evaluate=False) for node, d in parts.items()
    }
    return outer.xreplace(inner)
