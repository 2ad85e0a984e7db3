"""The theories and kernels that are built in: one file each, found by its name."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any


@dataclass(frozen=True)
class Theory:
    """A theory as its file, or a custom case, states it.

    Attributes
    ----------
    constants
        Their defaults; empty text means none. The first is what ``problem.stiffness`` sets.
    section
        The constants from ``E``, ``nu``, ``density``, ``width`` and ``height``.
    supports
        What each holds. On a plate, ``_n`` and ``_t`` are across and along the edge.
    fibre
        The stress at the top of the section.
    """

    fields: Sequence[str]
    energy: Any
    inertia: Any = None
    prestress: Any = None
    axes: int = 1
    degree: int = 0
    supports: Mapping[str, Sequence[str]] = field(default_factory=dict)
    constants: Mapping[str, Any] = field(default_factory=dict)
    section: Mapping[str, str] = field(default_factory=dict)
    fibre: str = ""


@dataclass(frozen=True)
class BondTheory:
    """A theory that is an equation, written for x, y, z and t. What a domain lacks counts as zero.

    Attributes
    ----------
    equation
        By field. Of several fields, a domain has one for each coordinate of space.
    constants, derived
        Defaults, and constants that follow from those. A case may set either.
    where
        Named parts.
    slips
        Mistakes that codes often make, each with the factor that it puts on the stiffness.
    """

    equation: Mapping[str, str]
    constants: Mapping[str, Any]
    derived: Mapping[str, str]
    where: Mapping[str, str] = field(default_factory=dict)
    slips: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Family:
    """A type of kernel: the keys that it `needs`, and its `profile` in r and the scale l."""

    needs: Sequence[str]
    normalise: str
    profile: str | None = None
    may_use: Sequence[str] = ()
    mixture: str | None = None


def _read(folder: str) -> dict[str, dict[str, Any]]:
    files = sorted(
        resources.files("fverify.theory").joinpath(folder).iterdir(), key=lambda f: f.name
    )
    return {
        f.name[:-5]: tomllib.loads(f.read_text("utf-8")) for f in files if f.name.endswith(".toml")
    }


@cache
def theories() -> dict[str, Theory]:
    return {name: Theory(**keys) for name, keys in _read("builtin").items() if "energy" in keys}


@cache
def bond_theories() -> dict[str, BondTheory]:
    files = _read("builtin").items()
    return {name: BondTheory(**keys) for name, keys in files if "equation" in keys}


@cache
def families() -> dict[str, Family]:
    return {name: Family(**keys) for name, keys in _read("kernels").items()}
