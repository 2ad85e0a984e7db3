"""scikit-fem's classical clamped plates: ``python -m benchmarks.classical KIND N``.

It prints the centre's displacement under a unit load, or for the kind ``modes`` six frequencies.
"""

import sys
from typing import Any

import numpy as np
import skfem
from scipy.sparse.linalg import eigsh
from skfem.helpers import dd, ddot, sym_grad, trace

NU = 0.3


def _stiffness(elements: int, *, bends: bool) -> tuple[Any, Any]:
    line = np.linspace(0, 1, elements + 1)
    element = skfem.ElementQuadBFS() if bends else skfem.ElementVector(skfem.ElementQuad2())
    basis = skfem.Basis(skfem.MeshQuad.init_tensor(line, line), element)
    strain = dd if bends else sym_grad

    @skfem.BilinearForm
    def stiffness(u: np.ndarray, v: np.ndarray, _: object) -> np.ndarray:
        a, b = strain(u), strain(v)
        return ((1 - NU) * ddot(a, b) + NU * trace(a) * trace(b)) / (1 if bends else 1 - NU**2)

    return basis, stiffness.assemble(basis)


def centre_value(kind: str, elements: int) -> float:
    bends = kind == "kirchhoff"
    basis, matrix = _stiffness(elements, bends=bends)
    load = skfem.LinearForm(lambda v, _: v if bends else v[0]).assemble(basis)
    found = skfem.solve(*skfem.condense(matrix, load, D=basis.get_dofs()))
    return float(found[basis.nodal_dofs[0, (elements + 1) ** 2 // 2]])


def frequencies(elements: int) -> list[float]:
    basis, matrix = _stiffness(elements, bends=True)
    mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(basis)
    matrix, mass = skfem.condense(matrix, mass, D=basis.get_dofs(), expand=False)
    return sorted(np.sqrt(eigsh(matrix, 6, mass, sigma=0)[0]).tolist())


if __name__ == "__main__":
    kind, count = sys.argv[1], int(sys.argv[2])
    print(frequencies(count) if kind == "modes" else centre_value(kind, count))
