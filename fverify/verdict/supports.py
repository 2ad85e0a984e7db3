"""Whether the solver holds the supports."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fverify.norms.errors import Errors
from fverify.verdict import thresholds
from fverify.verdict.expectation import Expectation
from fverify.verdict.findings import Finding, deciding, judge_series
from fverify.verdict.series import ExpectedOrder, Series

_NAME = "supports"


def _series(meshes: Sequence[Errors], target: ExpectedOrder) -> Series:
    misses = np.array([mesh.miss.size for mesh in meshes])
    return Series(
        _NAME,
        "The miss at the supports",
        np.array([mesh.resolution for mesh in meshes], dtype=float),
        misses,
        np.array([mesh.miss.noise for mesh in meshes]),
        misses[:, None],
        target,
        digits=meshes[-1].digits,
    )


def supports_finding(
    meshes: Sequence[Errors], expected: Expectation, target: ExpectedOrder
) -> Finding:
    """A load that holds the reactions makes even a forgotten support converge, so that is no proof."""
    missed = [mesh for mesh in meshes if mesh.miss.size > mesh.miss.noise + thresholds.TOLERANCE]
    if not missed:
        most = max(mesh.miss.size for mesh in meshes)
        within = f", within {most:.0e}" if most else ""
        return Finding(_NAME, "pass", f"The supports hold their values{within}.")

    mesh = missed[-1]
    fact = (
        f"On {mesh.elements} elements the supports do not hold the field's values: "
        f"{mesh.miss.where} is missed by {mesh.miss.size:.2g}."
    )
    if expected.strict and not expected.weak_supports:
        return Finding(_NAME, "fail", fact)
    trend = deciding(judge_series(_series(meshes, target))[::-1])
    if trend.verdict == "fail" or expected.weak_supports:
        return replace(trend, name=_NAME, detail=f"{fact} {trend.detail}", order=None)
    advice = (
        "A forgotten support looks so when the load holds its reaction. Leave the reactions out, with "
        "manufactured.reactions = false. If the supports are weak by design, say so with --weak-supports."
    )
    return Finding(_NAME, "inconclusive", f"{fact} {advice}")
