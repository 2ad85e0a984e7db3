"""The element shapes."""

import numpy as np
import sympy as sp

import ffem
from derivations import Steps, stated


def derive() -> Steps:
    xi, h = sp.symbols("xi h", positive=True)
    yield (
        "Each shape is the polynomial that is 1 at its own unknown and 0 at the others. Slopes are "
        "in x = h ξ.",
        None,
    )
    for name, element, nodes, each in (
        ("quadratic Lagrange", ffem.Lagrange(2), (0, sp.S.Half, 1), 1),
        ("cubic Hermite", ffem.Hermite(3), (0, 1), 2),
        ("three-noded quintic", ffem.Hermite(5), (0, sp.S.Half, 1), 2),
    ):
        powers = sp.Matrix([[xi**k for k in range(len(nodes) * each)]])
        conditions = sp.Matrix.vstack(
            *(powers.diff(xi, n).subs(xi, at) / h**n for at in nodes for n in range(each))
        )
        shapes = (powers * conditions.inv()).applyfunc(sp.factor).T
        yield f"For the {name} element:", stated("N", sp.ImmutableMatrix(shapes))
        places = np.linspace(0, 1, 7)
        assert np.allclose(
            element.shapes(places, np.array(0.3)),
            sp.lambdify((xi, h), list(shapes))(places, 0.3),
            0,
            1e-14,
        )
    yield "ffem's elements have these shapes.", None
