"""The estimator on series whose limit and order are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.trust import score
from fverify.verdict.estimator import estimate
from fverify.verdict.findings import judge_series, verdict_of
from fverify.verdict.series import CONVERGENCE, ExpectedOrder, Series

ratios = st.lists(st.floats(1.3, 2.5), min_size=3, max_size=5)


def series(resolution, errors, target=CONVERGENCE, noise=1e-15):
    errors = np.array(errors, dtype=float)
    return Series(
        "u",
        "The error",
        np.array(resolution, dtype=float),
        np.abs(errors),
        np.full(len(errors), noise),
        errors[:, None],
        target,
    )


def verdict(*arguments, **options):
    return verdict_of(judge_series(series(*arguments, **options)))


@given(ratios, st.floats(1, 4), st.floats(-0.1, 0.1))
def test_a_power_law_gives_its_limit(steps, order, limit):
    n = np.cumprod(steps)
    found = estimate(series(n, limit + n**-order)).limit
    assert abs(found.deviation[0] - limit) <= 0.1 * found.uncertainty


@given(ratios, st.floats(1, 4), st.floats(0, 3))
def test_a_higher_term_never_fails_the_due_order(steps, order, higher):
    n = 4 * np.cumprod(steps)
    assert (
        verdict(n, 10 * n**-order * (1 + higher / n), ExpectedOrder(order, order, "expected"))
        == "pass"
    )


@given(st.floats(1, 3), st.floats(4, 100), st.sampled_from([-1, 1]))
def test_a_limit_of_a_few_times_the_error_fails(order, times, sign):
    n = np.array([4, 8, 16, 32])
    assert (
        verdict(n, n**-order + sign * times * 32**-order, ExpectedOrder(order, order, "expected"))
        == "fail"
    )


N = [10, 20, 40, 80, 160]
SECOND = ExpectedOrder(2, 2, "expected")


@pytest.mark.parametrize(
    ("errors", "target", "noise", "wanted"),
    [
        ([1 / n for n in N], SECOND, 1e-15, "fail"),
        ([1 / n for n in N], ExpectedOrder(1.5, 1, "expected"), 1e-15, "inconclusive"),
        ([1e-2, 2.5e-3, 1.1e-3, 1.3e-4, 5e-5], SECOND, 1e-15, "pass"),  # uneven
        ([-0.2, 0.09, 0.09, 0.015, 0.015], CONVERGENCE, 1e-15, "pass"),  # pairs agree by chance
        ([1e-3, 1e-6, 3e-9, 5e-9, 2e-8], SECOND, 1e-15, "pass"),  # an iteration's tolerance
        ([1e-3, 3e-4, 2e-4, 3e-4, 2e-4], SECOND, 2e-4, "inconclusive"),  # few digits
        ([1e-3, 2e-3, 4e-3, 8e-3, 2e-2], CONVERGENCE, 1e-15, "fail"),
    ],
)
def test_series(errors, target, noise, wanted):
    assert verdict(N, errors, target, noise=noise) == wanted


@pytest.mark.parametrize("family", score.FAMILIES)
def test_a_quick_part_of_the_trust_benchmark(family):
    runs = score.runs_of(family, 1)
    assert runs[0].verdict == "pass"
    assert not [run for run in runs if (run.truth, run.verdict) in score.FORBIDDEN]
