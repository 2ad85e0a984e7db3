"""The reader for a mesh, by its file's ending."""

from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from importlib import import_module
from pathlib import Path

from fverify.errors import InputError
from fverify.results.meshes.converted import READERS as CONVERTED
from fverify.results.meshes.mesh import Mesh
from fverify.results.text import read_text

_ENDINGS = {
    "vtk_xml": ".vtu .vtp .vts .vtr .vti .pvd .pvtu .pvtp .pvts .pvtr .pvti .vtm",
    "vtk_legacy": ".vtk",
    "xdmf": ".xdmf .xmf",
    "gmsh": ".msh",
    "abaqus": ".inp",
    "exodus": ".e .exo .ex2 .exii .g .gen",
    "frd": ".frd",
    "converted": " ".join(CONVERTED),
}
_MODULES = {ending: module for module, endings in _ENDINGS.items() for ending in endings.split()}
_INSTEAD = {
    ".odb": "write a field report as CSV",
    ".rst": "list the nodal results as text",
    ".plt": "save it as Tecplot's ASCII",
    ".h5": "give the .xdmf file that describes it",
    ".vtkhdf": "save it as .vtu",
}


def is_mesh(path: Path) -> bool:
    return path.suffix.lower() in (*_MODULES, *_INSTEAD)


def open_mesh(path: Path, data: bytes) -> Mesh:
    """The mesh in a file with this content; of a series, its last step."""
    ending = path.suffix.lower()
    if ending not in _MODULES:
        advice = _INSTEAD.get(ending, "save it as .vtu, .vtk, .xdmf, .msh, .inp, .e or .frd")
        raise InputError(f"{path}: a mesh of this format is not read: {advice}")
    module = _MODULES[ending]
    if data.startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE)):
        data = read_text(path, data).encode()
        # An XML declaration would name the old encoding.
        data = data[data.find(b"?>") + 2 :] if data.startswith(b"<?xml") else data
    if b"\n" not in data and data.isascii():
        data = data.replace(b"\r", b"\n")
    mesh = import_module(f"{__package__}.{module}").read(path, data) if data.strip() else None
    if mesh is None or not len(mesh.points):
        raise InputError(f"{path}: it holds no nodes: export the mesh again")
    for nodes in mesh.cells.values():
        if not 0 <= nodes.min() <= nodes.max() < len(mesh.points):
            raise InputError(
                f"{path}: its cells use nodes {nodes.min()} to {nodes.max()}, of {len(mesh.points)}: "
                "count the nodes as the format does"
            )
    return mesh  # type: ignore[no-any-return]
