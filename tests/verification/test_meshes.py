"""Meshes as other programs write them. Each file holds the same plate, with u = x + 2 y at its nodes."""

import base64
import zlib

import h5py
import meshio
import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import fverify
from fverify.results.quantities import Quantity
from fverify.results.reading import read_mesh, read_tables
from fverify.results.sought import Sought

POINTS = np.array([(x, y, 0) for y in (0, 0.5, 1) for x in (0, 1, 2)], dtype=float)
QUADS = np.array([[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 5, 8, 7]])
U = POINTS @ [1, 2, 0]
TAGS = np.array([90, 7, 12, 31, 5, 66, 40, 2, 18])
CASE = fverify.read_case(
    {
        "model": {"structure": "plane-stress", "length": [2, 1]},
        "manufactured": {"field": {"u": "x^2 y", "v": "x y^2"}},
        "discretisation": {"degree": 1},
    }
)


def rows(*columns, between=" "):
    return "\n".join(between.join(f"{v:g}" for v in row) for row in np.column_stack(columns)) + "\n"


def flat(values):
    return " ".join(f"{v:g}" for v in np.ravel(values))


def view(step, values):
    body = rows(TAGS[::-1], values[::-1])
    return f'$NodeData\n1\n"u"\n1\n{step}\n3\n{step}\n1\n10\n-1 5\n{body}$EndNodeData\n'


def gmsh2(path):
    """Each cell is in two groups, one point is the geometry's, and the first step is zero."""
    cells = rows(np.arange(8) + 1, np.tile([3, 2, 1, 1], (8, 1)), np.tile(TAGS[QUADS], (2, 1)))
    path.write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n10\n{rows(TAGS, POINTS)}99 3 3 0\n$EndNodes\n"
        f"$Elements\n8\n{cells}$EndElements\n{view(0, 0 * U)}{view(1, U)}"
    )


def gmsh4(path):
    path.write_text(
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PartitionedEntities\n1\n$EndPartitionedEntities\n"
        f"$Nodes\n1 9 2 90\n2 1 1 9\n{rows(TAGS)}{rows(POINTS, POINTS[:, :2])}$EndNodes\n"
        f"$Elements\n1 4 1 4\n2 1 3 4\n{rows(np.arange(4) + 1, TAGS[QUADS])}$EndElements\n{view(0, U)}"
    )


def piece(cells, values=U):
    used, local = np.unique(cells, return_inverse=True)
    packed = zlib.compress(values[used].tobytes())
    head = np.array([1, 8 * len(used), 0, len(packed)], "<u4").tobytes()
    return (
        f'<Piece><Points><DataArray NumberOfComponents="3">{flat(POINTS[used])}</DataArray></Points>'
        f'<Cells><DataArray Name="connectivity">{flat(local)}</DataArray>'
        '<DataArray Name="offsets">4 8</DataArray><DataArray Name="types">70 70</DataArray></Cells>'
        '<PointData><DataArray Name="u" type="Float64" format="binary">'
        f"{(base64.b64encode(head) + base64.b64encode(packed)).decode()}</DataArray></PointData></Piece>"
    )


def vtk_file(body, tag="UnstructuredGrid"):
    return (
        f'<VTKFile version="2.2" compressor="vtkZLibDataCompressor"><{tag}>{body}</{tag}></VTKFile>'
    )


def collection(path):
    for name, body in (
        ("a", piece(QUADS[:2])),
        ("b", piece(QUADS[2:])),
        ("old", piece(QUADS[2:], 0 * U)),
    ):
        path.with_name(f"{name}.vtu").write_text(vtk_file(body))
    pieces = '<Piece Source="a.vtu"/><Piece Source="b.vtu"/>'
    path.with_name("both.pvtu").write_text(vtk_file(pieces, "PUnstructuredGrid"))
    steps = '<DataSet timestep="10" file="both.pvtu"/><DataSet timestep="9" file="old.vtu"/>'
    path.write_text(vtk_file(steps, "Collection"))


def polydata(path):
    path.write_text(
        f"# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 9 double\n{rows(POINTS)}"
        "METADATA\nCOMPONENT_NAMES\nx\n\n\nINFORMATION 0\n\n"
        f"POLYGONS 4 20\n{rows([4] * 4, QUADS)}POINT_DATA 9\nSCALARS u double\nLOOKUP_TABLE default\n{rows(U)}"
    )


def xdmf(path):
    def item(values):
        return f'<DataItem Dimensions="{flat(values.shape)}">{flat(values)}</DataItem>'

    def series(name, *steps):
        include = """<xi:include xpointer="xpointer(/Xdmf/Domain/Grid[1]/*)"/>"""
        grids = (
            f'<Grid>{include}<Time Value="{t}"/><Attribute Name="{name}">{item(v)}</Attribute></Grid>'
            for t, v in enumerate(steps)
        )
        return f'<Grid CollectionType="Temporal">{"".join(grids)}</Grid>'

    path.write_text(
        '<Xdmf xmlns:xi="https://www.w3.org/2001/XInclude"><Domain><Grid>'
        f'<Topology TopologyType="Quadrilateral">{item(QUADS)}</Topology><Geometry>{item(POINTS)}</Geometry></Grid>'
        '<Grid><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
        f'<Topology TopologyType="PolyLine">{item(QUADS[:, :2])}</Topology></Grid>'
        f"{series('u', 0 * U, U)}{series('reaction', U**2)}</Domain></Xdmf>"
    )


EXODUS = {
    "coord": POINTS.T,
    "connect1": QUADS.astype("i4") + 1,
    "node_num_map": TAGS.astype("i4"),
    "time_whole": np.arange(2.0),
    "name_nod_var": np.array([[b"u", b""]], "S1"),
    "vals_nod_var1": np.array([0 * U, U]),
}


def exodus_classic(path):
    with scipy.io.netcdf_file(path, "w") as file:
        for name, values in EXODUS.items():
            axes = [f"{name}{k}" for k in range(values.ndim)]
            for axis, size in zip(axes, values.shape, strict=True):
                file.createDimension(axis, size)
            file.createVariable(name, values.dtype, axes)[:] = values
        file.variables["connect1"].elem_type = "QUAD4"


def exodus_hdf5(path):
    with h5py.File(path, "w") as file:
        file.update(EXODUS)
        file["connect1"].attrs["elem_type"] = np.bytes_("SHELL4")


def frd(path):
    def records(values):
        lines = (
            f" -1{t:10}" + "".join(f"{v:12.5E}" for v in row)
            for t, row in zip(TAGS, values, strict=True)
        )
        return "\n".join(lines) + "\n -3\n"

    cells = "".join(
        f" -1{k:10}    9    0    1\n -2" + "".join(f"{t:10}" for t in TAGS[q]) + "\n"
        for k, q in enumerate(QUADS)
    )
    head = f"  100CL{1:68}\n -4  DISP        4    1\n -5  D1\n -5  D2\n -5  ALL\n"
    path.write_text(
        f"    2C{1:68}\n{records(POINTS)}    3C{1:68}\n{cells} -3\n"
        f"{head}{records(POINTS[:, :2])}{head}{records(np.column_stack([U, -U]))} 9999\n"
    )


def by_meshio(**options):
    return lambda path: meshio.write(
        path, meshio.Mesh(POINTS, {"quad": QUADS}, {"u": U}), **options
    )


WRITERS = {
    "groups.msh": gmsh2,
    "parametric.msh": gmsh4,
    "binary2.msh": by_meshio(file_format="gmsh22", binary=True),
    "binary4.msh": by_meshio(file_format="gmsh", binary=True),
    "pieces.vtu": lambda path: path.write_text(vtk_file(piece(QUADS[:2]) + piece(QUADS[2:]))),
    "steps.pvd": collection,
    "polydata.vtk": polydata,
    "binary.vtk": by_meshio(),
    "functions.xdmf": xdmf,
    "classic.e": exodus_classic,
    "hdf5.exo": exodus_hdf5,
    "steps.frd": frd,
}


def in_order(points, values):
    return np.asarray(values)[np.lexsort(np.round(np.transpose(points)[:2], 9))]


def require_same_loads(path):
    found = fverify.load(CASE, nodal=path)
    inside = found.x < 2.5
    right = fverify.exact_load(CASE).nodal(([0, 1, 2], [0, 0.5, 1]), "u")[0, 0].T.ravel()
    loads = in_order(np.column_stack([found.x, found.y])[inside], found.loads["u"][inside])
    assert loads == pytest.approx(right, abs=1e-10)
    return found


@pytest.mark.parametrize("name", WRITERS)
def test_values_and_loads(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    x, y, _, u, *_ = read_mesh(path).table(path).cells
    assert (len(u), u) == (9, pytest.approx(x + 2 * y))
    require_same_loads(path)


def deck(folder, placement="", more=""):
    nodes = rows(TAGS, POINTS[:, :2], between=", ").splitlines(keepends=True)
    (folder / "nodes.inp").write_text("".join(nodes[4:]))
    (folder / "deck.inp").write_text(
        f"*Part, name=P\n*NODE\n{nodes[0]}** a comment, 1, 2\n{''.join(nodes[1:4])}*Node\n*Include, input=nodes.inp\n"
        f"*Element,\n type=CPS4R\n{rows(np.arange(4) + 1, TAGS[QUADS], between=', ')}{more}*End Part\n"
        f"*Assembly\n*Instance, name=P-1, part=P\n{placement}*End Instance\n*Node\n90, 1., 5., 0.\n*End Assembly\n"
        "*Node Output\nU\n"
    )
    return folder / "deck.inp"


def test_an_instance_is_shifted_and_then_turned(tmp_path):
    found = require_same_loads(deck(tmp_path, "2., 1., 0.\n2., 1., 0., 2., 1., 1., 180.\n"))
    assert found.to_dict()["node"] == TAGS.tolist()
    assert (found.x[0], found.y[0]) == pytest.approx((2, 1))


def test_generated_nodes_are_refused(tmp_path):
    with pytest.raises(fverify.InputError, match="NGEN is not applied"):
        read_mesh(deck(tmp_path, more="*Ngen\n2, 5\n"))


@given(st.integers(0, 10**6), st.sampled_from([1e-2, 1e-5, 1e-8]))
def test_a_gap_or_overlap_of_any_size(seed, size):
    from scipy.spatial import Delaunay

    random = np.random.default_rng(seed)
    centre = random.uniform(0.2, 0.4, 2)
    points = np.vstack([POINTS[:, :2], centre, random.uniform([1.1, 0.1], [1.9, 0.9], (5, 2))])
    cells = Delaunay(points).simplices
    exact = fverify.exact_load(CASE)
    whole = exact.on_mesh(points, {"triangle": cells})[0]
    doubled = np.vstack([cells, cells[:3, ::-1]])
    assert exact.on_mesh(points, {"triangle": doubled})[0] == pytest.approx(whole)

    cell, corner = np.argwhere(cells == 9)[0]
    inwards = points[cells[cell]].mean(axis=0) - centre
    cells[cell, corner] = len(points)
    for sign, saying in ((1, "gap"), (-1, "overlap")):
        with pytest.raises(fverify.InputError, match=f"{saying}.* at x = "):
            exact.on_mesh(np.vstack([points, centre + sign * size * inwards]), {"triangle": cells})


def test_hanging_nodes_leave_no_gap():
    cells = {"quad": np.array([[0, 1, 7, 6], [1, 2, 5, 4], [4, 5, 8, 7]])}
    exact = fverify.exact_load(CASE)
    loads = exact.on_mesh(POINTS, cells)[0]
    assert pytest.approx(exact.on_mesh(POINTS, {"quad": QUADS})[0].T @ POINTS) == loads.T @ POINTS


def columns(path):
    wanted = [Quantity(n, [(n,)], "other" if n == "u" else "coordinate") for n in "xyu"]
    (table,) = read_tables(path, Sought(2, wanted))
    return [table.column(index).values for index in range(3)]


GRID = dict(zip("XY", np.meshgrid([0, 1, 2, 3.0], [0, 1.0, 2]), strict=True))


@pytest.mark.parametrize(
    "arrays",
    [
        GRID | {"U": GRID["X"] + 2 * GRID["Y"]},
        {"x": GRID["X"][0], "y": GRID["Y"][:, 0], "u": GRID["X"] + 2 * GRID["Y"]},
        {"p": POINTS[:, :2].T, "t": np.tile(QUADS, (3, 1)).T, "u": U},
    ],
)
def test_arrays(tmp_path, arrays):
    scipy.io.savemat(tmp_path / "a.mat", arrays | {"K": scipy.sparse.eye(3), "title": "run"})
    x, y, u = columns(tmp_path / "a.mat")
    assert (len(u) > 8, u) == (True, pytest.approx(x + 2 * y))


def test_tecplot(tmp_path):
    (tmp_path / "a.dat").write_text(
        '# by a solver\nVARIABLES = "x" # first\n"y" "u"\nFILETYPE = FULL\nZONE T="#1", I=3, J=2\n'
        "DATAPACKING=BLOCK\n0 1 2 0 1 2\n# y\n3*0.0, 3*1\n0 1 2 2 3 4\n"
    )
    x, y, u = columns(tmp_path / "a.dat")
    assert (y.sum(), u) == (3, pytest.approx(x + 2 * y))


def test_formulas_without_values(tmp_path):
    book = openpyxl.Workbook()
    for row in [["x", "y", "u"], *([k, k, f"=3*A{k + 2}"] for k in range(4))]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(fverify.InputError, match=r"C2 has no stored value: open .* save"):
        columns(tmp_path / "a.xlsx")
