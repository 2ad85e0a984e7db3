"""Results in time, stored in many ways. Each holds the exact field times 1.01, and must be read as that."""

import json

import h5py
import meshio
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import fverify
from fverify.results.layout import Layout
from fverify.runs.files import run_in

CASE = fverify.read_case(
    {
        "model": {"equation": "u_t - 0.1 u_xx", "domain": {"x": [0, 1], "t": [0, 1]}},
        "manufactured": {"field": "sin(2 pi x - 2 t + 0.3)"},
    }
)
X = np.linspace(0, 1, 9)
EARLY = np.array([0, 0.125, 0.25, 0.375, 0.5])
WHOLE = np.linspace(0, 1, 5)
SQUARE = np.linspace(0, 0.5, 9)
LINES = {"line": np.column_stack([np.arange(8), np.arange(1, 9)])}
POINTS = np.outer(X, [1, 0, 0])


def field(x, t):
    return 1.01 * np.sin(2 * np.pi * x - 2 * t + 0.3)


def levels(times):
    """One row a time."""
    return field(X, np.asarray(times)[:, None])


def read(path, **options):
    given = (options.get(key) for key in ("columns", "times", "axes", "positions"))
    domain = fverify.case.case.parts_of(CASE).domain
    return run_in(path, CASE, Layout.read(domain, *given))


def assert_holds(run, times):
    assert run.times == pytest.approx(times, abs=1e-12)
    assert len(run.points) == len(X) * len(times)
    assert run.fields["u"].column.values == pytest.approx(field(*run.points.at), abs=1e-11)


def npz(**arrays):
    return lambda path: np.savez(path, **arrays)


def wide(headers, times, first="x", between=","):
    rows = np.column_stack([X, levels(times).T])
    header = between.join([first, *headers])
    return lambda path: np.savetxt(path, rows, delimiter=between, header=header, comments="")


def blocks(title, times, header=""):
    def write(path):
        parts = [
            title.format(k=k, t=t) + "".join(f"{x} {u}\n" for x, u in zip(X, row, strict=True))
            for k, (t, row) in enumerate(zip(times, levels(times), strict=True))
        ]
        path.write_text(header + "\n".join(parts))

    return write


def pvd(stamps, times):
    def write(path):
        for k, row in enumerate(levels(times)):
            meshio.write(path.with_name(f"{k}.vtu"), meshio.Mesh(POINTS, LINES, {"u": row}))
        sets = "".join(f'<DataSet timestep="{t}" file="{k}.vtu"/>' for k, t in enumerate(stamps))
        path.write_text(f'<VTKFile type="Collection"><Collection>{sets}</Collection></VTKFile>')

    return write


def listed_series(path):
    pvd(EARLY, EARLY)(path)
    files = [{"name": f"{k}.vtu", "time": t} for k, t in enumerate(EARLY)]
    path.write_text(json.dumps({"file-series-version": "1.0", "files": files}))


def xdmf(path):
    with meshio.xdmf.TimeSeriesWriter(path, data_format="XML") as writer:
        writer.write_points_cells(POINTS, list(LINES.items()))
        for t, row in zip(EARLY, levels(EARLY), strict=True):
            writer.write_data(t, point_data={"u": row})


def gmsh(path):
    nodes = "".join(f"{k} {x} 0 0\n" for k, x in enumerate(X, 1))
    views = (
        f'$NodeData\n1\n"u"\n1\n{t}\n3\n{step}\n1\n9\n'
        + "".join(f"{k} {u}\n" for k, u in enumerate(row, 1))
        + "$EndNodeData\n"
        for step, (t, row) in enumerate(zip(EARLY, levels(EARLY), strict=True))
    )
    head = f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9\n{nodes}$EndNodes\n"
    path.write_text(head + "".join(views))


def exodus(path, part=slice(None)):
    x = X[part]
    with scipy.io.netcdf_file(path, "w") as file:
        for name, size in {"time_step": None, "num_nodes": len(x), "one": 1, "len": 4}.items():
            file.createDimension(name, size)
        file.createVariable("coordx", "d", ["num_nodes"])[:] = x
        file.createVariable("time_whole", "d", ["time_step"])[:] = EARLY
        file.createVariable("name_nod_var", "c", ["one", "len"])[:] = [list("u\0\0\0")]
        values = file.createVariable("vals_nod_var1", "d", ["time_step", "num_nodes"])
        values[:] = levels(EARLY)[:, part]


def exodus_pieces(path):
    exodus(path, slice(5))
    exodus(path.with_suffix(".1"), slice(4, None))


def netcdf(path):
    """Only the names of the axes tell the rows from the columns."""
    with scipy.io.netcdf_file(path, "w") as file:
        for name, values in {"time": SQUARE, "x": X}.items():
            file.createDimension(name, 9)
            file.createVariable(name, "d", [name])[:] = values
        packed = file.createVariable("u", "d", ["time", "x"])
        packed[:] = (levels(SQUARE) - 3) / 2
        packed.scale_factor = 2.0
        packed.add_offset = 3.0


def hdf5(name, attribute=None, times=EARLY):
    def write(path):
        with h5py.File(path, "w") as file:
            file["mesh/x"] = X
            for k, (t, row) in enumerate(zip(times, levels(times), strict=True)):
                item = file.create_dataset(name.format(k=5 * k, t=t), data=row)
                if attribute:
                    (item.parent if attribute == "group" else item).attrs["time"] = t

    return write


def dumped(document):
    return lambda path: path.write_text(json.dumps(document, default=np.ndarray.tolist))


def pivot(frame):
    return lambda path: frame.to_csv(path)


def mat(**arrays):
    return lambda path: scipy.io.savemat(path, arrays)


GRID = dict(zip("XT", np.meshgrid(X, SQUARE), strict=True))
FRAME = pd.DataFrame(levels(EARLY), index=EARLY, columns=X)
LAST = levels([0.5])[0]
WAYS = {
    "rows.npz": (npz(x=X, t=EARLY, u=levels(EARLY)), EARLY),
    "columns.npz": (npz(xs=X, t_eval=EARLY, U=levels(EARLY).T), EARLY),
    "square.npz": (npz(x=X, t=SQUARE, u=levels(SQUARE)), SQUARE),
    "turned.npz": (npz(x=X, t=SQUARE, u=levels(SQUARE).T), SQUARE),
    "flat.npz": (npz(x=X, t=EARLY, u=levels(EARLY).ravel("F")), EARLY),
    "grids.npz": (npz(x=X, t=SQUARE, **GRID, u=levels(SQUARE)), SQUARE),
    "scalar.npz": (npz(x=X, t=0.5, u=LAST), [0.5]),
    "last.npz": (npz(x=X, t=EARLY, u=LAST, u0=levels([0])[0]), [0.5]),
    "diagonal.npz": (npz(x=X, t=SQUARE, u=LAST), [0.5]),
    "short.npz": (npz(x=X, t=EARLY, u=levels(EARLY[1:])), [0.5]),
    "untimed.npz": (npz(x=X, u=levels(WHOLE)), [1]),
    "untimed square.npz": (npz(x=X, u=levels(2 * SQUARE)), [1]),
    "complex.npz": (npz(x=X, t=0.5, u=LAST + 1e-14j), [0.5]),
    "sparse.mat": (mat(x=X, t=0.5, u=scipy.sparse.csc_array(LAST[:, None])), [0.5]),
    "named.csv": (wide([f"t={t}" for t in EARLY], EARLY), EARLY),
    "comsol.txt": (wide([f"u (1) @ t={t}" for t in EARLY], EARLY, "% x", "    "), EARLY),
    "argument.csv": (wide([f"u(t={t})" for t in EARLY], EARLY), EARLY),
    "suffix.csv": (wide([f"u_{t}" for t in EARLY], EARLY), EARLY),
    "bare.csv": (wide(map(str, EARLY), EARLY), EARLY),
    "one.csv": (wide(["u(t=0.5)"], [0.5]), [0.5]),
    "from0.csv": (wide([f"u{k}" for k in range(5)], WHOLE), [1]),
    "from1.csv": (wide([f"U_{k}" for k in range(1, 13)], np.linspace(0, 1, 12)), [1]),
    "steps.csv": (wide([f"step{k}" for k in range(5)], WHOLE), [1]),
    "ends.csv": (wide(["u0", "uT"], [0, 1]), [1]),
    "words.csv": (wide(["u_initial", "u_final"], [0, 1]), [1]),
    "pivot.csv": (pivot(FRAME), EARLY),
    "turned.csv": (pivot(FRAME.T), EARLY),
    "corner.csv": (pivot(FRAME.rename_axis("t")), EARLY),
    "comments.dat": (blocks("# t = {t}\n", EARLY), EARLY),
    "titles.txt": (blocks("step {k} time {t}\nx u\n", EARLY), EARLY),
    "remark.txt": (blocks("# CPU time: 0.25\n# time = {t}\n", [0.5]), [0.5]),
    "fortran.out": (blocks(" TIME =  {t:.6E}\n", EARLY), EARLY),
    "final.txt": (blocks("# Solution at T = {t}\n", [0.5]), [0.5]),
    "gnuplot.dat": (blocks("", WHOLE), [1]),
    "zones.dat": (
        blocks("ZONE I=9, F=POINT, SOLUTIONTIME={t}\n", EARLY, "VARIABLES = x u\n"),
        EARLY,
    ),
    "times.pvd": (pvd(EARLY, EARLY), EARLY),
    "counts.pvd": (pvd(range(5), WHOLE), [1]),
    "a.vtu.series": (listed_series, EARLY),
    "a.xdmf": (xdmf, EARLY),
    "a.msh": (gmsh, EARLY),
    "a.e": (exodus, EARLY),
    "a.e.2.0": (exodus_pieces, EARLY),
    "a.nc": (netcdf, SQUARE),
    "groups.h5": (hdf5("step_{k}/u", "group"), EARLY),
    "sets.h5": (hdf5("u/{k}", "dataset"), EARLY),
    "paths.h5": (hdf5("t={t}/u"), EARLY),
    "counted.h5": (hdf5("u_{k}", times=WHOLE), [1]),
    "matrix.json": (dumped({"x": X, "t": EARLY, "u": levels(EARLY), "name": "a"}), EARLY),
    "keyed.json": (dumped({"x": X, "u": dict(zip(EARLY, levels(EARLY), strict=True))}), EARLY),
    "records.json": (dumped([{"t": t, "x": X, "u": levels([t])[0]} for t in EARLY]), EARLY),
}


@pytest.mark.parametrize("name", WAYS)
def test_each_level_is_read_with_its_time(tmp_path, name):
    write, times = WAYS[name]
    write(tmp_path / name)
    assert_holds(read(tmp_path / name), times)


NUMBERED = wide([f"u{k}" for k in range(5)], EARLY)
DOUBTS = {
    "early.csv": (NUMBERED, "--times 0.5", {"times": 0.5}, [0.5]),
    "each.csv": (NUMBERED, "--times", {"times": "0,0.125,0.25,0.375,0.5"}, EARLY),
    "even.pvd": (pvd(range(0, 50, 10), EARLY), "--times", {"times": "0:0.5"}, EARLY),
    "headless.csv": (wide([], EARLY, ""), "--times", {"times": "0:0.5"}, EARLY),
    "step.npz": (npz(x=X, t=0.125, u=levels([1])[0]), "--times 1", {"times": 1}, [1]),
    "start.pvd": (pvd([0], [0]), "--times 0", {"times": 0}, [0]),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubt_names_the_option_that_settles_it(tmp_path, name):
    write, flag, options, times = DOUBTS[name]
    write(tmp_path / name)
    with pytest.raises(fverify.InputError, match=flag):
        read(tmp_path / name)
    assert_holds(read(tmp_path / name, **options), times)


def test_a_square_matrix_that_fits_neither_way_is_refused(tmp_path):
    np.savez(tmp_path / "a.npz", x=X, t=SQUARE, u=3 * levels(SQUARE))
    with pytest.raises(fverify.InputError, match=r"--axes x,t or --axes t,x"):
        read(tmp_path / "a.npz")
    run = read(tmp_path / "a.npz", axes="t,x")
    assert run.fields["u"].column.values == pytest.approx(3 * field(*run.points.at))


def test_stated_times_stand_though_the_values_fit_others(tmp_path):
    """A code whose clock runs twice as fast must fail, and not be read as right."""
    pvd(EARLY, 2 * EARLY)(tmp_path / "a.pvd")
    assert read(tmp_path / "a.pvd").times == pytest.approx(EARLY)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": "0,1"}, "holds 5 levels"),
        ({"times": "1,0"}, "not understood"),
        ({"times": "0:1:2"}, "not understood"),
        ({"axes": "x,y"}, "not understood"),
        ({"positions": "old"}, "reference or current"),
    ],
)
def test_options_that_cannot_be_meant(tmp_path, options, message):
    NUMBERED(tmp_path / "a.csv")
    with pytest.raises(fverify.InputError, match=message):
        read(tmp_path / "a.csv", **options)


def test_a_last_level_in_part_is_refused(tmp_path):
    blocks("# t = {t}\n", EARLY)(path := tmp_path / "a.txt")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(fverify.InputError, match="cut short"):
        read(path)


@pytest.mark.parametrize("form", ["{!r}", "{:.12e}"])
@pytest.mark.parametrize("kept", [1, 4])
def test_a_last_number_that_is_cut_short_is_refused(tmp_path, form, kept):
    rows = [f"{x},{form.format(u / 1.01)}" for x, u in zip(X, field(X, 1).tolist(), strict=True)]
    path = tmp_path / "a.csv"
    path.write_text("\n".join(["x,u", *rows]))
    assert len(read(path).points) == 9
    path.write_text("\n".join(["x,u", *rows[:-1], rows[-1][: len("1.0,-") + kept]]))
    with pytest.raises(fverify.InputError, match="cut short"):
        read(path)


def test_imaginary_parts_in_text(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.column_stack([X, field(X, 1) - 1e-15j]))
    assert_holds(read(tmp_path / "a.txt"), [1])
    np.savetxt(tmp_path / "a.txt", np.column_stack([X, field(X, 1) - 1e-3j]))
    with pytest.raises(fverify.InputError, match="complex"):
        read(tmp_path / "a.txt")
