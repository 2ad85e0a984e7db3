"""The adjoint of the average."""

import sympy as sp

import fverify
from derivations import L, Steps, a, agrees, l_f, r, s, stated, x


def derive() -> Steps:
    region = {r, l_f - r, x - r, L - x}  # each is positive
    assert {side.subs(x, s + r) for side in region} == {r, l_f - r, s, L - s - r}
    assert sp.Matrix([s + r, r]).jacobian([s, r]).det() == 1
    g, reach = sp.Function("g"), sp.Min(x, l_f)
    integrand = a / 2 * r ** (a - 1) * (reach**-a * g(x)).subs(x, s + r)
    half = sp.Integral(integrand, (r, 0, sp.Min(l_f, L - s)))
    yield (
        "In ⟨A f, g⟩ the left side covers 0 < r < min(x, l_f) and x < L. With s = x − r, whose "
        "Jacobian is 1, that is s > 0 and "
        "0 < r < min(l_f, L − s). What multiplies f(s) is this, with the length scale inside the "
        "integral:",
        stated("A^*_{left}g", half),
    )
    yield "The right side is its mirror image.", None

    n, y = sp.symbols("n y", positive=True)

    def power(k: sp.Expr) -> sp.Expr:
        return (y - s) ** (a - 1) * y ** (k - a)

    boundary = (y - s) ** a * y ** (n - a)
    assert (
        sp.simplify((sp.diff(boundary, y) - n * power(n) + (n - a) * s * power(n - 1)) / power(n))
        == 0
    )
    yield (
        "For a polynomial g, an end zone needs Jₙ, the integral of (y − s)^(−α) y^(α−1+n) from s "
        "to y. Differentiation proves the "
        "recurrence that reduces it to J₀, an incomplete beta function:",
        stated("J_n", (boundary + (n - a) * s * sp.Symbol("J_{n-1}")) / n),
    )

    # With a = 1/2 and r = u², the integrals are smooth between the kinks.
    u, at, horizon = sp.Symbol("u", positive=True), sp.Rational(1, 25), sp.Rational(1, 10)
    smooth = (
        integrand.replace(g, lambda v: v**2).subs({a: sp.S.Half, s: at, l_f: horizon}) * 2 * u
    ).subs(r, u**2)
    kink = sp.sqrt(horizon - at)
    value = sp.Integral(smooth, (u, 0, kink)).evalf(18) + sp.Integral(
        smooth, (u, kink, sp.sqrt(horizon))
    ).evalf(18)
    value += sp.integrate((at - u**2) ** 2 / (2 * sp.sqrt(horizon)), (u, 0, sp.sqrt(at)))
    assert agrees(fverify.adjoint("x^2", at, 0.5, 0.1), value)
    assert agrees(fverify.adjoint("x^2", alpha=0.5, horizon=0.1).expression.subs("x", at), value)
    yield "`fverify.adjoint` agrees with the integral, both at a point and as a formula.", None
