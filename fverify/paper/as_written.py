"""The horizon rule exactly as the paper's text states it, for the two-noded clamped beam.

The text takes ceil(l_A/h) whole elements on the left, and on the right runs to the node that is
floor(l_B/h) past the start of the point's own element. That is not the scheme behind Table 2.
"""

import numpy as np

from fverify.exact.fast.rules import gauss_rule


def deflection(alpha: float, horizon: float, per_horizon: int, floor_at_end: bool) -> float:
    """The mid-span deflection under a uniform load, over the classical one.

    Near the right end the text can be read in two ways: the count is cut off at the end, or, with
    `floor_at_end`, it is the floor of the shortened l_B, which drops one more element.
    """
    count = round(per_horizon / horizon)
    size = 1 / count
    t, w = gauss_rule(3)
    basis = np.column_stack([np.ones(3), 2 * t - 1])
    inner = (np.arange(count)[:, None] + t) * size
    gram = np.zeros((2 * count,) * 2)
    for own in range(count):
        for place, weight in zip(t, w, strict=True):
            x = (own + place) * size
            row = np.zeros((count, 2))
            left = min(x, horizon)
            right = min(1 - x, horizon)
            stop = own + int(right / size + 1e-9) if floor_at_end else min(own + per_horizon, count)
            whole = np.arange(max(own - per_horizon, 0), own), np.arange(own + 1, stop)
            for sign, reach, part, others in zip(
                (-1, 1), (left, right), (place, 1 - place), whole, strict=True
            ):
                factor = reach ** (alpha - 1) / 2
                row[others] = (
                    factor * (1 - alpha) * size * (np.abs(inner[others] - x) ** -alpha * w) @ basis
                )
                tilt = 2 * place - 1 + sign * 2 * part * (1 - alpha) / (2 - alpha)
                row[own] += factor * (part * size) ** (1 - alpha) * np.array([1, tilt])
            gram += weight * size * np.outer(row, row)

    def work(resultant: np.ndarray) -> np.ndarray:
        return ((resultant * w * size) @ basis).ravel()

    # The strain must have no mean and no first moment, for both ends to be clamped.
    held = np.array([work(np.ones_like(inner)), work(inner)])
    system = np.block([[gram, held.T], [held, np.zeros((2, 2))]])
    strain = np.linalg.solve(system, np.append(work(192 * inner**2), [0, 0]))[:-2]
    return float(work(np.maximum(0.5 - inner, 0)) @ strain)
