"""Random equations whose fields have fronts, bumps, growth and small powers, on shifted domains."""

import numpy as np
import sympy as sp
from cases import case

import fverify


def _decimal(rng, low, high):
    return round(float(rng.uniform(low, high)), 2)


def _feature(rng, s, other):
    """A function of the shares `s` and `other` of the two spans, and the share s at which it lies."""
    start = _decimal(rng, 0.05, 0.6)
    speed = _decimal(rng, 0, 0.3)
    width = f"{rng.integers(1, 10)}e-{rng.integers(2, 5)}"
    g = f"({s} - {start} - {speed} {other})/{width}"
    shapes = [
        f"tanh({g})",
        f"1/(1 + exp({g}))",
        f"erfc({g})",
        f"exp(-({g})^2)",
        f"sech({g})^2",
        f"1/(1 + ({g})^2)^{rng.integers(1, 6)}",
        f"exp({rng.integers(-60, 60)} {s} + {other})",
        f"exp(-{s}/{width})",
        f"exp(-{s}^{_decimal(rng, 0.03, 0.4)})",
        f"{s}^({_decimal(rng, 0.05, 0.3)} + {other}/2)",
        f"4^12 {s}^12 (1 - {s})^12",
        f"sin({rng.integers(1, 200)} {s} + {other})",
    ]
    return rng.choice(shapes), lambda at: start + speed * at


def drawn(seed):
    """A case, and some of its points: at random, at a feature, very near the start, and past the end."""
    rng = np.random.default_rng(seed)
    low = rng.choice([0, 0, -3, 50]).item()
    length = rng.choice([1, 1, 0.25, 64]).item()
    s = f"((t - {low})/{length})"
    (one, where), (two, _) = (_feature(rng, s, "x") for _ in range(2))
    field = f"({one}) {rng.choice(['+', '*', '+ 0.001 *'])} ({two}) + {rng.integers(2)} {s}^2"
    order = _decimal(rng, 0.05, 0.95)
    rate = f"{rng.integers(1, 300)} {s}"
    operator = rng.choice(
        [
            f"caputo(u, t, {order})",
            f"caputo(u, t, {order}/2 + x/3)",
            f"riemann_liouville(u, t, {1 + order:g})",
            f"integral(u^2, t, {order})",
            f"exp(-{rate}) caputo(exp({rate}) u, t, {order})",
            f"memory(u_t, t, 1 + exp(-r/{length}e-{rng.integers(1, 6)}))",
        ]
    )
    own = case(f"{operator} + u", field, {"x": [0, 1], "t": [low, low + length]})
    x = rng.random(5)
    shares = [*rng.random(2), where(x[2]), 10.0 ** -rng.integers(3, 12 if low else 60), 1.01]
    return own, x, low + length * np.array(shares)


def compared(seed):
    """The values of `load --at`, of the arrays and of the Python export, and the sizes of the terms."""
    own, x, t = drawn(seed)
    points = [tuple(map(sp.Rational, at)) for at in zip(x, t, strict=True)]
    wanted = fverify.load(own, points, 14).load.values
    exact = fverify.exact_load(own)
    module = {}
    exec(fverify.export(own, "python"), module)
    field = exact.field(x, t)
    return wanted, exact.load(x, t), module["load_u"](x, t), abs(wanted - field) + abs(field)
