"""Verdicts on solvers of equations: functions, programs and files."""

import shlex
import sys
from math import gamma

import numpy as np
import pytest
from cases import LINE, TIME, case
from scipy.linalg import toeplitz
from verification.made_up import write

import fverify
from benchmarks.trust import meshfree
from benchmarks.trust.draws import Listed

SMOOTH = case("caputo(u, t, 0.6) - u_xx", "(1 + t^2) exp(x) sin(pi x)", LINE | TIME)
ODE = case("caputo(u, t, 0.6) + u", "1 + t^2", TIME)


def l1(nodes, exact, scale=1.0, late=0):
    x, t = nodes
    weights = scale * np.diff(np.arange(len(t)) ** 0.4) / gamma(1.4) / t[1] ** 0.6
    matrix = toeplitz([2, -1, *[0] * (len(x) - 4)]) / x[1] ** 2 + weights[0] * np.eye(len(x) - 2)
    u = np.zeros((len(x), len(t)))
    u[:, 0] = exact.field(x, 0)
    for k in range(1, len(t)):
        past = np.diff(u[:, :k]) @ weights[k - 1 : 0 : -1] - weights[0] * u[:, k - 1]
        u[1:-1, k] = np.linalg.solve(matrix, (exact.load(x, t[k - late]) - past)[1:-1])
    return u


def test_a_function_with_every_level_or_the_last():
    whole = fverify.assert_verified(SMOOTH, solver=l1, order=1.4)
    assert whole.to_dict()["refined"] == ["space", "time"]
    last = fverify.verify(SMOOTH, solver=lambda nodes, exact: l1(nodes, exact)[:, -1])
    assert (last.verdict, last.to_dict()["refined"]) == ("pass", ["space"])
    assert "none was demanded" in last.reason


def test_faults_fail():
    assert "not to zero" in fverify.verify(SMOOTH, solver=lambda *a: l1(*a, scale=0.9)).reason
    assert fverify.verify(SMOOTH, solver=lambda *a: l1(*a, late=1)).verdict == "pass"
    assert fverify.verify(SMOOTH, solver=lambda *a: l1(*a, late=1), order=1.4).verdict == "fail"
    assert fverify.verify(SMOOTH, solver=lambda *a: l1(*a) * np.nan).verdict == "fail"
    with pytest.raises(fverify.InputError, match="returned the shape"):
        fverify.verify(SMOOTH, solver=lambda *a: l1(*a)[1:])


def test_a_rough_start_is_named_when_it_costs_the_order():
    result = fverify.verify("subdiffusion", solver=l1, order=1.4)
    assert result.verdict != "pass"
    assert "starts like t^0.6" in result.diagnosis[0]


@pytest.mark.parametrize(("elements", "scale", "code"), [(1000, 1, 0), (8, 1, 3), (1000, 0.9, 3)])
def test_on_one_mesh_a_floor_is_never_a_fail(cli, tmp_path, elements, scale, code):
    x, steps = np.linspace(0, 1, elements + 1), [32, 4, 8, 16]
    exact = fverify.exact_load(SMOOTH)
    results = [l1((x, np.linspace(0, 1, n + 1)), exact, scale)[:, -1] for n in steps]
    files = [write(tmp_path / f"{k}.csv", x=x, u=u) for k, u in enumerate(results)]
    (tmp_path / "case.toml").write_text(SMOOTH.to_toml())
    cli.refuses("grade", tmp_path / "case.toml", *files, saying=["--steps"])
    found = cli.json("grade", tmp_path / "case.toml", *files, "--steps", "32,4,8,16", code=code)
    assert found["refined"] == ["time"]


PROGRAM = """
import sys
import numpy as np
from math import gamma
table = np.genfromtxt(sys.argv[1], delimiter=",", names=True)
t, u = table["t"], [table["field_u"][0]]
w = np.diff(np.arange(len(t)) ** 0.4) / gamma(1.4) / t[1] ** 0.6
for k in range(1, len(t)):
    past = np.diff(u) @ w[k - 1 : 0 : -1] - w[0] * u[-1]
    u.append((table["load_u"][k] - past) / (w[0] + float(sys.argv[2])))
np.savetxt(sys.stdout, np.transpose([t, u]), header="t u")
"""


@pytest.mark.parametrize(("spring", "verdict"), [(1, "pass"), (1.02, "fail")])
def test_a_program_is_run(tmp_path, spring, verdict):
    (tmp_path / "l1.py").write_text(PROGRAM)
    command = shlex.join([sys.executable, str(tmp_path / "l1.py"), "{loads}", str(spring)])
    assert fverify.verify(ODE, run=command, order=1.4).verdict == verdict


def graded(folder, study, fault):
    files = [write(folder / f"{n}.csv", **study.solve(n, fault)) for n in study.meshes]
    return fverify.grade(study.case, files)


def test_an_uneven_lattice_passes_and_its_collar_is_not_judged(tmp_path):
    study = meshfree.diffusion(Listed("diffusion 24"))
    result = graded(tmp_path, study, {})
    assert result.l2.errors[-1] > 10 * min(result.l2.errors)
    assert result.verdict == "pass"
    assert result.to_dict()["points"] == [n**2 for n in study.meshes]
    result.save(tmp_path / "report.html")
    assert "image/svg" in (tmp_path / "report.html").read_text()


def test_a_factor_of_two_is_named(tmp_path):
    result = graded(tmp_path, meshfree.diffusion(Listed("diffusion 14")), {"stiffness": 1.0})
    assert result.verdict == "fail"
    assert result.behaves_as == {"model.constants.kappa": pytest.approx(2, 0.02)}
    assert "half or twice ours" in " ".join(result.diagnosis)


def test_a_report_shows_the_error_over_time_and_space(tmp_path):
    figure = fverify.verify(SMOOTH, solver=l1).plot()
    assert {"t", "x"} <= {axes.get_xlabel() for axes in figure.axes}


def test_results_in_other_units_are_refused(tmp_path):
    t = np.linspace(0, 1000, 9)
    with pytest.raises(fverify.InputError, match="units"):
        fverify.grade(ODE, [write(tmp_path / "ms.csv", t=t, u=1 + t)])


def test_a_last_time_that_round_off_puts_past_the_end_is_judged():
    def solver(nodes, exact):
        return {"t": nodes[1] * (1 + 1e-14), "u": l1(nodes, exact)}

    assert fverify.verify(SMOOTH, solver, order=1.4).verdict == "pass"


def test_a_solver_that_keeps_one_mesh_has_taken_the_counts_for_its_steps():
    x = np.linspace(0, 1, 401)

    def solver(nodes, exact):
        return {"x": x, "u": l1((x, nodes[1]), exact)[:, -1]}

    found = fverify.verify(SMOOTH, solver).to_dict()
    assert (found["refined"], found["steps"]) == (["time"], [8, 16, 32, 64])
