"""Solvers of natural frequencies."""

import numpy as np
import scipy.linalg

import fverify
from benchmarks.trust.draws import Listed
from benchmarks.trust.lines import eringen_matrix, lagrange, places, timoshenko_matrix
from benchmarks.trust.runs import Columns, Fault, Study, factor, jittered, line_meshes


def _lowest(stiffness: np.ndarray, mass: np.ndarray, held: list[int], fault: Fault) -> Columns:
    free = np.setdiff1d(np.arange(len(mass)), held)
    block = np.ix_(free, free)
    inverse = scipy.linalg.eigh(
        mass[block], stiffness[block] * factor(fault, "stiffness"), eigvals_only=True
    )
    return {"modes": inverse[:-4:-1] ** -0.5}


def _mass(nodes: np.ndarray, degree: int, *, lumped: bool) -> np.ndarray:
    t, _, w = places(nodes, degree + 1)
    values = lagrange(nodes, degree, t)[0]
    mass = (values.T * w) @ values
    return np.diag(mass.sum(axis=1)) if lumped else mass


def beam_modes(chance: Listed) -> Study:
    """A Timoshenko beam with reduced integration, and a consistent or lumped mass."""
    degree, lumped, jitter = chance.choice([1, 2]), chance.random() < 0.5, chance.choice([0, 0.2])
    shear, is_free = chance.number([100, 3500]), chance.random() < 0.5
    settings = {
        "kernel.alpha": 1,
        "model.constants.kGA": shear,
        "model.supports": ["clamped", "free" if is_free else "pinned"],
        "model.constants.rhoI": 0,
    }
    case = fverify.read_case("timoshenko", settings)

    def solve(elements: int, fault: Fault) -> Columns:
        nodes = jittered(elements, jitter)
        size = degree * elements + 1
        mass = np.pad(_mass(nodes, degree, lumped=lumped), (0, size))
        return _lowest(
            timoshenko_matrix(nodes, degree, degree, shear, fault),
            mass,
            [0, size] + [size - 1] * (not is_free),
            fault,
        )

    return Study(
        f"degree {degree}, lumped {lumped}, jitter {jitter}",
        case,
        line_meshes(chance),
        solve,
        ["stiffness", "shear", "bending"],
        1,
    )


def eringen_modes(chance: Listed) -> Study:
    """Two-phase bars and beams with lumped masses. Their modes have end layers."""
    order, points = chance.choice([1, 2]), chance.choice([2, 4])
    scale, share = chance.number([0.05, 0.15]), chance.number([0.3, 0.7])
    model = {
        "structure": ("bar", "beam")[order - 1],
        "formulation": "eringen",
        "supports": ["clamped", "free"],
    }
    case = fverify.read_case(
        {"model": model, "kernel": {"type": "exponential", "scale": scale, "local_fraction": share}}
    )

    def solve(elements: int, fault: Fault) -> Columns:
        nodes = np.linspace(0, 1, elements + 1)
        mass = np.kron(_mass(nodes, 1, lumped=True), np.diag([1, 0][:order]))
        return _lowest(
            eringen_matrix(nodes, order, points, scale, share, fault)[0],
            mass,
            list(range(order)),
            fault,
        )

    return Study(
        f"order {order}, {points} points",
        case,
        line_meshes(chance),
        solve,
        ["stiffness", "scale", "share"],
        1,
    )
