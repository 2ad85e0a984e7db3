"""The Fourier symbol of the average, which says what each strain wave costs far from the ends."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from fverify.exact.fast.rules import gauss_rule, on_panels
from fverify.exact.fast.weight import Weight
from fverify.exact.tanh_sinh import tanh_sinh_rule
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.theory.kernel import Kernel
from fverify.theory.problem import Problem


@cache
def critical_order() -> tuple[float, float]:
    """The order below which the power law's symbol has a zero, and k·l_f there.

    The symbol is a positive multiple of ``∫₀^(k l_f) t^−α cos t dt``, which is least at 3π/2. See
    derivations/critical_order.py.
    """
    n = np.arange(30)
    top = 1.5 * np.pi
    terms = np.cumprod(np.append(1.0, -(top**2) / (2 * n[1:] * (2 * n[1:] - 1))))
    low = 0.0
    high = 1.0
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (middle, high) if (terms / (2 * n + 1 - middle)).sum() < 0 else (low, middle)
    return high, top


def symbol(weight: Weight, k: Array, at: float) -> Array:
    """A exp(ikx) / exp(ikx) where no horizon is cut, with the weight frozen at a point."""
    total = np.full(len(k), weight.share, complex)
    x = np.array([at])
    for d in weight.kernel.directions:
        shells = weight.shells(d)
        edges = np.union1d(shells, np.linspace(0, shells[-1], int(k.max() * shells[-1] / 6) + 2))
        edges = np.union1d(edges, edges[1] * 2.0 ** np.arange(int(np.log2(edges[-1] / edges[1]))))
        near = on_panels(edges[:2], tanh_sinh_rule(1 / 16, 1e-17))
        far = on_panels(edges[1:], gauss_rule(16))
        r, w = (np.append(a, b) for a, b in zip(near, far, strict=True))
        change = np.expm1(1j * d * np.outer(k, r)) @ (w * weight.density(r, x))
        total += weight.factor(d, shells[-1:], x) * (weight.mass(shells[-1:], x) + change)
    return total


@dataclass(frozen=True)
class Stability:
    """`least` is the smallest symbol found, over its value for long waves. `trouble` may be empty."""

    least: float
    trouble: str


def has_interior(kernel: Kernel) -> bool:
    """Whether some point has both its horizons whole, or the weight dies out within the length."""
    if to_float(kernel.horizon(-1) + kernel.horizon(1) - kernel.length) < 0:
        return True
    weight = Weight(kernel)
    half = to_float(kernel.length) * np.array([0.5])
    return (
        bool(kernel.shells)
        and abs(
            1 - weight.mass(half, half)[0] / weight.mass(half * 0 + to_float(kernel.reach), half)[0]
        )
        < 1e-3
    )


def _is_stiff_anyway(problem: Problem) -> bool:
    """Whether the highest derivative of each field has a term with no average."""
    plain = {(q.field, max(q.derivative)) for p, q in problem.internal.tangent if p == q == q.plain}
    return set(problem.orders.items()) <= plain


def ill_posedness(problem: Problem) -> str:
    """Why the model has no stable solution, if its kernel is bounded; otherwise nothing."""
    kernel = problem.kernel
    if kernel.share != 0 or kernel.singularity > 1e-9 or _is_stiff_anyway(problem):
        return ""
    return (
        "The model is ill-posed: the kernel is bounded and has no local fraction, so short strain "
        "waves cost almost no energy and refinement may not converge. Set kernel.local_fraction "
        "above 0."
    )


@lru_cache(maxsize=16)
def stability(problem: Problem) -> Stability | None:
    """The least symbol, or `None` where there is no interior for it to describe."""
    kernel = problem.kernel
    if not kernel.directions or _is_stiff_anyway(problem):
        return Stability(1.0, "")
    if not has_interior(kernel):
        return None
    weight = Weight(kernel)
    reach = to_float(kernel.reach)
    x = np.linspace(0, weight.length, 201)
    at = float(x[np.argmin(kernel.order.doubles(x))]) if kernel.order else 0.0
    critical, wave = critical_order()
    k = np.union1d(np.linspace(0, 12 * np.pi, 241), np.geomspace(38, 600, 120)) / reach
    values = symbol(weight, k, at)
    values /= values[0] or 1.0
    # A symmetric average has a real symbol. Otherwise only its size matters, but for Eringen's form.
    even = kernel.horizon(-1) == kernel.horizon(1)
    costs = values.real if even or not problem.averages_twice else np.abs(values)
    if costs.min() > -1e-12:
        return Stability(float(costs.min()), "")
    first = int(np.argmax(costs < -1e-12))
    zero = np.interp(0, costs[[first, first - 1]], k[[first, first - 1]])
    cause = ""
    fix = "Add a local fraction, or choose a kernel that falls off more steeply."
    if kernel.alpha is not None and kernel.local_fraction == 0:
        cause = (
            f" alpha = {kernel.singularity:.4g} is below the critical order {critical:.6f}, at "
            f"which the wavelength {2 * np.pi / wave * reach:.4g} is the first to lose its "
            "stiffness."
        )
        fix = "Raise alpha, or add a local fraction."
    return Stability(
        float(costs.min()),
        f"The model is unstable: strain waves of length {2 * np.pi / zero:.4g} cost almost no "
        f"energy.{cause} {fix}",
    )


def model_warnings(problem: Problem) -> list[str]:
    """Reasons why even a correct solver may not converge on this model."""
    if problem.is_strong or not problem.kernels:
        return []
    kernel = problem.kernel
    if kernel.alpha is not None and kernel.singularity > critical_order()[0]:
        return []
    trouble = ill_posedness(problem) or getattr(stability(problem), "trouble", "")
    return [trouble] * bool(trouble)


def is_symmetric(problem: Problem) -> bool:
    """Whether the bilinear form is symmetric, by its structure."""
    kernel = problem.kernel
    plain = not kernel.normalised and not kernel.order and kernel.horizon(-1) == kernel.horizon(1)
    even = not any(c.free_symbols for c in problem.internal.tangent.values())
    has_energy = problem.internal.energy is not None or problem.internal.is_symmetric
    return has_energy and (problem.averages_twice or not kernel.directions or (plain and even))
