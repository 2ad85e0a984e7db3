"""An equation's exported code is compiled and run, and compared with ball arithmetic."""

from functools import cache

import pytest
import sympy as sp
from cases import LINE, SQUARE, TIME, case
from compiled import TARGETS, called

import fverify

CASES = {
    "rough start": case(
        "caputo(u, t, 0.6) - riesz(u, x, 1.5) + u^2",
        "x^2 (1 - x)^2 sin(1 + x t + t^0.3)",
        LINE | TIME,
    ),
    "collar": case("nonlocal-diffusion", "1 / (2 + x + y^2)", SQUARE, {"horizon": 0.2}),
    "free ends": case("bond-based", "exp(x t)", LINE | TIME, {"horizon": 0.2}, exterior="none"),
}
POINTS = [(0.3, 1e-12), (1e-9, 0.5), (0.85, 1.0)]
NAMES = ["load_u", "field_u", "field_u_x"]


@cache
def wanted(name):
    own = CASES[name]
    found = fverify.load(own, [tuple(map(sp.Rational, at)) for at in POINTS], 13).to_dict()["loads"]
    field = sp.sympify(fverify.load(own, [POINTS[0]]).to_dict()["read"]["field"]["u"])
    names = fverify.exact_load(own).coordinates
    places = [dict(zip(names, map(sp.Rational, at), strict=True)) for at in POINTS]
    fields = [f.subs(at).n(20) for f in (field, field.diff("x")) for at in places]
    return list(map(float, [*found["u"], *fields]))


@pytest.mark.parametrize("language", TARGETS)
@pytest.mark.parametrize("name", CASES)
def test_exports_keep_ten_digits(tmp_path, name, language):
    source = fverify.export(CASES[name], language)
    assert "each integral is checked at the point" in source
    found = called(tmp_path, source, language, [(f, at) for f in NAMES for at in POINTS])
    assert found == pytest.approx(wanted(name), rel=1e-10, abs=0)


def test_a_table_has_the_coordinates_and_the_load():
    text = fverify.export(case("u_t - u_xx", "t x^2", LINE | TIME), "csv")
    header, *rows = [line.split(",") for line in text.splitlines() if not line.startswith("#")]
    columns = [dict(zip(header, map(float, row), strict=True)) for row in rows]
    assert [c["load_u"] for c in columns] == pytest.approx(
        [c["x"] ** 2 - 2 * c["t"] for c in columns]
    )
