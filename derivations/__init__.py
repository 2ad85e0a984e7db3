"""Executable proofs, one a file.

Each `derive` yields the steps of its page, as a sentence and a formula, and asserts both the result
and that the shipped code agrees. ``python -m derivations`` runs them and writes docs/derivations.
"""

from collections.abc import Iterator
from typing import Any

import sympy as sp

Steps = Iterator[tuple[str, Any]]

x, r, s, t, L, l_f = sp.symbols("x r s t L l_f", positive=True)
a = sp.Symbol("a", positive=True)
"""1 − α, whose positivity is what makes the integrals converge."""
alpha = sp.Symbol("alpha")


def side_mean(f: Any, step: Any) -> Any:
    """``a ∫₀¹ t^(a−1) f(x + step t) dt`` for a polynomial f, integrated term by term."""
    terms = sp.Poly(f.subs(x, x + step * t), t).terms()
    return sum(c * sp.integrate(a * t ** (k + a - 1), (t, 0, 1)) for (k,), c in terms)


def stated(name: str, value: Any) -> Any:
    """An equation for the page, in terms of α."""
    return sp.Eq(sp.Symbol(name), sp.sympify(value).subs(a, 1 - alpha), evaluate=False)


def agrees(found: Any, expected: Any, tolerance: float = 1e-14) -> bool:
    """Whether the code's number is the derived one."""
    return abs(float(found) - float(expected)) <= tolerance * max(1.0, abs(float(expected)))
