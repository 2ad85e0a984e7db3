"""What a case cannot see."""

from collections.abc import Sequence

import numpy as np

from fverify.diagnosis.hints import end_zones
from fverify.exact.fast.load import FastLoad
from fverify.exact.fast.tables import Tables
from fverify.expression.doubles import Array
from fverify.norms.errors import Errors


def blind_spots(load: Tables, meshes: Sequence[Errors]) -> list[str]:
    """Classes of faults that this field or these meshes would hide."""
    if not (
        isinstance(load, FastLoad)
        and load.problem.has_one_strain
        and load.problem.kernel.directions
    ):
        return []
    x: Array = np.linspace(0, load.length, 98)
    strain = load.strain(load.problem.main)(x)
    spots = []
    tiny = 1e-9 * np.abs(strain).max()
    if min(np.abs(strain - strain[::-1]).max(), np.abs(strain + strain[::-1]).max()) < tiny:
        spots.append("is symmetric (mirrored results)")
    if max(abs(strain[0]), abs(strain[-1])) < tiny:
        spots.append("has no strain at the ends (faults at the supports)")
    spans = np.outer(
        [m.elements / load.length for m in meshes], [z[1] - z[0] for z in end_zones(load)]
    )
    whole = (
        spans.size and all(m.uniform for m in meshes) and np.abs(spans - spans.round()).max() < 1e-9
    )
    findings = [f"the field {' and '.join(spots)}"] * bool(spots)
    findings += ["the horizon is a whole number of elements (a rounded horizon)"] * bool(whole)
    return [
        f"This case can miss some faults: {'; '.join(findings)}. The example `asymmetric` does not."
    ] * bool(findings)
