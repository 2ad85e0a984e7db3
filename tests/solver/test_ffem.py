"""ffem alone, against reference values, closed forms and SciPy's quadrature."""

import numpy as np
import pytest
from conftest import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import ffem
from ffem import (
    Bar,
    Beam,
    Distributed,
    Hermite,
    Lagrange,
    Mesh,
    PointLoad,
    PowerLaw,
    Support,
    solve,
)

LOCAL = PowerLaw(1.0, horizon=0.1)
BEAMS = {
    "clamped": (("clamped", "clamped"), Distributed(384.0), 0.5),
    "simply_supported": (("pinned", "pinned"), Distributed(384 / 5), 0.5),
    "cantilever": (("clamped", "free"), PointLoad(1.0, 3.0), 1.0),
}
KERNELS = [
    PowerLaw(0.7, horizon=0.137),
    PowerLaw(0.5, horizon=0.003),
    PowerLaw(0.9, horizon=(0.6, 3.0), local_fraction=0.2),
    ffem.Exponential(0.05, local_fraction=0.3),
    ffem.Gaussian(0.02, horizon=0.2, local_fraction=0.1),
    ffem.Tempered(0.2, 0.6, horizon=0.31),
    ffem.CustomKernel(lambda r: -np.log(r / 0.25), horizon=0.25, local_fraction=0.1),
    ffem.CustomKernel(
        lambda r: np.maximum(1 - 10 * r, 0.2), horizon=0.2, breaks=(0.08,), local_fraction=0.5
    ),
]


def deflection(name, kernel, mesh, degree, **options):
    supports, load, at = BEAMS[name]
    return solve(
        Beam(kernel, supports=supports, loads=[load], **options), mesh, Hermite(degree)
    ).displacement(at)


@pytest.mark.parametrize("name", BEAMS)
@pytest.mark.parametrize("row", reference("beams_on_mesh"))
def test_reference_on_a_mesh(row, name):
    kernel = PowerLaw(float(row["alpha"]), horizon=float(row["horizon"]))
    found = deflection(name, kernel, Mesh.uniform(int(row["elements"])), int(row["degree"]))
    assert found == pytest.approx(float(row[name]), abs=1e-8)


@pytest.mark.parametrize("row", reference("beams_converged"))
def test_reference_converged(row):
    horizon = float(row["horizon"])
    kernel, mesh = (
        PowerLaw(float(row["alpha"]), horizon=horizon),
        Mesh.layered(44, 1, [horizon, 1 - horizon]),
    )
    for name in BEAMS:
        assert deflection(name, kernel, mesh, 7) == pytest.approx(float(row[name]), abs=2e-7)


@pytest.mark.parametrize(
    ("share", "scale", "values"),
    [
        (0.5, 0.05, (1.02928932, 1.05730478, 1.12997615, 1.01095618)),
        (0.5, 0.1, (1.05857861, 1.11181920, 1.27321806, 1.03926666)),
        (0.1, 0.05, (1.06837722, 1.13911976, 1.31895120, 1.02055173)),
    ],
)
def test_two_phase_eringen_table(share, scale, values):
    kernel, mesh = ffem.Exponential(scale, local_fraction=share), Mesh.uniform(30)
    bar = Bar(kernel, supports=("fixed", "free"), loads=[PointLoad(1, 1)], formulation="eringen")
    tip = Beam(
        kernel, supports=("clamped", "free"), loads=[Distributed(8.0)], formulation="eringen"
    )
    found = [
        solve(bar, mesh, Lagrange(6)).displacement(1),
        solve(tip, mesh, Hermite(7)).displacement(1),
    ]
    found += [
        deflection(name, kernel, mesh, 7, formulation="eringen")
        for name in ("clamped", "simply_supported")
    ]
    assert found == pytest.approx(values, abs=1e-7)


@pytest.mark.parametrize("degree", [4, 5, 8, 12])
def test_classical_beam_in_physical_units(degree):
    length, q, section = 3.0, 1e3, ffem.Rectangle(30e9, 0.03, 0.03)
    stiffness, x = 30e9 * 0.03**4 / 12, np.linspace(0, length, 7)
    found = solve(
        Beam(LOCAL, section, loads=[Distributed(q)]), Mesh([0, 0.4, 1.9, 3]), Hermite(degree)
    )
    moment = q * (length**2 - 6 * length * x + 6 * x**2) / 12
    assert found.displacement(x) == pytest.approx(
        q * x**2 * (length - x) ** 2 / (24 * stiffness), abs=1e-14
    )
    assert found.slope(x) == pytest.approx(
        q * x * (length - x) * (length - 2 * x) / (12 * stiffness), abs=1e-13
    )
    assert found.resultant(x) == pytest.approx(moment, rel=1e-12)
    assert found.stress(x, 0.015) == pytest.approx(-moment * 0.015 / (0.03**4 / 12), rel=1e-12)
    assert found.energy == pytest.approx(q**2 * length**5 / (1440 * stiffness), rel=1e-13)
    left, right = found.reactions
    assert (left.force, left.moment, right.force, right.moment) == pytest.approx(
        (-1500, -750, -1500, 750)
    )


def test_point_loads_inside_an_element():
    beam = Beam(LOCAL, supports=("clamped", "free"), loads=[PointLoad(0.37, 2.0, 0.5)])
    expected = 2 * 0.37**2 * (3 - 0.37) / 6 + 0.5 * 0.37 * (2 - 0.37) / 2
    assert solve(beam, Mesh.uniform(3)).displacement(1) == pytest.approx(expected, rel=1e-13)


def test_bar_with_held_values_and_a_stepped_load():
    load = Distributed(lambda x: 1.0 * (x > 0.3), breaks=[0.3])
    found = solve(Bar(LOCAL, 2.0, (Support(0.5), "free"), [load]), Mesh.uniform(4))
    assert found.displacement(1) == pytest.approx(0.5 + (1 - 0.3**2) / 4, rel=1e-13)


def test_weak_load_with_a_logarithmic_flux():
    found = solve(
        Bar(LOCAL, supports=("fixed", "free"), loads=[ffem.WeakLoad(np.log)]), Mesh.uniform(4)
    )
    assert found.displacement(0.5) == pytest.approx(0.5 * np.log(0.5) - 0.5, rel=1e-11)


def test_stiffness_matrix_is_the_textbook_one():
    textbook = (
        np.array([[12, 12, -12, 12], [12, 16, -12, 8], [-12, -12, 12, -12], [12, 8, -12, 16]]) / 8
    )
    assert ffem.System(Beam(LOCAL), Mesh([0, 2])).stiffness_matrix() == pytest.approx(textbook)


def test_quintic_is_three_noded_and_k_gives_the_same_solution():
    beam = Beam(KERNELS[0], supports=("clamped", "free"), loads=[Distributed(np.cos)])
    system = ffem.System(beam, Mesh.uniform(2), Hermite(5))
    x, derivative = system.dofs()
    assert (x.tolist(), derivative.tolist()) == (
        np.repeat(np.arange(5) / 4, 2).tolist(),
        [0, 1] * 5,
    )
    unknowns = np.linalg.solve(system.stiffness_matrix()[2:, 2:], system.load_vector()[2:])
    assert unknowns[::2] == pytest.approx(system.solve().displacement(x[2::2]), rel=1e-10)


@pytest.mark.parametrize("kernel", KERNELS)
def test_nonlocal_strain_against_scipy(kernel):
    found = solve(
        Bar(kernel, loads=[Distributed(np.exp)]), Mesh([0, 0.11, 0.4, 0.45, 1]), Lagrange(3)
    )
    for x in (0.03, 0.43):
        expected = kernel.local_fraction * found.slope(x)
        for sign, reach in ((-1, min(x, kernel.horizons[0])), (1, min(1 - x, kernel.horizons[1]))):
            cuts = [
                r**0.1 for r in (*sign * (found.mesh.nodes - x), *kernel.breaks) if 0 < r < reach
            ]

            def integral(f, x=x, reach=reach, cuts=cuts):
                return quad(
                    lambda t: 10 * t**9 * kernel.weight(np.array(t**10), x) * f(t**10),
                    0,
                    reach**0.1,
                    points=cuts,
                    epsabs=1e-13,
                    limit=200,
                )[0]

            mass = 2 * integral(lambda r: 1.0) if kernel.normalise == "sides" else 1
            expected += (
                (1 - kernel.local_fraction)
                * integral(lambda r, x=x, s=sign: found.slope(x + s * r))
                / mass
            )
        assert found.strain(x) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("structure", "element", "options"),
    [
        (Beam, Hermite(3), {"supports": ("clamped", "clamped")}),
        (Beam, Hermite(5), {"supports": ("guided", "pinned"), "stiffness": lambda x: 1 + x**2}),
        (Bar, Lagrange(1), {"supports": ("free", "fixed")}),
        (Bar, Lagrange(2), {"formulation": "eringen"}),
    ],
)
def test_fft_agrees_with_dense(kernel, structure, element, options):
    problem, x = structure(kernel, loads=[Distributed(np.exp)], **options), np.linspace(0, 1, 9)
    dense, fft = (
        solve(problem, Mesh.uniform(41), element, method).displacement(x)
        for method in ("dense", "fft")
    )
    assert fft == pytest.approx(dense, abs=1e-9 * np.abs(dense).max())


@settings(max_examples=60)
@given(
    st.floats(0.4, 1),
    st.integers(1, 30),
    st.tuples(*[st.sampled_from([1e-8, 0.01, 0.25, 0.5, 0.99, 1, 2])] * 2),
)
def test_fft_agrees_with_dense_for_any_horizons(alpha, elements, horizons):
    beam = Beam(
        PowerLaw(alpha, horizon=horizons),
        supports=("clamped", "pinned"),
        loads=[Distributed(np.exp)],
    )
    dense, fft = (solve(beam, Mesh.uniform(elements), method=m).slope(1) for m in ("dense", "fft"))
    assert fft == pytest.approx(dense, rel=1e-9)


def test_iteration_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr("ffem.solvers.krylov._MOST_STEPS", 2)
    with pytest.raises(ffem.SolveError, match="did not converge"):
        solve(Beam(KERNELS[0], loads=[Distributed(1.0)]), Mesh.uniform(50), method="fft")


def test_large_cantilever_reaches_the_converged_value():
    assert deflection(
        "cantilever", PowerLaw(0.8, horizon=0.1), Mesh.uniform(10**5), 3
    ) == pytest.approx(1.0027512, abs=1e-7)


def test_custom_profile_is_the_power_law():
    kernels = PowerLaw(0.8, horizon=0.1), ffem.CustomKernel(lambda r: r**-0.8, horizon=0.1)
    built_in, custom = (deflection("clamped", kernel, Mesh.graded(30), 3) for kernel in kernels)
    assert custom == pytest.approx(built_in, abs=1e-11)


@given(
    st.floats(0.35, 1),
    st.floats(0.003, 2),
    st.floats(0.02, 0.98),
    st.floats(0.02, 0.98),
    st.integers(1, 9),
)
def test_reciprocity_and_equilibrium(alpha, horizon, a, b, elements):
    kernel, mesh = PowerLaw(alpha, horizon=horizon), Mesh.graded(elements, exponent=1.5)
    one, two = (
        solve(Beam(kernel, supports=("clamped", "pinned"), loads=[PointLoad(at, 1)]), mesh)
        for at in (a, b)
    )
    assert one.displacement(b) == pytest.approx(two.displacement(a), abs=1e-13)
    left, right = one.reactions
    assert (left.force + right.force, left.moment + right.force) == pytest.approx((-1, -a))


@given(st.floats(0.35, 1), st.floats(0.003, 2), st.floats(-6, 6))
def test_constant_strain_is_its_own_average(alpha, horizon, decades):
    length = 10.0**decades
    bar = Bar(PowerLaw(alpha, horizon=horizon * length), supports=(Support(0.0), Support(length)))
    system = ffem.System(bar, Mesh.uniform(5, length))
    x = system.dofs()[0]
    assert x @ system.stiffness_matrix() @ x == pytest.approx(length, rel=1e-11)


def test_point_force_of_unbounded_energy_warns():
    with pytest.warns(ffem.ModelWarning, match="unbounded energy"):
        solve(Bar(PowerLaw(0.5, horizon=0.1), loads=[PointLoad(0.5, 1)]), Mesh.uniform(4))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: PowerLaw(0.0, horizon=0.1), "alpha"),
        (lambda: PowerLaw(0.5, horizon=np.nan), "horizon"),
        (lambda: Beam(LOCAL, supports=("pinned", "free")), "rigid"),
        (lambda: Beam(LOCAL, supports=("guided", "guided")), "rigid"),
        (lambda: Mesh([0, 1, 1]), "rise"),
        (lambda: Hermite(2), "degree"),
        (lambda: solve(Beam(LOCAL, -1.0), Mesh.uniform(2)), "stiffness"),
        (lambda: solve(Beam(LOCAL), Mesh.uniform(2), Lagrange()), "suit"),
        (lambda: solve(Beam(LOCAL), Mesh.uniform(2)).slope(1.1), "outside"),
        (lambda: solve(Bar(LOCAL, loads=[PointLoad(1, 0, 1)]), Mesh.uniform(2)), "moment"),
        (
            lambda: solve(Bar(LOCAL, loads=[Distributed(lambda x: 1 / x)]), Mesh.uniform(2)),
            "singular",
        ),
        (
            lambda: solve(Bar(ffem.CustomKernel(lambda r: 1 / r, horizon=0.1)), Mesh.uniform(2)),
            "integrable",
        ),
        (lambda: ffem.System(Beam(KERNELS[0]), Mesh.graded(10**6)), r"at most \d+ elements"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ffem.InputError, match=message):
        build()
