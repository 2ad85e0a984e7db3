"""Points and per-atom values, as LAMMPS reads them."""

from collections.abc import Mapping, Sequence

import numpy as np

from fverify.results.table import Array

ATOMS = (".data", ".atomfile")
"""The endings of a data file, and of a file for variables of the style ``atomfile``."""


def _rows(*columns: Array) -> str:
    return "".join(
        " ".join(map(repr, row)) + "\n" for row in zip(*(c.tolist() for c in columns), strict=True)
    )


def atom_file(ids: Array, values: Mapping[str, Array]) -> str:
    """One set of values after the other. ``next`` moves a variable on to the following set."""
    return "\n".join(f"# {name}\n{len(ids)}\n{_rows(ids, own)}" for name, own in values.items())


def data_file(
    ids: Array,
    at: Sequence[Array],
    inside: Array,
    spacing: float,
    density: float,
    values: Mapping[str, Array],
) -> str:
    """For ``atom_style peri``. Type 1 is the domain and type 2 the collar.

    The section ``Given`` holds the values, for ``fix property/atom``.
    """
    places = [*at, *[np.zeros(len(ids))] * (3 - len(at))]
    room = max(float(np.ptp(along)) for along in at)
    bounds = "".join(
        f"{float(along.min()) - room!r} {float(along.max()) + room!r} {axis}lo {axis}hi\n"
        for axis, along in zip("xyz", places, strict=True)
    )
    sizes = (np.full(len(ids), own) for own in (spacing ** len(at), density))
    return (
        f"fverify: spacing {spacing:.17g}, given {' '.join(values)}\n\n"
        f"{len(ids)} atoms\n2 atom types\n\n{bounds}\n"
        f"Atoms # peri\n\n{_rows(ids, np.where(inside, 1, 2), *sizes, *places)}\n"
        f"Given\n\n{_rows(ids, *values.values())}"
    )
