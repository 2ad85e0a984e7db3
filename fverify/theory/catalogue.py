"""The theories and kernels that are built in: one file each, found by its name."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any

Formula = Any
"""A number, or an expression as text or SymPy. The expression parser judges it."""


@dataclass(frozen=True)
class Theory:
    """A model as a built-in file, or a case, states it. Formulas are still text.

    Attributes
    ----------
    energy, weak, equation
        The internal forces. A built-in `equation` is by field, and is written for x, y, z and t: a
        domain has one field for each axis, and what it lacks counts as zero.
    axes
        Those of space that it needs, if that is fixed.
    constants
        Their defaults; empty text means none. The first is what ``model.stiffness`` sets.
    derived, section
        Constants that follow from the others, and from ``E``, ``nu``, ``density``, ``width`` and ``height``.
    where
        Named parts.
    supports
        What each holds. On a plate, ``_n`` and ``_t`` are across and along the edge.
    fibre
        The stress at the top of the section.
    slips
        Mistakes that codes often make, each with the factor that it puts on the stiffness.
    """

    fields: Sequence[str]
    energy: Formula = None
    weak: Formula = None
    equation: Mapping[str, Formula] = field(default_factory=dict)
    inertia: Formula = None
    prestress: Formula = None
    axes: int = 1
    degree: int = 0
    constants: Mapping[str, Formula] = field(default_factory=dict)
    derived: Mapping[str, str] = field(default_factory=dict)
    section: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, Formula] = field(default_factory=dict)
    supports: Mapping[str, Sequence[str]] = field(default_factory=dict)
    fibre: str = ""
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
    return {name: Theory(**keys) for name, keys in _read("builtin").items()}


@cache
def families() -> dict[str, Family]:
    return {name: Family(**keys) for name, keys in _read("kernels").items()}
