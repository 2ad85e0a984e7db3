"""An equation's exported code is compiled and run, and compared with ball arithmetic."""

import shutil
import subprocess
import sys
from functools import cache

import pytest
import sympy as sp
from cases import LINE, SQUARE, TIME, case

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
STRICT = ["-Wall", "-Werror", "-pedantic"]


def calls(form, exponent="e"):
    return [
        form.format(f"{name}({', '.join(f'{c:.17e}' for c in at).replace('e', exponent)})")
        for name in NAMES
        for at in POINTS
    ]


C = ['#include <stdio.h>\n#include "fverify_load.c"\nint main(void) {']
C += [*calls('printf("%.17g ", fv_{});'), "return 0; }"]
FORTRAN = ["program main", "use fverify_load", *calls("print *, fv_{}", "d"), "end program"]
TARGETS = {
    "c": ("c", C, ["gcc", "-std=c99", *STRICT, "main.c", "-lm"]),
    "fortran": (
        "f90",
        FORTRAN,
        ["gfortran", "-std=f2003", *STRICT, "fverify_load.f90", "main.f90"],
    ),
    "matlab": (
        "m",
        ["fv = fverify_load();", *calls("printf('%.17g ', fv.{});")],
        ["octave-cli", "--quiet", "--no-history", "main.m"],
    ),
    "python": (
        "py",
        ["import fverify_load as fv", *calls("print(float(fv.{}))")],
        [sys.executable, "-W", "error", "main.py"],
    ),
}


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
    suffix, driver, command = TARGETS[language]
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    source = fverify.export(CASES[name], language)
    assert "Measured accuracy" in source
    (tmp_path / f"fverify_load.{suffix}").write_text(source)
    (tmp_path / f"main.{suffix}").write_text("\n".join(driver) + "\n")
    output = subprocess.check_output(command, cwd=tmp_path)
    output = output or subprocess.check_output([tmp_path / "a.out"])
    assert list(map(float, output.split())) == pytest.approx(wanted(name), rel=1e-10, abs=0)


def test_a_table_has_the_coordinates_and_the_load():
    text = fverify.export(case("u_t - u_xx", "t x^2", LINE | TIME), "csv")
    header, *rows = [line.split(",") for line in text.splitlines() if not line.startswith("#")]
    columns = [dict(zip(header, map(float, row), strict=True)) for row in rows]
    assert [c["load_u"] for c in columns] == pytest.approx(
        [c["x"] ** 2 - 2 * c["t"] for c in columns]
    )
