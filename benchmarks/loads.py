"""The exact side against nested quadrature and against NumPy's sine."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import mpmath as mp
import numpy as np

import fverify
from benchmarks.measure import Row, require, timed


def nested_flux(strain: Callable[[Any], Any], s: Any) -> Any:
    """The definitions for α = 0.8 and l_f = 0.1. Putting r = u⁵ removes the singularity."""
    horizon, fifth = mp.mpf("0.1"), mp.mpf(1) / 5

    def resultant(x: Any) -> Any:
        return (
            sum(
                mp.quad(lambda u, step=step: strain(x + step * u**5), [0, 1])
                for step in (-min(x, horizon), min(1 - x, horizon))
            )
            / 2
        )

    total = 0
    for sign, to_end in ((1, 1 - s), (-1, s)):
        reach = min(horizon, to_end)
        kinks = sorted(sign * (k - s) for k in (horizon, 1 - horizon) if 0 < sign * (k - s) < reach)

        def integrand(u: Any, sign: int = sign) -> Any:
            y = s + sign * u**5
            return resultant(y) / min(y if sign > 0 else 1 - y, horizon) ** fifth

        total += mp.quad(integrand, [r**fifth for r in (0, *kinks, reach)]) / 2
    return total


def digits() -> Iterator[Row]:
    fields = {
        "x^3 (1 - x)^3": lambda x: 6 * x - 36 * x**2 + 60 * x**3 - 30 * x**4,
        "exp(x) sin(3 x)": lambda x: mp.exp(x) * (6 * mp.cos(3 * x) - 8 * mp.sin(3 * x)),
    }
    points, sampled = [f"{2 * k + 1}/200" for k in range(100)], (4, 14, 45)
    for field, strain in fields.items():
        case = fverify.read_case("clamped", {"manufactured.field": field})
        ours, found = timed(partial(fverify.load, case, points, 30), 1)
        with mp.workdps(30):
            runs = [
                timed(partial(nested_flux, strain, mp.mpf(2 * k + 1) / 200), 1) for k in sampled
            ]
            error = max(
                abs(found.flux[k].value / value - 1)
                for k, (_, value) in zip(sampled, runs, strict=True)
            )
        peer = sum(seconds for seconds, _ in runs) / len(runs)
        detail = f"{ours * 10:.0f} ms against {peer:.2g} s a point, {require(float(error), 1e-27, 'difference')}"
        yield Row(
            f"flux and load to 30 digits, {field}",
            "nested `mpmath.quad`, flux alone",
            ours / 100 / peer,
            0.01,
            detail,
        )


def doubles() -> Iterator[Row]:
    exact, x = fverify.exact_load("clamped"), np.random.default_rng(0).random(10**6)
    exact.flux(0.5)
    (ours, values), peer = timed(partial(exact.flux, x), 7), timed(partial(np.sin, x), 7)[0]
    error = np.abs(values[:20] - fverify.load("clamped", x[:20]).flux.values).max()
    yield Row(
        "flux at 10⁶ random points",
        "`numpy.sin`",
        ours / peer,
        20,
        f"{ours * 1e3:.0f} ms, {require(error, 1e-13, 'error')}",
    )
