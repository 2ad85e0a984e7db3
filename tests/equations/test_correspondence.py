"""The linear correspondence model against its symbol, which is the square of its gradient's."""

import numpy as np
import pytest
from scipy.special import jn_zeros, jv, spherical_jn

import fverify

HORIZON = 0.2
LONGITUDINAL = 0.7 / (1.3 * 0.4)
GRADIENTS = {
    1: lambda k: 3 * spherical_jn(1, k),
    2: lambda k: 8 * jv(2, k) / k,
    3: lambda k: 15 * spherical_jn(2, k) / k,
}
"""By dimension: the gradient's multiplier times the horizon, at a wavenumber times the horizon."""


def wave(dimension):
    domain = {axis: [0, 1] for axis in "xyz"[:dimension]}
    fields = dict(zip("uvw"[:dimension], ["sin(9 x)", "0", "0"], strict=False))
    model = {"structure": "correspondence", "domain": domain}
    return {"model": model, "kernel": {"horizon": HORIZON}, "manufactured": {"field": fields}}


@pytest.mark.parametrize("dimension", GRADIENTS)
def test_a_plane_wave(dimension):
    symbol = LONGITUDINAL * (GRADIENTS[dimension](9 * HORIZON) / HORIZON) ** 2
    found = fverify.exact_load(wave(dimension)).load(*[0.3] * dimension, field="u")
    assert found == pytest.approx(symbol * np.sin(2.7), rel=1e-10)


def test_check_finds_the_zero_energy_modes_and_nothing_else():
    (failed,) = [own for own in fverify.check("correspondence").checks if own.verdict == "fail"]
    assert failed.name == "zero-energy modes"
    assert f"k delta = {jn_zeros(2, 1)[0]:.4g}" in failed.detail


def lattice_results(path, modulus):
    """A code on a line, with three neighbours a side and the shape tensor as a sum."""
    exact = fverify.exact_load(wave(1))
    spacing = HORIZON / 3
    x = (np.arange(-6, 21) + 0.5) * spacing
    offsets = np.arange(-3, 4)
    gradient = sum(n * np.eye(len(x), k=n) for n in offsets) / (offsets @ offsets * spacing)
    stiffness = -modulus * gradient @ gradient
    inside = (x > 0) & (x < 1)
    u = exact.field(x)
    forces = exact.load(x[inside]) - stiffness[inside][:, ~inside] @ u[~inside]
    u[inside] = np.linalg.solve(stiffness[inside][:, inside], forces)
    np.savetxt(path, np.column_stack([x, u]), delimiter=",", header="x,u")
    return path


@pytest.mark.parametrize(("factor", "verdict"), [(1, "pass"), (1.5, "fail")])
def test_a_lattice_has_one_constant(tmp_path, factor, verdict):
    case = fverify.read_case(wave(1))
    results = lattice_results(tmp_path / "u.csv", factor * LONGITUDINAL)
    assert fverify.grade(case, [results]).verdict == verdict
