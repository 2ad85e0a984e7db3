"""Splines on a line, and finite volumes on a plate."""

import numpy as np
import scipy.sparse
from scipy.interpolate import BSpline

import fverify
from benchmarks.trust import lines, plates
from benchmarks.trust.draws import Listed
from benchmarks.trust.runs import (
    Columns,
    Fault,
    Study,
    factor,
    jittered,
    line_meshes,
    plate_meshes,
    supported,
)


def splines(chance: Listed) -> Study:
    """A tapered beam on a foundation, by smooth B-splines. Deflections at the knots are written."""
    degree, jitter = chance.choice([2, 3, 4]), chance.choice([0, 0.25])
    model = {
        "structure": "custom",
        "fields": ["w"],
        "energy": "(1 + x) w''^2/2 + 100 w^2",
        "supports": ["pinned", "pinned"],
    }
    case = fverify.read_case(
        {
            "model": model,
            "kernel": {"alpha": 1, "horizon": 0.1},
            "manufactured": {"field": chance.field(lines.FIELDS)},
        }
    )
    load = fverify.exact_load(case)

    def solve(elements: int, fault: Fault) -> Columns:
        nodes = jittered(elements, jitter)
        basis = BSpline(np.pad(nodes, degree, "edge"), np.eye(elements + degree), degree)
        _, x, w = lines.places(nodes, degree + 1)
        values, bends = basis(x), basis(x, 2)
        matrix = (bends.T * w * (1 + factor(fault, "taper") * x)) @ bends + 200 * factor(
            fault, "foundation"
        ) * (values.T * w) @ values
        forces = bends.T @ (w * load.flux(x, on="w''")) + values.T @ (w * load.flux(x, on="w"))
        found = supported(matrix, forces, [0, len(forces) - 1], load.displacement([0, 1]), fault)
        return {"x": nodes, "w": basis(nodes) @ found}

    return Study(
        f"degree {degree}, jitter {jitter}",
        case,
        line_meshes(chance),
        solve,
        ["stiffness", "taper", "foundation", "load", "support"],
        2,
    )


def volumes(chance: Listed) -> Study:
    """An anisotropic membrane by finite volumes about the nodes of a stretched or distorted grid."""
    stretch, jitter = chance.choice([0, 0.1]), chance.choice([0, 0.2])
    model = {
        "structure": "custom",
        "fields": ["u"],
        "length": [1, 1],
        "energy": "(u_x^2 + 4 u_y^2 + 20 u^2)/2",
    }
    case = fverify.read_case(
        {
            "model": model,
            "kernel": {"alpha": 1, "horizon": 0.1},
            "manufactured": {"field": chance.field(plates.FIELDS, "xy")},
            "discretisation": {"degree": 1},
        }
    )
    load = fverify.exact_load(case)

    def solve(elements: int, fault: Fault) -> Columns:
        nodes = jittered(elements, jitter)
        nodes[1:-1] += stretch * np.sin(2 * np.pi * nodes[1:-1])
        steps = np.diff(np.eye(elements + 1), axis=0)
        flow = scipy.sparse.csr_array(steps.T / np.diff(nodes) @ steps)
        cells = scipy.sparse.diags_array(np.abs(steps.T) @ np.diff(nodes) / 2)
        areas = scipy.sparse.kron(cells, cells)
        matrix = (
            scipy.sparse.kron(flow, cells)
            + 4 * factor(fault, "anisotropy") * scipy.sparse.kron(cells, flow)
            + 20 * factor(fault, "foundation") * areas
        )
        at = np.reshape(np.meshgrid(nodes, nodes, indexing="ij"), (2, -1))
        return plates.clamped(matrix, areas @ load.load(*at), at, load, ["clamped"] * 4, fault)

    return Study(
        f"stretch {stretch}, jitter {jitter}",
        case,
        plate_meshes(chance),
        solve,
        ["stiffness", "anisotropy", "foundation", "load", "edge"],
        1,
    )
