"""Programs and case files written for each release keep working, with the same results."""

import functools
import json
import re
import tomllib
from pathlib import Path

import pytest
import sympy as sp
from release import surface

import fverify

RECORDS = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
RELEASES = sorted(RECORDS)
PROSE = {"reason", "diagnosis", "detail", "warnings"}
ESTIMATES = {"residual", "error"}
FITTED = 1e-3  # a fitted value is printed to three digits


def assert_kept(old, new, key="", scale=0.0):
    if key in PROSE or key in ESTIMATES:
        assert isinstance(new, type(old)), key
    elif key == "errors" and isinstance(old, dict) and "reactions" in old:
        assert set(old) <= set(new), key
    elif key == "file":
        assert Path(new).name == Path(old).name
    elif key == "behaves_as":
        assert new == pytest.approx(old, rel=FITTED), key
    elif key == "sensitivity" and old is not None:
        assert new <= old * (1 + 1e-6), key
    elif key == "checks":
        by_name = {check["name"]: check for check in new}
        assert_kept(old, [by_name[check["name"]] for check in old])
    elif key == "findings":  # new kinds of findings follow the released ones
        assert_kept(old, new[: len(old)])
    elif key == "latex":  # the headings are prose
        assert re.findall(r"\$.*?\$", new) == re.findall(r"\$.*?\$", old)
    elif isinstance(old, str) and "hyper(" in old and new != old:  # its constants may be decimals
        for at in (0.05, 0.31, 0.5, 0.97):
            before, now = (sp.sympify(text).subs("x", at).evalf(20) for text in (old, new))
            assert before is now is sp.nan or float(now) == pytest.approx(float(before), rel=1e-13)
    elif isinstance(old, str) and "**" in old and new != old:  # a formula may be grouped anew
        assert sp.expand(sp.sympify(new) - sp.sympify(old)) == 0
    elif isinstance(old, dict):
        for name, value in old.items():
            assert_kept(value, new[name], name)
    elif isinstance(old, list):
        assert len(new) == len(old), key
        largest = max((abs(v) for v in old if isinstance(v, float)), default=0.0)
        for one, two in zip(old, new, strict=True):
            assert_kept(one, two, key, largest)
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-6, abs=1e-11 * (scale or 1)), key
    else:
        assert new == old, key


def each(part):
    return [(release, name) for release in RELEASES for name in RECORDS[release].get(part, ())]


@functools.cache
def run(command):
    return surface.run(command)


@pytest.mark.parametrize(("release", "command"), each("commands"))
def test_results(release, command):
    # The first release gave the sensitivity of the strict test, which `grade` now does on request.
    # A sensitivity may sharpen, and the error estimates of `solve` hold round-off.
    strict = " --strict" if release == "a73441c" and "grade" in command else ""
    assert_kept(RECORDS[release]["commands"][command], run(command + strict))


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_arguments(release):
    found = surface.names()
    for name, old in RECORDS[release]["names"].items():
        positional = [a[0] for a in old if a[1] == "POSITIONAL_OR_KEYWORD"]
        assert [a[0] for a in found[name]][: len(positional)] == positional, name
        assert {a[0] for a in old} <= {a[0] for a in found[name]}, name
        required = {a[0] for a in found[name] if not a[2] and not a[1].startswith("VAR")}
        assert required <= {a[0] for a in old if not a[2]}, name


@pytest.mark.parametrize("release", RELEASES)
def test_members_of_results(release):
    things = surface.objects()
    for name, members in RECORDS[release]["members"].items():
        assert set(members) <= set(surface.members(things[name])), name


@pytest.mark.parametrize(("release", "name"), each("exports"))
def test_exports(release, name):
    assert_kept(RECORDS[release]["exports"][name], surface.exported(name))


@pytest.mark.parametrize("release", RELEASES)
def test_flags(release):
    found = surface.flags()
    for command, flags in RECORDS[release]["flags"].items():
        assert set(flags) <= set(found[command])


@pytest.mark.parametrize(("release", "name"), each("examples"))
def test_case_files(tmp_path, release, name):
    text = RECORDS[release]["examples"][name]
    (tmp_path / "case.toml").write_text(text)
    assert tomllib.loads(fverify.read_case(tmp_path / "case.toml").to_toml()) == tomllib.loads(text)
    assert fverify.examples()[name] == text
