"""Domains that do not start at 0, and constants that vary, for every model."""

import mpmath as mp
import numpy as np
import pytest
from forms import assert_load, case, load

import fverify


def beams():
    """One beam, on [2, 5] and moved to [0, 3]."""
    return (
        case("x sin(x)", structure="beam", domain={"x": [2, 5]}, constants={"EI": "1 + x^2"}),
        case("(x + 2) sin(x + 2)", structure="beam", length=3, constants={"EI": "1 + (x + 2)^2"}),
    )


@mp.workdps(30)
def test_a_moved_beam_has_the_same_loads():
    moved, plain = beams()
    assert_load(moved, "2.45", load(plain, "0.45"))
    nodes = np.linspace(0, 3, 7)
    expected = fverify.exact_load(plain).nodal(nodes)
    assert fverify.exact_load(moved).nodal(nodes + 2) == pytest.approx(expected)


def test_a_moved_beam_has_the_same_solution_and_modes():
    moved, plain = beams()
    assert fverify.solve(moved, at=[3]).displacement == pytest.approx(3 * np.sin(3), rel=1e-6)
    assert fverify.modes(moved).values == pytest.approx(fverify.modes(plain).values)
    assert fverify.verify(moved).verdict == "pass"


@mp.workdps(30)
def test_a_varying_membrane_is_two_bars():
    energy = "c/2 (e_x^2 + e_y^2)"
    own = case(
        "sin(2 x) cos(y)",
        fields=["w"],
        energy=energy,
        where={"e_x": "Dx(w)", "e_y": "Dy(w)"},
        constants={"c": "(1 + x) exp(y)"},
        domain={"x": [0, 1], "y": [-1, 1]},
    )
    x, y = mp.mpf("0.45"), mp.mpf("-0.1")
    along_x = load(case("sin(2 x)", structure="bar", constants={"EA": "1 + x"}), "0.45")
    along_y = load(
        case("cos(x - 1)", structure="bar", length=2, constants={"EA": "exp(x - 1)"}), "0.9"
    )
    expected = along_x * mp.exp(y) * mp.cos(y) + along_y * (1 + x) * mp.sin(2 * x)
    assert_load(own, "0.45,-0.1", expected)
    assert fverify.verify(own).verdict == "pass"
    wrong = {"model.constants.c": "(1 + 1.02 x) exp(y)"}
    assert fverify.verify(own, solver_settings=wrong).verdict == "fail"


@mp.workdps(30)
def test_a_varying_constant_in_an_equation():
    own = case(
        "sin(x)",
        None,
        equation="-diff(c u_x, x)",
        constants={"c": "1 + x^2"},
        domain={"x": [-1, 1]},
    )
    x = mp.mpf("-0.3")
    assert_load(own, "-0.3", (1 + x**2) * mp.sin(x) - 2 * x * mp.cos(x))
