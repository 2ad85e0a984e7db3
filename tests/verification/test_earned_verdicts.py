"""Runs that look better or worse than they are: errors that cancel, grow or hide, and unusual solvers."""

import re

import numpy as np
import pytest
from scipy.interpolate import BSpline
from verification.made_up import write

import fverify
from benchmarks.trust import lines, steppers

LINE = {"x": [0, 1]}
SMOOTH = steppers.heat_case(0.6, 1, "(1 + t^2) sin(pi x)")


def stepper(order, changed=lambda u: u, conductivity=1, last=False):
    def solver(nodes, load):
        u = changed(steppers.implicit_steps(load, order, conductivity, *nodes))
        return u[-1] if last else u.T

    return solver


def by_name(result):
    return {finding.name: finding for finding in result.findings}


def test_errors_that_cancel_are_no_fail_and_verify_refines_past_them():
    case = steppers.heat_case(1, 1, "(1 - t^2) sin(pi x)").replace({"model.domain.t": [0, 0.5]})
    paused = fverify.verify(case, stepper(1, last=True), max_elements=64)
    assert paused.verdict == "inconclusive"
    assert "opposite sign" in paused.reason
    assert "about 256 elements" in paused.reason
    settled = fverify.verify(case, stepper(1, last=True))
    assert (settled.verdict, settled.elements[-1] > 64) == ("pass", True)

    def of_known_meshes(nodes, load):
        assert len(nodes[0]) <= 65
        return stepper(1, last=True)(nodes, load)

    assert fverify.verify(case, of_known_meshes).reason == paused.reason


def test_steps_that_go_to_the_wrong_files_are_remarked_on(tmp_path):
    exact = fverify.exact_load(SMOOTH).displacement
    files = []
    for n in (16, 4, 8):
        x = np.linspace(0, 1, n + 1)
        files.append(write(tmp_path / f"n{n}.csv", x=x, u=exact(x, 1.0) + np.sin(np.pi * x) / n**2))
    assert "fewer steps" in " ".join(fverify.grade(SMOOTH, files, steps="4,8,16").warnings)
    assert "fewer steps" not in " ".join(fverify.grade(SMOOTH, files, steps="16,4,8").warnings)


def test_an_unstable_scheme_fails_even_on_one_mesh():
    def explicit(nodes, load):
        x, t = np.linspace(0, 1, 17), nodes[1]
        u = load.field(x, 0)
        for time in t[:-1]:
            u[1:-1] += t[1] * (np.diff(u, 2) / x[1] ** 2 + load.load(x[1:-1], time))
        return {"x": x, "u": u}

    case = steppers.heat_case(1, 1, "(1 + t^2) exp(x) sin(pi x)")
    result = fverify.verify(case.replace({"discretisation.elements": [4, 8, 16]}), explicit)
    assert (result.verdict, "grows" in result.reason) == ("fail", True)


@pytest.mark.parametrize("place", [np.s_[-1], np.s_[0], np.s_[5, 3], np.s_[:, 0]])
def test_an_error_that_stays_at_a_few_points_is_no_pass(place):
    def spoilt(u):
        u[place] += 0.05
        return u

    result = fverify.verify(SMOOTH, stepper(0.6, spoilt))
    assert result.l2.rates[-1] > 0.4
    assert result.verdict == "fail"


@pytest.mark.parametrize("order", [0.05, 0.2])
def test_a_rough_start_is_no_such_error(order):
    case = steppers.heat_case(order, 0.1, f"(1 + t^{order}) sin(pi x)")
    assert fverify.verify(case, stepper(order, conductivity=0.1)).verdict == "pass"


def test_a_boundary_layer_is_no_such_error():
    """No mesh resolves it, so the error at the last inner node does not fall."""
    field = "sin(x) + exp(1000 (x - 1))"
    case = steppers.equation_case("u_x - u_xx / 1000", LINE, field)

    def upwind(x, load):
        h = x[1]
        ones = np.eye(len(x))
        matrix = (ones - np.eye(len(x), k=-1)) / h
        matrix += (2 * ones - np.eye(len(x), k=1) - np.eye(len(x), k=-1)) / 1000 / h**2
        matrix[[0, -1]] = ones[[0, -1]]
        return np.linalg.solve(matrix, np.r_[load.field(0), load.load(x[1:-1]), load.field(1)])

    result = fverify.verify(case.replace({"discretisation.elements": [32, 64, 128, 256]}), upwind)
    assert by_name(result)["u: largest error"].verdict == "pass"
    assert result.verdict != "fail"


def test_no_order_is_demanded_where_none_is_expected():
    case = steppers.equation_case("u", LINE, "exp(x)")
    result = fverify.verify(case, lambda x, load: load.field(x) * (1 + x[1] ** 0.15 / 100))
    assert result.verdict == "pass"


def test_noise_that_does_not_fall_fails():
    case = steppers.equation_case("u", LINE, "exp(x)")
    case = case.replace({"discretisation.elements": [64, 128, 256, 512]})
    wiggles = fverify.verify(case, lambda x, load: load.field(x) + (-1) ** np.arange(len(x)) / 100)
    assert wiggles.findings[0].verdict == "fail"


def test_an_error_that_stays_at_a_few_snapshots_fails():
    """They are too far apart to resolve the field, but the solver's own steps are not."""
    case = steppers.heat_case(1, 1, "cos(9 t) sin(pi x)")
    times = np.array([0.25, 0.5, 0.75, 1])

    def late(nodes, load):
        x = nodes[0][:, None]
        return {"t": times, "u": load.field(x, times) + 0.3 * times**8 * np.sin(np.pi * x)}

    assert fverify.verify(case, late).verdict == "fail"


def test_the_order_at_the_last_time_is_given_and_may_be_judged(cli):
    """On a rough start the L1 scheme has order 1 at a fixed time, and less in the mean."""
    case = steppers.heat_case(0.2, 0.01, "t^0.2 x (1 - x)")
    solver = stepper(0.2, conductivity=0.01)
    mean = fverify.verify(case, solver, order=1)
    assert mean.verdict != "pass"
    assert mean.last_time.rates[-1] == pytest.approx(1, abs=0.1)
    assert "--norm last" in " ".join(str(mean).split())
    assert fverify.verify(case, solver, order=1, norm="last").verdict == "pass"
    cli.refuses("verify", "clamped", "--norm", "last", saying=["no t"])
    cli.refuses("verify", "subdiffusion", "--norm", "max", saying=["mean or last"])


BAR = fverify.read_case("bar", {"kernel.alpha": 1, "discretisation.degree": 1})


def test_a_claimed_order_does_not_excuse_a_support():
    def drifting(x, load):
        return load.displacement(x) + x[1] * (1 - x)

    found = by_name(fverify.verify(BAR, drifting, order=1))
    assert (found["u: order"].verdict, found["supports"].verdict) == ("pass", "inconclusive")


@pytest.mark.parametrize(("miss", "verdict"), [(3e-6, "pass"), (3e-3, "fail")])
def test_a_penalty_may_give_a_little(miss, verdict):
    result = fverify.verify(BAR, lambda x, load: load.displacement(x) * (1 + x[1] ** 2) + miss)
    assert by_name(result)["supports"].verdict == verdict


def test_the_limit_of_a_large_error_is_not_known():
    result = fverify.verify(BAR, lambda x, load: load.displacement(x) * (1 + 1e7 * x[1] ** 2))
    assert "a pass needs an uncertainty below 0.25" in by_name(result)["u: limit"].detail


BEAM = {
    "model": {"structure": "beam", "supports": ["pinned", "pinned"]},
    "manufactured": {"field": "sin(pi x) exp(x)"},
}


def quadratic_splines(nodes, load):
    basis = BSpline(np.pad(nodes, 2, "edge"), np.eye(len(nodes) + 1)[:, 1:-1], 2)
    _, x, w = lines.places(nodes, 4)
    bends = basis(x, 2)
    found = np.linalg.solve((bends.T * w) @ bends, bends.T @ (w * load.flux(x)))
    return basis(nodes) @ found, basis(nodes, 1) @ found


def test_quadratic_splines_may_state_their_degree_or_show_it(cli, tmp_path):
    stated = fverify.read_case(BEAM, {"discretisation.degree": 2})
    assert re.search(r"(?s)degree 2.*PASS", str(fverify.verify(stated, quadratic_splines)))
    shown = fverify.verify(BEAM, quadratic_splines)
    assert (shown.verdict, "splines of degree 2" in " ".join(shown.warnings)) == ("pass", True)
    cubic = fverify.read_case(BEAM, {"discretisation.degree": 3})
    assert fverify.verify(cubic, quadratic_splines).verdict == "fail"
    (tmp_path / "case.toml").write_text(stated.to_toml())
    cli.refuses("verify", tmp_path / "case.toml", saying=["give 3 or more"])


@pytest.mark.parametrize(("scale", "verdict"), [(1, "pass"), (1.01, "fail")])
def test_the_degree_may_rise_on_one_grid(tmp_path, scale, verdict):
    exact = fverify.exact_load(BEAM).displacement
    x = np.linspace(0, 1, 101)

    def file(name, degree):
        nodes = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
        series = np.polynomial.Chebyshev.fit(nodes, exact(nodes), degree)
        return write(tmp_path / name, x=x, w=scale * series(x))

    files = [file(f"beam2_p{degree}_v1.csv", degree) for degree in (10, 4, 6, 8)]
    result = fverify.grade(BEAM, files)
    assert (result.verdict, result.elements) == (verdict, (4, 6, 8, 10))
    with pytest.raises(fverify.InputError, match="degree or count of elements in its name"):
        fverify.grade(BEAM, [file("a.csv", 4), file("b.csv", 6)])


@pytest.mark.parametrize(("jump", "verdict"), [(lambda h: h**2, "pass"), (lambda _: 0.01, "fail")])
def test_the_jumps_of_discontinuous_elements_must_vanish(tmp_path, jump, verdict):
    exact = fverify.exact_load(BAR).displacement
    files = []
    for n in (8, 16, 32, 64):
        x = np.repeat(np.linspace(0, 1, n + 1), 2)[1:-1]
        sides = np.r_[0, (-1) ** np.arange(2 * n - 2), 0]
        u = exact(x) * (1 + 1 / n**2) + sides * jump(1 / n)
        files.append(write(tmp_path / f"{n}.csv", x=x, u=u))
    assert by_name(fverify.grade(BAR, files))["jumps"].verdict == verdict


def test_a_circular_plate_is_no_rigid_motion():
    model = {
        "fields": ["w"],
        "energy": "x/2 (w''^2 + 0.6 w'' w'/x + (w'/x)^2)",
        "supports": [["w'"], "clamped"],
    }
    assert (
        fverify.verify({"model": model, "manufactured": {"field": "(1 - x^2)^2"}}).verdict == "pass"
    )


@pytest.mark.parametrize("field", ["x^2 exp(x)", "1 + x"])
@pytest.mark.parametrize(("scale", "verdict"), [(1, "pass"), (1.05, "fail")])
def test_an_operators_output_is_judged_against_the_load(tmp_path, field, scale, verdict):
    """The second field's derivative is singular at the start, where the library writes NaN."""
    case = steppers.equation_case("riemann_liouville(u, x, 0.5)", LINE, field)
    files = []
    for n in (100, 200, 400, 800):
        x = np.linspace(0, 1, n + 1)
        sums = np.convolve(steppers.grunwald(0.5, n + 1), fverify.exact_load(case).field(x))
        output = np.r_[np.nan, scale * sums[1 : n + 1] * n**0.5]
        files.append(write(tmp_path / f"{n}.csv", x=x, load_u=output))
    result = fverify.grade(case, files)
    assert (result.verdict, result.columns["load_u"]) == (verdict, "load_u")
    with pytest.raises(fverify.InputError, match="files of one kind"):
        fverify.grade(case, [files[0], write(tmp_path / "u.csv", x=x, u=x)])


def test_the_exact_load_itself_proves_nothing(tmp_path):
    case = steppers.equation_case("caputo(u, x, 0.5)", LINE, "x^2")
    grids = [np.linspace(0, 1, n) for n in (9, 17, 33)]
    load = fverify.exact_load(case).load
    files = [write(tmp_path / f"{len(x)}.csv", x=x, load_u=load(x)) for x in grids]
    assert "equals the exact load" in fverify.grade(case, files).reason


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"discretisation.elements": [16, 32]}, "Add a run of about 8 elements"),
        (
            {"kernel.alpha": 0.5, "kernel.horizon": 0.002, "discretisation.elements": [8, 16, 32]},
            "a run of 375 or more",
        ),
    ],
)
def test_an_open_verdict_names_the_run_that_settles_it(settings, words):
    case = BAR.replace(settings)
    result = fverify.verify(case, lambda x, load: load.displacement(x) + x * (1 - x) / 100)
    assert words in by_name(result)["u: limit"].detail
