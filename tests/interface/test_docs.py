"""The examples in the README, the manual and the docstrings are run.

A block marked ``file=NAME`` is saved, a ``python`` block is executed, and a ``console`` block is run
and compared with its output, in which ``...`` stands for any text.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import ffem
import fverify

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w+)(?: file=(\S+))?\n(.*?)^```")


def run_console(block):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, shown in re.findall(r"(?ms)^\$ (.*?)\n(.*?)(?=^\$ |\Z)", block):
        for program in re.findall(r'(?:^|--run ")(gcc|lmp) ', command):
            if not shutil.which(program):
                pytest.skip(f"{program} is not installed")
        done = subprocess.run(
            command, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path}
        )
        assert done.returncode == int("FAIL" in shown), done.stderr
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("..."))
        assert re.fullmatch(pattern, " ".join(done.stdout.split())), done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": __name__}
    for language, name, block in BLOCK.findall(text):
        if name:
            Path(name).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, names)
        elif language == "console":
            run_console(block)
    assert all(
        (page.parent / link).exists()
        for link in re.findall(r"\]\(([\w./-]+)[#)]", BLOCK.sub("", text))
    )


def test_ci_runs_the_readmes_test_command():
    (command,) = (
        line
        for line in PAGES[0].read_text(encoding="utf-8").splitlines()
        if line.endswith("pytest -n 2")
    )
    assert command in (ROOT / ".ci" / "run").read_text()


@pytest.mark.parametrize(
    "name",
    [f"{package.__name__}.{name}" for package in (fverify, ffem) for name in package.__all__],
)
def test_each_public_name_has_an_example_that_runs(name):
    package, name = name.split(".")
    public = getattr(import_module(package), name)
    names = {"fverify": fverify, "ffem": ffem} | vars(import_module(public.__module__))
    test = doctest.DocTestParser().get_doctest(public.__doc__, names, name, None, None)
    assert test.examples
    assert not doctest.DocTestRunner().run(test).failed


def test_the_parsers_example():
    results = doctest.testmod(import_module("fverify.expression.parser"))
    assert results.attempted and not results.failed
