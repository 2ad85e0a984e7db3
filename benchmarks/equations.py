"""Loads and verdicts for equations and bonds."""

import runpy
import tempfile
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path

import mpmath as mp
import numpy as np

import fverify
from benchmarks.everyday import against_unit
from benchmarks.measure import Row, command, in_new_process, require, timed

_MILLION = 10**6
_PEER_DIGITS = 100
"""`mpmath.quad` comes within 10^−digits of an end, and a power of −0.7 then leaves 0.3 of its digits."""

_ROUGH = {"manufactured.field": "sin(x + t^0.3) exp(x t)"}
"""A field that is no product, and has a singular start."""


def _rough(x: mp.mpf, t: mp.mpf) -> tuple[mp.mpf, mp.mpf]:
    """That field's derivative in t, and its second in x."""
    phase, grown = x + t ** mp.mpf("0.3"), mp.exp(x * t)
    rate = 3 * (phase - x) / (10 * t) * mp.cos(phase) + x * mp.sin(phase)
    return rate * grown, ((t**2 - 1) * mp.sin(phase) + 2 * t * mp.cos(phase)) * grown


def _smooth(x: mp.mpf, t: mp.mpf) -> tuple[mp.mpf, mp.mpf]:
    return mp.cos(t) * mp.exp(x), mp.sin(t) * mp.exp(x)


@mp.workdps(_PEER_DIGITS)
def _by_definition(slopes: Callable, x: mp.mpf, t: mp.mpf) -> mp.mpf:
    order = mp.mpf("0.6")
    memory = mp.quad(lambda s: (t - s) ** -order * slopes(x, s)[0], [0, t])
    return memory / mp.gamma(1 - order) - slopes(x, t)[1]


def equation_digits() -> Iterator[Row]:
    points = [(Fraction(k % 7 + 1, 8), Fraction(2 * k + 1, 256)) for k in range(128)]
    for field, slopes in (("sin(t) exp(x)", _smooth), (_ROUGH["manufactured.field"], _rough)):
        case = fverify.read_case("subdiffusion", {"manufactured.field": field})
        ours, found = timed(partial(fverify.load, case, points, 30), 1)
        values = found.loads["u"][::32]
        runs = [
            timed(partial(_by_definition, slopes, *map(mp.mpf, map(float, at))), 2)
            for at in points[::32]
        ]
        gap = max(abs(own.value - run[1]) for own, run in zip(values, runs, strict=True))
        ours, peer = ours / len(points), np.mean([seconds for seconds, _ in runs])
        detail = f"{1e3 * ours:.2g} ms against {1e3 * peer:.0f} ms a point"
        yield Row(
            f"subdiffusion's load to 30 digits, `{field}`",
            "`mpmath.quad` on the definition",
            ours / peer,
            0.01,
            f"{detail}, {require(float(gap), 1e-27, 'difference')}",
        )


def _million(name: str, settings: dict) -> tuple[float, np.ndarray, np.ndarray]:
    """In a new process, with the imports and the set-up."""
    start = time.perf_counter()
    exact = fverify.exact_load(fverify.read_case(name, settings))
    points = np.random.default_rng(0).random((len(exact.coordinates), _MILLION))
    loads = np.array([exact.load(*points, field=field) for field in exact.fields])
    return time.perf_counter() - start, points[:, :3], loads[:, :3]


def _displacement(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    return np.array(
        [np.sin(3 * x + 2 * y - z + 1), np.exp(x) * np.cos(4 * y - z), x * y**2 * np.sin(2 * z + x)]
    )


def _state_based(at: np.ndarray, count: int = 6) -> np.ndarray:
    """The bundled example at one point, by a product Gauss rule in polar coordinates."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    r, height, angle = np.meshgrid(
        (nodes + 1) / 10, nodes, np.arange(2 * count) * np.pi / count, indexing="ij"
    )
    ring = r * np.sqrt(1 - height**2)
    xi = np.reshape([ring * np.cos(angle), ring * np.sin(angle), r * height], (3, -1))
    w = (weights[:, None, None] * weights[:, None] * r**2 * (1 - 5 * r)).ravel()
    squared = r.ravel() ** 2
    centres = at[:, None] + np.pad(xi, ((0, 0), (1, 0)))
    moves = _displacement(*(centres[..., None] + xi[:, None])) - _displacement(*centres)[..., None]
    opening = np.einsum("ij,ikj->kj", xi, moves)
    m, mu, lam = w @ squared, 1 / 2.6, 0.3 / 1.3 / 0.4
    theta = 3 * opening @ w / m
    return (
        -(xi * (3 * (lam - mu) * (theta[0] + theta[1:]) + 30 * mu * opening[0] / squared)) @ w / m
    )


def equation_arrays() -> Iterator[Row]:
    (seconds, points, loads), _ = in_new_process(_million, "subdiffusion", _ROUGH)
    wanted = [float(_by_definition(_rough, *map(mp.mpf, at))) for at in points.T]
    error = require(np.abs(loads[0] - wanted).max(), 1e-10, "error")
    yield against_unit("subdiffusion's load at 10⁶ points of x and t", seconds, 3, error)

    (seconds, points, loads), memory = in_new_process(_million, "state-based", {})
    peer, wanted = timed(lambda: np.transpose([_state_based(at) for at in points.T]))
    error = require(np.abs(loads - wanted).max() / np.abs(wanted).max(), 1e-10, "difference")
    work = "the three loads of `state-based` at 10⁶ points in 3D"
    yield against_unit(work, seconds, 5, error)
    yield Row("their peak memory", "1 GB", memory / 1e9, 1, f"{memory / 1e6:.0f} MB")
    each = peer / len(points.T)
    yield Row(
        work,
        "a NumPy Gauss rule",
        seconds / _MILLION / each,
        0.01,
        f"against {1e3 * each:.2g} ms a point",
    )


def _dyda(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The load of the example `laplacian`, from Dyda's closed forms in two and four dimensions."""
    squared = x**2 + y**2
    return 3 * np.pi / 4 * (2 * (1 - 3 * squared / 2) + 3 * x / 2 * (1 - 5 * squared / 4))


def laplacian() -> Iterator[Row]:
    seconds, found = command("load laplacian --at 0.5,0.5")
    error = require(abs(float(found["load"][0]) - _dyda(*np.full(2, 0.5))), 1e-14, "error")
    yield against_unit("`load laplacian` at a point", seconds, 3, error)

    seconds, found = command("load laplacian --nodal 63")
    x, y, loads = np.array([found["x"], found["y"], found["loads"]["u"]], dtype=float)
    error = require(np.abs(loads - _dyda(x, y))[found["inside"]].max(), 1e-10, "error")
    yield against_unit("the same on 64² points", seconds, 5, error)

    seconds, found = command("export laplacian --to python")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "load.py").write_text(found["source"])
        module = runpy.run_path(str(Path(folder, "load.py")))
    x, y = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 100))
    error = require(np.abs(module["load_u"](x, y) - _dyda(x, y)).max(), 1e-10, "error")
    yield against_unit("the same, exported", seconds, 5, error)


def _grade_cloud(count: int) -> float:
    """Scattered points whose values are off by a known share."""
    exact = fverify.exact_load("nonlocal-diffusion")
    x, y = np.random.default_rng(0).random((2, count))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cloud.csv")
        np.savetxt(path, np.c_[x, y, 1.01 * exact.field(x, y)], delimiter=",", header="x,y,u")
        seconds, result = timed(partial(fverify.grade, "nonlocal-diffusion", [path]), 1)
    require(abs(result.l2.errors[0] / 0.01 - 1), 0.02, "the norm's error")
    return seconds


def clouds() -> Iterator[Row]:
    small, large = (in_new_process(_grade_cloud, count)[0] for count in (10**5, _MILLION))
    yield Row("`grade` on a cloud of 10⁶ points", "our 10⁵", large / small, 15, f"{large:.2g} s")
