"""The mean of a function over one side, ``(1−α) ∫₀¹ t^−α f(x + step · t) dt``.

Every operator in closed form is built from it. derivations/series.py proves the rules.
"""

import sympy as sp

from fverify.errors import NoClosedForm
from fverify.exact.closed.family import Term, decompose
from fverify.expression.fractions import in_lowest_terms
from fverify.expression.symbols import Expr, power, x


def moment(k: Expr, alpha: Expr) -> Expr:
    """The mean of t^k."""
    return sp.S.One if k == 0 else (1 - alpha) / (k + 1 - alpha)


def _wave_means(k: int, alpha: Expr, growth: Expr, wave: Expr) -> tuple[Expr, Expr]:
    """The means of ``t^k exp(growth t)`` times ``cos(wave t)``, and times ``sin(wave t)``."""
    a = k + 1 - alpha
    size = moment(k, alpha)
    if wave == 0:
        return size * (sp.hyper([a], [a + 1], growth) if growth != 0 else 1), sp.S.Zero
    if growth == 0:
        half = sp.S.Half
        z = -(wave**2) / 4
        odd = moment(k + 1, alpha) * wave * sp.hyper([(a + 1) / 2], [3 * half, (a + 3) / 2], z)
        return size * sp.hyper([a / 2], [half, a / 2 + 1], z), odd
    kummer = sp.hyper([a], [a + 1], growth + sp.I * wave)
    return size * sp.re(kummer, evaluate=False), size * sp.im(kummer, evaluate=False)


def _entire_mean(term: Term, alpha: Expr, steps: list[Expr]) -> Expr:
    n = int(term.power)
    cosine = []
    sine = []
    for k in range(n + 1):
        for step in steps:
            even, odd = _wave_means(k, alpha, term.growth * step, term.wave * step)
            size = sp.binomial(n, k) * x ** (n - k) * step**k / len(steps)
            cosine += [size * term.cosine * even, size * term.sine * odd]
            sine += [size * term.sine * even, -size * term.cosine * odd]
    phase = term.wave * x
    return sp.exp(term.growth * x) * (
        sp.Add(*cosine) * sp.cos(phase) + sp.Add(*sine) * sp.sin(phase)
    )


def power_mean(beta: Expr, alpha: Expr, step: Expr) -> Expr:
    """The mean of x^β."""
    if step != -x:
        return x**beta * sp.hyper([-beta, 1 - alpha], [2 - alpha], -step / x)
    if (beta + 1).is_nonpositive:
        raise NoClosedForm(f"x^({beta}) is not integrable at 0")
    return x**beta * sp.gamma(2 - alpha) * sp.gamma(beta + 1) / sp.gamma(beta + 2 - alpha)


def mean(f: Expr, alpha: Expr, *steps: Expr) -> Expr:
    """The mean over the sides that reach to x + step, with equal weights."""
    if alpha == 1:
        return f
    return sp.Add(
        *(
            _entire_mean(term, alpha, list(steps))
            if term.is_entire
            else term.cosine
            * sp.Add(*(power_mean(term.power, alpha, step) for step in steps))
            / len(steps)
            for term in decompose(f)
        )
    )


def at_origin(f: Expr, alpha: Expr, reach: Expr) -> Expr | None:
    """The mean to the right of x = 0, where the rule for real powers divides by zero; else `None`."""
    terms = decompose(f)
    if alpha == 1 or all(term.is_entire for term in terms):
        return None
    if any(term.power.is_negative for term in terms):
        return sp.zoo
    return sp.Add(
        *(
            _entire_mean(term, alpha, [reach]).subs(x, 0)
            if term.is_entire
            else term.cosine * moment(term.power, alpha) * power(reach, term.power)
            for term in terms
        )
    )


def twice_averaged(f: Expr, alpha: Expr, horizon: Expr) -> Expr:
    """A A f, more than two horizons from the ends.

    For a real power this is an Appell function, which SymPy lacks, so it is given as its series.
    """
    total = sp.S.Zero
    j = sp.Symbol("j", integer=True, nonnegative=True)
    for term in decompose(f) if alpha != 1 else ():
        if term.is_entire:
            total += mean(_entire_mean(term, alpha, [-horizon, horizon]), alpha, -horizon, horizon)
        else:
            inner = (
                sum(power_mean(term.power - 2 * j, alpha, step) for step in (-horizon, horizon)) / 2
            )
            size = sp.binomial(term.power, 2 * j) * horizon ** (2 * j) * moment(2 * j, alpha)
            total += term.cosine * sp.Sum(size * inner, (j, 0, sp.oo))
    return f if alpha == 1 else total


def tidy(expr: Expr) -> Expr:
    """A polynomial collected in powers of x, with each coefficient in lowest terms."""
    if not expr.is_polynomial(x) or expr.has(sp.hyper, sp.gamma):
        return expr
    coefficients, denominator = in_lowest_terms(expr, x)
    return sp.Add(*(c / denominator * x**n for n, c in coefficients.items()))
