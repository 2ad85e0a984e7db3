"""The quick methods for triangles and long products, against plain ones."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import fverify
from fverify.expression.slopes import slope


@pytest.mark.parametrize(("name", "width"), [("plane-stress", 1), ("mindlin", 1.5)])
def test_loads_on_triangles_do_the_work_of_a_product_mesh(name, width):
    """Both meshes hold linear fields, and the product mesh is integrated axis by axis."""
    line = np.linspace(0, 1, 10)
    points = np.reshape(np.meshgrid(line, line), (2, -1)).T
    points += np.random.default_rng(1).uniform(-0.03, 0.03, points.shape) * (points % 1 > 0)
    points *= [width, 1]
    cells = Delaunay(points).simplices
    cells[::3] = cells[::3, ::-1]
    found, accuracy = fverify.exact_load(name).on_mesh(points, {"triangle": cells})
    grid = fverify.load(name, nodal=2)
    wanted = np.array(list(grid.loads.values())) @ np.c_[grid.x**0, grid.x, grid.y]
    assert found.T @ np.c_[np.ones(100), points] == pytest.approx(
        wanted, abs=1e-10 * abs(wanted).max()
    )
    assert accuracy < 1e-10


@given(st.lists(st.integers(1, 30), min_size=1, max_size=12, unique=True))
def test_the_slope_of_a_product(numbers):
    x = sp.Symbol("x")
    product = sp.Mul(*(sp.sqrt(n + sp.sin(x) ** 2) if n % 2 else 1 + x / n for n in numbers))
    wanted = (product.subs(x, 1 + sp.I / 10**20).n(60).as_real_imag()[1] * 10**20).n(20)
    assert float(slope(product, x).subs(x, 1)) == pytest.approx(float(wanted), 1e-13)


def test_a_long_products_second_slope_stays_short():
    x = sp.Symbol("x")

    def size(count):
        product = sp.Mul(*(1 + x**2 / n for n in range(1, count + 1)))
        return sum(1 for _ in sp.preorder_traversal(slope(slope(product, x), x)))

    assert size(64) < 4**2 * size(16)  # less than quadratic; term by term it is cubic
