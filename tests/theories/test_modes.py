"""Frequencies and critical loads, and the verdict on other people's."""

import numpy as np
import pytest
import scipy.linalg
from conftest import REFERENCE, label, loaded, reference
from scipy.optimize import brentq

import ffem
import fverify
from ffem.solvers import eigen

CLASSICAL = {"kernel.alpha": 1}
CORRECT = np.loadtxt(REFERENCE / "frequencies_correct.csv", delimiter=",", skiprows=1)


def modes(settings=None, *arguments, name="vibration", **options):
    return fverify.modes(fverify.read_case(name, settings), *arguments, **options)


@pytest.mark.parametrize("row", reference("beam_spectra") + reference("eringen_spectra"), ids=label)
def test_reference_spectra(row):
    case = loaded(row, formulation="eringen" if "scale" in row else "fractional")[0]
    found = fverify.modes(case)
    assert found.values == pytest.approx([float(row[f"omega{k}"]) for k in (1, 2, 3)], rel=1e-8)
    assert (found.errors < 1e-7 * found.values).all()
    assert fverify.modes(case, 1, buckling=True).values[0] == pytest.approx(
        float(row["buckling"]), rel=1e-8
    )
    local = fverify.modes(case.replace({"model.prestress": "w'^2/2"}), 1, buckling=True)
    assert local.values[0] == pytest.approx(
        float(row.get("buckling_local_prestress", row["buckling"])), rel=1e-8
    )
    assert "which is local" in str(local)


@pytest.mark.parametrize(
    ("supports", "sign", "first", "rigid"),
    [("clamped clamped", -1, 1.5, 0), ("clamped free", 1, 0.5, 0), ("free free", -1, 1.5, 2)],
)
def test_the_classical_frequency_equations(supports, sign, first, rigid):
    roots = [
        brentq(
            lambda b: np.cos(b) + sign / np.cosh(b),
            (first + k) * np.pi - 0.5,
            (first + k) * np.pi + 0.5,
            xtol=1e-14,
        )
        for k in range(5)
    ]
    for mesh in ({}, {"discretisation.elements": 3000}):
        found = modes({**CLASSICAL, "model.supports": supports.split(), **mesh}, 5 + rigid)
        assert found.values[rigid:] == pytest.approx(np.square(roots), rel=1e-10)
        assert found.values[:rigid].tolist() == [0.0] * rigid


@pytest.mark.parametrize("elements", [10, 80, 1000])
def test_the_estimate_covers_a_fixed_mesh(elements):
    found, converged = (
        modes({"discretisation.elements": elements}),
        np.array([21.9432609, 59.1815752, 112.863955]),
    )
    assert (abs(found.values - converged) < found.errors + 1e-6).all()
    assert (found.errors < 1.2 * (found.values - converged)).all()
    if elements < 100:
        assert found.values == pytest.approx(CORRECT[CORRECT[:, 0] == elements][0, 1:], rel=1e-8)


@pytest.mark.parametrize("mesh", [{}, {"discretisation.elements": 900}])
def test_double_modes_are_all_found(mesh):
    twins = {
        "structure": "custom",
        "fields": ["v", "w"],
        "energy": "D(v')^2/2 + D(w')^2/2",
        "inertia": "(v^2 + w^2)/2",
    }
    assert modes({"model": twins, **mesh}, 5).values == pytest.approx(
        np.repeat([21.9432609, 59.1815752, 112.863955], 2)[:5], rel=2e-5
    )


def test_a_missed_mode_is_noticed(monkeypatch):
    right = scipy.linalg.eigh
    monkeypatch.setattr(
        scipy.linalg,
        "eigh",
        lambda a, b, subset_by_index: right(a, b, subset_by_index=[k - 1 for k in subset_by_index]),
    )
    with pytest.raises(ffem.SolveError, match="how many modes"):
        eigen.dense_modes(np.diag(np.arange(1.0, 9)), np.eye(8), 3, symmetric=True)


def test_complex_values_keep_their_imaginary_parts():
    stiffness = scipy.linalg.block_diag(1.0, [[2, -1], [1, 2]], np.diag(np.arange(5.0, 40)))
    for found, _ in (
        eigen.dense_modes(stiffness, np.eye(38), 2, symmetric=False),
        eigen.iterative_modes(lambda v: np.linalg.solve(stiffness, v), np.ones(38), 3),
    ):
        assert sorted(1 / found, key=lambda v: (round(v.real, 6), v.imag)) == pytest.approx(
            [1, 2 - 1j, 2 + 1j]
        )
    assert "not symmetric" in modes({"model.formulation": "eringen"}).warnings[0]


def test_a_nonlinear_theory_is_linearised_about_its_load():
    """Under a tension N, a classical pinned beam has ω² = π⁴ + N π²."""
    settings = {
        **CLASSICAL,
        "manufactured": None,
        "discretisation": None,
        "model.supports": [["u", "w"], ["w"]],
    }
    assert modes(settings, 1, name="von-karman").values[0] == pytest.approx(np.pi**2, rel=1e-9)
    pulled = modes(
        {**settings, "load.point": [{"at": 1, "force": {"u": 30}}]}, 1, name="von-karman"
    )
    assert pulled.values[0] == pytest.approx(np.sqrt(np.pi**4 + 30 * np.pi**2), rel=1e-9)
    pressed = modes({**CLASSICAL, "model.supports": ["pinned"] * 2, "model.compression": 4}, 1)
    assert pressed.values[0] == pytest.approx(np.sqrt(np.pi**4 - 4 * np.pi**2), rel=1e-9)


def test_what_has_no_modes(cli):
    cli.refuses("modes", "custom-theory", saying=["model.inertia", "has none"])
    cli.refuses("modes", "bar", "--buckling", saying=["model.prestress"])
    cli.refuses("modes", "vibration", "--count", 0, saying=["count"])
    cli.refuses("modes", "vibration", "--set=model.compression=50", saying=["unstable"])
    ill = modes({"kernel": {"type": "exponential", "scale": 0.1}})
    assert "fall without limit" in ill.warnings[1]
    assert (ill.errors >= ill.values).all()


def test_figure_report_and_sweep(cli, tmp_path):
    found = cli.json(
        "modes", "timoshenko", "--figure", tmp_path / "a.svg", "--report", tmp_path / "a.html"
    )
    assert found["ratios"] == pytest.approx(np.divide(found["values"], found["classical"]))
    assert "Mode 3" in (tmp_path / "a.html").read_text()
    for table in ("t.csv", "t.tex"):
        cli.json(
            "sweep",
            "vibration",
            "--command=modes",
            "--count=2",
            "--over=kernel.alpha=0.8,1",
            "--table",
            tmp_path / table,
        )
    assert np.loadtxt(tmp_path / "t.csv", delimiter=",", skiprows=1) == pytest.approx(
        np.array([[0.8, 21.9432609, 59.1815752], [1, 22.3732854, 61.6728229]])
    )
    assert "$21.94326" in (tmp_path / "t.tex").read_text()


def test_reference_files(cli):
    assert (
        cli.json("modes", "vibration", "--grade", REFERENCE / "frequencies_correct.csv")["verdict"]
        == "pass"
    )
    heavy = cli.json("modes", "vibration", "--grade", REFERENCE / "frequencies_heavy.csv", code=1)
    assert "constant factor, 0.990" in heavy["diagnosis"][0]


def graded(
    folder,
    values,
    head="elements,omega1,omega2,omega3",
    sizes=CORRECT[:, 0],
    digits=10,
    settings=None,
    **options,
):
    np.savetxt(
        folder / "modes.csv",
        np.column_stack([sizes, values]),
        f"%.{digits}g",
        ",",
        header=head,
        comments="",
    )
    return modes(settings, grade=folder / "modes.csv", **options)


OMEGA = CORRECT[:, 1:]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (OMEGA / 2 / np.pi, "hertz"),
        (OMEGA**2, "omega^2"),
        (OMEGA**0.5, "square roots"),
        (OMEGA * 1.003, "factor, 1.003"),
        (OMEGA[:, ::2], "skipped"),
        (OMEGA[:, [0, 0, 1]], "doubled"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_usual_slips(tmp_path, values, words):
    found = graded(
        tmp_path,
        values,
        ",".join(["elements", "omega1", "omega2", "omega3"][: 1 + values.shape[1]]),
    )
    assert found.verdict == "fail"
    assert words in found.diagnosis[0]


def test_the_other_prestress(tmp_path):
    case = fverify.read_case(
        "vibration", {"model.supports": ["pinned"] * 2, "model.prestress": "w'^2/2"}
    )
    loads = [
        fverify.modes(case.replace({"discretisation.elements": n}), 1, buckling=True).values
        for n in (10, 20, 40, 80)
    ]
    assert (
        graded(
            tmp_path,
            loads,
            "N,Pcr",
            settings={"model.supports": ["pinned"] * 2, "model.prestress": "w'^2/2"},
            buckling=True,
        ).verdict
        == "pass"
    )
    other = graded(
        tmp_path, loads, "N,Pcr", settings={"model.supports": ["pinned"] * 2}, buckling=True
    )
    assert (other.verdict, "other prestress" in other.diagnosis[0]) == ("fail", True)


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        (
            {
                "values": OMEGA / 2 / np.pi,
                "head": "h,f1 [Hz],f2 (Hz),f3 [Hz]",
                "sizes": 1 / CORRECT[:, 0],
            },
            "pass",
        ),
        ({"values": OMEGA[:, 1:], "head": "elements,mode 2,mode 3"}, "pass"),
        ({"values": OMEGA, "head": ""}, "pass"),
        ({"values": OMEGA, "digits": 6}, "pass"),
        ({"values": OMEGA, "digits": 5}, "inconclusive"),
        ({"values": OMEGA * [1, np.nan, 1]}, "fail"),
        ({"values": OMEGA[-1:], "sizes": [80]}, "inconclusive"),
        ({"values": OMEGA[:2], "sizes": [10, 20]}, "inconclusive"),
        ({"values": [[21.943261, 59.181575, 112.86396]], "sizes": [50]}, "pass"),
        ({"values": OMEGA[-1:] ** 2, "sizes": [80]}, "fail"),
    ],
)
def test_files_of_eigenvalues(tmp_path, options, verdict):
    found = graded(tmp_path, **options)
    assert found.verdict == verdict, found
    assert f"{found.digits} digit" in found.reason


@pytest.mark.parametrize("sizes", [[2, 4, 8], [4, 8, 16], [8, 16, 32, 64]])
def test_coarse_meshes_that_seem_to_settle_are_not_failed(tmp_path, sizes):
    values = [modes({"discretisation.elements": n}, 2).values for n in sizes]
    assert graded(tmp_path, values, "elements,w1,w2", sizes).verdict != "fail"


@pytest.mark.parametrize(
    ("name", "key", "value", "fault"),
    [
        ("clamped", "frequency", 40, "constants.rhoA"),
        ("timoshenko", "frequency", 10, "constants.rhoA"),
        ("clamped", "compression", 20, "compression"),
    ],
)
def test_a_mass_or_prestress_one_per_cent_off(name, key, value, fault):
    case, wrong = (
        fverify.read_case(name, {f"model.{key}": value}),
        1.01 * (value if fault == key else 1),
    )
    assert fverify.assert_verified(case).energy.rates[-1] == pytest.approx(2.2, abs=0.02)
    result = fverify.verify(case, solver_settings={f"model.{fault}": wrong})
    assert (result.verdict, result.behaves_as) == (
        "fail",
        {f"model.{fault}": pytest.approx(wrong, rel=1e-4)},
    )


def test_the_steady_response_and_its_load():
    settings = {
        **CLASSICAL,
        "model.supports": ["pinned"] * 2,
        "model.frequency": 20,
        "model.compression": 3,
        "manufactured.field": "sin(pi x)",
    }
    case, size = fverify.read_case("vibration", settings), np.pi**4 - 400 - 3 * np.pi**2
    assert float(fverify.load(case, 0.5).load) == pytest.approx(size)
    assert fverify.solve(case.replace({"load.distributed": "sin(pi x)"}), 0.5).displacement[
        0
    ] == pytest.approx(1 / size)
    assert (
        "within 2 % of eigenvalue 2"
        in fverify.solve(case.replace({"model.frequency": 38})).warnings[0]
    )
