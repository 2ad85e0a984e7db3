"""scikit-fem's classical clamped plates under a unit load: ``python -m benchmarks.classical KIND N``."""

import sys

import numpy as np
import skfem
from skfem.helpers import dd, ddot, sym_grad, trace

NU = 0.3


def centre_value(kind: str, elements: int) -> float:
    line = np.linspace(0, 1, elements + 1)
    bends = kind == "kirchhoff"
    element = skfem.ElementQuadBFS() if bends else skfem.ElementVector(skfem.ElementQuad2())
    basis, strain = (
        skfem.Basis(skfem.MeshQuad.init_tensor(line, line), element),
        dd if bends else sym_grad,
    )

    @skfem.BilinearForm
    def stiffness(u: np.ndarray, v: np.ndarray, _: object) -> np.ndarray:
        a, b = strain(u), strain(v)
        return ((1 - NU) * ddot(a, b) + NU * trace(a) * trace(b)) / (1 if bends else 1 - NU**2)

    load = skfem.LinearForm(lambda v, _: v if bends else v[0]).assemble(basis)
    found = skfem.solve(*skfem.condense(stiffness.assemble(basis), load, D=basis.get_dofs()))
    return float(found[basis.nodal_dofs[0, (elements + 1) ** 2 // 2]])


if __name__ == "__main__":
    print(centre_value(sys.argv[1], int(sys.argv[2])))
