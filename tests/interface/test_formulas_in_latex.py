"""The LaTeX of a load holds all of it, and stays short."""

import sympy as sp

import fverify
from fverify.report.formulas import with_named_parts


def test_point_forces_are_given():
    found = fverify.load("clamped")
    for load in found.point_loads:
        assert rf"x = {load.x}: \quad {load.force}" in found.latex
    assert len(found.point_loads) == 2


def test_cases_that_end_near_an_edge_say_so():
    found = fverify.load("mindlin")
    assert found.latex.count(r"\begin{cases}") == found.latex.count("otherwise")
    assert "no closed form" in found.latex
    assert "no closed form" in found.notes[0]


def test_named_parts_give_the_formula_back():
    x = sp.Symbol("x")
    part = sp.expand((x + 2) ** 7)
    formulas = [sp.sin(part) + x, x * sp.exp(part)]
    *short, (name, definition) = with_named_parts(list(zip("ab", formulas, strict=True)))
    assert name == "C_{1}"
    assert [f.subs(sp.Symbol("C_1"), definition) for _, f in short] == formulas
    assert not any(f.has(part) for _, f in short)
