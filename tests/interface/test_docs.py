"""The examples in the README, the manual and the docstrings are run, and the reference is current."""

import doctest
import re
from importlib import import_module

import pytest

import ffem
import fverify
from manual import DOCS, ROOT, reference
from manual.examples import BLOCK, NotInstalled, run_page

PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, tmp_path, monkeypatch):
    links = re.findall(r"\]\(([\w./-]+)[#)]", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [link for link in links if not (page.parent / link).exists()] == []
    monkeypatch.chdir(tmp_path)
    try:
        run_page(page)
    except NotInstalled as program:
        pytest.skip(f"{program} is not installed")


def test_the_reference_is_that_of_the_code():
    """If this fails, run `python -m manual reference`."""
    for page, text in reference.current_pages().items():
        assert page.read_text(encoding="utf-8") == text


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
