"""Schemes for delays, distributed orders, and the spectral and periodic fractional Laplacians."""

from math import gamma

import numpy as np
from scipy.fft import dst, idst

import fverify
from benchmarks.trust.draws import Listed
from benchmarks.trust.runs import Columns, Fault, Study, factor, gauss, line_meshes
from benchmarks.trust.steppers import equation_case

_STEPS_AN_ELEMENT = 4


def _l1_weights(order: float, steps: int) -> np.ndarray:
    """On the unit interval, from the latest step back."""
    return np.diff(np.arange(steps + 1) ** (1 - order)) * steps**order / gamma(2 - order)


def delay(chance: Listed) -> Study:
    """The L1 scheme for a fractional ODE, whose delayed value is interpolated linearly."""
    a, lag = chance.number([0.4, 0.6, 0.9]), chance.number([0.15, 0.3, 0.45])
    field = chance.field(["cos(3 t)", "1 + t + t^3", "exp(-t) + t^2"], "t")
    case = equation_case(f"caputo(u, t, {a}) + 2 u - u(t - {lag})", {"t": [0, 1]}, field)
    exact = fverify.exact_load(case)

    def solve(count: int, fault: Fault) -> Columns:
        n = _STEPS_AN_ELEMENT * count
        t = np.linspace(0, 1, n + 1)
        weights = _l1_weights(a * (1 + fault.get("order", 0) / 4), n)
        earlier = t - lag * factor(fault, "delay")
        history = exact.field(earlier) * factor(fault, "history")
        source, u = exact.load(t), np.full(n + 1, exact.field(0.0))
        for k in range(1, n + 1):
            delayed = history[k] if earlier[k] <= 0 else np.interp(earlier[k], t[:k], u[:k])
            past = weights[k - 1 : 0 : -1] @ np.diff(u[:k]) - weights[0] * u[k - 1]
            u[k] = (source[k] + factor(fault, "feedback") * delayed - past) / (weights[0] + 2)
        return {"t": t, "u": u * factor(fault, "field")}

    faults = ["order", "delay", "history", "feedback"]
    return Study(f"order {a}, delay {lag}", case, line_meshes(chance), solve, faults, 1, "field")


def distributed_order(chance: Listed) -> Study:
    """The L1 scheme at each Gauss point of the order."""
    top, points = chance.number([0.6, 0.9]), chance.choice([8, 12])
    field = chance.field(["1 + t^2", "cos(2 t)", "1 + t^2.5"], "t")
    equation = f"integrate((1 + a) caputo(u, t, a), a, 0, {top}) + u"
    case = equation_case(equation, {"t": [0, 1]}, field)
    exact = fverify.exact_load(case)

    def solve(count: int, fault: Fault) -> Columns:
        n = _STEPS_AN_ELEMENT * count
        t = np.linspace(0, 1, n + 1)
        orders, shares = np.array(gauss(points)) * top * (1 + fault.get("range", 0) / 4)
        shares = shares * (1 + factor(fault, "weight") * orders)
        weights = shares @ np.array([_l1_weights(order, n) for order in orders])
        source, u = exact.load(t), np.full(n + 1, exact.field(0.0) * factor(fault, "start"))
        for k in range(1, n + 1):
            past = weights[k - 1 : 0 : -1] @ np.diff(u[:k]) - weights[0] * u[k - 1]
            u[k] = (source[k] - past) / (weights[0] + factor(fault, "reaction"))
        return {"t": t, "u": u * factor(fault, "field")}

    faults = ["range", "weight", "start", "reaction"]
    return Study(f"orders up to {top}", case, line_meshes(chance), solve, faults, 1, "field")


def _symbol(numbers: np.ndarray, elements: int, *, by_differences: bool) -> np.ndarray:
    """The square root of the Laplacian's, or of the second difference's."""
    return np.abs(2 * elements * np.sin(numbers / (2 * elements)) if by_differences else numbers)


def spectral(chance: Listed) -> Study:
    """A sine transform, with the exact eigenvalues or with those of the difference matrix."""
    s, by_differences = chance.number([0.25, 0.5, 0.75]), chance.random() < 0.5
    field = chance.field(["x (1 - x)", "x^2 (1 - x)", "sin(pi x) exp(x)"])
    case = equation_case(f"fractional_laplacian(u, {s}, spectral) + u", {"x": [0, 1]}, field)
    exact = fverify.exact_load(case)

    def solve(n: int, fault: Fault) -> Columns:
        x = np.linspace(0, 1, n + 1)
        numbers = _symbol(np.pi * np.arange(1, n), n, by_differences=by_differences)
        symbol = (numbers / factor(fault, "length")) ** (2 * s * factor(fault, "order"))
        terms = dst(exact.load(x[1:-1]), 1) / (symbol + factor(fault, "reaction"))
        return {"x": x, "u": np.pad(idst(terms, 1), 1) * factor(fault, "field")}

    name = f"s = {s}, {'differences' if by_differences else 'sines'}"
    faults = ["order", "length", "reaction"]
    return Study(name, case, line_meshes(chance), solve, faults, 1, "field")


def periodic(chance: Listed) -> Study:
    """A Fourier transform in space, and the trapezoid rule in time."""
    s, by_differences = chance.number([0.25, 0.5, 0.75]), chance.random() < 0.5
    height, speed = chance.number([0.4, 1]), chance.number([0.3, 1])
    field = f"exp({height} sin(2 pi (x - {speed} t))) + t cos(2 pi x)"
    equation = f"u_t + fractional_laplacian(u, {s}, periodic)"
    case = equation_case(equation, {"x": [0, 1], "t": [0, 1]}, field)
    exact = fverify.exact_load(case)

    def solve(n: int, fault: Fault) -> Columns:
        x = np.arange(n) / n
        numbers = _symbol(2 * np.pi * np.arange(n // 2 + 1), n, by_differences=by_differences)
        half = (numbers / factor(fault, "length")) ** (2 * s * factor(fault, "order")) / (2 * n)
        terms = np.fft.rfft(exact.field(x, 0.0))
        for source in np.fft.rfft(exact.load(x, x[:, None] + 0.5 / n)) * factor(fault, "load"):
            terms = ((1 - half) * terms + source / n) / (1 + half)
        return {"x": x, "u": np.fft.irfft(terms, n) * factor(fault, "field")}

    name = f"s = {s}, {'differences' if by_differences else 'Fourier'}"
    return Study(name, case, line_meshes(chance), solve, ["order", "length", "load"], 1, "field")
