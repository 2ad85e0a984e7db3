"""Time steppers and difference schemes for fractional equations."""

from math import gamma
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve, toeplitz

import fverify
from benchmarks.trust.draws import Listed
from benchmarks.trust.runs import Columns, Fault, Study, factor, line_meshes

_SPACE_AND_TIME = {"x": [0, 1], "t": [0, 1]}


def equation_case(equation: str, domain: dict, field: str) -> fverify.Case:
    model = {"equation": equation, "domain": domain}
    return fverify.read_case({"model": model, "manufactured": {"field": field}})


def grunwald(order: float, count: int) -> np.ndarray:
    """The coefficients of (1 − z)^order."""
    return np.cumprod([1, *(1 - (order + 1) / np.arange(1, count))])


def _l1(order: float, times: np.ndarray) -> np.ndarray:
    """The weights of all steps up to the last of the times."""
    return -np.diff((times[-1] - times) ** (1 - order)) / np.diff(times) / gamma(2 - order)


def _written(x: np.ndarray, t: np.ndarray, u: np.ndarray, *, every_level: bool) -> Columns:
    if not every_level:
        return {"x": x, "u": u[-1]}
    return {"x": np.tile(x, len(t)), "t": np.repeat(t, len(x)), "u": u.ravel()}


def subdiffusion(chance: Listed) -> Study:
    """The L1 or Grünwald scheme with central differences, on a smooth or a rough start."""
    a, scheme = chance.number([0.3, 0.5, 0.8]), chance.choice(["L1", "graded L1", "Grünwald"])
    start, every_level = chance.choice(["t^2", "sin(2 t)", f"t^{a}"]), chance.random() < 0.5
    case = equation_case(
        f"caputo(u, t, {a}) - u_xx / 10 + u",
        _SPACE_AND_TIME,
        chance.varied(f"(1 + {start}) exp(x) sin(pi x)"),
    )
    load = fverify.exact_load(case)

    def solve(n: int, fault: Fault) -> Columns:
        order = a * factor(fault, "order")
        x = np.linspace(0, 1, n + 1)
        t = x ** (2 if scheme == "graded L1" else 1)
        second = toeplitz([2, -1, *[0] * (n - 3)]) * n**2 / 10 * factor(fault, "diffusion")
        u = np.zeros((n + 1, n + 1))
        u[0] = load.field(x, 0) * factor(fault, "start")
        for k in range(1, n + 1):
            weights = _l1(order, t[: k + 1])
            if scheme == "Grünwald":
                weights = grunwald(order - 1, k)[::-1] * n**order
            weights = weights * factor(fault, "memory")
            past = weights[:-1] @ np.diff(u[:k], axis=0) - weights[-1] * u[k - 1]
            matrix = second + (weights[-1] + 1) * np.eye(n - 1)
            u[k, 1:-1] = np.linalg.solve(matrix, (load.load(x, t[k]) - past)[1:-1])
        return _written(x, t, u * factor(fault, "field"), every_level=every_level)

    name = f"{scheme}, order {a}, {start}, {'every level' if every_level else 'the last level'}"
    faults = ["order", "diffusion", "start", "memory"]
    return Study(name, case, line_meshes(chance), solve, faults, 1, "field")


def oscillator(chance: Listed) -> Study:
    """A nonlinear fractional ODE of an order below or above 1, by the Adams predictor and corrector."""
    a = chance.number([0.5, 0.75, 1.3, 1.7])
    field = chance.field(["cos(3 t)", f"1 - t^{a} + t^3", "exp(-t) + t^2.5"], "t")
    case = equation_case(f"caputo(u, t, {a}) + u + u^3 / 5", {"t": [0, 1]}, field)
    load = fverify.exact_load(case)

    def solve(count: int, fault: Fault) -> Columns:
        n, order = 4 * count, a * factor(fault, "order")
        t = np.linspace(0, 1, n + 1)
        source = load.load(t)
        start = load.field(0) * factor(fault, "start") + (load.slope(0) if a > 1 else 0) * t

        def rate(k: int, value: float) -> float:
            return (
                source[k] - factor(fault, "spring") * value - factor(fault, "cubic") * value**3 / 5
            )

        j = np.arange(n + 2.0)
        predicting = np.diff(j**order) / gamma(order + 1) / n**order
        scale = 1 / gamma(order + 2) / n**order
        correcting = np.diff(j ** (order + 1), 2) * scale
        u, rates = start.copy(), np.zeros(n + 1)
        rates[0] = rate(0, u[0])
        for k in range(1, n + 1):
            guess = start[k] + predicting[:k][::-1] @ rates[:k]
            first = ((k - 1) ** (order + 1) - (k - 1 - order) * k**order) * scale
            past = first * rates[0] + correcting[: k - 1][::-1] @ rates[1:k]
            u[k] = start[k] + past + scale * rate(k, guess)
            rates[k] = rate(k, u[k])
        return {"t": t, "u": u * factor(fault, "field")}

    faults = ["order", "start", "spring", "cubic"]
    return Study(f"order {a}, {field}", case, line_meshes(chance), solve, faults, 1, "field")


def two_sided(chance: Listed) -> Study:
    """Shifted Grünwald differences of the first or second order, with Euler's or the trapezoid rule."""
    a, is_weighted = chance.number([1.3, 1.6, 1.9]), chance.random() < 0.5
    every_level = chance.random() < 0.5
    case = equation_case(
        f"u_t - (1 + x) riemann_liouville(u, x, {a}) - right_riemann_liouville(u, x, {a}) / 2",
        _SPACE_AND_TIME,
        chance.field(["exp(x - t) x^3 (1 - x)^3", "cos(2 t) x^2 (1 - x)^2"]),
    )
    load = fverify.exact_load(case)

    def solve(n: int, fault: Fault) -> Columns:
        order = a * (1 + fault.get("order", 0) / 4)
        x = t = np.linspace(0, 1, n + 1)
        g = grunwald(order, n + 1)
        if is_weighted:
            g = order / 2 * g + (1 - order / 2) * np.append(0, g[:-1])
        left = toeplitz(g[1:n], [g[1], g[0], *[0] * (n - 3)]) * n**order
        matrix = (1 + factor(fault, "taper") * x[1:-1, None]) * left
        matrix += factor(fault, "right") * left.T / 2
        share = 0.5 if is_weighted else 1.0
        factors = lu_factor(n * np.eye(n - 1) - share * matrix)
        u = np.zeros((n + 1, n + 1))
        u[0] = load.field(x, 0)
        for k in range(n):
            source = load.load(x[1:-1], t[k] + share / n) * factor(fault, "load")
            u[k + 1, 1:-1] = u[k, 1:-1] + lu_solve(factors, source + matrix @ u[k, 1:-1])
        return _written(x, t, u * factor(fault, "field"), every_level=every_level)

    name = f"order {a}, {'weighted' if is_weighted else 'plain'}"
    faults = ["order", "taper", "right", "load"]
    return Study(name, case, line_meshes(chance), solve, faults, 1, "field")


def heat_case(order: float, conductivity: float, field: str) -> fverify.Case:
    rate = "u_t" if order == 1 else f"caputo(u, t, {order})"
    return equation_case(f"{rate} - {conductivity} u_xx", _SPACE_AND_TIME, field)


def implicit_steps(
    load: Any, order: float, conductivity: float, x: np.ndarray, t: np.ndarray
) -> np.ndarray:
    """The L1 scheme, which at order 1 is backward Euler, with central differences. One row is a level."""
    weights = np.eye(1, len(t) - 1)[0] / t[1] if order == 1 else _l1(order, t)[::-1]
    matrix = toeplitz([2, -1, *[0] * (len(x) - 2)]) * conductivity / x[1] ** 2
    matrix += weights[0] * np.eye(len(x))
    matrix[[0, -1]] = np.eye(len(x))[[0, -1]]
    factors = lu_factor(matrix)
    source = load.load(x, t[:, None])
    u = load.field(x, t[:, None]).copy()
    for k in range(1, len(t)):
        right = source[k] - weights[k - 1 : 0 : -1] @ np.diff(u[:k], axis=0) + weights[0] * u[k - 1]
        right[[0, -1]] = u[k, [0, -1]]
        u[k] = lu_solve(factors, right)
    return u


def heat(chance: Listed) -> Study:
    """Fields whose errors of space and of time often have opposite signs, and faults at a few points."""
    a = chance.choice([1, chance.number([0.3, 0.8])])
    conductivity, every_level = chance.number([0.1, 1]), chance.random() < 0.5
    in_time = chance.choice(["(1 - t^2 / 2)", "sin(t + 1)", "cos(2 t)", "exp(-t)"])
    field = f"{in_time} {chance.field(['sin(pi x)', 'sin(3 x + 1)', 'cos(2 x)'])}"
    case = heat_case(a, conductivity, field)
    load = fverify.exact_load(case)
    steps = chance.choice([1, 2, 4])

    def solve(n: int, fault: Fault) -> Columns:
        x, t = np.linspace(0, 1, n + 1), np.linspace(0, 1, steps * n + 1)
        u = implicit_steps(load, a, conductivity * factor(fault, "diffusion"), x, t)
        u[-1] *= factor(fault, "last level")
        u[:, n // 3] *= factor(fault, "node")
        return _written(x, t, u * factor(fault, "field"), every_level=every_level)

    meshes = chance.meshes([[8, 16, 32, 64], [10, 20, 40], [12, 18, 27, 40]])
    name = f"order {a}, {field}, {steps} steps an element"
    return Study(name, case, meshes, solve, ["diffusion", "last level", "node"], 1, "field")


def operator(chance: Listed) -> Study:
    """A library's derivative of the field, by the Grünwald or the L1 formula."""
    a, is_grunwald = chance.number([0.2, 0.5, 0.9]), chance.random() < 0.5
    field = chance.field(["x^2 exp(x)", "sin(3 x)", "1 + x^2", "x^1.5"])
    name = "riemann_liouville" if is_grunwald else "caputo"
    case = equation_case(f"{name}(u, x, {a})", {"x": [0, 1]}, field)
    load = fverify.exact_load(case)

    def solve(count: int, fault: Fault) -> Columns:
        n, order = 4 * count, min(a * factor(fault, "order"), 0.99)
        x = np.linspace(0, 1, n + 1)
        if is_grunwald:
            found = np.convolve(grunwald(order, n + 1), load.field(x))[1 : n + 1] * n**order
        else:
            found = np.convolve(_l1(order, x)[::-1], np.diff(load.field(x)))[:n]
        return {"x": x[1:], "load_u": found * factor(fault, "gamma") * factor(fault, "field")}

    return Study(f"{name} {a}", case, line_meshes(chance), solve, ["order", "gamma"], 1, "field")
