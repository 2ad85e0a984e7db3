"""Loads with special functions, delays, distributed orders, the other Laplacians and free faces."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import fverify
from benchmarks.everyday import against_unit
from benchmarks.measure import Row, command, in_new_process, require

_POINTS = 10**5
_LATTICE = 22
"""Points along each side, which gives about 10⁴."""


def _case(equation: str, axes: str, field: str) -> fverify.Case:
    model = {"equation": equation, "domain": {axis: [0, 1] for axis in axes}}
    return fverify.read_case({"model": model, "manufactured": {"field": field}})


def _cases() -> dict[str, fverify.Case]:
    examples = (
        "relaxation",
        "delay",
        "distributed-order",
        "spectral",
        "periodic",
        "correspondence",
    )
    return {f"`{name}`": fverify.read_case(name) for name in examples} | {
        "a Bessel field": _case("caputo(u, t, 0.6) - u_xx", "xt", "besselj(0, 3 x + t)"),
        "the spectral Laplacian of a polynomial on a square": _case(
            "fractional_laplacian(u, 0.35, spectral)", "xy", "x (1 - x) y^2 (1 - y)"
        ),
        "the whole plane's Laplacian of a Gaussian": _case(
            "fractional_laplacian(u, 0.35, whole)", "xy", "exp(-x^2 - y^2)"
        ),
    }


def _on_points(path: Path, points: np.ndarray) -> float:
    """All loads, with the set-up. The result is the first field's load at the first point."""
    exact = fverify.exact_load(path)
    loads = [exact.load(*points, field=field) for field in exact.fields]
    require(float(np.isnan(loads).sum()), 0, "the count of NaN")
    return float(loads[0][0])


def _rows(name: str, case: fverify.Case, points: np.ndarray, target: float) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.toml")
        path.write_text(case.to_toml())
        at = ",".join(map(repr, points[:, 0].tolist()))
        seconds, found = command(f"load {path} --at {at} --digits 12")
        start = time.perf_counter()
        value, _ = in_new_process(_on_points, path, points)
        on_points = time.perf_counter() - start
    wanted = float(next(iter(found["loads"].values()))[0])
    gap = require(abs(value / wanted - 1), 1e-9, "difference")
    yield against_unit(f"{name}, at a point", seconds, 3, gap)
    yield against_unit(f"the same at {points.shape[1]:,} points", on_points, target, gap)


def operators() -> Iterator[Row]:
    for name, case in _cases().items():
        axes = len(fverify.exact_load(case).coordinates)
        yield from _rows(name, case, np.random.default_rng(1).random((axes, _POINTS)), 5)


def free_faces() -> Iterator[Row]:
    lattice = (np.indices([_LATTICE] * 3).reshape(3, -1) + 0.5) / _LATTICE
    yield from _rows("`free-cube`", fverify.read_case("free-cube"), lattice, 10)
