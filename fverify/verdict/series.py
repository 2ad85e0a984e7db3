"""One measure of error over the runs of a study."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fverify.expression.doubles import Array
from fverify.verdict import thresholds


class ExpectedOrder(NamedTuple):
    """An order holds if it reaches `order`, and is broken if it stays below `least`.

    `source` is the word for it in a finding. It `may_be_claimed` if ``--order`` would replace it.
    """

    order: float
    least: float
    source: str
    may_be_claimed: bool = False


class Caveat(NamedTuple):
    """The `text` says why some runs can prove no fault, and what to run instead.

    That may be a finer mesh, if it `wants_finer`. If it `is_bounded`, it explains no error that grows.
    """

    text: str
    wants_finer: bool = True
    is_bounded: bool = False


@dataclass(frozen=True, eq=False)
class Series:
    """Relative errors, one for each run, from the coarsest to the finest.

    Attributes
    ----------
    name, subject
        What findings are listed under, and what sentences call the error.
    resolution
        A number in proportion to the steps along an axis.
    noise
        What the data's digits and our own round-off may add to each error.
    deviation
        One row a run: the error with its signs, at places that all runs share. Its root mean
        square is a size of the error.
    target
        The order that is expected, if any is.
    round_off
        The most that the solver's own round-off could add. It counts only where an error wanders.
    allowance
        An error at which a right solver may stall on these meshes.
    far_off
        An error that no right solver has on the finest mesh or, if it is uneven, keeps on the last three.
    limit_caveat, order_caveat
        Why a wrong limit, or a low order, would prove no fault on these runs.
    digits
        The significant digits of the data.
    is_uneven
        Whether a right solver's error may pause and jump, so that one step proves little.
    spread
        A limit that a right solver may seem to have. It counts against a fail, and not towards a pass.
    is_of_a_field
        Whether the errors are shares of a field, so that a pass needs a small uncertainty.
    unit
        What the resolution counts.
    """

    name: str
    subject: str
    resolution: Array
    errors: Array
    noise: Array
    deviation: Array
    target: ExpectedOrder | None = None
    round_off: Array | float = 0.0
    allowance: float = 0.0
    far_off: float = math.inf
    limit_caveat: Caveat | None = None
    order_caveat: Caveat | None = None
    digits: int = 16
    is_uneven: bool = False
    spread: float = 0.0
    is_of_a_field: bool = True
    unit: str = "elements"

    def shifted(self, shift: Array) -> "Series":
        """The series of a solver whose every result is off by a further `shift`."""
        deviation = self.deviation + shift
        unshifted = np.maximum(self.errors**2 - size(self.deviation) ** 2, 0)
        errors = np.sqrt(unshifted + size(deviation) ** 2)
        return replace(self, errors=errors, deviation=deviation)


def size(deviation: Array) -> Array:
    """The root mean square along the last axis."""
    return np.sqrt(np.einsum("...i,...i", deviation, deviation) / deviation.shape[-1])


def orders_between(resolution: Array, errors: Array) -> Array:
    """The observed order between each run and the next; NaN where there is none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        orders = -np.diff(np.log(errors)) / np.diff(np.log(resolution))
    return np.where(np.isfinite(orders), orders, np.nan)


def spaced(resolution: Array, runs: Array) -> list[int]:
    """The finest four of the runs that are not nearly alike, coarsest first."""
    kept: list[int] = []
    for run in runs[::-1]:
        if not kept or resolution[kept[0]] >= thresholds.LEAST_REFINEMENT * resolution[run]:
            kept.insert(0, int(run))
    return kept[-thresholds.FEWEST_MESHES - 1 :]


def finest_runs(series: Series) -> list[int]:
    return spaced(series.resolution, np.arange(len(series.errors)))


def cosine(one: Array, two: Array) -> float:
    return float(one @ two / (np.linalg.norm(one) * np.linalg.norm(two) or 1.0))
