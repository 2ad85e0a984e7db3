"""Each threshold, by an outcome that changes where it is passed.

An edge is the input at which the outcome must change, worked out from the rule as the manual states it.
"""

from dataclasses import replace
from types import SimpleNamespace as Stub
from typing import Any, NamedTuple

import numpy as np
import pytest
import sympy as sp
from verification.made_up import (
    DIFFUSION,
    SECOND,
    N,
    lattice_case,
    on_lattices,
    pause,
    power,
    series,
    verdict,
    with_orders,
)

import fverify
from benchmarks.trust import lattices
from fverify.case.case import parts_of
from fverify.checks.users_matrix import matrix_checks
from fverify.exact.manufactured import manufactured
from fverify.lattice.fit import lattice_fits
from fverify.lattice.model import Model
from fverify.norms.peak import Peak
from fverify.runs.function import run_of
from fverify.verdict import caveats, error_series, local, spectrum, theorems, thresholds
from fverify.verdict.arrangement import steps_seen
from fverify.verdict.broken_points import broken_points
from fverify.verdict.criteria import Criteria, expectation
from fverify.verdict.estimator import errors_may_cancel, estimate
from fverify.verdict.expectation import Expectation
from fverify.verdict.lattice import LatticeEvidence, Tried, allowed_residual
from fverify.verdict.limit_and_order import judge_series
from fverify.verdict.sensitivity import by_trial
from fverify.verdict.series import spaced
from fverify.verdict.spread import Spread

OPEN = "inconclusive"
BAR = {"kernel.alpha": 1, "discretisation.degree": 1}


class Edge(NamedTuple):
    """The `outcome` is `below` and `above` a `width` to each side of the edge `at`.

    A threshold that is multiplied or divided by `move` must upset that. A count moves by one.
    """

    outcome: Any
    at: float
    below: Any
    above: Any
    width: float = 1.04
    move: float = 1.15

    def outcomes(self):
        if isinstance(self.at, int):
            return self.outcome(self.at - 1), self.outcome(self.at)
        return self.outcome(self.at / self.width), self.outcome(self.at * self.width)


def limit(*arguments, **options):
    return judge_series(series(*arguments, **options))[0].verdict


def order(errors):
    return judge_series(series(errors, SECOND))[1].verdict


def stalls(errors):
    return estimate(series(errors)).has_stalled


def mesh(energy=0.0, best=0.0, noise=0.0, **more):
    return Stub(energy=energy, best=best, interpolant=best, noise=noise, elements=8, **more)


def ritz(*meshes, **expected):
    return theorems.ritz_bound(meshes, Expectation(**expected)).verdict


def in_range(caveat, kernel=np.inf, bonds=None):
    """Whether a mesh with so many elements in a kernel's range, or in a horizon of bonds, proves a fault."""
    problem = Stub(fields=(), bonds=bonds and Stub(horizon=bonds), domain=Stub(width=100))
    study = Stub(meshes=[Stub(resolution=100)] * 2, runs=[], problem=problem, refinement=None)
    study.expected = Expectation(horizon=kernel / 100)
    return caveat(study) is None


def same_levels(steps):
    points = Stub(domain=Stub(spans=[Stub(ends=(0, 1))]))
    return steps_seen([Stub(times=np.linspace(0, 1, steps + 1), points=points)] * 2)


def turning(cosine):
    """Whether an error of a low, steady order stalls, if its steps make this angle with it."""
    sizes = power(0.3, 3)
    sine = np.sqrt(1 - cosine**2)
    deviation = np.outer(sizes - sizes[-1], [cosine, sine]) + np.array([sizes[-1], 0])
    return estimate(replace(series(sizes), deviation=deviation * 2**0.5)).has_stalled


def cancels(errors, signed_share=1.0):
    own = replace(series(errors), errors=np.abs(errors) / signed_share)
    return errors_may_cancel(own, 0.0, thresholds.CANCELLING_ORDER)


def advised_count():
    return int(judge_series(series(pause()))[0].detail.split()[-2])


def findings_on(case, changed, counts, **options):
    """By name, for a solver that returns the field with some change."""
    case = fverify.read_case(case, {"discretisation.elements": counts})
    result = fverify.verify(case, lambda x, load: changed(load.displacement(x)), **options)
    return {finding.name: finding.verdict for finding in result.findings}


def spike_stands_out(root_of_count):
    """An error at one of n nodes is √n times the mean one."""
    case = {"model": {"equation": "u", "domain": {"x": [0, 1]}}, "manufactured": {"field": "1"}}
    found = findings_on(case, lambda u: u + np.eye(len(u))[1], [4, 6, round(root_of_count**2)])
    return "u: largest error" in found


def in_a_layer(share=1.0, keeps=1.0):
    peak = Peak(0.5, 1.0, (0.0,), (1.0,), share)
    return caveats.is_in_a_layer(peak, lambda own: 1.0 if own == peak else keeps)


def decides_if_uncertain_by(uncertainty):
    case = lattice_case(DIFFUSION)
    exact = manufactured(case)
    columns = lattices.steady(DIFFUSION, fverify.exact_load(case), 17, {})
    run = run_of(columns, [np.linspace(0, 1, 18)], parts_of(case), "")
    (fit,) = lattice_fits(exact, Model(exact.problem), run)
    spread = uncertainty * np.eye(1, len(fit.estimate.unknowns.flat))
    vars(fit)["estimate"] = replace(fit.estimate, spread=spread)
    return LatticeEvidence([Tried(fit, 1e-3)]).decides


def is_mapped(satisfied=0.5, worst=1.0):
    excess = worst * (np.arange(1000) >= 1000 * satisfied)
    fit = Stub(local_residuals=([], excess), neighbours=Stub(spacings_in_horizon=3))
    return broken_points(Stub(tried=[Stub(is_satisfied=False, fit=fit, allowed=1e-3)])) is not None


def lost_faster_than_quadrature(order):
    """The squared energy error falls at this order from the first mesh, beyond the elements' own 2."""
    energies = [1e-3 * 2 ** (1 + order / 2), 1e-3, 5e-4]
    meshes = [
        mesh(energy, best, resolution=n, factor=1.0, nodal=nodal)
        for energy, best, n, nodal in zip(
            energies, [2e-3, 1e-3, 5e-4], N, [1, 1e-3, 5e-4], strict=False
        )
    ]
    return theorems.every_mesh(meshes, Expectation()).verdict


def far_off(best, **expected):
    return error_series._far_off(mesh(best=best), Expectation(**expected))


def margin_without_symmetry():
    model = {"fields": ["u"], "weak": "u' test(u') + u' test(u)", "supports": [["u"], ["u"]]}
    case = fverify.read_case({"model": model, "manufactured": {"field": "sin(pi x)"}})
    return expectation(case, manufactured(case), Criteria(), [], uniform=True).margin


def eigenvalues(first):
    values = np.array([[first, 1.0]])
    return Stub(numbers=np.array([1, 2]), values=values, uncertainties=0.0, elements=[8])


def error_of_a_rigid_mode():
    free = fverify.read_case("bar", BAR | {"model.supports": ["free", "free"]})
    ours = np.array([0.0, 1.0])
    return spectrum._compared(free, eigenvalues(1e-3), ours, 0 * ours, 1, buckling=False).relative


def with_reference_error(error):
    own = Stub(relative=np.zeros(2), numbers=np.array([1, 2]), scale=1.0, given=eigenvalues(1.0))
    return spectrum._without_series(own, np.ones(2), np.full(2, error), 0) is None


def least_exposed(fault):
    """Of a study that exposes just the faults above this one."""
    return by_trial(
        [series(power(2))], lambda own: [np.array([1.0 * (abs(own) > fault)])], ["fail"]
    )


def with_loaded_share(share):
    """A straight field needs no load, and the bubble's strain is 1/√3 of its factor."""
    field = f"x + {share * 3**0.5:.3e} x (1 - x)"
    settings = {"manufactured.field": field, "model.supports": ["fixed", "fixed"]}
    found = fverify.verify(fverify.read_case("bar", BAR | settings))
    return found.sensitivity is not None and found.sensitivity < 0.01


def matrix_verdict(which, given, least=1.0, rounding=1e-16):
    exact = np.array([[1, 1 - least], [1 - least, 1]])
    return matrix_checks(np.array(given), exact, 0, rounding)[which].verdict


SUB_CELLS = DIFFUSION._replace(volumes="sub-cells")
NEAR_ROUND_OFF = Stub(single=False, resolution=1000)

EDGES = {
    "CLEAR": Edge(lambda x: estimate(series(power(2, last=x), noise=1)).readable[-1], 8.0, 0, 1),
    "TOLERANCE": Edge(lambda x: limit([x, x]), 1e-6, "pass", OPEN),
    "LAST_DIGIT": Edge(lambda x: verdict([x] * 3, noise=x), 1e-5, "pass", OPEN),
    "ROUND_OFF_SHARE": Edge(
        lambda x: x > error_series._round_off(NEAR_ROUND_OFF, 1, Expectation()),
        0.3 * 2.22e-10,
        0,
        1,
    ),
    "SCATTER": Edge(lambda x: order(power(1.7 - x)), 0.02 / np.log(4), OPEN, "fail"),
    "FEWEST_MESHES": Edge(lambda count: limit(power(2, count)), 3, OPEN, "pass"),
    "LEAST_REFINEMENT": Edge(lambda x: len(spaced(np.array([1, x]), np.arange(2))), 1.15, 1, 2),
    "FEWEST_STEPS": Edge(same_levels, 8, None, [8, 8]),
    "HORIZON_FOR_LIMIT": Edge(lambda x: in_range(caveats.limit_caveat, x), 0.75, False, True),
    "HORIZON_FOR_ORDER": Edge(lambda x: in_range(caveats.order_caveat, x), 1.5, False, True),
    "BONDS_FOR_LIMIT": Edge(
        lambda x: in_range(caveats.limit_caveat, bonds=sp.Rational(x)), 2.9, False, True
    ),
    "BONDS_FOR_ORDER": Edge(
        lambda x: in_range(caveats.order_caveat, bonds=sp.Rational(x)), 7.9, False, True
    ),
    "FLOOR_SHARE": Edge(
        lambda x: error_series._has_floor(series(x + power(2, last=1 - x))), 0.2, False, True
    ),
    "SLOWEST_ORDER": Edge(lambda x: stalls(power(x, 3)), 0.25, True, False),
    "SLOWEST_STEADY_ORDER": Edge(lambda x: stalls(power(x)), 0.05, True, False),
    "ALIGNED": Edge(turning, 0.9, True, False),
    "STEADY_SHARE": Edge(lambda x: stalls(with_orders(0.4, 0.4 * x)), 0.85, True, False),
    "SUDDEN_SLOWING": Edge(lambda x: stalls(with_orders(1 + x, 2, 1)), 4.0, False, True),
    "SIGNED_SHARE": Edge(lambda x: cancels(pause(), x), 0.5, False, True),
    # The first step is 240 last errors. At order 2 the next would be a quarter, and a third of that remain.
    "USUAL_ORDER": Edge(
        lambda x: estimate(series(power(4, 3, 1))).limit.uncertainty < x, 240 / 4 / 3, 0, 1
    ),
    "TAIL_UNCERTAINTY": Edge(lambda x: limit(x / 100 + power(2)), 0.15, "pass", OPEN),
    "CLEAR_OF_ZERO": Edge(lambda x: limit(x * 0.15 / 100 + power(2)), 2.5, OPEN, "fail"),
    "LARGEST_UNCERTAINTY": Edge(lambda x: limit(power(2, last=x / 0.15)), 0.25, "pass", OPEN),
    "BLOWN_UP": Edge(lambda x: limit([0.1, 0.01, x]), 10.0, OPEN, "fail"),
    "CANCELLING_ORDER": Edge(lambda x: cancels(pause(x, x + 0.1)), 0.75, False, True, 1.2, 1.5),
    "CANCELLING_MISFIT": Edge(
        lambda x: cancels((1 - x) * pause(0.9, 1.0) + x * 1e-3), 0.25, True, False, 1.5, 2.5
    ),
    "PAST_A_PAUSE": Edge(lambda x: advised_count() < x * N[-1], 4.0, False, True),
    "STANDING_OUT": Edge(spike_stands_out, 3.0, False, True),
    "STAYING_ORDER": Edge(lambda x: local._stays(series(power(x))), 0.1, True, False),
    "LAYER_SHARE": Edge(in_a_layer, 0.75, False, True),
    "LAYER_KEEPS": Edge(lambda x: in_a_layer(keeps=x), 0.4, False, True),
    "LATTICE_RESIDUAL": Edge(lambda x: x <= allowed_residual(0.1), 1e-3, True, False),
    "UNEXPLAINED_SHARE": Edge(lambda x: x * 1e-3 <= allowed_residual(1e-3), 0.2, True, False),
    "CONSTANT_TOLERANCE": Edge(
        lambda x: on_lattices(DIFFUSION, [17], {"stiffness": x}).verdict, 1e-3, "pass", OPEN
    ),
    "SHARP_FIT": Edge(decides_if_uncertain_by, 0.01, True, False),
    "OTHER_SCHEMES": Edge(
        lambda x: on_lattices(SUB_CELLS, [41], {"stiffness": -x / 10.25**2}).verdict,
        2.0,
        OPEN,
        "fail",
    ),
    # The shifts that fit reach 0.035 to each side of the true one.
    "HORIZON_SHIFT": Edge(
        lambda x: on_lattices(DIFFUSION, [8, 32], {"horizon": x / 8}).verdict,
        0.185,
        OPEN,
        "fail",
        1.1,
        1.4,
    ),
    "SATISFIED_SHARE": Edge(is_mapped, 0.2, False, True),
    "CLEARLY_BROKEN": Edge(lambda x: is_mapped(worst=x * 1e-3), 30.0, False, True),
    "MOST_RESPONSE": Edge(
        lambda x: Spread([Stub(limit=1, step=1e-9)]).seeming_limit(power(1)[:, None]) < x, 3.0, 0, 1
    ),
    "FAR_BEYOND_SPREAD": Edge(
        lambda x: limit([x / 100] * 3, spread=1, is_uneven=True, far_off=Spread([], 0.01).far_off),
        8.0,
        OPEN,
        "fail",
    ),
    "ORDER_SLACK": Edge(lambda x: order(power(2 - x)), 0.25, "pass", OPEN),
    "ORDER_GAP": Edge(lambda x: order(power(2 - x - 0.02 / np.log(4))), 0.3, OPEN, "fail"),
    "CLOSING_SHARE": Edge(lambda x: order(with_orders(0.5, 2 * x)), 0.7, OPEN, "pass"),
    "SINKING_SHARE": Edge(lambda x: order(with_orders(2 + 0.25 / x, 2)), 0.5, OPEN, "pass"),
    "UNEVEN_SWING": Edge(lambda x: order(with_orders(3 - x, 3, 2)), 0.5, OPEN, "pass"),
    "CONVERGING_ORDER": Edge(lambda x: stalls(with_orders(1.3 * x, 0.85 * x)), 0.5, True, False),
    "FIELD_GAIN": Edge(
        lambda x: (
            error_series.order_of_elements(
                Stub(has_expected_order=True, meshes=[], expected=Expectation())
            ).order
            < 1 + x
        ),
        0.5,
        False,
        True,
    ),
    "BOUND_TOLERANCE": Edge(lambda x: ritz(mesh(1 + x, 1)), 0.01, "pass", "fail"),
    "UNSYMMETRIC_MARGIN": Edge(lambda x: margin_without_symmetry() < x, 1.25, False, True),
    "NOISE_MARGIN": Edge(lambda x: ritz(mesh(1.1 * x, noise=1)), 3.0, "pass", "fail"),
    "ILL_POSED_GAIN": Edge(
        lambda x: ritz(mesh(3.3 * x, noise=1), well_posed=False), 1000.0, "pass", "fail"
    ),
    "COARSE_QUADRATURE": Edge(lambda x: ritz(mesh(1.01 * x, 1), mesh(1, 1)), 2.0, OPEN, "fail"),
    "QUADRATURE_ORDER": Edge(lost_faster_than_quadrature, 3.5, "pass", "fail"),
    "FAR_OFF": Edge(lambda x: far_off(1e-2) < 1.01e-2 * x, 30.0, False, True),
    "FAR_OFF_HELD": Edge(lambda x: far_off(0.0) < x, 0.01, False, True),
    "FAR_OFF_FIELD": Edge(
        lambda x: findings_on(fverify.read_case("bar", BAR), lambda u: (1 + x) * u, [512])[
            "u: limit"
        ],
        0.3,
        OPEN,
        "fail",
    ),
    "FAR_OFF_CLAIMED": Edge(lambda x: far_off(1e-3, claim=1) < x, 0.5, False, True),
    "HELD_EXACTLY": Edge(lambda x: far_off(x) >= 0.01, 1e-9, True, False),
    "FAR_OFF_EIGENVALUE": Edge(
        lambda x: judge_series(spectrum._mode_series(1, [8], np.array([x]), 1e-9, 1e-5))[0].verdict,
        0.3,
        OPEN,
        "fail",
    ),
    "RIGID_SHARE": Edge(
        lambda x: spectrum._numbers(eigenvalues(x), np.arange(3), 1)[0], 0.01, 1, 2
    ),
    "RIGID_SCALE": Edge(lambda x: error_of_a_rigid_mode()[0, 0] > 1e-3 / x, 100.0, False, True),
    "UNFIT_REFERENCE": Edge(with_reference_error, 1e-3, True, False),
    "LARGEST_FAULT": Edge(lambda x: least_exposed(x) is None, 50.0, False, True),
    "FAULT_STEP": Edge(lambda x: least_exposed(49) < 50 * x, 1.2, False, True),
    "LEAST_LOADED": Edge(with_loaded_share, 1e-6, False, True),
    "ASSEMBLY": Edge(lambda x: matrix_verdict(0, [[1, x], [0, 1]]), 1e-9, "pass", "fail"),
    "SPURIOUS_MODE": Edge(
        lambda x: matrix_verdict(2, np.ones((2, 2)), x * 2**0.5 * 1e-6, 1e-6), 1000.0, OPEN, "fail"
    ),
}


def test_every_threshold_has_an_edge():
    assert set(EDGES) == {name for name in vars(thresholds) if name.isupper()}


@pytest.mark.parametrize("name", EDGES)
def test_the_outcome_changes_at_the_edge(name):
    edge = EDGES[name]
    assert edge.outcomes() == (edge.below, edge.above)


@pytest.mark.parametrize("direction", [-1, 1])
@pytest.mark.parametrize("name", EDGES)
def test_that_test_fails_if_the_threshold_moves(name, direction, monkeypatch):
    edge = EDGES[name]
    value = getattr(thresholds, name)
    moved = value + direction if isinstance(value, int) else value * edge.move**direction
    monkeypatch.setattr(thresholds, name, moved)
    try:
        outcomes = edge.outcomes()
    except (ValueError, IndexError):  # two meshes cannot be extrapolated
        outcomes = None
    assert outcomes != (edge.below, edge.above)
