"""The library neither depends on process-wide state that it does not lock, nor changes any."""

import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ffem
import fverify

KINKED = """
import sys, fverify
from concurrent.futures import ThreadPoolExecutor
sys.setswitchinterval(1e-5)
def flux(k):
    case = fverify.read_case("bar", {"manufactured.field": f"abs(x - 0.3{k % 8 + 1})^3"})
    return fverify.load(case, 0.5, 12).flux[0].text, float(fverify.exact_load(case).resultant(0.5))
with ThreadPoolExecutor(8) as threads:
    found = list(threads.map(flux, range(16)))
assert found == [flux(k) for k in range(16)]
"""


def test_threads_do_not_deadlock():
    assert subprocess.run([sys.executable, "-c", KINKED], timeout=120).returncode == 0


def test_warnings_stay_with_their_rows():
    case = fverify.read_case(
        "bar", {"load.point": [{"at": 0.5, "force": 1}], "discretisation.elements": 40}
    )
    filters, shown = list(warnings.filters), warnings.showwarning
    with ThreadPoolExecutor(4) as threads:
        rows = fverify.sweep(case, {"kernel.alpha": [0.5, 0.8] * 10}, executor=threads).rows
    assert [len(row["warnings"]) for row in rows] == [1, 0] * 10
    assert (warnings.filters, warnings.showwarning) == (filters, shown)


def test_digits_and_the_users_precision():
    def half_derivative(digits):
        return fverify.apply("left-caputo", "x", 1, 0.5, digits=digits)[0].value

    with mpmath.workdps(9), ThreadPoolExecutor(4) as threads:
        found = list(threads.map(half_derivative, [20, 90] * 10))
        assert mpmath.mp.dps == 9
    with mpmath.workdps(100):
        assert all(
            abs(v - 2 / mpmath.sqrt(mpmath.pi)) < 10.0 ** (1 - n)
            for v, n in zip(found, [20, 90] * 10, strict=True)
        )


@pytest.mark.parametrize("job", ["solve", "modes"])
def test_blas_has_one_thread_while_solving_and_the_users_afterwards(monkeypatch, job):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info()}

    seen = set()
    method = getattr(ffem.System, job)

    def watched(*given, **keys):
        seen.update(threads())
        return method(*given, **keys)

    monkeypatch.setattr(ffem.System, job, watched)
    with threadpool_limits(2):
        getattr(fverify, job)({"load": {"distributed": 1}})
        assert threads() == {2}
    assert seen == {1}
