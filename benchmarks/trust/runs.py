"""What a family of solvers gives the benchmark, and what all families share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import spsolve

from benchmarks.trust.draws import Listed

Columns = dict[str, np.ndarray]
Fault = Mapping[str, float]
"""The relative size of each fault that is put in. A right solver has none."""


class Study(NamedTuple):
    """A right solver, its meshes, and the faults that it can be given.

    `solve` takes a count of elements and a fault. `order` is that of its energy error, which a fault
    must not cost. A study of eigenvalues gives the one column ``modes``. `measure` is the fault in
    which the sensitivity is stated, unless that is a lattice's constant. Its files have one of the `digits`.
    """

    name: str
    case: Any
    meshes: Sequence[int]
    solve: Callable[[int, Fault], Columns]
    faults: Sequence[str]
    order: float
    measure: str = "stiffness"
    is_uneven: bool = False
    digits: Sequence[int] = (17, 17, 13, 11)


def factor(fault: Fault, name: str) -> float:
    return 1 + fault.get(name, 0.0)


def line_meshes(chance: Listed) -> Sequence[int]:
    return chance.meshes(
        [
            [10, 20, 40, 80, 160],
            [8, 16, 32, 64],
            [7, 13, 29, 53],
            [12, 18, 27, 40, 60],
            [16, 32, 64],
        ]
    )


def plate_meshes(chance: Listed) -> Sequence[int]:
    return chance.meshes([[4, 8, 16, 32], [5, 9, 14, 23], [6, 12, 24], [4, 6, 9, 14, 21]])


def jittered(elements: int, share: float, length: float = 1.0) -> np.ndarray:
    """Nodes that are each moved by up to a share of an element."""
    moves = np.random.default_rng(elements).uniform(-share, share, elements - 1)
    return (np.arange(elements + 1) + np.pad(moves, 1)) * length / elements


def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """On the unit interval."""
    t, w = np.polynomial.legendre.leggauss(count)
    return (t + 1) / 2, w / 2


def supported(
    matrix: Any, forces: np.ndarray, held: Sequence[int], values: Any, fault: Fault
) -> np.ndarray:
    """Solve with the faults that any code can have: a wrong factor, a wrong load, a forgotten support."""
    matrix = scipy.sparse.csr_array(matrix) * factor(fault, "stiffness")
    forces = forces.copy()
    unknowns = np.zeros(len(forces))
    unknowns[held] = values
    free = np.setdiff1d(np.arange(len(forces)), held[:-1] if "support" in fault else held)
    unknowns[free] = 0
    forces[free[: len(free) // 3]] *= factor(fault, "load")
    unknowns[free] = spsolve(matrix[free][:, free].tocsc(), (forces - matrix @ unknowns)[free])
    return unknowns
