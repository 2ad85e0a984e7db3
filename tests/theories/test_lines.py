"""Theories on a line, against independent values and classical closed forms."""

import random

import numpy as np
import pytest
import sympy as sp
from conftest import REFERENCE, label, loaded, reference
from scipy.integrate import quad

import ffem
import fverify

THIN = {"model.constants.kGA": 3.5e6}


@pytest.mark.parametrize("row", reference("timoshenko"), ids=label)
def test_timoshenko(row):
    case, at = loaded(row, structure="timoshenko", constants={"kGA": row["kGA"], "rhoI": "1/1200"})
    assert fverify.solve(case, at).displacement[0] == pytest.approx(float(row["w"]), rel=1e-7)
    assert fverify.modes(case, 2).values == pytest.approx(
        [float(row["omega1"]), float(row["omega2"])], rel=1e-7
    )
    assert fverify.modes(case, 1, buckling=True).values[0] == pytest.approx(
        float(row["buckling"]), rel=1e-7
    )


@pytest.mark.parametrize("row", reference("von_karman"), ids=label)
def test_von_karman(row):
    found = fverify.solve(loaded(row, row["load"], structure="von-karman", EA=1200)[0], [0.5, 0.25])
    assert (found.fields["w"][0], found.fields["u"][1]) == pytest.approx(
        (float(row["w_mid"]), float(row["u_quarter"])), rel=1e-6
    )
    assert found.error < 1e-7


@pytest.mark.parametrize("row", reference("custom_energies"), ids=label)
def test_custom_energies(row):
    found = fverify.solve(*loaded(row, structure="custom", fields=["w"], energy=row["energy"]))
    assert found.displacement[0] == pytest.approx(float(row["w"]), rel=1e-7)


def test_von_karman_fluxes(cli):
    rows = reference("von_karman_fluxes")
    fields = [f"--set=manufactured.field.{name}={rows[0][f'field_{name}']}" for name in "uw"]
    found = cli.json(
        "load",
        "von-karman",
        *fields,
        "--set=kernel.horizon=0.1",
        "--digits=26",
        *(f"--at={row['x']}" for row in rows),
    )
    for name in "uw":
        for text, row in zip(found["fluxes"][f"{name}'"], rows, strict=True):
            assert abs(sp.Rational(text) / sp.Rational(row[f"flux_d{name}"]) - 1) < 1e-25


@pytest.mark.parametrize("first", range(0, 20, 4))
def test_reference_studies(first):
    rows = reference("theory_studies")[first : first + 4]
    name, key = rows[0]["structure"], "kGA" if rows[0]["field_theta"] else "EA"
    found = fverify.verify(
        fverify.read_case(
            name,
            {
                f"model.constants.{key}": rows[0]["constant"],
                "discretisation.degree": int(rows[0]["degree"]),
            },
        )
    )
    assert found.energy.errors == pytest.approx([float(row["energy"]) for row in rows], rel=1e-4)
    assert found.fields["w"].errors == pytest.approx([float(row["l2_w"]) for row in rows], rel=1e-4)
    locks = (rows[0]["constant"], rows[0]["degree"]) == ("3500000", "1")
    assert (found.verdict, "locking" in " ".join(found.diagnosis)) == (
        "fail" if locks else "pass",
        locks,
    )


def test_reference_result_files(cli):
    found = cli.json("grade", "timoshenko", *(REFERENCE / "results_timoshenko").iterdir())
    assert found["columns"] == {"x": "x", "w": "w", "theta": "theta"}
    assert found["norms"]["fields"]["w"]["errors"][-1] == pytest.approx(8.9399e-07, rel=1e-4)


def test_classical_timoshenko_cantilever_from_its_section(cli):
    e, b, h, length, force, moment = 2e11, 0.02, 0.1, 1.5, 300.0, 70.0
    model = {
        "structure": "timoshenko",
        "E": e,
        "nu": 0.25,
        "width": b,
        "height": h,
        "length": length,
        "supports": ["clamped", "free"],
    }
    case = {
        "model": model,
        "kernel": {"alpha": 1, "horizon": 1},
        "load": {"point": [{"at": length, "force": force, "moment": moment}]},
        "discretisation": {"degree": 3, "elements": 2},
    }
    found, ei, kga = (
        fverify.solve(case, [0, length]).to_dict(),
        e * b * h**3 / 12,
        5 / 6 * e / 2.5 * b * h,
    )
    assert found["fields"]["w"][1] == pytest.approx(
        force * (length**3 / 3 / ei + length / kga) + moment * length**2 / 2 / ei, rel=1e-11
    )
    assert found["fields"]["theta"][1] == pytest.approx(
        (force * length / 2 + moment) * length / ei, rel=1e-11
    )
    assert found["reactions"][0] == pytest.approx(
        {"x": 0, "force": -force, "moment": -force * length - moment}
    )
    assert found["stress"][0] == pytest.approx(-(force * length + moment) * 6 / (b * h * h))


def test_classical_von_karman_under_a_sine_load():
    """w = a sin(πx) has the tension EA a² π²/4, which gives its load."""
    a, settings = (
        0.15,
        {
            "kernel.alpha": 1,
            "model.supports": ["pinned", "pinned"],
            "discretisation": {"grading": "auto"},
        },
    )
    case = fverify.read_case(
        "von-karman", {**settings, "load.distributed": f"pi^4 * {a} (1 + 300 * {a}^2) sin(pi x)"}
    )
    assert fverify.solve(case, 0.5).displacement[0] == pytest.approx(a, rel=1e-9)


def test_a_lost_tangent_names_its_load(cli):
    """A classical cantilever buckles under π²/4, which is 0.4935 of this force."""
    column = [
        "--set=kernel.alpha=1",
        "--set=model.supports=clamped,free",
        "--set=load.point=[{at=1,force={u=-5}}]",
        "--set=discretisation.elements=8",
    ]
    cli.refuses("solve", "von-karman", *column, saying=["positive definite", "at 0.493"])


def test_fields_that_are_unstable_give_no_verdict():
    assert (
        fverify.verify(fverify.read_case("von-karman", {"manufactured.field.u": "-x/2"})).verdict
        == "inconclusive"
    )


def with_energy(name, energy, fields, **constants):
    """ffem, with another energy than the case's."""
    settings = {
        "model.structure": "custom",
        "model.fields": fields,
        "model.energy": energy,
        "model.constants": constants,
    }
    return fverify.verify(name, solver_settings=settings)


@pytest.mark.parametrize(
    ("name", "energy", "verdict"),
    [
        ("timoshenko", "D(theta)^2/2 + 350/2 (D(w) - theta)^2", "pass"),
        ("timoshenko", "D(theta)^2/2 + 353.5/2 (D(w) - theta)^2", "fail"),
        ("timoshenko", "D(theta)^2/2 + 350/2 (w' - theta)^2", "fail"),
        ("von-karman", "600 (D(u) + D(w)^2/2)^2 + D(w')^2/2", "pass"),
        ("von-karman", "600 (D(u) + w'^2/2)^2 + D(w')^2/2", "fail"),
        ("von-karman", "600 (D(u) + D(w)^2)^2 + D(w')^2/2", "fail"),
    ],
)
def test_seeded_faults(name, energy, verdict):
    assert (
        with_energy(name, energy, ["w", "theta"] if name == "timoshenko" else ["u", "w"]).verdict
        == verdict
    )


def own_von_karman(steps):
    """A user's Newton loop on nodal unknowns, from a fair guess."""
    u, w, curvature = (
        ffem.Measure("u", 1, True),
        ffem.Measure("w", 1, True),
        ffem.Measure("w", 2, True),
    )

    def tension(_, s):
        return 1200 * (s[u] + s[w] ** 2 / 2)

    def mixed(_, s):
        return 1200 * s[w]

    hessian = {
        (u, u): 1200.0,
        (u, w): mixed,
        (w, u): mixed,
        (w, w): lambda x, s: tension(x, s) + 1200 * s[w] ** 2,
        (curvature, curvature): 1.0,
    }
    gradient = {
        u: tension,
        w: lambda x, s: tension(x, s) * s[w],
        curvature: lambda _, s: s[curvature],
    }
    structure = ffem.Structure(
        ffem.PowerLaw(0.8, horizon=0.13), ffem.Energy(hessian, gradient, 0.0), {}
    )

    def solver(nodes, load):
        system, n = ffem.System(structure, ffem.Mesh(nodes)), len(nodes)
        forces = np.concatenate([load.nodal(nodes, name).T.ravel() for name in "uw"])
        found = np.append(
            0 * nodes, 0.9 * np.column_stack([load.displacement(nodes), load.slope(nodes)])
        )
        free = np.setdiff1d(np.arange(3 * n), [0, n - 1, n, n + 1, 3 * n - 2, 3 * n - 1])
        for _ in range(steps):
            found[free] += np.linalg.solve(
                system.stiffness_matrix(found)[np.ix_(free, free)],
                (forces - system.internal_forces(found))[free],
            )
        return {"u": found[:n], "w": found[n:]}

    return solver


def test_a_newton_loop_that_stops_after_one_step():
    case = fverify.read_case("von-karman", {"discretisation.degree": {"u": 1, "w": 3}})
    fverify.assert_verified(case, own_von_karman(6))
    assert fverify.verify(case, own_von_karman(1)).verdict == "fail"


def linear_timoshenko(points):
    """The classical two-noded element, whose shear term locks unless it has one Gauss point."""

    def solver(nodes, load):
        n, h = len(nodes), nodes[1]
        slope, matrix = np.diff(np.eye(n), axis=0) / h, np.zeros((2 * n, 2 * n))
        matrix[n:, n:] = h * slope.T @ slope
        for t in points:
            shear = np.hstack([slope, -(1 - t) * np.eye(n)[:-1] - t * np.eye(n)[1:]])
            matrix += 3.5e6 * h / len(points) * shear.T @ shear
        forces, found = (
            np.concatenate([load.nodal(nodes, f)[0] for f in load.fields]),
            np.zeros(2 * n),
        )
        free = np.setdiff1d(np.arange(2 * n), [0, n - 1, n, 2 * n - 1])
        found[free] = np.linalg.solve(matrix[np.ix_(free, free)], forces[free])
        return found[:n], found[n:]

    return solver


def test_an_outside_element_that_locks():
    case = fverify.read_case("timoshenko", {**THIN, "kernel.alpha": 1, "discretisation.degree": 1})
    locked = fverify.verify(case, linear_timoshenko([0.5 - 12**-0.5, 0.5 + 12**-0.5]))
    assert (locked.verdict, "locking" in locked.diagnosis[0]) == ("fail", True)


def test_reduced_integration_is_not_failed():
    settings = {
        **THIN,
        "kernel.alpha": 1,
        "discretisation.degree": 1,
        "discretisation.elements": [16, 32, 64, 128],
    }
    fields = {"w": "x^2 (1 - x)^2", "theta": "2 x (1 - x) (1 - 2 x)"}
    result = fverify.verify(
        fverify.read_case("timoshenko", {**settings, "manufactured.field": fields}),
        linear_timoshenko([0.5]),
    )
    assert result.fields["w"].rates[-1] == pytest.approx(2, abs=0.05)
    assert result.verdict == "pass", result


def random_case(seed):
    chance = random.Random(seed)
    orders = dict(
        zip("wv", [chance.choice([1, 2, 3]), chance.choice([1, 2])][: 1 + seed % 2], strict=False)
    )

    def measure(name, n):
        return chance.choice(["A({})", "A({})", "{}"]).format(name + "'" * n)

    squares = [measure(name, n) for name, n in orders.items()]
    for _ in range(2):
        squares.append(
            " + ".join(
                f"{chance.uniform(-3, 3):.2f} {measure(name, chance.randrange(n + 1))}"
                for name, n in orders.items()
            )
        )
    kernels = [
        {"alpha": chance.choice([0.6, 0.9]), "horizon": chance.choice([0.13, 0.7])},
        {"type": "gaussian", "scale": 0.1, "local_fraction": 0.4},
    ]
    return {
        "model": {
            "structure": "custom",
            "fields": list(orders),
            "energy": " + ".join(
                f"{chance.choice(['1', '(2 + x)', '0.3'])} ({term})^2" for term in squares
            ),
            "supports": ["clamped", chance.choice(["clamped", "pinned", "free"])],
        },
        "kernel": chance.choice(kernels),
        "manufactured": {
            "field": dict(zip(orders, ["exp(x) sin(4 x)", "cos(3 x) + x^5"], strict=False))
        },
        "discretisation": {"elements": [8, 16, 32, 64]},
    }


@pytest.mark.parametrize("seed", range(8))
def test_random_quadratic_energies_verify(seed):
    fverify.assert_verified(random_case(seed))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        (
            "timoshenko",
            {
                "model.formulation": "eringen",
                "kernel": {"type": "exponential", "scale": 0.1, "local_fraction": 0.3},
            },
        ),
        (
            "timoshenko",
            {
                "model.constants": {"EI": "1 + x", "kGA": "100 exp(-x)"},
                "discretisation.degree": {"w": 3, "theta": 2},
            },
        ),
        ("timoshenko", {"discretisation.elements": [400, 800, 1600], **THIN}),
        (
            "von-karman",
            {
                "kernel": {"type": "tempered", "alpha": 0.6, "scale": 0.2, "local_fraction": 0.1},
                "model.EA": "1200 (1 + x)",
            },
        ),
        ("von-karman", {"discretisation.elements": [100, 200, 400]}),
        ("custom-theory", {"model.supports": ["free", "free"]}),
        (
            "custom-theory",
            {
                "model.energy": "sqrt(1 + D(w)^2) + w^4",
                "model.supports": None,
                "discretisation": None,
            },
        ),
    ],
    ids=str,
)
def test_other_kernels_coefficients_and_the_fast_path(name, settings):
    fverify.assert_verified(fverify.read_case(name, settings))


@pytest.mark.parametrize("name", ["timoshenko", "von-karman", "custom-theory"])
def test_three_routes_to_the_load_agree(name):
    """Formulas, ball arithmetic and tables share no quadrature."""
    fields = {
        "timoshenko": {"w": "x^3", "theta": "x^2 - 1"},
        "von-karman": {"u": "x^2", "w": "x^2"},
    }.get(name, "x^4")
    case, x = (
        fverify.read_case(name, {"manufactured.field": fields, "kernel.local_fraction": 0.25}),
        ["0.05", "0.2", "0.9"],
    )
    formulas, values, tables = (
        fverify.load(case),
        fverify.load(case, x, 20),
        fverify.exact_load(case),
    )
    for kind in ("conjugates", "fluxes", "loads"):
        for key, found in getattr(values, kind).items():
            closed = [
                getattr(formulas, kind)[key].expression.subs("x", sp.Rational(at)).evalf(25)
                for at in x
            ]
            assert [float(c) for c in closed] == pytest.approx(found.values, rel=1e-14)
            function, keyword = {
                "conjugates": (tables.resultant, "of"),
                "fluxes": (tables.flux, "on"),
                "loads": (tables.load, "field"),
            }[kind]
            assert function(np.array(x, float), **{keyword: key}) == pytest.approx(
                found.values, rel=1e-4 if kind == "loads" else 1e-11
            )


def test_strong_and_point_loads_make_up_the_weak_load():
    """With a kernel whose load is bounded, on a test function that vanishes at the ends."""
    settings = {
        "kernel": {
            "type": "custom",
            "profile": "1",
            "horizon": 0.3,
            "normalise": "none",
            "local_fraction": 0.5,
        }
    }
    case = fverify.read_case(
        "timoshenko", {**settings, "model.constants.kGA": "Piecewise((30, x < 0.45), (70, True))"}
    )
    exact, phi = fverify.exact_load(case), np.polynomial.Polynomial.fromroots([0, 1, 3])
    weak = quad(lambda x: exact.flux(x, on="w'") * phi.deriv()(x), 0, 1, points=exact.breaks[1:-1])[
        0
    ]
    strong = quad(lambda x: exact.load(x) * phi(x), 0, 1, points=exact.breaks[1:-1])[0]
    assert len(exact.point_loads) == 1
    assert strong + sum(force * phi(at) for at, force, _ in exact.point_loads) == pytest.approx(
        weak, rel=1e-9
    )


@pytest.mark.parametrize("name", ["timoshenko", "von-karman", "custom-theory"])
def test_checks_pass(name):
    found = fverify.check(name)
    assert found.verdict == "pass"
    assert {"K: tangent", "K: symmetry", "K: rigid modes", "K: local limit"} <= {
        c.name for c in found.checks
    }


def test_a_wrong_tangent_is_found(monkeypatch):
    right = ffem.System.stiffness_matrix
    monkeypatch.setattr(
        ffem.System,
        "stiffness_matrix",
        lambda self, at=None: right(self, at) + (at is not None) * np.triu(right(self)) / 100,
    )
    assert {c.name for c in fverify.check("von-karman").checks if c.verdict == "fail"} == {
        "K: tangent",
        "K: symmetry",
    }


def test_what_is_derived(cli):
    found = cli.json("theory", "timoshenko")
    assert found["measures"] == ["D(theta)", "D(w)", "theta"]
    assert found["conjugates"]["theta"] == "S3 = kGA*(-D(w) + theta)"
    assert found["equations"] == {"w": "-(A* S2)' = q_w", "theta": "-(A* S1)' + S3 = q_theta"}
    assert cli.json("theory", "von-karman")["natural"]["w at an end"] == "-(A* S1)' + A* S3"
    assert cli.json("theory", "kirchhoff")["natural"]["w at a corner"] == "Ax* S3 + Ay* S4"
    assert "A^{*} S_{1}" in cli("theory", "clamped", "--latex").stdout


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("energy=EJ D(w')^2", ["unknown symbol 'EJ'", "EI"]),
        ("energy=D(D(w))^2", ["D(D(w))", "nest"]),
        ("energy=A(w^2) + w''^2", ["not linear"]),
        ("energy=A(x w'')^2", ["constant factors"]),
        ("energy=w''''^2", ["limit is 3"]),
        ("energy=abs(w'')^3", ["not smooth"]),
        ("energy=__import__('os').getcwd()", ["model.energy"]),
        ("energy=D(w)^2", ["cannot hold"]),
        ("fields=w,v", ["never uses the field v"]),
        ("fields=x", ["taken"]),
        ("formulation=eringen", ["built-in"]),
        ("frequency=3", ["no inertia"]),
        ("inertia=w^4", ["quadratic"]),
    ],
)
def test_bad_energies(cli, setting, words):
    cli.refuses("verify", "custom-theory", "--set", f"model.{setting}", saying=words)


def test_bad_constants_supports_and_fields(cli):
    cli.refuses("verify", "timoshenko", "--set=model.supports=pinned,free", saying=["rigidly"])
    cli.refuses("verify", "timoshenko", "--set=model.constants.kGA=", saying=["kGA", "missing"])
    cli.refuses("verify", "timoshenko", "--set=model.constants.GA=2", saying=["'kGA'"])
    cli.refuses("verify", "timoshenko", "--set=manufactured.field=x", saying=["theta is missing"])
    cli.refuses("verify", "timoshenko", "--set=manufactured.field.phi=x", saying=["no such field"])


@pytest.mark.parametrize("elements", [32_000, 4_001])
def test_a_thin_beam_on_a_fine_mesh(elements):
    """The first mesh has a uniform middle level to iterate on. The second is prime, and has none."""
    row = next(r for r in reference("timoshenko") if float(r["kGA"]) > 1e6)
    case, at = loaded(row, structure="timoshenko", constants={"kGA": row["kGA"]})
    case = case.replace({"discretisation.elements": elements, "discretisation.grading": 1})
    assert fverify.solve(case, at).displacement[0] == pytest.approx(
        float(row["w"]), rel=0.02 / elements
    )
