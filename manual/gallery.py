"""Each bundled example, with its equations and a figure."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from matplotlib.figure import Figure

import fverify
from fverify.case.case import parts_of
from fverify.report.document import Curve, Map, Plot
from fverify.report.figures import panel
from fverify.theory.problem import Problem
from fverify.views.describe import case_formulas
from manual import DOCS

_FOLDER = DOCS / "gallery"
_SHOWN = ("Equation", "Energy", "Weak form", "Stress", "Where")
_POINTS = 25


def _field_and_source(case: fverify.Case) -> Figure:
    """Just inside the domain, since a source term may be singular on its boundary."""
    exact = fverify.exact_load(case)
    domain = parts_of(case).domain
    name = exact.fields[0]
    centre = [float(own) for own in domain.centre]
    at = [
        middle + 0.96 * (own - middle)
        for own, middle in zip(domain.section(_POINTS), centre, strict=True)
    ]
    if len(at) == 1:
        at = [np.linspace(at[0][0], at[0][-1], 8 * _POINTS)]
    at = [own[domain.clearance(at) > 0] for own in at]
    values = {
        f"Field {name}": exact.field(*at, field=name),
        "Source term": exact.load(*at, field=name),
    }
    if len(at) == 1:
        return panel(
            [Plot(k, domain.names[0], "", [Curve("", at[0], v)]) for k, v in values.items()]
        )
    return panel(
        [Map(k + domain.section_name, *at[:2], v, domain.names[:2]) for k, v in values.items()]
    )


def _drawn(name: str) -> str:
    """Save the example's figure, and give a command to try on it."""
    case = fverify.read_case(name)
    parts = parts_of(case)
    if not parts.problem.has_elements:
        figure = _field_and_source(case)
        command = f"load {name} --nodal 8"
    else:
        job = "verify" if parts.fields else "solve" if parts.loading else "modes"
        figure = getattr(fverify, job)(case).plot()
        command = f"{job} {name}"
    figure.savefig(_FOLDER / f"{name}.png", dpi=110)
    return command


def _group(problem: Problem) -> str:
    if problem.bonds:
        return "Bonds"
    if problem.is_strong:
        return "Fractional equations"
    return "Plates and solids" if problem.axes > 1 else "Bars and beams"


def _entry(name: str, case: fverify.Case, text: str, command: str) -> str:
    formulas = [latex for caption, latex in case_formulas(case) if caption in _SHOWN]
    return "\n\n".join(
        [
            f"### {case.title}",
            f"`fverify {command}`",
            *(f"```math\n{latex}\n```" for latex in formulas),
            f"![Plots of the example {name}](gallery/{name}.png)",
            f"<details><summary>The case file</summary>\n\n```toml\n{text}```\n\n</details>\n",
        ]
    )


def entries() -> str:
    """As Markdown, in groups."""
    _FOLDER.mkdir(exist_ok=True)
    examples = fverify.examples()
    with ProcessPoolExecutor(2) as pool:
        commands = dict(zip(examples, pool.map(_drawn, examples), strict=True))
    groups: dict[str, list[str]] = {
        heading: []
        for heading in ("Bars and beams", "Plates and solids", "Fractional equations", "Bonds")
    }
    for name, text in examples.items():
        case = fverify.read_case(name)
        groups[_group(parts_of(case).problem)].append(_entry(name, case, text, commands[name]))
    return "".join(f"\n## {heading}\n\n" + "\n".join(own) for heading, own in groups.items())
