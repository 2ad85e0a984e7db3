"""Calls to exported code, in each language."""

import re
import shutil
import subprocess
import sys

import pytest

STRICT = ["-Wall", "-Werror", "-pedantic"]
TARGETS = {
    "c": (
        "c",
        '#include <stdio.h>\n#include "fverify_load.c"\nint main(void) {{\n{}\nreturn 0; }}',
        'printf("%.17g ", fv_{});',
        ["gcc", "-std=c99", *STRICT, "main.c", "-lm"],
    ),
    "fortran": (
        "f90",
        "program main\nuse fverify_load\n{}\nend program",
        "print *, fv_{}",
        ["gfortran", "-std=f2003", *STRICT, "fverify_load.f90", "main.f90"],
    ),
    "matlab": (
        "m",
        "fv = fverify_load();\n{}",
        "printf('%.17g ', fv.{});",
        ["octave-cli", "--quiet", "--no-history", "main.m"],
    ),
    "python": (
        "py",
        "import fverify_load as fv\n{}",
        "print(float(fv.{}))",
        [sys.executable, "-W", "error", "main.py"],
    ),
}


def called(folder, source, language, calls):
    """The value of each of the `calls`, which are a function's name and a point."""
    suffix, program, line, command = TARGETS[language]
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    exponent = "d" if language == "fortran" else "e"
    lines = [
        line.format(f"{name}({', '.join(f'{c:.17e}' for c in at).replace('e', exponent)})")
        for name, at in calls
    ]
    (folder / f"fverify_load.{suffix}").write_text(source)
    (folder / f"main.{suffix}").write_text(program.format("\n".join(lines)) + "\n")
    if re.search(r"\b(erfc?|gamma)\(v", source):  # these came with Fortran 2008
        command = [word.replace("f2003", "f2008") for word in command]
    output = subprocess.check_output(command, cwd=folder)
    if language in ("c", "fortran"):
        output = subprocess.check_output([folder / "a.out"])
    return list(map(float, output.split()))
