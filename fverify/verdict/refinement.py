"""What the runs of an equation's solver refine: the mesh, the steps, or both."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fverify.errors import InputError
from fverify.expression.doubles import Array
from fverify.norms.cloud import Sample

_ALIKE = 1.02
"""Counts within this ratio are the same. So are two rates of refinement."""


@dataclass(frozen=True)
class Refinement:
    """The `samples` from the coarsest to the finest, with the count of `steps` of each if that is known."""

    samples: Sequence[Sample]
    steps: Array | None

    @property
    def meshes(self) -> Array:
        return np.array([sample.resolution for sample in self.samples])

    @property
    def has_space(self) -> bool:
        return bool(self.samples[0].domain.space)

    @property
    def has_time(self) -> bool:
        return self.samples[0].domain.time is not None

    @property
    def refines_space(self) -> bool:
        return _rises(self.meshes)

    @property
    def refines_time(self) -> bool:
        return self.steps is not None and _rises(self.steps)

    @property
    def refined(self) -> tuple[str, ...]:
        seen = {"space": self.refines_space, "time": self.refines_time}
        return tuple(name for name, is_seen in seen.items() if is_seen)

    @property
    def resolution(self) -> Array:
        """What orders are measured against: the steps if they are seen to be refined, and else the mesh."""
        return self.steps if self.steps is not None and self.refines_time else self.meshes

    @property
    def fixed(self) -> str:
        """The part that is known not to be refined, whose own error is then a floor."""
        if self.has_space and self.has_time and not self.refines_space:
            return "mesh"
        if self.has_space and self.steps is not None and not self.refines_time:
            return "steps"
        return ""

    @property
    def mesh_pace(self) -> float:
        """The mesh is refined as this power of the steps. It is 1 unless both are seen."""
        if self.steps is None or len(self.refined) < 2:
            return 1.0
        pace = np.log(self.meshes[-1] / self.meshes[0]) / np.log(self.steps[-1] / self.steps[0])
        return 1.0 if 1 / _ALIKE**4 < pace < _ALIKE**4 else float(pace)


def _rises(counts: Array) -> bool:
    """Over each of the last runs, on which the verdict rests."""
    last = counts[-3:]
    return len(last) > 1 and bool((last[1:] > _ALIKE * last[:-1]).all())


def read_steps(steps: Sequence[int] | str | None, count: int) -> list[int] | None:
    if steps is None:
        return None
    words = steps.split(",") if isinstance(steps, str) else [str(own) for own in np.ravel(steps)]
    words = [word.strip() for word in words]
    if len(words) != count or not all(w.isdecimal() and len(w) < 12 and int(w) for w in words):
        raise InputError(
            f"steps: give {count} whole numbers, one for each file and in the files' order, as in "
            "--steps 8,16,32"
        )
    return [int(word) for word in words]


def refinement_of(
    samples: Sequence[Sample], steps: Sequence[int] | None, asked: Sequence[int] | None = None
) -> Refinement:
    """If any run holds only one time, all are judged at their last.

    A solver whose runs look alike, whatever counts it was `asked` for, has taken those for its steps.
    """
    if steps is not None and samples[0].domain.time is None:
        raise InputError("steps: the domain has no t: leave it out")
    levels = [len(sample.times) for sample in samples]
    if steps is None and min(levels) > 1:
        starts = [s.times[0] > s.domain.spans[-1].ends[0] for s in samples]
        steps = [count - 1 + int(late) for count, late in zip(levels, starts, strict=True)]
    if min(levels) == 1 < max(levels):
        samples = [sample.at_last_time() for sample in samples]

    counts = steps or [1] * len(samples)
    order = sorted(range(len(samples)), key=lambda k: samples[k].resolution * counts[k])
    for i, j in pairwise(order):
        if counts[i] == counts[j] and samples[j].resolution < samples[i].resolution * (1 + 1e-9):
            if asked and samples[i].domain.time:
                return refinement_of(samples, asked)
            advice = "give one file for each mesh"
            if samples[i].domain.time:
                advice += ", or each file's count of time steps with --steps"
            raise InputError(
                f"{samples[i].cloud.source} and {samples[j].cloud.source} are equally fine: {advice}"
            )
    known = None if steps is None else np.array([counts[k] for k in order], dtype=float)
    return Refinement([samples[k] for k in order], known)
