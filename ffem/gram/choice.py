"""Which Gram operator serves a problem, and whether it fits in memory."""

from ffem.errors import InputError
from ffem.gram.base import Demand, Gram
from ffem.gram.dense import DenseGram
from ffem.gram.published import PublishedGram
from ffem.memory import available_memory
from ffem.mesh import Mesh
from ffem.problem import Structure
from ffem.spaces.fields import Fields
from ffem.spaces.strains import Strains

_DENSE_UP_TO = 1500
"""Unknowns up to which a factorisation, which never fails to converge, is as quick."""


def require_memory(elements: int, per_element: float, per_pair: float) -> None:
    """Refuse work that needs more bytes than there are, and say what would fit."""
    memory = available_memory()
    needed = elements * per_element + elements**2 * per_pair
    if needed > memory:
        fits = 2 * memory / (per_element + (per_element**2 + 4 * per_pair * memory) ** 0.5)
        other = ", or a uniform mesh with exact integration, which needs far less"
        raise InputError(
            f"{elements} elements need about {needed / 1e9:.3g} GB, and {memory / 1e9:.3g} "
            f"GB can be used: take at most {int(fits)} elements{other * bool(per_pair)}"
        )


def choose_method(structure: Structure, fields: Fields, method: str) -> str:
    """Resolve ``"auto"`` to ``"dense"`` or ``"fft"``, and check that the method fits in memory."""
    kernel = structure.kernel
    mesh = fields.mesh
    energy = structure.energy
    on_nodes = not structure.breaks or (mesh.locate(structure.breaks)[1] % 1 == 0).all()
    stiff = {
        p.field
        for p, q in energy.hessian
        if p[:2] == q[:2] and p.derivative == fields.spaces[p.field].order
    }
    convolves = mesh.is_uniform and on_nodes and not kernel.depends_on_x and not kernel.quadrature
    convolves &= stiff == set(fields.spaces) and all(
        isinstance(s, Strains) for s in fields.spaces.values()
    )
    convolves &= not structure.pins  # its preconditioner keeps only supports at the ends
    if method not in ("auto", "dense", "fft", "published"):
        raise InputError(f'method is {method!r}: give "auto", "dense", "fft" or "published"')
    if method == "published" and not energy.is_quadratic:
        raise InputError("the published integration is for quadratic energies: integrate exactly")
    if method == "auto":
        method = (
            "fft"
            if convolves and fields.size > _DENSE_UP_TO / (1 + 2 * (not energy.is_quadratic))
            else "dense"
        )
    count = max(map(fields.count, energy.measures))
    if method != "fft":
        blocks = sum(fields.count(p) * fields.count(q) for p, q in energy.hessian)
        require_memory(
            len(mesh), 50_000 * count, 24 * (fields.size // len(mesh)) ** 2 + 16 * blocks
        )
    elif not convolves:
        raise InputError(
            "the FFT path needs a uniform mesh, built-in elements, breaks on nodes, no support inside, and a weight of "
            'distance alone: use method="auto"'
        )
    else:
        reach = min(1.0, max(kernel.horizons) / mesh.length)
        varying: float = sum(map(callable, energy.hessian.values())) + 8 * (not energy.is_quadratic)
        varying += 2 * reach * (kernel.normalise == "sides")
        each = count * (300 * len(fields.spaces) + 1500 * reach) * (1 + count / 6)
        require_memory(len(mesh), each + 1200 * varying, 0)
    return method


def build_gram(structure: Structure, mesh: Mesh, demand: Demand, method: str) -> Gram:
    """The Gram operator of a method that `choose_method` gave."""
    if method == "fft":
        from ffem.gram.fft import FFTGram  # SciPy's FFT is slow to import

        return FFTGram(mesh, structure.kernel, demand)
    return (PublishedGram if method == "published" else DenseGram)(
        mesh, structure.kernel, demand, structure.breaks
    )
