"""Structures in motion. At one time the load is a steady one, which other tests check, plus closed forms."""

import sys

import mpmath as mp
import numpy as np
import pytest
from compiled import TARGETS, called
from forms import KERNEL, LOCAL, MOVING, assert_load, case, load

import ffem
import fverify

precisely = mp.workdps(30)
with precisely:
    X = mp.mpf("0.37")
    T = mp.mpf("0.6")


def steady(field, structure="bar", at="0.37", **model):
    return load(case(field, structure=structure, **model), at)


@precisely
def test_a_travelling_wave():
    own = case("sin(3 x - 2 t)", structure="beam", domain=MOVING)
    assert_load(own, "0.37,0.6", steady("sin(3 x - 1.2)", "beam") - 4 * mp.sin(3 * X - 2 * T))


@precisely
def test_a_field_that_does_not_separate():
    own = case("exp(x t)", structure="bar", domain=MOVING)
    assert_load(own, "0.37,0.6", steady("exp(0.6 x)") + X**2 * mp.exp(X * T))


@precisely
def test_fractional_damping_from_a_late_start():
    weak = "eta caputo(D(u), t, 0.5) test(D(u))"
    domain = {"x": [0, 1], "t": [1, 3]}
    own = case(
        "sin(2 x) (t - 1)^2", structure="bar", weak=weak, constants={"eta": 3}, domain=domain
    )
    timing = T**2 + 6 * T**1.5 / mp.gamma(2.5)
    assert_load(own, "0.37,1.6", steady("sin(2 x)") * timing + 2 * mp.sin(2 * X))


@precisely
def test_an_ageing_bar_with_a_varying_mass():
    constants = {"EA": "(1 + x) (2 + sin(t))", "rhoA": "1 + x"}
    own = case("sin(2 x) t^2", structure="bar", constants=constants, domain=MOVING)
    elastic = steady("sin(2 x)", constants={"EA": "1 + x"}) * T**2 * (2 + mp.sin(T))
    assert_load(own, "0.37,0.6", elastic + 2 * (1 + X) * mp.sin(2 * X))


@precisely
def test_a_viscoelastic_plate():
    weak = "caputo(Dx(w_x), t, 0.5) test(Dx(w_x))"
    own = case("sin(2 x) y^4 t^2", structure="kirchhoff", weak=weak, domain=MOVING | {"y": [0, 1]})
    elastic = steady("sin(2 x) y^4", "kirchhoff", "0.37,0.5") * T**2
    damping = steady("sin(2 x)", "beam") * 2 * T**1.5 / mp.gamma(2.5)
    assert_load(own, "0.37,0.5,0.6", elastic + (damping + 2 * mp.sin(2 * X)) / 16)


def test_the_load_vector_at_a_time(cli):
    """For u = x t² in a classical bar it is the end forces, and twice the moments of x."""
    own = case("x t^2", LOCAL, structure="bar", domain=MOVING)
    expected = 0.36 * np.array([-1, 0, 1]) + 2 * np.array([1, 6, 5]) / 24
    assert fverify.exact_load(own).nodal([0, 0.5, 1], t=0.6)[0] == pytest.approx(expected)
    assert fverify.load(own, nodal=2, time=0.6).to_dict()["force"] == pytest.approx(expected)
    cli.refuses("load", "viscoelastic-beam", "--nodal", 2, "--time", -1, saying=["not defined"])
    cli.refuses("load", "clamped", "--nodal", 2, "--time", 1, saying=["has no t"])


@pytest.mark.parametrize("language", TARGETS)
def test_exports_take_time_and_give_the_boundary_loads(tmp_path, language):
    """For w = sin(2x) exp(t) and EI = x, the moment is -4 x w."""
    domain = {"x": [1, 2], "t": [0, 1]}
    own = case("sin(2 x) exp(t)", LOCAL, structure="beam", constants={"EI": "x"}, domain=domain)
    calls = {
        ("load_w", (1.5, 0.6)): 25 * np.sin(3) - 16 * np.cos(3),
        ("field_dw_t", (1.5, 0.6)): 2 * np.cos(3),
        ("moment_w_left", (1, 0.6)): 4 * np.sin(2),
        ("force_w_right", (2, 0.6)): 4 * np.sin(4) + 16 * np.cos(4),
    }
    found = called(tmp_path, fverify.export(own, language), language, calls)
    assert found == pytest.approx(np.exp(0.6) * np.array(list(calls.values())), rel=1e-8)


def test_what_needs_the_structure_at_rest(cli):
    resting = fverify.read_case("clamped", {"kernel.horizon": 0.15, "model.constants.rhoA": 2})
    assert fverify.modes("viscoelastic-beam").values == pytest.approx(fverify.modes(resting).values)
    mixed = "model.weak=eta w_t test(w) + beta w test(w)"
    cli.refuses("modes", "viscoelastic-beam", "--set", mixed, saying=["at rest"])
    cli.refuses("verify", "transient-beam", saying=["does not step in time"])


def test_damping_needs_fields_that_separate(cli):
    field = "manufactured.field=1 / (1 + x + t)"
    cli.refuses("load", "viscoelastic-beam", "--set", field, "--at", "0.4,1", saying=["products"])


def newmark(density=1.0, gamma=0.5, is_held=True):
    def solver(nodes, exact):
        x, t = nodes
        step, beta = t[1] - t[0], (gamma + 0.5) ** 2 / 4
        system = ffem.System(ffem.Bar(ffem.PowerLaw(**KERNEL)), ffem.Mesh(x - x[0]))
        plain = ffem.Measure("u", 0)
        inertia = system.matrix(ffem.Energy({(plain, plain): density})) / (beta * step**2)
        matrix = system.stiffness_matrix() + inertia
        if is_held:
            matrix[0] = np.eye(len(x))[0]
        u = [exact.field(x, t[0])]
        v, a = (exact.slope(x, t[0], axis=axis) for axis in ("t", "tt"))
        for time in t[1:]:
            guess = u[-1] + step * v + step**2 * (0.5 - beta) * a
            right = exact.nodal(x, t=time)[0] + inertia @ guess
            if is_held:
                right[0] = exact.field(x[0], time)
            u.append(np.linalg.solve(matrix, right))
            new = (u[-1] - guess) / (beta * step**2)
            v, a = v + step * ((1 - gamma) * a + gamma * new), new
        return np.transpose(u)

    return solver


@pytest.mark.parametrize(
    ("solver", "order", "broken"),
    [
        (newmark(), 2, None),
        (newmark(gamma=0.6), None, None),
        (newmark(gamma=0.6), 2, "u: order"),
        (newmark(density=1.03), None, "u: limit"),
        (newmark(is_held=False), None, "supports"),
    ],
)
def test_newmarks_rule(solver, order, broken):
    domain = {"x": [1, 2], "t": [0.5, 1.5]}
    supports = ["clamped", "free"]
    own = case(
        "sin(2 x - 3 t)",
        KERNEL,
        [10, 20, 40, 80],
        structure="bar",
        domain=domain,
        supports=supports,
    )
    result = fverify.verify(own, solver, order=order)
    assert result.verdict == ("fail" if broken else "pass")
    assert next((f.name for f in result.findings if f.verdict == "fail"), None) == broken


CENTRAL = """
import sys
import numpy as np
n, speed = int(sys.argv[1]), float(sys.argv[3])
x, t, force = np.loadtxt(sys.argv[2], delimiter=",", skiprows=1).T.reshape(3, n + 1, n + 1)
h, step = x[0, 1], t[1, 0]
u = np.zeros((n + 1, n + 1))
for k in range(1, n):
    inner = speed * np.diff(u[k], 2) / h**2 + force[k, 1:-1] / h
    u[k + 1, 1:-1] = (2 * u[k] - u[k - 1])[1:-1] + step**2 * inner
print("Time (ms),x,u")
np.savetxt(sys.stdout, np.transpose([1000 * t.ravel(), x.ravel(), u.ravel()]), delimiter=",")
"""


@pytest.mark.parametrize(("speed", "verdict"), [(1, "pass"), (1.2, "fail")])
def test_a_program_that_reads_the_loads_and_writes_milliseconds(tmp_path, speed, verdict):
    (tmp_path / "central.py").write_text(CENTRAL)
    domain = {"x": [0, 1], "t": [0, 0.5]}
    own = case("sin(pi x) t^4", LOCAL, [10, 20, 40, 80], structure="bar", domain=domain)
    run = [sys.executable, str(tmp_path / "central.py"), "{n}", "{loads}", str(speed)]
    assert fverify.verify(own, run=run).verdict == verdict


def test_a_thin_moving_bump_is_interpolated_in_time():
    """In a classical bar the flux is u_x, and the stiffness and the density are 1."""
    own = case("exp(-((x - 0.7 - 0.002 t)/0.002)^2)", LOCAL, structure="bar", domain=MOVING)
    s = (0.701 - 0.7 - 0.002 * 0.3) / 0.002
    flux = fverify.exact_load(own).flux(0.701, 0.3, on="u'")
    assert flux == pytest.approx(-1000 * s * np.exp(-(s**2)), rel=1e-9)
