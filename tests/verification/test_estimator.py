"""The estimator on series whose limit and order are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from verification.made_up import SECOND, pause, series, verdict

from benchmarks.trust import score
from fverify.verdict.estimator import estimate
from fverify.verdict.series import ExpectedOrder

ratios = st.lists(st.floats(1.3, 2.5), min_size=3, max_size=5)


@given(ratios, st.floats(1, 4), st.floats(-0.1, 0.1))
def test_a_power_law_gives_its_limit(steps, order, limit):
    n = np.cumprod(steps)
    found = estimate(series(limit + n**-order, n=n)).limit
    assert abs(found.deviation[0] - limit) <= 0.1 * found.uncertainty


@given(ratios, st.floats(1, 4), st.floats(0, 3))
def test_a_higher_term_never_fails_the_due_order(steps, order, higher):
    n = 4 * np.cumprod(steps)
    assert (
        verdict(n**-order * (1 + higher / n), ExpectedOrder(order, order, "expected"), n=n)
        == "pass"
    )


@given(st.floats(1, 3), st.floats(4, 100), st.sampled_from([-1, 1]))
def test_a_limit_of_a_few_times_the_error_fails(order, times, sign):
    n = np.array([4, 8, 16, 32])
    assert (
        verdict(n**-order + sign * times * 32**-order, ExpectedOrder(order, order, "expected"), n=n)
        == "fail"
    )


@given(ratios, st.floats(1, 2), st.floats(0.2, 2), st.floats(0.3, 3))
def test_errors_that_cancel_never_fail(steps, slower, gap, place):
    n = 8 * np.cumprod(steps)
    errors = pause(slower, slower + gap, np.append(n, [n[-1] * place] * 2))[:-2]
    assert verdict(errors, n=n) != "fail"


N = [10, 20, 40, 80, 160]


@pytest.mark.parametrize(
    ("errors", "target", "noise", "wanted"),
    [
        ([1 / n for n in N], SECOND, 1e-15, "fail"),
        ([1 / n for n in N], ExpectedOrder(1.5, 1, "expected"), 1e-15, "inconclusive"),
        ([1e-2, 2.5e-3, 1.1e-3, 1.3e-4, 5e-5], SECOND, 1e-15, "pass"),  # uneven
        ([-0.2, 0.09, 0.09, 0.015, 0.015], None, 1e-15, "inconclusive"),  # pairs agree by chance
        ([1e-3, 1e-6, 3e-9, 5e-9, 2e-8], SECOND, 1e-15, "pass"),  # an iteration's tolerance
        ([1e-3, 3e-4, 2e-4, 3e-4, 2e-4], SECOND, 2e-4, "inconclusive"),  # few digits
        ([1e-2, 6.5e-3, 7.2e-3, 6.8e-3, 6.5e-3], None, 1e-15, "fail"),  # no steady order
        ([1e-3, 2e-3, 4e-3, 8e-3, 2e-2], None, 1e-15, "fail"),
    ],
)
def test_series(errors, target, noise, wanted):
    assert verdict(errors, target, noise, N) == wanted


UNEVEN = ("heat", "jittered_points", "dynamics")
"""Their right solvers often need a further run."""


@pytest.mark.parametrize("family", score.FAMILIES)
def test_a_quick_part_of_the_trust_benchmark(family):
    runs = score.runs_of(family, 1, twins=1)
    assert runs[0].verdict == "pass" or family in UNEVEN
    assert not [run for run in runs if (run.truth, run.verdict) in score.FORBIDDEN]


@pytest.mark.parametrize(
    ("family", "number", "seed"),
    [
        pytest.param("collocated", 3, 1, id="collocation fits a lattice with another constant"),
        pytest.param("collocated", 6, 1, id="and does so on every grid"),
        pytest.param("dynamics", 19, 2, id="counted sub-cells leave equal errors"),
        pytest.param("bond_lists", 8, 2, id="a wrong collar hides in uneven errors"),
        pytest.param("jittered_points", 2, 3, id="two extrapolations agree by chance"),
        pytest.param("bond_lists", 2, 3, id="a horizon is off by a tenth of a spacing"),
        pytest.param("collocation", 2, 4, id="the nodes stall under a falling interpolation error"),
        pytest.param("bond_lists", 6, 20261225, id="each grid suits another rule by chance"),
        pytest.param("bond_lists", 2, 4, id="the two right constants nearly agree"),
    ],
)
def test_studies_that_are_easily_misjudged(family, number, seed):
    runs = score.runs_of(family, number, seed)
    assert not [run for run in runs if (run.truth, run.verdict) in score.FORBIDDEN]
