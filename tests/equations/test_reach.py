"""Loads and fields beyond the domain: the value where the definition holds, and else NaN with a note."""

import math

import numpy as np
import pytest
from cases import LINE, SQUARE, TIME, case

import fverify


def test_the_collar_of_a_classical_equation():
    x = np.array([-0.2, 0.5, 1.2])
    found = fverify.load(case("-u_xx", "sin(3 x + 1)"), nodal=x)
    assert found.fields["u"] == pytest.approx(np.sin(3 * x + 1), rel=1e-14)
    assert found.loads["u"] == pytest.approx(9 * np.sin(3 * x + 1), rel=1e-14)
    assert found.inside.tolist() == [False, True, False]


def test_past_the_end_of_time_and_before_its_start():
    own = case("caputo(u, t, 0.5)", "(1 - t)^2", TIME)
    value = 2 * 1.2**1.5 / math.gamma(2.5) - 2 * 1.2**0.5 / math.gamma(1.5)
    found = fverify.load(own, nodal=[1.2, -0.1])
    assert found.loads["u"] == pytest.approx([value, np.nan], rel=1e-13, nan_ok=True)
    assert "not defined outside the domain at t = -0.1" in found.notes[-1]
    assert float(fverify.load(own, "1.2").load) == pytest.approx(value, rel=1e-14)
    with pytest.raises(fverify.InputError, match="outside the domain"):
        fverify.load(own, "-0.1")


@pytest.mark.parametrize(
    ("equation", "field"),
    [
        ("right_caputo(u, t, 0.5)", "t^2"),
        ("caputo(u, t, 0.5)", "(1 - t)^2.5"),
        ("caputo(u, t, 0.5)", "abs(t - 1.1)"),
        ("caputo(u, t, 0.9 t)", "t^2"),
        ("u_t + abs(u)", "1.1 - t"),
    ],
)
def test_no_value_where_the_formula_of_the_domain_would_be_wrong(equation, field):
    values = fverify.exact_load(case(equation, field, TIME)).load([0.9, 1.2])
    assert np.isfinite(values).tolist() == [True, False]


def test_a_field_keeps_its_own_kink_beyond_the_domain():
    exact = fverify.exact_load(case("u_t", "abs(t - 1.1)", TIME))
    assert exact.field([1.0, 1.3]) == pytest.approx([0.1, 0.2])


def test_nodes_in_single_precision_are_on_the_boundary():
    end = float(np.float32(0.3))
    assert end > 0.3
    own = case("right_integral(u, x, 0.5) + u", "1 + (0.3 - x)^1.5", {"x": [0, 0.3]})
    found = fverify.load(own, nodal=[end, 0.3001])
    assert found.inside.tolist() == [True, False]
    assert found.loads["u"] == pytest.approx([1, np.nan], nan_ok=True)
    assert found.fields["u"][0] == 1


def test_outside_a_free_surface_the_load_is_not_zero(tmp_path):
    own = case("nonlocal-diffusion", "x y", SQUARE, {"horizon": 0.2}, exterior="none")
    found = fverify.load(own, nodal=[[0.5, 0.5], [1.1, 0.5]])
    assert np.isnan(found.loads["u"]).tolist() == [False, True]
    assert found.to_dict()["loads"]["u"][1] is None
    found.save(tmp_path / "loads.csv")
    assert np.isnan(np.loadtxt(tmp_path / "loads.csv", delimiter=",", skiprows=1)[1, 2])
    assert "nan" in str(found)


def test_a_moving_structure_has_loads_past_the_end():
    """For u = x t² in a classical bar they are the end forces, and twice the moments of x."""
    model = {"structure": "bar", "domain": LINE | TIME}
    own = {"model": model, "kernel": {"alpha": 1}, "manufactured": {"field": "x t^2"}}
    expected = 1.21 * np.array([-1, 0, 1]) + 2 * np.array([1, 6, 5]) / 24
    assert fverify.exact_load(own).nodal([0, 0.5, 1], t=1.1)[0] == pytest.approx(expected)
