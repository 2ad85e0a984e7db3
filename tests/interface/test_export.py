"""Exported code is compiled and run, and compared with ball arithmetic."""

import csv
import shutil
import subprocess
import sys
from functools import cache

import numpy as np
import pytest

import fverify

TITLE = 'a */ b \\\n%{ ,=1+1 "é" ??/\n$x_1$'
CASES = {
    "power law": fverify.read_case("asymmetric", {"title": TITLE}),
    "no point loads": fverify.read_case("eringen"),
}
X = [1e-9, 0.05, 0.1369, 0.5, 1 - 2**-30]
NAMES = ["displacement", "slope", "resultant", "flux", "load"]
LISTED = ", ".join(f"{x:.17e}" for x in X)
C = f"""#include <stdio.h>
#include "fverify_load.c"
int main(void) {{
    double x[] = {{{LISTED}}};
    for (int i = 0; i < 5; i++) {{ {" ".join(f'printf("%.17g ", fv_{name}(x[i]));' for name in NAMES)} }}
    for (int i = 0; i < fv_point_count; i++) printf("%.17g ", fv_point_force[i]);
    return fv_flux(2.0) == fv_flux(2.0);
}}"""
FORTRAN = f"""program main
use fverify_load
double precision :: x(5) = [ &
{LISTED.replace("e", "d")}]
print '(es26.17e3)', &
({", ".join(f"fv_{name}(x(i))" for name in NAMES)}, i = 1, 5), fv_point_force
end program"""
OCTAVE = f"""fv = fverify_load(); x = [{LISTED}];
printf('%.17g ', [{"; ".join(f"fv.{name}(x)" for name in NAMES)}], fv.point_force)"""
PYTHON = f"import fverify_load as f; print(*(float(getattr(f, n)(x)) for x in {X} for n in {NAMES}), *f.point_force)"
STRICT = ["-Wall", "-Werror", "-pedantic"]
TARGETS = {
    "gcc": ("c", "c", C, ["gcc", "-std=c99", *STRICT, "main.c"]),
    "g++": ("c", "c", C, ["g++", *STRICT, "-x", "c++", "main.c"]),
    "gfortran": (
        "fortran",
        "f90",
        FORTRAN,
        ["gfortran", "-std=f2003", *STRICT, "fverify_load.f90", "main.f90"],
    ),
    "octave-cli": ("matlab", "m", OCTAVE, ["octave-cli", "--quiet", "--no-history", "main.m"]),
    sys.executable: ("python", "py", PYTHON, [sys.executable, "main.py"]),
}


@cache
def precise(name):
    import sympy as sp

    return fverify.load(CASES[name], [sp.Rational(x) for x in X], 15)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("tool", TARGETS, ids=["c", "c++", "fortran", "matlab", "python"])
def test_exported_code(tmp_path, tool, name):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    language, suffix, driver, command = TARGETS[tool]
    (tmp_path / f"fverify_load.{suffix}").write_text(fverify.export(CASES[name], language))
    (tmp_path / f"main.{suffix}").write_text(driver)
    output = subprocess.check_output(command, cwd=tmp_path)
    numbers = np.array(
        (output or subprocess.check_output([tmp_path / "a.out"])).split(), dtype=float
    )
    found, expected = numbers[:25].reshape(5, 5).T, precise(name)
    assert found[2] == pytest.approx(expected.resultant.values, abs=1e-12)
    assert found[3] == pytest.approx(expected.flux.values, abs=1e-12)
    assert found[4, [1, 3]] == pytest.approx(expected.load.values[[1, 3]], rel=1e-7)
    assert numbers[25:] == pytest.approx([float(p.force) for p in expected.point_loads], rel=1e-14)
    if name == "no point loads":
        assert found[:2, 3] == pytest.approx([np.exp(0.5) / 16] * 2, rel=1e-13)


def test_header_and_text_formats():
    rows = list(csv.reader(fverify.export(CASES["power law"], "csv").splitlines()))
    remarks = [row for row in rows if row[0].startswith("#")]
    assert all(len(row) == 1 for row in remarks)
    assert all(
        word in str(remarks)
        for word in ("Measured accuracy", "Sign conventions", "horizon = 0.137")
    )
    assert rows[len(remarks)] == ["x", *NAMES]
    latex = fverify.export(CASES["no point loads"].replace({"title": TITLE}), "latex")
    assert r"\$x\_1\$" in latex
    assert "no closed form" in latex


def test_a_failed_export_leaves_the_file_whole(cli, tmp_path):
    target = tmp_path / "my-load.m"
    target.write_text("before")
    cli.refuses("export", "clamped", "--to", "matlab", "-o", target, saying=["MATLAB function"])
    cli.refuses("export", "clamped", "--to", "fortan", "-o", target, saying=["'fortran'"])
    assert target.read_text() == "before"
    target.write_text(fverify.examples()["bar"])
    cli.refuses("export", target, "--to", "c", "-o", target, saying=["is an input"])
