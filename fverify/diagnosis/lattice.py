"""What a lattice's own equations say about a fault."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from fverify.diagnosis.equation_knobs import constant_knobs, theory_slips
from fverify.diagnosis.knob import Knob, slip_sentences
from fverify.diagnosis.tuning import NUDGE, tuned
from fverify.errors import InputError
from fverify.expression.balls import to_float
from fverify.expression.doubles import Array
from fverify.lattice.grid import NoLattice
from fverify.lattice.model import Model
from fverify.verdict.broken_points import Broken
from fverify.verdict.factors import factors_of, in_margins
from fverify.verdict.lattice import LatticeEvidence
from fverify.verdict.study import Study

_MOST_LEFT = 0.005
"""A key is named if it gives all but this share of what the factors do."""


def on_broken_points(study: Study, broken: Broken) -> str:
    problem = study.problem
    assert problem.bonds
    marked = [along[broken.marks] for along in broken.at]
    ranges = ", ".join(
        f"{name} = {own.min():.4g}" + (f" to {own.max():.4g}" if np.ptp(own) else "")
        for name, own in zip(problem.domain.names, marked, strict=True)
    )
    place = f"They lie at {ranges}."
    spans = zip(problem.domain.space, marked, strict=False)
    depths = np.min([np.abs(own[:, None] - span.ends).min(axis=1) for span, own in spans], axis=0)
    reach = max(to_float(problem.collar), to_float(problem.bonds.horizon))
    if depths.max() < reach + study.runs[-1].points.spacing < min(problem.lengths) / 2:
        place += " The bonds of each reach beyond the boundary, so check the collar."
    return (
        f"On the finest grid {broken.marks.sum()} of {len(broken.marks)} points break the equations "
        f"of the lattice that the others satisfy. {place}"
    )


def on_summed_moments(lattice: LatticeEvidence) -> list[str]:
    """One grid cannot tell a calibrated constant from one that is off by just as much."""
    if len(lattice.fits) != 1 or not lattice.findings or lattice.moments != "summed":
        return []
    constant = factors_of(lattice.fits[0], "exact").outer.value
    return [
        f"The bonds' constant is {constant:.4f} times the case's, and was taken for one of summed "
        "moments. If your code does not sum them, that is its error. A second grid would tell."
    ]


def _constant(study: Study, lattice: LatticeEvidence) -> tuple[Knob, float] | None:
    """The one key of the case whose change does what the fitted factors do, and its value."""
    fit = lattice.fits[lattice.sharpest]
    found = fit.estimate.unknowns
    right = found._replace(factors=found.factors / [factor.value for factor in lattice.factors])
    usual = fit.left_sides(right, fit.model)
    target = fit.left_sides(found, fit.model) - usual

    def change(knob: Knob, value: float) -> Array:
        return fit.left_sides(right, Model(knob.model(value))) - usual

    fitting = []
    for knob in (own for own in constant_knobs(study.case) if own.key != "kernel.horizon"):
        nudged = NUDGE * knob.start
        with suppress(InputError, NoLattice):
            tried = {knob.start: 0 * target, nudged: change(knob, nudged)}
            fitting.append((*tuned(partial(change, knob), target, tried), knob))
    return next(((knob, value) for left, value, knob in fitting if left <= _MOST_LEFT), None)


def lattice_cause(study: Study, lattice: LatticeEvidence) -> tuple[list[str], Mapping[str, float]]:
    """Sentences on a lattice that fails, and the key and value that it behaves as."""
    outer, inner, local = lattice.factors
    if lattice.other_horizon:
        horizon = lattice.other_horizon
        return [f"The solver behaves as kernel.horizon = {horizon:#.3g}."], {
            "kernel.horizon": horizon
        }
    sentences = []
    behaves_as = {}
    if constant := _constant(study, lattice):
        knob, value = constant
        sentences.append(f"The solver behaves as {knob.said(value)}.")
        behaves_as[knob.key] = value
    has_inner = in_margins(inner) > 1
    if has_inner or in_margins(local) > 1:
        other = f"the inner sum {inner.value:.3g}"
        advice = "Poisson's ratio, plane stress against plane strain, and the dilatation's constant"
        if not has_inner:
            other = f"the terms without bonds {local.value:.3g}"
            advice = "the density, the time step and the load"
        sentences.append(f"The bonds have a factor {outer.value:.3g}, and {other}. Check {advice}.")
        return sentences, behaves_as
    return [*sentences, *slip_sentences(theory_slips(study.case), outer.value, 1.0)], behaves_as
