"""ffem against scikit-fem and against a dense solve."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import ffem
from benchmarks.measure import Row, in_new_process, require, timed

_CONVERGED_TIP = 1.0027512  # tests/reference/beams_converged.csv


def _cantilever(elements: int, repeats: int) -> tuple[float, float]:
    beam = ffem.Beam(
        ffem.PowerLaw(0.8, horizon=0.1), supports=("clamped", "free"), loads=[ffem.PointLoad(1, 3)]
    )
    return timed(
        lambda: float(ffem.solve(beam, ffem.Mesh.uniform(elements)).displacement(1)), repeats
    )


def _classical(elements: int) -> None:
    import skfem
    from skfem.helpers import dd, ddot

    basis = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, elements + 1)), skfem.ElementLineHermite())
    stiffness, forces = (
        skfem.BilinearForm(lambda u, v, _: ddot(dd(u), dd(v))).assemble(basis),
        basis.zeros(),
    )
    forces[basis.nodal_dofs[0, -1]] = 3
    skfem.solve(*skfem.condense(stiffness, forces, D=basis.nodal_dofs[:, 0]))


def uniform() -> Iterator[Row]:
    ((small, tip), memory), ((large, finer), more) = (
        in_new_process(_cantilever, n, k) for n, k in ((10**5, 3), (10**6, 1))
    )
    peer = timed(partial(_classical, 10**5))[0]
    errors = [require(abs(value - _CONVERGED_TIP), 1e-7, "error") for value in (tip, finer)]
    yield Row(
        "cantilever, 10⁵ cubic elements",
        "scikit-fem's classical beam",
        small / peer,
        1.5,
        f"{small:.2g} s, {errors[0]}",
    )
    yield Row("its peak memory", "1 GB", memory / 1e9, 1, f"{memory / 1e6:.0f} MB")
    yield Row(
        "cantilever, 10⁶ elements", "our 10⁵", large / small, 15, f"{large:.2g} s, {errors[1]}"
    )
    yield Row("its peak memory", "our 10⁵", more / memory, 11, f"{more / 1e6:.0f} MB")


def graded() -> Iterator[Row]:
    matrix = np.random.default_rng(0).random((4000, 4000))
    peer = timed(lambda: np.linalg.solve(matrix, matrix[0]))[0]
    kernels = {
        "power law": ffem.PowerLaw(0.8, horizon=0.1),
        "exponential, whole length": ffem.Exponential(0.05, local_fraction=0.5),
        "Gaussian, whole length": ffem.Gaussian(0.05, local_fraction=0.5),
        "tempered, whole length": ffem.Tempered(0.2, 0.6),
        "custom profile": ffem.CustomKernel(lambda r: r**-0.6 * np.exp(-5 * r), horizon=0.23),
        "varying order": ffem.PowerLaw(lambda x: 0.6 + 0.3 * x, horizon=0.1),
    }
    for name, kernel in kernels.items():
        beam, horizon = ffem.Beam(kernel, loads=[ffem.Distributed(384.0)]), kernel.horizons[0]
        seconds, solution = timed(partial(ffem.solve, beam, ffem.Mesh.graded(500)))
        converged = ffem.solve(
            beam, ffem.Mesh.layered(60, 1, [horizon, 1 - horizon]), ffem.Hermite(8)
        )
        error = require(
            abs(solution.displacement(0.5) - converged.displacement(0.5)), 1e-5, "error"
        )
        yield Row(
            f"500 graded elements, {name}",
            "`numpy.linalg.solve`, order 4,000",
            seconds / peer,
            1,
            f"{seconds:.2g} s, {error}",
        )
