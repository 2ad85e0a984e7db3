"""The figures behind a verdict."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from fverify.case.case import Case
from fverify.diagnosis.hints import end_zones
from fverify.exact.manufactured import manufactured
from fverify.expression.doubles import Array
from fverify.norms.errors import Errors
from fverify.report.document import Curve, Grid, Map, Plot
from fverify.runs.given import ExactLoad
from fverify.verdict.broken_points import Broken
from fverify.verdict.findings import Finding
from fverify.verdict.study import Study
from fverify.views.cloud_plots import cloud_plots, cloud_sizes
from fverify.views.lattice import residual_map
from fverify.views.sections import near_the_middle


def convergence_plot(
    elements: Sequence[int],
    norms: Mapping[str, tuple[Sequence[float], float | None]],
    best: Sequence[float],
) -> Plot:
    """Each norm's errors, with a guide at its expected rate."""
    n = np.array(elements, dtype=float)
    curves = []
    for colour, (name, (errors, expected)) in zip(
        (0, 1, 3, 4, 5, 6, 0, 1, 3), norms.items(), strict=False
    ):
        curves.append(Curve(name, n, errors, "o-", colour))
        if expected is not None:
            guide = n**-expected * 0.5 * np.min(errors * n**expected)  # just below the errors
            curves.append(
                Curve(f"expected slope {expected:.3g}" * (colour < 2), n, guide, ":", colour)
            )
    curves += [Curve("best, energy", n, best, "x", 2)] * bool(best)
    return Plot("Convergence", "elements", "relative error", curves, log="xy")


def _load_plot(exact: ExactLoad, x: Array, zones: list[tuple[float, float]]) -> Plot:
    strong = exact.load(x)
    forces = [(at, force) for at, force, _ in exact.point_loads if math.isfinite(force) and force]
    low, high = np.percentile(strong, [6, 94])
    margin = 0.35 * (high - low) + 1e-3 * abs(high) or 1.0
    return Plot(
        "Exact load",
        "x",
        "load per length",
        [Curve("", x, strong)],
        "",
        zones,
        forces,
        (low - margin, high + margin),
    )


def _error_plot(
    exact: ExactLoad, meshes: Sequence[Errors], zones: list[tuple[float, float]]
) -> Plot:
    bins = exact.domain["x"][0] + (np.arange(40) + 0.5) / 40 * exact.length
    curves = []
    for mesh in meshes[-3:]:
        x, values = mesh.curve
        along = (
            (x, values - exact.displacement(x))
            if mesh.density is None
            else (bins, np.sqrt(mesh.density.reshape(40, -1).sum(axis=1) * 40))
        )
        curves.append(Curve(f"{mesh.elements} elements", *along))
    label, log = (
        ("displacement error", "")
        if meshes[0].is_nodal
        else ("relative error in nonlocal strain", "y")
    )
    return Plot("Error along the length", "x", label, curves, log, zones)


def _field_plots(case: Case, meshes: Sequence[Errors], cloud: Sequence[int]) -> list[Plot | Map]:
    """The main field, its error, and on a line its load."""
    exact = ExactLoad(case)
    problem = manufactured(case).problem
    if problem.axes > 1:
        at = problem.domain.section(41)
        where = problem.domain.section_name
        maps: list[Plot | Map] = [
            Map(f"Exact {problem.main}{where}", at[0], at[1], exact.displacement(*at))
        ]
        sizes = [f"{n} points" for n in cloud] or [f"{m.elements} elements" for m in meshes]
        for mesh, size in zip(meshes[-2:], sizes[-2:], strict=True):
            *places, values = (own[near_the_middle(*mesh.curve[:-1])] for own in mesh.curve)
            title = f"Error of {problem.main}{where} on {size}"
            maps.append(Map(title, places[0], places[1], values - exact.displacement(*places)))
        return maps
    (low,) = problem.domain.corner
    x = low + np.linspace(0, exact.length, 801)[1:-1] + 1e-7 * exact.length
    zones = [(low + start, low + stop) for start, stop in end_zones(manufactured(case).tables)]
    if not meshes:
        return [_load_plot(exact, x, zones)]
    fields = [Curve("exact", x, exact.displacement(x), "-", 2)]
    for mesh, style, colour in ((meshes[0], "--", 1), (meshes[-1], ":", 0))[len(meshes) < 2 :]:
        fields.append(
            Curve(f"{mesh.elements} elements", mesh.curve[0], mesh.curve[1], style, colour)
        )
    return [
        Plot("Exact and computed field", "x", problem.main, fields, "", zones),
        _error_plot(exact, meshes, zones),
        _load_plot(exact, x, zones),
    ]


def error_plots(study: Study, broken: Broken | None) -> Callable[[], list[Plot | Map]]:
    """What draws them. It keeps the runs only if they are drawn from."""
    if study.problem.has_elements:
        return partial(_field_plots, study.case, tuple(study.meshes), cloud_sizes(study))
    if broken:
        return lambda: [residual_map(broken, study.problem.domain.names), *cloud_plots(study)]
    return partial(cloud_plots, study) if study.runs else list


def findings_grid(findings: Sequence[Finding]) -> Grid:
    rows = [(finding.name, finding.verdict, finding.detail) for finding in findings]
    return Grid("Findings", ["of", "verdict", "what was found"], rows)
