"""Programs and case files written for the release a73441c keep working, with the same results."""

import json
import tomllib
from pathlib import Path

import pytest
from release import surface

import fverify

RECORD = json.loads((Path(__file__).parent / "a73441c.json").read_text())
PROSE = {"reason", "diagnosis", "detail", "warnings"}
ESTIMATES = {"residual", "error"}


def assert_kept(old, new, key="", scale=0.0):
    if key in PROSE or key in ESTIMATES:
        assert isinstance(new, type(old)), key
    elif key == "checks":
        by_name = {check["name"]: check for check in new}
        assert_kept(old, [by_name[check["name"]] for check in old])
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


@pytest.mark.parametrize("command", RECORD["commands"])
def test_results(command):
    # The sensitivity of `grade` is that of the weak test, unless the strict one is asked for.
    assert_kept(
        RECORD["commands"][command], surface.run(command + " --strict" * ("grade" in command))
    )


def test_names_and_arguments():
    found = surface.names()
    for name, old in RECORD["names"].items():
        positional = [a[0] for a in old if a[1] == "POSITIONAL_OR_KEYWORD"]
        assert [a[0] for a in found[name]][: len(positional)] == positional, name
        assert {a[0] for a in old} <= {a[0] for a in found[name]}, name
        required = {a[0] for a in found[name] if not a[2] and not a[1].startswith("VAR")}
        assert required <= {a[0] for a in old if not a[2]}, name


def test_members_of_results():
    for name, thing in surface.objects().items():
        assert set(RECORD["members"][name]) <= set(surface.members(thing)), name


def test_flags():
    found = surface.flags()
    for command, flags in RECORD["flags"].items():
        assert set(flags) <= set(found[command])


@pytest.mark.parametrize("name", RECORD["examples"])
def test_case_files(tmp_path, name):
    text = RECORD["examples"][name]
    (tmp_path / "case.toml").write_text(text)
    assert tomllib.loads(fverify.read_case(tmp_path / "case.toml").to_toml()) == tomllib.loads(text)
    assert fverify.examples()[name] == text
