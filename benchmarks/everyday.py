"""Everyday commands that could keep a user waiting, over `verify clamped` in the same run."""

import json
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np
from scipy.spatial import Delaunay

import fverify
from benchmarks.loads import nested_flux
from benchmarks.measure import Row, command, output_of, require

_PEER_ELEMENTS = 64
_PEER_ERROR = 1e-6
"""scikit-fem's bicubic plate needs so many elements for this error, which is more than ours."""


@cache
def unit() -> float:
    return command("verify clamped")[0]


def against_unit(work: str, seconds: float, target: float, check: str) -> Row:
    return Row(work, "`verify clamped`", seconds / unit(), target, f"{seconds:.2g} s, {check}")


def plate_modes() -> Iterator[Row]:
    supports = {
        "": "",
        ", three edges free": ' --set model.supports=["clamped","free","free","free"]',
    }
    for words, setting in supports.items():
        seconds, found = command(
            f"modes mindlin --count 6 --set model.constants.kGh=35000{setting}", 1
        )
        error = require(max(np.divide(found["errors"], found["values"])), 5e-7, "estimated error")
        yield against_unit(f"`modes mindlin --count 6`, thin{words}", seconds, 8, error)

    seconds, found = command("modes kirchhoff --count 6")
    error = require(
        max(np.divide(found["errors"], found["values"])), _PEER_ERROR, "estimated error"
    )
    yield against_unit("`modes kirchhoff --count 6`", seconds, 2.5, error)
    peer, text = output_of("-m", "benchmarks.classical", "modes", str(_PEER_ELEMENTS), repeats=1)
    gap = np.abs(np.divide(json.loads(text), found["classical"]) - 1).max()
    detail = f"{seconds:.2g} s against {peer:.2g} s, {require(gap, _PEER_ERROR, 'difference')}"
    work = "six modes of a nonlocal plate and of its classical twin"
    yield Row(work, "scikit-fem and SciPy, the classical one", seconds / peer, 1, detail)


def _write_triangles(path: Path, side: int) -> np.ndarray:
    line = np.linspace(0, 1, side + 1)
    points = np.reshape(np.meshgrid(line, line), (2, -1)).T
    points += np.random.default_rng(0).uniform(-0.3, 0.3, points.shape) / side * (points % 1 > 0)
    cells = Delaunay(points).simplices + 1
    with path.open("w") as file:
        file.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}\n")
        np.savetxt(file, np.c_[1 : len(points) + 1, points], "%d %.17g %.17g 0")
        file.write(f"$EndNodes\n$Elements\n{len(cells)}\n")
        np.savetxt(file, np.c_[1 : len(cells) + 1, cells], "%d 2 2 1 1 %d %d %d")
        file.write("$EndElements\n")
    return points


def triangles() -> Iterator[Row]:
    """The loads' work on u = x is the same on every mesh, and a product mesh gives it another way."""
    coarse = fverify.load("plane-stress", nodal=2)
    work = coarse.loads["u"] @ coarse.x
    for side, target in ((100, 2), (316, 8)):
        with tempfile.TemporaryDirectory() as folder:
            points = _write_triangles(Path(folder, "plate.msh"), side)
            seconds, found = command(f"load plane-stress --nodal {folder}/plate.msh")
        error = require(abs(found["loads"]["u"] @ points[:, 0] / work - 1), 1e-9, "error")
        count = round(2 * side**2, -3)
        yield against_unit(
            f"`load plane-stress --nodal`, {count:,} triangles", seconds, target, error
        )


def singular_ends() -> Iterator[Row]:
    strains = {
        "x^2.5": lambda x: 3.75 * mp.sqrt(x),
        "x^2.5*exp(x)": lambda x: (3.75 + 5 * x + x**2) * mp.sqrt(x) * mp.exp(x),
    }
    for field, strain in strains.items():
        line = f"load clamped --set manufactured.field={field} --at 0.05,0.25,0.5 --digits 30"
        seconds, found = command(line)
        with mp.workdps(32):
            gap = abs(mp.mpf(found["flux"][1]) / nested_flux(strain, mp.mpf("0.25")) - 1)
        error = require(float(gap), 1e-28, "difference")
        yield against_unit(f"`load` at three points to 30 digits, `{field}`", seconds, 4, error)


def long_products() -> Iterator[Row]:
    """Each run must pass."""
    times = []
    for count in (8, 20):
        factors = "*".join(f"(1+(D(u)+u/{k + 2})^2/{k + 100})" for k in range(count))
        model = f'model={{structure="custom",fields=["u"],energy="D(u)^2/2*{factors}"}}'
        times.append(command(f"verify bar --set {model}")[0])
    yield Row(
        "`verify`, a product of 20 factors", "our 8", times[1] / times[0], 2.5, f"{times[1]:.2g} s"
    )
