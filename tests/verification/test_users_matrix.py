"""`check --matrix`, on textbook matrices."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import skfem
from skfem.models.elasticity import linear_elasticity
from verification.outside import SCALE, SHARE, Solver, rule, strains

import fverify

CLASSICAL = ["--set", "kernel.alpha=1"]


def beam(elements=6):
    h = 1 / elements
    own = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * np.outer(
        [1, h, 1, h], [1, h, 1, h]
    )
    matrix = np.zeros((2 * elements + 2,) * 2)
    for e in range(elements):
        matrix[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += own / h**3
    return matrix


def by_quadrature(points, elements=8):
    nodes = np.linspace(0, 1, elements + 1)
    t, w = rule("gauss", points)
    x, w = (nodes[:-1, None] + t / elements).ravel(), np.tile(w / elements, elements)
    local, spread = Solver(2).kernel(x, x)
    matrix = strains(nodes, t, 2)
    return matrix.T @ (local * np.diag(w) + w[:, None] * spread * w) @ matrix


ERINGEN = {
    "model": {"formulation": "eringen"},
    "kernel": {"type": "exponential", "scale": SCALE, "local_fraction": SHARE},
}


def entries(K, head="", form="{:.16e}"):
    rows = [f"{i + 1} {j + 1} {form.format(K[i, j])}" for i, j in np.argwhere(K)]
    return "\n".join([head.format(n=len(K), count=len(rows)), *rows, ""])


MARKET = "%%MatrixMarket matrix coordinate real general\n{n} {n} {count}"
WRITERS = {
    "fortran.mtx": lambda path, K: path.write_text(entries(K, MARKET, "{:.16E}").replace("E", "D")),
    "sizes.txt": lambda path, K: path.write_text(entries(K, "{n} {n} {count}")),
    "count.txt": lambda path, K: path.write_text(entries(K, "% K\n{n} {count}")),
    "size.txt": lambda path, K: np.savetxt(path, K, header=str(len(K)), comments=""),
    "K.mtx": lambda path, K: scipy.io.mmwrite(path, scipy.sparse.coo_array(K)),
    "K.npy": np.save,
    "sparse.npz": lambda path, K: scipy.sparse.save_npz(path, scipy.sparse.csr_array(K)),
    "two.npz": lambda path, K: np.savez(path, M=np.eye(len(K)), K=K),
    "K.mat": lambda path, K: scipy.io.savemat(
        path, {"A": scipy.sparse.csc_array(K), "n": 6, "s": "x"}
    ),
    "K.txt": np.savetxt,
    "K.csv": lambda path, K: np.savetxt(path, K, "%.6e", ","),
    "entries.dat": lambda path, K: np.savetxt(
        path, np.column_stack([np.argwhere(K) + 1, K[K != 0]])
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_textbook_beam_in_every_format(cli, tmp_path, name):
    WRITERS[name](tmp_path / name, beam(7))
    found = cli.json("check", "clamped", *CLASSICAL, "--matrix", tmp_path / name)
    assert found["matrix"]["elements"] == 7
    assert found["matrix"]["distance"] < 1e-11


@pytest.mark.parametrize("half", [np.triu, np.tril])
def test_one_triangle(cli, tmp_path, half):
    (tmp_path / "K.txt").write_text(entries(half(beam())))
    command = ("check", "clamped", *CLASSICAL, "--matrix", tmp_path / "K.txt")
    cli.refuses(*command, saying=["--storage triangle", "--storage full"])
    assert cli.json(*command, "--storage", "triangle")["matrix"]["distance"] < 1e-11
    assert cli.json(*command, "--storage", "full", code=1)["verdict"] == "fail"


def test_inexact_quadrature_is_no_fail():
    results = [fverify.check(ERINGEN, matrix=by_quadrature(points)) for points in (2, 8)]
    assert [result.verdict for result in results] == ["pass", "pass"]
    assert 0 < results[1].matrix.distance < results[0].matrix.distance / 8


def changed(row, column, by):
    matrix = beam()
    matrix[row, column] += by
    return matrix


@pytest.mark.parametrize(
    ("case", "matrix", "broken"),
    [
        (None, changed(4, 7, 1e-2), "self-adjointness"),
        (None, changed(0, 0, 1.0), "rigid modes"),
        (None, -beam(), "positive definiteness"),
        (None, changed(1, 1, np.nan), "entries"),
        (ERINGEN, by_quadrature(1), "positive definiteness"),
    ],
)
def test_each_check_can_fail(case, matrix, broken):
    result = fverify.check(case or fverify.read_case("clamped", {"kernel.alpha": 1}), matrix=matrix)
    assert result.verdict == "fail"
    assert broken in result.reason


def test_the_worst_entry_is_named_and_mapped(cli, tmp_path):
    np.save(tmp_path / "K.npy", changed(4, 7, 30))
    found = cli.json(
        "check",
        "clamped",
        *CLASSICAL,
        "--matrix",
        tmp_path / "K.npy",
        "--report",
        tmp_path / "r.html",
        code=1,
    )
    worst = found["matrix"]["worst"][0]
    assert (worst["row"], worst["column"], worst["unknowns"]) == (5, 8, "w(0.3333), w'(0.5)")
    assert worst["given"] - worst["exact"] == pytest.approx(30)
    assert "less the exact one" in (tmp_path / "r.html").read_text()


def test_too_few_digits_for_a_fine_mesh(cli, tmp_path):
    np.savetxt(tmp_path / "K.txt", beam(70) * 1.23456789, "%.5e")
    assert (
        "more digits"
        in cli.json("check", "clamped", *CLASSICAL, "--matrix", tmp_path / "K.txt", code=3)[
            "reason"
        ]
    )


def test_scikit_fem_plate():
    basis = skfem.Basis(
        skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, 5)] * 2),
        skfem.ElementVector(skfem.ElementQuad1()),
    )
    matrix = linear_elasticity(0.3 / 0.91, 1 / 2.6).assemble(basis)
    case = fverify.read_case(
        "plane-stress", {"kernel.alpha": 1, "discretisation.degree": 1, "model.length": 1}
    )
    result = fverify.check(case, matrix=matrix)
    assert (result.verdict, result.matrix.distance < 1e-10) == ("pass", True)


def test_a_matrix_of_another_size(cli, tmp_path):
    np.save(tmp_path / "K.npy", beam()[1:, 1:])
    cli.refuses(
        "check",
        "clamped",
        "--matrix",
        tmp_path / "K.npy",
        saying=["13 rows", "12 for 5 and 14 for 6"],
    )


def test_a_coloured_banner_is_still_matrix_market(cli, tmp_path):
    path = tmp_path / "K.mtx"
    banner = "\x1b[32m%%MatrixMarket matrix coordinate real symmetric\x1b[0m\n"
    path.write_text(banner + "3 3 5\n1 1 2\n2 1 -2\n2 2 4\n3 2 -2\n3 3 2\n")
    found = cli.json("check", "bar", "--set", "kernel.alpha=1", "--matrix", path)
    assert found["matrix"]["distance"] < 1e-12
