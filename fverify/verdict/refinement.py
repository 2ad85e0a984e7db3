"""What the runs of a study refine: the mesh, the steps, or both."""

from dataclasses import dataclass

import numpy as np

from fverify.domain.base import Domain
from fverify.expression.doubles import Array

_ALIKE = 1.02
"""Counts within this ratio are the same. So are two rates of refinement."""


@dataclass(frozen=True)
class Refinement:
    """The resolution of the runs' `meshes` from the coarsest to the finest, and their `steps` if those are known.

    If all are written on one grid, their meshes are the counts that they came with.
    """

    domain: Domain
    meshes: Array
    steps: Array | None
    is_on_one_grid: bool = False

    @property
    def has_space(self) -> bool:
        return bool(self.domain.space)

    @property
    def has_time(self) -> bool:
        return self.domain.time is not None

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
    def unit(self) -> str:
        """What that counts."""
        if self.is_on_one_grid:
            return "terms or elements"
        return "steps" if self.refines_time else "elements"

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
