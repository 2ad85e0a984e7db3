"""The series for the average."""

import sympy as sp

import fverify
from derivations import Steps, a, agrees, side_mean, stated, t, x


def derive() -> Steps:
    n = sp.Symbol("n", integer=True, nonnegative=True)
    moment = sp.simplify(sp.integrate(a * t ** (n + a - 1), (t, 0, 1)))
    assert moment == a / (n + a)
    yield (
        "Put r = l t on each side. The weight becomes (1−α) t^(−α) on (0, 1), and its moments are",
        stated("mu_n", moment),
    )

    left, right = sp.symbols("l_A l_B", positive=True)
    f = sum(sp.Symbol(f"c{k}") * x**k for k in range(6))
    series = sum(
        sp.diff(f, x, k) / sp.factorial(k) * moment.subs(n, k) * ((-left) ** k + right**k) / 2
        for k in range(6)
    )
    assert sp.cancel((side_mean(f, -left) + side_mean(f, right)) / 2 - series) == 0
    term = (
        sp.Symbol("f^{(n)}(x)")
        / sp.factorial(n)
        * sp.Symbol("mu_n")
        * ((-left) ** n + right**n)
        / 2
    )
    yield "Taylor's theorem then gives, for analytic f,", stated("Af", sp.Sum(term, (n, 0, sp.oo)))

    assert sp.gammasimp((sp.rf(a, n) / sp.rf(a + 1, n)).rewrite(sp.gamma)) == moment
    z, beta = sp.symbols("z beta")
    kummer, gauss = sp.hyper([a], [a + 1], z), sp.hyper([-beta, a], [a + 1], -z)
    yield (
        "The moments are ratios of rising factorials. So the mean of exp(z t) is Kummer's "
        "function,",
        stated("M", kummer),
    )
    yield "and by the binomial series the mean of (1 + z t)^β is Gauss's:", stated("G", gauss)

    s, near = sp.symbols("s D", positive=True)
    for sign in (-1, 1):
        far = near + sign * t
        parts = (s + a) * t ** (a - 1) * far**s - s * near * t ** (a - 1) * far ** (s - 1)
        gap = sp.expand_mul((sp.diff(t**a * far**s, t) - parts) / (t**a * far**s))
        assert sp.cancel(sp.powsimp(gap)) == 0
    lower, reach, edge = sp.symbols("I_{s-1} R E")
    yield (
        "Let I_s be the integral of r^(−α) (D ± r)^s from 0 to R, and E = D ± R. Differentiating "
        "r^(1−α) (D ± r)^s shows that each power near a singular end follows from the one below:",
        stated("I_s", (reach**a * edge**s + s * near * lower) / (s + a)),
    )

    at = {
        a: sp.Rational(3, 10),
        x: sp.Rational(1, 20),
        left: sp.Rational(1, 20),
        right: sp.Rational(1, 10),
        beta: sp.Rational(3, 2),
    }
    for field, value in (
        ("x^5", series.subs({sp.Symbol(f"c{k}"): int(k == 5) for k in range(6)})),
        ("exp(x)", sp.exp(x) * (kummer.subs(z, -left) + kummer.subs(z, right)) / 2),
        ("x^1.5", x**beta * (gauss.subs(z, -left / x) + gauss.subs(z, right / x)) / 2),
    ):
        assert agrees(fverify.average(field, 0.05, 0.7, 0.1), value.subs(at).evalf(20))
    yield "`fverify.average` agrees with the series and both functions in an end zone.", None
