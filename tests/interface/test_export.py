"""Exported code is compiled and run, and compared with ball arithmetic."""

import csv
import re
import shutil
import subprocess
import sys
from functools import cache
from xml.etree import ElementTree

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


exported = cache(fverify.export)


def run(folder, tool, source, driver):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    _, suffix, _, command = TARGETS[tool]
    (folder / f"fverify_load.{suffix}").write_text(source)
    (folder / f"main.{suffix}").write_text(driver)
    output = subprocess.check_output(command, cwd=folder)
    return np.array((output or subprocess.check_output([folder / "a.out"])).split(), dtype=float)


@cache
def precise(name):
    import sympy as sp

    return fverify.load(CASES[name], [sp.Rational(x) for x in X], 15)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("tool", TARGETS, ids=["c", "c++", "fortran", "matlab", "python"])
def test_exported_code(tmp_path, tool, name):
    language, _, driver, _ = TARGETS[tool]
    numbers = run(tmp_path, tool, exported(CASES[name], language), driver)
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


@pytest.mark.parametrize(
    ("name", "at", "flux", "on"),
    [
        ("von-karman", [0.3], "flux_dw", "w'"),
        ("timoshenko", [0.05], "flux_theta", "theta"),
        ("kirchhoff", [0.3, 0.05], "flux_w_xy", "w_xy"),
    ],
)
@pytest.mark.parametrize("tool", TARGETS, ids=["c", "c++", "fortran", "matlab", "python"])
def test_theories_and_plates_in_every_language(tmp_path, tool, name, at, flux, on):
    language, point = TARGETS[tool][0], ", ".join(map(str, at))
    calls = [f"{function}({point})" for function in (flux, "load_w")]
    driver = {
        "c": '#include <stdio.h>\n#include "fverify_load.c"\nint main(void) { printf("%.17g %.17g", fv_'
        + ", fv_".join(calls)
        + "); return 0; }\n",
        "fortran": "program main\nuse fverify_load\nprint *, fv_"
        + ", fv_".join(calls).replace("3", "3d0").replace("5", "5d0")
        + "\nend program",
        "matlab": "fv = fverify_load(); printf('%.17g ', fv." + ", fv.".join(calls) + ")",
        "python": "import fverify_load as f; print(f." + ", f.".join(calls) + ")",
    }[language]
    found, expected = run(tmp_path, tool, exported(name, language), driver), fverify.load(name, at)
    assert found[0] == pytest.approx(float(expected.fluxes[on]), rel=1e-11)
    assert found[1] == pytest.approx(float(expected.load), rel=1e-6)


@pytest.mark.parametrize(
    "tool", ["gcc", "gfortran", sys.executable], ids=["c", "fortran", "python"]
)
def test_fields_whose_names_are_those_of_slopes(tmp_path, tool):
    fields = {"w": "x^2", "dw": "x^3", "w_edges": "x"}
    if tool == "gfortran":
        fields = {"w": "x^2", "Dw": "x^3", "w_edges": "x"}
    energy = " + ".join(f"{name}'^2/2 + {name}^2/2" for name in fields)
    model = {"structure": "custom", "fields": list(fields), "energy": energy}
    language = TARGETS[tool][0]
    source = fverify.export({"model": model, "manufactured": {"field": fields}}, language)
    driver = {
        "c": '#include <stdio.h>\n#include "fverify_load.c"\n'
        'int main(void) { printf("%g %g", fv_flux_w_x(0.5), fv_flux_dw(0.5)); return 0; }\n',
        "fortran": "program main\nuse fverify_load\nprint *, fv_flux_dw(0.5d0), fv_flux_Dw_2(0.5d0)\nend program",
        "python": "import fverify_load as f; print(f.flux_w_x(0.5), f.flux_dw(0.5))",
    }[language]
    assert run(tmp_path, tool, source, driver) == pytest.approx([1, 0.125])


def test_matlab_names(cli, tmp_path):
    cli.refuses(
        "export", "bar", "--to", "matlab", "-o", tmp_path / "function.m", saying=["keyword"]
    )
    assert cli("export", "bar", "--to", "matlab", "-o", tmp_path / "piecewise.m").exit_code == 0
    assert run(
        tmp_path, "octave-cli", "", "fv = piecewise(); disp(fv.displacement(0.5))"
    ) == pytest.approx([np.exp(0.5)], rel=1e-4)


@pytest.mark.parametrize(
    "name", ["clamped", "cantilever", "timoshenko", "kirchhoff", "subdiffusion", "bond-based"]
)
def test_latex_compiles_and_stays_on_the_page(tmp_path, name):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    quicker = {"manufactured.field": "x^3 y^2 cos(y)"} if name == "kirchhoff" else {}
    case = fverify.read_case(name, {"title": TITLE + " α Ω ≤ 梁 \x07"} | quicker)
    parts = [fverify.export(case, "latex"), fverify.theory(case).latex]
    head = r"\documentclass{article}\usepackage{amsmath,booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text("\n".join([head, *parts, r"\end{document}"]), "utf-8")
    log = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "a.tex"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert log.returncode == 0, log.stdout[-1500:]
    assert not re.findall(r"Overfull .hbox .\d\d+.*", log.stdout)


def test_a_control_character_in_a_figure_and_the_whole_help(cli, tmp_path):
    fverify.sweep(fverify.read_case("bar", {"title": "a\x07b\x00"}), {"kernel.alpha": [0.8]}).save(
        tmp_path / "a.svg"
    )
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert "..." not in cli("--help").stdout.split("Commands:")[1]
