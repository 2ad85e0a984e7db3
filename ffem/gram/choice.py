"""Which Gram operator serves a problem, and whether it fits in memory."""

import os
from pathlib import Path

from ffem.errors import InputError
from ffem.gram.base import Gram
from ffem.gram.dense import assemble_dense
from ffem.gram.published import assemble_published
from ffem.mesh import Mesh
from ffem.problem import Problem

_DENSE_UP_TO = 1500
"""Unknowns up to which a factorisation, which never fails to converge, is as quick."""


def available_memory() -> float:
    """Bytes that this process may use: the machine's, or its container's if that is less."""
    try:
        memory = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError):
        memory = 8e9
    try:
        memory = min(memory, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return 0.8 * memory
    return 0.8 * memory


def require_memory(elements: int, per_element: float, per_pair: float) -> None:
    """Refuse work that needs more bytes than there are, and say what would fit."""
    memory = available_memory()
    needed = elements * per_element + elements**2 * per_pair
    if needed > memory:
        fits = 2 * memory / (per_element + (per_element**2 + 4 * per_pair * memory) ** 0.5)
        raise InputError(
            f"{elements} elements need about {needed / 1e9:.3g} GB, and {memory / 1e9:.3g} GB can "
            "be "
            f"used: take at most {int(fits)} elements"
            + (
                ", or a uniform mesh with exact integration, which needs far less"
                if per_pair
                else ""
            )
        )


def choose_method(problem: Problem, mesh: Mesh, count: int, method: str) -> str:
    """Resolve ``"auto"`` to ``"dense"`` or ``"fft"``, and check that the method fits in memory."""
    kernel = problem.kernel
    on_nodes = not problem.breaks or (mesh.locate(problem.breaks)[1] % 1 == 0).all()
    convolves = mesh.is_uniform and on_nodes and not kernel.depends_on_x and not kernel.quadrature
    if method not in ("auto", "dense", "fft", "published"):
        raise InputError(f'method is {method!r}: give "auto", "dense", "fft" or "published"')
    if method == "auto":
        method = "fft" if convolves and len(mesh) * count > _DENSE_UP_TO else "dense"
    if method != "fft":
        require_memory(len(mesh), 50_000 * count, 18 * count**2)
    elif not convolves:
        raise InputError(
            "the FFT path needs a uniform mesh, breaks on nodes and a weight of distance alone: "
            'use method="auto"'
        )
    else:
        reach = min(1.0, max(kernel.horizons) / mesh.length)
        varying = 1200 * (callable(problem.stiffness) + 2 * reach * (kernel.normalise == "sides"))
        require_memory(len(mesh), count * (300 + 1500 * reach) * (1 + count / 6) + varying, 0)
    return method


def build_gram(problem: Problem, mesh: Mesh, count: int, method: str) -> Gram:
    """The Gram operator for `count` Legendre polynomials an element."""
    method = choose_method(problem, mesh, count, method)
    if method == "fft":
        from ffem.gram.fft import FFTGram  # SciPy's FFT and Krylov modules are slow to import

        return FFTGram(problem, mesh, count)
    return (assemble_published if method == "published" else assemble_dense)(problem, mesh, count)
