"""One model, typed as an energy, a weak form and an equation, has the same loads and the same verdicts."""

import mpmath as mp
import numpy as np
import pytest
from forms import KERNEL, assert_load, case, load
from hypothesis import given, settings
from hypothesis import strategies as st

import fverify

tenths = st.integers(1, 20).map(lambda n: n / 10)


def three_ways(start, slope, spring, wave, *, is_local=True):
    """A bar on springs, with the stiffness 1 + slope (x - start)."""
    strain, divergence = ("u'", "diff(c u', x)") if is_local else ("D(u)", "riesz_rl(c D(u))")
    shared = {
        "domain": {"x": [start, start + 1]},
        "constants": {"c": f"1 + {slope} (x - ({start}))", "k": spring},
        "supports": [["u"], ["u"]],
        "fields": ["u"],
    }
    models = [
        {"energy": f"c/2 {strain}^2 + k/2 u^2"},
        {"weak": f"c {strain} test({strain}) + k u test(u)"},
        {"equation": f"k u - {divergence}"},
    ]
    kernel = None if is_local else KERNEL
    return [case(f"2 + sin({wave} x + x)", kernel, **shared, **model) for model in models]


def exact(x, start, slope, spring, wave, sin=np.sin, cos=np.cos):
    """The field and the load of the local model."""
    n = wave + 1
    u = 2 + sin(n * x)
    return u, spring * u + (1 + slope * (x - start)) * n**2 * sin(n * x) - slope * n * cos(n * x)


@settings(max_examples=8)
@given(st.integers(-2, 2), tenths, tenths, tenths, st.integers(1, 99))
@mp.workdps(30)
def test_the_same_loads(start, slope, spring, wave, place):
    at = str((100 * start + place) / 100)
    numbers = [mp.mpf(str(n)) for n in (at, start, slope, spring, wave)]
    for own in three_ways(start, slope, spring, wave):
        assert_load(own, at, exact(*numbers, mp.sin, mp.cos)[1])


@settings(max_examples=3)
@given(st.integers(-2, 2), tenths, tenths, tenths)
@mp.workdps(30)
def test_the_same_nonlocal_loads(start, slope, spring, wave):
    """The equation's comes from the other engine."""
    energy, *others = three_ways(start, slope, spring, wave, is_local=False)
    at = str(start + 0.125)
    for own in others:
        assert_load(own, at, load(energy, at))


def finite_volumes(n, numbers, *, at_centres, stiffness):
    start, slope, spring, _ = numbers
    x = start + ((np.arange(n) + 0.5) / n if at_centres else np.arange(1, n) / n)
    points = np.hstack([start, x, start + 1])
    faces = start + (np.arange(n + 1) / n if at_centres else (np.arange(n) + 0.5) / n)
    conductances = stiffness * (1 + slope * (faces - start)) / np.diff(points)
    differences = np.diff(np.eye(len(points)), axis=0)
    matrix = differences.T * conductances @ differences + spring / n * np.eye(len(points))
    u, source = exact(points, *numbers)
    right = source[1:-1] / n - matrix[1:-1, [0, -1]] @ u[[0, -1]]
    u[1:-1] = np.linalg.solve(matrix[1:-1, 1:-1], right)
    return (x, u[1:-1]) if at_centres else (points, u)


LAYOUTS = {"x,u": (1, "%.17g"), "x,y": (1, "%.10e"), "X [mm],U [mm]": (1000, "%.9f")}


@settings(max_examples=6)
@given(
    st.tuples(st.integers(-2, 2), tenths, tenths, tenths),
    st.sampled_from(list(LAYOUTS)),
    st.booleans(),
    st.sampled_from([1, 1.1]),
)
def test_the_same_verdicts(tmp_path_factory, numbers, header, at_centres, stiffness):
    folder = tmp_path_factory.mktemp("runs")
    unit, form = LAYOUTS[header]
    for n in (16, 32, 64, 128):
        columns = finite_volumes(n, numbers, at_centres=at_centres, stiffness=stiffness)
        rows = unit * np.transpose(columns)
        np.savetxt(folder / f"{n}.csv", rows, form, ",", header=header, comments="")
    files = list(folder.iterdir())
    verdicts = [fverify.grade(own, files).verdict for own in three_ways(*numbers)]
    assert verdicts == ["pass" if stiffness == 1 else "fail"] * 3


@pytest.mark.parametrize("way", range(3))
def test_a_wrong_boundary_value_is_named(way):
    numbers = (0, 1, 1, 1)

    def solver(x, _):
        return exact(x, *numbers)[0] + 0.01 * x

    findings = fverify.verify(three_ways(*numbers)[way], solver).findings
    assert [f.name for f in findings if f.verdict == "fail" and "right" in f.detail] == ["supports"]


@pytest.mark.parametrize(("error", "verdict"), [(0, "pass"), (0.01, "fail")])
def test_the_boundary_of_an_equation_that_states_no_conditions(error, verdict):
    def solver(x, given):
        return given.field(x) + error * x + np.sin(np.pi * x) / len(x) ** 2

    result = fverify.verify(case("exp(x)", None, equation="-u_xx", domain={"x": [0, 1]}), solver)
    assert result.verdict == verdict
    assert [f.verdict for f in result.findings if f.name == "boundary"] == [verdict]
